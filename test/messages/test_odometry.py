"""Odometry messages of omnidirectional robots, and of GNSS receivers."""

import math
from cmath import rect

import numpy as np
import pytest

from test.messages import builders as b

DT = 0.05
UTM = complex(450_000, 5_400_000)


def scout_mini_omni(*legs, **settings):
    """Its driver adds the side speed to the pose's y without rotating it. Each leg lasts 2 s."""
    robot, position, yaw = b.Robot(**settings), 0j, 0.0
    twists = [leg for leg in legs for _ in range(round(2 / DT))]
    for k, (vx, vy, yaw_rate) in enumerate(twists):
        position += (rect(vx, yaw) + 1j * vy) * DT
        yaw += yaw_rate * DT
        pose = position.real, position.imag, yaw
        robot.send(b.odometry(1 + k * DT, vx, vy, yaw_rate, pose=pose))
    return robot, twists


@pytest.mark.parametrize("degrees", [-135, -90, -20, 45, 80, 90, 180])
@pytest.mark.parametrize("vx", [0.0, 0.1, -0.1, 0.3])
def test_a_right_twist_beside_a_pose_that_is_wrong_in_strafing_is_left_alone(degrees, vx):
    pivot, strafe = (0.0, 0.0, math.radians(degrees) / 2), (vx, 0.6, 0.0)
    robot, twists = scout_mini_omni(pivot, strafe, strafe, (0.5, 0.0, 0.0))
    assert [values[1:] for values in robot.got.wheels] == twists
    assert not robot.problems


@pytest.mark.parametrize(
    ("twist", "velocity"),
    [(0j, 0.5), (0.5, -0.5), (rect(0.5, 1.0), 0.5)],
    ids=["empty", "unsigned", "in the pose's frame"],
)
@pytest.mark.parametrize("repairs", [True, False])
def test_a_parameter_turns_each_repair_off(twist, velocity, repairs):
    robot = b.Robot(repair_odometry=repairs)
    for t in np.arange(1, 3, DT):
        place = rect(velocity * t, 1.0)
        robot.send(b.odometry(t, twist.real, twist.imag, 1e-4, pose=(place.real, place.imag, 1.0)))
    assert complex(*robot.got.wheels[-1][1:3]) == pytest.approx(velocity if repairs else twist)
    assert ("odometry_twist" in robot.problems) == repairs


def of_a_receiver(t, speed, frame="base_link", origin=0j, yaw=lambda yaw: 0.0):
    x, y, true_yaw = b.true_pose(t)
    velocity = rect(speed, true_yaw)
    pose = origin.real + x, origin.imag + y, yaw(true_yaw)
    return b.odometry(t, velocity.real, velocity.imag, 0.0, frame, pose=pose)


def as_twist(t, speed):
    velocity = rect(speed, b.true_pose(t).yaw)
    return b.twist(t, velocity.real, velocity.imag)


@pytest.mark.parametrize(
    ("build", "within"),
    [
        (lambda t, v: of_a_receiver(t, v, frame="gps"), 0),
        (lambda t, v: of_a_receiver(t, v, origin=UTM), 0),
        (of_a_receiver, 2),
        (lambda t, v: of_a_receiver(t, v, yaw=lambda yaw: yaw), 2),
        (lambda t, v: of_a_receiver(t, v, yaw=lambda yaw: math.pi / 2 - yaw), 6),
        (as_twist, 6),
    ],
    ids=["its frame", "in UTM", "no yaw", "a true yaw", "a compass bearing", "a bare twist"],
)
def test_a_receivers_twist_is_soon_refused_as_the_wheels(build, within):
    robot = b.Robot().drive(wheels=build)
    assert "wheels_from_receiver" in robot.problems
    assert all(t < b.START + within for t, vx, vy, _ in robot.got.wheels if vx or vy)


def test_wheels_with_a_side_speed_and_no_yaw_rate_are_used():
    def crabbing(t, speed):
        return b.odometry(t, speed, 0.5 * b.true_yaw_rate(t), pose=b.true_pose(t))

    assert "wheels_from_receiver" not in b.Robot().drive(wheels=crabbing).problems


def test_an_odometry_gives_a_heading():
    message = b.odometry(1, 0.3, 0.4, pose=(UTM.real, UTM.imag, 2.0))
    message.pose.covariance[35] = 1e-4
    robot = b.Robot().send(message, role="heading")
    robot.feed.raw_receiver(message.__msgtype__, "heading")(b.serialized(message), 1.0)
    assert robot.got.headings == [pytest.approx((1, 2, 0.01))] * 2
    assert not robot.got.wheels


@pytest.mark.parametrize(
    ("in_child", "yaw_rate", "yaw", "wrong_at_first"),
    [
        (False, 0.0, math.pi / 2 - 2, 0),
        (True, 1e-3, 2.0, 0),
        (False, 1e-3, 2.0, 1),
        (True, 0.0, 2.0, 1),
    ],
    ids=["UM982", "an INS", "east and north with a yaw rate", "in its frame without one"],
)
def test_an_odometry_gives_a_velocity_in_either_frame(in_child, yaw_rate, yaw, wrong_at_first):
    robot, velocity = b.Robot(), rect(1.0, 2.0)
    twist = 1 + 0j if in_child else velocity
    for t in np.arange(1, 4, 0.25):
        place = UTM + velocity * t
        pose = place.real, place.imag, yaw
        message = b.odometry(t, twist.real, twist.imag, yaw_rate, variance=0.01, pose=pose)
        robot.send(message, role="velocity")
    got = np.array(robot.got.velocities)[wrong_at_first:, 1:]
    assert got == pytest.approx(np.tile([velocity.real, velocity.imag, 0.1], (len(got), 1)))
    assert len(robot.got.velocities) == 12
    assert not robot.got.wheels
