import numpy as np
import pytest

from test.offline.drives import drive, position_errors, process
from test.offline.inputs.listener import listen
from tfg_localization.offline.inputs import InputError, Topics

DRIVE = drive(40)
DATUM = DRIVE.scenario.datum
FILES = ("gyro.csv", "wheel.csv", "gnss.csv")


@pytest.fixture
def folder(tmp_path):
    return DRIVE.write_csv(tmp_path / "drive")


def edit(path, change):
    header, *lines = path.read_text().splitlines()
    path.write_text("\n".join([header, *change(lines)]) + "\n")


def restamp(path, change):
    rows = (line.split(",", 1) for line in path.read_text().splitlines()[1:])
    edit(path, lambda _: [f"{change(float(t))},{rest}" for t, rest in rows])


def codes(outcome):
    return {problem.code for problem in outcome.health.history}


def test_files_are_merged_by_time(folder):
    heard, notes = listen(folder)
    times = [call[1] for call in heard]
    assert (len(times), notes) == (800 + 400 + 200, [])
    assert times == sorted(times)


def test_a_row_never_uses_later_input(folder, tmp_path):
    _, whole = process(folder, tmp_path)
    for name in FILES:
        edit(folder / name, lambda lines: lines[: len(lines) // 2])
    _, half = process(folder, tmp_path)
    assert len(half) > 300
    assert half.tolist() == whole[: len(half)].tolist()


@pytest.mark.fault(13)
def test_duplicated_rows_change_nothing_and_are_counted(folder, tmp_path):
    _, clean = process(folder, tmp_path)
    for name in FILES:
        edit(folder / name, lambda lines: np.repeat(lines, 2))
    outcome, doubled = process(folder, tmp_path)
    assert doubled.tolist() == clean.tolist()
    assert sum(outcome.health.drops.values()) == 1400


@pytest.mark.fault(10)
def test_fixes_out_of_order_end_the_same(folder, tmp_path):
    _, clean = process(folder, tmp_path)
    edit(folder / "gnss.csv", lambda rows: [*rows[:100], *rows[103:99:-1], *rows[104:]])
    _, shuffled = process(folder, tmp_path)
    assert shuffled[-1]["x"] == pytest.approx(clean[-1]["x"], abs=2e-4)


@pytest.mark.fault(14)
@pytest.mark.parametrize("name", FILES)
@pytest.mark.parametrize(("when", "wild"), [(20, 4e9), (20, -500), (20, ""), (40, 4e9), (0.2, 4e9)])
def test_a_lone_wild_stamp_does_not_stall_the_merge(folder, name, when, wild):
    clean, _ = listen(folder)
    restamp(folder / name, lambda t: wild if t == when else t)
    heard, notes = listen(folder)
    sane = [call[:2] for call in heard if 0 <= call[1] <= 40]
    assert (len(heard), len(sane), notes) == (len(clean), len(clean) - 1, [])
    assert [t for _, t in sane] == sorted(t for _, t in sane)


@pytest.mark.fault(12)
@pytest.mark.parametrize("start", [0, 20])
@pytest.mark.parametrize("offset", [3, -18, 9000])
def test_a_file_on_another_clock_is_lined_up_and_named(folder, tmp_path, offset, start):
    restamp(folder / "gnss.csv", lambda t: t + offset * (t > start))
    outcome, rows = process(folder, tmp_path, datum=DATUM)
    assert "gnss_clock_offset" in codes(outcome)
    assert start or "the clock of gnss.csv is" in outcome.notes[0]
    assert outcome.tally.fixes_used > 190
    assert position_errors(rows, DRIVE)[-1] < 0.4


def test_a_late_start_and_an_outage_are_no_clock_offset(folder):
    edit(folder / "gnss.csv", lambda lines: lines[40:80] + lines[150:])
    heard, notes = listen(folder)
    assert [call[1] for call in heard] == sorted(call[1] for call in heard)
    assert not notes


@pytest.mark.fault(14)
@pytest.mark.parametrize("smooth", [False, True])
def test_a_recording_that_loops_is_followed_twice(folder, tmp_path, smooth):
    for name in FILES:
        edit(folder / name, lambda lines: lines * 2)
    outcome, rows = process(folder, tmp_path, smooth=smooth, datum=DATUM)
    assert "time_jump" in codes(outcome)
    late = position_errors(rows, DRIVE)[rows["t"] > (0 if smooth else 25)]
    assert len(late) > 590
    assert late.max() < 0.2


def test_without_a_gyro_file_the_wheels_give_the_yaw_rate(tmp_path):
    simulated = drive(40, wheel_yaw_rate=True)
    folder = simulated.write_csv(tmp_path / "drive")
    (folder / "gyro.csv").unlink()
    rows = simulated.wheels[["t", "speed", "side_speed", "yaw_rate"]].tolist()
    np.savetxt(folder / "wheel.csv", rows, delimiter=",", header="t,vx,vy,wz")
    _, rows = process(folder, tmp_path, datum=DATUM)
    assert position_errors(rows, simulated)[-1] < 0.2


def test_a_missing_file_is_named(folder):
    (folder / "wheel.csv").unlink()
    with pytest.raises(InputError, match=r"has no wheel\.csv"):
        listen(folder)


def test_heading_velocity_tilt_and_altitude_are_passed_on(tmp_path):
    files = {
        "gyro": "t,roll,wz,pitch\n1,0.1,0.5,0.2\n2,0.1,0.5,0.2\n",
        "wheel": "t,vx\n1,2\n2,2\n",
        "gnss": "t,lat,lon,alt\n1,48,2,35.5\n2,48,2,\n",
        "heading": "t,yaw,sigma\n1,1.5,0.01\n2,1.5,\n",
        "velocity": "t,vn,ve\n1,3,4\n2,3,4\n",
    }
    for name, text in files.items():
        (tmp_path / f"{name}.csv").write_text(text)
    heard, _ = listen(tmp_path)
    assert heard[:5] == [
        ("add_gyro", 1, 0.5, 0.2, 0.1),
        ("add_wheels", 1, 2, 0, None),
        ("add_fix", 1, 48, 2, None, 0, 35.5),
        ("add_heading", 1, 1.5, 0.01),
        ("add_velocity", 1, 4, 3, None),
    ]
    assert heard[7:9] == [("add_fix", 2, 48, 2, None, 0, None), ("add_heading", 2, 1.5, None)]


def test_milliseconds_that_pass_for_seconds_show_beside_the_other_files(folder):
    rows = (f"{n},0" for n in range(0, 40_000, 2))
    edit(folder / "gyro.csv", lambda _: rows)
    with pytest.raises(InputError, match=r"gyro\.csv, line 1: times 2 apart may be in ms"):
        listen(folder)
    (folder / "gyro.csv").write_text(
        "t [ms],wz\n" + (folder / "gyro.csv").read_text().split("\n", 1)[1]
    )
    assert listen(folder)[0][-1][1] == pytest.approx(40, abs=0.1)


UNREADABLE = {
    "another heading": ("heading.csv", "t,heading\n1,200.0\n2,201.1\n"),
    "another velocity": ("velocity.csv", "t,speed\n1,0.18\n2,0.28\n"),
    "empty": ("heading.csv", ""),
    "no rows": ("velocity.csv", "t,ve,vn\n"),
    "words": ("heading.csv", "t,yaw\n1,north\n2,east\n"),
    "unknown unit": ("heading.csv", "t,yaw [points]\n1,3\n2,4\n"),
    "unknown time unit": ("heading.csv", "t,yaw\n" + "".join(f"{n * 20},1\n" for n in range(2000))),
    "two of them": ("velocity.csv", "t,a_ve,a_vn,b_ve,b_vn\n1,0,0,0,0\n2,0,0,0,0\n"),
}


@pytest.mark.parametrize("kind", UNREADABLE)
def test_an_optional_file_that_cannot_be_read_costs_only_a_note(folder, kind):
    clean, _ = listen(folder)
    name, text = UNREADABLE[kind]
    (folder / name).write_text(text)
    heard, (note,) = listen(folder)
    assert heard == clean
    assert name in note and "not used" in note


def test_an_optional_file_is_used_up_to_a_row_that_cannot_be_read(folder):
    rows = "".join(f"{n / 10},{'oops' if n == 300 else 1}\n" for n in range(400))
    (folder / "heading.csv").write_text("t,yaw\n" + rows)
    heard, (note,) = listen(folder)
    assert sum(call[0] == "add_heading" for call in heard) == 300
    assert sum(call[0] == "add_fix" for call in heard) == 200
    assert "heading.csv, line 302" in note


def test_an_optional_input_that_was_asked_for_must_be_readable(folder):
    (folder / "heading.csv").write_text("t,yaw\n1,north\n2,east\n")
    with pytest.raises(InputError, match="'north' is not a number"):
        listen(folder, Topics(heading="heading"))
