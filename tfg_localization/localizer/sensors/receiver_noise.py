"""How wrong a receiver's fixes are while nothing is amiss.

The error has three parts: white noise, a *drift* that changes within seconds, and a *bias* that
lasts for minutes or hours. The first two are learned, as shares of the variance that the receiver
states. No residual shows the bias, so its size comes from what real receivers do.
"""

from __future__ import annotations

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from tfg_localization.localizer.sensors.noise_level import HEADROOM, NoiseLevel

DRIFT_TIME = 20.0  # how long multipath takes to change [s]
SLOWEST_DRIFT = 100.0
HIDDEN_SHARE = 0.8
PERSISTENCE = 1.7
BLOCK = 4.0  # the fixes' motion over this long shows the drift, and not the white noise [s]
SMOOTHING = 0.5  # receivers smooth over about this long, so drift within it is no news [s]
LONGEST_GAP = 3.0  # fixes further apart are not compared with each other [s]
RTK_SIGMA = 0.03  # of fixes with status 2 that state no accuracy, and scatter less than this [m]
SMOOTHEST = 6000.0
FINEST = 0.002  # no fix is better [m]
CHANGE, NEW_SOLUTION = 1.5, 9.0  # ratios of stated variances that count, and that restart learning
LEAST_DRIFT = 0.12  # of the stated variance: smooth fixes are not far better than they state
MOST_DRIFT = 1.5  # of the bias's sigma. Beyond that a smooth disagreement is the odometry's
UNSTATED = 1.0  # the sigma of a receiver that states none, unless its drift shows a larger one [m]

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


class GaussMarkov(NamedTuple):
    variance: float  # per axis
    time: float  # of its correlation [s]

    @property
    def rate(self) -> float:
        """The variance that it gains in a second."""
        return 2 * self.variance / self.time


@lru_cache(8)
def bias_of(sigma: float) -> GaussMarkov:
    stated, sizes, times = BIASES.T
    size, time = np.interp(sigma, stated, sizes), np.interp(sigma, stated, times)
    return GaussMarkov(float(size) ** 2, float(time))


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

    @property
    def white(self) -> float:
        return self.scatter + SMOOTHING * self.drift.rate + FINEST**2

    @property
    def drift(self) -> GaussMarkov:
        """Most of the stated variance is drift, even if it is too slow to show."""
        shown, accuracy = self.drift_share.value * self.stated, self._admitted
        if self.is_stated:
            most = MOST_DRIFT**2 * max(bias_of(math.sqrt(accuracy)).variance, accuracy)
            shown = min(max(shown, LEAST_DRIFT * self.stated), most)
        else:
            shown = max(min(shown, SMOOTHEST * self.scatter), LEAST_DRIFT * accuracy / 4)
        hidden = min(
            HIDDEN_SHARE * (self.stated - self.scatter), shown * SLOWEST_DRIFT / DRIFT_TIME
        )
        variance = max(shown, hidden)
        return GaussMarkov(variance, DRIFT_TIME * variance / shown)

    @property
    def bias(self) -> GaussMarkov:
        return bias_of(math.sqrt(self._admitted))

    @property
    def accuracy(self) -> float:
        """The sigma that the fixes state or show, but for their bias."""
        return math.sqrt(max(self.drift.variance, self.stated * self.is_stated))

    @property
    def _admitted(self) -> float:
        """The variance that the fixes themselves admit to, by their word or their scatter."""
        if not self.is_stated:
            return UNSTATED**2
        return self.stated if self.scatter < NEW_SOLUTION * self.stated else 4 * self.scatter

    def is_like(self, variance: float) -> bool:
        """Whether a stated variance is of the same kind of solution."""
        return 1 / NEW_SOLUTION < variance / self.stated < NEW_SOLUTION

    def stating(self, variance: float, is_stated: bool, status: int) -> ReceiverNoise:
        """Take in what a fix says of itself."""
        has_corrections = not is_stated and status == 2
        if has_corrections and (self.stated == RTK_SIGMA**2 or self.scatter < RTK_SIGMA**2):
            variance, is_stated = RTK_SIGMA**2, True
        ratio = max(variance / self.stated, self.stated / variance)
        if not self.is_like(variance) or is_stated != self.is_stated:
            return ReceiverNoise(variance, is_stated)
        return self._replace(stated=variance, last_step=None) if ratio > CHANGE else self

    def after(
        self, step: complex, duration: float, parked: bool, has_jumped: bool
    ) -> ReceiverNoise:
        """Learn from a step: how much further the fix has moved than the odometry.

        A wrong speed or heading adds the same to each step, so only differences of steps count,
        as in the Allan variance. Those of single steps show the white noise, and those of sums
        over a block show the drift.
        """
        if not 0 < duration < LONGEST_GAP:
            return self._replace(last_step=None, last_block=None, block=0j, block_time=0.0)
        white, drift = self.white_share, self.drift_share
        if self.last_step is not None:
            sample = abs(step - self.last_step) ** 2 / 12 / self.stated
            white = _counted(white, sample, parked)
        block, block_time, last_block = (
            self.block + step,
            self.block_time + duration,
            self.last_block,
        )
        if has_jumped:  # which is no drift, though many jumps in a row are scatter
            block, block_time, last_block = 0j, 0.0, None
        elif block_time >= BLOCK:
            if last_block is not None:
                beyond_white = max(
                    abs(block - last_block) ** 2 / 2 - 3 * self.scatter, self.scatter
                )
                rate = PERSISTENCE * beyond_white / (2 * block_time)
                drift = _counted(drift, rate * DRIFT_TIME / 2 / self.stated, parked)
            block, block_time, last_block = 0j, 0.0, block
        return ReceiverNoise(*self[:2], white, drift, step, last_block, block, block_time)


def _counted(level: NoiseLevel, sample: float, parked: bool) -> NoiseLevel:
    """At rest receivers smooth more than they can later, so only a worse sample counts."""
    return level if parked and sample < HEADROOM * level.value else level.after(sample)
