import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import yaml

from tfg_localization.localizer import Calibration, Datum, Localizer, PoseFrame, Settings
from tfg_localization.storage import StorageError, read_calibration, write_calibration
from tfg_localization.storage.calibration_file import read_contents

VERSION_1 = Path(__file__).with_name("calibration_v1.yaml")
VERSION_2 = Path(__file__).with_name("calibration_v2.yaml")
VERSION_3 = Path(__file__).with_name("calibration_v3.yaml")
CALIBRATION = Calibration(
    wheel_scale=1.08,
    wheel_scale_sigma=0.002,
    lever_arm=(0.6, -0.35),
    lever_arm_sigma=(0.02, 0.03),
    gyro_bias=0.01,
    gyro_bias_sigma=1e-5,
    gnss_latency=0.05,
    gnss_latency_sigma=0.09,
    gyro_scale=0.99,
    gyro_scale_sigma=0.001,
    wheel_latency=0.1,
    wheel_latency_sigma=0.01,
)
WITH_GEOMETRY = replace(
    CALIBRATION,
    antenna_height=1.9,
    antenna_height_sigma=0.04,
    turning_centre=(0.25, 0.01),
    turning_centre_sigma=(0.02, 0.06),
    heading_offset=1.6,
    heading_offset_sigma=0.002,
)


BARN = PoseFrame("barn", 3.0, -4.5, 48.8463, 2.3399, 60.0, 2.1, 0.02, 0.001)
WITH_MORE_INPUTS = replace(
    CALIBRATION, lever_arm2=(-0.7, 0.1), lever_arm2_sigma=(0.01, 0.02), pose_frame=BARN
)


@pytest.mark.parametrize("name", ["barn", "1", "1e3", "true", "null", "robot 1/map: é"])
def test_the_second_antenna_and_the_pose_frame_are_kept_and_its_name_stays_text(tmp_path, name):
    calibration = replace(WITH_MORE_INPUTS, pose_frame=BARN._replace(name=name))
    write_calibration(path := tmp_path / "c.yaml", calibration, settings=Settings())
    assert read_calibration(path) == (calibration, None)
    assert yaml.safe_load(path.read_text())["pose_frame"] == name


def test_a_robot_without_those_inputs_writes_nothing_of_them(tmp_path):
    write_calibration(path := tmp_path / "c.yaml", Localizer().calibration(), settings=Settings())
    assert "lever_arm2" not in path.read_text()
    assert "pose_frame" not in path.read_text()


def test_they_outlast_a_run_without_their_inputs(tmp_path):
    localizer = Localizer(calibration=WITH_MORE_INPUTS)
    for step in range(50):
        localizer.add_gyro(1 + step / 10, 0.0)
        localizer.add_wheels(1 + step / 10, 0.0)
        localizer.add_fix(1 + step / 10, 48.0, 2.0, 0.02)
    write_calibration(path := tmp_path / "c.yaml", localizer.calibration())
    stored, _ = read_calibration(path)
    assert (stored.pose_frame, stored.lever_arm2) == (BARN, (-0.7, 0.1))


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("pose_frame: barn", "pose_frame: [barn]", "not the name of a frame"),
        ("pose_frame_yaw: 2.1", "", "has no pose_frame_yaw"),
        ("[48.8463,", "[148.8,", "pose_frame_place.*no latitude"),
    ],
)
def test_a_damaged_pose_frame_is_named(tmp_path, old, new, cause):
    write_calibration(path := tmp_path / "c.yaml", WITH_MORE_INPUTS)
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(StorageError, match=cause):
        read_calibration(path)


def test_version_1_stays_readable():
    calibration, datum = read_calibration(VERSION_1)
    assert calibration == CALIBRATION
    assert (datum.latitude, datum.longitude, datum.height) == (48.8462, 2.3397, 60.0)


def test_version_2_stays_readable():
    calibration, datum, pose, parameters = read_contents(VERSION_2)
    assert calibration == WITH_GEOMETRY
    assert (datum.latitude, datum.longitude, datum.height) == (48.8462, 2.3397, 60.0)
    assert pose == (48.8463, 2.3399, 1.5, 0.02, 0.01, True)
    assert (parameters["lever_arm"], parameters["lever_arm_sigma"]) == ((0.6, -0.3), 0.1)


