"""calibration.yaml, which the tool and the node both write and read."""

from __future__ import annotations

import math
from dataclasses import MISSING, fields
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from tfg_localization.localizer import Calibration, Datum, Estimate, PoseFrame, Settings
from tfg_localization.localizer.results import HEADING_SIGNS, PAIRS
from tfg_localization.localizer.settings import RULES
from tfg_localization.storage.documents import as_number, read_yaml
from tfg_localization.storage.files import StorageError, write_atomically
from tfg_localization.storage.last_pose import LastPose, pose_to_keep

VERSION = 3  # each version only adds optional keys to the one before
PRIORS = tuple(field.name for field in fields(Calibration) if field.name in RULES)
_SECOND_ARM = ("lever_arm2", "lever_arm2_sigma")

_HEADER = """\
# tfg_localization calibration. Use it with the parameter calibration_file.
# Scales are true / reported; lever_arm and turning_centre are x, y in the base frame.
# Units are metres, seconds and radians. A sigma is one standard deviation.
"""
# Far wider than any robot, so that only a damaged file is refused.
_LIMITS = {"wheel_scale": (1e-3, 1e3), "gyro_scale": (-1e3, 1e3)}
_VALUE_LIMITS, _SIGMA_LIMITS = (-1e4, 1e4), (0.0, 1e4)
_POINT_LIMITS = (-1e7, 1e7)  # a frame may have UTM coordinates
_CURE = "correct the file, or move it away to calibrate afresh"


class Contents(NamedTuple):
    calibration: Calibration
    datum: Datum | None
    pose: LastPose | None
    parameters: dict[str, Any]  # as they were when the file was saved, if it says


def write_calibration(
    path: str | Path,
    calibration: Calibration,
    datum: Datum | None = None,
    *,
    settings: Settings | None = None,
    pose: Estimate | None = None,
) -> None:
    """`settings` lets a later start see which parameters have changed.

    `pose` is the latest estimate, in the map of `datum`. With `keep_pose`, the file's old pose
    and datum stay if there are no new ones.
    """
    last_pose = None
    if settings.keep_pose if settings else pose:
        old = _old_contents(path)
        last_pose = pose_to_keep(old.pose if old else None, pose, datum)
        datum = datum or (old.datum if old else None)

    has_second_arm = any(getattr(calibration, n) != getattr(Calibration, n) for n in _SECOND_ARM)
    left_out = () if has_second_arm else _SECOND_ARM
    document: dict[str, object] = {"version": VERSION}
    names = [field.name for field in fields(Calibration) if field.name not in left_out]
    document |= {name: _plain(getattr(calibration, name)) for name in names}
    del document["heading_sign"]  # the file has it in the words of the parameter
    if calibration.heading_sign:
        is_clockwise = calibration.heading_sign < 0
        document["heading_direction"] = "clockwise" if is_clockwise else "counterclockwise"
    if calibration.pose_frame:
        document |= _frame_entries(calibration.pose_frame)
    if datum:
        document["datum"] = _plain((datum.latitude, _wrapped(datum.longitude), datum.height))
    if last_pose:
        document["pose"], document["pose_sigma"] = _plain(last_pose[:3]), _plain(last_pose[3:5])
        document["pose_at_rest"] = bool(last_pose.at_rest)
    if settings:
        names = [name for name in (*PRIORS, "initial_pose") if name not in left_out]
        document["parameters"] = {name: _plain(getattr(settings, name)) for name in names}
    known = {"known": {name: bool(flag) for name, flag in calibration.known.items()}}
    write_atomically(
        path,
        _HEADER
        + yaml.safe_dump(document, sort_keys=False, default_flow_style=None)
        + yaml.safe_dump(known, sort_keys=False),
    )


def read_calibration(path: str | Path) -> tuple[Calibration, Datum | None]:
    """The calibration and the datum as they stand in a file of any version."""
    return read_contents(path)[:2]


def read_contents(path: str | Path) -> Contents:
    """The `known` flags follow from the sigmas, and are not read."""
    file = _Reader(path)
    datum = Datum(*file.place("datum", (3, 2))) if "datum" in file.document else None
    return Contents(file.calibration(), datum, file.pose(), file.parameters())


def _old_contents(path: str | Path) -> Contents | None:
    try:
        return read_contents(path)
    except (FileNotFoundError, StorageError):
        return None


def _frame_entries(frame: PoseFrame) -> dict[str, object]:
    return {
        "pose_frame": str(frame.name),
        "pose_frame_point": _plain((frame.x, frame.y)),
        "pose_frame_place": _plain((frame.latitude, _wrapped(frame.longitude), frame.height)),
        "pose_frame_yaw": _plain(frame.yaw),
        "pose_frame_sigma": _plain((frame.sigma, frame.yaw_sigma)),
    }


