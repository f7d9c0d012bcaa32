"""All results in a few sentences."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from tfg_localization.offline.results import Results
from tfg_localization.offline.wording.calibration import ESSENTIAL, UNCERTAIN, Value, values
from tfg_localization.offline.wording.problems import disputes, findings
from tfg_localization.offline.wording.units import counted, listed


class Verdict(NamedTuple):
    grade: str  # "good", "fair" or "bad"
    headline: str
    detail: str


def verdict(results: Results) -> Verdict:
    """Good takes a complete calibration, and no problem that matters."""
    problems = [f for outcome in results.outcomes for f in findings(outcome)] + disputes(results)
    errors = {finding.code for finding in problems if finding.is_error}
    if errors - {"accuracy_limit"}:
        detail = "The recording has a serious fault. Correct each listed error, and record again."
        return Verdict("bad", "Do not use this calibration yet.", detail)

    found = values(results.calibration, results.outcomes)
    uncertain = [value for value in found if value.status == UNCERTAIN]
    complete = not any(value.name in ESSENTIAL for value in uncertain)
    state = f"The calibration is {'ready to use' if complete else 'not complete yet'}."
    detail = ""
    if uncertain:
        detail = f"The {_names(uncertain)} {'are' if uncertain[1:] else 'is'} still uncertain. "
    detail += (
        "Set the node's parameter calibration_file to calibration.yaml. "
        "The node starts from these values and keeps improving them."
    )
    if errors:
        headline = "The estimated error exceeded the limit that you set."
        return Verdict("bad", headline, f"{state} {detail}")
    if serious := sum(not finding.is_minor for finding in problems):
        some = f"{serious} of " if serious < len(problems) else ""
        warnings = some + counted(len(problems), "warning")
        headline = f"{warnings} need{'s' * (serious == 1)} your attention."
        return Verdict("fair", headline, f"{state} {detail}")
    return Verdict("good" if complete else "fair", state, detail)


def _names(found: Iterable[Value]) -> str:
    labels = (value.quantity.label for value in found)
    return listed([label if label[1].isupper() else label.lower() for label in labels])
