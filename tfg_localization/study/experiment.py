"""The paper's alignment experiment: one drive, and four filters on the same data."""

from __future__ import annotations

import math
from cmath import exp, phase
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from tfg_localization.estimation import state as at
from tfg_localization.estimation.belief import Belief
from tfg_localization.estimation.filter import antenna_fix, innovate, propagate, update
from tfg_localization.estimation.group import TwoFrame
from tfg_localization.estimation.preintegration import Step, Tick, fold
from tfg_localization.study.alignment import Alignment, hand_over
from tfg_localization.study.motions import Array
from tfg_localization.study.rivals import Ekf, ImperfectIekf

# From the paper.
SPEED, TURN_RATE = 5.0, math.radians(7)
ODOMETRY_RATE = 10  # and a fix every second
GYRO_SIGMA, WHEEL_SIGMA, FIX_SIGMA = math.radians(0.5), 0.1, 1.0
SETTLED = 20  # [s]

# Where the paper is silent.
CIRCLING, DURATION = 60, 100  # [s]
LEVER_ARM, LEVER_ARM_SIGMA = 1 + 0.5j, 1.0
POSITION_SIGMA = 1.0
HAND_OVER_SPREAD = 0.3

TIMES = np.arange(1, DURATION + 1)


@dataclass(frozen=True)
class Case:
    heading_sigma: float = 200.0  # [deg]
    scale: float = 1.2  # the truth; the prior is 1
    scale_sigma: float = 0.3


class Second(NamedTuple):
    """A second of odometry, the fix at its end, and the truth there."""

    step: Step
    fix: complex
    truth: TwoFrame


class Trial(NamedTuple):
    heading: float  # the first guess
    position: complex
    sigmas: tuple[float, ...]  # of scale, heading, position and lever arm
    seconds: list[Second]

    def prior(self) -> Belief:
        values = {at.HEADING: self.heading, at.POSITION: self.position}
        return Belief.from_plain(at.PAPER, values, np.square(self.sigmas))


class Score(NamedTuple):
    """A filter's errors after a fix. Arrays of results keep this order on their last axis."""

    yaw: float
    position: float
    scale: float
    lever_arm: float
    yaw_sigma: float
    nees: float = math.nan  # of all six errors, per degree of freedom


def draw_trial(case: Case, seed: int) -> Trial:
    """Drive the paper's model, x += s·R·u and then R *= Ω, from a random heading."""
    rng = np.random.default_rng(seed)
    count, dt = DURATION * ODOMETRY_RATE, 1 / ODOMETRY_RATE

    def plane_noise(sigma: float, size: int) -> list[complex]:
        return list((rng.normal(0, sigma, (size, 2)) @ (1, 1j)).tolist())

    start = rng.uniform(-math.pi, math.pi)
    turns = np.where(np.arange(count) < CIRCLING * ODOMETRY_RATE, TURN_RATE * dt, 0.0)
    facing = np.exp(1j * (start + np.append(0, np.cumsum(turns))))
    positions = np.append(0, np.cumsum(SPEED * dt * facing[:-1]))
    truths = [
        TwoFrame(case.scale * complex(facing[k]), complex(positions[k]), LEVER_ARM / case.scale)
        for k in TIMES * ODOMETRY_RATE
    ]

    turn_sigma, travel_sigma = GYRO_SIGMA * dt, WHEEL_SIGMA * dt
    variances = turn_sigma**2, travel_sigma**2, travel_sigma**2
    measured = (turns + rng.normal(0, turn_sigma, count)).tolist()
    # A tick's travel lies along the middle of its turn, and the paper's u along the start.
    ticks = [
        Tick(0.0, dt, turn, (SPEED * dt / case.scale + slip) * exp(-0.5j * turn), *variances)
        for turn, slip in zip(measured, plane_noise(travel_sigma, count), strict=True)
    ]
    steps = [fold(ticks[k : k + ODOMETRY_RATE]) for k in range(0, count, ODOMETRY_RATE)]
    seconds = [
        Second(step, truth.act(0) + noise, truth)
        for step, truth, noise in zip(steps, truths, plane_noise(FIX_SIGMA, DURATION), strict=True)
    ]

    heading_sigma = math.radians(case.heading_sigma)
    sigmas = (case.scale_sigma, heading_sigma, *[POSITION_SIGMA] * 2, *[LEVER_ARM_SIGMA] * 2)
    guess = start + rng.normal(0, heading_sigma)
    return Trial(guess, plane_noise(POSITION_SIGMA, 1)[0], sigmas, seconds)


