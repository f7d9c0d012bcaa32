"""What a GNSS receiver publishes: fixes, a dual antenna's heading, and its own velocity."""

from __future__ import annotations

import math
import re

from tfg_localization.localizer import Localizer
from tfg_localization.messages import fields
from tfg_localization.messages.fields import Values, frame_name, yaw_of
from tfg_localization.messages.frames import Transform

COVARIANCE_TYPE_UNKNOWN = 0
STATUS_NO_FIX = -1
NO_SOLUTION = 1.0  # drivers mark a heading that is none with a variance far above this [rad²]

_RECEIVER_WORDS = re.compile(r"gps|gnss|navsat|nmea|ublox|septentrio|rtk|(?<![a-z])fix(?![a-z])")
_WHEEL_WORDS = re.compile(r"wheel|odom|encoder")


def is_receiver_velocity(topic: str, frame: str, fix_topic: str, fix_frame: str) -> bool:
    """Guess whether a twist topic is a receiver's, and not the wheels'. Give "" if unknown."""
    frame, (folder, _, name) = frame_name(frame), topic.lower().strip("/").rpartition("/")
    if _WHEEL_WORDS.search(name):
        return False
    is_shared, is_base = frame == frame_name(fix_frame), "base" in frame.rpartition("/")[2]
    if frame and fix_frame and is_shared != is_base:
        return is_shared  # a receiver puts its velocity in the frame of its fixes
    if name == "vel" and fix_topic.lower().strip("/") == f"{folder}/fix".strip("/"):
        return True  # the NMEA driver's pair
    return bool(_RECEIVER_WORDS.search(f"{topic} {frame}".lower()))


def _sigma(variance: float) -> float | None:
    """None for a variance that says nothing."""
    return math.sqrt(variance) if 0 < variance < math.inf else None


def _horizontal_sigma(east: float, north: float) -> float | None:
    return _sigma((east + north) / 2) if east > 0 and north > 0 else None


class FixInput:
    """Also keeps what a NavSatFix output needs."""

    def __init__(self, localizer: Localizer) -> None:
        self._localizer = localizer
        self.altitude, self.status = math.nan, STATUS_NO_FIX

    def receive(self, t: float, values: Values) -> None:
        self.status, latitude, longitude, altitude, east, north, up, covariance_type = values
        placed = math.isfinite(latitude + longitude + altitude) and (latitude or longitude)
        if self.status != STATUS_NO_FIX and placed:
            self.altitude = altitude
        if covariance_type == COVARIANCE_TYPE_UNKNOWN:
            east = north = up = 0.0
        height = (altitude, _sigma(up)) if placed else (None, None)
        sigma = _horizontal_sigma(east, north)
        self._localizer.add_fix(t, latitude, longitude, sigma, self.status, *height)


class HeadingInput:
    """The yaw of a frame in east, north and up. `transform` is that frame in the base frame."""

    def __init__(self, localizer: Localizer, msgtype: str, transform: Transform | None) -> None:
        self._localizer, self._msgtype = localizer, msgtype
        if transform is not None:
            x, y, z = transform[:3, 0].tolist()
            # Most drivers give the antenna's frame, which few bother to turn along the baseline.
            if abs(angle := math.atan2(y, x)) > 1e-6 and abs(z) < 0.7:
                localizer.suggest_heading_offset(angle)

    def receive(self, t: float, values: Values) -> None:
        quaternion, (first_variance, variance) = values[:4], values[4:6] or (0.0, 0.0)
        # A -1 is an Imu's mark of no orientation, but two antennas give a yaw without a roll.
        is_absent = self._msgtype == fields.IMU_TYPE and first_variance == -1 and not variance > 0
        if is_absent or variance > NO_SOLUTION or not 0.9 < math.hypot(*quaternion) < 1.1:
            self._localizer.drop(
                "no_heading",
                "the receiver reports no heading; if that lasts under open sky, "
                "check the second antenna and the driver's settings",
            )
        else:
            self._localizer.add_heading(t, yaw_of(*quaternion), _sigma(variance))


class VelocityInput:
    """The antenna's velocity, with x east and y north whatever the frame is called."""

    def __init__(self, localizer: Localizer) -> None:
        self._localizer = localizer

    def receive(self, t: float, values: Values) -> None:
        east, north, _, *variances = values
        sigma = _horizontal_sigma(*variances) if variances else None
        self._localizer.add_velocity(t, east, north, sigma)
