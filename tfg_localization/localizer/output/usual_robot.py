"""The first minutes, under a prior that mixes the usual robot with the few that are far off.

The filter's own priors are wide enough for those few, so at first wandering fixes can talk it into
any gyro bias or wheel scale. Narrowing a prior is the same as measuring its mean once more, and so
it can be done afterwards, on the output alone.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from tfg_localization.estimation import state as at
from tfg_localization.estimation.belief import Belief, Matrix
from tfg_localization.estimation.state import Quantity
from tfg_localization.localizer.bank.bank import Bank
from tfg_localization.localizer.intake.odometry_noise import QUIETEST
from tfg_localization.localizer.sensors import receiver


class Usual(NamedTuple):
    """A narrow normal distribution, and its odds against the wide prior."""

    sigma: float
    odds: float
    shift: float = 0.0  # of its mean from the prior's


SCALE = Usual(0.02, 8.0)
BIAS = Usual(0.003, 0.7)  # many drivers zero their gyro [rad/s]
QUIET_BIAS = Usual(QUIETEST / 2, 0.5)  # and the quietest gyros stay nearest to that zero
LATENCY = Usual(0.04, 3.0, shift=0.04)  # most drivers stamp a fix when it arrives [s]
SETTLED = 0.5  # from this share of the usual sigma on, the prior no longer matters
NEGLIGIBLE = 0.01  # odds


def for_usual_robot(belief: Belief, bank: Bank) -> Belief:
    if not bank.robot.adapts:
        return belief
    quietness = min(QUIETEST**2 / bank.gyro.noise, 1.0) ** 2
    usual = {
        at.GYRO_BIAS: [BIAS, QUIET_BIAS._replace(odds=QUIET_BIAS.odds * quietness)],
        at.SCALE: [SCALE],
    }
    if receiver.LATENCY in belief and not bank.robot.settings.gnss_latency:
        usual[receiver.LATENCY] = [LATENCY]
    prior, variances = bank.robot.prior.first, bank.leader.variances
    for quantity, parts in usual.items():
        wide, variance = prior.variances[quantity], variances[quantity]
        parts = [
            part
            for part in parts
            if part.odds > NEGLIGIBLE
            and (SETTLED * part.sigma) ** 2 < variance
            and (2 * part.sigma) ** 2 < wide
        ]
        if parts:
            pull = _pull(belief, quantity, prior.values[quantity], wide, parts)
            shift = belief.covariance[:, belief.layout.row[quantity]] * pull[:, None]
            belief = belief.moved(shift, belief.covariance + shift[:, None] * shift[..., None])
    return belief


def _pull(
    belief: Belief, quantity: Quantity, mean: float, wide: float, parts: list[Usual]
) -> Matrix:
    """The mixture's mean of innovation / its variance, over those measurements and none."""
    pull, total = np.zeros(len(belief)), np.ones(len(belief))
    for sigma, odds, shift in parts:
        noise = 1 / (1 / sigma**2 - 1 / wide)  # of the measurement that narrows the prior to this
        measured = shift * noise / sigma**2
        innovation, spread = mean + measured - belief[quantity], belief.variance(quantity) + noise
        expected = math.exp(-(measured**2) / (wide + noise) / 2) / math.sqrt(wide + noise)
        weight = odds * np.exp(-(innovation**2) / spread / 2) / np.sqrt(spread) / expected
        pull, total = pull + weight * innovation / spread, total + weight
    return pull / total
