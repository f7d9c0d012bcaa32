"""A file for each format. It appears under its name only once it is complete."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from tfg_localization.localizer import Datum, FixOutcome, Settings
from tfg_localization.offline.full_disk import writing
from tfg_localization.offline.trajectory import TEXT_WRITERS, Write
from tfg_localization.storage import replacing


def file_name(kind: str) -> str:
    return f"trajectory.{kind}"


@contextmanager
def open_writer(
    kind: str, folder: Path, settings: Settings, datum: Datum, fixes: deque[FixOutcome]
) -> Iterator[Write]:
    """`kind` is csv, tum, geojson or mcap. The last uses up `fixes`, for status and altitude."""
    path = folder / file_name(kind)
    with writing(path), replacing(path) as scratch, ExitStack() as stack:
        if kind == "mcap":
            from tfg_localization.offline.bag_export import bag_writer

            writer = bag_writer(scratch, settings, datum, fixes)
        else:
            file = stack.enter_context(scratch.open("w", encoding="utf-8"))
            writer = TEXT_WRITERS[kind](file, settings.planar, datum)
        # Each write is named by itself, since several writers are open at once.
        yield writing(path)(stack.enter_context(writer))
