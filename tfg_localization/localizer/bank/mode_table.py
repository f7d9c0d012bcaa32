"""The declared modes as arrays, which turn a batch of hypotheses into their process models."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import cache, lru_cache

import numpy as np

from tfg_localization.estimation.belief import Matrix
from tfg_localization.estimation.state import Layout, Quantity
from tfg_localization.localizer.bank.hypotheses import Hypothesis
from tfg_localization.localizer.sensors.epoch import Epoch
from tfg_localization.localizer.sensors.mode import Error, Mode


class ModeTable:
    """Each array has a row for every mode of every sensor, and a column for every quantity."""

    def __init__(self, modes_by_sensor: tuple[tuple[Mode, ...], ...], layout: Layout) -> None:
        rows = [(k, mode) for k, modes in enumerate(modes_by_sensor) for mode in modes]
        self._rows = [
            {mode: rows.index((k, mode)) for mode in modes}
            for k, modes in enumerate(modes_by_sensor)
        ]
        self._rows_of = lru_cache(256)(self._find_rows)
        self._size = len(rows)

        def table(cells: Callable[[Mode], Mapping[Quantity, float]]) -> Matrix:
            array = np.zeros((len(rows), len(layout.quantities)))
            for row, (_, mode) in enumerate(rows):
                for quantity, value in cells(mode).items():
                    array[row, layout.column[quantity]] = value
            return array

        def of_errors(cell: Callable[[Error], float]) -> Matrix:
            return table(lambda mode: {q: cell(error) for q, error in mode.errors.items()})

        self._has, self._mean = of_errors(lambda _: 1), of_errors(lambda error: error.mean)
        self._onset = of_errors(lambda error: error.onset**2)
        self._walk = of_errors(lambda error: error.walk**2)
        self._fading = of_errors(lambda error: 1 / error.fades)
        self._slowness = of_errors(lambda error: 1 / error.grows_above)
        self._follows = of_errors(lambda error: error.follows)
        self._lasting_walk = table(lambda mode: mode.walks) ** 2
        self._change = table(lambda mode: mode.changes) ** 2
        self._scaling = table(lambda mode: {q: factor - 1 for q, factor in mode.scales.items()})
        self.is_error = self._has.any(axis=0)
        # Any other error goes on from where it is, so that an offset can jump more than once.
        self._redrawn = (self._onset > 0) | (self._mean != 0)

    def processes(
        self,
        hypotheses: Sequence[Hypothesis],
        epoch: Epoch,
        swerves: Matrix,
        sizes: Sequence[float],
    ) -> tuple[Matrix, Matrix, Matrix]:
        """What the modes add to kept, shift and variance in x → kept·x + shift + noise.

        `swerves` has a squared change for each column, and `sizes` a factor for each row.
        """
        t, duration, speed = epoch.t, epoch.duration, epoch.speed
        rows = np.array([self._rows_of(hypothesis.modes) for hypothesis in hypotheses])
        has_begun = np.array([hypothesis.since for hypothesis in hypotheses]) == t
        active, begun = np.zeros((2, len(hypotheses), self._size))
        each = np.arange(len(hypotheses))[:, None]
        active[each, rows], begun[each, rows] = 1, has_begun

        # Each sensor's modes move only its own errors, so a sum over the sensors collects them.
        size = np.maximum(self._slowness * speed, 1) * np.array(sizes)[:, None]
        size *= size
        fading = np.exp(-duration * self._fading) * self._has
        kept = active @ fading + begun @ (self._scaling - fading * self._redrawn)
        variances = active @ (
            (self._walk * size + self._lasting_walk) * duration + self._follows * swerves
        )
        variances += begun @ ((self._onset + self._change) * size)
        return kept, (active @ self._mean) * (1 - kept), variances

    def _find_rows(self, modes: tuple[Mode, ...]) -> list[int]:
        return [own[mode] for own, mode in zip(self._rows, modes, strict=True)]


@cache
def table_of(modes_by_sensor: tuple[tuple[Mode, ...], ...], layout: Layout) -> ModeTable:
    return ModeTable(modes_by_sensor, layout)
