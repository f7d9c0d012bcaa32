"""Noticing that a calibrated value has begun to move, as a tyre leaks, or was wrong all along.

A filter's corrections are white when its model is right, so corrections that keep one sign
mean that the value moves faster than was assumed.
"""

from __future__ import annotations

import math
from typing import NamedTuple

MEMORY = 0.95  # per block
SIGMAS = 3.5
CLIP = 3.0  # one bad fix is no trend
LEAST_LEARNED = 1e-4  # a block that took less than this share off the variance says nothing


class Stability(NamedTuple):
    value: float
    variance: float
    trend: float = 0.0  # of the recent corrections; standard normal if the model is right

    def after(self, value: float, variance: float, walk: float) -> tuple[Stability, float]:
        """Take in a block, in which the variance gained `walk`; also return the variance to add."""
        learned = self.variance + walk - variance
        if learned <= LEAST_LEARNED * abs(variance) + 1e-18:
            return Stability(value, variance, self.trend), 0.0
        correction = min(max((value - self.value) / math.sqrt(learned), -CLIP), CLIP)
        trend = MEMORY * self.trend + math.sqrt(1 - MEMORY**2) * correction
        if abs(trend) < SIGMAS:
            return Stability(value, variance, trend), 0.0
        # The variance doubles, and again for as long as large corrections keep that sign.
        return Stability(value, 2 * variance, math.copysign(0.9 * SIGMAS, trend)), variance
