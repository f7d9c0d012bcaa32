"""Most robots are roughly calibrated, and a few are far off.

The filter runs on priors that are wide enough for the few, so at first a wandering fix can
talk it into any bias or scale. A prior that is a mixture of wide and narrow knows better, and
its posterior follows from the filter's own, with no second filter.
"""

from __future__ import annotations

import math

import numpy as np

from tfg_localization.estimation import belief as at
from tfg_localization.estimation.belief import Belief

USUAL_SCALE = 0.02  # tyre pressure, wear and load
USUAL_BIAS = 0.003  # of a MEMS gyro whose driver zeroes it [rad/s]
USUAL_ODDS = 3.0
NEGLIGIBLE = 0.05  # the filter's variance over the usual one, below which nothing would change


def tempered(belief: Belief, prior: Belief) -> Belief:
    """The mean under the mixed prior, with its error as the wide prior alone would judge it."""
    for index, usual in ((at.GYRO_BIAS, USUAL_BIAS**2), (at.SCALE, USUAL_SCALE**2)):
        variance = belief.covariance.item(index, index)
        if variance < NEGLIGIBLE * usual or (wide := prior.covariance[index, index]) < 4 * usual:
            continue
        # Narrowing a prior is the same as measuring its mean once more, with this variance.
        extra = 1 / (1 / usual - 1 / wide)
        surprise, spread = belief.error_to(prior)[index], variance + extra
        odds = (
            USUAL_ODDS * math.sqrt((wide + extra) / spread) * math.exp(-(surprise**2) / spread / 2)
        )
        shift = belief.covariance[index] * (odds / (1 + odds) * surprise / spread)
        belief = belief.moved(shift.tolist(), belief.covariance + np.outer(shift, shift))
    return belief
