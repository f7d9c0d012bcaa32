import math

import numpy as np
import pytest

from test.messages import builders as b

RADIUS, TRACK = 0.1, 0.5
NAMES = ["right", "left"]
ROBOT = {"left_joints": ["left"], "right_joints": ["right"], "wheel_radius": RADIUS}


def angles(t):
    """Of both wheels, by the integral of the weave's speed."""
    elapsed = t - b.START
    distance = 1.2 * elapsed + 0.6 / 0.37 * (1 - math.cos(0.37 * elapsed))
    return (distance + np.array([0.5, -0.5]) * TRACK * b.true_pose(t).yaw) / RADIUS


COUNTERS = {
    "wraps every turn": lambda t: (angles(t) + np.pi) % math.tau - np.pi,
    "wraps at 16 bits": lambda t: (angles(t) + 50) % (math.tau * 2**16 / 4096) - 50,
    "resets": lambda t: angles(t) - (t > b.START + 20) * angles(b.START + 20),
}


@pytest.mark.fault(23)
@pytest.mark.parametrize("counter", COUNTERS)
def test_a_counter_that_resets_or_wraps_makes_no_jump(counter):
    robot = b.Robot(**ROBOT).drive(wheels=lambda t, _: b.joints(t, NAMES, COUNTERS[counter](t)))
    assert robot.tracks()
    t, speed = np.array([values[:2] for values in robot.got.wheels]).T
    assert speed == pytest.approx(b.DRIVE.scenario.motion(t - b.START)[0], abs=0.05)
    assert ("wheel_reset" in robot.problems) == (counter != "wraps every turn")


def test_velocities_give_speed_and_yaw_rate():
    robot = b.Robot(**ROBOT, wheel_separation=TRACK).send(b.joints(1, NAMES, [0, 0], [12, 8]))
    assert robot.got.wheels[0] == pytest.approx((1, 1.0, 0, 0.8))


def test_positions_serve_while_velocities_stay_zero():
    robot = b.Robot(**ROBOT).send(*(b.joints(t, NAMES, [10 * t] * 2, [0, 0]) for t in (1, 1.5)))
    assert robot.got.wheels == [(1.5, 1.0, 0.0, None)]


def test_wheels_may_come_apart_and_among_other_joints():
    robot = b.Robot(**ROBOT)
    for t in (1, 2):
        robot.send(*(b.joints(t, [name], [], [10]) for name in ("left", "elbow", "right")))
    assert robot.got.wheels[-1] == (2, 1.0, 0.0, None)


def test_a_burst_of_stamps_loses_no_distance():
    stamps = 1 + np.cumsum([0.039, 0.001] * 50 + [0.039])
    robot = b.Robot(**ROBOT)
    robot.send(*(b.joints(t, NAMES, [100 + 0.2 * k] * 2) for k, t in enumerate(stamps)))
    assert [values[1] for values in robot.got.wheels] == pytest.approx([1.0] * 50)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({}, "['right', 'left']; set left_joints"),
        ({**ROBOT, "wheel_radius": 0}, "set wheel_radius"),
        ({**ROBOT, "left_joints": ["lft"]}, "['lft'], but one has ['right', 'left']"),
    ],
)
def test_a_missing_or_wrong_setting_is_named(settings, words):
    robot = b.Robot(**settings).send(b.joints(1, NAMES, [], [1, 1]))
    assert words in robot.problems["wheel_joints"]
    assert robot.health().drops == {"wheel_joints": 1}
