import pytest

from test.offline.inputs.listener import listen
from tfg_localization.offline.inputs import InputError

CLEAN = "t,vx,vy,wz\n1700000000.25,1.5,0,-0.125\n1700000000.5,2,0,0.25\n1700000000.75,2.5,0,1e-3\n"
ROWS = [[1700000000.25, 1.5, 0, -0.125], [1700000000.5, 2, 0, 0.25], [1700000000.75, 2.5, 0, 1e-3]]
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")


def with_times(*times, header="t"):
    lines = [line.split(",", 1)[1] for line in CLEAN.splitlines()]
    return "".join(f"{t},{line}\n" for t, line in zip((header, *times), lines, strict=True))


def by_line(change, text=CLEAN):
    return "".join(change(line) + "\n" for line in text.splitlines())


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8", notes=None):
        (tmp_path / "wheel.csv").write_bytes(text.encode(encoding))
        (tmp_path / "gnss.csv").write_text("t,lat,lon\n1700000000.5,48,2\n1700000001,48,2\n")
        heard, found = listen(tmp_path)
        if notes is not None:
            notes += found
        return [values for name, *values in heard if name == "add_wheels"]

    return read


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_encodings_agree(read, encoding):
    assert read(CLEAN, encoding) == read("Essai n° 3\n" + EUROPEAN, encoding) == ROWS


FORMS = {
    "windows": CLEAN.replace("\n", "\r\n"),
    "old mac": CLEAN.replace("\n", "\r"),
    "no last newline": CLEAN.rstrip(),
    "decimal commas": EUROPEAN,
    "separator hint": "sep=;\n" + EUROPEAN,
    "thousands": EUROPEAN.replace("1700000000", "1.700.000.000"),
    "quoted decimal commas": by_line(lambda line: '"' + line.replace(";", '","') + '"', EUROPEAN),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", " , "),
    "letter case": CLEAN.upper(),
    "units": CLEAN.replace("t,vx", "Time (s),vx [m/s]"),
    "reordered": by_line(lambda line: ",".join(line.split(",")[::-1])),
    "extra columns": by_line(lambda line: f'"a, b",{line},'),
    "blank rows": CLEAN.replace("\n", "\n\n,,,\n"),
    "title": "Wheel log, field 3\n\n" + CLEAN,
    "comments": "# " + CLEAN + "# end\n",
    "numpy": "# " + CLEAN.replace(",", " "),
    "numpy with commas in its header": "# t,vx,vy,wz\n" + CLEAN.split("\n", 1)[1].replace(",", " "),
    "spaces and units": CLEAN.replace("t,vx", "t [s],vx [m/s]").replace(",", "  "),
    "numbered rows": by_line(lambda line: f"{'#' if 't' in line else 7} {line}").replace(",", " "),
    "units as suffixes": CLEAN.replace("t,vx,vy,wz", "time_s,vx_mps,vy,wz_rad_s"),
    "date and time apart": with_times(*(f"2023/11/14,22:13:20.{n}" for n in (25, 5, 75))).replace(
        ",", " "
    ),
    "minus sign": CLEAN.replace("-0", "\u22120"),
    "iso": with_times(*(f"2023-11-14T22:13:20.{n}Z" for n in (25, 5, 750000000))),
    "iso with a zone": with_times(*(f"2023-11-14 16:43:20.{n}-05:30" for n in (25, 5, 75))),
    "nanoseconds": with_times(*(f"1700000000{n}0000000" for n in (25, 50, 75))),
    "milliseconds": with_times(*(f"1700000000{n}0" for n in (25, 50, 75))),
}


@pytest.mark.parametrize("form", FORMS)
def test_spreadsheet_forms_agree(read, form):
    assert read(FORMS[form]) == ROWS


def test_stated_units_are_converted(read):
    assert read("t [ms],vx (km/h)\n100,36\n200,18\n")[1][:2] == pytest.approx([0.2, 5.0])


def test_nanoseconds_since_boot_are_told_by_their_step(read):
    assert read(with_times(10**10, 10**10 + 10**8, 10**10 + 2 * 10**8))[2][0] == 10.2


@pytest.mark.parametrize("tail", ["", "\0" * 100_000], ids=["plain", "zeros"])
def test_a_last_line_that_is_cut_off_is_left_out_and_named(read, tail):
    notes = []
    assert read(CLEAN + "1700000001.0,2" + tail, notes=notes) == ROWS
    assert notes == ["wheel.csv is cut off in line 5; the rows before are used"]


MISTAKES = {
    "line 1: no column is named vx; found t, pace, vy, wz": CLEAN.replace("vx", "pace"),
    "line 1: no column is named t or vx": "",
    "line 1: there are no rows": "t,vx\n",
    "line 1: two columns are named vx": CLEAN.replace("vy", "VX"),
    "line 1: vx is in 'ticks'": CLEAN.replace("vx", "vx (ticks)"),
    "line 3: 'fast' is not a number": CLEAN.replace(",2,", ",fast,"),
    "line 4: '2.500' does not have the file's decimal mark": EUROPEAN.replace("2,5", "2.500"),
    "line 2: '1,250' may hold a decimal or a thousands": 't,vx\n1,"1,250"\n2,3\n',
    "line 2: the row has more cells than the header": CLEAN.replace(".", ","),
    "line 2: times 100 apart may be in ms": with_times(100, 200, 300),
    "line 2: times 10 apart may be in ms": with_times(98000, 98010, 98020),
    "line 1: the header has 4 names": "t wheel slip vx\n1 0 2\n2 0 3\n",
    "line 2: '01/02/2024 10:00' is not a time such as": with_times(*["01/02/2024 10:00"] * 3),
    "line 2: .*day numbers": with_times(45000.5, 45000.50001, 45000.50002),
    "line 3: '#REF!' is not a number": with_times(1, "#REF!", 2),
    "line 2: the times do not advance": "t,vx\n" + "1.7E+18,1\n" * 20,
    "line 3: .*quotation marks": CLEAN.replace(",2,", ',"2,'),
    "line 2: the line is longer than the limit": "t,vx\n" + "1" * 10**6,
    "within the first 100 lines": "\n" * 100 + CLEAN,
}


@pytest.mark.parametrize("cause", MISTAKES)
def test_what_is_wrong_or_ambiguous_is_named_with_file_and_line(read, cause):
    with pytest.raises(InputError, match=f"wheel.csv, .*{cause}"):
        read(MISTAKES[cause])
