"""Files that an earlier run left in a folder of results, and that this run does not replace."""

from __future__ import annotations

import json
from collections.abc import Collection, Sequence
from contextlib import suppress
from itertools import count
from pathlib import Path

from tfg_localization.offline.trajectory import TEXT_WRITERS
from tfg_localization.offline.trajectory_files import file_name

CALIBRATION, SUMMARY, REPORT = "calibration.yaml", "summary.json", "report.html"
EARLIER = "earlier_results"  # the subfolder that they are moved to
_NAMES = (CALIBRATION, REPORT, *map(file_name, (*TEXT_WRITERS, "mcap")))


def leftovers(out: Path, written: Collection[Path], in_use: Sequence[Path]) -> list[Path]:
    """Ask before the run, which replaces the summary that lists them."""
    in_use = [path for path in in_use if path.exists()]
    return [
        path
        for path in _written_earlier(out)
        if path not in written and path.is_file() and not any(map(path.samefile, in_use))
    ]


def set_aside(out: Path, files: Sequence[Path]) -> list[Path]:
    """Return their places in a new numbered folder. None is deleted: it may have been edited."""
    folders = (out / EARLIER / str(number) for number in count(1))
    folder = next(folder for folder in folders if not folder.exists())
    moved = [folder / file.relative_to(out) for file in files]
    for file, target in zip(files, moved, strict=True):
        target.parent.mkdir(parents=True, exist_ok=True)
        file.rename(target)
        with suppress(OSError):  # a drive's subfolder goes only if nothing else is in it
            file.parent.rmdir()
    return moved


def _written_earlier(out: Path) -> list[Path]:
    """Only the tool's own file names count, so a summary cannot name anything else."""
    if not (out / CALIBRATION).is_file():
        return []
    subfolders = sorted(path for path in out.iterdir() if path.is_dir() and not path.is_symlink())
    possible = [folder / name for folder in (out, *subfolders) for name in _NAMES]
    drives = []
    with suppress(OSError, ValueError, LookupError, TypeError, RecursionError):
        summary = json.loads((out / SUMMARY).read_bytes())
        if "files" in summary:
            return [p for p in possible if p.relative_to(out).as_posix() in summary["files"]]
        drives = [drive["name"] for drive in summary["drives"]] if summary["drives"][1:] else []
    # Earlier releases kept no list of their files.
    return [path for path in possible if path.parent == out or path.parent.name in drives]
