"""What the tool prints when it is done."""

from __future__ import annotations

from tfg_localization.offline.calibration_text import values
from tfg_localization.offline.problem_text import Finding, disputes, findings
from tfg_localization.offline.results import Outcome, Results
from tfg_localization.offline.units import distance, duration


def summary(results: Results) -> str:
    several = len(results.outcomes) > 1
    lines = [line for outcome in results.outcomes for line in _drive(outcome)]
    if several:
        table = [["", *(value.name for value in values(results.calibration)[:3])]]
        table += [[o.name, *(v.text for v in values(o.calibration)[:3])] for o in results.outcomes]
        lines += [*_aligned(table), ""]
    lines.append(f"{'Combined calibration' if several else 'Calibration'}, with 95 % bounds")
    lines += _aligned([[v.name, v.text, v.status] for v in values(results.calibration)])
    lines += map(_problem, disputes(results))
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
    return [
        f"{outcome.name}: {distance(tally.distance)} in {duration(tally.duration)}",
        *_aligned(table),
        *(list(map(_problem, findings(outcome))) or ["  no input problems"]),
        "",
    ]


def _problem(finding: Finding) -> str:
    extent = f" ({finding.extent})" if finding.extent else ""
    return (
        f"  {'ERROR' if finding.is_error else 'warning'} {finding.code}{extent}: {finding.message}"
    )


def _aligned(table: list[list[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    return [("  " + "  ".join(map(str.ljust, row, widths))).rstrip() for row in table]
