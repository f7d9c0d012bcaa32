"""Noticing that a calibrated value has begun to move, as a tyre leaks or a gyro warms up.

A filter's corrections are white when its model is right, so corrections that keep one sign
mean that the value moves faster than was assumed.
"""

from __future__ import annotations

from typing import NamedTuple

MEMORY = 0.98  # per block
SIGMAS = 3.0
WIDEST_OPENING = 1.0  # the share by which the variance may then grow, per block


class Stability(NamedTuple):
    value: float
    variance: float
    moved: float = 0.0  # the recent corrections, summed
    expected: float = 0.0  # the variance of that sum

    def after(self, value: float, variance: float, walk: float) -> tuple[Stability, float]:
        """Take in a block, in which the variance gained `walk`; also return the variance to add."""
        moved = MEMORY * self.moved + value - self.value
        learned = max(self.variance + walk - variance, 0.0)
        expected = MEMORY**2 * self.expected + learned
        learning = learned > walk * 1e-3  # an outage is no reason to keep opening
        excess = moved**2 / (SIGMAS**2 * expected) - 1 if learning and expected else 0.0
        opening = variance * min(max(excess, 0.0), WIDEST_OPENING)
        return Stability(value, variance + opening, moved, expected), opening
