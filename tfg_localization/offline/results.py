"""What the tool is asked to do, and what it finds."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from pathlib import Path

from tfg_localization.localizer import Calibration, Estimate, FixOutcome, Health, Settings, State
from tfg_localization.offline.accuracy import Histogram, bounds
from tfg_localization.offline.episodes import Sightings
from tfg_localization.offline.inputs import Topics
from tfg_localization.offline.plot_samples import PlotSamples


@dataclass(frozen=True, kw_only=True)
class Options:
    settings: Settings = field(default_factory=Settings)
    topics: Topics = field(default_factory=Topics)
    smooth: bool = False
    report: bool = False
    exports: tuple[str, ...] = ()


@dataclass
class Tally:
    """Running totals, which cost no memory."""

    longest_step: float  # no row's speed is taken to last longer [s]
    distance: float = 0.0
    fixes_used: int = 0
    fixes_rejected: int = 0
    aligned: bool = False  # whether the heading was ever found
    position_bounds: Histogram = field(default_factory=Histogram)
    yaw_bounds: Histogram = field(default_factory=Histogram)  # of the rows that have a heading
    last: Estimate | None = None

    def add_fix(self, fix: FixOutcome) -> None:
        self.fixes_used += fix.used
        self.fixes_rejected += not fix.used

    def add_rows(self, estimates: list[Estimate]) -> None:
        last = self.last or estimates[0]
        for estimate in estimates:
            if (step := min(estimate.t - last.t, self.longest_step)) > 0:
                self.distance += math.hypot(estimate.speed, estimate.side_speed) * step
            last = estimate
        self.last = last
        self.aligned = self.aligned or any(e.state is State.TRACKING for e in estimates)
        position, yaw = bounds(estimates)
        self.position_bounds.add(position)
        self.yaw_bounds.add(yaw[[e.state is not State.ALIGNING for e in estimates]])


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """What one recording showed."""

    name: str
    sources: dict[str, str]
    notes: list[str]  # what is wrong with its files
    start_notes: tuple[str, ...]  # what was taken from calibration_file, and why
    first_stamp: float
    duration: float
    health: Health
    sightings: dict[str, Sightings]  # by code. A problem that only hindsight shows has none
    prior: Calibration
    calibration: Calibration
    origin: tuple[float, float, float]  # the datum
    tally: Tally
    samples: PlotSamples | None


@dataclass(frozen=True, kw_only=True)
class Results:
    options: Options
    outcomes: list[Outcome]
    calibration: Calibration
    disputed: list[str]  # the quantities that the drives disagree on
    folder: Path
    written: list[Path]
    set_aside: list[Path] = field(default_factory=list)  # what an earlier run had left

    @property
    def start_notes(self) -> list[str]:
        unused = ["pose: a stored last pose does not apply to a recording, so it is not used"]
        return [*self.outcomes[0].start_notes, *unused * self.options.settings.keep_pose]
