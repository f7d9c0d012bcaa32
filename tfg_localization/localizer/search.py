"""Looking for the pose from nothing: at the start, and whenever the fixes are being rejected."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

from tfg_localization.estimation import belief as at
from tfg_localization.estimation.alignment import Alignment
from tfg_localization.estimation.belief import Belief
from tfg_localization.estimation.filter import Lookback, Wander
from tfg_localization.estimation.preintegration import Step, Tick
from tfg_localization.localizer.noise import Noise
from tfg_localization.localizer.screening import GATE

LOCK_SPREAD = 0.3  # σ(g)/|g| at which the heading is good enough to linearise about
SURE_SPREAD = 0.12  # and at which the scale is believed even against its prior,
SURE_AFTER = 8.0  # once the search has held up for this long [s]
MOST_MISSES = 3
LONGEST, MOST_LEGS = 30.0, 300  # of the data kept for the filter to run over again [s]


class Fix(NamedTuple):
    t: float
    position: complex
    variance: float  # as reported, per axis


class Leg(NamedTuple):
    """The odometry from one epoch of the filter to the next, and the fix there if there is one."""

    t: float
    ticks: Sequence[Tick]
    fix: Fix | None = None
    lookback: Lookback = Lookback()


class Search(NamedTuple):
    alignment: Alignment
    legs: tuple[Leg, ...]
    started: float
    misses: int = 0  # fixes in a row that did not fit

    @staticmethod
    def start(prior: Belief, leg: Leg, fix: Fix, noise: Noise) -> Search:
        alignment = Alignment.start(prior, fix.position, noise.white, noise.drift)
        return Search(alignment, (leg,), leg.t)

    @staticmethod
    def resume(belief: Belief, t: float, noise: Noise) -> Search:
        """Begin with no fix, from what dead reckoning still knows of the position."""
        spread = belief.plain_covariance()[[at.X, at.Y], [at.X, at.Y]].max()
        return Search(Alignment.start(belief, belief.pose.act(0), spread, noise.drift), (), t)

    def after(self, leg: Leg, step: Step, wander: Wander, noise: Noise, prior: Belief) -> Search:
        """Follow one more leg. Fixes that keep missing start the search afresh."""
        bias_variance = prior.covariance[at.GYRO_BIAS, at.GYRO_BIAS]
        alignment = self.alignment._replace(bias_variance=bias_variance).propagate(step, wander)
        misses = self.misses
        if fix := leg.fix:
            # The linear filter knows no latency, so a change of velocity adds to the fix's error.
            white = noise.white + (0.02 * abs(leg.lookback.velocity)) ** 2
            if alignment.nis(fix.position, white) < GATE:
                alignment, misses = alignment.update(fix.position, white), 0
            elif (misses := misses + 1) < MOST_MISSES:
                leg = leg._replace(fix=None)
            else:
                return Search.start(prior, leg, fix, noise)
        legs = (*self.legs[-MOST_LEGS:], leg)
        while legs and (legs[0].fix is None or legs[0].t < leg.t - LONGEST):
            legs = legs[1:]
        return Search(alignment, legs, self.started, misses)

    def has_heading(self, prior: Belief) -> bool:
        spread = self.alignment.spread
        if spread > LOCK_SPREAD or self.misses or len(self.legs) < 3:
            return False
        sure = spread < SURE_SPREAD and self.legs[-1].t - self.started > SURE_AFTER
        return sure or not self.contradicts_scale(prior)

    def contradicts_scale(self, prior: Belief) -> bool:
        surprise = math.log(abs(self.alignment.g) / prior.pose.scale)
        allowed = prior.covariance[at.SCALE, at.SCALE] + self.alignment.spread**2 / 2
        return bool(surprise**2 > 9 * allowed)
