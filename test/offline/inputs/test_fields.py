"""--field, on tables."""

import math
import re

import pytest

from test.offline.inputs.listener import calls, listen, sources
from tfg_localization.offline.inputs import InputError, Topics
from tfg_localization.offline.inputs.joining import Join

HEADER = "Log.Clock,Bus1.Wheels.Mean,Nav.RateDown,Nav.Pos1,Nav.Pos2"
FIELDS = [
    "t=Log.Clock",
    "gyro.wz=-Nav.RateDown[deg/s]",
    "wheel.vx=Bus1.Wheels.Mean[km/h]",
    "gnss.lat=Nav.Pos1",
    "gnss.lon=Nav.Pos2",
]


def logger(path, header=HEADER, rows=12, every=4):
    """Each fix is repeated until the next."""
    lines = (f"{n / 8},7.2,90,{48.00001 + n // every / 1e5:.5f},2.50001\n" for n in range(rows))
    path.write_text(f"{header}\n{''.join(lines)}".lstrip())
    return path


def read(source, *fields):
    return listen(source, Topics(fields=fields))


def assert_loggers_values(heard):
    assert [call[1] for call in calls(heard, "add_gyro")] == pytest.approx([-math.pi / 2] * 12)
    assert calls(heard, "add_wheels")[-1] == [11 / 8, pytest.approx(2), 0, None]
    fixes = [call[:2] for call in calls(heard, "add_fix")]
    assert fixes == [[0, 48.00001], [0.5, 48.00002], [1, 48.00003]]


@pytest.mark.parametrize("title", ["", "Logger 7, Log.Clock in s\nChannels,5\n\n"])
def test_columns_are_read_with_their_units_and_signs(tmp_path, title):
    file = logger(tmp_path / "log.csv", title + HEADER)
    heard, notes = read(file, *FIELDS)
    assert_loggers_values(heard)
    assert not notes
    gyro = sources(file, Topics(fields=FIELDS))["gyro"]
    assert gyro == "log.csv: Log.Clock, -Nav.RateDown [deg/s]"


@pytest.mark.parametrize("comment", ["", "# saved by the logger"])
def test_the_columns_of_a_file_with_no_header_have_numbers(tmp_path, comment):
    fields = "t=1", "wheel.vx=2[km/h]", "gyro.wz=-3[deg/s]", "gnss.lat=4", "gnss.lon=5"
    assert_loggers_values(read(logger(tmp_path / "log.csv", comment), *fields)[0])


def test_known_columns_and_stated_units_need_no_field(tmp_path):
    file = logger(tmp_path / "log.csv", "t,Mean (km/h),rate_deg_s,gps_lat,gps_lon")
    assert_loggers_values(read(file, "wheel.vx=mean", "gyro.wz=-rate_deg_s")[0])


def test_a_unit_may_be_a_multiple_and_the_last_field_wins(tmp_path):
    heard, _ = read(logger(tmp_path / "log.csv"), *FIELDS, "wheel.vx=Bus1.Wheels.Mean[0.5 m/s]")
    assert calls(heard, "add_wheels")[0][1] == pytest.approx(3.6)


@pytest.mark.parametrize(("rows", "every"), [(900, 300), (40, 1), (12, 2)])
def test_a_repeated_fix_is_no_new_fix_at_any_rate(tmp_path, rows, every):
    file = logger(tmp_path / "log.csv", "t,vx,wz,lat,lon", rows, every)
    heard, _ = listen(file)
    assert [call[0] for call in calls(heard, "add_fix")] == [n / 8 for n in range(0, rows, every)]
    assert len(calls(heard, "add_wheels")) == rows


def test_the_gyros_column_is_not_the_wheels_yaw_rate_too(tmp_path):
    heard, _ = listen(logger(tmp_path / "log.csv", "t,vx,wz,lat,lon"))
    assert {call[3] for call in calls(heard, "add_wheels")} == {None}


