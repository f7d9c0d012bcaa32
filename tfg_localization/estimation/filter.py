"""The TFG-IEKF: `propagate`, `innovate`, `update`. Each takes a batch, and returns a new value."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from tfg_localization.estimation import state as at
from tfg_localization.estimation.belief import (
    Belief,
    Change,
    Matrix,
    identities,
    set_products,
    set_vector,
    transformed,
)
from tfg_localization.estimation.group import Numbers, TwoFrame
from tfg_localization.estimation.preintegration import Step
from tfg_localization.estimation.state import Quantity

_MOVED_ROWS = slice(at.HEADING_ROW, at.ARM_Y_ROW + 1)  # those that the odometry's errors reach


class Observation(NamedTuple):
    """A measurement against each filter's prediction. A vector is complex, and a scalar real."""

    residual: Matrix
    # Of the prediction, by each error that it feels. A vector's error is multiplied as x + i·y.
    jacobian: Mapping[Quantity, Numbers]
    variance: Numbers  # of the white noise, per axis


class Innovation(NamedTuple):
    """With S = H·P·Hᵀ + N = L·Lᵀ, these are in the units in which S is the identity."""

    residual: Matrix  # L⁻¹·Z
    root: Matrix  # L⁻¹·H·P, so that the gain is rootᵀ·L⁻¹, and P loses rootᵀ·root
    log_determinant: Matrix  # of S

    @property
    def nis(self) -> Matrix:
        """The normalised innovation squared."""
        return np.asarray(np.einsum("ni,ni->n", self.residual, self.residual))

    @property
    def log_likelihood(self) -> Matrix:
        """But for a constant."""
        return np.asarray(-0.5 * (self.nis + self.log_determinant))


def propagate(belief: Belief, step: Step) -> Change:
    """x += g·u, then g *= Ω. The error follows ξx → (ξx + γ·u) / Ω, whatever the pose."""
    layout, (g, _, arm) = belief.layout, belief.pose
    errors = belief.mean.real[:, len(at.PAPER) : len(at.CORE)]
    count = errors.shape[1]  # none, in the paper's own state
    turn_partials, travel_partials = step.turn_partials[:count], step.travel_partials[:count]
    corrections = errors - step.errors[:count]
    turn = step.turn + corrections @ turn_partials
    travel = step.travel + corrections @ travel_partials
    back = np.exp(-1j * turn)

    # What an error of the turn, or of the travel's x or y, does to the heading, ξx and ξX.
    effects = np.zeros((len(belief), 5, 3))
    effects[:, 0, 0] = 1
    set_products(effects, 1, 1, back)
    set_vector(effects, 3, 0, 1j * arm)

    jacobian = identities(belief)
    set_products(jacobian, layout.map_rows, layout.map_rows, back[:, None])
    set_products(jacobian, at.X_ROW, at.SCALE_ROW, travel * back)
    for vector, rate in layout.integrals:
        set_products(jacobian, layout.row[vector], layout.row[rate], back * step.duration)
    by_errors = np.array([turn_partials, travel_partials.real, travel_partials.imag])
    jacobian[:, _MOVED_ROWS, at.ARM_Y_ROW + 1 :][:, :, :count] = effects @ by_errors

    covariance = transformed(belief, jacobian).belief.covariance
    covariance[:, _MOVED_ROWS, _MOVED_ROWS] += (
        effects @ step.covariance @ effects.transpose(0, 2, 1)
    )
    mean = belief.mean.copy()
    mean[:, layout.column[at.HEADING]] += turn
    mean[:, layout.column[at.POSITION]] += g * travel
    for vector, rate in layout.integrals:
        mean[:, layout.column[vector]] += belief[rate] * step.duration
    return Change(Belief(layout, mean, covariance), jacobian)


def antenna_fix(pose: TwoFrame, fix: complex, variance: float) -> Observation:
    """The paper's Z = (y − x) / g − X' ≈ ξx + ξX, times g to keep it in map metres."""
    return Observation(fix - pose.act(0), {at.POSITION: pose.g, at.ARM: pose.g}, variance)


def innovate(belief: Belief, observation: Observation) -> Innovation:
    """A filter whose covariance is no longer positive gets NaN."""
    layout, (residual, jacobian, variance) = belief.layout, observation
    slopes = np.zeros(belief.mean.shape, complex)
    for quantity, slope in jacobian.items():
        slopes[:, layout.column[quantity]] = slope
    slopes = slopes.take(layout.column_of_row, 1) * layout.axis_of_row
    if residual.dtype.kind != "c":
        output = np.ascontiguousarray(slopes.real[:, None, :])
        cross = output @ belief.covariance
        spread = np.einsum("nij,nij->n", cross, output) + variance
        sigma = np.sqrt(spread)
        return Innovation((residual / sigma)[:, None], cross / sigma[:, None, None], np.log(spread))

    transposed = slopes.view(float).reshape(len(belief), layout.size, 2)
    cross = transposed.transpose(0, 2, 1) @ belief.covariance
    spread = cross @ transposed
    xx, xy, yy = spread[:, 0, 0] + variance, spread[:, 0, 1], spread[:, 1, 1] + variance
    determinant = xx * yy - xy * xy
    whitener = np.zeros_like(spread)  # L⁻¹, written out since LAPACK is slow on small matrices
    whitener[:, 0, 0] = 1 / np.sqrt(xx)
    whitener[:, 1, 1] = last = np.sqrt(xx / determinant)
    whitener[:, 1, 0] = -last * xy / xx
    whitened = (
        whitener[:, :, 0] * residual.real[:, None] + whitener[:, :, 1] * residual.imag[:, None]
    )
    return Innovation(whitened, whitener @ cross, np.log(determinant))


def update(belief: Belief, innovation: Innovation, held: tuple[Quantity, ...] = ()) -> Belief:
    """state • exp(K·Z). The `held` quantities keep their value, and their uncertainty counts."""
    root = innovation.root
    covariance = _square(root)
    np.subtract(belief.covariance, covariance, out=covariance)
    if held:  # Schmidt's filter: Joseph's form, for a gain that lacks this part
        ignored = _held_part(root, belief, held)
        covariance += _square(ignored)
        root = root - ignored
    return belief.moved((innovation.residual[:, None, :] @ root)[:, 0], covariance)


def _square(root: Matrix) -> Matrix:
    """rootᵀ·root, by the call that NumPy does quickest."""
    if root.shape[1] == 1:
        return np.asarray(np.einsum("ni,nj->nij", root[:, 0], root[:, 0]))
    return np.asarray(root.transpose(0, 2, 1).copy() @ root)


def _held_part(errors: Matrix, belief: Belief, held: tuple[Quantity, ...]) -> Matrix:
    """The part of some errors that would change the `held` plain quantities."""
    part, rows = np.zeros_like(errors), belief.layout.rows(held)
    part[..., rows] = errors[..., rows]
    if at.ARM in held:
        if at.HEADING not in held:  # the arm's swing with the heading is no change of it
            swing = 1j * belief.pose.arm[:, None] * errors[..., at.HEADING_ROW]
            part[..., at.ARM_X_ROW] -= swing.real
            part[..., at.ARM_Y_ROW] -= swing.imag
        if at.POSITION not in held:  # the position takes it, so the antenna still moves
            part[..., at.POSITION_ROWS] -= part[..., at.ARM_ROWS]
    return part
