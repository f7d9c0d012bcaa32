import math

import pytest

from test.offline.inputs.listener import listen
from tfg_localization.offline.inputs import InputError

T = 1_700_000_000
PLACE = -33.875, -70.625

SPELLINGS = {
    "lat,lon": "-33.875,-70.625",
    "gps_latitude,gps_longitude": "-33.875,-70.625",
    "lat,lat_dir,lon,lon_dir": "33.875,S,70.625,W",
    "lat,lon,N/S,E/W": "33.875,70.625,South,west",
    "lat,a,lon,b": "-33.875,S,-70.625,W",
    "quadrant,lat,lon": "SW,33.875,70.625",
    "Lat,Long": "33.875S,W 70.625",
    "lat,lng": "33°52'30″S,70° 37.5' W",
    "lat [°S],lon (deg W)": "33.875,70.625",
    "lat,ns,lon,ew": "3352.5000,S,07037.5000,W",
    "lat [ddmm],lon": "-3352.5,-7037.5",
    "LAT,LON": "-338750000,-706250000",
    "lat [1e-6 deg],lon [1e-6 deg]": "-33875000,-70625000",
    "lat_rad,lon_rad": ",".join(str(math.radians(degrees)) for degrees in PLACE),
}


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "wheel.csv").write_text(f"t,vx\n{T},0\n{T + 1},0\n")
        (tmp_path / "gnss.csv").write_text(text, encoding="utf-8")
        heard, notes = listen(tmp_path)
        return [values for name, *values in heard if name == "add_fix"], notes

    return read


def two_rows(header, row):
    return f"t,{header}\n{T},{row}\n{T + 1},{row}\n"


@pytest.mark.parametrize("header", SPELLINGS)
def test_spellings_give_the_same_place(read, header):
    fixes, notes = read(two_rows(header, SPELLINGS[header]))
    assert fixes[1][1:3] == pytest.approx(PLACE, abs=1e-7)
    assert not notes


def test_another_direction_is_no_side(read):
    fixes, _ = read(two_rows("lat,lon,mag_var_dir,mode", "48.5,2.5,W,S"))
    assert fixes[0][1:3] == [48.5, 2.5]


@pytest.mark.parametrize(
    ("name", "cell", "metres"),
    [("alt [ft]", "100", 30.48), ("alt (MSL)", "7", None), ("alt", "7 M", None)],
)
def test_an_altitude_that_cannot_be_read_costs_no_fix(read, name, cell, metres):
    fixes, _ = read(two_rows(f"lat,lon,{name}", f"48.5,2.5,{cell}"))
    assert fixes[0] == pytest.approx([T, 48.5, 2.5, None, 0, metres])


def test_the_side_is_found_after_a_long_wait_for_a_fix(read):
    waiting = "".join(f"{T + n / 300},,,,\n" for n in range(300))
    fixes, _ = read(f"t,lat,ns,lon,ew\n{waiting}{T + 1},3352.5,S,7037.5,W\n")
    assert fixes[-1][1:3] == pytest.approx(PLACE)


@pytest.mark.parametrize(
    ("row", "cure"),
    [
        ("33875000,70625000", "name their unit in the header"),
        ("6250000.5,349000.5", "convert them to WGS 84"),
        ("151.2,-33.9", "swapped"),
    ],
)
def test_what_is_not_clear_is_refused_with_the_cure(read, row, cure):
    with pytest.raises(InputError, match=f"gnss.csv, line 2: .*{cure}"):
        read(two_rows("lat,lon", row))


def test_radians_are_suspected_but_a_simulators_origin_is_not(read):
    assert "'lat [rad]'" in read(two_rows("lat,lon", "0.74,-1.24"))[1][0]
    assert not read(two_rows("lat,lon", "0.0001,-0.0002"))[1]


@pytest.mark.parametrize(
    ("clock", "times"),
    [
        ("GPST", ["2023/11/14 22:13:38.000", "2023/11/14 22:13:39.000"]),
        ("GPST", ["2288 252818.000", "2288 252819.000"]),
        ("UTC ", ["2023/11/14 22:13:20.000", "2023/11/14 22:13:21.000"]),
    ],
)
def test_an_rtklib_solution_is_read_in_utc(read, clock, times):
    header = f"%  {clock}  latitude(deg) longitude(deg)  height(m)  Q  ns  sdn(m)  sde(m)  sdu(m)"
    rows = [
        f"{t}  -33.875  -70.625  7.5  {q}  9  0.5  0.5  2" for t, q in zip(times, "15", strict=True)
    ]
    fixes, _ = read("\n".join(["% program : RTKPOST", "%", header, *rows, ""]))
    assert fixes == [[T, *PLACE, 0.5, 2, 7.5, 2], [T + 1, *PLACE, 0.5, 0, 7.5, 2]]
