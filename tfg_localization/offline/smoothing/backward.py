"""The Rauch-Tung-Striebel pass over the filter's own epochs, on its invariant error.

It solves the same block-tridiagonal system as a batch least-squares fit, in linear time.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np

from tfg_localization.estimation import belief as at
from tfg_localization.estimation.belief import Belief, Matrix, Sensors, plain_jacobian
from tfg_localization.estimation.group import TwoFrame
from tfg_localization.localizer import Calibration, priors
from tfg_localization.localizer.screened_filter import Epoch

GAINS_AT_ONCE = 500
_POSE = np.ix_(*[(at.SCALE, at.HEADING, at.X, at.Y)] * 2)


class Knot(NamedTuple):
    """The smoothed pose at an epoch."""

    t: float
    pose: TwoFrame
    covariance: Matrix  # of log scale, heading, x and y
    aligned: bool
    placed: bool  # whether the pose was set afresh here, and owes nothing to the one before


class Average:
    """The mean of the calibration over the drive, added up from its end to its start.

    The filter lets the calibration wander, so its last value rests on the last minutes only.
    The mean rests on the whole drive. Its variance needs the covariance of every pair of
    epochs, which is the later one's times the gains between them; `_later` carries their sum.
    """

    def __init__(self) -> None:
        self._weight, self._sum = np.zeros((2, at.SIZE))
        self._variance = np.zeros(at.SIZE)
        self._later = np.zeros((at.SIZE, at.SIZE))

    def add(self, belief: Belief, plain: Matrix, gain: Matrix, time: float, travel: float) -> None:
        weight = np.full(at.SIZE, travel + 1e-9 * time)
        weight[at.GYRO_BIAS] = time
        lever, weighted = belief.pose.lever_arm, plain.T * weight
        values = belief.pose.scale, 0, 0, 0, lever.real, lever.imag, *belief.sensors, 0, 0
        own, later = belief.covariance.dot(weighted), gain.dot(self._later)
        self._later = own + later
        self._variance += (weighted * (self._later + later)).sum(axis=0)
        self._sum += weight * values
        self._weight += weight

    def calibration(self) -> Calibration | None:
        if not self._weight.all():
            return None
        mean = (self._sum / self._weight).tolist()
        scale, lever = mean[at.SCALE], complex(mean[at.ARM_X], mean[at.ARM_Y])
        pose, sensors = TwoFrame(complex(scale), 0j, lever / scale), Sensors(*mean[at.SENSORS])
        covariance = np.diag(self._variance / self._weight**2)
        return priors.to_calibration(Belief.from_plain(pose, covariance, sensors))


def smooth(last: Epoch, prior: Calibration) -> tuple[list[Knot], Calibration | None]:
    """A knot for each epoch, oldest first, and the calibration if the heading was ever known."""
    knots, average = [], Average()
    belief, after = last.updated, last
    for epoch, gain in _with_gains(last):
        time = travel = 0.0
        if epoch is not last:
            predicted, updated = after.predicted, epoch.updated
            learned = gain.dot(belief.covariance - predicted.covariance).dot(gain.T)
            error = gain.dot(predicted.error_to(belief))
            belief = updated.moved(error.tolist(), updated.covariance + learned)
            if epoch.aligned and after.aligned and not _is_placed(after):
                time, travel = max(after.t - epoch.t, 0), abs(predicted.pose.x - updated.pose.x)
        plain = plain_jacobian(belief.pose)
        average.add(belief, plain, gain, time, travel)
        covariance = plain.dot(belief.covariance).dot(plain.T)[_POSE]
        for axis in (at.X, at.Y):
            covariance[axis, axis] = max(covariance[axis, axis], epoch.lasting)
        knots.append(Knot(epoch.t, belief.pose, covariance, epoch.aligned, _is_placed(epoch)))
        after = epoch
    calibration = average.calibration()
    return knots[::-1], calibration and _keep_fixed(calibration, prior)


def _keep_fixed(calibration: Calibration, prior: Calibration) -> Calibration:
    """What the user has fixed comes back exactly, without the rounding of the pass."""
    fixed = [name for name in prior.known if not np.any(getattr(prior, f"{name}_sigma"))]
    keys = [key for name in fixed for key in (name, f"{name}_sigma")]
    return replace(calibration, **{key: getattr(prior, key) for key in keys})


def _is_placed(epoch: Epoch) -> bool:
    return not epoch.transition[at.HEADING, at.HEADING]


def _with_gains(last: Epoch) -> Iterator[tuple[Epoch, Matrix]]:
    """Each epoch from the last back, with C = P·Fᵀ·(next predicted P)⁻¹."""

    def steps(epoch: Epoch) -> Iterator[tuple[Epoch, Epoch]]:
        while epoch.previous:
            yield epoch.previous, epoch
            epoch = epoch.previous

    yield last, at.IDENTITY
    remaining = steps(last)
    while pairs := list(islice(remaining, GAINS_AT_ONCE)):
        transition = np.array([after.transition for _, after in pairs])
        predicted = np.array([after.predicted.covariance for _, after in pairs])
        cross = transition @ np.array([epoch.updated.covariance for epoch, _ in pairs])
        # As correlations, with a small ridge: variances span many orders, and some are zero.
        variance = np.maximum(predicted.diagonal(axis1=1, axis2=2), 1e-18)
        sigma = np.sqrt(variance)[..., None]
        correlation = predicted / sigma / sigma.transpose(0, 2, 1) + 1e-10 * at.IDENTITY
        gains = (np.linalg.solve(correlation, cross / sigma) / sigma).transpose(0, 2, 1)
        # No step of the model lowers a variance. Where one fell, a belief was replaced from
        # outside, as by a lever arm from tf, and says nothing about the one before.
        gains[((cross * transition).sum(axis=2) > 1.01 * variance + 1e-12).any(axis=1)] = 0
        yield from zip((epoch for epoch, _ in pairs), gains, strict=True)
