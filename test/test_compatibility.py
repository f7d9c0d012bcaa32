"""What users wrote against the releases 6cf5370 and 871e93c. Only ever add to it.

The tests with `second_release` in their name pass on 871e93c, and the others on 6cf5370.
"""

import csv
import json
import math
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import yaml

from tfg_localization import (
    Calibration,
    Datum,
    Estimate,
    FixOutcome,
    Health,
    Localizer,
    Problem,
    Settings,
    SettingsError,
    State,
)

ROOT = Path(__file__).parents[1]
CALIBRATION = ROOT / "test/storage/calibration_v1.yaml"
CALIBRATION_2 = ROOT / "test/storage/calibration_v2.yaml"
FIELD = Datum(48.8462, 2.3397, 60.0)  # that file's
COLUMNS = (
    "t,x,y,yaw,lat,lon,cov_xx,cov_xy,cov_yy,cov_yaw,scale,lever_x,lever_y,speed,yaw_rate,state"
)

PARAMETERS = """
/**:
  ros__parameters: {
    map_frame: map, odom_frame: odom, base_frame: base_link, tf_mode: map_base,
    transform_tolerance: 0.1, output_rate: 10.0, wheel_type: auto,
    left_joints: [], right_joints: [], wheel_radius: 0.0, wheel_separation: 0.0,
    datum: [48.8462, 2.3397, 60.0], calibration_file: "", keep_datum: true,
    wheel_scale: 1.0, wheel_scale_sigma: 0.1, lever_arm: [0.0, 0.0], lever_arm_sigma: 1.0,
    gyro_bias: 0.0, gyro_bias_sigma: 0.07, gnss_latency: 0.0, gnss_latency_sigma: 0.1,
    model: field, gyro_noise: 0.001, wheel_noise: 0.01, gnss_sigma: 8.0 }
"""
FIELDS = {
    Estimate: "t state x y yaw cov_xx cov_xy cov_yy cov_x_yaw cov_y_yaw cov_yaw speed side_speed "
    "yaw_rate cov_speed cov_yaw_rate scale lever_x lever_y odom_x odom_y odom_yaw",
    FixOutcome: "t x y used sigma innovation_x innovation_y nis",
    Problem: "code message is_error first_seen last_seen occurrences",
    Health: "state advice healthy problems history rates counts drops",
}
QUANTITIES = (
    "wheel_scale",
    "lever_arm",
    "gyro_bias",
    "gnss_latency",
    "gyro_scale",
    "wheel_latency",
)


def northwards(speed=1.0):
    """Time, reported speed, latitude and longitude, on wheels that say 8 % less."""
    return [(k / 10, speed / 1.08, *FIELD.to_geodetic(0.0, speed * k / 10)) for k in range(1, 301)]


def test_a_program_that_uses_the_whole_library():
    settings = Settings.from_mapping(yaml.safe_load(PARAMETERS)["/**"]["ros__parameters"])
    stored = Calibration(
        wheel_scale=1.0,
        wheel_scale_sigma=0.1,
        lever_arm=(0.0, 0.0),
        lever_arm_sigma=(0.5, 0.5),
        gyro_bias=0.0,
        gyro_bias_sigma=0.01,
        gnss_latency=0.0,
        gnss_latency_sigma=0.05,
    )
    fixes = []
    localizer = Localizer(settings, calibration=stored, datum=FIELD, on_fix=fixes.append)
    assert localizer.estimate() is None
    localizer.suggest_lever_arm(x=0.0, y=0.0)
    for t, speed, latitude, longitude in northwards():
        localizer.add_gyro(t, 0.0, 0.0)
        localizer.add_wheels(t, speed, side_speed=0.0, yaw_rate=None)
        localizer.add_fix(t, latitude, longitude, 0.02, 2)
        estimate = localizer.poll()
    assert estimate.state is State.TRACKING
    assert (estimate.x, estimate.y, estimate.yaw) == pytest.approx((0, 30, math.pi / 2), abs=0.1)
    assert localizer.calibration().wheel_scale == pytest.approx(1.08, abs=0.01)
    assert set(localizer.calibration().known) >= set(QUANTITIES)
    assert localizer.datum.to_map(latitude, longitude) == pytest.approx((0, 30), abs=1e-6)

    localizer.add_gyro(t=30.1, yaw_rate=math.nan, pitch=0.0)
    localizer.add_fix(t=30.1, latitude=latitude, longitude=longitude, sigma=None, status=-1)
    localizer.drop("mine", "dropped by my driver")
    localizer.report("bumper", "it is pressed", is_error=True)
    health = localizer.health()
    assert health.drops == {"gyro_invalid": 1, "no_fix": 1, "mine": 1}
    assert health.counts == {"gyro": 301, "wheels": 300, "gnss": 301}
    assert not health.healthy
    for value in (estimate, fixes[-1], health.problems[0], health):
        assert not [name for name in FIELDS[type(value)].split() if not hasattr(value, name)]

    localizer.reset()
    localizer.set_pose(x=5.0, y=6.0, yaw=1.0, position_sigma=0.1, yaw_sigma=0.1)
    assert localizer.estimate()[2:5] == pytest.approx((5, 6, 1), abs=0.2)
    states = {"waiting", "aligning", "tracking", "dead reckoning", "recovering", "gnss only"}
    assert {state.value for state in State} >= states
    with pytest.raises(SettingsError):
        Settings(wheel_scale=-1)


