"""Bags and CSV folders, as people have them."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from importlib import import_module
from pathlib import Path

from tfg_localization.localizer import Settings
from tfg_localization.offline.inputs.csv_folder import CsvFolder, csv_files
from tfg_localization.offline.inputs.recording import InputError, Recording, Topics

__all__ = ["InputError", "Recording", "Topics", "files_of", "open_recording"]

_BAG_ENDINGS = (".bag", ".bag.active", ".mcap", ".db3", ".mcap.zstd", ".db3.zstd")


def files_of(path: Path) -> list[Path]:
    """The files that make up the recording at `path`."""
    if not path.exists():
        raise InputError(f"{path} does not exist; give a bag, or a folder of CSV files")
    if path.is_file() and path.suffix.lower() != ".csv" and path.name != "metadata.yaml":
        return [path]
    folder = path if path.is_dir() else path.parent
    tables = list(csv_files(folder).values())
    bags = sorted(f for f in folder.iterdir() if f.name.endswith(_BAG_ENDINGS) and f.is_file())
    # A recorder that stopped while compressing leaves the original beside the copy.
    bags = [f for f in bags if f.suffix != ".zstd" or f.with_suffix("") not in bags]
    if files := (bags if path.name == "metadata.yaml" else tables or bags):
        return files
    raise InputError(
        f"{folder} holds no bag (.mcap, .db3, .bag) and no wheel.csv and gnss.csv; "
        "give the folder that does"
    )


@contextmanager
def open_recording(path: Path, settings: Settings, topics: Topics) -> Iterator[Recording]:
    files = files_of(path)
    if files[0].suffix.lower() == ".csv":
        if any(topics):
            raise InputError(f"{path} is a CSV folder and has no topics; leave out their flags")
        yield CsvFolder(files[0].parent)
        return
    try:
        import_module("rosbags")
        from tfg_localization.offline.inputs.bag import Bag
    except ImportError as error:  # its newer releases also bring the decompressors
        raise InputError(f"{error}; to read bags: pip install --upgrade rosbags") from None

    with ExitStack() as stack:
        yield Bag(path, files, settings, topics, stack)
