"""What every kind of input has in common."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple, Protocol

from tfg_localization.localizer import Estimate, Localizer

TABLE_NAMES = {
    "gyro": "gyro.csv",
    "wheels": "wheel.csv",
    "gnss": "gnss.csv",
    "heading": "heading.csv",
    "velocity": "velocity.csv",
}


class InputError(ValueError):
    """A recording cannot be used. The message is one line, with the cause and the cure."""


class Topics(NamedTuple):
    """The user's choice of topics, named as the flags are. Empty: find it by type."""

    imu: str = ""
    wheel: str = ""
    fix: str = ""
    heading: str = ""  # these two are optional. Empty: gps/heading and gps/velocity, if recorded
    velocity: str = ""


class Recording(Protocol):
    files: list[Path]
    sources: dict[str, str]  # where each sensor of `Health.counts` comes from, in words
    notes: list[str]  # what is wrong with the files, as opposed to the sensors
    progress: float  # how much has been played, from 0 to 1

    def play(self, localizer: Localizer) -> Iterator[Estimate]:
        """Feed every message in the order of arrival, and yield each estimate that is due."""
