"""From the path that a user gives, to the files of its recording."""

from __future__ import annotations

from pathlib import Path

from tfg_localization.offline.inputs.recording import InputError
from tfg_localization.offline.inputs.sensors import OPTIONAL, SENSORS, lacking

_TABLE_ENDINGS = (".csv", ".tsv", ".txt", ".pos")
_BAG_ENDINGS = (".bag", ".bag.active", ".mcap", ".db3", ".mcap.zstd", ".db3.zstd")
_RESULTS = ("trajectory.csv", "trajectory.mcap")


def is_table(path: Path) -> bool:
    return path.suffix.lower() in _TABLE_ENDINGS


def has_sensors_name(path: Path) -> bool:
    return any(path.name.lower() == sensor.file for sensor in SENSORS)


def files_of(path: Path) -> list[Path]:
    """The files that may belong to the recording at `path`: bags or tables, and never both."""
    if not path.exists():
        raise InputError(f"{path} does not exist; give a bag, a CSV file or a folder of CSV files")
    if path.is_dir():
        return _in_folder(path)
    if path.name == "metadata.yaml":
        return _in_folder(path.parent, is_bag=True)
    if not is_table(path):
        return [path]
    tables = list(filter(is_table, _listing(path.parent)))
    return tables if has_sensors_name(path) else _with_companions(path, tables)


def _listing(folder: Path) -> list[Path]:
    # macOS leaves a hidden ._twin beside each file that it copies, and an office a ~$lock.
    files = sorted(
        f for f in folder.iterdir() if f.is_file() and not f.name.startswith((".", "~$"))
    )
    return [f for f in files if f.name not in _RESULTS] or files


def _in_folder(folder: Path, is_bag: bool = False) -> list[Path]:
    files = _listing(folder)
    tables = [] if is_bag else list(filter(is_table, files))
    bags = [f for f in files if f.name.lower().endswith(_BAG_ENDINGS)]
    # A recorder that stopped while compressing leaves the original beside the copy.
    bags = [f for f in bags if f.suffix != ".zstd" or f.with_suffix("") not in bags]
    main_names = [sensor.file for sensor in SENSORS if sensor not in OPTIONAL]
    if any(f.name.lower() in main_names for f in tables):
        bags = []
    elif all(f.suffix.lower() == ".txt" for f in tables) and len(tables) < 2:
        tables = []  # a note, not a recording
    if found := bags or tables:
        return found
    raise InputError(
        f"{folder} holds no bag (.mcap, .db3, .bag) and no CSV files; give the folder that does"
    )


def _with_companions(file: Path, tables: list[Path]) -> list[Path]:
    """A table of one sensor stands for its folder, if that has the sensors which it lacks.

    Any other stands alone, so that no other drive in the folder is replayed in its place.
    """
    from tfg_localization.offline.inputs.tables.table import sensors_in

    required = {sensor.name for sensor in SENSORS if sensor.is_required}
    own = sensors_in(file)
    if not own or required <= own:
        return [file]
    others = {table: sensors_in(table) for table in tables if table != file}
    parts = [t for t, sensors in others.items() if has_sensors_name(t) or not required <= sensors]
    found = own.union(*(others[table] for table in parts))
    # Any track has the columns of a stand-in, so only a file with its name counts as one.
    named = {s.name for s in SENSORS for table in parts if table.name.lower() == s.file}
    return [file] if lacking((found & required) | named) else sorted([file, *parts])
