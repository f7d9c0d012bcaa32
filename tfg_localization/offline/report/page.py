"""The page's structure and wording."""

from __future__ import annotations

import json
from dataclasses import asdict

from tfg_localization.localizer import Settings
from tfg_localization.offline.plot_samples import PlotSamples
from tfg_localization.offline.report.document import NO_PLOTS, document, plot_library
from tfg_localization.offline.report.maps import antenna
from tfg_localization.offline.report.marks import marks
from tfg_localization.offline.report.markup import Markup, figure, table, tag
from tfg_localization.offline.report.plots import TimePlots
from tfg_localization.offline.report.snippets import snippets
from tfg_localization.offline.report.whereabouts import problem, whereabouts
from tfg_localization.offline.results import Options, Outcome, Results
from tfg_localization.offline.version import version
from tfg_localization.offline.wording.calibration import ESSENTIAL, Value, movement, values
from tfg_localization.offline.wording.problems import disputes, findings
from tfg_localization.offline.wording.units import distance, duration
from tfg_localization.offline.wording.verdict import verdict


def render(results: Results) -> str:
    outcomes, options = results.outcomes, results.options
    kind = "Calibration report" if options.smooth else "Replay report"
    subject = f"{len(outcomes)} drives" if outcomes[1:] else outcomes[0].name
    grade, headline, detail = verdict(results)
    calibration = _calibration(results, usable=grade != "bad")
    if outcomes[1:]:
        sections = [_comparison(results), calibration, tag("h2", "Each drive")]
        sections += [
            tag("details", tag("summary", f"{o.name}: {_totals([o])}"), *_drive(o, options))
            for o in outcomes
        ]
    else:
        problems, *plots = _drive(outcomes[0], options)
        sections = [problems, calibration, *plots]
    body = tag(
        "main",
        tag("header", tag("p", kind), tag("h1", subject), tag("p", _totals(outcomes))),
        tag("div", tag("strong", headline), tag("p", detail), class_=f"verdict {grade}"),
        "" if plot_library() else tag("p", NO_PLOTS, class_="card"),
        *sections,
        _provenance(results),
    )
    return document(f"{kind}: {subject}", body)


def _totals(outcomes: list[Outcome]) -> str:
    metres, used, rejected = (
        sum(getattr(outcome.tally, name) for outcome in outcomes)
        for name in ("distance", "fixes_used", "fixes_rejected")
    )
    seconds = sum(outcome.duration for outcome in outcomes)
    return f"{distance(metres)} in {duration(seconds)} · {used:,} fixes used, {rejected:,} rejected"


def _comparison(results: Results) -> Markup:
    def essentials(outcome: Outcome) -> list[Value]:
        return [v for v in values(outcome.calibration, [outcome]) if v.name in ESSENTIAL]

    def row(outcome: Outcome) -> list[str]:
        codes = ", ".join(f.code for f in findings(outcome) if not f.is_minor) or "none"
        amounts = distance(outcome.tally.distance), *(v.text for v in essentials(outcome))
        return [outcome.name, *map(_unbroken, amounts), codes]

    labels = (value.quantity.label for value in essentials(results.outcomes[0]))
    items = [problem(finding) for finding in disputes(results)]
    return tag(
        "section",
        tag("h2", "The drives side by side"),
        table(["Drive", "Length", *labels, "Problems"], map(row, results.outcomes)),
        tag("ul", *items, class_="list") if items else "",
    )


def _calibration(results: Results, usable: bool) -> Markup:
    found, smooth = values(results.calibration, results.outcomes), results.options.smooth
    method = "means over the whole recording" if smooth else "the live filter's last"
    method = "combined from all drives" if results.outcomes[1:] else method
    robot = antenna(results.calibration, any(value.name == "turning_centre" for value in found))
    parts = [
        tag("h2", "Calibration"),
        tag("p", f"The values are {method}. Every ± and every band is a 95 % bound."),
        tag(
            "div",
            tag("div", *(_card(value, smooth) for value in found), class_="cards"),
            figure("The antenna", "The outline shows direction only.", robot, size="robot"),
            class_="beside",
        ),
    ]
    if hidden := [value.quantity for value in found if value.status == "not revealed"]:
        steps = (tag("li", tag("b", f"{q.label}. "), q.how_to_reveal) for q in hidden)
        parts += [tag("h2", "How to drive to reveal the rest"), tag("ul", *steps, class_="list")]
    if usable and (lines := snippets(results.calibration, results.options.settings)):
        cards = (
            tag("div", tag("h3", s.title), tag("pre", s.lines), tag("p", s.advice), class_="card")
            for s in lines
        )
        parts += [
            tag("h2", "Lines to paste"),
            tag("p", "The node needs none of these. They are for the rest of the robot."),
            tag("div", *cards, class_="cards pair"),
        ]
    return tag("section", *parts)