def _errors(
    truth: TwoFrame, heading: float, position: complex, scale: float, lever_arm: complex
) -> tuple[float, float, float, float]:
    yaw = math.remainder(heading - truth.heading, math.tau)
    return yaw, abs(position - truth.x), scale - truth.scale, abs(lever_arm - truth.lever_arm)


def _score(belief: Belief, truth: TwoFrame) -> Score:
    pose, covariance = belief.first.pose, belief.covariance[0]
    error = np.array((pose.inverse() @ truth).log()).view(float)
    return Score(
        *_errors(truth, pose.heading, pose.x, pose.scale, pose.lever_arm),
        math.sqrt(covariance[at.HEADING_ROW, at.HEADING_ROW]),
        float(error @ np.linalg.solve(covariance, error)) / 6,
    )


def _corrected(belief: Belief, fix: complex) -> Belief:
    return update(belief, innovate(belief, antenna_fix(belief.pose, fix, FIX_SIGMA**2)))


def _track(belief: Belief, seconds: list[Second]) -> Iterator[Score]:
    for step, fix, truth in seconds:
        belief = _corrected(propagate(belief, step).belief, fix)
        yield _score(belief, truth)


def tfg_iekf(trial: Trial) -> Iterator[Score]:
    return _track(trial.prior(), trial.seconds)


def heading_free(trial: Trial) -> Iterator[Score]:
    """The linear filter until it has a heading, then the TFG-IEKF. It ignores the first guess."""
    prior, (first, *rest) = trial.prior(), trial.seconds
    alignment, rotation, used = Alignment.start(prior, first.fix, FIX_SIGMA**2), 1 + 0j, 0
    truth = first.truth
    while alignment.spread > HAND_OVER_SPREAD and used < len(rest):
        errors = _errors(truth, phase(alignment.g), alignment.antenna, prior.first.pose.scale, 0)
        yield Score(*errors, min(alignment.spread / math.sqrt(2), math.pi))
        step, fix, truth = rest[used]
        alignment = alignment.propagate(step).update(fix, FIX_SIGMA**2)
        rotation, used = rotation * step.rotation, used + 1
    belief = hand_over(prior, alignment, first.fix, rotation)
    # It runs over the alignment's data again, but is scored only from the present on.
    yield from list(_track(_corrected(belief, first.fix), rest))[used - 1 :]


def rival(kind: type[Ekf], trial: Trial) -> Iterator[Score]:
    ekf = kind(1.0, trial.heading, trial.position, 0, np.diag(np.square(trial.sigmas)))
    for step, fix, truth in trial.seconds:
        ekf.propagate(step)
        ekf.update(fix, FIX_SIGMA**2)
        errors = _errors(truth, ekf.heading, ekf.position, ekf.scale, ekf.lever_arm)
        yield Score(*errors, math.sqrt(ekf.covariance[at.HEADING_ROW, at.HEADING_ROW]))


TFG_IEKF, IMPERFECT_IEKF, EKF, HEADING_FREE = "TFG-IEKF", "Imperfect IEKF", "EKF", "Heading-free"
FILTERS: dict[str, Callable[[Trial], Iterator[Score]]] = {
    TFG_IEKF: tfg_iekf,
    IMPERFECT_IEKF: partial(rival, ImperfectIekf),
    EKF: partial(rival, Ekf),
    HEADING_FREE: heading_free,
}


def run_trial(case: Case, seed: int) -> Array:
    """Scores by filter, second and quantity; NaN from where a filter's numbers overflow."""
    trial = draw_trial(case, seed)
    scores = np.full((len(FILTERS), DURATION, len(Score._fields)), math.nan)
    for rows, run in zip(scores, FILTERS.values(), strict=True):
        with suppress(ArithmeticError, ValueError), np.errstate(over="raise", invalid="raise"):
            for second, score in enumerate(run(trial)):
                rows[second] = score
    return scores
