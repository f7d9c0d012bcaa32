"""A GNSS receiver's fix: where its antenna was a moment ago, on a robot that may lean."""

from __future__ import annotations

import math
from cmath import rect
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from tfg_localization.estimation import state as at
from tfg_localization.estimation.belief import Belief, Change, Marginals
from tfg_localization.estimation.changes import exchanged, replaced
from tfg_localization.estimation.filter import Observation
from tfg_localization.estimation.group import Numbers
from tfg_localization.estimation.preintegration import OdometryErrors, Tick
from tfg_localization.estimation.state import Kind, Quantity
from tfg_localization.localizer.sensors.epoch import Epoch, Reading, joined
from tfg_localization.localizer.sensors.lookback import ANTENNA, Lookback, Place, Point, place_of
from tfg_localization.localizer.sensors.mode import NOMINAL, Error, Mode
from tfg_localization.localizer.sensors.receiver_noise import LONGEST_GAP, ReceiverNoise
from tfg_localization.localizer.sensors.sensor import (
    LONGEST_EXPOSURE,
    Message,
    Outcome,
    Process,
    Sensor,
)
from tfg_localization.localizer.sensors.solution import Solution
from tfg_localization.localizer.settings import Settings

LATENCY = Quantity("gnss_latency", walk=1e-4)  # of the stamp, on the gyro's clock [s]
HEIGHT = Quantity("antenna_height")
DRIFT = Quantity("fix_drift", kind=Kind.MAP_VECTOR)
BIAS = Quantity("fix_bias", kind=Kind.MAP_VECTOR)
OFFSET = Quantity("fix_offset", kind=Kind.MAP_VECTOR)  # which only a mode moves
SWELL = Quantity("fix_swell", kind=Kind.MAP_VECTOR, rate_of=OFFSET)  # [m/s]


class Faults(NamedTuple):
    """A receiver's ways to be wrong."""

    rough: Mode
    false: Mode
    scattered: Mode


def faults_of(offset: Quantity, swell: Quantity) -> Faults:
    return Faults(
        # Beside buildings its error swells and fades. The sigmas of this mode and the next are in
        # units of its accuracy, so RTK cannot explain away wheels that slip.
        Mode(
            "rough",
            per_hour=15,
            lasts=20,
            errors={offset: Error(walk=0.3, fades=30), swell: Error(onset=0.3, walk=0.3, fades=6)},
        ),
        # Multipath, or a wrong RTK solution.
        Mode("false", per_hour=10, lasts=20, errors={offset: Error(walk=0.05)}, jumps=(offset,)),
        # It has lost its solution, and has yet to say so.
        Mode(
            "scattered",
            per_hour=3,
            lasts=10,
            errors={offset: Error(walk=0.6, fades=30), swell: Error(onset=0.5, walk=0.5, fades=6)},
        ),
    )


# The fixes jumped, and were right. Only their duration tells that from false fixes, so they are
# believed after lasts·ln(per_hour / per_hour): 60 s, or 7 s for a robot that is parked.
DISPLACED = Mode("displaced", per_hour=0.5, lasts=120, jumps=(at.POSITION,))
CARRIED = Mode("carried", per_hour=7, lasts=120, jumps=(at.POSITION,))
# Without precise fixes, dead reckoning or poor fixes may have led further astray than is modelled.
ADRIFT = Mode("adrift", per_hour=5, lasts=60, changes={at.POSITION: 1.0})
# A clock is set, or the driver is another. A wrong latency has been learned as a lever arm by
# then, so that changes too.
_TIMING = {LATENCY: 0.3, at.WHEEL_LATENCY: 0.2, at.POSITION: 0.5, at.ARM: 0.3}
RETIMED = Mode("retimed", per_hour=0.2, lasts=60, changes=_TIMING)

