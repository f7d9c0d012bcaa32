"""Watches a localizer while a recording plays, for all that its trajectory does not tell."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

from tfg_localization.localizer import Estimate, Localizer, State
from tfg_localization.offline.episodes import ProblemLog, Stopwatch
from tfg_localization.offline.plot_samples import LiveSample, PlotSamples

LOOK_EVERY = 0.5  # [s]

# The recording's tf may tell these, as soon as the receiver's topics have named their frames.
MOUNTING = ("lever_arm", "lever_arm2", "antenna_height", "turning_centre", "heading_offset")
MOUNTED_AFTER = 1.0  # the first fix [s]


class Observer:
    def __init__(self, localizer: Localizer, samples: PlotSamples | None) -> None:
        self.stopwatch = Stopwatch()
        self.problems = ProblemLog(self.stopwatch)
        self.prior = localizer.calibration()  # what was known without any driving
        self.first_stamp = math.nan
        self.first_row_at = math.inf  # seconds into the recording
        self._localizer, self._samples, self._mounted = localizer, samples, False

    def published(self, estimates: Iterator[Estimate]) -> Iterator[Estimate]:
        """Pass on the estimates that the node would publish."""
        advance, next_look, estimate = self.stopwatch.advance, 0.0, None
        for estimate in estimates:
            elapsed = advance(estimate.t)
            if elapsed >= next_look:
                self._look(estimate)
                next_look = (elapsed // LOOK_EVERY + 1) * LOOK_EVERY
            if estimate.state is not State.WAITING:
                if elapsed < self.first_row_at:
                    self.first_row_at = elapsed
                yield estimate
        if estimate:
            self._look(estimate)

    def _look(self, estimate: Estimate) -> None:
        localizer, elapsed = self._localizer, self.stopwatch.elapsed
        health = localizer.health()
        self.problems.look(health, estimate)
        if math.isnan(self.first_stamp):
            self.first_stamp = estimate.t
        if self._samples:
            self._samples.add_live(LiveSample(elapsed, localizer.calibration(), health.counts))
        if not self._mounted and elapsed >= self.first_row_at + MOUNTED_AFTER:
            now, names = localizer.calibration(), [*MOUNTING, *(f"{n}_sigma" for n in MOUNTING)]
            self.prior = replace(self.prior, **{name: getattr(now, name) for name in names})
            self._mounted = True