def figure_of_eight(antenna):
    """A row of time, speed, yaw rate, latitude and longitude, ten times a second."""
    t = np.arange(1, 801) / 10
    speed, rate = 1 + 0.4 * np.sin(t / 2), 0.6 * np.sin(t / 4)
    yaw = np.cumsum(rate - np.diff(rate, prepend=0) / 2) / 10
    steps = (speed - np.diff(speed, prepend=1) / 2) * np.exp(1j * (yaw - rate / 20)) / 10
    place = np.cumsum(steps) + antenna * np.exp(1j * yaw)
    return np.column_stack([t, speed, rate, *FIELD.to_geodetic(place.real, place.imag)])


def driven(localizer, rows):
    for t, speed, rate, latitude, longitude in rows:
        localizer.add_gyro(t, rate)
        localizer.add_wheels(t, speed)
        localizer.add_fix(t, latitude, longitude, 0.02)
        localizer.poll()
    return localizer


def test_a_program_that_loops_over_an_array():
    localizer = driven(Localizer(datum=FIELD), figure_of_eight(0.5 - 0.3j))
    assert localizer.estimate().state is State.TRACKING
    assert localizer.calibration().lever_arm == pytest.approx((0.5, -0.3), abs=0.05)


def test_a_program_that_suggests_a_lever_arm_late():
    localizer = driven(Localizer(datum=FIELD), figure_of_eight(0.5 - 0.3j).tolist())
    localizer.suggest_lever_arm(1.0, 1.0)
    assert localizer.calibration().lever_arm == pytest.approx((0.5, -0.3), abs=0.05)


def test_a_program_that_prints_every_value_of_the_calibration():
    values = np.hstack(list(vars(Localizer().calibration()).values()))
    assert values.dtype == float and np.isfinite(values).all()


@pytest.fixture
def tfg(tmp_path):
    """Run a command line on a CSV folder. Return what it printed, and the folder of results."""
    (tmp_path / "robot.yaml").write_text(PARAMETERS)
    for folder, rows in ((tmp_path / "drive", northwards()), (tmp_path / "parked", northwards(0))):
        tables = {
            "gyro": ["t,wz,pitch", *(f"{t},0.01,0" for t, *_ in rows)],
            "wheel": ["t,vx,vy", *(f"{t},{speed},0" for t, speed, *_ in rows)],
            "gnss": ["t,lat,lon,sigma_h,status"]
            + [f"{t},{lat},{lon},0.02,{-1 if t < 0.35 else 2}" for t, _, lat, lon in rows],
        }
        folder.mkdir()
        for name, lines in tables.items():
            (folder / f"{name}.csv").write_text("\n".join(lines))

    def tfg(line):
        words = [word.format(here=tmp_path, file=CALIBRATION) for word in line.split()]
        command = [sys.executable, "-m", "tfg_localization", *words, "--out", tmp_path / "out"]
        return subprocess.check_output(command, cwd=ROOT, text=True), tmp_path / "out"

    return tfg


