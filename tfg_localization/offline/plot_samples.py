"""What the report draws, sampled during a run."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import pairwise
from statistics import median_low
from typing import NamedTuple

from tfg_localization.localizer import Calibration, Estimate, FixOutcome, Localizer

SAMPLE_EVERY = 1.0  # [s]
TRACK_EVERY = 0.2


class Sample(NamedTuple):
    t: float
    calibration: Calibration
    counts: Mapping[str, int]  # messages of each sensor so far


@dataclass
class PlotSamples:
    samples: list[Sample] = field(default_factory=list)
    track: list[Estimate] = field(default_factory=list)
    fixes: list[FixOutcome] = field(default_factory=list)

    def watching(self, localizer: Localizer, estimates: Iterator[Estimate]) -> Iterator[Estimate]:
        """Pass the estimates on, and sample the localizer meanwhile."""
        samples = self.samples
        for estimate in estimates:
            if not samples or not 0 <= estimate.t - samples[-1].t < SAMPLE_EVERY:
                samples.append(
                    Sample(estimate.t, localizer.calibration(), localizer.health().counts)
                )
            yield estimate

    def add_rows(self, estimates: list[Estimate]) -> None:
        track = self.track
        for estimate in estimates:
            if not track or not 0 <= estimate.t - track[-1].t < TRACK_EVERY:
                track.append(estimate)

    def gaps(self, sensor: str) -> list[tuple[float, float]]:
        """From when to when the sensor was silent, to about a second."""
        samples = self.samples
        heard = [
            b.t for a, b in pairwise(samples) if b.counts.get(sensor, 0) > a.counts.get(sensor, 0)
        ]
        steps = list(pairwise([samples[0].t, *heard, samples[-1].t]))
        usual = median_low(end - start for start, end in steps) if len(heard) > 2 else SAMPLE_EVERY
        return [
            (start, end) for start, end in steps if end - start > 2.5 * max(usual, SAMPLE_EVERY)
        ]
