"""Simulated drives as bags, written by rosbags."""

from functools import cache

import numpy as np
import pytest

from test.offline.drives import EPOCH

try:
    from rosbags import rosbag1, rosbag2
    from rosbags.interfaces import Nodetype
    from rosbags.typesys import Stores, get_types_from_msg, get_typestore
except ImportError as error:  # also of lz4 or zstd, which it brings
    pytest.skip(f"needs rosbags ({error}): pip install rosbags", allow_module_level=True)

IMU, ODOMETRY = "sensor_msgs/msg/Imu", "nav_msgs/msg/Odometry"
FIX, TF = "sensor_msgs/msg/NavSatFix", "tf2_msgs/msg/TFMessage"
VEHICLE = "vendor_msgs/msg/VehicleState"
VEHICLE_STATE = "uint64 micros\nint16[2] wheels\nint32 lat\nint32 lon\nuint8 PARKED=3"
TOPICS = {"gyro": "/imu/data", "wheels": "/odom", "fix": "/gps/fix"}


@cache
def typestore(ros1=False):
    store = get_typestore(Stores.ROS1_NOETIC if ros1 else Stores.ROS2_HUMBLE)
    if TF not in store.types:
        store.register(get_types_from_msg("geometry_msgs/TransformStamped[] transforms", TF))
    store.register(get_types_from_msg("uint8[] data", "vendor_msgs/msg/Blob"))
    store.register(get_types_from_msg(VEHICLE_STATE, VEHICLE))
    return store


def blank(msgtype, ros1=False):
    """A message with every field at zero."""

    def zero(kind, detail):
        if kind == Nodetype.NAME:
            return blank(detail, ros1)
        if kind == Nodetype.BASE:
            return "" if detail[0] == "string" else 0
        (kind, item), length = detail
        return np.zeros(length, item[0]) if kind == Nodetype.BASE and item[0] != "string" else []

    store = typestore(ros1)
    return store.types[msgtype](*(zero(*field) for _, field in store.fielddefs[msgtype][1]))


def record(topic, t, message, ros1=False):
    """What `write_bag` takes."""
    store, msgtype = typestore(ros1), message.__msgtype__
    serialize = store.serialize_ros1 if ros1 else store.serialize_cdr
    return topic, msgtype, round((EPOCH + t) * 1e6) * 1000, bytes(serialize(message, msgtype))


def blob(t, size, ros1=False):
    """A message of a type that no reader knows, as large as a camera's."""
    message = blank("vendor_msgs/msg/Blob", ros1)
    message.data = np.zeros(size, np.uint8)
    return record("/camera", t, message, ros1)


def records(drive, ros1=False, topics=TOPICS, imu_frame="base_link"):
    imu, odometry, fix = (blank(msgtype, ros1) for msgtype in (IMU, ODOMETRY, FIX))
    imu.header.frame_id, imu.linear_acceleration.z = imu_frame, 9.81
    odometry.header.frame_id, odometry.child_frame_id = "odom", "base_link"
    fix.header.frame_id, fix.position_covariance_type = "gps", 2
    for arrival, sensor, (t, *values) in drive.events():
        message = {"gyro": imu, "wheels": odometry, "fix": fix}[sensor]
        stamp = message.header.stamp
        stamp.sec, stamp.nanosec = divmod(round((EPOCH + t) * 1e6) * 1000, 10**9)
        if sensor == "gyro":
            imu.angular_velocity.z = values[0]
        elif sensor == "wheels":
            odometry.twist.twist.linear.x = values[0]
        else:
            fix.latitude, fix.longitude, sigma, fix.status.status = values
            fix.position_covariance[::4] = (sigma or 0) ** 2
        yield record(topics[sensor], arrival, message, ros1)


def write_bag(path, messages, storage="mcap", compression=None):
    """`storage` is mcap, sqlite3 or ros1. Return the path."""
    if storage == "ros1":
        bag = rosbag1.Writer(path)
        bag.chunk_threshold = 20_000
        if compression:
            bag.set_compression(bag.CompressionFormat[compression.upper()])
    else:
        bag = rosbag2.Writer(path, version=8, storage_plugin=rosbag2.StoragePlugin[storage.upper()])
        if compression:
            mode = rosbag2.CompressionMode[compression.upper()]
            bag.set_compression(mode, rosbag2.CompressionFormat.ZSTD)
    connections, store = {}, typestore(storage == "ros1")
    with bag:
        for topic, msgtype, time, data in messages:
            if topic not in connections:
                connections[topic] = bag.add_connection(topic, msgtype, typestore=store)
            bag.write(connections[topic], time, data)
    return path
