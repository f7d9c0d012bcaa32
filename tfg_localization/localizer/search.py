"""Looking for the pose from nothing: at the start, and whenever the fixes are being rejected."""

from __future__ import annotations

import math
from typing import NamedTuple

from tfg_localization.estimation import belief as at
from tfg_localization.estimation.alignment import Alignment
from tfg_localization.estimation.belief import Belief
from tfg_localization.estimation.filter import Wander
from tfg_localization.estimation.preintegration import Step
from tfg_localization.localizer.legs import Fix, Leg
from tfg_localization.localizer.noise import Noise
from tfg_localization.localizer.screening import GATE

LOCK_SPREAD = 0.4  # σ(g)/|g| at which the heading is good enough to linearise about
SLOW_LOCK_SPREAD = 0.5  # or this, for a robot too slow for its receiver to ever get there
SURE_SPREAD = 0.12  # and at which the scale is believed even against its prior,
SURE_AFTER = 8.0  # once the search has held up for this long [s]
LEAST_BIAS_SIGMA = 0.02  # a wrong bias may be the very reason for the search [rad/s]
LATENCY_ERROR = 0.02  # the linear filter has no latency, so speed adds to a fix's error [s]
MOST_MISSES, LONGEST_MISS = 3, 1.5  # a burst of outliers is sat out, up to this many and long
LONGEST, MOST_LEGS = 30.0, 330  # of the data kept for the filter to run over again [s]


class Search(NamedTuple):
    alignment: Alignment
    legs: tuple[Leg, ...]
    started: float
    fitted_at: float
    misses: int = 0  # fixes in a row that did not fit
    residual: complex = 0  # of the last fix, and its variance per axis
    variance: float = 0.0

    @staticmethod
    def start(prior: Belief, leg: Leg, fix: Fix, noise: Noise) -> Search:
        alignment = Alignment.start(prior, fix.position, noise.white, noise.drift)
        return Search(alignment, (leg,), leg.t, leg.t)

    @staticmethod
    def resume(belief: Belief, t: float, noise: Noise) -> Search:
        """Begin with no fix, from what dead reckoning still knows of the position."""
        spread = belief.plain_covariance()[[at.X, at.Y], [at.X, at.Y]].max()
        return Search(Alignment.start(belief, belief.pose.act(0), spread, noise.drift), (), t, t)

    def after(self, leg: Leg, step: Step, wander: Wander, noise: Noise, prior: Belief) -> Search:
        """Follow one more leg. Fixes that keep missing start the search afresh."""
        bias_variance = max(prior.covariance[at.GYRO_BIAS, at.GYRO_BIAS], LEAST_BIAS_SIGMA**2)
        alignment = self.alignment._replace(bias_variance=bias_variance).propagate(step, wander)
        _, legs, started, fitted_at, misses, residual, variance = self
        if fix := leg.fix:
            white = noise.white + abs(LATENCY_ERROR * leg.lookback.velocity) ** 2
            residual, variance = alignment.innovation(fix.position, white)
            if abs(residual) ** 2 < GATE * variance:
                alignment, fitted_at, misses = alignment.update(fix.position, white), leg.t, 0
            else:
                misses += 1
                patience = min(LONGEST_MISS, fitted_at - started)
                if misses >= MOST_MISSES and leg.t - fitted_at > patience:
                    return Search.start(prior, leg, fix, noise)
                leg = leg._replace(fix=None)
        # The prior has already learned from any standstill in these legs.
        legs = (*legs[-MOST_LEGS:], leg._replace(block=()))
        while legs and (legs[0].fix is None or legs[0].t < leg.t - LONGEST):
            legs = legs[1:]
        return Search(alignment, legs, started, fitted_at, misses, residual, variance)

    def has_heading(self, prior: Belief) -> bool:
        spread, age = self.alignment.spread, self.fitted_at - self.started
        if spread > SLOW_LOCK_SPREAD or self.misses or len(self.legs) < 3:
            return False
        if spread > LOCK_SPREAD:
            moving = sum(abs(leg.lookback.velocity) > 0.05 for leg in self.legs) / len(self.legs)
            if age < LONGEST or moving < 0.8:
                return False
        return (spread < SURE_SPREAD and age > SURE_AFTER) or not self.contradicts_scale(prior)

    def contradicts_scale(self, prior: Belief) -> bool:
        surprise = math.log(abs(self.alignment.g) / prior.pose.scale)
        allowed = prior.covariance[at.SCALE, at.SCALE] + self.alignment.spread**2 / 2
        return bool(surprise**2 > 9 * allowed)
