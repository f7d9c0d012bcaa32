"""A problem keeps one number and one colour: on the time line, on the track and in the list."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import cycle
from typing import NamedTuple

from tfg_localization.offline.report.plotting import RED
from tfg_localization.offline.results import Outcome
from tfg_localization.offline.wording.problems import Finding, findings

SLATE = "#6b7785"
WARNING_COLOURS = ("#c26a00", "#8a46c4", "#0b8580", "#c2377f", "#6f7d12", "#8a5a34")
THROUGHOUT = 0.9  # of the drive


class Mark(NamedTuple):
    finding: Finding
    number: int
    colour: str
    is_local: bool  # if not, it has no time or lasts throughout, and so shades no plot


def marks(outcome: Outcome) -> list[Mark]:
    colours, found = cycle(WARNING_COLOURS), []
    for number, finding in enumerate(findings(outcome), start=1):
        colour = RED if finding.is_error else SLATE if finding.is_minor else next(colours)
        lengths = [episode.end - episode.start for episode in finding.episodes]
        is_local = bool(lengths) and max(lengths) < THROUGHOUT * outcome.duration
        found.append(Mark(finding, number, colour, is_local))
    return found


def serious(found: Iterable[Mark]) -> list[Mark]:
    return [mark for mark in found if mark.is_local and not mark.finding.is_minor]
