"""The mean of the calibration over a drive, added up from its end to its start.

The filter lets the calibration wander, so its last value rests on the last minutes only. The mean
rests on the whole drive. Its variance needs the covariance of every pair of steps, which is the
later one's times the smoother's gains between them.
"""

from __future__ import annotations

import numpy as np

from tfg_localization.estimation import state as at
from tfg_localization.estimation.belief import Belief, Matrix
from tfg_localization.localizer.sensors import heading

# These are corrected rather than worn, so their last value is the one.
_LAST_COUNTS = (heading.OFFSET, heading.SIGN)


class Average:
    def __init__(self, last: Belief) -> None:
        self._last, size = last, last.layout.size
        self._weight, self._sum, self._variance = np.zeros((3, size))  # by row, in plain units
        self._later = np.zeros((size, size))  # the weighted sum of the covariances with later steps

    def add(self, belief: Belief, time: float, travel: float) -> None:
        layout, size = belief.layout, belief.layout.size
        if layout.quantities != self._last.layout.quantities[: len(layout.quantities)]:
            return  # it is from before the filter started over
        weight = np.full(size, travel + 1e-9 * time)
        weight[layout.row[at.GYRO_BIAS]] = time
        weighted = belief.plain_jacobian()[0].T * weight
        later = self._later[:, :size].copy()
        self._later[:, :size] += belief.covariance[0] @ weighted
        self._variance[:size] += (weighted * (self._later[:, :size] + later)).sum(axis=0)
        self._sum[:size] += weight * _plain_rows(belief)
        self._weight[:size] += weight

    def step_back(self, gain: Matrix) -> None:
        self._later = gain @ self._later

    def belief(self) -> Belief | None:
        last, layout = self._last, self._last.layout
        if not self._weight[at.SCALE_ROW]:
            return None
        rows, variances = _plain_rows(last), last.plain_covariance()[0].diagonal().copy()
        averaged = self._weight > 0
        averaged[layout.rows(q for q in _LAST_COUNTS if q in last)] = False
        rows[averaged] = self._sum[averaged] / self._weight[averaged]
        variances[averaged] = self._variance[averaged] / self._weight[averaged] ** 2
        values = dict(zip(layout.quantities, rows @ layout.rows_to_columns, strict=True))
        values[at.ARM] /= np.exp(rows[at.SCALE_ROW])
        return Belief.from_plain(layout.quantities, values, variances)


def _plain_rows(belief: Belief) -> Matrix:
    layout, plain = belief.layout, belief.with_values({at.ARM: belief.pose.lever_arm})
    return np.array((plain.mean[0, layout.column_of_row] / layout.axis_of_row).real)
