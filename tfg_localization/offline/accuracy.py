"""The 95 % bounds that a trajectory claims for itself."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tfg_localization.localizer import Estimate

SIGMAS_95 = 1.96
CHI2_95 = 5.991  # with two degrees of freedom
BINS_PER_DECADE = 200  # so a bin is about 1 % wide


def bounds(estimates: Sequence[Estimate]) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Half the long axis of each position's ellipse [m], and each heading's bound [rad]."""
    table = np.array([(e.cov_xx, e.cov_xy, e.cov_yy, e.cov_yaw) for e in estimates])
    xx, xy, yy, yaw = table.reshape(-1, 4).T
    widest = (xx + yy) / 2 + np.hypot((xx - yy) / 2, xy)
    return np.sqrt(CHI2_95 * widest), np.minimum(SIGMAS_95 * np.sqrt(yaw), np.pi)


class Spread(NamedTuple):
    median: float
    worst: float


class Histogram:
    """The median and the largest of any number of positive values, in a few hundred bins."""

    def __init__(self) -> None:
        self._bins: Counter[int] = Counter()
        self._worst = 0.0

    def add(self, values: NDArray[np.float64]) -> None:
        values = values[np.isfinite(values) & (values > 0)]
        self._bins.update(np.rint(BINS_PER_DECADE * np.log10(values)).astype(int).tolist())
        self._worst = float(values.max(initial=self._worst))

    def spread(self) -> Spread | None:
        if not self._bins:
            return None
        bins, counts = zip(*sorted(self._bins.items()), strict=True)
        middle = bins[np.searchsorted(np.cumsum(counts), sum(counts) / 2)]
        return Spread(min(10 ** (middle / BINS_PER_DECADE), self._worst), self._worst)
