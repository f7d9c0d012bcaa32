"""The filter, one leg at a time, with the judgement that real fixes need.

A tracker only ever rebinds its attributes to new values, so a shallow copy is a checkpoint.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from enum import Enum
from typing import NamedTuple

from tfg_localization.estimation import belief as at
from tfg_localization.estimation import filter as iekf
from tfg_localization.estimation.alignment import hand_over, placed
from tfg_localization.estimation.belief import Belief, Matrix
from tfg_localization.estimation.filter import Innovation, Wander
from tfg_localization.estimation.preintegration import Step, Tick, fold
from tfg_localization.localizer.noise import Noise
from tfg_localization.localizer.search import GATE, Fix, Leg, Search
from tfg_localization.localizer.settings import Settings
from tfg_localization.localizer.standstill import find_rest
from tfg_localization.localizer.traction import Traction

SCALE_WALK = 1.5e-4  # tyres and load [1/√s]
BIAS_WALK = 0.03  # as a share of the gyro's noise [1/s]
LATENCY_WALK = 1e-4  # [s/√s]
PATIENCE = 5.0  # rejected fixes that agree with each other for this long are believed [s]
DOUBT = 1.5  # how long a surprise puts the calibration on hold [s]
FASTEST_SLIP = 1.5  # [m/s]
JUMP = 2.0


class Verdict(Enum):
    USED = "used"
    JUMPED = "jumped"  # used, as a step of the GNSS drift
    REJECTED = "rejected"
    FROZEN = "frozen"


class Judgement(NamedTuple):
    verdict: Verdict
    residual: complex = 0
    nis: float = 0.0


class Epoch(NamedTuple):
    """One step of the filter, for a smoother: `transition` maps the previous epoch's error."""

    t: float
    transition: Matrix
    predicted: Belief
    updated: Belief
    aligned: bool


