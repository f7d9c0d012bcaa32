import math

import numpy as np
import pytest

from test.messages import builders as b

OFFSET = (0.4, 0.1, 0.8)
MOUNTINGS = {
    "level": (0, 0, 0),
    "sideways": (0, 0, 90),
    "optical": (-90, 0, -90),
    "optical, looking down": (-115, 0, -90),
    "tilted": (0, 30, 0),
    "upside down": (180, 0, 0),
    "on its side": (90, 0, 0),
}
STEP, SPEED, YAW_RATE, STRAIGHT = 0.125, 1.0, 0.5, 16  # [s, m/s, rad/s, steps before the turn]


def drive(robot, angles, kind="Odometry", gyro_sign=1):
    """Straight, and then in a circle. The fixed frame is the sensor's at the start."""
    mounting, base = b.matrix(OFFSET, angles), b.matrix()
    for step in range(2 * STRAIGHT):
        t, rate = 1 + step * STEP, YAW_RATE * (step >= STRAIGHT)
        half_turn = b.matrix(angles=(0, 0, math.degrees(rate * STEP / 2)))
        base = base @ half_turn @ b.matrix((SPEED * STEP, 0, 0)) @ half_turn
        place = np.linalg.inv(mounting) @ base @ mounting
        robot.send(b.imu(t, (0, 0, gyro_sign * rate)), b.twist(t, SPEED, 0, rate))
        robot.send(b.whole_pose(t, place, kind, ("start", "sensor")), role="aux")
    _, x, y, yaw = np.transpose(robot.got.aux)
    turns = np.diff(np.unwrap(yaw))
    return np.diff(x + 1j * y) * np.exp(-1j * (yaw[:-1] + turns / 2)) / STEP, turns / STEP


AT_SENSOR = SPEED + 1j * YAW_RATE * complex(*OFFSET[:2])  # its velocity in the circle


@pytest.mark.parametrize("mounting", MOUNTINGS)
def test_with_tf_every_step_is_in_the_plane_and_fits_the_suggested_mounting(mounting):
    robot = b.Robot()
    robot.feed.add_static_transforms(b.tf(("base_link", "sensor", OFFSET, MOUNTINGS[mounting])))
    velocities, rates = drive(robot, MOUNTINGS[mounting])
    x, y, yaw = robot.got.aux_mounting
    assert (x, y) == pytest.approx(OFFSET[:2])
    assert velocities[[0, -1]] * np.exp(1j * yaw) == pytest.approx([SPEED, AT_SENSOR], abs=1e-3)
    assert rates[[0, -1]] == pytest.approx([0, YAW_RATE], abs=1e-9)


@pytest.mark.parametrize("kind", ["Odometry", "PoseStamped"])
@pytest.mark.parametrize("mounting", MOUNTINGS)
def test_without_tf_the_plane_is_found_from_the_motion(mounting, kind):
    velocities, rates = drive(robot := b.Robot(), MOUNTINGS[mounting], kind)
    assert robot.got.aux_mounting is None
    assert abs(velocities[3]) == pytest.approx(SPEED)
    assert velocities[-1] / velocities[3] == pytest.approx(AT_SENSOR / SPEED, abs=1e-3)
    assert rates[-1] == pytest.approx(YAW_RATE)


def test_a_gyro_with_the_wrong_sign_does_not_turn_the_plane_over():
    _, rates = drive(b.Robot(), MOUNTINGS["level"], gyro_sign=-1)
    assert rates[-1] == pytest.approx(YAW_RATE)


def test_a_sensor_on_a_mast_does_not_travel_when_the_robot_pitches():
    robot = b.Robot()
    robot.feed.add_static_transforms(b.tf(("base_link", "sensor", (0, 0, 2), (0, 0, 0))))
    for t, pitch in enumerate((0, 5), 1):
        place = b.matrix(angles=(0, pitch, 0)) @ b.matrix((0, 0, 2))
        robot.send(b.whole_pose(t, place, frames=("start", "sensor")), role="aux")
    assert robot.got.aux[-1][1:] == pytest.approx((0, 0, 0), abs=1e-9)


def test_an_odometry_of_the_base_frame_needs_no_tf():
    robot = b.Robot().send(b.whole_pose(1, b.matrix()), role="aux")
    assert robot.got.aux_mounting == (0, 0, 0)


@pytest.mark.parametrize("lost", [(math.nan, 0.0, 0.0, *b.LEVEL), (0.0,) * 7])
def test_a_pose_that_is_none_costs_only_a_message(lost):
    places = b.matrix(), lost, b.matrix((0.2, 0, 0))
    robot = b.Robot().send(*(b.whole_pose(t, p) for t, p in enumerate(places, 1)), role="aux")
    assert robot.got.aux == [(1, 0, 0, 0), (3, 0.2, 0, 0)]
    assert robot.health().drops == {"aux_invalid": 1}
