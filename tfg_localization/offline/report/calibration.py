"""The section on the calibration: a card for each value, and what to do with them."""

from __future__ import annotations

from tfg_localization.localizer import Calibration
from tfg_localization.offline.report.maps import antenna
from tfg_localization.offline.report.markup import Markup, figure, tag, unbroken
from tfg_localization.offline.report.snippets import Snippet, snippets
from tfg_localization.offline.results import Results
from tfg_localization.offline.wording.calibration import UNCERTAIN, Value, values, variation
from tfg_localization.offline.wording.pose_frame import pose_frame_value


def calibration_section(results: Results, usable: bool) -> Markup:
    found, smooth = values(results.calibration, results.outcomes), results.options.smooth
    method = "averages over the whole recording" if smooth else "the filter's final estimates"
    method = "combined from all drives" if results.outcomes[1:] else method
    if frame := pose_frame_value(results.calibration, results.outcomes):
        found.append(frame)
    robot = _robot(results.calibration, [value.name for value in found])
    parts = [
        tag("h2", "Calibration"),
        tag("p", f"The values are {method}. Every ± and every shaded band is a 95 % bound."),
        tag(
            "div",
            tag("div", *(_card(value, smooth) for value in found), class_="cards"),
            robot,
            class_="beside" if robot else "",
        ),
    ]
    if uncertain := [value.quantity for value in found if value.status == UNCERTAIN]:
        steps = (tag("li", tag("b", f"{q.label}. "), q.how_to_learn) for q in uncertain)
        parts += [
            tag("h2", "How to drive to determine the uncertain values"),
            tag("ul", *steps, class_="list"),
        ]
    learned = {value.name for value in found if value.status == "known"}
    if usable and (lines := snippets(results.calibration, learned, results.options.settings)):
        purpose = (
            "This node needs only calibration.yaml. "
            "Use these lines if other nodes should have the corrected values too."
        )
        parts += [
            tag("h2", "Lines to paste"),
            tag("p", purpose),
            tag("div", *map(_snippet, lines), class_="cards pair"),
        ]
    return tag("section", *parts)


def _robot(calibration: Calibration, names: list[str]) -> str:
    """Empty for a robot without an antenna."""
    if "lever_arm" not in names and "lever_arm2" not in names:
        return ""
    title = "Where the antennas are" if "lever_arm2" in names else "Where the antenna is"
    caption = "The robot is seen from above, facing up. The grey outline is not to scale."
    return figure(title, caption, antenna(calibration, names), size="robot")


def _card(value: Value, smooth: bool) -> Markup:
    tone = {"known": "good", UNCERTAIN: "fair"}.get(value.status, "")
    return tag(
        "div",
        tag("h3", value.quantity.label, tag("span", value.shown_status, class_=f"badge {tone}")),
        tag("p", unbroken(value.text), class_="value"),
        tag("p", value.meaning, f" {variation(smooth)}" * value.varied),
        class_="card",
    )


def _snippet(snippet: Snippet) -> Markup:
    title, lines, advice = snippet
    return tag("div", tag("h3", title), tag("pre", lines), tag("p", advice), class_="card")
