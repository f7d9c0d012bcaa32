"""The packed bytes, against rclpy's own serialiser."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from nav_msgs.msg import Odometry
from rclpy.serialization import deserialize_message
from scipy.spatial.transform import Rotation
from sensor_msgs.msg import NavSatFix
from tf2_msgs.msg import TFMessage

from tfg_localization.localizer import Estimate, Settings, State
from tfg_localization.messages import outgoing
from tfg_localization.messages.outgoing import FLAT, UNKNOWN
from tools.rig import numbers, seconds

frames = st.text("xyé_0", min_size=1, max_size=17)  # every alignment
E = Estimate(1_700_000_000.25, State.TRACKING, *(0.1 * n for n in range(1, 21)))
TILTED = E._replace(z=4.0, roll=0.1, pitch=-0.2, cov_z=0.03, cov_roll=0.004, cov_pitch=0.005)


def turn(e, yaw):
    return Rotation.from_euler("ZYX", [yaw, e.pitch, e.roll]).as_quat()


@pytest.mark.parametrize("e", [E, TILTED], ids=["planar", "tilted"])
@given(frames, frames)
def test_odometry_in_the_map(e, frame, child):
    settings = Settings(map_frame=f"m{frame}", base_frame=child, planar=e is E)
    message = deserialize_message(outgoing.OdometryPacker(settings).in_map(e), Odometry)
    twist = message.twist.twist
    assert (message.header.frame_id, message.child_frame_id) == (f"m{frame}", child)
    assert seconds(message.header.stamp) == e.t
    assert numbers(message.pose.pose) == pytest.approx([e.x, e.y, e.z, *turn(e, e.yaw)])
    assert (twist.linear.x, twist.linear.y, twist.angular.z) == (e.speed, e.side_speed, e.yaw_rate)

    expected = np.diag([0, 0, *([FLAT] * 3 if e is E else [0.03, 0.004, 0.005]), 0])
    expected[np.ix_([0, 1, 5], [0, 1, 5])] = [
        [e.cov_xx, e.cov_xy, e.cov_x_yaw],
        [e.cov_xy, e.cov_yy, e.cov_y_yaw],
        [e.cov_x_yaw, e.cov_y_yaw, e.cov_yaw],
    ]
    assert np.array_equal(message.pose.covariance, expected.flat)
    tilting = FLAT if e is E else UNKNOWN
    expected = np.diag([e.cov_speed, e.cov_speed, FLAT, tilting, tilting, e.cov_yaw_rate])
    assert np.array_equal(message.twist.covariance, expected.flat)


def test_odometry_in_odom_has_the_same_twist_and_claims_no_position():
    packer, e = outgoing.OdometryPacker(Settings(planar=False)), TILTED
    message = deserialize_message(packer.in_odom(e, outgoing.pose_in_odom(e)), Odometry)
    assert (message.header.frame_id, message.child_frame_id) == ("odom", "base_link")
    pose = [e.odom_x, e.odom_y, 0, *turn(e, e.odom_yaw)]
    assert numbers(message.pose.pose) == pytest.approx(pose)
    variances = [UNKNOWN, UNKNOWN, UNKNOWN, e.cov_roll, e.cov_pitch, UNKNOWN]
    assert np.array_equal(message.pose.covariance, np.diag(variances).flat)
    assert message.twist == deserialize_message(packer.in_map(e), Odometry).twist


def fix(e, status=2, altitude=35.0, **settings):
    data = outgoing.FixPacker(Settings(**settings)).pack(e, (48.5, 2.25), 30.0, status, altitude)
    return deserialize_message(data, NavSatFix)


@given(frames)
def test_fix(frame):
    message = fix(E, base_frame=frame)
    assert (message.header.frame_id, seconds(message.header.stamp)) == (frame, E.t)
    assert (message.status.status, message.status.service) == (2, message.status.SERVICE_GPS)
    assert (message.latitude, message.longitude, message.altitude) == (48.5, 2.25, 35.0)
    ellipsoid = [E.cov_xx, E.cov_xy, 0, E.cov_xy, E.cov_yy, 0, 0, 0, UNKNOWN]
    assert list(message.position_covariance) == ellipsoid
    assert message.position_covariance_type == NavSatFix.COVARIANCE_TYPE_KNOWN


def test_the_altitude_is_the_filtered_one_or_the_last_fixes_or_the_datums():
    tilted = fix(TILTED, planar=False)
    assert (tilted.altitude, tilted.position_covariance[8]) == (34.0, TILTED.cov_z)
    assert fix(E, altitude=math.nan).altitude == 30.0


def test_dead_reckoning_is_a_plain_fix():
    assert fix(E, status=-1).status.status == 0
    assert fix(E._replace(state=State.DEAD_RECKONING)).status.status == 0


@given(st.lists(st.tuples(frames, frames), max_size=4))
def test_transforms(pairs):
    poses = [(E.t + n, tuple(np.arange(7.0) + n)) for n in range(len(pairs))]
    edges = deserialize_message(outgoing.TransformPacker(*pairs).pack(*poses), TFMessage).transforms
    assert [(edge.header.frame_id, edge.child_frame_id) for edge in edges] == pairs
    assert [(seconds(edge.header.stamp), numbers(edge.transform)) for edge in edges] == poses


@pytest.mark.parametrize(
    ("t", "expected"), [(1.9999999, (2, 0)), (0.02, (0, 20_000_000)), (-1, (0, 0)), (3e9, (0, 0))]
)
def test_stamps_stay_within_what_ros_can_hold(t, expected):
    assert outgoing.stamp(t) == expected
