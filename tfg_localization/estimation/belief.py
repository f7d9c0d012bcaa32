"""An estimate with its covariance, that covariance in plain units, and ways to start afresh."""

from __future__ import annotations

from cmath import rect
from collections.abc import Mapping, Sequence
from operator import add, sub
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tfg_localization.estimation import state as at
from tfg_localization.estimation.group import TwoFrame, mean_exp

Matrix = NDArray[np.float64]

IDENTITY: Matrix = np.eye(at.SIZE)
NOMINAL = tuple(quantity.value for quantity in at.QUANTITIES)
ANY_HEADING = np.pi**2 / 3  # the variance of a heading that could be anything
POSITION, ARM = slice(at.X, at.Y + 1), slice(at.ARM_X, at.ARM_Y + 1)


class Belief(NamedTuple):
    """An estimate and the covariance of its error. Never changed in place."""

    pose: TwoFrame
    values: Sequence[float]  # of all that lies outside the group, by index
    covariance: Matrix

    @staticmethod
    def from_plain(pose: TwoFrame, covariance: Matrix, values: Sequence[float] = NOMINAL) -> Belief:
        """Build a belief from a covariance in plain units (see `plain_jacobian`)."""
        inverse = np.linalg.inv(plain_jacobian(pose))
        return Belief(pose, values, inverse @ covariance @ inverse.T)

    def plain_covariance(self) -> Matrix:
        jacobian = plain_jacobian(self.pose)
        return jacobian @ self.covariance @ jacobian.T

    @property
    def lacks_position(self) -> bool:
        return self.covariance.item(at.X, at.X) > 1e8

    @property
    def lacks_heading(self) -> bool:
        """Whether it is nothing to linearise about."""
        return self.covariance.item(at.HEADING, at.HEADING) > 2.0

    def vector(self, index: int) -> complex:
        return complex(self.values[index], self.values[index + 1])

    def variance(self, index: int) -> float:
        return self.covariance.item(index, index)

    def moved(self, error: Sequence[float], covariance: Matrix) -> Belief:
        """The state that lies at `error` from this one: state • exp(error)."""
        scale, heading, x, y, arm_x, arm_y = error[:6]
        gamma, pose, old = complex(scale, heading), self.pose, self.values
        values = [0.0] * 6
        values += map(add, old[6:], error[6:])
        to_map = pose.g * mean_exp(gamma)
        for k in at.MAP_VECTORS:
            if error[k] or error[k + 1]:
                shift = to_map * complex(error[k], error[k + 1])
                values[k], values[k + 1] = old[k] + shift.real, old[k + 1] + shift.imag
        moved = pose @ TwoFrame.exp(gamma, complex(x, y), complex(arm_x, arm_y))
        return Belief(moved, values, covariance)

    def error_to(self, other: Belief) -> list[float]:
        """The inverse of `moved`."""
        group = (self.pose.inverse() @ other.pose).log()
        error = [part for number in group for part in (number.real, number.imag)]
        error += map(sub, other.values[6:], self.values[6:])
        to_map = self.pose.g * mean_exp(group[0])
        for k in at.MAP_VECTORS:
            shift = complex(error[k], error[k + 1]) / to_map
            error[k], error[k + 1] = shift.real, shift.imag
        return error

    def with_values(self, changes: Mapping[int, float]) -> Belief:
        values = [changes.get(index, value) for index, value in enumerate(self.values)]
        return Belief(self.pose, values, self.covariance)

    def widened(self, variances: Mapping[int, float]) -> Belief:
        """The same estimate, with more variance on some error components."""
        covariance = self.covariance.copy()
        for index, variance in variances.items():
            covariance[index, index] += variance
        return Belief(self.pose, self.values, covariance)


class Change(NamedTuple):
    """A belief that no measurement informed, and its error's Jacobian by the error before."""

    belief: Belief
    jacobian: Matrix = IDENTITY


def product(factor: complex) -> tuple[tuple[float, float], tuple[float, float]]:
    """Multiplying by a complex number, as a matrix."""
    return (factor.real, -factor.imag), (factor.imag, factor.real)


def plain_jacobian(pose: TwoFrame) -> Matrix:
    """From the invariant error to log scale, heading, map vectors and lever arm in metres."""
    g, lever = pose.g, pose.lever_arm
    jacobian = IDENTITY.copy()
    for k in (at.X, *at.MAP_VECTORS):
        jacobian[k : k + 2, k : k + 2] = product(g)
    # ξX is the antenna's error, so it holds the swing of the arm by the heading error too.
    jacobian[at.ARM_X, at.ARM_X] = jacobian[at.ARM_Y, at.ARM_Y] = abs(g)
    jacobian[ARM, at.HEADING] = lever.imag, -lever.real
    return jacobian


def faded(belief: Belief, kept: Mapping[int, float], gained: Mapping[int, float]) -> Change:
    """Shrink some values outside the group towards 0 by these factors, then add variance."""
    factors = np.ones(at.SIZE)
    factors[list(kept)] = list(kept.values())
    values = (factors * belief.values).tolist()
    shrunk = Belief(belief.pose, values, belief.covariance * factors * factors[:, None])
    return Change(shrunk.widened(gained), np.diag(factors))


def replaced(belief: Belief, pose: TwoFrame, variances: Mapping[int, float]) -> Change:
    """Take another pose. The plain quantities named start afresh, with these variances."""
    keep, fresh = np.ones(at.SIZE), np.zeros(at.SIZE)
    keep[list(variances)], fresh[list(variances)] = 0, list(variances.values())
    to_invariant = np.linalg.inv(plain_jacobian(pose))
    jacobian = (to_invariant * keep) @ plain_jacobian(belief.pose)
    covariance = jacobian @ belief.covariance @ jacobian.T + (to_invariant * fresh) @ to_invariant.T
    return Change(Belief(pose, belief.values, covariance), jacobian)


def turned(belief: Belief, heading: float, variance: float, lean: complex = 0) -> Change:
    """Take another heading afresh. The robot swings about its antenna, which the fixes hold.

    `lean` is how far a tilt moves the antenna in the body frame, for each metre of its height.
    """
    sway = lean * belief.values[at.ANTENNA_HEIGHT] / belief.pose.scale

    def antenna_jacobian(pose: TwoFrame) -> Matrix:
        jacobian, by_height, swing = plain_jacobian(pose), pose.g / pose.scale * lean, pose.g * sway
        jacobian[POSITION, ARM] = product(pose.g)
        jacobian[POSITION, at.ANTENNA_HEIGHT] = by_height.real, by_height.imag
        jacobian[POSITION, at.HEADING] = -swing.imag, swing.real
        return jacobian

    g, _, arm = old = belief.pose
    facing = rect(abs(g), heading)
    pose = TwoFrame(facing, old.act(sway) - facing * (arm + sway), arm)
    to_invariant = np.linalg.inv(antenna_jacobian(pose))
    swing = to_invariant[:, at.HEADING].copy()
    to_invariant[:, at.HEADING] = 0
    jacobian = to_invariant @ antenna_jacobian(old)
    covariance = jacobian @ belief.covariance @ jacobian.T + variance * np.outer(swing, swing)
    return Change(Belief(pose, belief.values, covariance), jacobian)
