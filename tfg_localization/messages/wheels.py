"""Twists to the twist of the base frame."""

from __future__ import annotations

import math
from typing import NamedTuple

from tfg_localization.localizer import Localizer
from tfg_localization.messages.fields import Values
from tfg_localization.messages.frames import Transform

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
    """Where every kind of wheel input ends, and where the wheels and the IMU see each other."""

    def __init__(self, localizer: Localizer) -> None:
        self.localizer = localizer
        self.gyro_rate: float | None = None  # the latest
        self._count, self._t, self._vx, self._vy, self._turn = 0, 0.0, 0.0, 0.0, 0.0  # sums

    def add(self, t: float, vx: float, vy: float, yaw_rate: float | None) -> None:
        if -FASTEST < vx < FASTEST and -FASTEST < vy < FASTEST:
            self._count += 1
            self._t += t
            self._vx += vx
            self._vy += vy
            self._turn += math.nan if yaw_rate is None else yaw_rate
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
    """Wheels that report in one frame. `transform` is that frame in the base frame, if known."""

    def __init__(self, wheels: Wheels, transform: Transform | None) -> None:
        self.wheels, self.missed_turn = wheels, MissedTurn()
        self.has_turned = False
        self._rows = None if transform is None else transform.tolist()

    def receive(self, t: float, values: Values) -> None:
        self.add(t, *values[:3])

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
