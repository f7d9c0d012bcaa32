"""The calibration file, across restarts."""

from __future__ import annotations

import time
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path

from tfg_localization.localizer import Calibration, Datum, Localizer, Settings
from tfg_localization.ros.findings import Finding
from tfg_localization.storage import StorageError, read_calibration, write_calibration

SAVE_EVERY = 30.0  # [s]


class Memory:
    def __init__(self, settings: Settings) -> None:
        self.path = (
            Path(settings.calibration_file).expanduser() if settings.calibration_file else None
        )
        self._keep_datum = settings.keep_datum
        self._writer = ThreadPoolExecutor(1)  # a slow disk must not hold up the outputs
        self._saved_at = time.monotonic()
        self._unusable: Finding | None = None
        self._unsaved: Finding | None = None
        self.calibration, self._stored_datum = self._read()

    @property
    def datum(self) -> Datum | None:
        return self._stored_datum if self._keep_datum else None

    def save(self, localizer: Localizer) -> Future[Finding | None]:
        """Start writing; the result is what went wrong, if anything."""
        self._saved_at = time.monotonic()
        datum = (self._keep_datum and localizer.datum) or self._stored_datum
        return self._writer.submit(self._write, localizer.calibration(), datum)

    def review(self, localizer: Localizer) -> Iterator[Finding]:
        if self.path and time.monotonic() - self._saved_at >= SAVE_EVERY:
            self.save(localizer)
        if self._keep_datum and not self.path:
            yield Finding("calibration_not_saved", "keep_datum needs a file; set calibration_file")
        elif finding := self._unusable or self._unsaved:
            yield finding

    def _read(self) -> tuple[Calibration | None, Datum | None]:
        try:
            if self.path:
                return read_calibration(self.path)
        except FileNotFoundError:
            pass
        except (StorageError, OSError) as error:
            self._unusable = Finding(
                "calibration_file_unusable",
                f"{error}; it is left as it is and nothing is saved until the node restarts",
            )
        return None, None

    def _write(self, calibration: Calibration, datum: Datum | None) -> Finding | None:
        if not self.path:
            return Finding("calibration_not_saved", "there is no file; set calibration_file")
        self._read()  # it may have been replaced since, by one that must be kept
        if self._unusable:
            return self._unusable
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            write_calibration(self.path, calibration, datum)
            self._unsaved = None
        except (StorageError, OSError) as error:
            self._unsaved = Finding(
                "calibration_not_saved",
                f"cannot save {self.path}: {error}; free some space, or change calibration_file",
            )
        return self._unsaved
