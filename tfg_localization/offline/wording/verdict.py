"""All results in two sentences."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from tfg_localization.offline.results import Results
from tfg_localization.offline.wording.calibration import ESSENTIAL, Value, values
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
        detail = "An input has a serious fault. Cure the errors below, then record again."
        return Verdict("bad", "Do not use this calibration yet.", detail)

    found = values(results.calibration, results.outcomes)
    hidden = [value for value in found if value.status == "not revealed"]
    complete = not any(value.name in ESSENTIAL for value in hidden)
    state = f"The calibration is {'complete' if complete else 'not complete yet'}."
    detail = f"Still uncertain: the {_names(hidden)}. " if hidden else ""
    detail += "Give calibration.yaml to the node as calibration_file; it goes on learning."
    if errors:
        return Verdict("bad", "The accuracy fell short of your limit.", f"{state} {detail}")
    if serious := sum(not finding.is_minor for finding in problems):
        headline = f"{counted(serious, 'problem')} need{'s' * (serious == 1)} a look."
        return Verdict("fair", headline, f"{state} {detail}")
    return Verdict("good" if complete else "fair", state, detail)


def _names(found: Iterable[Value]) -> str:
    labels = (value.quantity.label for value in found)
    return listed([label if label[1].isupper() else label.lower() for label in labels])
