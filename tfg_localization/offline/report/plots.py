"""The plots over time, thinned to what a screen can show."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence
from typing import Any

import numpy as np

from tfg_localization.localizer import Calibration
from tfg_localization.offline.accuracy import CHI2_95, SIGMAS_95, bounds
from tfg_localization.offline.plot_samples import PlotSamples
from tfg_localization.offline.report.marks import Mark, serious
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
    plot,
)
from tfg_localization.offline.wording.calibration import Value

MOST_POINTS = 2000  # of a trace: a few for each pixel, so that zooming in shows more
_FINE = (1, 7)  # decimals of a time and of its value


class TimePlots:
    def __init__(self, samples: PlotSamples, duration: float, marks: Sequence[Mark]) -> None:
        self._samples, self.duration, self._marks = samples, max(duration, 1.0), serious(marks)
        self._track_times = np.array([elapsed for elapsed, _ in samples.track])
        self._rows = [estimate for _, estimate in samples.track]

    def position_bound(self, limit: float) -> Json:
        return self._bound(bounds(self._rows)[0], limit, "m")

    def yaw_bound(self, limit: float) -> Json:
        return self._bound(np.degrees(bounds(self._rows)[1]), float(np.degrees(limit)), "degrees")

    def height(self) -> Json:
        z, variance = np.array([(e.z, e.cov_z) for e in self._rows]).T
        reach = 3 * SIGMAS_95 * np.median(variance) ** 0.5 + 0.05 * np.ptp(z) + 1e-3
        traces = _band(self._track_times, z, np.sqrt(variance), BLUE)
        return self._plot(traces, axis("m", range=[z.min() - reach, z.max() + reach]))

    def tilt(self) -> Json:
        roll, pitch = np.degrees([(e.roll, e.pitch) for e in self._rows]).T
        traces = [
            line(*_extremes(self._track_times, angles), colour, name, 1.2, decimals=(1, 2))
            for angles, colour, name in ((roll, BLUE, "roll"), (pitch, ORANGE, "pitch"))
        ]
        return self._plot(traces, axis("degrees"))

    def convergence(self, result: Calibration, value: Value) -> Json:
        t = np.array([sample.elapsed for sample in self._samples.live])
        means, sigmas = map(self._samples.learned, (value.name, f"{value.name}_sigma"))
        finals, traces = np.atleast_1d(getattr(result, value.name)), []
        names = ("x", "y") if len(finals) > 1 else ("",)
        for mean, sigma, colour, name in zip(means, sigmas, (BLUE, ORANGE), names, strict=False):
            traces += _band(t, mean, sigma, colour, name)
        # The first bounds are far wider than the rest, and may leave the frame.
        reach = 1.8 * np.percentile(abs(means - finals[:, None]) + SIGMAS_95 * sigmas, 70) + 1e-9
        limits = [finals.min() - reach, finals.max() + reach]
        yaxis = axis(value.quantity.unit or "true / reported", range=limits)
        return self._plot(traces, yaxis, levels=finals.tolist())

    def innovations(self) -> Json:
        table = [
            (elapsed, fix.innovation_x, fix.innovation_y)
            for elapsed, fix in self._samples.fixes
            if fix.used and fix.nis
        ]
        t, east, north = np.reshape(table, (-1, 3)).T
        reach = 2 * np.percentile(np.maximum(abs(east), abs(north)), 99) + 1e-6 if table else 1
        traces = [
            dots(*_sample(t, values), colour, name, 3, decimals=(1, 4))
            for values, colour, name in ((east, BLUE, "east"), (north, ORANGE, "north"))
        ]
        return self._plot(traces, axis("m", range=[-reach, reach]))

    def normalised_innovations(self) -> Json:
        traces = []
        for used, colour, name in ((True, GREY, "used"), (False, RED, "rejected")):
            table = [(t, fix.nis) for t, fix in self._samples.fixes if fix.used == used and fix.nis]
            t, scores = np.reshape(table, (-1, 2)).T
            traces.append(dots(*_sample(t, scores.clip(0.01, 1000)), colour, name, 3))
        yaxis = axis("NIS", type="log", range=[-2.1, 3.1], dtick=1)
        return self._plot(traces, yaxis, levels=[CHI2_95])

    def rates(self, sensors: Collection[str]) -> Json:
        """A row for each sensor."""
        live, traces, rows = self._samples.live[::2], [], {}
        t = np.array([sample.elapsed for sample in live])
        for row, sensor in enumerate(reversed(list(sensors)), start=1):
            rate = np.diff([sample.counts.get(sensor, 0) for sample in live]) / np.diff(t)
            usual = float(np.median(rate[rate > 0])) if rate.any() else 1.0
            traces.append(line(*_extremes(t[1:], rate), BLUE, width=1.2, yaxis=f"y{row}"))
            rows[f"yaxis{row}" if row > 1 else "yaxis"] = axis(
                "",
                domain=[(row - 1) / len(sensors), (row - 0.2) / len(sensors)],
                range=[0, 1.6 * usual],
                tickvals=[usual],
                ticktext=[f"{sensor} {usual:.3g}"],
            )
        figure = self._plot(traces, {})
        figure["layout"] |= rows
        return figure

    def _bound(self, values: Any, limit: float, unit: str) -> Json:
        trace = line(*_extremes(self._track_times, values), BLUE, decimals=(1, 4))
        shown = np.log10([*values[np.isfinite(values) & (values > 0)], limit or np.median(values)])
        low, high = shown.min() - 0.15, shown.max() + 0.15
        decades = high - low
        steps = (1,) if decades > 2.5 else (1, 2, 5) if decades > 0.9 else (1, 1.5, 2, 3, 5, 7)
        ticks = [step * 10.0**power for power in range(-4, 8) for step in steps]
        labels = [f"{tick:g}" for tick in ticks]
        yaxis = axis(unit, type="log", range=[low - 0.1, high], tickvals=ticks, ticktext=labels)
        return self._plot([trace], yaxis, levels=[limit] * bool(limit))

    def _plot(self, traces: Iterable[Json], yaxis: Json, levels: Iterable[float] = ()) -> Json:
        """Problems are shaded, and `levels` are dashed."""
        xaxis = axis("", range=[0, self.duration], tickangle=0)  # report.js sets its ticks
        dashed: Json = {"dash": "dash", "hoverinfo": "skip", "decimals": _FINE}
        lines = [line([0, self.duration], [y, y], INK, width=1, **dashed) for y in levels]
        shade = {"type": "rect", "yref": "paper", "y0": 0, "y1": 1, "layer": "below"}
        shapes = [
            shade | {"x0": e.start, "x1": e.end, "fillcolor": mark.colour, "opacity": 0.13}
            for mark in self._marks
            for e in mark.finding.episodes
            if e.end - e.start > self.duration / 1000  # or it is thinner than a pixel
        ]
        shapes = [shape | {"line": {"width": 0}} for shape in shapes]
        return plot([*traces, *lines], xaxis, yaxis, shapes=shapes)


def _band(t: Any, mean: Any, sigma: Any, colour: str, name: str = "") -> list[Json]:
    (t, mean), (_, reach) = _sample(t, mean), _sample(t, SIGMAS_95 * sigma)
    outline = np.r_[t, t[::-1]], np.r_[mean + reach, (mean - reach)[::-1]]
    return [area(*outline, colour, decimals=_FINE), line(t, mean, colour, name, decimals=_FINE)]


def _sample(t: Any, values: Any) -> tuple[Any, Any]:
    step = len(t) // MOST_POINTS + 1
    return t[::step], values[::step]


def _extremes(t: Any, values: Any) -> tuple[Any, Any]:
    """The lowest and the highest point of each short stretch."""
    if len(t) <= MOST_POINTS:
        return t, values
    stretches = np.array_split(np.arange(len(t)), MOST_POINTS // 2)
    keep = sorted({k[pick(values[k])] for k in stretches for pick in (np.argmin, np.argmax)})
    return t[keep], values[keep]