@pytest.mark.parametrize(
    ("command", "params", "fix"),
    [("replay --report", "--params", "--fix-topic"), ("calibrate", "--p", "--fix")],
)
def test_a_command_line_and_the_script_that_reads_its_files(tfg, command, params, fix):
    flags = f"{params} {{here}}/robot.yaml -p output_rate:=5 --export tum --export geojson"
    printed, out = tfg(f"{command} {{here}}/drive {flags} --imu-topic= --wheel-topic= {fix}=")
    assert "\n  warning no_fix (3 dropped): " in printed
    assert (out / "report.html").read_text(encoding="utf-8").startswith("<!DOCTYPE html>")

    *_, last = rows = list(csv.DictReader((out / "trajectory.csv").read_text().splitlines()))
    assert (",".join(last), last["state"]) == (COLUMNS, "tracking")
    assert len(rows) == pytest.approx(150, abs=3)
    assert float(last["y"]) == pytest.approx(float(last["t"]), abs=0.1)
    tum = (out / "trajectory.tum").read_text().splitlines()[-1].split()
    assert list(map(float, tum)) == pytest.approx([30, 0, 30, 0, 0, 0, 0.707, 0.707], abs=0.3)
    (feature,) = json.loads((out / "trajectory.geojson").read_text())["features"]
    assert feature["geometry"]["coordinates"][0][0] == pytest.approx([2.3397, 48.8462], abs=1e-4)

    saved = yaml.safe_load((out / "calibration.yaml").read_text())
    assert saved.keys() >= yaml.safe_load(CALIBRATION.read_text()).keys()
    assert saved["wheel_scale"] == pytest.approx(1.08, abs=0.01) and saved["known"]["wheel_scale"]
    assert (len(saved["lever_arm"]), saved["datum"]) == (2, [48.8462, 2.3397, 60.0])


def test_its_calibration_file_opens_whole(tfg):
    _, out = tfg("replay {here}/parked -p calibration_file:={file} -p keep_datum:=true")
    before, after = (yaml.safe_load(p.read_text()) for p in (CALIBRATION, out / "calibration.yaml"))
    assert after["datum"] == before["datum"]
    assert after["known"].items() >= before["known"].items()
    for name in QUANTITIES:  # standing still gives no cause to change them
        assert after[name] == pytest.approx(before[name], abs=0.001)


SECOND_PARAMETERS = """{
    planar: false, position_limit: 5.0, yaw_limit: 0.0, min_fix_status: 1, keep_pose: false,
    initial_pose: [0.0, 0.0, 1.57], antenna_height: 0.0, antenna_height_sigma: 0.05,
    turning_centre: [0.0, 0.0], turning_centre_sigma: 0.5,
    heading_offset: 0.0, heading_offset_sigma: 0.015 }
"""
SECOND_QUANTITIES = ("antenna_height", "turning_centre", "heading_offset")
SUMMARY_KEYS = {
    "": "version command verdict calibration problems drives settings",
    "problems": "code level drive message logged episodes",
    "drives": "name stamp duration distance datum inputs fixes accuracy calibration",
}


