"""What went wrong, and where: the time line, the track, and the problems in words."""

from __future__ import annotations

import json
from collections.abc import Sequence
from itertools import groupby

from tfg_localization.localizer import Datum, State
from tfg_localization.offline.episodes import Episode
from tfg_localization.offline.plot_samples import PlotSamples
from tfg_localization.offline.report.help import help_link
from tfg_localization.offline.report.maps import Track
from tfg_localization.offline.report.marks import Mark
from tfg_localization.offline.report.markup import Markup, figure, tag
from tfg_localization.offline.report.plotting import time_ticks
from tfg_localization.offline.report.street_map import map_link
from tfg_localization.offline.results import Outcome
from tfg_localization.offline.wording.problems import Finding
from tfg_localization.offline.wording.units import span

MOST_CHIPS = 6  # of one problem; its row of the time line has them all
CONTEXT = 3.0  # a problem's view includes this much before and after it [s]

_TONES = {"error": "bad", "warning": "fair"}
_STATE_MEANINGS = {
    State.TRACKING: "normal operation",
    State.ALIGNING: "heading not known yet",
    State.DEAD_RECKONING: "no usable fixes",
    State.RECOVERING: "fixes disagree with the pose",
    State.GNSS_ONLY: "no wheel speed or yaw rate",
}
_STATE_COLOURS = {
    State.TRACKING: "#9cc0ee",
    State.ALIGNING: "#d5dbe1",
    State.DEAD_RECKONING: "#f0c063",
    State.RECOVERING: "#e88b84",
    State.GNSS_ONLY: "#b9a2dc",
}


def whereabouts(
    outcome: Outcome, samples: PlotSamples, marks: Sequence[Mark], smooth: bool
) -> Markup:
    track, datum = Track(samples), Datum(*outcome.origin)
    dots = ", and the dots are the antenna's fixes" if samples.fixes else ""
    caption = (
        f"The line is the path of the base frame{dots}. "
        f"The origin is at latitude {datum.latitude:.6f}, longitude {datum.longitude:.6f}."
    )
    controls = tag(
        "div",
        tag("button", "+", data_zoom="0.5", aria_label="Zoom in"),
        tag("button", "−", data_zoom="2", aria_label="Zoom out"),
        tag("button", "Whole track", data_view=json.dumps(track.view())),
        map_link("Show the start on OpenStreetMap", datum, track.position(0), track.view()),
        tag("small", "Drag the track to move it, and scroll to zoom."),
        class_="controls",
    )
    title = "Smoothed track" if smooth else "Track"
    items = [problem(mark.finding, _pin(mark), _chips(mark, track, datum)) for mark in marks]
    return tag(
        "section",
        tag("h2", "The drive and its problems" if marks else "The drive"),
        _time_line(outcome.duration, samples, marks, track),
        tag(
            "div",
            figure(title, caption, track.plot(marks), controls, size="track"),
            *([tag("ul", *items, class_="list")] if items else []),
            class_="beside" if items else "",
        ),
        class_="whereabouts",
    )


def problem(finding: Finding, pin: str = "", chips: str = "") -> Markup:
    badge = tag("span", finding.level, class_=f"badge {_TONES[finding.level]}")
    logged = tag("details", tag("summary", "The localizer's last message on this"), finding.logged)
    normal = " This much is normal, and needs no action." if finding.is_minor else ""
    return tag(
        "li",
        tag("h3", pin, tag("code", finding.code), badge, tag("small", finding.extent)),
        tag("p", _sentence(finding.message), normal, " ", help_link(finding.code)),
        chips,
        logged if finding.logged else "",
    )


def _sentence(message: str) -> str:
    """A name, such as that of a file or a parameter, keeps its case."""
    is_word = message.split(" ")[0].isalpha()
    return f"{message[:1].upper() if is_word else message[:1]}{message[1:].rstrip('.')}."


def _pin(mark: Mark) -> Markup:
    return tag("span", str(mark.number), class_="pin", style=f"background:{mark.colour}")


def _button(episode: Episode, track: Track, *content: str, **attributes: str) -> Markup:
    """It takes the track's view to the episode."""
    view = track.view(episode.start - CONTEXT, episode.end + CONTEXT)
    return tag("button", *content, data_view=json.dumps(view), **attributes)


def _chips(mark: Mark, track: Track, datum: Datum) -> Markup:
    episodes = mark.finding.episodes
    longest = sorted(episodes, key=lambda e: e.start - e.end)[:MOST_CHIPS]
    chips = [_button(e, track, span(e.start, e.end)) for e in episodes if e in longest]
    rest = [tag("small", "and shorter ones")] * (len(episodes) > MOST_CHIPS)
    if mark.is_local:
        start, end = longest[0].start, longest[0].end
        text = "Longest on OpenStreetMap" if episodes[1:] else "Place on OpenStreetMap"
        rest.append(Markup(map_link(text, datum, track.position(start), track.view(start, end))))
    return tag("div", *chips, *rest, class_="chips")


def _explained(state: State) -> str:
    return f"{state.value} ({_STATE_MEANINGS[state]})"


def _time_line(
    duration: float, samples: PlotSamples, marks: Sequence[Mark], track: Track
) -> Markup:
    def percent(seconds: float) -> str:
        return f"{100 * seconds / max(duration, 1e-3):.2f}%"

    def placed(start: float, end: float, colour: str) -> str:
        return f"left:{percent(start)};width:{percent(end - start)};background:{colour}"

    def row(label: Sequence[str], bars: Sequence[str], kind: str = "lane") -> list[Markup]:
        return [tag("div", *label, class_="label"), tag("div", *bars, class_=kind)]

    changes = [next(run) for _, run in groupby(samples.track, key=lambda sample: sample[1].state)]
    ends = [elapsed for elapsed, _ in changes[1:]] + [duration]
    states = [
        tag(
            "span",
            style=placed(start, end, _STATE_COLOURS[e.state]),
            title=f"{e.state.value}, {span(start, end)}",
        )
        for (start, e), end in zip(changes, ends, strict=True)
    ]
    cells = row(["state"], states)
    for mark in marks:
        bars = [
            _button(e, track, style=placed(e.start, e.end, mark.colour), title=span(e.start, e.end))
            for e in mark.finding.episodes
        ]
        cells += row([_pin(mark), tag("code", mark.finding.code)], bars) if bars else []
    ticks = [tag("span", text, style=f"left:{percent(t)}") for t, text in time_ticks(duration, 7)]
    seen = {estimate.state for _, estimate in changes}
    key = [
        tag("span", tag("i", style=f"background:{colour}"), _explained(state))
        for state, colour in _STATE_COLOURS.items()
        if state in seen
    ]
    has_bars = any(mark.finding.episodes for mark in marks)
    hint = " Click a problem's bar to see that part of the track." if has_bars else ""
    note = "Times count from the start of the recording.", tag("span", hint, class_="only-plots")
    return tag(
        "div",
        tag("div", *cells, *row([], ticks, "ticks"), class_="lanes"),
        tag("p", *key, tag("small", *note), class_="key"),
        class_="card timeline",
    )
