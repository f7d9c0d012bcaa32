"""The paper's two figures, as PNG."""

from __future__ import annotations

import io
from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, NullFormatter

from tfg_localization.study.experiment import CIRCLING, DURATION, SETTLED, TIMES, Case
from tfg_localization.study.results import Runs

BLUE, RED, GREY = "#1f62c4", "#d62728", "#555555"
LINES = (("#1f62c4", "-"), ("#e08a00", "-"), ("#9b3fa0", "-"), ("#0a8f5a", "--"))
QUANTITIES = {
    "yaw": ("Yaw [°]", np.degrees(1)),
    "position": ("Position [m]", 1),
    "scale": ("Wheel scale", 1),
    "lever_arm": ("Lever arm [m]", 1),
}
MOST_CURVES = 200  # more would only fill the plot with ink


def _png(figure: Figure) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=110)
    return buffer.getvalue()


def rmse(case: Case, results: Mapping[str, Runs]) -> bytes:
    figure = Figure(figsize=(9, 6), constrained_layout=True)
    panels = figure.subplots(2, 2, sharex=True)
    for axes, (quantity, (label, unit)) in zip(panels.flat, QUANTITIES.items(), strict=True):
        for (name, runs), (colour, style) in zip(results.items(), LINES, strict=True):
            axes.semilogy(TIMES, unit * runs.rmse(quantity), style, color=colour, label=name)
        axes.axvspan(0, CIRCLING, color="0.94", zorder=0)
        axes.set(ylabel=label, xlim=(0, DURATION))
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axes.yaxis.set_major_formatter("{x:g}")
        axes.yaxis.set_minor_formatter(NullFormatter())
        axes.grid(alpha=0.3)
    for axes in panels[1]:
        axes.set_xlabel("Time [s]; circling while shaded")
    panels[0, 0].legend()
    count = len(next(iter(results.values())).converged)
    figure.suptitle(f"RMSE over {count} runs, initial heading sigma {case.heading_sigma:g}°")
    return _png(figure)


def yaw_errors(case: Case, results: Mapping[str, Runs]) -> bytes:
    figure = Figure(figsize=(9, 6.5), constrained_layout=True)
    panels = figure.subplots(2, 2, sharex=True, sharey=True)
    for axes, (name, runs) in zip(panels.flat, results.items(), strict=True):
        errors, sigmas = np.degrees([runs["yaw"][:MOST_CURVES], runs["yaw_sigma"][:MOST_CURVES]])
        for error, converged in zip(errors, runs.converged, strict=False):
            wraps = np.flatnonzero(abs(np.diff(error)) > 180) + 1  # no line from 180° to -180°
            curve = np.insert([TIMES, error], wraps, np.nan, axis=1)
            colour, layer = (BLUE, 2) if converged else (RED, 3)
            axes.plot(*curve, color=colour, zorder=layer, linewidth=0.5, alpha=0.45)
        for sign in (3, -3):
            axes.plot(TIMES, sign * sigmas.T, color="black", linewidth=0.4, alpha=0.15, zorder=4)
        axes.axvline(SETTLED, color=GREY, linestyle=":")
        axes.set_yscale("symlog", linthresh=10, linscale=1.5)
        axes.set(xlim=(0, DURATION), ylim=(-260, 260))
        axes.set_title(f"{name}: {runs.converged.sum()} of {len(runs.converged)} converge")
    ticks = [-180, -45, -10, -5, 0, 5, 10, 45, 180]
    for left, bottom in zip(panels[:, 0], panels[1], strict=True):
        left.set(ylabel="Yaw error [°], log beyond 10", yticks=ticks, yticklabels=map(str, ticks))
        bottom.set_xlabel("Time [s]")
    key = {f"inside 3σ after {SETTLED} s": BLUE, "not inside": RED, "±3σ of each run": "black"}
    panels[1, 1].legend([Line2D([], [], color=c) for c in key.values()], key, loc="upper right")
    figure.suptitle(f"The first {len(errors)} runs, initial heading sigma {case.heading_sigma:g}°")
    return _png(figure)
