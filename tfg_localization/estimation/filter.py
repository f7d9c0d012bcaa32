"""The TFG-IEKF: `propagate`, `innovate`, `update`. Each returns a new value."""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import cache
from typing import NamedTuple

import numpy as np

from tfg_localization.estimation import state as at
from tfg_localization.estimation.belief import ARM, IDENTITY, POSITION, Belief, Change, Matrix
from tfg_localization.estimation.group import TwoFrame
from tfg_localization.estimation.preintegration import INPUTS, Step
from tfg_localization.estimation.state import SIZE


class Wander(NamedTuple):
    """How the states that odometry does not move change over one step."""

    variances: Matrix = np.zeros(SIZE)
    drift: float = 0.0  # per axis, in the map
    drift_kept: float = 1.0  # the Gauss-Markov factor


class Observation(NamedTuple):
    """A measurement against its prediction. A vector is complex, and a scalar real."""

    residual: complex
    jacobian: Mapping[int, complex]  # of the prediction, by each error component that it feels
    variance: float  # of the white noise, per axis


class Innovation(NamedTuple):
    residual: complex
    cross: Matrix  # P·Hᵀ
    xx: float  # S = H·P·Hᵀ + N
    xy: float
    yy: float
    nis: float  # the normalised innovation squared

    @property
    def log_likelihood(self) -> float:
        """For a vector, and but for a constant. A scalar's second axis adds another constant."""
        return -0.5 * (self.nis + math.log(self.xx * self.yy - self.xy * self.xy))

    def seen_from(self, g: complex) -> tuple[complex, complex]:
        """The residual and its variances along (real) and across (imaginary) the heading of g."""
        back, mean = abs(g) / g, (self.xx + self.yy) / 2
        skew = (complex((self.xx - self.yy) / 2, self.xy) * back * back).real
        return self.residual * back, complex(mean + skew, mean - skew)


def _cells(rows: tuple[int, ...], columns: tuple[int, ...]) -> list[int]:
    return [row * SIZE + column for row in rows for column in columns]


# Writing all changing cells in one call is several times faster than building blocks.
_MOVED = (at.HEADING, at.X, at.Y, at.ARM_X, at.ARM_Y)
_TRANSITION_CELLS = np.array(
    _cells((at.X, at.Y), (at.SCALE, at.HEADING, at.X, at.Y))
    + [cell for k in at.MAP_VECTORS for cell in _cells((k, k + 1), (k, k + 1))]
    + [cell for column in INPUTS for cell in _cells(_MOVED, (column,))]
)
_NOISE_CELLS = np.array(_cells(_MOVED, _MOVED))
_NO_WANDER = Wander()


def transition(pose: TwoFrame, step: Step, drift_kept: float = 1.0) -> Matrix:
    """The error's Jacobian: ξx → (ξx + γ·u) / Ω. Only the sensor columns depend on the state."""
    back = step.rotation.conjugate()
    u, c, s = step.travel * back, back.real, back.imag
    cells = [u.real, -u.imag, c, -s, u.imag, u.real, s, c]
    cells += c * drift_kept, -s * drift_kept, s * drift_kept, c * drift_kept
    cells += (c, -s, s, c) * (len(at.MAP_VECTORS) - 1)
    sx, sy = -pose.arm.imag, pose.arm.real  # a turn swings the arm by i·X'
    for turn, travel in step.partials:
        travel *= back
        cells += turn, travel.real, travel.imag, turn * sx, turn * sy
    matrix = IDENTITY.copy()
    matrix.put(_TRANSITION_CELLS, cells)
    return matrix


def _process_noise(pose: TwoFrame, step: Step, wander: Wander) -> Matrix:
    back = step.rotation.conjugate()
    q, c, skew = step.turn_variance, step.travel_turn * back, step.travel_skew * back * back
    xx, yy = (step.travel_variance + skew.real) / 2, (step.travel_variance - skew.real) / 2
    xy, cx, cy = skew.imag / 2, c.real, c.imag
    sx, sy = -pose.arm.imag, pose.arm.real
    matrix = np.zeros((SIZE, SIZE))
    # fmt: off
    matrix.put(_NOISE_CELLS, [
        q,      cx,      cy,      q * sx,      q * sy,
        cx,     xx,      xy,      cx * sx,     cx * sy,
        cy,     xy,      yy,      cy * sx,     cy * sy,
        q * sx, cx * sx, cy * sx, q * sx * sx, q * sx * sy,
        q * sy, cx * sy, cy * sy, q * sx * sy, q * sy * sy,
    ])
    # fmt: on
    diagonal = matrix.ravel()[:: SIZE + 1]
    diagonal[at.DRIFT_X] = diagonal[at.DRIFT_Y] = wander.drift / abs(pose.g) ** 2
    diagonal += wander.variances
    return matrix


