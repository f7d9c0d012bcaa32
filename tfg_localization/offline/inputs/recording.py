"""What every kind of input has in common."""

from __future__ import annotations

import shlex
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Protocol

from tfg_localization.localizer import Estimate, Localizer


class InputError(ValueError):
    """A recording cannot be used. The message is one line, with the cause and the cure.

    `flags` are the arguments that would cure it, for the user to check and complete.
    """

    def __init__(self, cause: str, flags: Sequence[str] = ()) -> None:
        super().__init__(cause)
        self.cause, self.flags = cause, list(flags)

    def __str__(self) -> str:
        if not self.flags:
            return self.cause
        return f"{self.cause}. Check and complete these flags: {shlex.join(self.flags)}"


class Recording(Protocol):
    files: list[Path]
    sources: dict[str, str]  # where each sensor of `Health.counts` comes from, in words
    notes: list[str]  # what is wrong with the files, as opposed to the sensors
    progress: float  # how much has been played, from 0 to 1

    def play(self, localizer: Localizer) -> Iterator[Estimate]:
        """Feed every message in the order of arrival, and yield each estimate that is due."""
