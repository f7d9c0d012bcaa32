"""The changes to a belief that no measurement informs. Each comes with its error's Jacobian."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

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
from tfg_localization.estimation.group import Numbers
from tfg_localization.estimation.state import Quantity, layout_of


def diffused(belief: Belief, kept: Matrix, shift: Numbers, variances: Matrix) -> Change:
    """x → kept·x + shift + noise, for each filter and column. A map vector's noise is in metres."""
    layout = belief.layout
    variances = variances * np.exp(-2 * belief[at.SCALE][:, None] * layout.is_map_vector)
    factors = kept.take(layout.column_of_row, 1)
    covariance = np.einsum("ni,nj->nij", factors, factors)
    covariance *= belief.covariance
    diagonals = covariance.reshape(len(belief), -1)[:, :: layout.size + 1]
    diagonals += variances.take(layout.column_of_row, 1)
    return Change(Belief(layout, belief.mean * kept + shift, covariance), factors)


def exchanged(belief: Belief, one: Quantity, other: Quantity, variance: float) -> Change:
    """Add the same noise to one vector as is taken from another, so that their sum stays known."""
    effects = np.zeros((belief.layout.size, 2))
    effects[belief.layout.rows([one, other])] = (1, 0), (0, 1), (-1, 0), (0, -1)
    covariance = belief.covariance + variance * effects @ effects.T
    return Change(Belief(belief.layout, belief.mean, covariance))


def swung(belief: Belief, vector: Quantity, by_heading: Matrix) -> Change:
    """Add a multiple of the heading's error to a vector's. Only two rows and columns change."""
    row, covariance = belief.layout.row[vector], belief.covariance.copy()
    slopes = np.stack([by_heading.real, by_heading.imag], axis=1)
    covariance[:, row : row + 2] += slopes[:, :, None] * covariance[:, None, at.HEADING_ROW]
    covariance[:, :, row : row + 2] += covariance[:, :, at.HEADING_ROW, None] * slopes[:, None]
    jacobian = identities(belief)
    set_vector(jacobian, row, at.HEADING_ROW, by_heading)
    return Change(Belief(belief.layout, belief.mean, covariance), jacobian)


def including(belief: Belief, quantities: Iterable[Quantity], prior: Belief) -> Change:
    """Append the quantities that the state lacks, as one filter's `prior` has them."""
    new = tuple(q for q in dict.fromkeys(quantities) if q not in belief)
    layout, old_size = layout_of(belief.layout.quantities + new), belief.layout.size
    mean = np.hstack([belief.mean, np.zeros((len(belief), len(new)))])
    mean[:, len(belief.layout.quantities) :] = prior.mean[:, [prior.layout.column[q] for q in new]]
    rows, noise = prior.layout.rows(new), np.zeros((layout.size, layout.size))
    noise[old_size:, old_size:] = prior.covariance[0][np.ix_(rows, rows)]
    change = transformed(belief, layout.identity[None, :, :old_size], noise)
    return Change(Belief(layout, mean, change.belief.covariance), change.jacobian)


def replaced(
    belief: Belief, values: Mapping[Quantity, Numbers], variances: Mapping[Quantity, float]
) -> Change:
    """Take other values. The quantities in `variances` start afresh, in plain units."""
    after, fresh = belief.with_values(values), np.zeros(belief.layout.size)
    kept = np.ones(belief.layout.size)
    for quantity, variance in variances.items():
        rows = belief.layout.rows([quantity])
        kept[rows], fresh[rows] = 0, variance
    to_invariant = np.linalg.inv(after.plain_jacobian())
    noise = (to_invariant * fresh) @ to_invariant.transpose(0, 2, 1)
    return transformed(after, (to_invariant * kept) @ belief.plain_jacobian(), noise)


def turned(
    belief: Belief, heading: Numbers, variance: Numbers, height: Quantity, lean: complex = 0j
) -> Change:
    """Take another heading afresh. The robot swings about its antenna, which the fixes hold.

    `lean` is how far a tilt moves the antenna in the robot's frame, for each metre of its `height`.
    """
    sway = lean * belief[height] if height in belief else 0j

    def antenna_jacobian(state: Belief) -> Matrix:
        jacobian, g = state.plain_jacobian(), state.pose.g
        set_products(jacobian, at.X_ROW, at.ARM_X_ROW, g)
        set_vector(jacobian, at.X_ROW, at.HEADING_ROW, 1j * g / abs(g) * sway)
        if height in belief:
            set_vector(jacobian, at.X_ROW, belief.layout.row[height], g / abs(g) * lean)
        return jacobian

    g, x, arm = belief.pose
    reach, facing = arm + sway / abs(g), abs(g) * np.exp(1j * heading)
    after = belief.with_values({at.HEADING: heading, at.POSITION: x + (g - facing) * reach})
    to_invariant = np.linalg.inv(antenna_jacobian(after))
    swing = to_invariant[:, :, at.HEADING_ROW].copy()
    to_invariant[:, :, at.HEADING_ROW] = 0
    noise = np.reshape(variance, (-1, 1, 1)) * swing[:, :, None] * swing[:, None, :]
    return transformed(after, to_invariant @ antenna_jacobian(belief), noise)


def facing_back(belief: Belief) -> Change:
    """The same robot in the same place, with its front and its back exchanged."""
    layout = belief.layout
    signs = np.ones((len(belief), layout.size))
    signs[:, [*layout.rows([at.ARM]), *layout.map_rows, *layout.map_rows + 1]] = -1
    covariance = belief.covariance * signs[:, :, None] * signs[:, None, :]
    values = {at.HEADING: belief[at.HEADING] + np.pi, at.ARM: -belief[at.ARM]}
    return Change(Belief(layout, belief.mean, covariance).with_values(values), signs)


def pinned(belief: Belief, lever_arm: complex) -> Change:
    """Restore a lever arm that is known exactly, since updates move it in second order."""
    arm = lever_arm / belief.pose.scale
    jacobian = identities(belief)
    jacobian[:, at.ARM_ROWS] = 0
    set_vector(jacobian, at.ARM_X_ROW, at.HEADING_ROW, 1j * arm)
    return transformed(belief.with_values({at.ARM: arm}), jacobian)
