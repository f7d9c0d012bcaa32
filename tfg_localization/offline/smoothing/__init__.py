"""The track and the calibration with the whole drive in hand."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

from tfg_localization.localizer import Calibration, Estimate, Localizer, Settings
from tfg_localization.localizer.bank.model import Model
from tfg_localization.offline.smoothing.backward import lineage, smooth
from tfg_localization.offline.smoothing.jumps import without_jumps
from tfg_localization.offline.smoothing.pieces import checked
from tfg_localization.offline.smoothing.rows import LEAST_RATE, CausalRows


class SmoothingLocalizer(Localizer):
    """A localizer that keeps every step, so its memory grows with the drive."""

    _RECORDS = True

    def __init__(self, settings: Settings, **options: Any) -> None:
        self._rate = settings.output_rate
        super().__init__(replace(settings, output_rate=max(self._rate, LEAST_RATE)), **options)

    def smooth(
        self, batches: Iterable[list[Estimate]]
    ) -> tuple[Iterator[list[Estimate]], Calibration | None]:
        """Run through the live rows; return them smoothed, and the drive's mean calibration.

        The hypothesis that wins in the end knows which sensor was wrong when, so it is the one
        that is smoothed.
        """
        causal = CausalRows(batches)
        bank = self._pipeline.bank
        knots, mean = smooth(bank)
        rows = causal.smoothed(without_jumps(knots), self._rate)
        if mean is None:
            return rows, None
        epochs = [r.cause.epoch for r, _ in lineage(bank) if isinstance(r.cause, Model)]
        calibration, disputed = checked(mean, epochs, bank.robot)
        if disputed:
            self.report(
                "pieces_disagree",
                f"pieces of this drive differ in {' and '.join(disputed)} by more than their own "
                "bounds, so the bounds are widened to match; a drive under open sky gives more",
            )
        return rows, replace(calibration, pose_frame=self._aids.pose_frame)
