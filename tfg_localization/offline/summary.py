"""What the tool prints when it is done."""

from __future__ import annotations

import math

from tfg_localization.offline.results import Outcome, Results
from tfg_localization.offline.wording.calibration import ESSENTIAL, movement, values
from tfg_localization.offline.wording.problems import Finding, disputes, findings
from tfg_localization.offline.wording.units import distance, duration

MOST_EPISODES = 5  # of a problem; summary.json has the rest


def summary(results: Results) -> str:
    outcomes, moved = results.outcomes, f"({movement(results.options.smooth)})"
    lines = [*results.start_notes, ""] if results.start_notes else []
    lines += [line for outcome in outcomes for line in _drive(outcome)]
    if len(outcomes) > 1:
        table = [["", *ESSENTIAL]]
        table += [
            [o.name, *(v.text for v in values(o.calibration, [o]) if v.name in ESSENTIAL)]
            for o in outcomes
        ]
        lines += [*_aligned(table), ""]
    lines.append(f"{'Combined calibration' if outcomes[1:] else 'Calibration'}, with 95 % bounds")
    found = values(results.calibration, outcomes)
    lines += _aligned([[v.name, v.text or "-", v.status, moved * v.moved] for v in found])
    lines += [line for finding in disputes(results) for line in _problem(finding)]
    lines += ["", f"Wrote {', '.join(map(str, results.written))}"]
    # Names come from the user's files, and must not steer the terminal.
    return "\n".join("".join(c if c.isprintable() else "?" for c in line) for line in lines)


def _drive(outcome: Outcome) -> list[str]:
    tally, counts = outcome.tally, outcome.health.counts
    table = [
        [name, f"{counts.get(name, 0):,} messages from {source}"]
        for name, source in outcome.sources.items()
    ]
    table.append(["fixes", f"{tally.fixes_used:,} used, {tally.fixes_rejected:,} rejected"])
    table.append(["datum", "{:.8f}, {:.8f}".format(*outcome.origin)])
    if (position := tally.position_bounds.spread()) and (yaw := tally.yaw_bounds.spread()):
        usual, worst = (
            f"{m:.2f} m and {math.degrees(a):.1f}°" for m, a in zip(position, yaw, strict=True)
        )
        table.append(["bounds", f"{usual} at the median, {worst} at worst (95 %)"])
    problems = [line for finding in findings(outcome) for line in _problem(finding)]
    return [
        f"{outcome.name}: {distance(tally.distance)} in {duration(outcome.duration)}",
        *_aligned(table),
        *(problems or ["  no input problems"]),
        "",
    ]


def _problem(finding: Finding) -> list[str]:
    extent = f" ({finding.extent})" if finding.extent else ""
    level, when = "ERROR" if finding.is_error else "warning", finding.when(MOST_EPISODES)
    return [f"  {level} {finding.code}{extent}: {finding.message}"] + [f"    at {when}"] * bool(
        when
    )


def _aligned(table: list[list[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    return [("  " + "  ".join(map(str.ljust, row, widths))).rstrip() for row in table]
