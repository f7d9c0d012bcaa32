"""The calibration file, across restarts."""

from __future__ import annotations

import time
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from tfg_localization.localizer import Calibration, Datum, Estimate, Localizer, Settings, State
from tfg_localization.ros.findings import Finding
from tfg_localization.storage import (
    Start,
    StorageError,
    is_at_rest,
    load_start,
    read_calibration,
    write_calibration,
)

SAVE_EVERY = 30.0  # [s]


class Memory:
    def __init__(self, settings: Settings) -> None:
        self.path = (
            Path(settings.calibration_file).expanduser() if settings.calibration_file else None
        )
        self._settings = settings
        self._kept = [name for name in ("keep_datum", "keep_pose") if getattr(settings, name)]
        self._writer = ThreadPoolExecutor(1)  # a slow disk must not hold up the outputs
        self._saved_at = time.monotonic()
        self._standing: tuple[State, bool] | None = None  # as of the last review
        self._unusable: Finding | None = None
        self._unsaved: Finding | None = None
        self.start = Start()
        with self._reading():
            self.start = load_start(settings)

    def save(self, localizer: Localizer) -> Future[Finding | None]:
        """Start writing; the result is what went wrong, if anything."""
        return self._save(localizer, self._settings)

    def forget_pose(self, localizer: Localizer) -> None:
        if self.path and self._settings.keep_pose:
            self._save(localizer, replace(self._settings, keep_pose=False))

    def review(self, localizer: Localizer) -> Iterator[Finding]:
        if not self.path:
            if self._kept:
                needs = f"{self._kept[0]} has no effect without a file; set calibration_file"
                yield Finding("calibration_not_saved", needs)
            return
        # The power may go at any moment, so the file follows each stop and each start.
        before = self._standing
        if self._settings.keep_pose and (estimate := localizer.estimate()):
            self._standing = estimate.state, is_at_rest(estimate)
        if self._standing != before or time.monotonic() - self._saved_at >= SAVE_EVERY:
            self.save(localizer)
        if finding := self._unusable or self._unsaved:
            yield finding

    def _save(self, localizer: Localizer, settings: Settings) -> Future[Finding | None]:
        self._saved_at = time.monotonic()
        datum = localizer.datum if self._kept else None
        pose = localizer.estimate() if settings.keep_pose else None
        return self._writer.submit(self._write, localizer.calibration(), datum, settings, pose)

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except FileNotFoundError:
            pass
        except (StorageError, OSError) as error:
            self._unusable = Finding(
                "calibration_file_unusable",
                f"{error}. The file is left unchanged, and the calibration is not saved; "
                "correct the file or move it away, and restart the node",
            )

    def _write(
        self,
        calibration: Calibration,
        datum: Datum | None,
        settings: Settings,
        pose: Estimate | None,
    ) -> Finding | None:
        if not self.path:
            return Finding(
                "calibration_not_saved", "there is no file to save to; set calibration_file"
            )
        with self._reading():  # it may have been replaced since, by one that must be kept
            _, stored_datum = read_calibration(self.path)
            datum = datum or stored_datum
        if self._unusable:
            return self._unusable
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            write_calibration(self.path, calibration, datum, settings=settings, pose=pose)
            self._unsaved = None
        except (StorageError, OSError) as error:
            self._unsaved = Finding(
                "calibration_not_saved",
                f"cannot save {self.path}: {error}; free some space, or change calibration_file",
            )
        return self._unsaved
