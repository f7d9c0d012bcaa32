"""Message objects, of rclpy or rosbags, reduced to the plain fields that are used.

Every message becomes (stamp, frame, values). `cdr` makes the same of a message's bytes. The
variances at the end of a twist's or a pose's values may be left out, as many tables do.

The inputs of `POSE_ROLES` need a whole pose, so their values are the same for each of their types:
header.frame_id; x, y, z; the quaternion; and the variances of x, y and yaw, if the type has any.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

IMU_TYPE = "sensor_msgs/msg/Imu"
FIX_TYPE = "sensor_msgs/msg/NavSatFix"
ODOMETRY_TYPE = "nav_msgs/msg/Odometry"
TWIST_TYPE = "geometry_msgs/msg/TwistStamped"
TWIST_WITH_COVARIANCE_TYPE = "geometry_msgs/msg/TwistWithCovarianceStamped"
JOINT_STATE_TYPE = "sensor_msgs/msg/JointState"
QUATERNION_TYPE = "geometry_msgs/msg/QuaternionStamped"
POSE_TYPE = "geometry_msgs/msg/PoseWithCovarianceStamped"
POSE_STAMPED_TYPE = "geometry_msgs/msg/PoseStamped"
WHEEL_TYPES = {
    "odometry": ODOMETRY_TYPE,
    "twist": TWIST_TYPE,
    "twist_with_covariance": TWIST_WITH_COVARIANCE_TYPE,
    "joint_state": JOINT_STATE_TYPE,
}
HEADING_TYPES = (QUATERNION_TYPE, IMU_TYPE, POSE_TYPE, ODOMETRY_TYPE)
VELOCITY_TYPES = (TWIST_TYPE, TWIST_WITH_COVARIANCE_TYPE, ODOMETRY_TYPE)
POSE_TYPES = (POSE_TYPE, POSE_STAMPED_TYPE, ODOMETRY_TYPE)
AUX_TYPES = (ODOMETRY_TYPE, POSE_STAMPED_TYPE, POSE_TYPE)
POSE_ROLES = ("aux", "pose")

Values = tuple[Any, ...]
Fields = tuple[float, str, Values]
# Where the orientation lies: among the values of most types, and among an Odometry's.
QUATERNION, ANGLE_VARIANCES = slice(0, 4), slice(4, 6)
ODOMETRY_QUATERNION, ODOMETRY_POSE_VARIANCES = slice(2, 6), slice(12, None)


def frame_name(frame_id: str) -> str:
    """ROS 1 frames may start with a slash, which tf2 ignores."""
    return frame_id.lstrip("/")


def yaw_of(x: float, y: float, z: float, w: float) -> float:
    """The heading of a quaternion's x axis."""
    return math.atan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z)


def _quaternion(q: Any) -> Values:
    return q.x, q.y, q.z, q.w


def _picked(covariance: Any, *indices: int) -> list[float]:
    return [float(covariance[index]) for index in indices]


def _imu(message: Any) -> Values:
    """Orientation with its variances about x and z; rate and acceleration with their first."""
    w, a = message.angular_velocity, message.linear_acceleration
    return (
        *(*_quaternion(message.orientation), *_picked(message.orientation_covariance, 0, 8)),
        *(w.x, w.y, w.z, float(message.angular_velocity_covariance[0])),
        *(a.x, a.y, a.z, float(message.linear_acceleration_covariance[0])),
    )


def _fix(message: Any) -> Values:
    return (
        *(message.status.status, message.latitude, message.longitude, message.altitude),
        *(*_picked(message.position_covariance, 0, 4, 8), message.position_covariance_type),
    )


def _twist(twist: Any) -> Values:
    return twist.linear.x, twist.linear.y, twist.angular.z


def _twist_with_covariance(message: Any) -> Values:
    """Speeds along x and y, the yaw rate, and their variances."""
    return *_twist(message.twist.twist), *_picked(message.twist.covariance, 0, 7, 35)


def _pose(message: Any) -> Values:
    """Orientation with its variances about x and z, as an Imu starts, and the variance of x."""
    return *_quaternion(message.pose.pose.orientation), *_picked(message.pose.covariance, 21, 35, 0)


def _odometry(message: Any) -> Values:
    """x, y and orientation; the twist with its variances; the variances of x, roll and yaw."""
    p, q = message.pose.pose.position, message.pose.pose.orientation
    variances = _picked(message.pose.covariance, 0, 21, 35)
    return p.x, p.y, *_quaternion(q), *_twist_with_covariance(message), *variances


def _joint_state(message: Any) -> Values:
    positions, velocities = map(float, message.position), map(float, message.velocity)
    return tuple(message.name), tuple(positions), tuple(velocities)


_VALUES: dict[str, Callable[[Any], Values]] = {
    IMU_TYPE: _imu,
    FIX_TYPE: _fix,
    ODOMETRY_TYPE: _odometry,
    TWIST_TYPE: lambda message: _twist(message.twist),
    TWIST_WITH_COVARIANCE_TYPE: _twist_with_covariance,
    JOINT_STATE_TYPE: _joint_state,
    QUATERNION_TYPE: lambda message: _quaternion(message.quaternion),
    POSE_TYPE: _pose,
}


def _whole_pose(msgtype: str, message: Any) -> Values:
    if msgtype == POSE_STAMPED_TYPE:
        pose, variances = message.pose, []
    else:
        pose, variances = message.pose.pose, _picked(message.pose.covariance, 0, 7, 35)
    fixed_frame, p = frame_name(message.header.frame_id), pose.position
    return fixed_frame, p.x, p.y, p.z, *_quaternion(pose.orientation), *variances


def read(msgtype: str, message: Any, role: str | None = None) -> Fields:
    """The frame is that of the measurement: for an Odometry, the child frame."""
    header = message.header
    frame = message.child_frame_id if msgtype == ODOMETRY_TYPE else header.frame_id
    stamp = header.stamp.sec + header.stamp.nanosec * 1e-9
    values = _whole_pose(msgtype, message) if role in POSE_ROLES else _VALUES[msgtype](message)
    return stamp, frame_name(frame), values
