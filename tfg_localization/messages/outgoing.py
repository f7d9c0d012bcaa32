"""The outputs as CDR bytes, for the node and for the MCAP export alike.

Building and converting an rclpy message costs several times what the filter does. The frames
never change, so each layout is worked out once and a message is a single struct.pack.
"""

from __future__ import annotations

from math import cos, isfinite, sin
from struct import Struct, calcsize

from tfg_localization.localizer import Estimate, Settings, State

Quaternion = tuple[float, float, float, float]  # x, y, z, w
Pose = tuple[float, float, float, float, float, float, float]  # x, y, z and a quaternion

LITTLE_ENDIAN = b"\0\1\0\0"  # CDR's header; alignment counts from its end
LAST_SECOND = 2**31 - 1
FLAT = 1e-6  # the variance of what is held at 0
UNKNOWN = 1e6  # the variance of what is not estimated

# Doubles that are given (d) and that stay zero (.), row by row.
POSE = "ddd dddd"
POSE_COVARIANCE = "dd...d dd...d ..d... ...d.. ....d. dd...d"
TWIST = "dd. ..d"
TWIST_COVARIANCE = "d..... .d.... ..d... ...d.. ....d. .....d"


def stamp(t: float) -> tuple[int, int]:
    """Seconds and nanoseconds, to the microsecond: a float holds little more of a Unix time."""
    seconds, microseconds = divmod(round(t * 1e6), 1_000_000)
    return (seconds, microseconds * 1000) if 0 <= seconds <= LAST_SECOND else (0, 0)


def quaternion(roll: float, pitch: float, yaw: float) -> Quaternion:
    """Of a turn by the yaw, then the pitch, then the roll, each about the turned axes."""
    sy, cy = sin(yaw / 2), cos(yaw / 2)
    if not (roll or pitch):
        return 0.0, 0.0, sy, cy
    sp, cp, sr, cr = sin(pitch / 2), cos(pitch / 2), sin(roll / 2), cos(roll / 2)
    return (
        cy * cp * sr - sy * sp * cr,
        cy * sp * cr + sy * cp * sr,
        sy * cp * cr - cy * sp * sr,
        cy * cp * cr + sy * sp * sr,
    )


def pose_in_map(e: Estimate) -> Pose:
    return e.x, e.y, e.z, *quaternion(e.roll, e.pitch, e.yaw)


def pose_in_odom(e: Estimate) -> Pose:
    """It has no height: that jumps with the fixes, so it belongs between map and odom."""
    return e.odom_x, e.odom_y, 0.0, *quaternion(e.roll, e.pitch, e.odom_yaw)


class OdometryPacker:
    """A nav_msgs/Odometry of the base frame, in the map or in odom."""

    def __init__(self, settings: Settings) -> None:
        self._tilt_rate_variance = FLAT if settings.planar else UNKNOWN
        self._in_map = self._layout(settings.map_frame, settings.base_frame)
        self._in_odom = self._layout(settings.odom_frame, settings.base_frame)

    def in_map(self, e: Estimate) -> bytes:
        names, layout = self._in_map
        return layout.pack(
            LITTLE_ENDIAN, *stamp(e.t), names, *pose_in_map(e),
            e.cov_xx, e.cov_xy, e.cov_x_yaw,
            e.cov_xy, e.cov_yy, e.cov_y_yaw,
            e.cov_z or FLAT, e.cov_roll or FLAT, e.cov_pitch or FLAT,
            e.cov_x_yaw, e.cov_y_yaw, e.cov_yaw,
            *self._twist(e),
        )  # fmt: skip

    def in_odom(self, e: Estimate, pose: Pose) -> bytes:
        """Dead reckoning drifts without bound, and its variances say so."""
        names, layout = self._in_odom
        return layout.pack(
            LITTLE_ENDIAN, *stamp(e.t), names, *pose,
            UNKNOWN, 0.0, 0.0,
            0.0, UNKNOWN, 0.0,
            UNKNOWN if e.cov_z else FLAT, e.cov_roll or FLAT, e.cov_pitch or FLAT,
            0.0, 0.0, UNKNOWN,
            *self._twist(e),
        )  # fmt: skip

    def _twist(self, e: Estimate) -> tuple[float, ...]:
        tilting = self._tilt_rate_variance
        return (
            e.speed, e.side_speed, e.yaw_rate,
            e.cov_speed, e.cov_speed, FLAT, tilting, tilting, e.cov_yaw_rate,
        )  # fmt: skip

    @staticmethod
    def _layout(frame: str, child_frame: str) -> tuple[bytes, Struct]:
        names = _names(8, frame, child_frame)
        body = _doubles(POSE + POSE_COVARIANCE + TWIST + TWIST_COVARIANCE)
        return names, Struct(f"<4s iI {len(names)}s {body}")


class FixPacker:
    """A sensor_msgs/NavSatFix of the base frame."""

    STATUS_FIX, GPS_SERVICE, COVARIANCE_KNOWN = 0, 1, 3

    def __init__(self, settings: Settings) -> None:
        self._planar, self._name = settings.planar, _names(8, settings.base_frame, align=1)
        head = f"iI {len(self._name)}s b {(len(self._name) + 1) % 2}x H"
        body = _doubles("ddd dd. dd. ..d")
        self._pack = Struct(f"<4s {head} {-calcsize('<' + head) % 8}x {body} B").pack

    def pack(
        self,
        e: Estimate,
        place: tuple[float, float],
        datum_height: float,
        fix_status: int,
        fix_altitude: float,
    ) -> bytes:
        """`place` is e's latitude and longitude. The last two are the receiver's latest."""
        if self._planar:
            altitude, variance = fix_altitude if isfinite(fix_altitude) else datum_height, UNKNOWN
        else:
            altitude, variance = datum_height + e.z, e.cov_z
        if fix_status < self.STATUS_FIX or e.state is State.DEAD_RECKONING:
            fix_status = self.STATUS_FIX
        return self._pack(
            LITTLE_ENDIAN, *stamp(e.t), self._name, fix_status, self.GPS_SERVICE, *place, altitude,
            e.cov_xx, e.cov_xy, e.cov_xy, e.cov_yy, variance, self.COVARIANCE_KNOWN,
        )  # fmt: skip


class TransformPacker:
    """A tf2_msgs/TFMessage of fixed (parent, child) frames."""

    def __init__(self, *frames: tuple[str, str]) -> None:
        self._head = LITTLE_ENDIAN + len(frames).to_bytes(4, "little")
        # The first transform follows the count; the others start aligned.
        names = [_names(8 if index else 12, *pair) for index, pair in enumerate(frames)]
        self._parts = [(n, Struct(f"<iI {len(n)}s {POSE}").pack) for n in names]

    def pack(self, *stamped_poses: tuple[float, Pose]) -> bytes:
        data = self._head
        for (names, pack), (t, pose) in zip(self._parts, stamped_poses, strict=True):
            data += pack(*stamp(t), names, *pose)
        return data


def _doubles(pattern: str) -> str:
    return pattern.replace(".", "8x")


def _names(offset: int, *names: str, align: int = 8) -> bytes:
    """Strings that start at this offset, padded for what follows them."""
    packed = b""
    for name in names:
        text = name.encode() + b"\0"
        packed += bytes(-(offset + len(packed)) % 4) + len(text).to_bytes(4, "little") + text
    return packed + bytes(-(offset + len(packed)) % align)