def propagate(belief: Belief, step: Step, wander: Wander = _NO_WANDER) -> Change:
    """x += g·u, then g *= Ω."""
    (g, x, arm), values = belief.pose, list(belief.values)
    jacobian = transition(belief.pose, step, wander.drift_kept)
    covariance = jacobian.dot(belief.covariance).dot(jacobian.T)
    covariance += covariance.T.copy()  # quicker than letting NumPy find the overlap
    covariance *= 0.5
    covariance += _process_noise(belief.pose, step, wander)
    values[at.DRIFT_X] *= wander.drift_kept
    values[at.DRIFT_Y] *= wander.drift_kept
    pose = TwoFrame(g * step.rotation, x + g * step.travel, arm)
    return Change(Belief(pose, values, covariance), jacobian)


def antenna_fix(pose: TwoFrame, fix: complex, variance: float) -> Observation:
    """The paper's Z = (y − x) / g − X' ≈ ξx + ξX, times g to keep it in map metres."""
    g = pose.g
    jacobian = {at.X: g, at.Y: 1j * g, at.ARM_X: g, at.ARM_Y: 1j * g}
    return Observation(fix - pose.act(0), jacobian, variance)


def innovate(belief: Belief, observation: Observation) -> Innovation:
    residual, jacobian, variance = observation
    row = [0j] * SIZE
    for index, slope in jacobian.items():
        row[index] = slope
    transposed = np.array(row).view(float).reshape(SIZE, 2)
    cross = belief.covariance.dot(transposed)
    (xx, xy), (_, yy) = transposed.T.dot(cross).tolist()
    xx, yy, x, y = xx + variance, yy + variance, residual.real, residual.imag
    if not (xx > 0 and (determinant := xx * yy - xy * xy) > 0):
        raise ArithmeticError("the covariance is no longer positive")
    nis = (yy * x * x - 2 * xy * x * y + xx * y * y) / determinant
    return Innovation(residual, cross, xx, xy, yy, nis)


def update(belief: Belief, innovation: Innovation, held: tuple[int, ...] = ()) -> Belief:
    """state • exp(K·Z). The `held` quantities keep their value, and their uncertainty counts."""
    residual, cross, xx, xy, yy, _ = innovation
    # With S⁻¹ = L·Lᵀ and W = P·Hᵀ·L, the gain is W·Lᵀ, and the covariance loses W·Wᵀ.
    a, c = 1 / math.sqrt(xx), math.sqrt(xx / (xx * yy - xy * xy))
    b = -c * xy / xx
    root = cross.dot(((a, b), (0.0, c)))
    covariance = belief.covariance - root.dot(root.T.copy())
    if held:  # Schmidt's filter: Joseph's form, for a gain that lacks this part
        ignored = _held_part(root, belief.pose.arm, held)
        covariance += ignored.dot(ignored.T.copy())
        root = root - ignored
    error = root.dot((a * residual.real, b * residual.real + c * residual.imag))
    return belief.moved(error.tolist(), covariance)


def _held_part(errors: Matrix, arm: complex, held: tuple[int, ...]) -> Matrix:
    """The part of some errors that would change the `held` plain quantities."""
    part = errors * _mask(held)
    if at.ARM_X in held:
        if at.HEADING not in held:  # the arm's swing with the heading is no change of it
            part[at.ARM_X] += arm.imag * errors[at.HEADING]
            part[at.ARM_Y] -= arm.real * errors[at.HEADING]
        if at.X not in held:  # the position takes it, so the antenna still moves
            part[POSITION] -= part[ARM]
    return part


@cache
def _mask(indices: tuple[int, ...]) -> Matrix:
    return np.array([[float(index in indices)] * 2 for index in range(SIZE)])
