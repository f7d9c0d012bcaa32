"""The first minutes, under a prior that mixes the usual robot with the few that are far off.

The filter's own priors are wide enough for those few, so at first wandering fixes can talk it into
any gyro bias or wheel scale. Narrowing a prior is the same as measuring its mean once more, and so
it can be done afterwards, on the output alone.
"""

from __future__ import annotations

import math

import numpy as np

from tfg_localization.estimation import state as at
from tfg_localization.estimation.belief import Belief
from tfg_localization.localizer.bank.bank import Bank
from tfg_localization.localizer.intake.odometry_noise import QUIETEST

# The usual sigma, and its odds against the wide prior. Most drivers zero their gyro [rad/s].
USUAL_SCALE, USUAL_BIAS = (0.02, 8.0), (0.003, 0.7)
QUIET_BIAS = (QUIETEST / 2, 0.5)  # the quietest gyros also stay nearest to that zero
SETTLED = 0.2  # from this share of the usual sigma on, the prior no longer matters


def for_usual_robot(belief: Belief, bank: Bank) -> Belief:
    if not bank.robot.adapts:
        return belief
    prior, quietness = bank.robot.prior.first, QUIETEST**2 / bank.gyro.noise
    biases = USUAL_BIAS, (QUIET_BIAS[0], QUIET_BIAS[1] * min(quietness, 1) ** 2)
    for quantity, usual in ((at.GYRO_BIAS, biases), (at.SCALE, (USUAL_SCALE,))):
        wide, variance = prior.variances[quantity], bank.leader.variances[quantity]
        surprise = prior.values[quantity] - belief[quantity]
        pull, total = np.zeros(len(belief)), np.ones(len(belief))
        for sigma, odds in usual:
            if (SETTLED * sigma) ** 2 < variance and 2 * sigma < math.sqrt(wide) and odds > 0.01:
                narrowing = 1 / (1 / sigma**2 - 1 / wide)  # the variance of that measurement
                spread = belief.variance(quantity) + narrowing
                odds_now = odds * np.sqrt((wide + narrowing) / spread)
                odds_now *= np.exp(-(surprise**2) / spread / 2)
                pull, total = pull + odds_now * surprise / spread, total + odds_now
        if pull.any():
            shift = belief.covariance[:, belief.layout.row[quantity]] * (pull / total)[:, None]
            belief = belief.moved(shift, belief.covariance + shift[:, None] * shift[..., None])
    return belief
