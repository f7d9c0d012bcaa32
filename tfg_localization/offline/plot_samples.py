"""What the report draws. Each sample starts with its seconds into the recording."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import pairwise
from statistics import median_low
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tfg_localization.localizer import Calibration, Estimate, FixOutcome
from tfg_localization.offline.episodes import Stopwatch

LIVE_EVERY = 1.0  # [s]
TRACK_EVERY = 0.2
MOVED_BY = 3.0  # a value has moved if no constant lies within this many sigmas of it throughout


class LiveSample(NamedTuple):
    elapsed: float
    calibration: Calibration
    counts: Mapping[str, int]  # messages of each sensor so far


@dataclass
class PlotSamples:
    live: list[LiveSample] = field(default_factory=list)
    track: list[tuple[float, Estimate]] = field(default_factory=list)
    fixes: list[tuple[float, FixOutcome]] = field(default_factory=list)

    def add_live(self, sample: LiveSample) -> None:
        if not self.live or sample.elapsed - self.live[-1].elapsed >= 0.99 * LIVE_EVERY:
            self.live.append(sample)

    def add_rows(self, estimates: list[Estimate], stopwatch: Stopwatch) -> None:
        track = self.track
        for estimate in estimates:
            elapsed = stopwatch.advance(estimate.t)
            if not track or elapsed - track[-1][0] >= 0.99 * TRACK_EVERY:
                track.append((elapsed, estimate))

    def learned(self, name: str) -> NDArray[np.float64]:
        """A field of the live calibration over time, with a row for each of its axes."""
        values = np.array([getattr(sample.calibration, name) for sample in self.live], dtype=float)
        return values.reshape(len(self.live), -1).T

    def moved(self, name: str) -> bool:
        """Whether a calibrated quantity changed during the drive, beyond being learned."""
        value, reach = self.learned(name), MOVED_BY * self.learned(f"{name}_sigma")
        # The start is left out: a wrong prior is no change of the robot.
        later = slice(len(self.live) // 5, None)
        highest, lowest = (value - reach)[:, later].max(1), (value + reach)[:, later].min(1)
        return bool((highest > lowest + 1e-9).any())

    def gaps(self, sensor: str) -> list[tuple[float, float]]:
        """From when to when the sensor was silent, to about a second."""
        live = self.live
        heard = [
            b.elapsed
            for a, b in pairwise(live)
            if b.counts.get(sensor, 0) > a.counts.get(sensor, 0)
        ]
        steps = list(pairwise([live[0].elapsed, *heard, live[-1].elapsed]))
        usual = median_low(end - start for start, end in steps) if len(heard) > 2 else LIVE_EVERY
        return [(start, end) for start, end in steps if end - start > 2.5 * max(usual, LIVE_EVERY)]
