"""One recording through the localizer, and its trajectory onto the disk."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path
from typing import NoReturn

from tqdm import tqdm

from tfg_localization.localizer import Estimate, FixOutcome, Localizer, Settings
from tfg_localization.offline.episodes import Stopwatch
from tfg_localization.offline.inputs import InputError, Recording, open_recording
from tfg_localization.offline.observer import Observer
from tfg_localization.offline.plot_samples import PlotSamples
from tfg_localization.offline.results import Options, Outcome, Tally
from tfg_localization.offline.smoothing import SmoothingLocalizer
from tfg_localization.offline.trajectory import BATCH, Rows
from tfg_localization.offline.trajectory_files import open_writer
from tfg_localization.storage import load_start

_BAR = "{desc}: {percentage:3.0f}%|{bar}| {elapsed}<{remaining}"
_POSES_ALONE = (
    "its poses can replace the fixes only if it is known where their frame lies. Give the "
    "calibration of a drive with both as -p calibration_file:=FILE, or for poses in the map "
    "frame set the parameters datum and pose_frame"
)


def replay(path: Path, out: Path, options: Options, name: str, line: int = 0) -> Outcome:
    """Write the trajectory files into `out`. The progress bar goes on that `line`."""
    settings, samples = options.settings, PlotSamples() if options.report else None
    tally = Tally(longest_step=2.0 + 1 / settings.output_rate)
    unexported: deque[FixOutcome] = deque()

    def on_fix(fix: FixOutcome) -> None:
        tally.add_fix(fix)
        if "mcap" in options.exports:
            unexported.append(fix)
        if samples:
            samples.fixes.append((observer.stopwatch.at(fix.t), fix))

    start = load_start(without_last_pose(settings))
    kind = SmoothingLocalizer if options.smooth else Localizer
    localizer = kind(settings, calibration=start.calibration, datum=start.datum, on_fix=on_fix)
    observer = Observer(localizer, samples)

    with ExitStack() as stack:
        recording = stack.enter_context(open_recording(path, settings, options.topics))
        bar = tqdm(desc=name, total=100, bar_format=_BAR, position=line, leave=False, disable=None)
        stack.enter_context(bar)
        batches = _batches(observer.published(recording.play(localizer)), recording, bar)
        first = next(batches, None)
        if first is None or (datum := localizer.datum) is None:
            raise InputError(f"{path} has no usable fix: {_why_unplaced(localizer, recording)}")
        batches, mean = chain([first], batches), None
        if isinstance(localizer, SmoothingLocalizer):
            batches, mean = localizer.smooth(batches)
        writers = [
            stack.enter_context(open_writer(form, out, settings, datum, unexported))
            for form in ("csv", *options.exports)
        ]
        stopwatch = Stopwatch(observer.first_row_at)
        for batch in batches:
            tally.add_rows(batch)
            if samples:
                samples.add_rows(batch, stopwatch)
            rows = Rows.of(batch, datum)
            for write in writers:
                write(rows)

    return Outcome(
        name=name,
        sources=recording.sources,
        notes=recording.notes,
        start_notes=start.notes,
        first_stamp=observer.first_stamp,
        duration=observer.stopwatch.elapsed,
        health=localizer.health(),  # only now, since the smoother adds problems of its own
        sightings=observer.problems.sightings,
        prior=observer.prior,
        calibration=mean or localizer.calibration(),
        origin=(datum.latitude, datum.longitude, datum.height),
        tally=tally,
        samples=samples,
    )


def without_last_pose(settings: Settings) -> Settings:
    """Where the robot last stood says nothing of a recording. The datum that goes with it stays."""
    return replace(settings, keep_pose=False, keep_datum=settings.keep_datum or settings.keep_pose)


def _why_unplaced(localizer: Localizer, recording: Recording) -> str:
    causes = [problem.message for problem in localizer.health().history] + recording.notes
    if "pose" in recording.sources:
        causes.insert(0, _POSES_ALONE)
    return "; ".join(causes) or "no gyro or wheel message follows one"


def _batches(
    estimates: Iterator[Estimate], recording: Recording, bar: tqdm[NoReturn]
) -> Iterator[list[Estimate]]:
    while batch := list(islice(estimates, BATCH)):
        bar.update(min(max(int(100 * recording.progress), 0), 100) - bar.n)
        yield batch
