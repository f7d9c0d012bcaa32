"""Twists to the twist of the base frame."""

from __future__ import annotations

import math
from typing import NamedTuple

from tfg_localization.localizer import Localizer
from tfg_localization.messages.east_north import Course, is_receiver_velocity
from tfg_localization.messages.fields import Values
from tfg_localization.messages.frames import Transform
from tfg_localization.messages.marks import InvalidMark

SHORTEST = 0.008  # a difference over less time is mostly jitter; the next one takes it in [s]
LONGEST = 2.0  # and after more, the speed is no longer that of now [s]
FASTEST = 150.0  # [m/s]

CLEAR_TURN = 0.02  # that wheels with a yaw rate could not have missed [rad]
TURN_MEMORY = 5.0  # a turn that takes longer to get there may be the gyro's drift [s]
LARGEST_BIAS = 0.1  # of a gyro [rad/s]


def is_jump(travel: complex, dt: float, last_velocity: complex | None) -> bool:
    """Whether no wheel could have done this, allowing for coarse ticks and uneven stamps."""
    if last_velocity is None:
        return not abs(travel) < 100 * dt
    return not abs(travel - last_velocity * dt) < 0.2 + (2 + abs(last_velocity) + 5 * dt) * dt


class Speed(NamedTuple):
    velocity: complex  # forward + i left
    yaw_rate: float  # NaN if they have none
    age: float


class Wheels:
    """Where every kind of wheel input ends, and what it needs to know of the other sensors."""

    def __init__(self, localizer: Localizer) -> None:
        self.localizer = localizer
        self.gyro_rate: float | None = None  # the latest
        self.yaw_rate: float | None = None  # likewise, by the wheels
        self.fix_frame = ""  # likewise
        self._count, self._t, self._vx, self._vy, self._turn = 0, 0.0, 0.0, 0.0, 0.0  # sums

    def add(self, t: float, vx: float, vy: float, yaw_rate: float | None) -> None:
        if -FASTEST < vx < FASTEST and -FASTEST < vy < FASTEST:
            self._count += 1
            self._t += t
            self._vx += vx
            self._vy += vy
            self._turn += math.nan if yaw_rate is None else yaw_rate
        self.yaw_rate = yaw_rate
        self.localizer.add_wheels(t, vx, vy, yaw_rate)

    def take_speed(self, now: float) -> Speed | None:
        """The mean of what came since the last call."""
        if not (count := self._count):
            return None
        velocity, yaw_rate = complex(self._vx, self._vy) / count, self._turn / count
        age = now - self._t / count
        self._count, self._t, self._vx, self._vy, self._turn = 0, 0.0, 0.0, 0.0, 0.0
        return Speed(velocity, yaw_rate, age if -0.5 < age < LONGEST else 0.1)  # on another clock


class MissedTurn:
    """Tells a yaw rate that is never filled in from that of a robot that has not yet turned."""

    def __init__(self) -> None:
        self.is_seen = False
        self._last = -math.inf
        self._turn = self._bias = 0.0
        self._rests = 0

    def watch(self, t: float, is_moving: bool, gyro_rate: float) -> None:
        """Take in the gyro's rate at a time when the wheels say 0."""
        dt, self._last, rate = t - self._last, t, gyro_rate - self._bias
        if not is_moving and abs(rate) < LARGEST_BIAS:
            self._rests = min(self._rests + 1, 200)
            self._bias += rate / self._rests
        elif 0 < dt < LONGEST:
            self._turn += (rate - self._turn / TURN_MEMORY) * dt
            self.is_seen |= abs(self._turn) > CLEAR_TURN


class TwistInput:
    """Wheels that report in one frame, which is "" for the base frame.

    `transform` is that frame in the base frame, if known.
    """

    def __init__(self, wheels: Wheels, frame: str, transform: Transform | None) -> None:
        self.wheels, self.missed_turn = wheels, MissedTurn()
        self.has_turned = False
        self._frame = frame
        self._rows = None if transform is None else transform.tolist()
        self._speed_mark, self._turn_mark = InvalidMark(), InvalidMark()
        self._course, self._is_east_north = Course(), False

    def receive(self, t: float, values: Values) -> None:
        if twist := self.screen(t, values):
            self.add(t, *twist)

    def screen(
        self, t: float, values: Values, looks_fixed: bool = False
    ) -> tuple[float, float, float] | None:
        """The speeds and the yaw rate, or None after dropping a twist that is not the wheels'.

        `looks_fixed`: whether the rest of the message suggests a twist in a fixed frame.
        """
        vx, vy, yaw_rate = values[:3]
        speed_variance, _, turn_variance = values[3:6] if len(values) > 5 else (0.0, 0.0, 0.0)
        # Zeros are no placeholder here: wheels that always give -1 must be able to stand still.
        if self._speed_mark.is_set(speed_variance):
            self.wheels.localizer.drop(
                "wheels_invalid",
                "the wheel driver marks its speed as invalid (twist.covariance[0] is -1), so it "
                "is not used; check the encoders and the driver",
            )
            return None
        if self._turn_mark.is_set(turn_variance, not yaw_rate and speed_variance >= 0):
            yaw_rate = math.nan
        has_yaw_rate = self.has_turned or abs(yaw_rate) > 0
        if not has_yaw_rate and self._is_receivers(t, vx, vy, looks_fixed):
            self.wheels.localizer.drop(
                "wheels_from_receiver",
                "the wheel topic has no yaw rate, and its x and y seem to be a GNSS receiver's "
                "velocity east and north, so it is not used; give it as the velocity topic, "
                "and the wheels' odometry as the wheel topic",
            )
            return None
        return vx, vy, yaw_rate

    def _is_receivers(self, t: float, vx: float, vy: float, looks_fixed: bool) -> bool:
        """Of a twist that has never had a yaw rate."""
        if self.wheels.gyro_rate is not None:
            self._course.watch(t, vx, vy, self.wheels.gyro_rate)
        if abs(vy) > 0 and not self._is_east_north:
            is_named = is_receiver_velocity("", self._frame, "", self.wheels.fix_frame)
            self._is_east_north = is_named or looks_fixed or self._course.follows_turns
        return self._is_east_north

    def add(self, t: float, vx: float, vy: float, yaw_rate: float) -> None:
        # Drivers without a side speed or a yaw rate leave it 0, or NaN.
        is_filled = yaw_rate == yaw_rate
        vy, turn = vy if vy == vy else 0.0, yaw_rate if is_filled else 0.0
        if self._rows:
            (xx, xy, _, x), (yx, yy, _, y), (_, _, zz, _), _ = self._rows
            turn *= zz
            vx, vy = xx * vx + xy * vy + turn * y, yx * vx + yy * vy - turn * x
        if turn:
            self.has_turned = True
        elif is_filled and not self.has_turned:
            if self.wheels.gyro_rate is not None:
                self.missed_turn.watch(t, bool(vx or vy), self.wheels.gyro_rate)
            is_filled = not self.missed_turn.is_seen
        self.wheels.add(t, vx, vy, turn if is_filled else None)
