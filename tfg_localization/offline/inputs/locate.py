"""From the path that a user gives, to the files of its recording."""

from __future__ import annotations

from pathlib import Path

from tfg_localization.offline.inputs.recording import TABLE_NAMES, InputError

_TABLE_ENDINGS = (".csv", ".tsv", ".txt", ".pos")
_BAG_ENDINGS = (".bag", ".bag.active", ".mcap", ".db3", ".mcap.zstd", ".db3.zstd")
_RESULTS = ("trajectory.csv", "trajectory.mcap")


def is_table(path: Path) -> bool:
    return path.suffix.lower() in _TABLE_ENDINGS


def files_of(path: Path) -> list[Path]:
    """The files that may belong to the recording at `path`: bags or tables, and never both."""
    if not path.exists():
        raise InputError(f"{path} does not exist; give a bag, or a folder of CSV files")
    if path.is_file() and path.name != "metadata.yaml" and _stands_alone(path):
        return [path]
    folder = path if path.is_dir() else path.parent
    # macOS leaves a hidden ._twin beside each file that it copies, and an office a ~$lock.
    files = sorted(
        f for f in folder.iterdir() if f.is_file() and not f.name.startswith((".", "~$"))
    )
    files = [f for f in files if f.name not in _RESULTS] or files
    tables = list(filter(is_table, files))
    bags = [f for f in files if f.name.lower().endswith(_BAG_ENDINGS)]
    # A recorder that stopped while compressing leaves the original beside the copy.
    bags = [f for f in bags if f.suffix != ".zstd" or f.with_suffix("") not in bags]
    main_names = [TABLE_NAMES[sensor] for sensor in ("gyro", "wheels", "gnss")]
    if path.name == "metadata.yaml":
        tables = []
    elif is_table(path) or any(f.name.lower() in main_names for f in tables):
        bags = []
    elif all(f.suffix.lower() == ".txt" for f in tables) and len(tables) < 2:
        tables = []  # a note, not a recording
    if found := bags or tables:
        return found
    raise InputError(
        f"{folder} holds no bag (.mcap, .db3, .bag) and no CSV files; give the folder that does"
    )


def _stands_alone(file: Path) -> bool:
    """A bag does, and a table that has both wheels and fixes. Any other stands for its folder."""
    if not is_table(file):
        return True
    from tfg_localization.offline.inputs.tables.discovery import sensors_in

    return file.name.lower() not in TABLE_NAMES.values() and {"wheels", "gnss"} <= sensors_in(file)
