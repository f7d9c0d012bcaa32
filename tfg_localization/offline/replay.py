"""One recording through the localizer, and its trajectory onto the disk."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import ExitStack
from itertools import chain, islice
from pathlib import Path
from typing import NoReturn

from tqdm import tqdm

from tfg_localization.localizer import (
    Estimate,
    FixOutcome,
    Localizer,
    State,
)
from tfg_localization.offline.inputs import InputError, Recording, open_recording
from tfg_localization.offline.plot_samples import PlotSamples
from tfg_localization.offline.results import Options, Outcome, Tally
from tfg_localization.offline.smoothing import SmoothingLocalizer
from tfg_localization.offline.trajectory import BATCH, Rows
from tfg_localization.offline.trajectory_files import open_writer
from tfg_localization.storage import read_calibration

_BAR = "{desc}: {percentage:3.0f}%|{bar}| {elapsed}<{remaining}"


def replay(path: Path, out: Path, options: Options, name: str, position: int = 0) -> Outcome:
    """Write the trajectory files into `out`. The progress bar goes on line `position`."""
    settings, tally, samples = options.settings, Tally(), PlotSamples() if options.report else None

    def on_fix(fix: FixOutcome) -> None:
        tally.add_fix(fix)
        if samples:
            samples.fixes.append(fix)

    localizer = _localizer(options, on_fix)
    prior = localizer.calibration()

    with ExitStack() as stack:
        recording = stack.enter_context(open_recording(path, settings, options.topics))
        bar = tqdm(
            desc=name, total=100, bar_format=_BAR, position=position, leave=False, disable=None
        )
        stack.enter_context(bar)
        estimates = recording.play(localizer)
        if samples:
            estimates = samples.watching(localizer, estimates)
        batches = _batches(estimates, recording, bar)
        first = next(batches, None)
        if first is None or (datum := localizer.datum) is None:
            causes = [problem.message for problem in localizer.health().history] + recording.notes
            cause = "; ".join(causes) or "no gyro or wheel message follows one"
            raise InputError(f"{path} has no usable fix: {cause}")
        batches, average = chain([first], batches), None
        if isinstance(localizer, SmoothingLocalizer):
            batches, average = localizer.smooth(batches)
        writers = [
            stack.enter_context(open_writer(kind, out, settings))
            for kind in ("csv", *options.exports)
        ]
        for batch in batches:
            tally.add_rows(batch)
            if samples:
                samples.add_rows(batch)
            rows = Rows.of(batch, datum)
            for write in writers:
                write(rows)

    return Outcome(
        name=name,
        sources=recording.sources,
        notes=recording.notes,
        health=localizer.health(),
        prior=prior,
        calibration=average or localizer.calibration(),
        origin=(datum.latitude, datum.longitude, datum.height),
        tally=tally,
        samples=samples,
    )


def _localizer(options: Options, on_fix: Callable[[FixOutcome], None]) -> Localizer:
    settings = options.settings
    stored, datum = None, None
    if settings.calibration_file:
        stored, datum = read_calibration(Path(settings.calibration_file).expanduser())
    datum = datum if settings.keep_datum else None
    kind = SmoothingLocalizer if options.smooth else Localizer
    return kind(settings, calibration=stored, datum=datum, on_fix=on_fix)


def _batches(
    estimates: Iterator[Estimate], recording: Recording, bar: tqdm[NoReturn]
) -> Iterator[list[Estimate]]:
    """The estimates that the node would publish."""
    published = (estimate for estimate in estimates if estimate.state is not State.WAITING)
    while batch := list(islice(published, BATCH)):
        bar.update(min(max(int(100 * recording.progress), 0), 100) - bar.n)
        yield batch
