"""A simulated drive or a bag, as the ROS messages that its robot would publish."""

import math
from collections import Counter
from importlib import import_module

import numpy as np
from builtin_interfaces.msg import Time
from geometry_msgs.msg import TransformStamped
from nav_msgs.msg import Odometry
from rclpy.serialization import deserialize_message
from sensor_msgs.msg import Imu, NavSatFix
from tf2_msgs.msg import TFMessage

from tfg_localization.localizer import Localizer, Settings, State
from tfg_localization.messages import Feed
from tfg_localization.offline.inputs.topics import TF_TYPE, Channel, choose_topics, normalised
from tools.rig import Sent

EPOCH = 1_700_000_000.0  # the stamp of a drive's time 0
TOPICS = {"gyro": "imu/data", "wheels": "odom", "gnss": "gps/fix"}
ROLES = {"gps/heading": "heading", "gps/velocity": "velocity"}
TOPICS |= {role: topic for topic, role in ROLES.items()}


def stamp(t):
    sec, microseconds = divmod(round(t * 1e6), 1_000_000)
    return Time(sec=sec, nanosec=microseconds * 1000)


def type_name(message):
    return f"{message.__module__.partition('.')[0]}/msg/{type(message).__name__}"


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


def bag_stream(path, topics):
    """The topics that `tfg replay` would read, under the node's names for them."""
    from rosbags.highlevel import AnyReader
    from rosbags.typesys import Stores, get_typestore

    types = get_typestore(Stores.ROS2_HUMBLE)
    with AnyReader([path], default_typestore=types) as reader:
        channels, counts = {}, Counter()
        for connection in reader.connections:
            channel = normalised(Channel(connection.topic, connection.msgtype, "cdr"))
            channels[connection.id] = channel
            counts[channel] += connection.msgcount
        chosen = choose_topics(str(path), +counts, Settings(), topics)
        names = {channel: TOPICS[sensor] for sensor, channel in chosen.items()}
        names[Channel("/tf_static", TF_TYPE, "cdr")] = "/tf_static"

        stream = []
        wanted = [c for c in reader.connections if channels[c.id] in names]
        for connection, time, data in reader.messages(wanted):
            if not reader.is2:
                data = types.ros1_to_cdr(data, connection.msgtype)
            package, _, name = connection.msgtype.split("/")
            kind = getattr(import_module(f"{package}.msg"), name)
            message = deserialize_message(bytes(data), kind)
            stream.append(Sent(time / 1e9, names[channels[connection.id]], message))
    return stream


def offline_track(stream, settings):
    """The arrays t, x, y and yaw that the same messages give without a node."""
    localizer, rows = Localizer(settings), []
    feed = Feed(localizer, settings)
    for t, topic, message in stream:
        feed.receive(type_name(message), message, t, ROLES.get(topic))
        if (estimate := localizer.poll()) and estimate.state is not State.WAITING:
            rows.append((estimate.t, estimate.x, estimate.y, estimate.yaw))
    return np.array(rows).T


def farthest_apart(track, reference):
    """Of two tracks that each start with the arrays t, x and y [m]."""
    there = np.interp(track[0], reference[0], reference[1] + 1j * reference[2])
    return np.abs(track[1] + 1j * track[2] - there).max()
