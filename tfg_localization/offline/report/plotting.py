"""The parts that all plots share. A plot is the plain data that plotly.js takes."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from tfg_localization.offline.wording.units import clock

BLUE, ORANGE, RED, GREY, INK = "#1f66c1", "#d9820b", "#cf2e2e", "#9aa5b1", "#1f2933"
_TICK_STEPS = (1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600)  # [s]

Json = dict[str, Any]


def numbers(values: Any, decimals: int) -> list[float | None]:
    """Short for JSON. None, for what is not finite, breaks a line."""
    rounded = np.round(np.asarray(values, dtype=float), decimals).tolist()
    return [value if math.isfinite(value) else None for value in rounded]


def line(x: Any, y: Any, colour: str, name: str = "", width: float = 1.6, **more: Any) -> Json:
    style = {"color": colour, "width": width, "dash": more.pop("dash", "solid")}
    return _trace(x, y, name, mode="lines", line=style, **more)


def dots(x: Any, y: Any, colour: str, name: str = "", size: float = 4, **more: Any) -> Json:
    style = {"color": colour, "size": size} | more.pop("marker", {})
    return _trace(x, y, name, **{"mode": "markers", "marker": style} | more)


def area(x: Any, y: Any, colour: str, **more: Any) -> Json:
    tint = "rgba({},{},{},0.19)".format(*bytes.fromhex(colour[1:]))
    return line(x, y, colour, width=0, fill="toself", fillcolor=tint, hoverinfo="skip", **more)


def axis(title: str, **more: Any) -> Json:
    """Fixed, so that a finger on the plot scrolls the page."""
    look = {"gridcolor": "#e9edf1", "linecolor": GREY, "showline": True, "zeroline": False}
    label = {"title": {"text": title, "standoff": 6, "font": {"size": 12}}} if title else {}
    return {"fixedrange": True, "automargin": True, "exponentformat": "none"} | look | label | more


def plot(traces: Iterable[Json], xaxis: Json, yaxis: Json, **layout: Any) -> Json:
    data = list(traces)
    has_legend = any(trace["showlegend"] for trace in data)
    common = {
        "font": {"family": "system-ui, sans-serif", "size": 12, "color": "#52606d"},
        "margin": {"l": 52, "r": 14, "t": 28 if has_legend else 10, "b": 26},
        "showlegend": has_legend,
        "legend": {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom", "itemsizing": "trace"},
        "plot_bgcolor": "rgba(0,0,0,0)",
        "hovermode": "closest",
        "hoverlabel": {"bgcolor": "white", "font": {"color": INK}},
        "dragmode": False,
    }
    return {"data": data, "layout": common | {"xaxis": xaxis, "yaxis": yaxis} | layout}


def time_ticks(duration: float, most: int = 6) -> list[tuple[int, str]]:
    whole_hours = 3600 * math.ceil(duration / most / 3600)
    step = next((step for step in _TICK_STEPS if duration / step < most), whole_hours)
    return [(t, clock(t)) for t in range(0, int(duration) + 1, step)]


def _trace(x: Any, y: Any, name: str, decimals: tuple[int, int] = (3, 3), **more: Any) -> Json:
    points = {"x": numbers(x, decimals[0]), "y": numbers(y, decimals[1])}
    return {"type": "scatter", "name": name, "showlegend": bool(name)} | points | more
