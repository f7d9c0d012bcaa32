import math

import numpy as np
import pytest
from rosbags.highlevel import AnyReader
from scipy.spatial.transform import Rotation

from test.messages import builders as b
from tfg_localization.messages import IMU_TYPE

T = np.arange(0, 20, 0.04)
UP = np.array([0, 0, 1.0])
MOUNTINGS = {"-z": (180, 0, 0), "+y": (90, 0, 0), "-x": (0, 90, 30)}


def circle_on_slope(slope, mounting=(0, 0, 0), oriented=True, shake=0.0, gravity=9.81):
    """One full circle on a plane, as messages, with the robot's true heading and pitch."""
    rate = math.tau / 20
    body = b.rotation((0, slope, 0)) * Rotation.from_rotvec(np.outer(rate * T, UP))
    sensor = body * b.rotation(mounting)
    turn = b.rotation(mounting).inv().apply(rate * UP)
    force = sensor.inv().apply(gravity * UP) + shake * np.random.default_rng(0).normal(
        size=(500, 3)
    )
    orientations = sensor.as_quat() if oriented else [None] * len(T)
    messages = [b.imu(1 + t, turn, *rest) for t, *rest in zip(T, force, orientations, strict=True)]
    heading, pitch, _ = body.as_euler("ZYX").T
    return messages, np.unwrap(heading), pitch


def measured(robot):
    rate, pitch = np.array([values[1:3] for values in robot.got.gyro]).T
    return rate, pitch


@pytest.mark.fault(16)
@pytest.mark.parametrize("source", ["tf", "gravity"])
@pytest.mark.parametrize("axis", MOUNTINGS)
def test_any_mounting_gives_the_right_heading_and_says_how(axis, source):
    robot, up = b.Robot(), b.rotation(MOUNTINGS[axis]).inv().apply(UP)
    if source == "tf":
        robot.feed.add_static_transforms(b.tf(("base_link", "imu_link", UP, MOUNTINGS[axis])))
    assert robot.drive(gyro=lambda t, rate: b.imu(t, rate * up, 9.81 * up)).tracks()
    assert f"{axis} axis up (from {source}" in robot.feed.mounting
    assert not robot.problems


@pytest.mark.fault(16)
def test_a_late_tf_takes_over_and_is_named_if_gravity_contradicts_it():
    messages = circle_on_slope(0, (180, 0, 0), oriented=False)[0]
    robot = b.Robot().send(*messages[:100])
    robot.feed.add_static_transforms(b.tf(("base_link", "imu_link", UP, (0, 0, 0))))
    assert "+z axis up (from tf" in robot.send(*messages[100:]).feed.mounting
    assert "gravity says -z" in robot.problems["imu_mounting"]


@pytest.mark.parametrize("slope", [0, 25])
def test_slope_and_vibration_do_not_lean_the_mounting(slope):
    messages = circle_on_slope(slope, (90, 0, 0), oriented=False, shake=6.0)[0]
    rate, _ = measured(b.Robot().send(*messages))
    assert rate[10:] == pytest.approx(math.tau / 20, rel=0.005)


def test_hard_acceleration_from_the_start_does_not_lean_the_mounting():
    robot = b.Robot().send(*(b.imu(1 + t, (0.05, 0, 0.01), (4, 0, 9.81)) for t in T))
    assert measured(robot)[0] == pytest.approx(0.01)


def test_a_tilted_imu_is_told_from_a_slope_by_its_turns():
    robot = b.Robot().send(*circle_on_slope(0, (0, 20, 0), oriented=False)[0])
    assert measured(robot)[0][100:] == pytest.approx(math.tau / 20)
    assert "tilted +z" in robot.feed.mounting


@pytest.mark.parametrize("force", [(0, 0, 0), (math.nan,) * 3, (1.5, 0, 0)])
def test_without_gravity_the_imu_is_taken_as_level_and_says_so(force):
    robot = b.Robot().send(*(b.imu(1 + t, (math.nan, 0, 0.3), force) for t in T))
    assert measured(robot)[0] == pytest.approx(0.3)
    assert "assumed" in robot.feed.mounting


def test_without_gravity_the_orientation_gives_the_mounting():
    robot = b.Robot().send(*circle_on_slope(0, (180, 0, 0), gravity=0)[0])
    assert measured(robot)[0] == pytest.approx(math.tau / 20)
    assert "-z axis up (from its orientation" in robot.feed.mounting


@pytest.mark.parametrize(("mounting", "with_tf"), [((0, 0, 0), False), ((90, 20, 70), True)])
def test_on_a_slope_heading_and_pitch_are_those_of_the_robot(mounting, with_tf):
    messages, heading, true_pitch = circle_on_slope(20, mounting)
    robot = b.Robot()
    if with_tf:
        robot.feed.add_static_transforms(b.tf(("base_link", "imu_link", UP, mounting)))
    rate, pitch = measured(robot.send(*messages))
    assert np.cumsum(rate[1:]) * 0.04 == pytest.approx(heading[1:], abs=0.005)
    assert pitch == pytest.approx(true_pitch, abs=0.015)


def test_an_orientation_that_gravity_contradicts_is_not_used():
    wrong = b.rotation((0, 30, 0)).as_quat()
    robot = b.Robot().send(*(b.imu(1 + t, (0.01, 0, 0.3), orientation=wrong) for t in T))
    rate, pitch = measured(robot)
    assert rate == pytest.approx(0.3, abs=0.003)
    assert pitch == pytest.approx(0, abs=0.03)


@pytest.mark.fault(21)
def test_no_orientation_is_normal_whatever_the_quaternion_holds():
    message = b.imu(1, (0, 0, 0.3))
    message.orientation = b.quaternion(b.rotation((0, 10, 0)).as_quat())
    robot = b.Robot().send(message)
    assert robot.got.gyro[0][:4] == (1, 0.3, 0.0, 0.0)
    assert not robot.problems


@pytest.mark.fault(21)
def test_no_gyro_is_named_and_the_wheels_yaw_rate_serves():
    robot = b.Robot().drive(gyro=lambda t, rate: b.imu(t, (0, 0, 0), rate_variance=-1.0))
    assert robot.tracks(metres=0.5, degrees=5)
    assert "angular_velocity_covariance" in robot.problems["no_gyro"]
    assert robot.health().drops["no_gyro"] == len(b.DRIVE.gyro)


@pytest.mark.fault(16)
def test_the_husky_bags_imu_on_its_side_turns_as_its_csv_form(recordings):
    robot = b.Robot()
    with AnyReader([recordings / "husky.bag"]) as bag:
        for topic, _, data in bag.messages([c for c in bag.connections if c.msgtype == IMU_TYPE]):
            robot.send(bag.deserialize(data, topic.msgtype))
    t, rate = np.loadtxt(recordings / "husky_parking_lot/gyro.csv", delimiter=",", skiprows=1).T
    apart = np.cumsum((measured(robot)[0] - rate)[1:] * np.diff(t))
    assert np.degrees(abs(apart).max()) < 1
    assert "+y axis up (from gravity" in robot.feed.mounting