def test_a_program_of_the_second_release_with_all_its_inputs():
    fixes = []
    settings = Settings.from_mapping(yaml.safe_load(SECOND_PARAMETERS))
    localizer = Localizer(settings, datum=FIELD, on_fix=fixes.append)
    localizer.suggest_lever_arm(x=0.5, y=0.0, z=1.5)
    localizer.suggest_heading_offset(angle=0.5)
    for t, speed, *_ in northwards():
        localizer.add_gyro(t, 0.0, pitch=0.0, roll=0.0, tilt_sigma=0.01)
        localizer.add_wheels(t, speed)
        antenna = FIELD.to_geodetic(0.0, t + 0.5)
        localizer.add_fix(t, *antenna, sigma=0.02, status=2, altitude=63.5, altitude_sigma=0.04)
        localizer.add_heading(t, yaw=math.pi / 2 + 0.5, sigma=0.01)
        localizer.add_velocity(t, east=0.0, north=1.0, sigma=0.05)
    e, found = localizer.estimate(), localizer.calibration()
    assert e.state is State.TRACKING
    assert (e.x, e.y, e.z, e.yaw, e.roll, e.pitch) == pytest.approx(
        (0, 30, 2, math.pi / 2, 0, 0), abs=0.1
    )
    assert min(e.cov_z, e.cov_roll, e.cov_pitch) > 0
    assert (*found.lever_arm, found.antenna_height) == pytest.approx((0.5, 0, 1.5), abs=0.01)
    assert found.known["lever_arm"] and found.known["antenna_height"]
    assert set(found.known) >= set(SECOND_QUANTITIES)
    assert (fixes[-1].altitude, fixes[-1].status) == (63.5, 2)
    assert localizer.health().counts.items() >= {"heading": 300, "velocity": 300}.items()

    localizer.use_fixes(enabled=False)
    localizer.add_fix(30.1, *antenna)
    assert localizer.health().drops == {"fixes_off": 1}
    localizer.set_datum(datum=Datum(*FIELD.to_geodetic(0.0, 30.0), 60.0))
    assert localizer.estimate().y == pytest.approx(0, abs=0.1)


def test_a_robot_of_the_second_release_that_waits_for_tracking_before_it_moves():
    localizer = Localizer(datum=FIELD)
    for t, _, latitude, longitude in northwards(speed=0)[:30]:
        localizer.add_gyro(t, 0.0)
        localizer.add_wheels(t, 0.0)
        localizer.add_fix(t, latitude, longitude, 0.02)
        localizer.add_heading(t, 2.0)
    assert localizer.estimate().state is State.TRACKING
    assert localizer.estimate().yaw == pytest.approx(2.0, abs=0.02)


def test_a_script_of_the_second_release_that_reads_the_summary(tfg):
    pytest.importorskip("rosbags", reason="writing a bag needs the libraries of `pip install .`")
    flags = "--heading-topic= --velocity-topic= --export mcap -p planar:=false"
    _, out = tfg(f"calibrate {{here}}/drive {flags}")
    summary = json.loads((out / "summary.json").read_text())
    for part, keys in SUMMARY_KEYS.items():
        assert (summary[part][0] if part else summary).keys() >= set(keys.split())
    assert (summary["command"], summary["verdict"]) == ("calibrate", "fair")
    statuses = {name: value["status"] for name, value in summary["calibration"].items()}
    expected = {"wheel_scale": "known", "lever_arm": "not revealed", "antenna_height": "unknown"}
    assert statuses.items() >= expected.items()
    (no_fix,) = (problem for problem in summary["problems"] if problem["code"] == "no_fix")
    assert no_fix["level"] in ("minor", "warning")
    assert no_fix["episodes"][0].keys() >= {"start", "end", "stamp", "lat", "lon"}
    assert summary["drives"][0]["accuracy"]["position"].keys() >= {"median", "worst"}
    header = (out / "trajectory.csv").read_text().partition("\n")[0]
    assert header == f"{COLUMNS},z,roll,pitch,cov_z,cov_roll,cov_pitch"
    assert (out / "trajectory.mcap").read_bytes().startswith(b"\x89MCAP")


def test_a_calibration_file_of_the_second_release_opens_whole(tfg):
    given = "-p lever_arm:=[0.6,-0.35] -p lever_arm_sigma:=0.1 -p keep_datum:=true"
    _, out = tfg(f"replay {{here}}/parked -p calibration_file:={CALIBRATION_2} {given}")
    before, after = (
        yaml.safe_load(path.read_text()) for path in (CALIBRATION_2, out / "calibration.yaml")
    )
    assert after.keys() >= before.keys() - {"pose", "pose_sigma", "pose_at_rest"}
    assert after["parameters"].keys() >= before["parameters"].keys()
    for name in (*QUANTITIES, *SECOND_QUANTITIES, "datum"):
        # The antenna and the turning centre share their difference from the parameters.
        tolerance = 0.01 if name in ("lever_arm", "turning_centre") else 0.001
        assert after[name] == pytest.approx(before[name], abs=tolerance), name