def test_version_3_stays_readable_and_only_adds_the_direction():
    assert read_calibration(VERSION_3)[0] == replace(WITH_GEOMETRY, heading_sign=-1)
    old, new = (yaml.safe_load(path.read_text()) for path in (VERSION_2, VERSION_3))
    assert new == old | {"version": 3, "heading_direction": "clockwise"}


@pytest.mark.parametrize("sign", [-1, 0, 1])
def test_the_direction_of_the_heading_is_saved_once_it_is_known(tmp_path, sign):
    write_calibration(path := tmp_path / "c.yaml", replace(CALIBRATION, heading_sign=sign))
    assert read_calibration(path)[0].heading_sign == sign
    assert ("heading_direction" in path.read_text()) == bool(sign)


def test_what_is_written_is_version_3(tmp_path):
    path = Path(shutil.copy(VERSION_2, tmp_path))
    settings = Settings(**read_contents(VERSION_2).parameters, keep_pose=True)
    write_calibration(path, replace(WITH_GEOMETRY, heading_sign=-1), settings=settings)
    assert yaml.safe_load(path.read_text()) == yaml.safe_load(VERSION_3.read_text())


def test_a_longitude_counted_to_360_opens_and_is_saved_wrapped(tmp_path):
    path = tmp_path / "c.yaml"
    path.write_text(VERSION_1.read_text().replace("2.3397", "237.5"))
    assert read_calibration(path)[1].longitude == -122.5
    write_calibration(path, CALIBRATION, Datum(37.0, 237.5))
    assert yaml.safe_load(path.read_text())["datum"] == [37.0, -122.5, 0.0]


def test_round_trip_is_exact_also_for_numpy_numbers(tmp_path):
    calibration = replace(CALIBRATION, wheel_scale=np.float64(1) / 3)
    write_calibration(tmp_path / "new" / "c.yaml", calibration)
    assert read_calibration(tmp_path / "new" / "c.yaml") == (calibration, None)


def test_a_file_with_only_the_four_main_values_is_enough(tmp_path):
    (tmp_path / "c.yaml").write_text(
        "{version: 1, wheel_scale: 1, wheel_scale_sigma: 1e-3, lever_arm: [1, 0], "
        "lever_arm_sigma: 0.1, gyro_bias: 0, gyro_bias_sigma: 0.01, gnss_latency: 0, "
        "gnss_latency_sigma: 0.1}"
    )
    calibration, _ = read_calibration(tmp_path / "c.yaml")
    assert (calibration.wheel_scale_sigma, calibration.lever_arm_sigma) == (0.001, (0.1, 0.1))


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("version: 1", "version: 4", "version 4.*upgrade"),
        ("version: 1", "", "not a calibration"),
        ("wheel_scale: 1.08", "wheel_scale: .nan", "line 3: wheel_scale"),
        ("wheel_scale: 1.08", "wheel_scale: 0", "line 3: wheel_scale"),
        ("gyro_bias_sigma: 1.0e-05", "gyro_bias_sigma: -1", "line 8: gyro_bias_sigma"),
        ("gyro_bias: 0.01", "", "has no gyro_bias"),
        ("[0.6, -0.35]", "[0.6]", "line 5: lever_arm"),
        ("[0.6, -0.35]", "[0.6, -0.35", "not valid YAML"),
        ("48.8462", "148.8", "no latitude"),
        ("known", "pose: [48, 2, 0]\nknown", "has no pose_sigma"),
        ("known", "pose: [48, 2]\nknown", "line 16: pose"),
        ("known", "parameters: 3\nknown", "line 16: parameters"),
        ("known", "heading_direction: left\nknown", "line 16: heading_direction.*clockwise"),
        ("known", "\0\0", "not text"),
    ],
)
def test_a_damaged_or_newer_file_is_named_in_one_line(tmp_path, old, new, cause):
    path = tmp_path / "c.yaml"
    path.write_text(VERSION_1.read_text().replace(old, new))
    with pytest.raises(StorageError, match=cause) as error:
        read_calibration(path)
    assert str(path) in str(error.value)
    assert "\n" not in str(error.value)


def test_an_absent_file_is_not_a_damaged_one(tmp_path):
    with pytest.raises(FileNotFoundError):
        read_calibration(tmp_path / "c.yaml")
