"""Modes that begin with a step of any size.

A jump is as likely in one decade of size as in the next. No normal distribution is like that, so
each jump gets the one of just the size that its reading shows, and pays a constant for the favour.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from tfg_localization.estimation.belief import Matrix
from tfg_localization.estimation.filter import Innovation, Observation
from tfg_localization.estimation.state import Quantity
from tfg_localization.localizer.bank.hypotheses import Hypothesis

SMALLEST = 4.0  # in sigmas of the innovation
DENSITY = 0.25  # of a size between that and a thousand sigmas, over that of the stand-in


class Jumps:
    """Those that begin in one epoch, among a batch of hypotheses."""

    def __init__(self, hypotheses: Sequence[Hypothesis], t: float) -> None:
        self._count = len(hypotheses)
        # By sensor and quantity, the hypotheses in which that jumps.
        self._begun: dict[int, dict[Quantity, list[int]]] = defaultdict(lambda: defaultdict(list))
        self._is_shown: dict[tuple[int, int], bool] = {}  # by sensor and hypothesis
        for k, hypothesis in enumerate(hypotheses):
            if t in hypothesis.since:
                for sensor, mode in enumerate(hypothesis.modes):
                    for quantity in mode.jumps if hypothesis.since[sensor] == t else ():
                        self._begun[sensor][quantity].append(k)
                        self._is_shown[sensor, k] = hypothesis.twin is not None

    def variances(
        self, sensor: int, observation: Observation, innovation: Innovation
    ) -> dict[Quantity, Matrix]:
        """To add to each hypothesis, so that its jump explains this reading of a sensor."""
        (residual, jacobian, _), variances = observation, {}
        is_jump = (innovation.nis > SMALLEST**2).tolist() if sensor in self._begun else []
        axes = innovation.residual.shape[1]
        for quantity, indices in self._begun.get(sensor, {}).items():
            if quantity in jacobian and (shown := [k for k in indices if is_jump[k]]):
                variances[quantity] = np.zeros(self._count)
                variances[quantity][shown] = abs(residual / jacobian[quantity])[shown] ** 2 / axes
                self._is_shown |= {(sensor, k): True for k in shown}
        return variances

    def log_likelihoods(self) -> Matrix:
        """Of the sizes, after all readings. A jump that none has shown did not happen."""
        logarithms = np.zeros(self._count)
        for (_, k), is_shown in self._is_shown.items():
            logarithms[k] += math.log(DENSITY) if is_shown else -math.inf
        return logarithms
