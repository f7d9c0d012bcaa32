"""The main values of several drives, side by side."""

from __future__ import annotations

from tfg_localization.offline.results import Outcome, Results
from tfg_localization.offline.wording.calibration import ESSENTIAL, values


def essentials(results: Results) -> tuple[list[str], list[list[str]]]:
    """Their names, and a row for each drive. A drive that lacks the sensor has a dash."""
    names = [v.name for v in values(results.calibration, results.outcomes) if v.name in ESSENTIAL]

    def row(outcome: Outcome) -> list[str]:
        texts = {value.name: value.text for value in values(outcome.calibration, [outcome])}
        return [texts.get(name, "-") for name in names]

    return names, [row(outcome) for outcome in results.outcomes]
