"""A simulated drive as the ROS messages that its robot would publish."""

import math

from builtin_interfaces.msg import Time
from geometry_msgs.msg import TransformStamped
from nav_msgs.msg import Odometry
from sensor_msgs.msg import Imu, NavSatFix
from tf2_msgs.msg import TFMessage

from tools.rig import Sent

EPOCH = 1_700_000_000.0  # the stamp of a drive's time 0


def stamp(t):
    sec, microseconds = divmod(round(t * 1e6), 1_000_000)
    return Time(sec=sec, nanosec=microseconds * 1000)


def imu(yaw_rate):
    message = Imu()
    message.header.frame_id = "imu_link"
    message.orientation_covariance[0] = -1.0
    message.angular_velocity.z = yaw_rate
    message.linear_acceleration.z = 9.81
    return message


def odometry(speed, side_speed, yaw_rate):
    message = Odometry(child_frame_id="base_link")
    message.header.frame_id = "odom"
    twist = message.twist.twist
    twist.linear.x, twist.linear.y, twist.angular.z = speed, side_speed, yaw_rate or 0.0
    return message


def fix(latitude, longitude, sigma, status):
    message = NavSatFix(latitude=latitude, longitude=longitude, altitude=35.0)
    message.header.frame_id = "gps_link"
    message.status.status = status
    if sigma:
        message.position_covariance[::4] = sigma**2
        message.position_covariance_type = NavSatFix.COVARIANCE_TYPE_DIAGONAL_KNOWN
    return message


def transform(parent, child, t, x=0.0, y=0.0, yaw=0.0):
    edge = TransformStamped(child_frame_id=child)
    edge.header.frame_id, edge.header.stamp = parent, stamp(t)
    edge.transform.translation.x, edge.transform.translation.y = float(x), float(y)
    edge.transform.rotation.z, edge.transform.rotation.w = math.sin(yaw / 2), math.cos(yaw / 2)
    return TFMessage(transforms=[edge])


def sensor_stream(drive):
    makers = {"gyro": ("imu/data", imu), "wheels": ("odom", odometry), "fix": ("gps/fix", fix)}
    stream = []
    for arrival, sensor, (t, *values) in drive.events():
        topic, make = makers[sensor]
        message = make(*values)
        message.header.stamp = stamp(EPOCH + t)
        stream.append(Sent(EPOCH + arrival, topic, message))
    return stream
