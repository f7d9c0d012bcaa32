"""The node's outputs as an MCAP file, for Foxglove, PlotJuggler or `ros2 bag play`."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from rosbags.rosbag2 import CompressionFormat, CompressionMode, StoragePlugin, Writer
from rosbags.typesys import Stores, get_typestore

from tfg_localization.localizer import Estimate, Settings
from tfg_localization.offline.inputs import InputError
from tfg_localization.offline.trajectory import Rows, Write

TOPICS = {
    "/odometry/filtered": "nav_msgs/msg/Odometry",
    "/gps/filtered": "sensor_msgs/msg/NavSatFix",
    "/tf": "tf2_msgs/msg/TFMessage",
}
_STORE = get_typestore(Stores.ROS2_HUMBLE)
_COVARIANCE_KNOWN, _GPS = 3, 1


@contextmanager
def bag_writer(path: Path, settings: Settings) -> Iterator[Write]:
    with TemporaryDirectory(dir=path.parent, prefix=".") as scratch:
        folder = Path(scratch, "trajectory")
        bag = Writer(folder, version=8, storage_plugin=StoragePlugin.MCAP)
        bag.set_compression(CompressionMode.STORAGE, CompressionFormat.ZSTD)
        with bag:
            channels = [bag.add_connection(*topic, typestore=_STORE) for topic in TOPICS.items()]

            def write(rows: Rows) -> None:
                for estimate, lat, lon in zip(*rows, strict=True):
                    if not 0 <= estimate.t < 2**31:
                        raise InputError(
                            f"MCAP cannot hold the time {estimate.t}; use another export"
                        )
                    time = round(estimate.t * 1e6) * 1000
                    messages = _messages(time, estimate, lat, lon, settings)
                    for channel, message in zip(channels, messages, strict=True):
                        bag.write(channel, time, _STORE.serialize_cdr(message, channel.msgtype))

            yield write
        next(folder.glob("*.mcap")).replace(path)


def _new(package: str, name: str, *fields: Any) -> Any:
    message_type: Any = _STORE.types[f"{package}/msg/{name}"]
    return message_type(*fields)


def _geometry(name: str, *fields: Any) -> Any:
    return _new("geometry_msgs", name, *fields)


def _messages(time: int, e: Estimate, lat: float, lon: float, settings: Settings) -> list[Any]:
    """One for each of TOPICS."""
    stamp, base = _new("builtin_interfaces", "Time", *divmod(time, 10**9)), settings.base_frame
    header = _new("std_msgs", "Header", stamp, settings.map_frame)
    turn = _geometry("Quaternion", 0.0, 0.0, math.sin(e.yaw / 2), math.cos(e.yaw / 2))

    pose_covariance, twist_covariance = np.zeros((2, 36))
    pose_covariance[[0, 7, 35]] = e.cov_xx, e.cov_yy, e.cov_yaw
    pose_covariance[[1, 5, 11]] = pose_covariance[[6, 30, 31]] = e.cov_xy, e.cov_x_yaw, e.cov_y_yaw
    twist_covariance[[0, 7, 35]] = e.cov_speed, e.cov_speed, e.cov_yaw_rate
    pose = _geometry("Pose", _geometry("Point", e.x, e.y, 0.0), turn)
    linear = _geometry("Vector3", e.speed, e.side_speed, 0.0)
    twist = _geometry("Twist", linear, _geometry("Vector3", 0.0, 0.0, e.yaw_rate))
    pose = _geometry("PoseWithCovariance", pose, pose_covariance)
    twist = _geometry("TwistWithCovariance", twist, twist_covariance)

    status = _new("sensor_msgs", "NavSatStatus", 0, _GPS)
    ellipse = np.array([e.cov_xx, e.cov_xy, 0, e.cov_xy, e.cov_yy, 0, 0, 0, 0])
    fix = _new("std_msgs", "Header", stamp, base), status, lat, lon, math.nan, ellipse
    edge = _geometry("Transform", _geometry("Vector3", e.x, e.y, 0.0), turn)
    return [
        _new("nav_msgs", "Odometry", header, base, pose, twist),
        _new("sensor_msgs", "NavSatFix", *fix, _COVARIANCE_KNOWN),
        _new("tf2_msgs", "TFMessage", [_geometry("TransformStamped", header, base, edge)]),
    ]
