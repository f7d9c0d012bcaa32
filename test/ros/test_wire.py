"""The packed bytes, against rclpy's own serialiser."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from nav_msgs.msg import Odometry
from rclpy.serialization import deserialize_message, serialize_message
from sensor_msgs.msg import NavSatFix
from tf2_msgs.msg import TFMessage

from tfg_localization.localizer import Estimate, State
from tfg_localization.ros import wire
from tools.rig import seconds, yaw_of
from tools.streams import transform

frames = st.text("abé_0", min_size=1, max_size=17)  # every alignment
poses = st.tuples(st.floats(0, 2e9), st.floats(-1e6, 1e6), st.floats(-1e6, 1e6), st.floats(-3, 3))
trees = st.lists(st.tuples(frames, frames, poses), max_size=4)
E = Estimate(1_700_000_000.25, State.TRACKING, *(0.1 * n for n in range(1, 21)))


@given(frames, frames)
def test_odometry(frame, child):
    message = deserialize_message(wire.OdometryPacker(frame, child).pack(E), Odometry)
    pose, twist = message.pose.pose, message.twist.twist
    assert (message.header.frame_id, message.child_frame_id) == (frame, child)
    assert seconds(message.header.stamp) == E.t
    assert (pose.position.x, pose.position.y, pose.position.z) == (E.x, E.y, 0)
    assert yaw_of(pose.orientation) == pytest.approx(E.yaw)
    assert math.hypot(pose.orientation.z, pose.orientation.w) == pytest.approx(1)
    assert (twist.linear.x, twist.linear.y, twist.angular.z) == (E.speed, E.side_speed, E.yaw_rate)

    expected = wire.FLAT * np.eye(6)
    expected[np.ix_([0, 1, 5], [0, 1, 5])] = [
        [E.cov_xx, E.cov_xy, E.cov_x_yaw],
        [E.cov_xy, E.cov_yy, E.cov_y_yaw],
        [E.cov_x_yaw, E.cov_y_yaw, E.cov_yaw],
    ]
    assert np.array_equal(message.pose.covariance, expected.flat)
    expected = np.diag([E.cov_speed, E.cov_speed, *[wire.FLAT] * 3, E.cov_yaw_rate])
    assert np.array_equal(message.twist.covariance, expected.flat)


@given(frames)
def test_fix(frame):
    message = deserialize_message(wire.FixPacker(frame).pack(E, 2, (48.5, 2.25, 35.0)), NavSatFix)
    assert (message.header.frame_id, seconds(message.header.stamp)) == (frame, E.t)
    assert (message.status.status, message.status.service) == (2, message.status.SERVICE_GPS)
    assert (message.latitude, message.longitude, message.altitude) == (48.5, 2.25, 35.0)
    assert list(message.position_covariance[:6]) == [E.cov_xx, E.cov_xy, 0, E.cov_xy, E.cov_yy, 0]
    assert message.position_covariance_type == NavSatFix.COVARIANCE_TYPE_KNOWN


def tf_message(tree):
    return TFMessage(transforms=[transform(a, b, *pose).transforms[0] for a, b, pose in tree])


@given(trees)
def test_packed_transforms(tree):
    packer = wire.TransformPacker(*((parent, child) for parent, child, _ in tree))
    data = packer.pack(*(pose for *_, pose in tree))
    assert deserialize_message(data, TFMessage) == tf_message(tree)


@given(trees)
def test_unpacked_transforms(tree):
    unpacked = wire.unpack_transforms(serialize_message(tf_message(tree)))
    for edge, (parent, child, (t, x, y, yaw)) in zip(unpacked, tree, strict=True):
        assert (edge.parent, edge.child, edge.position) == (parent, child, complex(x, y))
        assert (edge.t, edge.yaw) == pytest.approx((t, yaw), abs=1e-6, rel=0)


@pytest.mark.parametrize(
    ("t", "expected"), [(1.9999999, (2, 0)), (0.02, (0, 20_000_000)), (-1, (0, 0)), (3e9, (0, 0))]
)
def test_stamps_stay_within_what_ros_can_hold(t, expected):
    assert wire.stamp(t) == expected