def _card(value: Value, smooth: bool) -> Markup:
    tone = {"known": "good", "not revealed": "fair"}.get(value.status, "")
    return tag(
        "div",
        tag("h3", value.quantity.label, tag("span", value.status, class_=f"badge {tone}")),
        tag("p", _unbroken(value.text), class_="value"),
        tag("p", value.meaning, f" It {movement(smooth)}." * value.moved),
        class_="card",
    )


def _unbroken(amounts: str) -> str:
    """A line may break only after a comma."""
    return ", ".join(part.replace(" ", "\u00a0") for part in amounts.split(", "))


def _drive(outcome: Outcome, options: Options) -> list[Markup]:
    samples, found = outcome.samples, marks(outcome)
    assert samples
    plots = TimePlots(samples, outcome.duration, found)
    return [
        whereabouts(outcome, samples, found, options.smooth),
        _accuracy(plots, options.settings),
        _learning(plots, outcome, options.smooth),
        _sensors(plots, outcome, samples),
    ]


def _accuracy(plots: TimePlots, settings: Settings) -> Markup:
    def caption(limit: float) -> str:
        return "Its 95 % bound." + " The dashed line is your limit." * bool(limit)

    position, yaw = settings.position_limit, settings.yaw_limit
    figures = [
        figure("Position", caption(position), plots.position_bound(position)),
        figure("Heading", caption(yaw), plots.yaw_bound(yaw)),
    ]
    if not settings.planar:
        figures.append(figure("Height", "Above the datum.", plots.height()))
        figures.append(figure("Tilt", "Of the base frame.", plots.tilt()))
    return tag(
        "section",
        tag("h2", "Accuracy over time"),
        tag("p", "As the localizer judges it, with no truth at hand. Problems are shaded."),
        tag("div", *figures, class_="cards pair"),
        class_="only-plots",
    )


def _learning(plots: TimePlots, outcome: Outcome, smooth: bool) -> Markup:
    calibration, result = outcome.calibration, "the drive's mean" if smooth else "its last value"
    figures = [
        figure(value.quantity.label, "", plots.convergence(calibration, value))
        for value in values(calibration, [outcome])
        if value.status not in ("fixed", "unknown")
    ]
    return tag(
        "section",
        tag("h2", "How the values converged"),
        tag("p", f"Each as the live filter learned it. The dashed line is {result}."),
        tag("div", *figures, class_="cards"),
        class_="only-plots",
    )


def _sensors(plots: TimePlots, outcome: Outcome, samples: PlotSamples) -> Markup:
    def sensor(name: str, source: str) -> Markup:
        lengths = [end - start for start, end in samples.gaps(name)]
        gaps = f"{len(lengths)}, up to {duration(max(lengths))}" if lengths else "none"
        counts = f"{outcome.health.counts.get(name, 0):,} messages · gaps: {gaps}"
        return tag("li", tag("h3", name, tag("small", counts)), tag("p", source))

    figures = [
        figure("Innovations", "Each fix minus its prediction.", plots.innovations()),
        figure("Surprise", "Most fixes should lie below the line.", plots.surprise()),
        figure("Rates", "Messages a second. A dip is a gap.", plots.rates(outcome.sources)),
    ]
    return tag(
        "section",
        tag("h2", "Fixes and sensors"),
        tag("div", *figures, class_="cards"),
        tag("ul", *(sensor(*item) for item in outcome.sources.items()), class_="list"),
    )


def _provenance(results: Results) -> Markup:
    def as_yaml(settings: dict[str, object]) -> Markup:
        lines = (f"{name}: {json.dumps(v, ensure_ascii=False)}" for name, v in settings.items())
        return tag("pre", "\n".join(lines))

    used, defaults = asdict(results.options.settings), asdict(Settings())
    changed = {name: value for name, value in used.items() if value != defaults[name]}
    command = "calibrate" if results.options.smooth else "replay"
    made = f"Made by tfg {command} of tfg_localization {version()}, with the default settings"
    return tag(
        "section",
        tag("h2", "Version and settings"),
        tag(
            "div",
            tag("p", made + (" but for these:" if changed else ".")),
            as_yaml(changed) if changed else "",
            *(tag("p", note) for note in results.start_notes),
            tag("details", tag("summary", "All settings"), as_yaml(used)),
            class_="card",
        ),
    )
