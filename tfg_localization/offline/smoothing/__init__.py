"""The track and the calibration with the whole drive in hand."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

from tfg_localization.localizer import Calibration, Datum, Estimate, FixOutcome, Settings
from tfg_localization.localizer.localizer import RecordingLocalizer
from tfg_localization.offline.smoothing.backward import smooth
from tfg_localization.offline.smoothing.rows import LEAST_RATE, CausalRows


class SmoothingLocalizer(RecordingLocalizer):
    """A localizer that keeps every step, so its memory grows with the drive."""

    def __init__(
        self,
        settings: Settings,
        *,
        calibration: Calibration | None = None,
        datum: Datum | None = None,
        on_fix: Callable[[FixOutcome], None] | None = None,
    ) -> None:
        self._rate = settings.output_rate
        self._used_at: list[float] = []

        def note(fix: FixOutcome) -> None:
            if fix.used:
                self._used_at.append(fix.t)
            if on_fix:
                on_fix(fix)

        dense = replace(settings, output_rate=max(settings.output_rate, LEAST_RATE))
        super().__init__(dense, calibration=calibration, datum=datum, on_fix=note)
        self._start = self.calibration()

    def smooth(
        self, batches: Iterable[list[Estimate]]
    ) -> tuple[Iterator[list[Estimate]], Calibration | None]:
        """Run through the live rows; return them smoothed, and the drive's mean calibration."""
        causal = CausalRows(batches)
        assert self.last_epoch
        knots, average = smooth(self.last_epoch, self._start)
        return causal.smoothed(knots, self._used_at, self._rate), average
