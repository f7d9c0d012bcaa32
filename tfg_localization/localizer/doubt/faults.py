"""The ways to be wrong. Each frees an error of one sensor, whatever the cause may be."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import NamedTuple

from tfg_localization.estimation import state as at
from tfg_localization.estimation.belief import Belief

# A fault that outlasts the time for which the model had held may be the new truth [s].
SHORTEST_LIFE, LONGEST_LIFE = 5.0, 45.0
SLIGHT = 7.0  # a jump of the fixes by so few sigmas is not worth a long doubt, or a word


@dataclass(frozen=True, eq=False)
class Fault:
    """An error that starts with some size, wanders, and may leap when a reading shows it."""

    suspect: str  # a hypothesis has at most one fault for each
    odds: float  # the logarithm of the chance that it begins in a given second
    sizes: dict[int, float] = field(default_factory=dict)  # its first sigma, by error state
    lasts: float = 100.0  # the time in which it wanders by as much again [s]
    shown_by: str = ""  # the reading that sees it directly
    largest_leap: float = math.inf
    holds: tuple[int, ...] = ()  # what cannot be learned meanwhile
    matters: float = 0.0  # from this harm on it is worth a message [rad or m]
    adds_up: bool = True  # the error is a rate, and the harm its integral

    @property
    def hazard(self) -> float:
        """How much less likely each second makes it: what changes quickly is soon over."""
        return 0.1 + 0.5 / self.lasts if self.sizes and self.odds else 0.0


class Episode(NamedTuple):
    """A stretch in which a hypothesis doubted one suspect."""

    fault: Fault
    start: float
    end: float
    could_be_carried: bool  # the robot had stood since its last good fix
    harm: complex = 0
    leaps: int = 0  # in a row

    @staticmethod
    def begin(fault: Fault, t: float, has_stood: bool, last: Episode | None) -> Episode:
        """After a short pause, the last one goes on."""
        if last and fault.sizes and t - last.end < LONGEST_LIFE / 5:
            return last._replace(fault=fault, end=t, leaps=0)
        return Episode(fault, t, t, has_stood)

    @property
    def has_had_its_trial(self) -> bool:
        return self.end - self.start > LONGEST_LIFE / 3

    def after(self, belief: Belief, t: float, has_stood: bool) -> Episode:
        error = complex(*(belief.values[index] for index in self.fault.sizes))
        if self.fault.adds_up:
            return self._replace(end=t, harm=self.harm + error * (t - self.end))
        if self.leaps and abs(error) > 5 * abs(self.harm):  # an offset that is new altogether
            return Episode(self.fault, self.end, t, has_stood, error, self.leaps)
        return self._replace(end=t, harm=error)

    def overdue(self, held_since: float) -> float:
        """For how long it has outlasted a model that had held since then."""
        life = min(SHORTEST_LIFE + max(self.start - held_since, 0), LONGEST_LIFE)
        return self.end - self.start - life


_GYRO = (at.GYRO_BIAS, at.GYRO_SCALE, at.WHEEL_TURN_SCALE, at.WHEEL_CURVATURE)
_WHEELS = tuple(index for index in at.CALIBRATION if index != at.GYRO_BIAS)
_SLIP = at.SLIP_X, at.SLIP_Y

# The two witnesses of the turn err alike, so that their quarrel alone favours neither. Then the
# odds decide until the fixes do: small and steady is bias, large and brief is the wheels.
GYRO_OFF = Fault("gyro", -10, {at.GYRO_ERROR: 0.02}, 100, "turn", 0.1, _GYRO, 0.05)
GYRO_WILD = Fault("gyro", -14, {at.GYRO_ERROR: 0.3}, 1, "turn", math.inf, _GYRO, 0.05)
TURN_OFF = Fault("wheel_turn", -15, {at.WHEEL_TURN_ERROR: 0.02}, 100, "turn", 0.1, _GYRO, 0.5)
TURN_WILD = Fault("wheel_turn", -10, {at.WHEEL_TURN_ERROR: 0.3}, 1, "turn", math.inf, _GYRO, 0.5)
SLIP = Fault("wheels", -13, {at.SLIP_X: 0.4, at.SLIP_Y: 0.03}, 30, "velocity", 2, _WHEELS, 0.2)
SKID = Fault("wheels", -12.5, {at.SLIP_X: 2, at.SLIP_Y: 1}, 3, "velocity", 50, _WHEELS, 0.2)
# The receiver's errors step, and do not ramp: or they would explain away stuck wheels.
FALSE_FIXES = Fault(
    "gnss",
    -8,
    {at.FIX_ERROR_X: 0.02, at.FIX_ERROR_Y: 0.02},
    shown_by="gnss",
    holds=at.CALIBRATION,
    adds_up=False,
)
# Or they wander much faster than usual, as under trees. That is weather, and no fault.
RESTLESS_FIXES = Fault("sky", -5)
FALSE_HEADING = Fault(
    "heading",
    -6,
    {at.HEADING_ERROR: 0.02},
    shown_by="heading",
    holds=(at.HEADING_OFFSET, at.GNSS_LATENCY),
    matters=0.05,
    adds_up=False,
)
FALSE_VELOCITY = Fault(
    "velocity",
    -13,
    {at.VELOCITY_ERROR_X: 0.3, at.VELOCITY_ERROR_Y: 0.3},
    lasts=30,
    shown_by="velocity",
    holds=(at.VELOCITY_LATENCY,),
    matters=1.0,
)
FAULTS = (
    *(GYRO_OFF, GYRO_WILD, TURN_OFF, TURN_WILD, SLIP, SKID),
    *(FALSE_FIXES, RESTLESS_FIXES, FALSE_HEADING, FALSE_VELOCITY),
)

# Silent wheels are wheels that are certainly wrong.
UNSEEN = Fault("unseen", 0, dict(zip(_SLIP, (0.7, 0.1), strict=True)), 1, holds=_WHEELS)

# No sensor is wrong under these: the model was. They mark a hypothesis while it proves itself.
TURNED = Fault("turned", -13)
MOVED = Fault("moved", +5)
RECALIBRATED = Fault("recalibrated", -4)
AMENDMENTS = (TURNED, MOVED, RECALIBRATED)

# What a lasting fault calls into question, by suspect, and with which sigma.
_TURN_MODEL = {at.WHEEL_TURN_SCALE: 0.5, at.WHEEL_CURVATURE: 0.1}
QUESTIONS = {
    "gyro": {at.GYRO_BIAS: 0.05, at.GYRO_SCALE: 0.1},
    "wheel_turn": _TURN_MODEL,
    "wheels": {at.SCALE: 0.3, at.ARM_X: 0.5, at.ARM_Y: 0.5, at.GNSS_LATENCY: 0.2},
    "heading": {at.HEADING_OFFSET: 2.0},
}
