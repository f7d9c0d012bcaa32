import math
import sys

import numpy as np
import pytest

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
