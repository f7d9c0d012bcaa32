"""What a run starts from: the calibration file, weighed against the parameters."""

from __future__ import annotations

import math
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from tfg_localization.localizer import Calibration, Datum, Settings
from tfg_localization.localizer.results import HEADING_SIGNS
from tfg_localization.storage.calibration_file import PRIORS, Contents, read_contents

CLEARLY_BETTER = 0.9  # a sigma that driving has not brought below this share is no better

Pose = tuple[float, float, float, float, float]
_DEFAULTS = Settings()


class Start(NamedTuple):
    calibration: Calibration | None = None
    datum: Datum | None = None
    pose: Pose | None = None  # the arguments of `Localizer.set_pose`
    notes: tuple[str, ...] = ()  # for the log: which value is used, and why


def load_start(settings: Settings) -> Start:
    """Empty if no `calibration_file` is set. Raises OSError or StorageError if that is unusable."""
    if not settings.calibration_file:
        return Start()
    stored = read_contents(Path(settings.calibration_file).expanduser())
    calibration, notes = _weigh(settings, stored)
    datum = stored.datum if settings.keep_datum or settings.keep_pose else None
    if settings.datum:
        if datum and (datum.latitude, datum.longitude) != settings.datum[:2]:
            notes.append("datum: the parameter is used, and not the file's")
        datum = Datum(*settings.datum)
    pose = None
    if settings.keep_pose:
        pose, note = _last_pose(settings, stored, datum)
        notes.append(f"pose: {note}")
    return Start(calibration, datum, pose, tuple(notes))


class _Value(NamedTuple):
    """A number or a pair, and the sigma of each."""

    value: Any
    sigma: Any

    @classmethod
    def of(cls, source: Settings | Calibration, name: str) -> _Value:
        return cls(getattr(source, name), getattr(source, f"{name}_sigma"))

    @property
    def widest(self) -> float:
        return max(_items(self.sigma))

    def covers(self, other: _Value) -> bool:
        return math.dist(_items(self.value), _items(other.value)) <= 3 * self.widest

    def as_fields(self, name: str) -> dict[str, Any]:
        """A parameter has one sigma for a pair, and a calibration two."""
        sigma = (self.widest,) * 2 if isinstance(self.value, tuple) else self.sigma
        return {name: self.value, f"{name}_sigma": sigma}

    def __str__(self) -> str:
        return f"{', '.join(f'{item:.4g}' for item in _items(self.value))} ± {self.widest:.2g}"


def _items(value: Any) -> tuple[float, ...]:
    return value if isinstance(value, tuple) else (value,)


def _weigh(settings: Settings, stored: Contents) -> tuple[Calibration, list[str]]:
    """The stored calibration, with each parameter that wins in the place of its value."""
    winners: dict[str, Any] = {}
    notes = []
    for name in PRIORS:
        if name.endswith("_sigma") or not _is_given(settings, name):
            continue
        given, learned = _Value.of(settings, name), _Value.of(stored.calibration, name)
        saved = stored.parameters
        then = _Value(saved.get(name, given.value), saved.get(f"{name}_sigma", given.sigma))
        if reason := _why_parameter_wins(given, then, learned):
            winners |= given.as_fields(name)
            choice = f"the parameter's {given} is used, not the file's {learned}, as {reason}"
        else:
            choice = f"the file's {learned} is used, as it is better known than the given {given}"
        notes.append(f"{name}: {choice}")
    if HEADING_SIGNS[settings.heading_direction] * stored.calibration.heading_sign < 0:
        notes.append(
            f"heading_direction: the parameter's {settings.heading_direction} is used. The file "
            "has the other direction, so its heading_offset is not used either"
        )
    if "lever_arm" in winners and "turning_centre" not in winners:
        winners |= _centre_for(settings, stored.calibration).as_fields("turning_centre")
    return replace(stored.calibration, **winners), notes


def _centre_for(settings: Settings, stored: Calibration) -> _Value:
    """The turning centre was learned relative to the antenna, so it holds until that is moved."""
    old, new = _Value.of(stored, "lever_arm"), _Value.of(settings, "lever_arm")
    if not (old.covers(new) and any(stored.turning_centre_sigma)):
        return _Value.of(settings, "turning_centre")
    centre = complex(*stored.turning_centre) + complex(*new.value) - complex(*old.value)
    return _Value((centre.real, centre.imag), stored.turning_centre_sigma)


def _is_given(settings: Settings, name: str) -> bool:
    """A default says nothing about this robot."""
    if name == "antenna_height":
        return settings.antenna_height != 0
    return _Value.of(settings, name) != _Value.of(_DEFAULTS, name)


def _why_parameter_wins(given: _Value, then: _Value, learned: _Value) -> str:
    """Empty if it does not. `then` is the parameter at the time of saving."""
    if given.sigma == 0:
        return "its sigma of 0 fixes it"
    if given != then and not learned.covers(given):
        return "it has changed since the file was saved"
    # A stored sigma of 0 was never learned: the value was fixed, or held by definition.
    if not 0 < learned.widest < CLEARLY_BETTER * given.widest:
        return "the file's is no better known"
    return ""


def _last_pose(
    settings: Settings, stored: Contents, datum: Datum | None
) -> tuple[Pose | None, str]:
    pose, initial = stored.pose, settings.initial_pose
    if initial and initial != stored.parameters.get("initial_pose", initial):
        return None, "initial_pose is used, as it has changed since the file was saved"
    if not (pose and datum):
        return None, "the file holds none yet"
    if not pose.at_rest:
        return None, "the file's is not used, as the robot was moving when it was saved"
    x, y = datum.to_map(pose.latitude, pose.longitude)
    if not math.isfinite(x + y):
        return None, "the file's is not used, as it is on the far side of the Earth from the datum"
    return (x, y, pose.yaw, pose.position_sigma, pose.yaw_sigma), (
        f"the file's is used, as it was saved at rest: x {x:.2f} m, y {y:.2f} m, "
        f"yaw {math.degrees(pose.yaw):.1f}°"
    )
