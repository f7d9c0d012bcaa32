"""The page's structure and wording. Plain strings are escaped; only `tag` makes markup."""

from __future__ import annotations

from html import escape
from importlib.resources import files

from tfg_localization.offline.calibration_text import Value, values
from tfg_localization.offline.problem_text import Finding, disputes, findings
from tfg_localization.offline.report import plots
from tfg_localization.offline.results import Outcome, Results
from tfg_localization.offline.units import distance, duration

_MAIN = ("wheel_scale", "lever_arm", "gyro_bias", "gnss_latency")
_HEAD = """<!DOCTYPE html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
      content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
"""


class Markup(str):
    """Text that is already HTML."""


def tag(name: str, *children: str, **attributes: str) -> Markup:
    opening = "".join(f' {key.rstrip("_")}="{escape(value)}"' for key, value in attributes.items())
    content = "".join(c if isinstance(c, Markup) else escape(c) for c in children)
    return Markup(f"<{name}{opening}>" + ("" if name == "img" else f"{content}</{name}>"))


def render(results: Results) -> str:
    outcomes, smooth = results.outcomes, results.options.smooth
    kind = "Calibration report" if smooth else "Replay report"
    subject = outcomes[0].name if len(outcomes) == 1 else f"{len(outcomes)} drives"
    style = files(__package__).joinpath("style.css").read_text(encoding="utf-8")
    method = (
        "The values and the track use the whole recording, forwards and backwards."
        if smooth
        else "The track is what the live node would have published; the values are its last."
    )
    body = tag(
        "main",
        tag("header", tag("p", kind), tag("h1", subject), tag("p", _totals(outcomes))),
        *_verdict(results),
        *([_drives_table(outcomes)] if len(outcomes) > 1 else []),
        *(_drive(outcome, smooth, alone=len(outcomes) == 1) for outcome in outcomes),
        tag("footer", f"Made by tfg_localization. {method} Every ± and band is a 95 % bound."),
    )
    return (
        f"{_HEAD}{tag('title', f'{kind}: {subject}')}\n<style>\n{style}</style>\n{body}\n</html>\n"
    )


def _totals(outcomes: list[Outcome]) -> str:
    metres, seconds, used, rejected = (
        sum(getattr(outcome.tally, name) for outcome in outcomes)
        for name in ("distance", "duration", "fixes_used", "fixes_rejected")
    )
    return f"{distance(metres)} in {duration(seconds)} · {used:,} fixes used, {rejected:,} rejected"


def _verdict(results: Results) -> list[Markup]:
    found, several = values(results.calibration), len(results.outcomes) > 1
    problems = [(o.name if several else "", f) for o in results.outcomes for f in findings(o)]
    problems += [("", finding) for finding in disputes(results)]
    known = [v.quantity.label for v in found if v.status == "known"]
    hidden = [v for v in found if v.status == "not revealed"]
    drive = "These drives" if several else "This drive"

    if any(finding.is_error for _, finding in problems):
        mood, headline = "bad", "Do not use this calibration yet."
        detail = "An input has a serious fault. Cure the errors below, then record again."
    else:
        complete = not any(value.name in _MAIN[:3] for value in hidden)
        mood = "good" if complete else "fair"
        headline = (
            f"{drive} revealed the {_listed(known)}." if known else f"{drive} revealed little."
        )
        detail = (
            f"Still uncertain: the {_listed([v.quantity.label for v in hidden])}. "
            if hidden
            else ""
        )
        detail += "Give calibration.yaml to the node as calibration_file; it goes on learning."

    sections = [
        tag("div", tag("strong", headline), tag("p", detail), class_=f"verdict {mood}"),
        tag("div", *map(_card, found), class_="cards"),
    ]
    if hidden:
        steps = (
            tag("li", tag("b", f"{v.quantity.label}. "), v.quantity.how_to_reveal) for v in hidden
        )
        sections += [tag("h2", "How to drive to reveal the rest"), tag("ul", *steps, class_="list")]
    items = [_problem(*problem) for problem in problems] or [tag("li", "None was found.")]
    return [*sections, tag("h2", "Input problems"), tag("ul", *items, class_="list")]


