"""The calibration in words."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

from tfg_localization.localizer import Calibration
from tfg_localization.offline.accuracy import SIGMAS_95
from tfg_localization.offline.results import Outcome

ESSENTIAL = ("wheel_scale", "lever_arm", "gyro_bias")  # a calibration is complete with these
UNCERTAIN = "not revealed"  # as summary.json spells it

# What a status means, where the word does not say it all.
EXPLAINED = {
    "given": "It was taken from a parameter or from tf, and driving has not checked it.",
    "fixed": "It was not estimated, because the parameters hold it fixed.",
    UNCERTAIN: "The driving so far does not determine it well enough to rely on.",
}


class Quantity(NamedTuple):
    label: str
    unit: str
    sensors: tuple[str, ...]  # it means nothing on a robot that lacks one of these
    how_to_learn: str


QUANTITIES = {
    "wheel_scale": Quantity(
        "Wheel scale",
        "",
        ("wheels",),
        "Drive a few hundred metres under open sky, on ground where the wheels do not slip.",
    ),
    "lever_arm": Quantity(
        "Lever arm",
        "m",
        ("gnss",),
        "Drive tight figures of eight at changing speed, or turn on the spot, under open sky. "
        "It cannot be estimated from straight lines, or from one circle at a steady speed.",
    ),
    "gyro_bias": Quantity(
        "Gyro bias", "rad/s", ("gyro",), "Stand still for half a minute, or record a longer drive."
    ),
    "gnss_latency": Quantity(
        "GNSS latency", "s", ("gnss",), "Speed up and brake firmly, several times."
    ),
    "gyro_scale": Quantity(
        "Gyro scale", "", ("gyro",), "Drive several full turns to the left and to the right."
    ),
    "wheel_latency": Quantity(
        "Wheel latency", "s", ("gyro", "wheels"), "Change speed while turning, as in a slalom."
    ),
    "antenna_height": Quantity(
        "Antenna height",
        "m",
        ("gnss",),
        "It can be estimated only when the robot tilts, and it does not matter on flat ground. "
        "For slopes, measure it and give it in tf or as the parameter antenna_height.",
    ),
    "turning_centre": Quantity(
        "Turning centre", "m", (), "Drive tight turns to the left and to the right."
    ),
    "heading_offset": Quantity(
        "Heading offset", "rad", ("heading",), "Drive straight for some time under open sky."
    ),
    "lever_arm2": Quantity(
        "Second lever arm", "m", ("fix2",), "Drive turns with both antennas under open sky."
    ),
}
_POINTS = {
    "lever_arm": "the antenna",
    "lever_arm2": "the second antenna",
    "turning_centre": "the point that the robot turns about",
}


class Value(NamedTuple):
    name: str
    quantity: Quantity
    text: str  # with its 95 % bounds and its unit; empty if it is unknown
    status: str  # "known", "given", "fixed", UNCERTAIN, or "unknown" if there is not even a guess
    meaning: str
    varied: bool  # during a drive

    @property
    def shown_status(self) -> str:
        return "uncertain" if self.status == UNCERTAIN else self.status


def values(calibration: Calibration, drives: Sequence[Outcome]) -> list[Value]:
    """The quantities that apply to the robot of these drives."""
    names = [name for name in QUANTITIES if _applies(name, calibration, drives)]
    return [value_of(name, calibration, drives) for name in names]


def value_of(name: str, calibration: Calibration, drives: Sequence[Outcome]) -> Value:
    quantity, status = QUANTITIES[name], _status(name, calibration, drives)
    if status == "unknown":
        return Value(name, quantity, "", status, quantity.how_to_learn, False)
    value, sigma = getattr(calibration, name), getattr(calibration, f"{name}_sigma")
    if isinstance(value, tuple):
        text = "x {}, y {}".format(*map(bounded, value, sigma))
    else:
        text = bounded(value, sigma)
    meaning = "" if status == UNCERTAIN else _meaning(name, calibration, drives)
    meaning = f"{meaning} {EXPLAINED.get(status, '')}".strip()
    varied = status == "known" and any(d.samples and d.samples.moved(name) for d in drives)
    return Value(name, quantity, f"{text} {quantity.unit}".rstrip(), status, meaning, varied)


def variation(smooth: bool) -> str:
    """What to say of an estimate that did not settle."""
    shown = "its average" if smooth else "its final value"
    return f"The estimate varied by more than its bounds during the drive, and this is {shown}."


def has(sensor: str, drives: Sequence[Outcome]) -> bool:
    return any(drive.health.counts.get(sensor) for drive in drives)


def _applies(name: str, calibration: Calibration, drives: Sequence[Outcome]) -> bool:
    if name == "turning_centre":  # without a measured antenna it is the base frame by definition
        return any(calibration.turning_centre + calibration.turning_centre_sigma)
    return all(has(sensor, drives) for sensor in QUANTITIES[name].sensors)


def _status(name: str, calibration: Calibration, drives: Sequence[Outcome]) -> str:
    if getattr(calibration, f"{name}_sigma") in (0, (0, 0)):
        return "fixed"
    if all(name in drive.health.given for drive in drives):
        return "given"
    if calibration.known.get(name):
        return "known"
    return "unknown" if name == "antenna_height" else UNCERTAIN


def bounded(value: float, sigma: float) -> str:
    """With as many digits as give the bound two."""
    if not sigma:
        return f"{value:g}"
    bound = SIGMAS_95 * sigma
    digits = min(max(1 - math.floor(math.log10(bound)), 0), 7)
    return f"{round(value, digits) + 0:.{digits}f} ± {bound:.{digits}f}"


def _meaning(name: str, calibration: Calibration, drives: Sequence[Outcome]) -> str:
    value, sigma = getattr(calibration, name), getattr(calibration, f"{name}_sigma")
    if name == "wheel_scale":
        return f"When the wheels report 100 m, the robot has driven {100 * value:.2f} m."
    if name == "gyro_scale":
        return f"When the gyro reports 360°, the robot has turned {360 * value:.1f}°."
    if name == "gyro_bias":
        drift = abs(math.degrees(value)) * 60
        return f"Without this correction, the heading would drift by {drift:.1f}° a minute."
    if name == "antenna_height":
        return f"The antenna is {_side(value, sigma, '{:.2f} m', 'above', 'below')} the base frame."
    if name == "heading_offset":
        angle = math.degrees(math.remainder(value, math.tau))
        turn = _side(angle, math.degrees(sigma), "{:.1f}°", "left of", "right of")
        clockwise = " The heading input counts clockwise." if calibration.heading_sign < 0 else ""
        return f"The line between the two antennas points {turn} straight ahead.{clockwise}"
    if isinstance(value, tuple):
        along = _side(value[0], sigma[0], "{:.2f} m", "ahead of", "behind")
        across = _side(value[1], sigma[1], "{:.2f} m", "left of", "right of")
        place = f"Lengthwise {_POINTS[name]} is {along} the base frame, and sideways {across} it."
        return place + " This assumes that the lever arm is right." * (name == "turning_centre")
    subject = "Fixes are" if name == "gnss_latency" else "Wheel speeds are"
    other = "gyro" if has("gyro", drives) else "wheel"
    lag = _side(1000 * value, 1000 * sigma, "{:.0f} ms", "later than", "earlier than")
    return f"{subject} stamped {lag} the {other} messages that measure the same instant."


def _side(value: float, sigma: float, amount: str, positive: str, negative: str) -> str:
    """How far, and to which side. Bounds that span zero tell no side."""
    bound = SIGMAS_95 * sigma
    if abs(value) <= bound:
        return f"within {amount.format(abs(value) + bound)} of"
    return f"{amount.format(abs(value))} {positive if value > 0 else negative}"
