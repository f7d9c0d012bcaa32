"""The Rauch-Tung-Striebel pass over the winning hypothesis's steps, on its invariant error.

It solves the same block-tridiagonal system as a batch least-squares fit, in linear time.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from tfg_localization.estimation import state as at
from tfg_localization.estimation.belief import Belief, Change, Matrix
from tfg_localization.localizer import Calibration
from tfg_localization.localizer.bank.bank import Bank, Record
from tfg_localization.localizer.bank.hypotheses import Hypothesis
from tfg_localization.localizer.bank.model import Model, Trace
from tfg_localization.localizer.output.calibration import calibration_of
from tfg_localization.localizer.output.mixture import Pose, pose_of
from tfg_localization.localizer.output.status import heading_is_unproven
from tfg_localization.offline.smoothing.average import Average


class Knot(NamedTuple):
    """The smoothed pose of base_link at the end of an epoch."""

    t: float
    pose: Pose
    lever_arm: complex
    travel: complex  # in that epoch, by the odometry
    has_position: bool  # from a reading


class Link(NamedTuple):
    """A stretch of the filter from one update to the next, in which it only predicts."""

    before: Belief  # with the covariance that would be left if the state after it were known
    predicted: Belief  # only its mean counts
    gain: Matrix  # C = P·Fᵀ·(predicted P)⁻¹
    resets_heading: bool


def lineage(bank: Bank) -> list[tuple[Record, Hypothesis]]:
    """The ancestors of the likeliest hypothesis, the oldest first. Viterbi's traceback."""
    ancestors, record, index = [], bank.record, 0
    while record:
        hypothesis = record.hypotheses[index]
        ancestors.append((record, hypothesis))
        record, index = record.previous, hypothesis.parent
    return ancestors[::-1]


def smooth(bank: Bank) -> tuple[list[Knot], Calibration | None]:
    """The knots that have a heading, oldest first, and the mean calibration if there are any."""
    robot, steps = bank.robot, list(_forward(bank))
    belief = last = bank.belief.take([0])
    knots, average, is_overturned = [], Average(last), False
    while steps:
        record, links = steps.pop()
        # A heading that was only given, and that driving then overturned, was never right.
        is_overturned &= record.heading_is_untried
        model, state = record.cause, belief.first
        if isinstance(model, Model) and not (
            state.lacks_position or state.lacks_heading or is_overturned
        ):
            pose, lever_arm = (
                pose_of(belief, 0, robot),
                state.pose.lever_arm + robot.centre(state.pose),
            )
            if heading_is_unproven(bank):
                pose = pose.with_any_heading(lever_arm)
            travel = state.pose.g / model.step.rotation * model.step.travel
            has_position = any(s.gives_position and s.readings for s in model.sensors)
            knots.append(Knot(model.epoch.t, pose, lever_arm, travel, has_position))
            average.add(belief, model.epoch.duration, abs(model.step.travel))
        for before, predicted, gain, resets_heading in reversed(links):
            error = predicted.error_to(belief) @ gain.T
            belief = before.moved(error, before.covariance + gain @ belief.covariance @ gain.T)
            average.step_back(gain)
            is_overturned |= resets_heading
    mean = average.belief()
    return knots[::-1], calibration_of(bank, mean) if mean else None


def _forward(bank: Bank) -> Iterator[tuple[Record, list[Link]]]:
    """Run the winning hypothesis again on its own, since the bank kept only its modes."""
    belief = bank.robot.first_belief()
    for record, hypothesis in lineage(bank):
        trace: Trace = []
        if isinstance(model := record.cause, Model):
            belief = model.predict(belief, [hypothesis], trace)
            belief, _, _ = model.update(belief, [hypothesis], trace)
            belief = belief.symmetric()
        else:
            trace.append((belief, change := model(belief)))
            belief = change.belief
        yield record, [_link(before, change) for before, change in _joined(trace)]


def _joined(trace: Trace) -> Trace:
    """With whole Jacobians, and one change in place of those that no update parts."""
    joined: Trace = []
    for before, (after, jacobian) in trace:
        if jacobian is None:
            jacobian = before.layout.identity[None]
        elif jacobian.ndim == 2:
            jacobian = jacobian * before.layout.identity[None]
        if joined and joined[-1][1].belief is before:
            before, earlier = joined.pop()
            jacobian = jacobian @ np.asarray(earlier.jacobian)
        joined.append((before, Change(after, jacobian)))
    return joined


def _link(before: Belief, change: Change) -> Link:
    after, jacobian = change
    assert jacobian is not None
    cross, predicted = (jacobian @ before.covariance)[0], after.covariance[0]
    # As correlations, with a small ridge: variances span many orders, and some are zero.
    sigma = np.sqrt(np.maximum(predicted.diagonal(), 1e-18))[:, None]
    correlation = predicted / sigma / sigma.T + 1e-10 * after.layout.identity
    gain = (np.linalg.solve(correlation, cross / sigma) / sigma).T
    left = before.covariance - gain @ predicted @ gain.T
    resets_heading = not jacobian[0, at.HEADING_ROW, at.HEADING_ROW]
    predicted_mean = Belief(after.layout, after.mean, np.empty(0))
    return Link(Belief(before.layout, before.mean, left), predicted_mean, gain, resets_heading)
