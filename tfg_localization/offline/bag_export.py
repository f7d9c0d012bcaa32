"""The node's outputs as an MCAP file, for Foxglove, PlotJuggler or `ros2 bag play`."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from rosbags.rosbag2 import CompressionFormat, CompressionMode, StoragePlugin, Writer
from rosbags.typesys import Stores, get_typestore

from tfg_localization.localizer import Datum, Estimate, FixOutcome, Settings
from tfg_localization.messages import outgoing
from tfg_localization.offline.inputs import InputError
from tfg_localization.offline.trajectory import Rows, Write

TOPICS = {
    "/odometry/filtered": "nav_msgs/msg/Odometry",
    "/gps/filtered": "sensor_msgs/msg/NavSatFix",
    "/tf": "tf2_msgs/msg/TFMessage",
}


@contextmanager
def bag_writer(
    path: Path, settings: Settings, datum: Datum, fixes: deque[FixOutcome]
) -> Iterator[Write]:
    """`fixes` may still grow. Each is taken out once the rows have reached it."""
    outputs = _Outputs(settings, datum.height, fixes)
    types = get_typestore(Stores.ROS2_HUMBLE)
    with TemporaryDirectory(dir=path.parent, prefix=".") as scratch:
        folder = Path(scratch, "trajectory")
        bag = Writer(folder, version=8, storage_plugin=StoragePlugin.MCAP)
        bag.set_compression(CompressionMode.STORAGE, CompressionFormat.ZSTD)
        with bag:
            channels = [bag.add_connection(*topic, typestore=types) for topic in TOPICS.items()]

            def write(rows: Rows) -> None:
                for estimate, lat, lon in zip(*rows, strict=True):
                    if not 0 <= estimate.t <= outgoing.LAST_SECOND:
                        raise InputError(
                            f"MCAP cannot hold the time {estimate.t}; use another export"
                        )
                    time = round(estimate.t * 1e6) * 1000
                    messages = outputs.pack(estimate, (lat, lon))
                    for channel, message in zip(channels, messages, strict=True):
                        bag.write(channel, time, message)

            yield write
        next(folder.glob("*.mcap")).replace(path)


class _Outputs:
    def __init__(self, settings: Settings, datum_height: float, fixes: deque[FixOutcome]) -> None:
        self._odometry, self._fix = outgoing.OdometryPacker(settings), outgoing.FixPacker(settings)
        self._tf = outgoing.TransformPacker((settings.map_frame, settings.base_frame))
        self._datum_height, self._fixes = datum_height, fixes
        self._status, self._altitude = 0, math.nan

    def pack(self, e: Estimate, place: tuple[float, float]) -> tuple[bytes, ...]:
        """One message for each of TOPICS."""
        while self._fixes and self._fixes[0].t <= e.t:
            fix = self._fixes.popleft()
            self._status = fix.status
            if fix.altitude is not None and math.isfinite(fix.altitude):
                self._altitude = fix.altitude
        return (
            self._odometry.in_map(e),
            self._fix.pack(e, place, self._datum_height, self._status, self._altitude),
            self._tf.pack((e.t, outgoing.pose_in_map(e))),
        )