def _plain(value: Any) -> float | list[float]:
    return list(map(float, value)) if isinstance(value, tuple) else float(value)


def _wrapped(longitude: float) -> float:
    """Some receivers count to 360°."""
    return math.remainder(longitude, 360)


class _Reader:
    """A file's values, each checked as it is taken."""

    def __init__(self, path: str | Path) -> None:
        document = read_yaml(Path(path))
        version = as_number(document.get("version")) if isinstance(document, dict) else None
        if isinstance(version, float) and version > VERSION:
            raise StorageError(
                f"{path} has version {version:g}, and this release reads up to {VERSION}; "
                "upgrade tfg_localization, or name another file"
            )
        if version not in range(1, VERSION + 1):
            raise StorageError(
                f"{path} is not a calibration: it lacks `version: {VERSION}`; {_CURE}"
            )
        self._path, self.document = path, document

    def calibration(self) -> Calibration:
        values: dict[str, Any] = {}
        for field in fields(Calibration):
            name, is_sigma = field.name, field.name.endswith("_sigma")
            limits = _SIGMA_LIMITS if is_sigma else _LIMITS.get(name, _VALUE_LIMITS)
            if name not in self.document and field.default is not MISSING:
                continue
            if name.startswith(PAIRS):
                pair = self._numbers(name, (2, 1) if is_sigma else (2,), limits)
                values[name] = pair[0], pair[-1]
            else:
                (values[name],) = self._numbers(name, (1,), limits)
        direction = str(self.document.get("heading_direction", "auto"))
        if direction not in HEADING_SIGNS:
            raise self._refusal("heading_direction", "not clockwise or counterclockwise")
        values["heading_sign"] = HEADING_SIGNS[direction]
        return Calibration(**values, pose_frame=self.pose_frame())

    def pose_frame(self) -> PoseFrame | None:
        if "pose_frame" not in self.document:
            return None
        name = self.document["pose_frame"]
        if not (isinstance(name, str) and name):
            raise self._refusal("pose_frame", "not the name of a frame")
        x, y = self._numbers("pose_frame_point", (2,), _POINT_LIMITS)
        latitude, longitude, height = self.place("pose_frame_place", (3,))
        (yaw,) = self._numbers("pose_frame_yaw", (1,), _VALUE_LIMITS)
        sigma, yaw_sigma = self._numbers("pose_frame_sigma", (2,), _SIGMA_LIMITS)
        return PoseFrame(str(name), x, y, latitude, longitude, height, yaw, sigma, yaw_sigma)

    def place(self, name: str, counts: tuple[int, ...]) -> list[float]:
        """Numbers that start with a latitude and a longitude."""
        latitude, longitude, *rest = self._numbers(name, counts, _VALUE_LIMITS)
        if abs(latitude) > 90 or abs(longitude) > 360:
            raise self._refusal(name, "which is no latitude and longitude")
        return [latitude, _wrapped(longitude), *rest]

    def pose(self) -> LastPose | None:
        if "pose" not in self.document:
            return None
        latitude, longitude, yaw = self.place("pose", (3,))
        position_sigma, yaw_sigma = self._numbers("pose_sigma", (2,), _SIGMA_LIMITS)
        at_rest = str(self.document.get("pose_at_rest")).lower() == "true"
        return LastPose(latitude, longitude, yaw, position_sigma, yaw_sigma, at_rest)

    def parameters(self) -> dict[str, Any]:
        def typed(value: object) -> object:
            return tuple(map(as_number, value)) if isinstance(value, list) else as_number(value)

        saved = self.document.get("parameters", {})
        if not isinstance(saved, dict):
            raise self._refusal("parameters", "not names with their values")
        return {str(name): typed(value) for name, value in saved.items()}

    def _numbers(
        self, name: str, counts: tuple[int, ...], limits: tuple[float, float]
    ) -> list[float]:
        if name not in self.document:
            raise StorageError(f"{self._path} has no {name}; {_CURE}")
        given = self.document[name]
        items: list[Any] = list(map(as_number, given if isinstance(given, list) else [given]))
        low, high = limits
        if len(items) in counts and all(isinstance(x, float) and low <= x <= high for x in items):
            return items
        raise self._refusal(name, f"not {counts[0]} number(s) from {low:g} to {high:g}")

    def _refusal(self, name: str, cause: str) -> StorageError:
        line = next(key.line for key in self.document if key == name)
        given = self.document[name]
        return StorageError(f"{self._path}, line {line}: {name} is {given!r:.80}, {cause}; {_CURE}")
