"""The sections that plot one drive over time. report.js zooms all their plots together."""

from __future__ import annotations

from tfg_localization.localizer import Settings
from tfg_localization.offline.plot_samples import PlotSamples
from tfg_localization.offline.report.markup import Markup, figure, tag
from tfg_localization.offline.report.plots import TimePlots
from tfg_localization.offline.results import Options, Outcome
from tfg_localization.offline.wording.calibration import UNCERTAIN, values
from tfg_localization.offline.wording.units import counted, duration


def over_time(plots: TimePlots, outcome: Outcome, samples: PlotSamples, options: Options) -> Markup:
    controls = tag(
        "div",
        tag("button", "+", data_stretch="0.5", aria_label="Zoom in on the time plots"),
        tag("button", "−", data_stretch="2", aria_label="Zoom out of the time plots"),
        tag("button", "←", data_shift="-0.5", aria_label="Show an earlier time"),
        tag("button", "→", data_shift="0.5", aria_label="Show a later time"),
        tag("button", "Whole drive", data_stretch="Infinity"),
        tag("output"),
        tag("small", "Drag across any plot below to zoom all of them to that time."),
        class_="controls time-controls only-plots",
    )
    return tag(
        "div",
        controls,
        _accuracy(plots, options.settings),
        _learning(plots, outcome, options.smooth),
        _sensors(plots, outcome, samples),
        class_="over-time",
        data_duration=f"{plots.duration:.1f}",
    )


def _accuracy(plots: TimePlots, settings: Settings) -> Markup:
    def caption(subject: str, limit: float) -> str:
        bound = f"The {subject} error should be smaller than this 95 % of the time."
        return bound + " The dashed line is the limit that you set." * bool(limit)

    position, yaw = settings.position_limit, settings.yaw_limit
    figures = [
        figure("Position", caption("position", position), plots.position_bound(position)),
        figure("Heading", caption("heading", yaw), plots.yaw_bound(yaw)),
    ]
    if not settings.planar:
        figures.append(figure("Height", "The base frame's z in the map frame.", plots.height()))
        figures.append(figure("Tilt", "The base frame's roll and pitch.", plots.tilt()))
    source = (
        "These bounds come from the filter's own covariance, and not from a comparison with "
        "ground truth. A coloured background marks the time of a problem."
    )
    return tag(
        "section",
        tag("h2", "Accuracy over time"),
        tag("p", source),
        tag("div", *figures, class_="cards pair"),
        class_="only-plots",
    )


def _learning(plots: TimePlots, outcome: Outcome, smooth: bool) -> Markup:
    calibration, result = outcome.calibration, "average" if smooth else "final value"
    figures = [
        figure(value.quantity.label, "", plots.convergence(calibration, value))
        for value in values(calibration, [outcome])
        if value.status in ("known", UNCERTAIN)
    ]
    explanation = (
        "Each plot shows the estimate that the node would have had at that time. "
        f"The dashed line is the {result} for this drive."
    )
    return tag(
        "section",
        tag("h2", "How the calibration converged"),
        tag("p", explanation),
        tag("div", *figures, class_="cards"),
        class_="only-plots",
    )


def _sensors(plots: TimePlots, outcome: Outcome, samples: PlotSamples) -> Markup:
    def sensor(name: str, source: str) -> Markup:
        lengths = [end - start for start, end in samples.gaps(name)]
        gaps = "no gaps"
        if lengths:
            gaps = f"{counted(len(lengths), 'gap')} of up to {duration(max(lengths))}"
        counts = f"{counted(outcome.health.counts.get(name, 0), 'message')}, {gaps}"
        return tag("li", tag("h3", name, tag("small", counts)), tag("p", f"Read from {source}"))

    of_fixes = [
        figure(
            "Fix innovations",
            "How far each fix was from the predicted position. They should scatter around zero.",
            plots.innovations(),
        ),
        figure(
            "Normalised innovation squared",
            "Each innovation relative to its expected size. About 95 % of the used fixes should "
            "lie below the line.",
            plots.normalised_innovations(),
        ),
    ]
    rates = figure(
        "Message rates",
        "The rate of each input in Hz. A dip means that messages are missing.",
        plots.rates(outcome.sources),
    )
    has_fixes = "gnss" in outcome.sources
    return tag(
        "section",
        tag("h2", "Fixes and sensors" if has_fixes else "Sensors"),
        tag("div", *of_fixes * has_fixes, rates, class_="cards"),
        tag("ul", *(sensor(*item) for item in outcome.sources.items()), class_="list"),
    )
