"""Names and layouts that are common in people's own loggers need no flag."""

import math

import pytest

from test.offline.inputs.listener import calls, listen, sources
from tfg_localization.offline.inputs import InputError, Topics

T = 1_700_000_000  # 2023-11-14 22:13:20 UTC
OWN = {
    "gyro.csv": ("t,wz", "0.5"),
    "wheel.csv": ("t,vx", "2"),
    "gnss.csv": ("t,lat,lon,sigma_h", "48.{n},2.5,0.75"),
}


def write(folder, files):
    """Each file is a header, and the cells that follow the time in each of its rows."""
    folder.mkdir(exist_ok=True)
    for name, (header, cells) in files.items():
        rows = (f"{T + n},{cells.format(n=n)}\n" for n in range(1, 5))
        (folder / name).write_text(f"{header}\n{''.join(rows)}", encoding="utf-8")
    return folder


def replaced(old, new, header, cells=None):
    files = {name: content for name, content in OWN.items() if name != old}
    return files | {new: (header, cells or OWN[old][1])}


@pytest.fixture
def assert_as_own(tmp_path):
    expected, _ = listen(write(tmp_path / "own", OWN))

    def check(folder):
        heard, notes = listen(folder)
        assert len(heard) == len(expected) == 12
        for call, other in zip(heard, expected, strict=True):
            assert call == pytest.approx(other, abs=1e-6)
        assert not notes

    return check


NAMES = {
    "imu.csv": replaced("gyro.csv", "imu.csv", "t,wz"),
    "six axes": replaced("gyro.csv", "IMU_data.csv", "timestamp,ax,ay,az,gx,gy,gz", "0,0,9,0,0,.5"),
    "x, y and z": replaced("gyro.csv", "gyro.csv", "t,x,y,z", "0,0,0.5"),
    "yaw_rate": replaced("gyro.csv", "gyro.csv", "time,yaw_rate"),
    "GyroZ in deg/s": replaced("gyro.csv", "gyroscope.csv", "ts,GyroZ (°/s)", f"{90 / math.pi}"),
    "speed": replaced("wheel.csv", "wheel.csv", "time,speed"),
    "odom.csv": replaced("wheel.csv", "odom.csv", "time,x,y,yaw,v", "7,8,1,2"),
    "a suffix": replaced("wheel.csv", "can.csv", "epoch,wheel_speed_kmh,wind_speed", "7.2,9"),
    "mph": replaced("wheel.csv", "log.csv", "t,Speed [mph]", f"{2 / 0.44704}"),
    "vx before speed": replaced("wheel.csv", "wheel.csv", "t,speed,vx", "9,2"),
    "hAcc": replaced("gnss.csv", "gnss.csv", "time,latitude,longitude,hAcc"),
    "hAcc in mm": replaced("gnss.csv", "gps.csv", "t,lat,lon,h_acc_mm", "48.{n},2.5,750"),
    "a receiver's speed": replaced(
        "gnss.csv", "gps.csv", "t,lat,lon,eph,speed", "48.{n},2.5,.75,9"
    ),
    "one file": {"log.csv": ("Time,Speed,Yaw Rate,Lat,Lon,Accuracy", "2,0.5,48.{n},2.5,0.75")},
}


@pytest.mark.parametrize("kind", NAMES)
def test_everyday_names_are_read_as_the_projects_own(tmp_path, assert_as_own, kind):
    assert_as_own(write(tmp_path / "drive", NAMES[kind]))


@pytest.mark.parametrize(
    ("name", "header", "cells"),
    [
        ("gnss.csv", "t,lat,lon,speed", "48.{n},2.5,2"),
        ("velocity.csv", "t,speed", "2"),
        ("gps_speed.csv", "t,speed", "2"),
        ("cmd_vel.csv", "t,v", "2"),
        ("log.csv", "t,left_wheel_speed,right_wheel_speed", "1,3"),
    ],
)
def test_another_speed_is_not_taken_for_the_wheels(tmp_path, name, header, cells):
    with pytest.raises(InputError, match=r"has no wheel\.csv.*--field 'wheel\.vx="):
        listen(write(tmp_path, replaced("wheel.csv", name, header, cells)))


def test_the_summary_says_which_unit_was_assumed_for_an_everyday_name(tmp_path):
    assert sources(write(tmp_path, NAMES["speed"]))["wheels"].endswith("speed [m/s assumed]")


