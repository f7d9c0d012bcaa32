"""The plots that are seen from above: the track, and the antenna on the robot."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from html import escape
from typing import Any

import numpy as np

from tfg_localization.localizer import Calibration
from tfg_localization.offline.accuracy import CHI2_95
from tfg_localization.offline.episodes import Episode
from tfg_localization.offline.plot_samples import PlotSamples
from tfg_localization.offline.report.marks import Mark
from tfg_localization.offline.report.plotting import (
    BLUE,
    GREY,
    INK,
    ORANGE,
    RED,
    Json,
    area,
    axis,
    dots,
    line,
    numbers,
    plot,
)
from tfg_localization.offline.wording.units import span

LEAST_VIEW = 4.0  # across [m]
OUTLIER_REACH = 50.0  # a view takes in rejected fixes this far off, or as far as it is wide [m]

_POINTS = {
    "lever_arm": ("antenna", BLUE),
    "lever_arm2": ("second antenna", RED),
    "turning_centre": ("turning centre", ORANGE),
}


class Track:
    """Positions are complex, and times are seconds into the recording."""

    def __init__(self, samples: PlotSamples) -> None:
        self._times = np.array([elapsed for elapsed, _ in samples.track])
        self._path = np.array([complex(e.x, e.y) for _, e in samples.track])
        self._fix_times = np.array([elapsed for elapsed, _ in samples.fixes])
        self._fixes = np.array([complex(fix.x, fix.y) for _, fix in samples.fixes], dtype=complex)
        self._used = np.array([fix.used for _, fix in samples.fixes], dtype=bool)

    def view(self, start: float = 0.0, end: float = np.inf) -> list[float]:
        """West, east, south and north of what happened in that time."""
        path = self._during(start, end)
        fixes = self._fixes[(self._fix_times >= start) & (self._fix_times <= end)]
        # A fix that is a continent away must not shrink the track to a dot.
        size = max(np.ptp(path.real), np.ptp(path.imag))
        near = abs(fixes - path.mean()) < size + OUTLIER_REACH
        points = np.concatenate([path, fixes[near]])
        edges = []
        for values in (points.real, points.imag):
            middle, half = (values.max() + values.min()) / 2, max(np.ptp(values), LEAST_VIEW) * 0.56
            edges += [round(float(middle - half), 2), round(float(middle + half), 2)]
        return edges

    def position(self, elapsed: float) -> complex:
        return complex(self._during(elapsed, elapsed)[0])

    def plot(self, marks: Sequence[Mark]) -> Json:
        timed = [mark for mark in marks if mark.finding.episodes]
        path, view = self._path, self.view()
        ring = {"line": {"color": INK, "width": 2}}
        traces = [
            *(self._stretches(mark) for mark in timed if mark.is_local),
            self._fix_dots(self._used, GREY, "fix", 5),
            self._fix_dots(~self._used, RED, "rejected fix", 6, marker={"symbol": "x"}),
            line(path.real, path.imag, BLUE, "robot", meta={"times": numbers(self._times, 1)}),
            dots(path.real[:1], path.imag[:1], "white", "start", 9, marker=ring, hoverinfo="name"),
            *map(self._pins, reversed(timed)),  # so that the gravest lie on top
        ]
        free: Json = {"fixedrange": False, "tickformat": "~f"}
        east = axis("east [m]", range=view[:2], **free)
        north = axis("north [m]", range=view[2:], scaleanchor="x", **free)
        return plot(traces, east, north, dragmode="pan")

    def _during(self, start: float, end: float) -> Any:
        """At least one point."""
        first, last = np.searchsorted(self._times, [start, end]).clip(max=len(self._times) - 1)
        return self._path[first : last + 1]

    def _fix_dots(self, which: Any, colour: str, name: str, size: float, **more: Any) -> Json:
        """report.js draws only as many of these as the view can show."""
        meta = {"times": numbers(self._fix_times[which], 1), "dense": True}
        fixes = self._fixes[which]
        return dots(fixes.real, fixes.imag, colour, name, size, meta=meta, **more)

    def _stretches(self, mark: Mark) -> Json:
        gap = [complex(np.nan, np.nan)]
        pieces = [self._during(e.start, e.end) for e in mark.finding.episodes]
        points = np.concatenate([part for piece in pieces for part in (piece, gap)])
        return line(points.real, points.imag, mark.colour, width=12, opacity=0.35, hoverinfo="skip")

    def _pins(self, mark: Mark) -> Json:
        def label(episode: Episode) -> str:
            # Plotly reads a few HTML tags in its texts.
            return escape(f"{mark.finding.code}, {span(episode.start, episode.end)}", quote=False)

        episodes, minor = mark.finding.episodes, mark.finding.is_minor
        places = np.array([self.position(e.start) for e in episodes])
        return dots(
            places.real,
            places.imag,
            mark.colour,
            size=8 if minor else 20,
            marker={"line": {"color": "white", "width": 1.5}},
            mode="markers" if minor else "markers+text",
            text=str(mark.number),
            textfont={"color": "white"},
            hovertext=list(map(label, episodes)),
            hoverinfo="text",
        )


def antenna(calibration: Calibration, names: Collection[str]) -> Json:
    """Forward is up, so the robot's left is the page's."""
    points = [
        (label, colour, getattr(calibration, name), getattr(calibration, f"{name}_sigma"))
        for name, (label, colour) in _POINTS.items()
        if name in names
    ]
    around, traces, reach = np.linspace(0, 2 * np.pi, 49), [], 0.3
    for name, colour, (x, y), sigmas in points:
        along, across = CHI2_95**0.5 * np.array(sigmas)
        reach = max(reach, abs(x) + along, abs(y) + across)
        traces += [
            area(y + across * np.cos(around), x + along * np.sin(around), colour),
            line([0, y], [0, x], colour, dash="dot", hoverinfo="skip"),
            dots([y], [x], colour, name, 8, hovertemplate="x %{y} m, y %{x} m"),
        ]
    outline = reach * np.array([(-0.3, -0.4), (-0.3, 0.35), (0, 0.58), (0.3, 0.35), (0.3, -0.4)])
    base = dots([0], [0], INK, "base frame", 9, marker={"symbol": "cross"}, hoverinfo="name")
    edge = 1.15 * reach
    return plot(
        [area(outline[:, 0], outline[:, 1], GREY), base, *traces],
        axis("y, to the left [m]", range=[edge, -edge]),
        axis("x, forward [m]", range=[-edge, edge], scaleanchor="x"),
    )