ADRIFT_DISTANCE = 40.0  # each such distance adds as much again to that mode's size [m]
PARKED = 8.0  # after standing this long, a robot may be carried or its base station moved [s]
PROVEN = 15.0  # a position that has rested on the fixes for less than this is as doubtful [s]
COMPANY = 15.0  # another receiver that was heard so recently shares its errors with this one [s]
FORETOLD = 30.0  # a receiver at fault is so many times likelier to go on to state a worse accuracy
LARGEST_DRIFT, EASING_TIME = 0.8, 10.0  # see `_limited` [sigmas, s]
FIRST_SIGMA = 100.0  # of a position before the first fix is taken [m]
# A gyro carries a measured tilt, so any larger error lasts, and only widens the output [rad].
TILT_JITTER = 0.005
SAME_ROUNDING = 6.0  # about so many fixes in a row share one error of rounding
SURPRISE = 5.0  # a fix so many sigmas from dead reckoning is looked into at once
SLIGHT = 7.0  # a jump of the fixes by so few sigmas is not worth a message
DEGRADED = 0.1  # nor is any scatter below this [m]
LARGE_LATENCY = 0.4  # [s]


@dataclass(slots=True)
class Fix(Reading):
    position: complex
    variance: float  # per axis
    is_stated: bool = True  # by the receiver or by the user; otherwise it is only a guess
    status: int = 0
    altitude: float = math.nan
    altitude_sigma: float = 0.0
    rounding: float = 0.0  # the part of the variance that coarse coordinates add


