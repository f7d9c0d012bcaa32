"""Finding the pose, following it, doubting it and finding it again, one leg at a time."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from tfg_localization.estimation import belief as at
from tfg_localization.estimation import filter as iekf
from tfg_localization.estimation.alignment import Alignment, hand_over, placed
from tfg_localization.estimation.belief import Belief, Matrix
from tfg_localization.estimation.preintegration import fold
from tfg_localization.localizer.follower import LONGEST_GAP, Follower
from tfg_localization.localizer.legs import Fix, Leg
from tfg_localization.localizer.noise import DRIFT_TIME, Block
from tfg_localization.localizer.screened_filter import Epoch
from tfg_localization.localizer.screening import GATE, Judgement, Verdict
from tfg_localization.localizer.search import SLOW_LOCK_SPREAD, Search
from tfg_localization.localizer.settings import Settings
from tfg_localization.localizer.traction import GRIP

PATIENCE = 7.5  # rejected fixes that agree with each other for this long are believed [s]
LONGEST_DOUBT = 20.0  # and after this long, even if they disagree with the wheels [s]
NEAR_MISS = 4 * GATE
SLOW = 2.0  # [m/s]
FLIPPED = 2.7  # a heading this far off comes from an unsigned speed, not from a bias [rad]
LOST_HEADING = 2.0  # a variance at which dead reckoning has nothing left to say [rad²]
LONGEST_TRIAL, MOST_TRIAL_LEGS = 60.0, 660  # [s]
RETRIAL = 2.0  # the change of the drift's variance that is worth running the trial again


class Trial(NamedTuple):
    """The first minute after alignment.

    Most of the calibration is learned here, before the receiver's noise is known. So the legs
    are kept, and run over again if that noise turns out to be quite different.
    """

    prior: Belief
    epoch: Epoch | None
    alignment: Alignment
    rotation: complex  # from the first leg's end to the alignment
    legs: tuple[Leg, ...]
    drift_share: float = 0.0  # that they were last run with


class Tracker(Follower):
    def __init__(self, settings: Settings, belief: Belief, t: float) -> None:
        super().__init__(settings, belief, t)
        self.search: Search | None = None  # runs while unaligned, and while fixes are rejected
        self.trial: Trial | None = None
        self.rejections = 0  # in a row
        self.used_at = self.rejected_at = self.near_miss_at = self.lost_at = -math.inf

    def copy(self) -> Tracker:
        twin = object.__new__(Tracker)
        twin.__dict__ = self.__dict__.copy()
        return twin

    def follow(self, leg: Leg) -> Judgement | None:
        """Drive a leg, and judge its fix."""
        judgement = None
        if leg.fix and self.is_frozen(leg, leg.fix):
            leg, judgement, self.miss = leg._replace(fix=None), Judgement(Verdict.FROZEN), None
        step, wander = self.drive(leg)
        if self.search:
            self.search = self.search.after(leg, step, wander, self.noise, self.belief)
        if self.trial:
            self._extend(self.trial, leg)
        if leg.fix:
            judgement = self._track(leg, leg.fix) if self.aligned else self._align(leg, leg.fix)
            self.pass_fix(leg.fix)
        elif leg.block:
            self.end_block(leg.block)
            if self.aligned and self.belief.covariance[at.HEADING, at.HEADING] > LOST_HEADING:
                self._lose(Search.resume(self.belief, leg.t, self.noise))
        return judgement

    def place(self, position: complex, heading: float, variances: tuple[float, float]) -> None:
        """Take a pose, with the variances of its position and heading, on the user's word."""
        self._restart(*placed(self.belief, position, heading, (*variances, self.noise.drift)))

    def unplace(self, belief: Belief) -> None:
        """Take the calibration of a belief, and no pose."""
        self.predict(*placed(belief, 0j, 0.0, (0.0, 0.0, self.noise.drift)))

    def _align(self, leg: Leg, fix: Fix) -> Judgement:
        self.search = search = self.search or Search.start(self.belief, leg, fix, self.noise)
        if self.fix and self.adapts and (dt := fix.t - self.fix.t) < LONGEST_GAP:
            travel = search.alignment.g * self.driven / self.belief.pose.scale
            self.noise = self.noise.after_increment(fix.position - self.fix.position - travel)
            if search.started == leg.t:
                self.noise = self.noise.worse()
            elif not search.misses:
                self.learn_drift(Block(dt, search.residual, search.variance * (1 + 1j)))
        self.used_at = leg.t
        if search.has_heading(self.belief):
            self._lock(search)
        nis = abs(search.residual) ** 2 / search.variance if search.variance else 0.0
        return Judgement(Verdict.REJECTED if search.misses else Verdict.USED, search.residual, nis)

    def _track(self, leg: Leg, fix: Fix) -> Judgement:
        judgement = self.take(leg, fix, in_doubt=self.rejections > 1)
        if self.traction.shows_lost(self.proven_distance):
            self._lose(Search.start(self.belief, leg, fix, self.noise))
        elif judgement.verdict is Verdict.REJECTED:
            self._doubt(leg, fix, judgement.nis)
        else:
            self.used_at, self.rejections, self.search = leg.t, 0, None
            trial = self.trial
            if trial and not 1 / RETRIAL <= self.noise.drift_share / trial.drift_share <= RETRIAL:
                self._run(trial)
        return judgement

    def _doubt(self, leg: Leg, fix: Fix, nis: float) -> None:
        """Follow the rejected fixes with a search, and go over to it if it holds up."""
        if not self.rejections and nis < NEAR_MISS:
            # Outliers leap over the gate. Fixes that keep creeping over it have a larger drift.
            if leg.t - self.near_miss_at < DRIFT_TIME:
                self.revise(self.noise.worse().worse())
            self.near_miss_at = leg.t
        self.rejections, self.rejected_at = self.rejections + 1, leg.t
        search = self.search
        if search is None:
            self.search = Search.start(self.belief, leg, fix, self.noise)
        elif search.started == leg.t and leg.t - self.used_at > PATIENCE / 2:
            self.noise = self.noise.worse()  # they do not even agree with each other
        elif leg.t - search.started >= PATIENCE and not search.misses:
            if search.has_heading(self.belief):
                self._lose(search)
                self._lock(search)
            elif search.alignment.spread > SLOW_LOCK_SPREAD and abs(leg.lookback.velocity) < SLOW:
                self._lose(search)  # too little motion to test them against
            elif leg.t - self.used_at > LONGEST_DOUBT:
                self._lose(search)

    def _lose(self, search: Search) -> None:
        self.aligned, self.lost_at, self.search = False, self.t, search
        self.traction = GRIP

    def _lock(self, search: Search) -> None:
        """Start the filter where the search began, and run it over the same legs."""
        old, on_trial = self.belief, self.trial
        if search.contradicts_scale(old) and self.settings.wheel_scale_sigma:
            self.predict(iekf.widened(old, {at.SCALE: 1.0}))
        ticks = [tick for leg in search.legs[1:] for tick in leg.ticks]
        rotation = fold(ticks, old.sensors).rotation
        trial = Trial(self.belief, self.epoch, search.alignment, rotation, search.legs)
        self._run(trial)
        if self.lost_at > -math.inf and self.adapts and (doubt := self._bias_doubt(old)) > 0:
            # What was learned on trial, with that bias, is as open as it was before.
            before = on_trial.prior.covariance.diagonal() if on_trial else np.zeros(at.SIZE)
            doubts = {index: before[index] for index in at.CALIBRATION} | {at.GYRO_BIAS: doubt}
            self._run(trial._replace(prior=iekf.widened(trial.prior, doubts)))
        self.proven_distance = 0.0

    def _run(self, trial: Trial) -> None:
        first, *rest = trial.legs
        assert first.fix is not None
        block_start, self.t, self.epoch = self.block_start, first.t, trial.epoch
        self.parked, self.doubted_at = False, -math.inf
        self.noise = self.noise._replace(hint=first.fix.variance)
        start, drift = first.fix.position, self.noise.drift
        self._restart(*hand_over(trial.prior, trial.alignment, start, trial.rotation, drift))
        for leg in (first._replace(ticks=()), *rest):
            self.drive(leg)
            if leg.fix:
                self.correct(
                    leg, leg.fix, iekf.innovate(self.belief, leg.fix.position, leg.lookback)
                )
            elif leg.block:
                self.end_block(leg.block)
        self.block_start, self.used_at, self.fitted_at = block_start, self.t, self.t
        if self.adapts:
            self.trial = trial._replace(drift_share=self.noise.drift_share)

    def _extend(self, trial: Trial, leg: Leg) -> None:
        over = leg.t - trial.legs[0].t > LONGEST_TRIAL or len(trial.legs) > MOST_TRIAL_LEGS
        self.trial = (
            None if over or self.traction.slipping else trial._replace(legs=(*trial.legs, leg))
        )

    def _bias_doubt(self, old: Belief) -> float:
        """A heading that went wrong may have done so through a bias that was too sure."""
        turn = (old.pose.inverse() @ self.belief.pose).heading
        if abs(turn) > FLIPPED:
            return 0.0
        allowed = 9 * (old.covariance + self.belief.covariance)[at.HEADING, at.HEADING]
        return float(min((turn**2 - allowed) / PATIENCE**2, self.settings.gyro_bias_sigma**2))

    def _restart(self, belief: Belief, jacobian: Matrix) -> None:
        self.aligned, self.search, self.trial, self.miss = True, None, None, None
        self.used_at = self.fitted_at = self.t
        self.traction, self.rejections, self.stabilities = GRIP, 0, {}
        self.reveals_arm = False
        self.predict(belief, jacobian)
