"""What a GNSS receiver publishes: fixes, a dual antenna's heading, and its own velocity."""

from __future__ import annotations

import math
import re

from tfg_localization.localizer import Localizer
from tfg_localization.messages import fields
from tfg_localization.messages.fields import Values, frame_name

COVARIANCE_TYPE_UNKNOWN = 0
STATUS_NO_FIX = -1

_RECEIVER_WORDS = re.compile(r"gps|gnss|navsat|nmea|ublox|septentrio|rtk|(?<![a-z])fix(?![a-z])")
_WHEEL_WORDS = re.compile(r"wheel|odom|encoder")


def is_receiver_velocity(topic: str, frame: str, fix_topic: str, fix_frame: str) -> bool:
    """Guess whether a twist topic is a receiver's, and not the wheels'. Give "" if unknown."""
    frame, (folder, _, name) = frame_name(frame), topic.lower().strip("/").rpartition("/")
    if _WHEEL_WORDS.search(name):
        return False
    if frame and frame == frame_name(fix_frame) and not frame.rpartition("/")[2].startswith("base"):
        return True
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
    """The yaw of an orientation in east, north and up."""

    def __init__(self, localizer: Localizer, msgtype: str) -> None:
        self._localizer, self._msgtype = localizer, msgtype

    def receive(self, t: float, values: Values) -> None:
        x, y, z, w = values[:4]
        variance = 0.0 if self._msgtype == fields.QUATERNION_TYPE else values[5]
        yaw = math.atan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z)
        self._localizer.add_heading(t, yaw, _sigma(variance))


class VelocityInput:
    """The antenna's velocity, with x east and y north whatever the frame is called."""

    def __init__(self, localizer: Localizer) -> None:
        self._localizer = localizer

    def receive(self, t: float, values: Values) -> None:
        east, north, _, *variances = values
        sigma = _horizontal_sigma(*variances) if variances else None
        self._localizer.add_velocity(t, east, north, sigma)