class Receiver(Sensor):
    name, code = "gnss", "fix"
    latency: Quantity = LATENCY
    height, drift, bias, offset, swell = HEIGHT, DRIFT, BIAS, OFFSET, SWELL
    faults = faults_of(OFFSET, SWELL)
    quantities: tuple[Quantity, ...] = (LATENCY, HEIGHT, DRIFT, BIAS, OFFSET, SWELL)
    all_modes: tuple[Mode, ...] = (NOMINAL, *faults, DISPLACED, CARRIED, ADRIFT, RETIMED)
    gives_position = True

    def __init__(self, settings: Settings) -> None:
        self._adapts = settings.model == "field"
        self._noise = ReceiverNoise(settings.gnss_sigma**2)
        self.model = self._noise.model()
        self._jump = 0.0  # the size of the last one [m]
        self._driven = self._information = 0.0  # the time with fixes, and its sum over the drift
        self.restart()

    def restart(self) -> None:
        super().restart()
        self._solution = Solution()
        self._last: tuple[float, complex] = (-math.inf, 0j)  # a fix's stamp, and what it left
        self._other: tuple[float, float] = (-math.inf, 1.0)  # another receiver's stamp and variance
        self._rested = self._followed = 0.0  # the time parked, and that with fixes
        self._may_be_carried = True

    @property
    def usual_drift(self) -> float:
        """The drift's variance while the robot drove, by the fixes that taught it most."""
        return self._driven / self._information if self._information else 0.0

    def prepare(self, epoch: Epoch, leader: Marginals) -> None:
        self._rested = self._rested + epoch.duration if epoch.resting else 0.0
        self._may_be_carried |= self._rested > PARKED and self.used_at == self.heard_at
        super().prepare(epoch, leader)
        for reading in epoch.readings:
            if isinstance(reading, Fix) and reading.sensor != self.name:
                self._other = reading.t, reading.variance
        fix = self.readings[-1] if self.readings else None
        if not self._adapts:  # the paper's noise is white, and as large as is stated
            if fix:
                self.model, self.sigma = self.model._replace(white=fix.variance), fix.variance**0.5
            return

        if fix:
            self._noise = self._noise.stating(fix.variance, fix.is_stated, fix.status)
            self.model = self._noise.model(fix.rounding)
            self.sigma = math.sqrt(self.model.white + self.model.drift.variance)
        self._solution = solution = self._solution.copy()
        solution.follow(epoch, self.model)
        if fix:
            is_shared = epoch.t - self._other[0] < COMPANY and self._noise.is_like(self._other[1])
            position = 0.0 if leader.lacks_position else leader.variances[at.POSITION]
            stated = self._noise.stated
            solution.take_fix(epoch.t, self.elapsed, stated, self.model, is_shared, position)
        self.ending_odds = FORETOLD if solution.has_worsened else 0.0
        self.changed_at, self.unconfirmed = solution.changed_at, solution.unconfirmed(epoch.t)

    def exposure(self, mode: Mode, epoch: Epoch) -> float:
        if mode is ADRIFT:
            unchecked = min(self._solution.unchecked_time, epoch.t - epoch.posed_at, ADRIFT.lasts)
            return unchecked * self._solution.checks_anew
        if mode is self.faults.false and self._solution.has_improved:
            # Like a gap, the poor fixes before these could not have shown it begin.
            return min(max(self._solution.unchecked_time, self.elapsed), LONGEST_EXPOSURE)
        if (mode is CARRIED and not self._may_be_carried) or (mode is RETIMED and epoch.resting):
            return 0.0
        return super().exposure(mode, epoch)

    def size(self, mode: Mode) -> float:
        if mode is ADRIFT:
            return math.hypot(1.0, self._solution.unchecked_distance / ADRIFT_DISTANCE)
        return self.model.accuracy if mode in (self.faults.rough, self.faults.false) else 1.0

    def processes(self, epoch: Epoch) -> Mapping[Quantity, Process]:
        return {self.drift: self._solution.drift, self.bias: self._solution.bias}

    def start(self, belief: Belief, reading: Fix, lookback: Lookback) -> Change | None:
        if belief.lacks_position:
            position = reading.position - belief.pose.g * belief.pose.arm
            variance = FIRST_SIGMA**2 + reading.variance
            return replaced(belief, {at.POSITION: position}, {at.POSITION: variance})
        if reading is not self.readings[0]:
            return None
        if self._solution.has_improved:  # a better solution does not inherit the last one's fault
            zeros = {self.offset: 0.0, self.swell: 0.0}
            return replaced(belief, zeros, zeros)
        if self._solution.is_precise:
            return None
        if self._solution.hidden_bias:
            return exchanged(belief, at.POSITION, self.bias, self._solution.hidden_bias)
        return None if self._rested else self._limited(belief)

    def _limited(self, belief: Belief) -> Change | None:
        """Ease a position that rests on these fixes back to within their drift of them.

        An odometry that was wrong unnoticed would leave it further off for good, with the bias
        taking up the difference. This is Efron and Morris's limited translation rule.
        """
        drift, bias = belief[self.drift], belief[self.bias]
        limit, error = LARGEST_DRIFT * math.sqrt(self.model.drift.variance), drift + bias
        distance = np.maximum(abs(error), limit)
        if distance.max() == limit:
            return None
        reliance = np.minimum(belief.variance(at.POSITION) / self.model.bias.variance, 1.0) ** 2
        share = (1 - limit / distance) * reliance * min(self.elapsed, LONGEST_GAP) / EASING_TIME
        position = belief[at.POSITION] + share * error
        values = {
            at.POSITION: position,
            self.drift: drift * (1 - share),
            self.bias: bias * (1 - share),
        }
        return Change(belief.with_values(values))

    def observe(self, belief: Belief, reading: Fix, lookback: Lookback) -> Observation:
        """The paper's Z ≈ ξx + ξX, and the terms that latency, tilt and the receiver add."""
        point, (antenna, facing, rate, jacobian) = self._antenna(belief, lookback)
        variance: Numbers = self.model.white + SAME_ROUNDING * reading.rounding
        if (tilt := lookback.then.tilt).pitch or tilt.roll:
            arm, lean = point.arm_share * belief.pose.lever_arm + point.offset, tilt.lean * facing
            sway = lean * belief[self.height]
            foreshortened = arm.real * math.cos(tilt.pitch) + 1j * arm.imag * math.cos(tilt.roll)
            antenna = antenna + sway + facing * (foreshortened - arm)
            jacobian[at.HEADING] = jacobian[at.HEADING] + 1j * sway
            jacobian[self.latency] = jacobian[self.latency] - 1j * rate * sway
            if abs(tilt.lean) > 3 * tilt.sigma:  # or the tilt's error would pass for information
                jacobian[self.height] = lean
            variance = variance + (min(tilt.sigma, TILT_JITTER) * belief[self.height]) ** 2
        errors = self.drift, self.bias, self.offset
        if self._adapts and not belief.lacks_heading:
            variance = variance + _bend(belief, errors)
        jacobian |= dict.fromkeys(errors, belief.pose.g)
        predicted = antenna + belief[self.drift] + belief[self.bias] + belief[self.offset]
        return Observation(reading.position - predicted, jacobian, variance)

    def _antenna(self, belief: Belief, lookback: Lookback) -> tuple[Point, Place]:
        return ANTENNA, place_of(ANTENNA, belief, lookback, self.latency)

    def is_surprised(
        self, fix: Fix, t: float, leader: Marginals, ticks: Sequence[Tick], wheel_gain: float
    ) -> bool:
        """`observe` in brief, for one filter at the time `t` and the odometry after that."""
        (g, x, arm), values, errors = leader.pose, leader.values, OdometryErrors.of_one(leader)
        instant = fix.t - max(values[self.latency], 0.0)
        if leader.lacks_heading or instant <= t:
            return False
        since = joined(ticks, t, instant)
        half_turn = rect(1.0, errors.turn(since, wheel_gain) / 2)
        reach = arm + since.tilt.lean * values[self.height] / abs(g)
        antenna = x + g * half_turn * (errors.travel(since) + half_turn * reach)
        predicted = antenna + values[self.drift] + values[self.bias] + values[self.offset]
        return bool(abs(fix.position - predicted) > SURPRISE * self.sigma)

    def shows_heading(self, epoch: Epoch) -> bool:
        return not epoch.resting and epoch.t - self.heard_at < LONGEST_GAP

    def learn(self, epoch: Epoch, outcome: Outcome) -> None:
        has_jumped = outcome.has_begun and bool(outcome.mode.jumps)
        if has_jumped:
            self._jump = max(abs(residual.before) for residual in outcome.residuals)
        white, drift = self.model.white, self.model.drift
        for residual in outcome.residuals:
            (last_stamp, last_left), stamp = self._last, residual.reading.t
            step, duration = residual.before - last_left, stamp - last_stamp
            # What the filter expected of the step beyond the receiver's noise is the odometry's.
            spread = white / residual.noise_share if outcome.mode is NOMINAL else 0.0
            by_odometry = max(spread - 2 * white - drift.rate * abs(duration), 0.0)
            own_share = 3 * white / (3 * white + by_odometry)
            self._noise = self._noise.after(step, duration, own_share, epoch.resting, has_jumped)
            self._last = stamp, residual.after
        if outcome.mode is not self.faults.false:
            followed = min(self.elapsed, LONGEST_GAP)
            self.used_at, self._followed = epoch.t, self._followed + followed
            self._may_be_carried = self._followed < PROVEN or self._rested > PARKED
            if self._adapts and not epoch.resting:
                self._driven += followed
                self._information += followed / drift.variance

    def error(self, values: Mapping[Quantity, Any], epoch: Epoch) -> complex:
        return complex(values[self.offset])

    def complaint(self, mode: Mode, harm: complex, resolution: float) -> Message | None:
        if mode is self.faults.false and abs(harm) > SLIGHT * self.sigma:
            return Message(
                f"{self.code}_rejected",
                f"the fixes have jumped {abs(harm):.3g} m away from where the robot drove, and are "
                "left out; if this is frequent, give the antenna a clearer view of the sky",
            )
        if mode in (DISPLACED, CARRIED, ADRIFT) and self._jump > SLIGHT * self.sigma:
            return Message(
                "relocated",
                "the robot was not where it was estimated to be, and the pose now follows the "
                "fixes. If nobody moved the robot, check the antenna's view of the sky, and "
                "the RTK base station",
            )
        return None

    def remarks(self, leader: Marginals, prior: Marginals) -> Iterator[Message]:
        stated, latency = math.sqrt(self._noise.stated), leader.values[self.latency]
        if self._noise.is_stated and self.sigma > DEGRADED + SLIGHT * stated:
            yield Message(
                f"{self.code}_degraded",
                f"the fixes scatter by {self.sigma:.2g} m, but state {stated:.2g} m; check the "
                "corrections, and that the driver keeps the coordinates in 64-bit floats",
            )
        if self.latency is LATENCY and abs(latency - prior.values[LATENCY]) > LARGE_LATENCY:
            yield Message(
                "gnss_latency_large",
                f"fixes are stamped about {abs(latency):.1f} s "
                f"{'later' if latency > 0 else 'earlier'} than the gyro, which is being "
                "compensated; correct the stamps in the drivers, or set gnss_latency",
            )


def _bend(belief: Belief, errors: tuple[Quantity, ...]) -> Numbers:
    """An unsure heading bends the way that led here, which no first-order term shows [m²]."""
    with_heading = belief.covariance[:, at.HEADING_ROW] @ belief.layout.rows_to_columns
    columns = [belief.layout.column[q] for q in (at.POSITION, at.ARM, *errors)]
    return abs(with_heading.take(columns, 1).sum(axis=1)) ** 2 / 2
