"""A file for each format. It appears under its name only once it is complete."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from tfg_localization.localizer import Settings
from tfg_localization.offline.trajectory import TEXT_WRITERS, Write
from tfg_localization.storage import replacing


def file_name(kind: str) -> str:
    return f"trajectory.{kind}"


@contextmanager
def open_writer(kind: str, folder: Path, settings: Settings) -> Iterator[Write]:
    """`kind` is csv, tum, geojson or mcap."""
    with replacing(folder / file_name(kind)) as scratch:
        if kind == "mcap":
            from tfg_localization.offline.bag_export import bag_writer

            with bag_writer(scratch, settings) as write:
                yield write
        else:
            with scratch.open("w", encoding="utf-8") as file, TEXT_WRITERS[kind](file) as write:
                yield write
