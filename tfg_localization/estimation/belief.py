"""Estimates with their covariances.

A `Belief` is a batch: the first axis of its arrays runs over independent filters, so that NumPy
does one step for all of them at once. A single filter is a batch of one.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tfg_localization.estimation import state as at
from tfg_localization.estimation.group import Numbers, TwoFrame, mean_exp
from tfg_localization.estimation.state import Kind, Layout, Quantity, layout_of

Matrix = NDArray[Any]

ANY_HEADING = np.pi**2 / 3  # the variance of a heading that could be anything [rad²]
ANY_POSITION = 1e12  # [m²]
# Beyond these variances an estimate is nothing to linearise about.
NO_HEADING, NO_POSITION = 0.6 * ANY_HEADING, 1e-4 * ANY_POSITION


class Belief:
    """Means, and the covariances of their invariant errors. Never changed in place."""

    def __init__(self, layout: Layout, mean: Matrix, covariance: Matrix) -> None:
        self.layout, self.mean, self.covariance = layout, mean, covariance

    @staticmethod
    def from_plain(
        quantities: tuple[Quantity, ...],
        values: Mapping[Quantity, complex],
        variances: Sequence[float] | Matrix,
    ) -> Belief:
        """One filter, from independent variances in plain units, one for each row."""
        mean = np.array([[values.get(q, q.value) for q in quantities]], complex)
        plain = Belief(layout_of(quantities), mean, np.diag(variances)[None])
        return transformed(plain, np.linalg.inv(plain.plain_jacobian())).belief

    def __len__(self) -> int:
        return len(self.mean)

    def __getitem__(self, quantity: Quantity) -> Matrix:
        """Its value in each filter."""
        values = self.mean[:, self.layout.column[quantity]]
        return values.real if quantity.kind is Kind.SCALAR else values

    def __contains__(self, quantity: Quantity) -> bool:
        return quantity in self.layout.column

    def variance(self, quantity: Quantity) -> Matrix:
        """Of its invariant error in each filter; of a vector, along the first axis."""
        row = self.layout.row[quantity]
        return self.covariance[:, row, row]

    @cached_property
    def pose(self) -> TwoFrame:
        g = np.exp(self.mean[:, 0] + 1j * self.mean[:, 1])
        return TwoFrame(g, self.mean[:, 2], self.mean[:, 3])

    @cached_property
    def first(self) -> Marginals:
        """The first filter in Python's own numbers, which are quicker one at a time."""
        return self.marginals(0)

    @property
    def lacks_position(self) -> bool:
        """Of the first filter, as is the next."""
        return bool(self.covariance[0, at.X_ROW, at.X_ROW] > NO_POSITION)

    @property
    def lacks_heading(self) -> bool:
        return bool(self.covariance[0, at.HEADING_ROW, at.HEADING_ROW] > NO_HEADING)

    def marginals(self, index: int) -> Marginals:
        layout = self.layout
        means, variances = self.mean[index].tolist(), self.covariance[index].diagonal().tolist()
        values = {
            quantity: mean.real if quantity.kind is Kind.SCALAR else mean
            for quantity, mean in zip(layout.quantities, means, strict=True)
        }
        g = complex(np.exp(complex(values[at.SCALE], values[at.HEADING])))
        pose = TwoFrame(g, values[at.POSITION], values[at.ARM])
        return Marginals(pose, values, {q: variances[row] for q, row in layout.row.items()})

    def take(self, indices: Sequence[int]) -> Belief:
        return Belief(self.layout, self.mean.take(indices, 0), self.covariance.take(indices, 0))

    def put(self, indices: Sequence[int], part: Belief) -> Belief:
        """The same batch, with these filters replaced."""
        mean, covariance = self.mean.copy(), self.covariance.copy()
        mean[indices], covariance[indices] = part.mean, part.covariance
        return Belief(self.layout, mean, covariance)

    def with_values(self, values: Mapping[Quantity, Numbers]) -> Belief:
        mean = self.mean.copy()
        for quantity, value in values.items():
            mean[:, self.layout.column[quantity]] = value
        return Belief(self.layout, mean, self.covariance)

    def symmetric(self) -> Belief:
        """Without the asymmetry that rounding leaves."""
        covariance = self.covariance + self.covariance.transpose(0, 2, 1)
        covariance /= 2
        return Belief(self.layout, self.mean, covariance)

    def widened(self, variances: Mapping[Quantity, Numbers]) -> Belief:
        """The same estimates, with more variance on each axis of some errors."""
        covariance = self.covariance.copy()
        for quantity, variance in variances.items():
            for row in self.layout.rows([quantity]):
                covariance[:, row, row] += variance
        return Belief(self.layout, self.mean, covariance)

    def moved(self, error: Matrix, covariance: Matrix) -> Belief:
        """The states that lie at `error` from these: state • exp(error)."""
        layout, (g, _, arm) = self.layout, self.pose
        shifts = error @ layout.rows_to_columns
        gamma = shifts[:, 0] + 1j * shifts[:, 1]
        v = mean_exp(gamma)
        mean = self.mean + np.where(layout.is_map_vector, shifts * (g * v)[:, None], shifts)
        mean[:, 3] = (arm + v * shifts[:, 3]) / np.exp(gamma)
        return Belief(layout, mean, covariance)

    def error_to(self, other: Belief) -> Matrix:
        """The inverse of `moved`."""
        layout = self.layout
        gamma, _, arm_error = (self.pose.inverse() @ other.pose).log()
        shifts = other.mean - self.mean
        shifts[:, layout.is_map_vector] /= (self.pose.g * mean_exp(gamma))[:, None]
        shifts[:, 0], shifts[:, 1], shifts[:, 3] = gamma.real, gamma.imag, arm_error
        return np.asarray((shifts[:, layout.column_of_row] / layout.axis_of_row).real)

    def plain_jacobian(self) -> Matrix:
        """From the invariant error to log scale, heading, map vectors and lever arm in metres."""
        g, lever = self.pose.g, self.pose.lever_arm
        jacobian = identities(self)
        set_products(jacobian, self.layout.map_rows, self.layout.map_rows, g[:, None])
        set_products(jacobian, at.ARM_X_ROW, at.ARM_X_ROW, abs(g))
        # ξX is the antenna's error, so it holds the swing of the arm by the heading error too.
        set_vector(jacobian, at.ARM_X_ROW, at.HEADING_ROW, -1j * lever)
        return jacobian

    def plain_covariance(self) -> Matrix:
        return transformed(self, self.plain_jacobian()).belief.covariance


