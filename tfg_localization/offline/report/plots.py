"""Each plot as the address of an image that holds its own data. Small, so phones can read them."""

from __future__ import annotations

import base64
import io
from collections.abc import Callable, Collection
from functools import wraps
from typing import Any, ParamSpec

import matplotlib
import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Ellipse, Polygon

from tfg_localization.localizer import Calibration
from tfg_localization.offline.calibration_text import SIGMAS_95, Value
from tfg_localization.offline.plot_samples import PlotSamples

BLUE, ORANGE, RED, GREY, INK = "#1f66c1", "#d9820b", "#cf2e2e", "#9aa5b1", "#1f2933"
CHI2_95 = 5.991  # with two degrees of freedom
MOST_POINTS = 800  # of a line over time
_SMALL, _LARGE = (4.0, 2.6), (4.8, 4.0)  # [inches]
_STYLE: Any = {
    "font.size": 9,
    "axes.edgecolor": GREY,
    "axes.labelcolor": "#52606d",
    "xtick.color": "#52606d",
    "ytick.color": "#52606d",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": "#e9edf1",
    "legend.frameon": False,
    "legend.handletextpad": 0.4,
    "legend.columnspacing": 1.0,
    "legend.handlelength": 1.2,
    "lines.linewidth": 1.3,
    "svg.hashsalt": "tfg",  # the same drive gives the same page
}
P = ParamSpec("P")


def _image(draw: Callable[P, Any]) -> Callable[P, str]:
    """Turn a function that returns axes into one that returns their figure as a data address."""

    @wraps(draw)
    def image(*args: P.args, **kwargs: P.kwargs) -> str:
        with matplotlib.rc_context(_STYLE):
            figure, svg = draw(*args, **kwargs).figure, io.BytesIO()
            figure.savefig(svg, format="svg", dpi=220, metadata={"Date": None})
        return "data:image/svg+xml;base64," + base64.b64encode(svg.getvalue()).decode()

    return image


def _axes(size: tuple[float, float] = _SMALL, rows: int = 1) -> Any:
    return Figure(figsize=size, constrained_layout=True).subplots(rows, sharex=True)


def _legend(axes: Any) -> None:
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncol=4, borderaxespad=0, markerscale=1.5)


def _dots(
    axes: Any, x: Any, y: Any, color: str, label: str | None = None, size: float = 2.5
) -> None:
    # As pixels, since an hour of fixes would make megabytes of shapes.
    axes.plot(x, y, "o", color=color, label=label, ms=size, mew=0, rasterized=True)


def _clock(axes: Any, trace: PlotSamples) -> Callable[[Any], Any]:
    """Label the time axis, and return the conversion from stamps to it."""
    stamps = [sample.t for sample in trace.samples]
    start, span = min(stamps), max(max(stamps) - min(stamps), 1.0)
    unit, seconds = ("s", 1) if span < 600 else ("min", 60)
    axes.set(xlabel=f"time [{unit}]", xlim=(0, span / seconds))
    return lambda t: (np.asarray(t, dtype=float) - start) / seconds


@_image
def track(trace: PlotSamples) -> Any:
    axes = _axes(_LARGE)
    x, y = np.array([(e.x, e.y) for e in trace.track]).T
    used = np.array([(fix.x, fix.y) for fix in trace.fixes if fix.used]).reshape(-1, 2)
    rejected = np.array([(fix.x, fix.y) for fix in trace.fixes if not fix.used]).reshape(-1, 2)
    _dots(axes, used[:, 0], used[:, 1], GREY, "used fix", size=3.5)
    axes.plot(x, y, color=BLUE, lw=1, label="robot")
    axes.plot(x[0], y[0], "o", color=INK, mfc="white", ms=5, label="start", zorder=4)
    # A fix that is a continent away must not shrink the track to a dot.
    reach = max(np.ptp(x), np.ptp(y), 50.0)
    near = np.abs(rejected - (x.mean(), y.mean())).max(axis=1) < 1.5 * reach
    label = "rejected" if near.all() else f"rejected ({np.sum(~near)} outside)"
    axes.plot(*rejected[near].T, "x", color=RED, ms=3.5, mew=0.9, label=label, rasterized=True)
    axes.set(xlabel="east [m]", ylabel="north [m]")
    axes.set_aspect("equal", adjustable="datalim")
    _legend(axes)
    return axes


