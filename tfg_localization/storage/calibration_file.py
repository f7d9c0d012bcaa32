"""calibration.yaml, which the tool and the node both write and read."""

from __future__ import annotations

from dataclasses import MISSING, fields
from pathlib import Path
from typing import Any

import yaml

from tfg_localization.localizer.geodesy import Datum
from tfg_localization.localizer.results import Calibration
from tfg_localization.storage.documents import as_number, read_yaml
from tfg_localization.storage.files import StorageError, write_atomically

VERSION = 1

_HEADER = """\
# tfg_localization calibration. Use it with the parameter calibration_file.
# Scales are true / reported; lever_arm is the antenna's x, y in the base frame [m];
# gyro_bias is in rad/s and latencies in seconds. A sigma is one standard deviation.
"""
# Far wider than any robot, so that only a damaged file is refused.
_LIMITS = {"wheel_scale": (1e-3, 1e3), "gyro_scale": (-1e3, 1e3)}
_VALUE_LIMITS, _SIGMA_LIMITS = (-1e4, 1e4), (0.0, 1e4)
_CURE = "correct the file, or move it away to calibrate afresh"


def write_calibration(
    path: str | Path, calibration: Calibration, datum: Datum | None = None
) -> None:
    document: dict[str, object] = {"version": VERSION}
    for field in fields(Calibration):
        value = getattr(calibration, field.name)
        document[field.name] = list(map(float, value)) if isinstance(value, tuple) else float(value)
    if datum is not None:
        document["datum"] = [float(datum.latitude), float(datum.longitude), float(datum.height)]
    known = {"known": {name: bool(flag) for name, flag in calibration.known.items()}}
    write_atomically(
        path,
        _HEADER
        + yaml.safe_dump(document, sort_keys=False, default_flow_style=None)
        + yaml.safe_dump(known, sort_keys=False),
    )


def read_calibration(path: str | Path) -> tuple[Calibration, Datum | None]:
    """The `known` flags follow from the sigmas, and are not read."""
    document = read_yaml(Path(path))
    version = as_number(document.get("version")) if isinstance(document, dict) else None
    if isinstance(version, float) and version > VERSION:
        raise StorageError(
            f"{path} has version {version:g}, and this release reads up to {VERSION}; "
            "upgrade tfg_localization, or name another file"
        )
    if version != VERSION:
        raise StorageError(f"{path} is not a calibration: it lacks `version: {VERSION}`; {_CURE}")

    def numbers(name: str, counts: tuple[int, ...], limits: tuple[float, float]) -> list[float]:
        if name not in document:
            raise StorageError(f"{path} has no {name}; {_CURE}")
        given = document[name]
        items: list[Any] = list(map(as_number, given if isinstance(given, list) else [given]))
        low, high = limits
        if len(items) in counts and all(isinstance(x, float) and low <= x <= high for x in items):
            return items
        line = next(key.line for key in document if key == name)
        raise StorageError(
            f"{path}, line {line}: {name} is {given!r:.80}, not {counts[0]} number(s) "
            f"from {low:g} to {high:g}; {_CURE}"
        )

    values: dict[str, Any] = {}
    for field in fields(Calibration):
        name = field.name
        limits = _SIGMA_LIMITS if name.endswith("_sigma") else _LIMITS.get(name, _VALUE_LIMITS)
        if name not in document and field.default is not MISSING:
            continue
        if name.startswith(("lever_arm", "turning_centre")):
            pair = numbers(name, (2, 1) if name.endswith("_sigma") else (2,), limits)
            values[name] = pair[0], pair[-1]
        else:
            (values[name],) = numbers(name, (1,), limits)

    if "datum" not in document:
        return Calibration(**values), None
    datum = numbers("datum", (3, 2), _VALUE_LIMITS)
    if abs(datum[0]) > 90 or abs(datum[1]) > 180:
        raise StorageError(f"{path}: datum {datum} is no latitude and longitude; {_CURE}")
    return Calibration(**values), Datum(*datum)
