"""The page's structure."""

from __future__ import annotations

import json
from dataclasses import asdict

from tfg_localization.localizer import Settings
from tfg_localization.offline.report.calibration import calibration_section
from tfg_localization.offline.report.document import NO_PLOTS, document, plot_library
from tfg_localization.offline.report.help import help_section
from tfg_localization.offline.report.marks import marks
from tfg_localization.offline.report.markup import Markup, table, tag, unbroken
from tfg_localization.offline.report.over_time import over_time
from tfg_localization.offline.report.plots import TimePlots
from tfg_localization.offline.report.whereabouts import problem, whereabouts
from tfg_localization.offline.results import Options, Outcome, Results
from tfg_localization.offline.version import version
from tfg_localization.offline.wording.calibration import QUANTITIES
from tfg_localization.offline.wording.comparison import essentials
from tfg_localization.offline.wording.problems import disputes, findings
from tfg_localization.offline.wording.units import distance, duration
from tfg_localization.offline.wording.verdict import verdict


def render(results: Results) -> str:
    outcomes, options = results.outcomes, results.options
    kind = "Calibration report" if options.smooth else "Replay report"
    subject = f"{len(outcomes)} drives" if outcomes[1:] else outcomes[0].name
    grade, headline, detail = verdict(results)
    calibration = calibration_section(results, usable=grade != "bad")
    if outcomes[1:]:
        sections = [_comparison(results), calibration, tag("h2", "Each drive")]
        sections += [
            tag("details", tag("summary", f"{o.name}: {_totals([o])}"), *_drive(o, options))
            for o in outcomes
        ]
    else:
        problems, *plots = _drive(outcomes[0], options)
        sections = [problems, calibration, *plots]
    found = [finding for outcome in outcomes for finding in findings(outcome)] + disputes(results)
    body = tag(
        "main",
        tag("header", tag("p", kind), tag("h1", subject), tag("p", _totals(outcomes))),
        tag("div", tag("strong", headline), tag("p", detail), class_=f"verdict {grade}"),
        "" if plot_library() else tag("p", NO_PLOTS, class_="card"),
        *sections,
        help_section(finding.code for finding in found),
        _provenance(results),
    )
    return document(f"{kind}: {subject}", body)


def _totals(outcomes: list[Outcome]) -> str:
    metres, used, rejected = (
        sum(getattr(outcome.tally, name) for outcome in outcomes)
        for name in ("distance", "fixes_used", "fixes_rejected")
    )
    seconds = sum(outcome.duration for outcome in outcomes)
    fixes = f" · {used:,} fixes used, {rejected:,} rejected" if used or rejected else ""
    return f"{distance(metres)} in {duration(seconds)}{fixes}"


def _comparison(results: Results) -> Markup:
    def row(outcome: Outcome, texts: list[str]) -> list[str]:
        codes = ", ".join(dict.fromkeys(finding.code for finding in findings(outcome))) or "none"
        return [outcome.name, *map(unbroken, (distance(outcome.tally.distance), *texts)), codes]

    names, rows = essentials(results)
    labels = (QUANTITIES[name].label for name in names)
    items = [problem(finding) for finding in disputes(results)]
    return tag(
        "section",
        tag("h2", "The drives side by side"),
        table(["Drive", "Length", *labels, "Problems"], map(row, results.outcomes, rows)),
        tag("ul", *items, class_="list") if items else "",
    )


def _drive(outcome: Outcome, options: Options) -> list[Markup]:
    samples, found = outcome.samples, marks(outcome)
    assert samples
    return [
        whereabouts(outcome, samples, found, options.smooth),
        over_time(TimePlots(samples, outcome.duration, found), outcome, samples, options),
    ]


def _provenance(results: Results) -> Markup:
    def as_yaml(settings: dict[str, object]) -> Markup:
        lines = (f"{name}: {json.dumps(v, ensure_ascii=False)}" for name, v in settings.items())
        return tag("pre", "\n".join(lines))

    used, defaults = asdict(results.options.settings), asdict(Settings())
    changed = {name: value for name, value in used.items() if value != defaults[name]}
    command = "calibrate" if results.options.smooth else "replay"
    made = f"This report was made by tfg {command}, from tfg_localization {version()}. "
    made += "All parameters had their default values"
    return tag(
        "section",
        tag("h2", "Version and parameters"),
        tag(
            "div",
            tag("p", made + (" except these:" if changed else ".")),
            as_yaml(changed) if changed else "",
            *(tag("p", note) for note in results.start_notes),
            tag("details", tag("summary", "All parameters"), as_yaml(used)),
            class_="card",
        ),
    )
