"""What the tool prints when it is done."""

from __future__ import annotations

import math

from tfg_localization.offline.results import Outcome, Results
from tfg_localization.offline.wording.calibration import EXPLAINED, values, variation
from tfg_localization.offline.wording.comparison import essentials
from tfg_localization.offline.wording.pose_frame import pose_frame_value
from tfg_localization.offline.wording.problems import HELP_PAGE, Finding, disputes, findings
from tfg_localization.offline.wording.units import distance, duration, listed
from tfg_localization.offline.wording.verdict import verdict

MOST_EPISODES = 5  # of a problem; summary.json has the rest


def summary(results: Results) -> str:
    outcomes = results.outcomes
    lines = [*results.start_notes, ""] if results.start_notes else []
    lines += [line for outcome in outcomes for line in _drive(outcome)]
    if len(outcomes) > 1:
        names, rows = essentials(results)
        table = [[o.name, *row] for o, row in zip(outcomes, rows, strict=True)]
        lines += [*_aligned([["", *names], *table]), ""]
    lines += _calibration(results)
    lines += [line for finding in disputes(results) for line in _problem(finding)]
    _, headline, detail = verdict(results)
    lines += ["", f"{headline} {detail}"]
    if disputes(results) or any(map(findings, outcomes)):
        lines.append(f"Each problem's code is explained in tfg_localization's {HELP_PAGE}.")
    lines += ["", f"Wrote {', '.join(map(str, results.written))}"]
    if results.set_aside:
        moved = listed([str(path) for path in results.set_aside])
        lines.append(f"Results of an earlier run, which no longer match, were moved to {moved}")
    # Names come from the user's files, and must not steer the terminal.
    return "\n".join("".join(c if c.isprintable() else "?" for c in line) for line in lines)


def _drive(outcome: Outcome) -> list[str]:
    tally, counts = outcome.tally, outcome.health.counts
    table = [
        [name, f"{counts.get(name, 0):,} messages from {source}"]
        for name, source in outcome.sources.items()
    ]
    if "gnss" in outcome.sources:
        table.append(["fixes", f"{tally.fixes_used:,} used, {tally.fixes_rejected:,} rejected"])
    table.append(["datum", "{:.8f}, {:.8f} (the origin of the map frame)".format(*outcome.origin)])
    if (position := tally.position_bounds.spread()) and (yaw := tally.yaw_bounds.spread()):
        usual, worst = (
            f"{m:.2f} m and {math.degrees(a):.1f}°" for m, a in zip(position, yaw, strict=True)
        )
        source = "95 % bounds from the filter's own covariance"
        table.append(["accuracy", f"typically {usual}, at worst {worst} ({source})"])
    problems = [line for finding in findings(outcome) for line in _problem(finding)]
    return [
        f"{outcome.name}: {distance(tally.distance)} in {duration(outcome.duration)}",
        *_aligned(table),
        *(problems or ["  no input problems were found"]),
        "",
    ]


def _calibration(results: Results) -> list[str]:
    found = values(results.calibration, results.outcomes)
    if frame := pose_frame_value(results.calibration, results.outcomes):
        found.append(frame)
    table = [[v.name, v.text or "-", v.shown_status + ", but varied" * v.varied] for v in found]
    key = {v.shown_status: EXPLAINED[v.status] for v in found if v.status in EXPLAINED}
    if any(value.varied for value in found):
        key["varied"] = variation(results.options.smooth)
    if frame:
        key[frame.name] = frame.meaning
    title = "Combined calibration" if results.outcomes[1:] else "Calibration"
    return [
        f"{title}, with 95 % bounds",
        *_aligned(table),
        *(f"  ({word}: {meaning})" for word, meaning in key.items()),
    ]


def _problem(finding: Finding) -> list[str]:
    extent = f" ({finding.extent})" if finding.extent else ""
    level = finding.level.upper() if finding.is_error else finding.level
    lines = [f"  {level} {finding.code}{extent}: {finding.message}"]
    if when := finding.when(MOST_EPISODES):
        lines.append(f"    at {when} into the recording")
    if finding.is_minor:
        lines.append("    This much is normal, and needs no action.")
    return lines


def _aligned(table: list[list[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    return [("  " + "  ".join(map(str.ljust, row, widths))).rstrip() for row in table]
