"""The Rauch-Tung-Striebel pass over one hypothesis's steps, on its invariant error.

It solves the same block-tridiagonal system as a batch least-squares fit, in linear time.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from tfg_localization.estimation import state as at
from tfg_localization.estimation.belief import IDENTITY, Belief, Change, Matrix, plain_jacobian
from tfg_localization.estimation.group import TwoFrame
from tfg_localization.localizer import Calibration
from tfg_localization.localizer.doubt.faults import FALSE_FIXES
from tfg_localization.localizer.doubt.hypothesis import Hypothesis, Run
from tfg_localization.localizer.doubt.jury import Jury
from tfg_localization.localizer.output.mixture import Pose, pose_of, widened, with_any_heading

GAINS_AT_ONCE = 200


class Knot(NamedTuple):
    """The smoothed pose of base_link at the end of a leg."""

    t: float
    pose: Pose
    lever_arm: complex
    offset: complex  # of the fixes, while they are doubted
    fixed_at: float  # the time of the last fix that was believed
    settled_at: float  # when the position was last placed, or handed over to the fixes


class Link(NamedTuple):
    """One prediction of the filter. `ends` is the hypothesis whose leg it is the last of."""

    before: Belief
    change: Change
    ends: Hypothesis | None
    run: Run | None


class Average:
    """The mean of the calibration over the drive, added up from its end to its start.

    The filter lets the calibration wander, so its last value rests on the last minutes only.
    The mean rests on the whole drive. Its variance needs the covariance of every pair of
    steps, which is the later one's times the gains between them; `_later` carries their sum.
    """

    def __init__(self) -> None:
        self._weight, self._sum, self._variance = np.zeros((3, at.SIZE))
        self._later = np.zeros((at.SIZE, at.SIZE))

    def add(self, belief: Belief, time: float, travel: float) -> None:
        weight = np.full(at.SIZE, travel + 1e-9 * time)
        weight[at.GYRO_BIAS] = time
        lever, weighted = belief.pose.lever_arm, plain_jacobian(belief.pose).T * weight
        values = belief.pose.scale, 0, 0, 0, lever.real, lever.imag, *belief.values[6:]
        later, self._later = self._later, self._later + belief.covariance.dot(weighted)
        self._variance += (weighted * (self._later + later)).sum(axis=0)
        self._sum += weight * values
        self._weight += weight

    def step_back(self, gain: Matrix) -> None:
        self._later = gain.dot(self._later)

    def belief(self, last: Belief) -> Belief | None:
        """A baseline's angle is corrected rather than worn, so its last value is the one."""
        if not self._weight.all():
            return None
        mean, variances = (self._sum / self._weight).tolist(), self._variance / self._weight**2
        offset = at.HEADING_OFFSET
        mean[offset], variances[offset] = last.values[offset], last.variance(offset)
        mean[at.HEADING_SIGN] = last.values[at.HEADING_SIGN]
        scale, lever = mean[at.SCALE], complex(mean[at.ARM_X], mean[at.ARM_Y])
        pose = TwoFrame(complex(scale), 0j, lever / scale)
        return Belief.from_plain(pose, np.diag(variances), [0.0] * 6 + mean[6:])


def lineage(hypothesis: Hypothesis) -> Iterator[tuple[Hypothesis, Change | Run]]:
    """Each ancestor, the nearest first, with what led on from it."""
    while hypothesis.origin:
        yield hypothesis.origin
        hypothesis = hypothesis.origin[0]


def smooth(jury: Jury) -> tuple[list[Knot], Calibration | None]:
    """The knots that have a heading, oldest first, and the mean calibration if there are any."""
    knots, average, robot = [], Average(), jury.noise.robot
    belief, overturned = jury.leader.belief, False
    for (before, change, ends, run), gain in _with_gains(_links(jury.leader)):
        # A heading that was only given, and that driving then overturned, was never right.
        overturned = not change.jacobian[at.HEADING, at.HEADING] or (
            overturned and not (ends and ends.verified)
        )
        if ends and run and not (belief.lacks_position or belief.lacks_heading or overturned):
            pose, doubted = pose_of(belief, robot), FALSE_FIXES in ends.faults
            pose = widened(pose, belief, run.noise)
            lever = belief.pose.lever_arm + robot.centre(belief)
            if jury.heading_is_unproven:
                pose = with_any_heading(pose, lever)
            offset = belief.vector(at.FIX_ERROR_X) if doubted else 0j
            times = ends.fixed_at, ends.settled["position"]
            knots.append(Knot(ends.t, pose, lever, offset, *times))
            average.add(belief, ends.step.duration, abs(ends.step.travel))
        learned = gain.dot(belief.covariance - change.belief.covariance).dot(gain.T)
        error = gain.dot(change.belief.error_to(belief))
        belief = before.moved(error.tolist(), before.covariance + learned)
        average.step_back(gain)
    mean = average.belief(jury.leader.belief)
    return knots[::-1], mean and jury.noise.calibration(mean)


def _links(last: Hypothesis) -> Iterator[Link]:
    """From the last back. Only a leg's start was kept, so each is run again."""
    for parent, cause in lineage(last):
        if isinstance(cause, Run):
            child = parent.follow(*cause, traced=True)
            for count, (before, change) in enumerate(reversed(child.trace or ())):
                yield Link(before, change, None if count else child, cause)
        else:
            yield Link(parent.belief, cause, None, None)


def _with_gains(links: Iterator[Link]) -> Iterator[tuple[Link, Matrix]]:
    """Each link with C = P·Fᵀ·(predicted P)⁻¹."""
    while batch := list(islice(links, GAINS_AT_ONCE)):
        transition = np.array([link.change.jacobian for link in batch])
        predicted = np.array([link.change.belief.covariance for link in batch])
        cross = transition @ np.array([link.before.covariance for link in batch])
        # As correlations, with a small ridge: variances span many orders, and some are zero.
        sigma = np.sqrt(np.maximum(predicted.diagonal(axis1=1, axis2=2), 1e-18))[..., None]
        correlation = predicted / sigma / sigma.transpose(0, 2, 1) + 1e-10 * IDENTITY
        gains = (np.linalg.solve(correlation, cross / sigma) / sigma).transpose(0, 2, 1)
        yield from zip(batch, gains, strict=True)
