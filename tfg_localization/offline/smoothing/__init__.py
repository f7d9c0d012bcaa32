"""The track and the calibration with the whole drive in hand."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

from tfg_localization.localizer import Calibration, Estimate, Localizer, Settings
from tfg_localization.localizer.doubt.hypothesis import Run
from tfg_localization.offline.smoothing.backward import lineage, smooth
from tfg_localization.offline.smoothing.jumps import reconsidered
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
        jury = self._pipeline.timeline.jury
        knots, mean = smooth(jury)
        rows = causal.smoothed(reconsidered(knots), self._rate)
        if mean is None:
            return rows, None
        legs = [cause.leg for _, cause in lineage(jury.leader) if isinstance(cause, Run)][::-1]
        calibration, disputed = checked(mean, legs, jury.noise.robot)
        if disputed:
            self.report(
                "pieces_disagree",
                f"pieces of this drive differ in {' and '.join(disputed)} by more than their own "
                "bounds, so the bounds are widened to match; a drive under open sky gives more",
            )
        return rows, calibration
