"""Odometry messages, whose pose is a witness to their twist."""

from __future__ import annotations

import math
from cmath import rect

from tfg_localization.messages.fields import Values, yaw_of
from tfg_localization.messages.frames import Transform
from tfg_localization.messages.wheels import LONGEST, SHORTEST, TwistInput, Wheels, is_jump

CHECK_PERIOD = 0.2  # of the twist's frame [s]
SIGN_PERIOD = 0.03  # and of its sign [s]
IN_A_ROW = 3  # steps of a pose that make a motion; fewer may be a reset
WRONG_WAY = 0.015  # more travel against the twist than encoder ticks and jitter explain [m]
UNSHOWN_TURN = 0.3  # of the twist, after which a pose that has not turned has no yaw [rad]


class _Steps:
    """The pose's motion from one call to the next."""

    def __init__(self) -> None:
        self.t, self._position, self._yaw = -math.inf, 0j, 0.0

    def take(self, t: float, values: Values) -> tuple[float, complex, complex, float]:
        """Time, travel in the parent frame and in the child frame, and turn."""
        position, yaw = complex(_bounded(values[0]), _bounded(values[1])), _yaw(values)
        dt, travel = t - self.t, position - self._position
        turn = math.remainder(yaw - self._yaw, math.tau)
        self.t, self._position, self._yaw = t, position, yaw
        return dt, travel, travel * rect(1, turn / 2 - yaw), turn


class _Direction:
    """Whether the pose goes forward or back, and whether the twist's sign can be believed."""

    def __init__(self) -> None:
        self.sign = 1.0
        self.is_contradicted = self.is_confirmed = False
        self._run, self._travel = 0, 0.0  # steps and way in a row, against the twist or in reverse
        self._first = False, 0.0, 0.0  # of that run: whether against, and both speeds

    def add(self, dt: float, shown: complex, claimed: complex) -> None:
        """Take in a step's velocity by the pose, and by the twist."""
        if shown.real and abs(shown) < 3 * abs(claimed) + 0.2:  # and so no reset
            self.sign = math.copysign(1, shown.real)
        slack = abs(claimed.real) / 2
        against = abs(shown + claimed.conjugate()) < slack
        reverses = claimed.real < 0 and abs(shown - claimed) < slack
        if not (against or reverses):
            self._run = 0
            return
        # If one merely lags the other, they differ at a reversal, but one is then slowing down.
        was_against, first_shown, first_claimed = self._first
        slows = abs(shown) < 0.8 * first_shown or abs(claimed) < 0.8 * first_claimed
        if not self._run or against != was_against or slows:
            self._run, self._travel, self._first = 0, 0.0, (against, abs(shown), abs(claimed))
        self._run += 1
        self._travel += abs(shown) * dt
        if self._run >= IN_A_ROW and self._travel > WRONG_WAY:
            self.is_contradicted, self.is_confirmed = against, reverses