def test_values_that_come_in_rows_of_their_own_are_joined(tmp_path):
    rows = (f"{n}.0,2,,,\n{n}.1,,48.{n},,\n{n}.2,,,2.{n},\n{n}.3,,,,{n}\n" for n in range(1, 5))
    (tmp_path / "can.csv").write_text("t,vx,A,B,C\n" + "".join(rows))
    heard, _ = read(tmp_path / "can.csv", "gnss.lat=A", "gnss.lon=B", "gnss.sigma_h=C[cm]")
    fixes = [call[:4] for call in calls(heard, "add_fix")]
    assert fixes == [[2.2, 48.2, 2.2, 0.01], [3.2, 48.3, 2.3, 0.02], [4.2, 48.4, 2.4, 0.03]]


def test_a_value_whose_partner_was_lost_is_not_joined_to_the_next():
    join, lost = Join([0, 1]), {(0, 0), (4, 1)}
    arrivals = [(n, key) for n in range(8) for key in (0, 1) if (n, key) not in lost]
    joined = [join.add(n + key / 100, {key: n}) for n, key in arrivals]
    assert list(filter(None, joined)) == [{0: n, 1: n} for n in (1, 2, 3, 5, 6, 7)]


def test_each_file_may_have_its_own_time_and_the_same_names(tmp_path):
    (tmp_path / "a.csv").write_text("uptime,data\n1000,2\n1020,2\n")
    (tmp_path / "b.csv").write_text("clock,data\n1,0.5\n1.02,0.5\n")
    (tmp_path / "gnss.csv").write_text("t,lat,lon\n1,48,2\n1.02,48,2\n")
    times = "t=uptime[ms]", "gyro.t=clock"
    with pytest.raises(InputError, match=r"each have that column.*'wheel.vx=a.csv:data'"):
        read(tmp_path, *times, "wheel.vx=data")
    heard, _ = read(tmp_path, *times, "wheel.vx=a.csv:data", "gyro.wz=b.csv:data")
    assert [call[:3] for call in heard[3:5]] == [("add_gyro", 1.02, 0.5), ("add_wheels", 1.02, 2)]


@pytest.mark.parametrize("marks", [",.", ";,"], ids=["points", "decimal commas"])
def test_a_refusal_holds_the_flags_that_cure_it(tmp_path, marks):
    header, rows = logger(tmp_path / "log.csv").read_text().split("\n", 1)
    rows = rows.translate(str.maketrans(",.", marks))
    (tmp_path / "log.csv").write_text(f"{header.replace(',', marks[0])}\n{rows}")
    with pytest.raises(InputError) as refusal:
        listen(tmp_path / "log.csv")
    assert refusal.value.flags[::2] == ["--field"] * 5
    assert refusal.value.flags[1::2] == [
        re.sub(r"\[.*", "[UNIT]", f).replace("-", "") for f in FIELDS
    ]


MISTAKES = {
    "wheel.vx": "write it as QUANTITY=SOURCE",
    "wheels.vx=Mean": r"no such quantity \(the nearest is wheel.vx\)",
    "wheel.vx=Bus1.Wheels.Mean[UNIT]": "must be m/s, km/h, mph",
    "wheel.vx=Bus1.Wheels.Mean[deg/s]": "must be m/s, km/h, mph",
    "wheel.vx=Bus1.Wheels.Mean[0 m/s]": "must be m/s, km/h, mph",
    "wheel.vx=Bus1.Wheel.Mean": "no such column; the nearest name is Bus1.Wheels.Mean",
    "wheel.vx=none": "cannot be left out",
    "gnss.alt=Height": "no such column",
    "gnss.status=Nav.Pos1[m]": "takes no unit",
    "t=Clok": "no such column",
    "t=-Log.Clock": "no minus sign",
    "velocity.ve=Nav.Pos1": "no column is named vn.*velocity.vn=COLUMN",
}


@pytest.mark.parametrize("field", MISTAKES)
def test_a_mistaken_field_is_named_with_its_cure(tmp_path, field):
    with pytest.raises(InputError, match=MISTAKES[field]):
        read(logger(tmp_path / "log.csv"), *FIELDS, field)


def test_a_topic_and_a_field_for_one_sensor_are_refused():
    with pytest.raises(InputError, match="give only one of them"):
        Topics(wheel="/odom", fields=["wheel.vx=/speed"])
