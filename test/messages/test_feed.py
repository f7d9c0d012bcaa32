import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from test.messages import builders as b


@pytest.mark.fault(11)
@pytest.mark.parametrize(
    "sender",
    [
        {"gyro": lambda t, rate: b.imu(0, (0, 0, rate), frame="")},
        {"wheels": lambda t, speed: b.odometry(0, speed, frame="")},
        {"fix": lambda t, *position: b.fix(0, *position, frame="")},
    ],
    ids=["gyro", "wheels", "fix"],
)
def test_a_sensor_with_no_stamp_or_frame_is_used_and_named(sender):
    robot = b.Robot().drive(**sender)
    assert robot.tracks()
    assert set(robot.problems) == {"zero_stamp", "empty_frame"}


def test_a_clean_drive_names_nothing():
    robot = b.Robot().drive()
    assert robot.tracks()
    assert not robot.problems


def test_an_unknown_type_is_refused_with_the_known_ones():
    with pytest.raises(ValueError, match="nav_msgs/msg/Odometry"):
        b.Robot().feed.raw_receiver("geometry_msgs/msg/Twist")


number = st.floats() | st.floats(-2, 2) | st.just(0.0)
stamp = st.floats(0, 3) | st.floats(0, 2e9)
three, two = st.tuples(number, number, number), st.lists(number, max_size=2)
angle = st.floats(-9, 9) | st.just(math.nan)
ODOMETRIES = st.builds(
    b.odometry, stamp, number, number, number, pose=st.tuples(number, number, angle)
)
MESSAGES = st.one_of(
    st.builds(b.imu, stamp, three, three, st.tuples(number, number, number, number)),
    ODOMETRIES,
    st.builds(b.joints, stamp, st.just(["left", "right"]), two, two),
    st.builds(b.fix, stamp, number, number, number, altitude=number),
)


@given(st.lists(MESSAGES, min_size=10, max_size=25))
def test_no_numbers_raise_or_reach_the_output(messages):
    robot = b.Robot(left_joints=["left"], right_joints=["right"], wheel_radius=0.1).send(*messages)
    assert all(math.isfinite(value) for estimate in robot.got.estimates for value in estimate[2:])


@given(st.lists(ODOMETRIES, min_size=5, max_size=15), st.sampled_from(["heading", "velocity"]))
def test_no_numbers_in_a_receivers_odometry_raise(messages, role):
    robot = b.Robot().send(b.fix(1, 48.0, 2.0)).send(*messages, role=role)
    assert all(math.isfinite(value) for estimate in robot.got.estimates for value in estimate[2:])


PLACES = st.tuples(number, number, number).flatmap(
    lambda p: st.sampled_from([(*p, *b.LEVEL), (*p, 0.5, 0.5, 0.5, 0.5), (0.0, 0.0, 0.0, *p, 1.0)])
)
POSES = st.builds(
    b.whole_pose, stamp, PLACES, st.just("PoseWithCovarianceStamped"), variances=three
)


@given(st.lists(POSES, min_size=5, max_size=15), st.sampled_from(["aux", "pose"]))
def test_no_numbers_in_a_pose_raise(messages, role):
    robot = b.Robot().send(b.fix(1, 48.0, 2.0)).send(*messages, role=role)
    assert all(math.isfinite(value) for estimate in robot.got.estimates for value in estimate[2:])