class Tracker:
    def __init__(self, settings: Settings, prior: Belief, t: float) -> None:
        self.settings, self.prior = settings, prior
        self.adapts = settings.model == "field"
        self.t = self.block_start = t
        self.belief = prior
        self.aligned = False
        self.search: Search | None = None
        self.noise = Noise(settings.gnss_sigma**2)
        self.traction = Traction()
        self.fix: Fix | None = None  # the last one
        self.miss: complex | None = None  # how far it lay from the antenna afterwards
        self.used_at = self.fitted_at = self.surprised_at = self.slipped_at = -math.inf
        self.relocated_at = self.frozen_at = -math.inf
        self.rejections = 0  # in a row
        self.parked = False
        self.ground_speed = 0.0  # stands in for silent wheels
        self.gyro_variance = settings.gyro_noise**2
        self.proven_distance = 0.0  # since alignment
        self.driven = 0j  # sums since the last fix: by the filter, by the wheels, their variance
        self.rolled = 0j
        self.rolled_variance = 0.0
        self.epochs: list[Epoch] | None = None

    def copy(self) -> Tracker:
        twin = object.__new__(Tracker)
        twin.__dict__ = self.__dict__.copy()
        return twin

    def follow(self, leg: Leg) -> Judgement | None:
        """Drive a leg, and judge its fix."""
        step, wander = self._drive(leg)
        fix, judgement = leg.fix, None
        if fix and self._is_frozen(fix):
            self.frozen_at, judgement = leg.t, Judgement(Verdict.FROZEN)
            self.miss, fix, leg = None, None, leg._replace(fix=None)
        if fix:
            wander = self._take_hint(fix, wander)
        self._propagate(step, wander)
        if self.search:
            self.search = self.search.after(leg, step, wander, self.noise, self.belief)
        if fix:
            judgement = self._track(leg, fix) if self.aligned else self._align(leg, fix)
            self.fix, self.driven, self.rolled, self.rolled_variance = fix, 0j, 0j, 0.0
        if self.aligned and self.belief.covariance[at.HEADING, at.HEADING] > 2:
            self._lose_heading(leg)
        return judgement

    def end_block(self, ticks: Sequence[Tick]) -> None:
        """If the robot stood still through these ticks, take back their turn and learn the bias."""
        self.block_start = self.t
        if not self.adapts or not ticks:
            return
        gyro = [tick for tick in ticks[-5:] if tick.from_gyro]
        if gyro:
            self.gyro_variance = min(tick.turn_variance / tick.dt for tick in gyro)
        rest = find_rest(ticks, self.belief, self.gyro_variance)
        self.parked = rest is not None
        if rest:
            duration = sum(tick.dt for tick in ticks)
            back = Tick(self.t, -duration, -rest.rate * duration, 0j, 0, 0, 0)
            self._propagate(fold([back], self.belief.sensors), Wander())
            surprise = rest.rate - self.belief.sensors.gyro_bias
            self._accept(iekf.observe(self.belief, at.GYRO_BIAS, surprise, rest.variance))
            self.traction = Traction()

    def place(self, position: complex, heading: float, variances: tuple[float, float]) -> None:
        self._restart(*placed(self.belief, position, heading, (*variances, self.noise.drift)))

    def _drive(self, leg: Leg) -> tuple[Step, Wander]:
        belief, ticks, noise = self.belief, leg.ticks, self.noise
        step = fold(ticks, belief.sensors, noise.wheel_gain)
        self.rolled += step.travel * belief.pose.scale
        self.rolled_variance += step.travel_variance
        if ticks and (leg.t - self.slipped_at < DOUBT or not ticks[-1].from_wheels):
            step = fold([self._doubted(tick) for tick in ticks], belief.sensors)
            self.parked = False
        elif ticks:
            self.ground_speed = leg.lookback.velocity.real
        if self.parked:
            step = step._replace(turn_variance=0.0, travel_turn=0j)
        self.driven += step.travel * belief.pose.scale
        self.t = leg.t
        if not self.adapts:
            return step, Wander()
        dt, walks = step.duration, self.prior.covariance
        return step, Wander(
            SCALE_WALK**2 * dt if self.settings.wheel_scale_sigma and not self.parked else 0.0,
            BIAS_WALK**2 * self.gyro_variance * dt if self.settings.gyro_bias_sigma else 0.0,
            LATENCY_WALK**2 * dt if self.settings.gnss_latency_sigma else 0.0,
            *noise.decay(dt),
        )

    def ground_travel(self, tick: Tick) -> complex:
        """How far the robot went in a tick, in wheel units, if the wheels are silent or slip."""
        if not tick.from_wheels:
            return complex(self.ground_speed * tick.dt)
        return tick.travel * self.traction.ratio.real if self.traction.slipping else tick.travel

    def _doubted(self, tick: Tick) -> Tick:
        slip = min(abs(tick.travel) / tick.dt, FASTEST_SLIP) ** 2 * tick.dt
        return tick._replace(
            travel=self.ground_travel(tick), along_variance=tick.along_variance + slip
        )

    def _is_frozen(self, fix: Fix) -> bool:
        if not self.adapts or self.fix is None or fix.position != self.fix.position:
            return False
        return abs(self.rolled) > 0.05

    def _take_hint(self, fix: Fix, wander: Wander) -> Wander:
        """A change of reported accuracy means a new solution, whose drift may start afresh."""
        old = self.noise
        if not self.adapts:
            self.noise = Noise(fix.variance, white_share=1.0, drift_share=0.0)
            return wander
        self.noise = new = old.hinted(fix.variance)
        if new is old:
            return wander
        kept = min(1.0, new.drift / old.drift)
        gained = kept**2 * wander.drift + new.drift - kept**2 * old.drift
        return wander._replace(drift=gained, drift_kept=wander.drift_kept * kept)

    def _align(self, leg: Leg, fix: Fix) -> Judgement:
        self.search = search = self.search or Search.start(self.belief, leg, fix, self.noise)
        if self.fix and self.adapts:
            # Without a heading there is no prediction, but second differences need none at rest
            # and little on the move.
            travel = search.alignment.g * self.driven / self.belief.pose.scale
            increment = fix.position - self.fix.position - travel
            self.noise = self.noise.after_increment(increment, parked=False)
            if search.started == leg.t:
                self._blame_drift()
        self.used_at = self.fitted_at = leg.t
        if search.has_heading(self.belief):
            self._lock(search)
        return Judgement(Verdict.REJECTED if search.misses else Verdict.USED)

    def _track(self, leg: Leg, fix: Fix) -> Judgement:
        before = self.belief
        innovation = iekf.innovate(before, fix.position, leg.lookback)
        judgement = self._correct(leg, fix, innovation)
        if not self.adapts:
            self.used_at = leg.t
            return judgement
        if self.fix and self.miss is not None:
            self._learn(fix.t - self.fix.t, before, innovation, judgement)
        self.miss = fix.position - iekf.antenna(self.belief, leg.lookback)
        if leg.ticks and not leg.ticks[-1].from_wheels and self.fix:
            pushed = ((self.belief.pose.x - before.pose.x) / before.pose.g).real
            self.ground_speed += pushed / max(1.0, 2 * (fix.t - self.fix.t))

        if judgement.verdict is Verdict.USED:
            self.fitted_at = leg.t
            self.proven_distance += abs(self.rolled) * (self.traction.alike == 0)
        else:
            self.surprised_at = leg.t
        if self.traction.slipping or self._looks_like_slip(leg, before, judgement):
            self.slipped_at = leg.t
        if self.traction.shows_lost(self.proven_distance):
            self._lose_heading(leg)
        elif judgement.verdict is Verdict.REJECTED:
            self._doubt(leg, fix)
        else:
            self.used_at, self.rejections, self.search = leg.t, 0, None
        return judgement

    def _correct(self, leg: Leg, fix: Fix, innovation: Innovation) -> Judgement:
        """Use a fix as it is, or as a step of the GNSS drift, or not at all."""
        noise, belief, verdict = self.noise, self.belief, Verdict.USED
        residual, nis = innovation.residual, innovation.nis(noise.white)
        if nis > GATE and self.adapts:
            if innovation.nis(noise.white + JUMP * noise.drift) > GATE:
                return Judgement(Verdict.REJECTED, residual, nis)
            jump, verdict = abs(residual) ** 2 / 2, Verdict.JUMPED
            belief = iekf.widened(belief, {at.DRIFT_X: jump, at.DRIFT_Y: jump})
            self._accept(belief, predicted=True)
            innovation = iekf.innovate(belief, fix.position, leg.lookback)
        self._accept(iekf.update(belief, innovation, noise.white, self._held()))
        return Judgement(verdict, residual, nis)

    def _held(self) -> tuple[int, ...]:
        """What a fix may not change just now."""
        if self.parked:
            # At rest the same multipath persists, so more fixes are not more evidence.
            belief, drift = self.belief, self.noise.drift
            settled = belief.covariance[at.DRIFT_X, at.DRIFT_X] < drift / 2
            stays = settled and abs(belief.drift) ** 2 < 9 * drift
            return (*at.CALIBRATION, at.HEADING, *((at.X, at.Y) if stays else ()))
        if self.t - self.slipped_at < DOUBT or self.rejections > 1:
            return at.CALIBRATION
        return ()

    def _learn(self, dt: float, before: Belief, innovation: Innovation, judged: Judgement) -> None:
        assert self.miss is not None
        if dt > 3:
            self.traction, self.noise = Traction(), self.noise._replace(increment=None)
            return
        noise, g = self.noise, before.pose.g
        increment = innovation.residual + before.drift - self.miss
        ground = increment * abs(g) / g + self.driven
        self.traction = self.traction.after(dt, ground, self.rolled, noise.white, noise.drift_rate)
        if judged.verdict is not Verdict.REJECTED and self.t - self.slipped_at > DOUBT:
            expected = innovation.xx + innovation.yy + 2 * noise.white
            noise = noise.after_innovation(
                dt, innovation.residual, expected, self.rolled_variance, self.parked
            )
        self.noise = noise.after_increment(increment, self.parked)

    def _looks_like_slip(self, leg: Leg, before: Belief, judgement: Judgement) -> bool:
        """Whether the wheels could have made up this surprise since the last fix that fitted."""
        if judgement.verdict is not Verdict.REJECTED:
            return False
        error = judgement.residual / before.pose.g
        reach = 2 * min(abs(leg.lookback.velocity), FASTEST_SLIP) * (leg.t - self.fitted_at + 0.5)
        return 2 * abs(error.imag) < abs(error.real) < reach and leg.t - self.fitted_at < PATIENCE

    def _doubt(self, leg: Leg, fix: Fix) -> None:
        """Follow the rejected fixes with a search, and go over to it if it holds up."""
        self.rejections += 1
        if self.search is None:
            self.search = Search.start(self.belief, leg, fix, self.noise)
        elif self.search.started == leg.t and self.rejections > 5:
            self._blame_drift()
        elif leg.t - self.search.started >= PATIENCE and not self.search.misses:
            self.relocated_at, self.aligned = leg.t, False
            if self.search.has_heading(self.belief):
                self._lock(self.search)

    def _blame_drift(self) -> None:
        """Fixes that do not even agree with each other are worse than was thought."""
        self.noise = self.noise._replace(drift_share=min(2 * self.noise.drift_share, 1e6))

    def _lose_heading(self, leg: Leg) -> None:
        self.aligned, self.relocated_at = False, leg.t
        self.traction = Traction()
        fix = leg.fix or Fix(leg.t, self.belief.pose.act(0), 0.0)
        self.search = Search.start(self.belief, leg, fix, self.noise)

    def _lock(self, search: Search) -> None:
        """Start the filter where the search began, and run it over the same legs."""
        prior, (first, *rest) = self.belief, search.legs
        assert first.fix is not None
        if search.contradicts_scale(prior) and self.settings.wheel_scale_sigma:
            prior = iekf.widened(prior, {at.SCALE: 1.0})
        rotation = fold([tick for leg in rest for tick in leg.ticks], prior.sensors).rotation
        start = first.fix.position
        self.t, self.parked, self.slipped_at = first.t, False, -math.inf
        self._restart(*hand_over(prior, search.alignment, start, rotation, self.noise.drift))
        for leg in (first._replace(ticks=()), *rest):
            self._propagate(*self._drive(leg))
            if leg.fix:
                self._correct(
                    leg, leg.fix, iekf.innovate(self.belief, leg.fix.position, leg.lookback)
                )
        self.used_at = self.fitted_at = self.t

    def _restart(self, belief: Belief, jacobian: Matrix) -> None:
        self.belief, self.aligned, self.search, self.miss = belief, True, None, None
        self.traction, self.rejections, self.proven_distance = Traction(), 0, 0.0
        self.noise = self.noise._replace(increment=None)

    def _propagate(self, step: Step, wander: Wander) -> None:
        self.belief = iekf.propagate(self.belief, step, wander)

    def _accept(self, belief: Belief, predicted: bool = False) -> None:
        if not self.settings.lever_arm_sigma:
            belief = iekf.pinned(belief, complex(*self.settings.lever_arm))
        self.belief = belief
