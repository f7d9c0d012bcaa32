"""The declared modes as arrays, which turn a batch of hypotheses into their process models."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache

import numpy as np

from tfg_localization.estimation.belief import Matrix
from tfg_localization.estimation.state import Layout
from tfg_localization.localizer.bank.hypotheses import Hypothesis
from tfg_localization.localizer.sensors.mode import Mode


class ModeTable:
    """Each array has a row for every mode of every sensor, and a column for every quantity."""

    def __init__(self, modes_by_sensor: tuple[tuple[Mode, ...], ...], layout: Layout) -> None:
        rows = [(k, mode) for k, modes in enumerate(modes_by_sensor) for mode in modes]
        self._rows = [
            {mode: rows.index((k, mode)) for mode in modes}
            for k, modes in enumerate(modes_by_sensor)
        ]
        self._cached_rows: dict[tuple[Mode, ...], list[int]] = {}
        self._sensor = np.array([k for k, _ in rows])
        arrays = np.zeros((9, len(rows), len(layout.quantities)))
        (self._has, self._onset, self._walk, self._fading, self._mean) = arrays[:5]
        (self._slowness, self._lasting_walk, self._change, self._negation) = arrays[5:]
        for row, (_, mode) in enumerate(rows):
            for quantity, error in mode.errors.items():
                onset, walk, fades, mean, grows_above = error
                cell = 1, onset**2, walk**2, 1 / fades, mean, 1 / grows_above
                arrays[:6, row, layout.column[quantity]] = cell
            for quantity, walk in mode.walks.items():
                self._lasting_walk[row, layout.column[quantity]] = walk**2
            for quantity, sigma in mode.changes.items():
                self._change[row, layout.column[quantity]] = sigma**2
            if mode.negates:
                self._negation[row, layout.column[mode.negates]] = -2
        self.is_error = self._has.any(axis=0)
        # Any other error goes on from where it is, so that an offset can jump more than once.
        self._redrawn = (self._onset > 0) | (self._mean != 0)

    def processes(
        self,
        hypotheses: Sequence[Hypothesis],
        t: float,
        duration: float,
        speed: float,
        sizes: Sequence[float],
    ) -> tuple[Matrix, Matrix, Matrix]:
        """What the modes add to kept, shift and variance in x → kept·x + shift + noise."""
        rows = np.array([self._rows_of(hypothesis.modes) for hypothesis in hypotheses])
        has_begun = np.array([hypothesis.since for hypothesis in hypotheses]) == t
        active, begun = np.zeros((2, len(hypotheses), len(self._sensor)))
        each = np.arange(len(hypotheses))[:, None]
        active[each, rows], begun[each, rows] = 1, has_begun

        size = np.maximum(self._slowness * speed, 1) * np.array(sizes)[:, None]
        size *= size
        fading = np.exp(-duration * self._fading) * self._has
        kept = active @ fading + begun @ (self._negation - fading * self._redrawn)
        variances = active @ ((self._walk * size + self._lasting_walk) * duration)
        variances += begun @ ((self._onset + self._change) * size)
        return kept, (active @ self._mean) * (1 - kept), variances

    def _rows_of(self, modes: tuple[Mode, ...]) -> list[int]:
        if modes not in self._cached_rows:
            self._cached_rows[modes] = [
                own[mode] for own, mode in zip(self._rows, modes, strict=True)
            ]
        return self._cached_rows[modes]


@cache
def table_of(modes_by_sensor: tuple[tuple[Mode, ...], ...], layout: Layout) -> ModeTable:
    return ModeTable(modes_by_sensor, layout)
