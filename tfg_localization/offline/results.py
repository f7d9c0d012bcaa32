"""What the tool is asked to do, and what it finds."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from pathlib import Path

from tfg_localization.localizer import Calibration, Estimate, FixOutcome, Health, Settings, State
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

    duration: float = 0.0
    distance: float = 0.0
    fixes_used: int = 0
    fixes_rejected: int = 0
    aligned: bool = False  # whether the heading was ever found
    last: Estimate | None = None

    def add_fix(self, fix: FixOutcome) -> None:
        self.fixes_used += fix.used
        self.fixes_rejected += not fix.used

    def add_rows(self, estimates: list[Estimate]) -> None:
        last = self.last or estimates[0]
        for estimate in estimates:
            if (step := estimate.t - last.t) > 0:
                self.duration += step
                self.distance += math.hypot(estimate.speed, estimate.side_speed) * min(step, 2.0)
            last = estimate
        self.last = last
        self.aligned = self.aligned or any(e.state is State.TRACKING for e in estimates)


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """What one recording showed."""

    name: str
    sources: dict[str, str]
    notes: list[str]
    health: Health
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
    written: list[Path]
