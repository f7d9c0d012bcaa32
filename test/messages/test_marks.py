"""A variance of -1, as the drivers of Swift and Septentrio set it, in each message type."""

import math

import numpy as np
import pytest

from test.messages import builders as b

TWISTS = [b.twist_with_covariance, b.odometry]


def marked(message, part, *indices):
    getattr(message, part).covariance[list(indices)] = -1.0
    return message


def send_both_ways(messages, role=None):
    """What one robot gets from the objects, which another must also get from their bytes."""
    robot, other = b.Robot().send(*messages, role=role), b.Robot()
    receive = other.feed.raw_receiver(messages[0].__msgtype__, role)
    for message in messages:
        receive(b.serialized(message), b.START)
    assert other.health().drops == robot.health().drops
    return robot


@pytest.mark.parametrize("build", TWISTS)
def test_marked_zeros_are_no_velocity(build):
    robot = send_both_ways([marked(build(1, 0.0), "twist", 0, 21)], "velocity")
    assert not robot.got.velocities
    assert robot.health().drops == {"velocity_invalid": 1}


@pytest.mark.parametrize("build", TWISTS)
def test_a_stale_velocity_is_left_out_once_the_driver_has_stated_a_variance(build):
    stale = marked(build(2, 0.3, 0.4), "twist", 0)
    messages = [build(1, 0.3, 0.4, variance=0.01), stale, build(3, 0.0, variance=0.01)]
    robot = send_both_ways(messages, "velocity")
    assert robot.got.velocities == [(1, 0.3, 0.4, 0.1), (3, 0.0, 0.0, 0.1)]


@pytest.mark.parametrize("build", [b.pose, b.odometry])
@pytest.mark.parametrize("indices", [(21, 28, 35), (35,), (0,)])
def test_a_marked_identity_quaternion_is_no_heading(build, indices):
    message = build(1, b.LEVEL if build is b.pose else 0.0)
    robot = send_both_ways([marked(message, "pose", *indices)], "heading")
    assert not robot.got.headings
    assert robot.health().drops == {"no_heading": 1}


def test_a_stale_heading_is_left_out_and_a_true_heading_of_east_is_used():
    variances = [(-1, 1e-3, 1e-4), (-1, -1, -1), (1e-3, 1e-3, 1e-4)]
    messages = map(b.pose, [1, 2, 3], [b.facing(2), b.facing(2), b.LEVEL], variances)
    robot = send_both_ways(list(messages), "heading")
    assert robot.got.headings == [pytest.approx((1, 2, 0.01)), (3, 0, 0.01)]


@pytest.mark.parametrize("build", TWISTS)
def test_marked_wheels_are_not_standing_still(build):
    robot = send_both_ways([build(1, 0.5), marked(build(1.1, 0.0), "twist", 0), build(1.2, 0.0)])
    assert [values[:2] for values in robot.got.wheels] == [(1, 0.5), (1.2, 0.0)]
    assert robot.health().drops == {"wheels_invalid": 1}


@pytest.mark.parametrize("build", TWISTS)
def test_wheels_that_always_give_minus_one_are_used(build):
    robot = send_both_ways([build(1 + k / 10, k % 2, variance=-1.0) for k in range(4)])
    assert [values[1:] for values in robot.got.wheels] == [(0, 0, 0), (1, 0, 0)] * 2


@pytest.mark.parametrize("build", TWISTS)
def test_a_marked_yaw_rate_is_not_driving_straight(build):
    robot = send_both_ways([marked(build(1, 0.5), "twist", 35)])
    assert robot.got.wheels == [(1, 0.5, 0, None)]


def test_a_marked_pose_repairs_nothing():
    backwards = [b.odometry(1 + k / 10, 0.5, pose=(-k / 20, 0, 0)) for k in range(20)]
    robot = send_both_ways([backwards[0], *(marked(m, "pose", 0) for m in backwards[1:])])
    assert [values[1] for values in robot.got.wheels] == [0.5] * 20


def test_a_marked_fix_is_left_out_once_the_driver_has_stated_a_variance():
    robot = send_both_ways([b.fix(1, 48.0, 2.0), b.fix(2, 48.1, 2.0, -1.0), b.fix(3, 48.0, 2.0)])
    assert [values[0] for values in robot.got.fixes] == [1, 3]
    assert robot.health().drops == {"fix_invalid": 1}


def test_marked_accelerations_do_not_tilt_the_robot():
    robot = b.Robot()
    for k, t in enumerate(b.START + np.arange(0, 10, 0.02)):
        message = b.imu(t, (0, 0, 0))
        if k % 25 == 3:
            message.linear_acceleration.x, message.linear_acceleration_covariance[0] = 9.0, -1.0
        robot.send(message, b.twist(t, 0.0))
    assert max(abs(pitch) for _, _, pitch, *_ in robot.got.gyro) < math.radians(0.1)