def _listed(labels: list[str]) -> str:
    *first, last = (label if label[1].isupper() else label.lower() for label in labels)
    return f"{', '.join(first)} and {last}" if first else last


def _card(value: Value) -> Markup:
    mood = {"known": "good", "not revealed": "fair"}.get(value.status, "")
    text = ", ".join(part.replace(" ", "\u00a0") for part in value.text.split(", "))
    meaning = "Too uncertain to rely on." if value.status == "not revealed" else value.meaning
    return tag(
        "div",
        tag("h3", value.quantity.label, tag("span", value.status, class_=f"badge {mood}")),
        tag("p", text, class_="value"),
        tag("p", meaning),
        class_="card",
    )


def _problem(drive: str, finding: Finding) -> Markup:
    level, mood = ("error", "bad") if finding.is_error else ("warning", "fair")
    where = " · ".join(filter(None, (drive, finding.code, finding.extent)))
    return tag(
        "li",
        tag("span", level, class_=f"badge {mood}"),
        tag("small", where),
        tag("p", finding.message),
    )


def _table(header: list[str], rows: list[list[str]]) -> Markup:
    lines = [tag("tr", *(tag("th", cell) for cell in header))]
    lines += [tag("tr", *(tag("td", cell) for cell in row)) for row in rows]
    return tag("div", tag("table", *lines), class_="scroll")


def _drives_table(outcomes: list[Outcome]) -> Markup:
    def main(outcome: Outcome) -> list[Value]:
        return [value for value in values(outcome.calibration) if value.name in _MAIN]

    header = ["Drive", "Length", *(value.quantity.label for value in main(outcomes[0]))]
    rows = [[o.name, distance(o.tally.distance), *(v.text for v in main(o))] for o in outcomes]
    return tag("section", tag("h2", "Each drive on its own"), _table(header, rows))


def _figure(title: str, caption: str, image: str) -> Markup:
    words = tag("figcaption", tag("h3", title), tag("p", caption))
    return tag("figure", words, tag("img", src=image, alt=f"Plot: {title}"))


def _drive(outcome: Outcome, smooth: bool, alone: bool) -> Markup:
    samples, calibration = outcome.samples, outcome.calibration
    assert samples
    origin = "Metres from {:.6f}, {:.6f}.".format(*outcome.origin)
    result = "the whole recording's" if smooth else "the last"
    parts = [
        tag("h2", "Track and antenna"),
        tag(
            "div",
            _figure("Smoothed track" if smooth else "Track", origin, plots.track(samples)),
            _figure(
                "The antenna on the robot",
                "Seen from above. The outline shows direction only.",
                plots.antenna(calibration),
            ),
            class_="plots pair",
        ),
        tag("h2", "How the estimates converged"),
        tag("p", f"Each as the live filter learned it. The dashed line is {result} value."),
        tag(
            "div",
            *(
                _figure(v.quantity.label, "", plots.convergence(samples, calibration, v))
                for v in values(calibration)
                if v.status != "fixed"
            ),
            class_="plots",
        ),
        tag("h2", "Fixes and sensors"),
        tag(
            "div",
            _figure("Innovations", "Each fix minus its prediction.", plots.innovations(samples)),
            _figure("Surprise", "Most fixes should lie below the line.", plots.surprise(samples)),
            _figure(
                "Rates",
                "Messages a second. Gaps are shaded.",
                plots.rates(samples, outcome.sources),
            ),
            class_="plots",
        ),
        tag("ul", *(_sensor(outcome, name) for name in outcome.sources), class_="list"),
    ]
    if alone:
        return tag("section", *parts)
    return tag("details", tag("summary", f"{outcome.name}: {_totals([outcome])}"), *parts)


def _sensor(outcome: Outcome, name: str) -> Markup:
    assert outcome.samples
    lengths = [end - start for start, end in outcome.samples.gaps(name)]
    gaps = f"{len(lengths)}, up to {duration(max(lengths))}" if lengths else "none"
    counts = tag("small", f"{outcome.health.counts.get(name, 0):,} messages · gaps: {gaps}")
    return tag("li", tag("b", name), counts, tag("p", outcome.sources[name]))
