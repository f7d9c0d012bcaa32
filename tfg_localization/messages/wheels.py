"""Twists and Odometry to the twist of the base frame."""

from __future__ import annotations

import math
from cmath import rect

from tfg_localization.localizer import Localizer
from tfg_localization.messages.fields import Values
from tfg_localization.messages.frames import Transform

SHORTEST = 0.008  # a difference over less time is mostly jitter; the next one takes it in [s]
LONGEST = 2.0  # and after more, the speed is no longer that of now [s]
CHECK_PERIOD = 0.2  # of an Odometry's twist against its pose [s]


def is_jump(travel: complex, dt: float, last_velocity: complex | None) -> bool:
    """Whether no wheel could have done this, allowing for coarse ticks and uneven stamps."""
    if last_velocity is None:
        return not abs(travel) < 100 * dt
    return not abs(travel - last_velocity * dt) < 0.2 + (2 + abs(last_velocity) + 5 * dt) * dt


class TwistInput:
    """Wheels that report in one frame. `transform` is that frame in the base frame, if known."""

    def __init__(self, localizer: Localizer, transform: Transform | None) -> None:
        self.localizer = localizer
        self.beside_gyro = False
        self._rows = None if transform is None else transform.tolist()
        self._has_moved = self._has_turned = False

    def receive(self, t: float, values: Values) -> None:
        self.add(t, *values[:3])

    def add(self, t: float, vx: float, vy: float, yaw_rate: float) -> None:
        # Drivers without a side speed or a yaw rate leave it 0, or NaN.
        vy, turn = vy if vy == vy else 0.0, yaw_rate if yaw_rate == yaw_rate else 0.0
        if self._rows:
            (xx, xy, _, x), (yx, yy, _, y), (_, _, zz, _), _ = self._rows
            turn *= zz
            vx, vy = xx * vx + xy * vy + turn * y, yx * vx + yy * vy - turn * x
        if turn:
            self._has_turned = True
        elif vx:
            self._has_moved = True
        never_turns = self._has_moved and not self._has_turned and self.beside_gyro
        self.localizer.add_wheels(t, vx, vy, None if never_turns or yaw_rate != yaw_rate else turn)


class OdometryInput(TwistInput):
    """The twist is used, so that a pose may reset. The pose shows when the twist is amiss."""

    def __init__(self, localizer: Localizer, transform: Transform | None) -> None:
        super().__init__(localizer, transform)
        self._last = -math.inf, 0j, 0.0  # time, position and yaw
        self._has_twist = False
        self._moves = 0  # of the pose, in a row, while there was no twist
        self._velocity: complex | None = None
        self._misfit_in_child = self._misfit_in_parent = 0.0
        self._in_parent = False

    def receive(self, t: float, values: Values) -> None:
        vx, vy, yaw_rate = values[6:]
        if not self._has_twist:
            self._has_twist = abs(vx) > 0 or abs(vy) > 0
            if not self._has_twist and self._follow_pose(t, values):
                return
        elif not 0 <= t - self._last[0] < CHECK_PERIOD:
            self._check_frame(t, values)
        if self._in_parent:
            velocity = complex(vx, vy) * rect(1, -_yaw(values))
            vx, vy = velocity.real, velocity.imag
        self.add(t, vx, vy, yaw_rate)

    def _step(self, t: float, values: Values) -> tuple[float, complex, complex, float]:
        """Since the last call: time, travel in the parent frame and in the child frame, turn."""
        then, there, old_yaw = self._last
        position, yaw = complex(_bounded(values[0]), _bounded(values[1])), _yaw(values)
        self._last = t, position, yaw
        travel, turn = position - there, math.remainder(yaw - old_yaw, math.tau)
        return t - then, travel, travel * rect(1, turn / 2 - yaw), turn

    def _follow_pose(self, t: float, values: Values) -> bool:
        """Take the twist from the pose if only that moves, and return whether it does."""
        if 0 <= t - self._last[0] < SHORTEST:
            return self._moves >= 3
        dt, _, travel, turn = self._step(t, values)
        if not 0 < dt < LONGEST:
            return self._moves >= 3
        if self._moves < 3:  # a single move is a reset
            self._moves = self._moves + 1 if abs(travel) > 0.02 * dt else 0
            return False
        if is_jump(travel, dt, self._velocity) or abs(turn) > 0.2 + 5 * dt:
            self._velocity = None
            self.localizer.drop("wheel_reset", "the Odometry's pose jumped; that step is left out")
            return True
        self._velocity = velocity = travel / dt
        self.localizer.report(
            "odometry_twist",
            "the Odometry's twist stays 0 while its pose moves, so the speed is taken from the "
            "pose; fill in the twist in the wheel driver",
        )
        self.add(t, velocity.real, velocity.imag, turn / dt)
        return True

    def _check_frame(self, t: float, values: Values) -> None:
        dt, in_parent, in_child, _ = self._step(t, values)
        if not 0 < dt < LONGEST:
            return
        claimed = complex(_bounded(values[6]), _bounded(values[7])) * dt
        if not abs(abs(in_parent) - abs(claimed)) < 0.5 * abs(claimed):
            return  # at rest, or the pose was reset or is not filled in
        self._misfit_in_child = 0.95 * self._misfit_in_child + abs(claimed - in_child)
        self._misfit_in_parent = 0.95 * self._misfit_in_parent + abs(claimed - in_parent)
        if self._misfit_in_child > 0.1 + 3 * self._misfit_in_parent:
            self._in_parent = True
        elif self._misfit_in_parent > 0.1 + 3 * self._misfit_in_child:
            self._in_parent = False
        if self._in_parent:
            self.localizer.report(
                "odometry_twist",
                "the Odometry's twist is in the frame of its pose, and is turned into the robot's; "
                "publish it in child_frame_id in the wheel driver",
            )


def _bounded(value: float) -> float:
    """NaN for a value whose complex arithmetic would overflow, which raises."""
    return value if abs(value) < 1e12 else math.nan


def _yaw(values: Values) -> float:
    x, y, z, w = values[2:6]
    yaw = math.atan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z)
    return yaw if yaw == yaw else 0.0
