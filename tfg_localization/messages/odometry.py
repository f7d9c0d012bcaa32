"""The wheels' Odometry, whose pose can show a fault in its twist and repair it."""

from __future__ import annotations

import math
from cmath import rect

from tfg_localization.messages.fields import Values
from tfg_localization.messages.frames import Transform
from tfg_localization.messages.marks import InvalidMark
from tfg_localization.messages.odometry_pose import (
    FRAME_PERIOD,
    Steps,
    TwistFrame,
    pose_yaw,
    twist_velocity,
)
from tfg_localization.messages.wheels import LONGEST, SHORTEST, TwistInput, Wheels, is_jump

SIGN_PERIOD = 0.03  # between checks of the twist's sign [s]
IN_A_ROW = 3  # steps of a pose that make a motion; fewer may be a reset
WRONG_WAY = 0.015  # more travel against the twist than encoder ticks and jitter explain [m]
UNSHOWN_TURN = 0.3  # of the twist, after which a pose that has not turned has no yaw [rad]
SIDE_SHARE = 0.3  # a motion with less side speed than this share of its forward speed is forward
FARTHEST = 1e5  # a pose farther from its origin is in UTM or the like, and is a receiver's [m]

_IF_MISTAKEN = "If it is the pose that is wrong, set repair_odometry to false"


def _is_forward(motion: complex) -> bool:
    """Or backward. Only that is evidence: some drivers get the pose wrong when they strafe."""
    return abs(motion.imag) < SIDE_SHARE * abs(motion.real)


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
        if not (_is_forward(claimed) and (against or reverses)):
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

    def __init__(
        self, wheels: Wheels, frame: str, transform: Transform | None, repairs: bool
    ) -> None:
        super().__init__(wheels, frame, transform)
        self._localizer, self._repairs = wheels.localizer, repairs
        self._steps, self._direction = Steps(), _Direction()
        self._frame_steps, self._twist_frame = Steps(), TwistFrame()
        self._pose_mark = InvalidMark()
        self._place: Values = ()
        self._has_twist = False
        self._moves = self._turns = 0  # of the pose, in a row, while the twist had none
        self._unshown_turn = 0.0
        self._velocity: complex | None = None

    def receive(self, t: float, values: Values) -> None:
        twist = self.screen(t, values[6:], not self.has_turned and self._looks_fixed(values))
        if twist is None:
            return
        if not self._repairs:
            self.add(t, *twist)
        elif not self._pose_mark.is_set(min(values[12:], default=0.0)):
            self._add_repaired(t, values, *twist)
        elif self._twist_frame.is_parent or self._moves >= IN_A_ROW:
            self._localizer.drop(
                "wheels_invalid",
                "the wheel driver marks its pose as invalid (pose.covariance[0] is -1), and its "
                "twist cannot be used without the pose; check the encoders and the driver",
            )
        else:
            self.add(t, *twist)

    def _looks_fixed(self, values: Values) -> bool:
        """Whether the pose suggests that the twist is east and north."""
        if FARTHEST < math.hypot(values[0], values[1]) < math.inf:
            return True
        lacks_yaw = not pose_yaw(values)
        return self.missed_turn.is_seen and (lacks_yaw or bool(self._twist_frame.is_parent))

    def _add_repaired(
        self, t: float, values: Values, vx: float, vy: float, yaw_rate: float
    ) -> None:
        if not self._has_twist:
            self._has_twist = abs(vx) > 0 or abs(vy) > 0
            if not self._has_twist and self._follow_pose(t, values):
                return
        if self._has_twist:
            if not 0 <= t - self._frame_steps.t < FRAME_PERIOD:
                self._check_frame(t, values)
            if self._twist_frame.is_parent:
                velocity = complex(vx, vy) * rect(1, -pose_yaw(values))
                vx, vy = velocity.real, velocity.imag
            elif not (self._direction.is_confirmed and self.has_turned):
                vx = self._signed(t, values)
        self.add(t, vx, vy, yaw_rate)

    def _step(self, t: float, values: Values) -> tuple[float, complex, float]:
        """Time, travel in the child frame and turn. Also notes what only one of the two shows."""
        dt, turn, _, travel, _ = self._steps.take(t, values)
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
            self._localizer.drop(
                "wheel_reset",
                "the pose in the wheels' Odometry jumped, so that step is left out; "
                "that is harmless if it is rare",
            )
            return True
        self._velocity = velocity = travel / dt
        self._localizer.report(
            "odometry_twist",
            "the twist in the wheels' Odometry stays 0 while its pose moves, so the speed is "
            f"taken from the pose; fill in the twist in the wheel driver. {_IF_MISTAKEN}",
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
                direction.add(dt, travel / dt, twist_velocity(values))
        if not (direction.is_contradicted and speed * direction.sign < 0):
            return speed
        self._localizer.report(
            "odometry_twist",
            "the twist in the wheels' Odometry points one way while its pose moves the other, so "
            "the sign is taken from the pose; make the wheel driver give a negative "
            f"twist.linear.x in reverse. {_IF_MISTAKEN}",
        )
        return -speed

    def _check_frame(self, t: float, values: Values) -> None:
        dt, _, in_parent, in_child, claimed = self._frame_steps.take(t, values)
        # A wrong sign is no evidence of a wrong frame.
        misfit_in_child = min(abs(claimed - in_child), abs(claimed.conjugate() + in_child))
        misfit_in_parent = abs(claimed - in_parent)
        # A wrong pose can make strafing look like forward motion, but then the twist's x is
        # small or fits neither frame. So it is at rest, and after a reset of the pose.
        x_fits = min(misfit_in_child, misfit_in_parent) < abs(claimed.real) / 2
        if 0 < dt < LONGEST and _is_forward(in_child) and x_fits:
            self._twist_frame.weigh(misfit_in_child, misfit_in_parent)
        if self._twist_frame.is_parent:
            self._localizer.report(
                "odometry_twist",
                "the twist in the wheels' Odometry is in the frame of its pose, so it is rotated "
                "into the robot's frame; make the wheel driver publish it in child_frame_id. "
                f"{_IF_MISTAKEN}",
            )
