"""How wrong a receiver's fixes are while nothing is amiss.

The error has three parts: white noise, a *drift* that changes within a minute, and a *bias* that
lasts for minutes or hours. The first two are learned, as shares of the variance that the receiver
states. No residual shows the bias, so its size comes from what real receivers do.
"""

from __future__ import annotations

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from tfg_localization.localizer.sensors.noise_level import HEADROOM, NoiseLevel

# Measured on real receivers: the sigma that one states [m], that of its bias [m], and how long
# that bias lasts [s]. The rows are RTK, RTK that struggles, float, and no corrections.
BIASES = np.array(
    [
        (0.0, 0.0, 3000),
        (0.015, 0.025, 3000),
        (0.05, 0.12, 300),
        (0.2, 1.15, 300),
        (0.8, 1.4, 3000),
        (3.0, 1.8, 3000),
        (1000.0, 500.0, 3000),
    ]
)

# The white noise.
FINEST = 0.002  # no fix is better [m]
SMOOTHING = 0.5  # receivers smooth over about this long, so drift within it is no news [s]

# The drift. Most of the stated variance is drift, even if that is too slow to show.
DRIFT_TIME, SLOWEST_DRIFT = 40.0, 100.0  # its usual and its longest correlation time [s]
HIDDEN_SHARE = 0.8  # of the stated variance that the scatter leaves
LEAST_DRIFT = 0.24  # of the stated variance: smooth fixes are not far better than they state
MOST_DRIFT = 1.2  # of the bias's sigma. Beyond that a smooth disagreement is the odometry's
BLOCK = 4.0  # the fixes' motion over this long shows the drift, and not the white noise [s]
PERSISTENCE = 1.7  # real drift keeps its direction, so over longer times it gains this much more

# What a receiver states.
CHANGE, NEW_SOLUTION = 1.5, 9.0  # ratios of stated variances that count, and that restart learning
LONGEST_GAP = 3.0  # fixes further apart are not compared with each other [s]
# For one that states nothing.
UNSTATED = 1.0  # the sigma that its bias is judged by [m]
LEAST_UNSTATED_DRIFT = 0.25  # [m]
SMOOTHEST = 100.0  # no real receiver's drift is over so many times its scatter
RTK_SIGMA = 0.03  # it is RTK, if it has status 2 and scatters less than this [m]


class GaussMarkov(NamedTuple):
    variance: float  # per axis
    time: float  # of its correlation [s]

    @property
    def rate(self) -> float:
        """The variance that it gains in a second."""
        return 2 * self.variance / self.time


class NoiseModel(NamedTuple):
    white: float  # the variance per axis
    drift: GaussMarkov
    bias: GaussMarkov
    accuracy: float  # the sigma that the fixes state or show, but for their bias [m]


class ReceiverNoise(NamedTuple):
    stated: float  # the variance
    is_stated: bool = False  # otherwise that is a wide guess
    # Until they are known, either may be most of the error.
    white_share: NoiseLevel = NoiseLevel(0.75, memory=25, window=11, least=1e-9)
    drift_share: NoiseLevel = NoiseLevel(0.75, memory=12, window=4, least=1e-9)
    last_step: complex | None = None  # see `after`
    last_block: complex | None = None
    block: complex = 0j
    block_time: float = 0.0

    @property
    def scatter(self) -> float:
        """The variance from one fix to the next."""
        return self.white_share.value * self.stated

    def model(self, rounding: float = 0.0) -> NoiseModel:
        """`rounding` is the part of the stated variance that coarse coordinates have added."""
        stated, scatter, shown = self.stated, self.scatter, self.drift_share.value * self.stated
        if self.is_stated:
            # Fixes that scatter far more than they state are not to be taken at their word.
            admitted = stated if scatter < NEW_SOLUTION * stated else 4 * scatter
            bias = _bias(math.sqrt(max(admitted - rounding, 0.0)))
            most = MOST_DRIFT**2 * max(bias.variance, admitted)
            shown = min(max(shown, LEAST_DRIFT * stated), most)
        else:
            bias = _bias(UNSTATED)
            shown = max(min(shown, SMOOTHEST**2 * scatter), LEAST_UNSTATED_DRIFT**2)
        hidden = min(HIDDEN_SHARE * (stated - scatter), shown * SLOWEST_DRIFT / DRIFT_TIME)
        variance = max(shown, hidden)
        drift = GaussMarkov(variance, DRIFT_TIME * variance / shown)
        white = scatter + SMOOTHING * drift.rate + FINEST**2
        return NoiseModel(white, drift, bias, math.sqrt(max(variance, stated * self.is_stated)))

    def is_like(self, variance: float) -> bool:
        """Whether a stated variance is of the same kind of solution."""
        return 1 / NEW_SOLUTION < variance / self.stated < NEW_SOLUTION

    def stating(self, variance: float, is_stated: bool, status: int) -> ReceiverNoise:
        """Take in what a fix says of itself."""
        has_corrections = not is_stated and status == 2
        if has_corrections and (self.stated == RTK_SIGMA**2 or self.scatter < RTK_SIGMA**2):
            variance, is_stated = RTK_SIGMA**2, True
        if not self.is_like(variance) or is_stated != self.is_stated:
            return ReceiverNoise(variance, is_stated)
        if 1 / CHANGE < variance / self.stated < CHANGE:
            return self
        return self._replace(stated=variance, last_step=None)

    def after(
        self, step: complex, duration: float, own_share: float, parked: bool, has_jumped: bool
    ) -> ReceiverNoise:
        """Learn from a step: how much further the fix has moved than the odometry.

        A wrong speed or heading adds the same to each step, so only differences of steps count,
        as in the Allan variance. Those of single steps show the white noise, and those of sums
        over a block show the drift. `own_share` is the receiver's in the noise of a step.
        """
        if not 0 < duration < LONGEST_GAP:
            return self._replace(last_step=None, last_block=None, block=0j, block_time=0.0)
        white, drift = self.white_share, self.drift_share
        if self.last_step is not None:  # a second difference has 6 variances on each of two axes
            sample = own_share * abs(step - self.last_step) ** 2 / 12
            white = _counted(white, sample / self.stated, parked)
        block, time, last_block = self.block + step, self.block_time + duration, self.last_block
        if has_jumped:  # which is no drift, though many jumps in a row are scatter
            block, time, last_block = 0j, 0.0, None
        elif time >= BLOCK:
            if last_block is not None:
                gained = max(abs(block - last_block) ** 2 / 2 - 3 * self.scatter, self.scatter)
                rate = PERSISTENCE * gained / (2 * time)
                drift = _counted(drift, rate * DRIFT_TIME / 2 / self.stated, parked)
            block, time, last_block = 0j, 0.0, block
        return ReceiverNoise(
            self.stated, self.is_stated, white, drift, step, last_block, block, time
        )


@lru_cache(8)
def _bias(sigma: float) -> GaussMarkov:
    stated, sizes, times = BIASES.T
    size, time = np.interp(sigma, stated, sizes), np.interp(sigma, stated, times)
    return GaussMarkov(float(size) ** 2, float(time))


def _counted(level: NoiseLevel, sample: float, parked: bool) -> NoiseLevel:
    """At rest receivers smooth more than they can later, so only a worse sample counts."""
    return level if parked and sample < HEADROOM * level.value else level.after(sample)
