import math
import sys

import numpy as np
import pytest
from scipy.integrate import cumulative_trapezoid

from test.messages import builders as b


def pose_reset_at_20_s(t):
    x, y, yaw = b.true_pose(t)
    if t < b.START + 20:
        return x, y, yaw
    x0, y0, yaw0 = b.true_pose(b.START + 20)
    position = complex(x - x0, y - y0) * np.exp(-1j * yaw0)
    return position.real, position.imag, yaw - yaw0


@pytest.fixture(scope="module")
def usual():
    return b.Robot().drive().got.estimates


@pytest.mark.fault(22)
@pytest.mark.parametrize("build", [b.odometry, b.twist_with_covariance])
@pytest.mark.parametrize("variance", [sys.float_info.max, 0.0])
def test_the_wheels_covariance_has_no_effect(build, variance, usual):
    robot = b.Robot().drive(
        wheels=lambda t, v: build(t, v, 0, b.true_yaw_rate(t), variance=variance)
    )
    assert robot.got.estimates == usual


def test_a_twist_gives_what_an_odometry_does(usual):
    robot = b.Robot().drive(wheels=lambda t, v: b.twist(t, v, 0, b.true_yaw_rate(t)))
    assert robot.got.estimates == usual


@pytest.mark.fault(23)
def test_a_pose_that_resets_has_no_effect(usual):
    robot = b.Robot().drive(
        wheels=lambda t, v: b.odometry(t, v, 0, b.true_yaw_rate(t), pose=pose_reset_at_20_s(t))
    )
    assert robot.got.estimates == usual
    assert not robot.problems


@pytest.mark.fault(23)
def test_with_no_twist_the_pose_serves_even_if_it_resets():
    robot = b.Robot().drive(wheels=lambda t, v: b.odometry(t, 0, pose=pose_reset_at_20_s(t)))
    assert robot.tracks()
    assert "stays 0" in robot.problems["odometry_twist"]
    assert robot.health().drops["wheel_reset"] == 1


def test_a_parked_robots_pose_reset_is_no_motion():
    poses = [(7, 0, 0)] * 10 + [(0, 0, 0)] * 10
    robot = b.Robot().send(*(b.odometry(1 + k / 10, 0, pose=pose) for k, pose in enumerate(poses)))
    assert {values[1:] for values in robot.got.wheels} == {(0, 0, 0)}


def test_a_twist_in_the_frame_of_the_pose_is_turned_and_named():
    def in_odom(t, speed):
        pose = b.true_pose(t)
        vx, vy = speed * math.cos(pose.yaw), speed * math.sin(pose.yaw)
        return b.odometry(t, vx, vy, b.true_yaw_rate(t), pose=pose)

    robot = b.Robot().drive(wheels=in_odom)
    assert np.array(robot.got.wheels)[5:, 1] == pytest.approx(b.DRIVE.wheels.speed[5:])
    assert "child_frame_id" in robot.problems["odometry_twist"]


def test_side_speed_is_passed_on():
    assert b.Robot().send(b.twist(1, 0.5, -0.25, 0.1)).got.wheels == [(1, 0.5, -0.25, 0.1)]


def test_a_yaw_rate_that_is_never_filled_in_is_not_held_against_the_gyro():
    robot = b.Robot().drive(wheels=b.twist)
    assert robot.got.wheels[-1][3] is None
    assert robot.tracks()
    assert not robot.problems


def yaw_rates(speed, gyro, rest=2.0):
    """What becomes of a yaw rate of 0, each 0.05 s after a rest, under a gyro with a bias."""
    robot, rng = b.Robot(), np.random.default_rng(0)
    for t in np.arange(-rest, 10, 0.05):
        rate = 0.04 + gyro * (t >= 0) + rng.normal(0, 0.003)
        robot.send(b.imu(b.START + t, (0, 0, rate)), b.twist(b.START + t, speed * (t >= 0)))
    return [values[3] for values in robot.got.wheels[-200:]]


@pytest.mark.parametrize("speed", [0, 1])
def test_a_robot_that_stands_or_drives_straight_keeps_its_yaw_rate_of_0(speed):
    assert set(yaw_rates(speed, gyro=0)) == {0}


@pytest.mark.parametrize(
    ("speed", "gyro", "seconds"), [(0, 0.5, 0.1), (1, -0.5, 0.1), (1, 0.02, 1.5)]
)
def test_a_yaw_rate_of_0_is_none_from_the_first_turn_on(speed, gyro, seconds):
    assert set(yaw_rates(speed, gyro)[round(seconds * 20) :]) == {None}


def test_without_a_gyro_the_pose_shows_a_missing_yaw_rate_until_one_comes():
    robot = b.Robot().send(*(b.odometry(1 + k / 10, 0, pose=(0, 0, k / 20)) for k in range(6)))
    assert robot.got.wheels[-1][3] is None
    robot.send(b.odometry(2, 0, 0, 0.5), b.odometry(2.1, 0))
    assert [values[3] for values in robot.got.wheels[-2:]] == [0.5, 0]


T = np.arange(0, 16, 0.05)
SHUNTING = -0.3 * np.tanh(4 * np.sin(T * math.pi / 4))  # back first, and a reversal every 4 s


def odometry_of(twist, speed=SHUNTING, yaw=0.0, pose=lambda t, *pose: pose):
    """The forward speeds that come of a twist beside the pose that `speed` gives."""
    yaws = yaw + 0 * T
    places = cumulative_trapezoid(speed * np.exp(1j * yaws), T, initial=0)
    robot = b.Robot()
    for t, vx, rate, p, angle in zip(T, twist, np.gradient(yaws, T), places, yaws, strict=True):
        robot.send(b.odometry(1 + t, vx, 0, rate, pose=pose(t, p.real, p.imag, angle)))
    return np.array([values[1] for values in robot.got.wheels]), robot.problems


@pytest.mark.parametrize("yaw", [0, 2, math.pi, 0.3 * T])
def test_a_twist_without_a_sign_takes_that_of_its_pose(yaw):
    speed, problems = odometry_of(abs(SHUNTING), yaw=yaw)
    assert abs(np.cumsum(speed - SHUNTING) * 0.05).max() < 0.06
    assert "sign" in problems["odometry_twist"]


def test_a_pose_reset_does_not_turn_a_twist_without_a_sign_round():
    speed, _ = odometry_of(abs(SHUNTING), pose=lambda t, x, y, yaw: (x + 5 * (t < 6), y, yaw))
    assert speed[100:140] == pytest.approx(SHUNTING[100:140])


@pytest.mark.parametrize(
    "pose",
    [
        lambda t, x, y, yaw: (0, 0, 0),
        lambda t, x, y, yaw: (math.nan, math.nan, math.nan),
        lambda t, x, y, yaw: (x, y, 0),
        lambda t, x, y, yaw: (x % 0.5, y, yaw),
    ],
    ids=["unfilled", "NaN", "no yaw", "resets"],
)
def test_a_pose_that_is_amiss_takes_no_sign_from_the_twist(pose):
    forward = np.full(len(T), 0.5)
    speed, problems = odometry_of(forward, forward, np.minimum(T, math.pi), pose)
    assert speed == pytest.approx(forward)
    assert "odometry_twist" not in problems


def test_a_twist_that_lags_its_pose_keeps_its_sign():
    late = np.interp(T - 0.25, T, -SHUNTING, left=0.01)
    speed, problems = odometry_of(late, -SHUNTING)
    assert speed == pytest.approx(late)
    assert "odometry_twist" not in problems
