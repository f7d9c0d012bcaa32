"""The two-frame group of the paper's third problem, in complex numbers.

In the plane, scale and rotation together are one number g = s·e^{iθ}, which acts by multiplying.
Each part may be an array, which holds many elements of the group side by side.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

Numbers = Any  # one real or complex number, or an array of them


def mean_exp(gamma: Numbers) -> Numbers:
    """V(γ) = (e^γ − 1) / γ, the mean of e^{tγ} for t from 0 to 1."""
    gamma = gamma + 1e-100  # which changes only γ = 0, where the limit is 1
    return np.expm1(gamma) / gamma


class TwoFrame(NamedTuple):
    """The paper's χ' = ((R, s), x, X')."""

    g: Numbers = 1  # wheel scale and heading
    x: Numbers = 0  # position in the fixed frame
    arm: Numbers = 0  # X' = X / s, the lever arm in the units of the wheels

    def __matmul__(self, other: TwoFrame) -> TwoFrame:
        g, x, arm = self
        return TwoFrame(g * other.g, x + g * other.x, other.arm + arm / other.g)

    def inverse(self) -> TwoFrame:
        return TwoFrame(1 / self.g, -self.x / self.g, -self.g * self.arm)

    def act(self, y: Numbers) -> Numbers:
        """The action on outputs. The antenna's position is `act(0)`."""
        return self.x + self.g * (self.arm + y)

    @staticmethod
    def exp(gamma: Numbers, xi_x: Numbers, xi_arm: Numbers) -> TwoFrame:
        g, mean = np.exp(gamma), mean_exp(gamma)
        return TwoFrame(g, mean * xi_x, mean / g * xi_arm)  # V(−γ) = V(γ) / e^γ

    def log(self) -> tuple[Numbers, Numbers, Numbers]:
        gamma = np.log(self.g + 0j)
        return gamma, self.x / mean_exp(gamma), self.arm / mean_exp(-gamma)

    @property
    def scale(self) -> Numbers:
        return abs(self.g)

    @property
    def heading(self) -> Numbers:
        return np.arctan2(self.g.imag, self.g.real)

    @property
    def lever_arm(self) -> Numbers:
        """X, in metres."""
        return self.arm * abs(self.g)


def wrapped(angle: Numbers) -> Numbers:
    """The same direction, from −π to π."""
    return (angle + np.pi) % (2 * np.pi) - np.pi