ABOVE_THE_VALUES = {
    "units": "t,vx\ns,km/h",
    "units in brackets": "t,vx\n[s],[km/h]",
    "units as a comment": "# t,vx\n# s,km/h",
    "dashes for units": "t,vx_kmh\n-,-",
    "no unit for the time": "t,vx\n,km/h",
    "units and a description": "t,vx\ns,km/h\n,mean of both wheels",
    "a title with everyday words": "Time and speed\nTime,Speed\n(s),(km/h)",
}


@pytest.mark.parametrize("kind", ABOVE_THE_VALUES)
def test_a_row_of_units_counts(tmp_path, assert_as_own, kind):
    files = replaced("wheel.csv", "wheel.csv", ABOVE_THE_VALUES[kind], "7.2")
    assert_as_own(write(tmp_path / "drive", files))


TIMES = {
    "Date,Time": "2023-11-14,22:13:{s}.000",
    "UTC time,UTC date": "22:13:{s},2023/11/14",
    "Datum,Time": '14.11.2023,"22:13:{s},0"',
    "date,time": "11/14/2023,10:13:{s} PM",
    "DATE,TIME": "14-Nov-2023,23:13:{s}+01:00",
    "date,utc": "141123,2213{s}.00",
    "date,time [hhmmss]": "20231114,2213{s}",
    "year,month,day,hour,min,sec": "2023,11,14,22,13,{s}.0",
    "datetime": "14/11/2023 22:13:{s}",
    "Date": "2023-11-14 22:13:{s}",
    "millis": "17000000{n:02}000",
    "System Time [ms]": "17000000{n:02}000",
    "date,t": "2023-11-14,17000000{n:02}",
}


@pytest.mark.parametrize("header", TIMES)
def test_a_time_may_be_spread_over_columns(tmp_path, assert_as_own, header):
    folder = write(tmp_path / "drive", OWN)
    rows = (f"{TIMES[header].format(s=20 + n, n=n)},2\n" for n in range(1, 5))
    (folder / "wheel.csv").write_text(f"{header},vx\n{''.join(rows)}")
    assert_as_own(folder)


def test_a_date_that_reads_two_ways_is_refused(tmp_path):
    (write(tmp_path, OWN) / "wheel.csv").write_text("date,time,vx\n01/02/2024,10:00:00,2\n")
    with pytest.raises(InputError, match="line 2: the date 01/02/2024 may have its day or its mo"):
        listen(tmp_path)


def test_a_pitch_that_is_too_steep_for_radians_asks_for_its_unit_even_after_a_flat_start(tmp_path):
    rows = "".join(f"{T + n / 100},0.5,{0.1 if n < 300 else 1.2}\n" for n in range(400))
    (write(tmp_path, OWN) / "gyro.csv").write_text("t,wz,pitch\n" + rows)
    with pytest.raises(InputError, match=r"pitch has no unit.*'gyro.pitch=gyro.csv:pitch\[UNIT\]'"):
        listen(tmp_path)
    heard, _ = listen(tmp_path, Topics(fields=["gyro.pitch=gyro.csv:pitch[deg]"]))
    assert calls(heard, "add_gyro")[-1][2] == pytest.approx(math.radians(1.2))
    heard, notes = listen(tmp_path, Topics(fields=["gyro.pitch=none"]))
    assert (calls(heard, "add_gyro")[-1][2], notes) == (0, [])


def test_an_accuracy_that_may_be_in_millimetres_is_left_out_and_named(tmp_path):
    files = replaced("gnss.csv", "gnss.csv", "t,lat,lon,hAcc", "48.{n},2.5,750")
    heard, (note,) = listen(write(tmp_path, files))
    assert calls(heard, "add_fix")[0][3] is None
    assert "--field 'gnss.sigma_h=gnss.csv:hAcc[UNIT]'" in note


def test_an_unreadable_imu_file_does_not_stop_a_folder_that_is_complete_without_it(tmp_path):
    heard, (note,) = listen(write(tmp_path, replaced("gyro.csv", "imu.csv", "t,wz", "high")))
    assert (len(calls(heard, "add_fix")), calls(heard, "add_gyro")) == (4, [])
    assert "imu.csv, line 2: 'high' is not a number" in note