class OdometryInput(TwistInput):
    """The twist is used, so that a pose may reset. The pose shows when the twist is amiss."""

    def __init__(self, wheels: Wheels, transform: Transform | None) -> None:
        super().__init__(wheels, transform)
        self._localizer = wheels.localizer
        self._steps, self._checks, self._direction = _Steps(), _Steps(), _Direction()
        self._place: Values = ()
        self._has_twist = False
        self._moves = self._turns = 0  # of the pose, in a row, while the twist had none
        self._unshown_turn = 0.0
        self._velocity: complex | None = None
        self._misfit_in_child = self._misfit_in_parent = 0.0
        self._in_parent = False

    def receive(self, t: float, values: Values) -> None:
        vx, vy, yaw_rate = values[6:]
        if not self._has_twist:
            self._has_twist = abs(vx) > 0 or abs(vy) > 0
            if not self._has_twist and self._follow_pose(t, values):
                return
        if self._has_twist:
            if not 0 <= t - self._checks.t < CHECK_PERIOD:
                self._check_frame(t, values)
            if self._in_parent:
                velocity = complex(vx, vy) * rect(1, -_yaw(values))
                vx, vy = velocity.real, velocity.imag
            elif not (self._direction.is_confirmed and self.has_turned):
                vx = self._signed(t, values)
        self.add(t, vx, vy, yaw_rate)

    def _step(self, t: float, values: Values) -> tuple[float, complex, float]:
        """Time, travel in the child frame and turn. Also notes what only one of the two shows."""
        dt, _, travel, turn = self._steps.take(t, values)
        if not self.has_turned:
            self._turns = self._turns + 1 if abs(turn) > 0.002 * abs(dt) else 0
            self.missed_turn.is_seen |= self._turns >= IN_A_ROW and not values[8]
        elif turn:
            self._unshown_turn = 0.0
        elif 0 < dt < LONGEST and abs(values[8]) < 20:
            self._unshown_turn += values[8] * dt
        return dt, travel, turn

    def _follow_pose(self, t: float, values: Values) -> bool:
        """Take the twist from the pose if only that moves, and return whether it does."""
        if 0 <= t - self._steps.t < SHORTEST:
            return self._moves >= IN_A_ROW
        dt, travel, turn = self._step(t, values)
        if not 0 < dt < LONGEST:
            return self._moves >= IN_A_ROW
        if self._moves < IN_A_ROW:
            self._moves = self._moves + 1 if abs(travel) > 0.02 * dt else 0
            return False
        if is_jump(travel, dt, self._velocity) or abs(turn) > 0.2 + 5 * dt:
            self._velocity = None
            self._localizer.drop("wheel_reset", "the Odometry's pose jumped; that step is left out")
            return True
        self._velocity = velocity = travel / dt
        self._localizer.report(
            "odometry_twist",
            "the Odometry's twist stays 0 while its pose moves, so the speed is taken from the "
            "pose; fill in the twist in the wheel driver",
        )
        self.add(t, velocity.real, velocity.imag, turn / dt)
        return True

    def _signed(self, t: float, values: Values) -> float:
        """The forward speed, with the pose's sign if that has contradicted the twist's."""
        direction, speed = self._direction, float(values[6])
        if not 0 <= t - self._steps.t < SIGN_PERIOD and values[:6] != self._place:
            self._place = values[:6]  # a pose may be updated less often than it is sent
            dt, travel, _ = self._step(t, values)
            if 0 < dt < LONGEST and abs(self._unshown_turn) < UNSHOWN_TURN:
                direction.add(dt, travel / dt, _twist(values))
        if not (direction.is_contradicted and speed * direction.sign < 0):
            return speed
        self._localizer.report(
            "odometry_twist",
            "the Odometry's twist goes one way while its pose goes the other, so the sign is "
            "taken from the pose; make twist.linear.x negative in reverse in the wheel driver",
        )
        return -speed

    def _check_frame(self, t: float, values: Values) -> None:
        dt, in_parent, in_child, _ = self._checks.take(t, values)
        if not 0 < dt < LONGEST:
            return
        claimed = _twist(values) * dt
        if not abs(abs(in_parent) - abs(claimed)) < 0.5 * abs(claimed):
            return  # at rest, or the pose was reset or is not filled in
        # A wrong sign is no evidence of a wrong frame.
        misfit = min(abs(claimed - in_child), abs(claimed.conjugate() + in_child))
        self._misfit_in_child = 0.95 * self._misfit_in_child + misfit
        self._misfit_in_parent = 0.95 * self._misfit_in_parent + abs(claimed - in_parent)
        if self._misfit_in_child > 0.1 + 3 * self._misfit_in_parent:
            self._in_parent = True
        elif self._misfit_in_parent > 0.1 + 3 * self._misfit_in_child:
            self._in_parent = False
        if self._in_parent:
            self._localizer.report(
                "odometry_twist",
                "the Odometry's twist is in the frame of its pose, and is turned into the robot's; "
                "publish it in child_frame_id in the wheel driver",
            )


def _bounded(value: float) -> float:
    """NaN for a value whose complex arithmetic would overflow, which raises."""
    return value if abs(value) < 1e12 else math.nan


def _twist(values: Values) -> complex:
    return complex(_bounded(values[6]), _bounded(values[7]))


def _yaw(values: Values) -> float:
    yaw = yaw_of(*values[2:6])
    return yaw if yaw == yaw else 0.0
