"""Bags and CSV files, as people have them."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from tfg_localization.localizer import Settings
from tfg_localization.offline.inputs.locate import files_of, is_table
from tfg_localization.offline.inputs.recording import InputError, Recording
from tfg_localization.offline.inputs.selection import Topics

__all__ = ["InputError", "Recording", "Topics", "files_of", "open_recording"]


@contextmanager
def open_recording(path: Path, settings: Settings, topics: Topics) -> Iterator[Recording]:
    """Only the reader that is needed is imported."""
    files = files_of(path)
    if is_table(files[0]):
        from tfg_localization.offline.inputs.tables.folder import CsvFolder

        yield CsvFolder(path, files, settings, topics)
    else:
        from tfg_localization.offline.inputs.bags.bag import Bag

        with ExitStack() as stack:
            yield Bag(path, files, settings, topics, stack)