class Marginals(NamedTuple):
    """One filter, with the value of each quantity and the variance of its invariant error."""

    pose: TwoFrame
    values: Mapping[Quantity, Any]
    variances: Mapping[Quantity, float]

    @property
    def lacks_position(self) -> bool:
        return self.variances[at.POSITION] > NO_POSITION

    @property
    def lacks_heading(self) -> bool:
        """Whether the heading is nothing to linearise about."""
        return self.variances[at.HEADING] > NO_HEADING


class Change(NamedTuple):
    """A belief that no measurement informed, and its error's Jacobian by the error before.

    A diagonal Jacobian is given as its diagonal, and the identity as None. A smoother reads them.
    """

    belief: Belief
    jacobian: Matrix | None = None


def identities(belief: Belief) -> Matrix:
    return np.repeat(belief.layout.identity[None], len(belief), 0)


def set_vector(matrices: Matrix, row: Numbers, column: Numbers, vector: Numbers) -> None:
    """Write x + i·y into two cells, one above the other, of each matrix."""
    matrices[:, row, column], matrices[:, row + 1, column] = vector.real, vector.imag


def set_products(matrices: Matrix, row: Numbers, column: Numbers, factor: Numbers) -> None:
    """Write the 2 × 2 block that multiplies by a complex number into each matrix."""
    set_vector(matrices, row, column, factor)
    set_vector(matrices, row, column + 1, 1j * factor)


def transformed(belief: Belief, jacobian: Matrix, noise: Numbers = None) -> Change:
    """The same means, with the covariances J·P·Jᵀ + noise."""
    covariance = jacobian @ belief.covariance @ jacobian.transpose(0, 2, 1)
    if noise is not None:
        covariance += noise
    return Change(Belief(belief.layout, belief.mean, covariance), jacobian)
