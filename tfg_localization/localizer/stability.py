"""Noticing that a calibrated value has begun to move, as a tyre leaks or a gyro warms up.

A filter's corrections are white when its model is right, so corrections that keep one sign
mean that the value moves faster than was assumed.
"""

from __future__ import annotations

from typing import NamedTuple

MEMORY = 0.98  # per block
SIGMAS = 3.0
OPENING = 0.25  # the share by which the variance then grows, per block


class Stability(NamedTuple):
    value: float
    variance: float
    moved: float = 0.0  # the recent corrections, summed
    expected: float = 0.0  # the variance of that sum

    def after(self, value: float, variance: float, walk: float) -> tuple[Stability, float]:
        """Take in a block, in which the variance gained `walk`; also return the variance to add."""
        moved = MEMORY * self.moved + value - self.value
        expected = MEMORY**2 * self.expected + max(self.variance + walk - variance, 0.0)
        learning = variance < self.variance + walk * 0.99  # an outage is no reason to keep opening
        opening = OPENING * variance if learning and moved**2 > SIGMAS**2 * expected else 0.0
        return Stability(value, variance + opening, moved, expected), opening
