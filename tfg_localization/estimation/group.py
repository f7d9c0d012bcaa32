"""The two-frame group of the paper's third problem, in complex numbers.

In the plane, scale and rotation together are one number g = s·e^{iθ}, which acts by multiplying.
"""

from __future__ import annotations

import cmath
from typing import NamedTuple


def mean_exp(gamma: complex) -> complex:
    """V(γ) = (e^γ − 1) / γ, the mean of e^{tγ} for t from 0 to 1."""
    if abs(gamma) < 1e-3:  # the quotient loses its digits here, and the series is exact
        return 1 + gamma * (1 / 2 + gamma * (1 / 6 + gamma * (1 / 24 + gamma / 120)))
    return (cmath.exp(gamma) - 1) / gamma


class TwoFrame(NamedTuple):
    """The paper's χ' = ((R, s), x, X')."""

    g: complex = 1  # wheel scale and heading
    x: complex = 0  # position in the fixed frame
    arm: complex = 0  # X' = X / s, the lever arm in the units of the wheels

    def __matmul__(self, other: TwoFrame) -> TwoFrame:
        g, x, arm = self
        return TwoFrame(g * other.g, x + g * other.x, other.arm + arm / other.g)

    def inverse(self) -> TwoFrame:
        return TwoFrame(1 / self.g, -self.x / self.g, -self.g * self.arm)

    def act(self, y: complex) -> complex:
        """The action on outputs. The antenna's position is `act(0)`."""
        return self.x + self.g * (self.arm + y)

    @staticmethod
    def exp(gamma: complex, xi_x: complex, xi_arm: complex) -> TwoFrame:
        g, mean = cmath.exp(gamma), mean_exp(gamma)
        return TwoFrame(g, mean * xi_x, mean / g * xi_arm)  # V(−γ) = V(γ) / e^γ

    def log(self) -> tuple[complex, complex, complex]:
        gamma = cmath.log(self.g)
        return gamma, self.x / mean_exp(gamma), self.arm / mean_exp(-gamma)

    @property
    def scale(self) -> float:
        return abs(self.g)

    @property
    def heading(self) -> float:
        return cmath.phase(self.g)

    @property
    def lever_arm(self) -> complex:
        """X, in metres."""
        return self.arm * abs(self.g)