@_image
def antenna(calibration: Calibration) -> Any:
    """Forward is up, so the robot's left is the page's."""
    axes = _axes(_LARGE)
    (x, y), bounds = calibration.lever_arm, CHI2_95**0.5 * np.array(calibration.lever_arm_sigma)
    reach = 1.15 * max(abs(x) + bounds[0], abs(y) + bounds[1], 0.3)
    outline = reach * np.array([(-0.3, -0.4), (-0.3, 0.35), (0, 0.58), (0.3, 0.35), (0.3, -0.4)])
    axes.add_patch(Polygon(outline, facecolor="#eef1f4", edgecolor=GREY))
    axes.add_patch(
        Ellipse(
            (y, x), 2 * bounds[1], 2 * bounds[0], color=BLUE, alpha=0.2, lw=0, label="95 % bound"
        )
    )
    axes.plot([0, y], [0, x], color=BLUE, ls=":")
    axes.plot(0, 0, "+", color=INK, ms=8, label="base frame")
    axes.plot(y, x, "o", color=BLUE, ms=4, label="antenna")
    axes.plot([-reach, reach], [-reach, reach], ls="")
    axes.set(xlabel="y, to the left [m]", ylabel="x, forward [m]")
    axes.set_aspect("equal", adjustable="datalim")
    axes.invert_xaxis()
    _legend(axes)
    return axes


@_image
def convergence(trace: PlotSamples, result: Calibration, value: Value) -> Any:
    axes, samples = _axes(), trace.samples[:: len(trace.samples) // MOST_POINTS + 1]
    t = _clock(axes, trace)([sample.t for sample in samples])
    means, sigmas = (
        np.array([np.atleast_1d(getattr(s.calibration, name)) for s in samples]).T
        for name in (value.name, f"{value.name}_sigma")
    )
    finals = np.atleast_1d(getattr(result, value.name))
    for mean, sigma, final, color, axis in zip(
        means, sigmas, finals, (BLUE, ORANGE), "xy", strict=False
    ):
        axes.fill_between(
            t, mean - SIGMAS_95 * sigma, mean + SIGMAS_95 * sigma, color=color, alpha=0.18, lw=0
        )
        axes.plot(t, mean, color=color, label=axis)
        axes.axhline(final, color=INK, ls="--", lw=0.8)
    # The first bounds are far wider than the rest, and may leave the frame.
    reach = 1.8 * np.percentile(abs(means - finals[:, None]) + SIGMAS_95 * sigmas, 70) + 1e-9
    axes.set(ylim=(finals.min() - reach, finals.max() + reach))
    axes.set(ylabel=value.quantity.unit or "true / reported")
    if len(finals) > 1:
        _legend(axes)
    return axes


@_image
def innovations(trace: PlotSamples) -> Any:
    axes, fixes = _axes(), [fix for fix in trace.fixes if fix.used and fix.nis]
    t = _clock(axes, trace)([fix.t for fix in fixes])
    _dots(axes, t, [fix.innovation_x for fix in fixes], BLUE, "east")
    _dots(axes, t, [fix.innovation_y for fix in fixes], ORANGE, "north")
    if fixes:
        sizes = [max(abs(fix.innovation_x), abs(fix.innovation_y)) for fix in fixes]
        reach = 2 * np.percentile(sizes, 98) + 1e-6
        axes.set(ylim=(-reach, reach))
    axes.set(ylabel="m")
    _legend(axes)
    return axes


@_image
def surprise(trace: PlotSamples) -> Any:
    axes = _axes()
    clock = _clock(axes, trace)
    axes.set(yscale="log", ylim=(0.008, 1300), ylabel="normalised innovation²")
    for used, color, label in ((True, GREY, "used"), (False, RED, "rejected")):
        fixes = [fix for fix in trace.fixes if fix.used == used and fix.nis]
        scores = np.clip([fix.nis for fix in fixes], 0.01, 1000)
        _dots(axes, clock([fix.t for fix in fixes]), scores, color, label)
    axes.axhline(CHI2_95, color=INK, ls="--", lw=0.8, label="95 %")
    axes.minorticks_off()
    _legend(axes)
    return axes


@_image
def rates(trace: PlotSamples, sensors: Collection[str]) -> Any:
    rows = _axes(rows=len(sensors))
    clock = _clock(rows[-1], trace)
    samples = trace.samples[:: max(len(trace.samples) // 300, 3)]
    t = np.array([sample.t for sample in samples])
    onward = np.diff(t) > 0
    for axes, sensor in zip(rows, sensors, strict=True):
        rate = (
            np.diff([sample.counts.get(sensor, 0) for sample in samples])[onward]
            / np.diff(t)[onward]
        )
        axes.plot(clock(t[1:][onward]), rate, color=BLUE, drawstyle="steps-pre")
        for gap in trace.gaps(sensor):
            axes.axvspan(*clock(gap), color=RED, alpha=0.18, lw=0)
        axes.set(ylabel=sensor, ylim=(0, 1.25 * rate.max(initial=1.0)))
    rows[0].figure.align_ylabels()
    return rows[0]
