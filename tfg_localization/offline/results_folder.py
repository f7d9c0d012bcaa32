"""Any number of recordings into one folder of results."""

from __future__ import annotations

import importlib.util
import os
from collections.abc import Sequence
from itertools import combinations
from pathlib import Path

from tfg_localization.localizer import Datum
from tfg_localization.offline.combination import combine
from tfg_localization.offline.earlier_results import (
    CALIBRATION,
    EARLIER,
    REPORT,
    SUMMARY,
    leftovers,
    set_aside,
)
from tfg_localization.offline.full_disk import writing
from tfg_localization.offline.inputs import InputError, files_of
from tfg_localization.offline.replay import replay, without_last_pose
from tfg_localization.offline.results import Options, Results
from tfg_localization.offline.summary_json import summary_json
from tfg_localization.offline.trajectory_files import file_name
from tfg_localization.storage import write_atomically, write_calibration


def default_folder(inputs: Sequence[Path]) -> Path:
    """Named after the input, so that the next recording's results do not replace these."""
    return Path(f"{'combined' if inputs[1:] else _names(inputs)[0]}_results")


def write_results(
    inputs: Sequence[Path], out: Path, options: Options, protected: Sequence[Path] = ()
) -> Results:
    """Several inputs get a subfolder each. No input, nor any `protected` file, is replaced."""
    names, settings = _names(inputs), without_last_pose(options.settings)
    folders = [out / name for name in names] if len(inputs) > 1 else [out]
    written = [out / CALIBRATION, out / SUMMARY, *([out / REPORT] if options.report else [])]
    for folder in folders:
        written += [folder / file_name(kind) for kind in ("csv", *options.exports)]
        written += [folder / CALIBRATION] if folder != out else []
    if settings.calibration_file:
        protected = [*protected, Path(settings.calibration_file).expanduser()]
    files = [file for path in inputs for file in files_of(path)]
    _check(files, protected, written)
    stale = leftovers(out, written, [*files, *protected])

    if len(inputs) == 1:
        outcomes = [replay(inputs[0], out, options, names[0])]
    else:
        from tfg_localization.offline.workers import replay_in_parallel

        jobs = zip(inputs, folders, [options] * len(inputs), names, strict=True)
        outcomes = replay_in_parallel(list(jobs))
    calibration, disputed = combine([o.calibration for o in outcomes], [o.prior for o in outcomes])
    results = Results(
        options=options,
        outcomes=outcomes,
        calibration=calibration,
        disputed=disputed,
        folder=out,
        written=written,
        set_aside=set_aside(out, stale),  # only now, so that a run that fails changes nothing
    )

    saved = {folder: (o.calibration, o.origin) for folder, o in zip(folders, outcomes, strict=True)}
    saved[out] = calibration, outcomes[0].origin
    for folder, (values, origin) in saved.items():
        datum = Datum(*origin) if settings.keep_datum else None
        with writing(folder / CALIBRATION):
            write_calibration(folder / CALIBRATION, values, datum, settings=settings)
    with writing(out / SUMMARY):
        write_atomically(out / SUMMARY, summary_json(results))
    if options.report:
        from tfg_localization.offline.report import render

        with writing(out / REPORT):
            write_atomically(out / REPORT, render(results))
    return results


def _names(inputs: Sequence[Path]) -> list[str]:
    """A short name for each input, numbered where they would be the same."""
    paths = [Path(os.path.abspath(path)) for path in inputs]
    # A file that only stands for its folder, such as gnss.csv, is no name for a drive.
    paths = [
        p.parent
        if p.suffix.lower() in (".csv", ".yaml") and p.exists() and files_of(p) != [p]
        else p
        for p in paths
    ]
    names = [path.name if path.is_dir() else path.stem for path in paths]
    names = [name.encode(errors="replace").decode() for name in names]
    if len({*names, CALIBRATION, SUMMARY, REPORT, EARLIER, "", "."}) < len(names) + 6:
        return [f"{number}-{name}" for number, name in enumerate(names, start=1)]
    return names


def _check(files: Sequence[Path], protected: Sequence[Path], written: Sequence[Path]) -> None:
    """Refuse at once what would fail, or do harm, only after the work."""
    for one, other in combinations(files, 2):
        if one.samefile(other):
            raise InputError(f"{other} is given twice, and would count twice; give it once")
    for target in written:
        if target.exists() and any(map(target.samefile, (*files, *protected))):
            raise InputError(f"{target} is an input and would be overwritten; give another --out")
        folder = next(parent for parent in target.absolute().parents if parent.exists())
        if target.is_dir() or not folder.is_dir() or not os.access(folder, os.W_OK):
            raise InputError(f"{target} cannot be written; give a writable folder as --out")
        if target.suffix == ".mcap":
            if not importlib.util.find_spec("rosbags"):
                raise InputError("writing a bag needs the rosbags package: pip install rosbags")
            if folder == target.absolute().parent and (folder / "metadata.yaml").exists():
                raise InputError(f"{target} would become part of a bag; give another --out")
