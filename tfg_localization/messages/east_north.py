"""Tells a receiver's velocity, east and north, from the twist of the wheels."""

from __future__ import annotations

import math
import re

from tfg_localization.messages.fields import frame_name

SLOWEST = 0.2  # a slower velocity has no clear direction [m/s]
LONGEST_GAP = 2.0  # between messages, over which one sample of the gyro still tells the turn [s]
TURN_STEP = 0.2  # well above the noise of a velocity's direction [rad]
CLEAR_SCORE = 3  # so many steps are more than the slip angle of any wheeled robot changes

_RECEIVER = r"gps|gnss|navsat|nmea|ublox|septentrio|rtk|(?<![a-z])fix(?![a-z])"
_WHEELS = r"wheel|encoder"


def is_receiver_velocity(topic: str, frame: str, fix_topic: str, fix_frame: str) -> bool:
    """Guess by names whether a twist is a receiver's, and not the wheels'. Give "" if unknown."""
    frame, (folder, _, name) = frame_name(frame), topic.lower().strip("/").rpartition("/")
    if re.search(_WHEELS, name):
        return False
    is_shared, is_base = frame == frame_name(fix_frame), "base" in frame.rpartition("/")[2]
    if "odom" in name:
        # That is the wheels' usual name, so it takes a clearer sign: /gps/odom, not /gps_bot/odom.
        in_folder = re.fullmatch(_RECEIVER, folder.rpartition("/")[2])
        in_names = re.search(_RECEIVER, f"{name} {frame.rpartition('/')[2].lower()}")
        return bool(in_folder or in_names) and not is_base
    if frame and fix_frame and is_shared != is_base:
        return is_shared  # a receiver puts its velocity in the frame of its fixes
    if name == "vel" and fix_topic.lower().strip("/") == f"{folder}/fix".strip("/"):
        return True  # the NMEA driver's pair
    return bool(re.search(_RECEIVER, f"{topic} {frame}".lower()))


class Course:
    """Whether a velocity turns with the robot, as only one in a fixed frame does."""

    def __init__(self) -> None:
        self._t = -math.inf
        self._direction: float | None = None  # of the velocity, when this step began
        self._turn = 0.0  # of the robot since then
        self._score = 0  # steps in which the velocity turned along, less those in which it did not

    @property
    def follows_turns(self) -> bool:
        return self._score >= CLEAR_SCORE

    def watch(self, t: float, vx: float, vy: float, gyro_rate: float) -> None:
        dt, self._t = t - self._t, t
        if not (0 <= dt < LONGEST_GAP and math.hypot(vx, vy) > SLOWEST):
            self._direction = None
            return
        direction = math.atan2(vy, vx)
        if self._direction is not None:
            self._turn += gyro_rate * dt
            if abs(self._turn) < TURN_STEP:
                return
            swing = math.remainder(direction - self._direction, math.tau)
            has_followed = abs(swing - self._turn) < abs(self._turn) / 2
            self._score = self._score + 1 if has_followed else max(self._score - 1, 0)
        self._direction, self._turn = direction, 0.0
