"""The problems in words, the same for the terminal and the report."""

from __future__ import annotations

from typing import NamedTuple

from tfg_localization.offline.results import Outcome, Results
from tfg_localization.offline.units import duration


class Finding(NamedTuple):
    """Something wrong with an input. The message says the cure."""

    code: str
    message: str
    is_error: bool = False
    extent: str = ""


def findings(outcome: Outcome) -> list[Finding]:
    """The gravest first."""
    health, tally = outcome.health, outcome.tally
    found = [Finding("recording", note) for note in outcome.notes]
    if not tally.aligned:
        message = "the heading was never found; record a drive of some tens of metres with fixes"
        found.append(Finding("no_heading", message, is_error=True))
    for problem in health.history:
        if dropped := health.drops.get(problem.code):
            extent = f"{dropped:,} dropped"
        elif (span := problem.last_seen - problem.first_seen) >= 1 and problem.first_seen:
            extent = f"seen over {duration(span)}"
        else:
            extent = ""
        found.append(Finding(problem.code, problem.message, problem.is_error, extent))
    return sorted(found, key=lambda finding: not finding.is_error)


def disputes(results: Results) -> list[Finding]:
    causes = {"gyro_bias": "that is normal between power-ups"}
    return [
        Finding(
            "drives_disagree",
            f"the drives disagree on {name}, so its bounds were widened; "
            + causes.get(name, "check that all are of one robot, with the same tyres and mounts"),
        )
        for name in results.disputed
    ]
