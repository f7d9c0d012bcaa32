"""The calibration in words."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

from tfg_localization.localizer import Calibration
from tfg_localization.offline.accuracy import SIGMAS_95
from tfg_localization.offline.results import Outcome

ESSENTIAL = ("wheel_scale", "lever_arm", "gyro_bias")  # a calibration is complete with these


class Quantity(NamedTuple):
    label: str
    unit: str
    how_to_reveal: str


QUANTITIES = {
    "wheel_scale": Quantity(
        "Wheel scale", "", "Drive a few hundred metres under open sky, without slipping."
    ),
    "lever_arm": Quantity(
        "Lever arm",
        "m",
        "Drive tight figures of eight at changing speed, or turn on the spot, under open sky. "
        "Straight lines never show it, and one steady circle does not either.",
    ),
    "gyro_bias": Quantity(
        "Gyro bias", "rad/s", "Stand still for half a minute, or drive for longer."
    ),
    "gnss_latency": Quantity("GNSS latency", "s", "Speed up and brake firmly, several times."),
    "gyro_scale": Quantity("Gyro scale", "", "Drive several full turns each way."),
    "wheel_latency": Quantity("Wheel latency", "s", "Change speed while turning, as in a slalom."),
    "antenna_height": Quantity(
        "Antenna height",
        "m",
        "Only tilting shows it, and on flat ground it does not matter. "
        "For slopes, measure it and give it in tf or as antenna_height.",
    ),
    "turning_centre": Quantity("Turning centre", "m", "Drive tight turns each way."),
    "heading_offset": Quantity("Heading offset", "rad", "Drive straight under open sky."),
}


class Value(NamedTuple):
    name: str
    quantity: Quantity
    text: str  # with its 95 % bounds and its unit; empty if it is unknown
    status: str  # "known", "not revealed", "fixed", or "unknown" where there is not even a guess
    meaning: str
    moved: bool  # during a drive


def values(calibration: Calibration, drives: Sequence[Outcome]) -> list[Value]:
    """The quantities that apply to the robot of these drives."""
    found = []
    for name, quantity in QUANTITIES.items():
        if not _applies(name, calibration, drives):
            continue
        value, sigma = getattr(calibration, name), getattr(calibration, f"{name}_sigma")
        if isinstance(value, tuple):
            x, y = map(_bounded, value, sigma)
            text, sigma = f"x {x}, y {y}", max(sigma)
        else:
            text = _bounded(value, sigma)
        text, meaning = f"{text} {quantity.unit}".rstrip(), _meaning(name, calibration)
        status = "fixed" if not sigma else "known" if calibration.known[name] else "not revealed"
        if status == "not revealed":
            meaning = "Too uncertain to rely on."
            if name == "antenna_height":
                text, status, meaning = "", "unknown", quantity.how_to_reveal
        moved = status == "known" and any(d.samples and d.samples.moved(name) for d in drives)
        found.append(Value(name, quantity, text, status, meaning, moved))
    return found


def movement(smooth: bool) -> str:
    """What to say of a value that moved."""
    return f"moved during the drive; this is its {'mean' if smooth else 'last value'}"


def _applies(name: str, calibration: Calibration, drives: Sequence[Outcome]) -> bool:
    if name == "turning_centre":  # without a measured antenna it is the base frame by definition
        return any(calibration.turning_centre + calibration.turning_centre_sigma)
    if name == "heading_offset":
        return any(drive.health.counts.get("heading") for drive in drives)
    return True


def _bounded(value: float, sigma: float) -> str:
    """With as many digits as give the bound two."""
    if not sigma:
        return f"{value:g}"
    bound = SIGMAS_95 * sigma
    digits = min(max(1 - math.floor(math.log10(bound)), 0), 7)
    return f"{round(value, digits) + 0:.{digits}f} ± {bound:.{digits}f}"


def _meaning(name: str, calibration: Calibration) -> str:
    value, sigma = getattr(calibration, name), getattr(calibration, f"{name}_sigma")
    if name == "wheel_scale":
        return f"When the wheels report 100 m, the robot has gone {100 * value:.2f} m."
    if name == "gyro_scale":
        return f"When the gyro reports 360°, the robot has turned {360 * value:.1f}°."
    if name == "gyro_bias":
        drift = abs(math.degrees(value)) * 60
        return f"Left uncorrected, the heading would drift {drift:.1f}° a minute."
    if name == "antenna_height":
        return f"The antenna is {_side(value, sigma, '{:.2f} m', 'above', 'below')} the base frame."
    if name == "heading_offset":
        angle = map(math.degrees, (math.remainder(value, math.tau), sigma))
        turn = _side(next(angle), next(angle), "{:.1f}°", "left of", "right of")
        return f"The antennas' baseline points {turn} straight ahead."
    if isinstance(value, tuple):
        subject = "the antenna is" if name == "lever_arm" else "the robot turns"
        along = _side(value[0], sigma[0], "{:.2f} m", "ahead of", "behind")
        across = _side(value[1], sigma[1], "{:.2f} m", "left of", "right of")
        return f"Lengthwise {subject} {along} the base frame, and sideways {across} it."
    subject = "Fixes are stamped" if name == "gnss_latency" else "Wheel speeds come"
    lag = _side(1000 * value, 1000 * sigma, "{:.0f} ms", "later than", "earlier than")
    return f"{subject} {lag} the gyro."


def _side(value: float, sigma: float, amount: str, positive: str, negative: str) -> str:
    """How far, and to which side. Bounds that span zero tell no side."""
    bound = SIGMAS_95 * sigma
    if abs(value) <= bound:
        return f"within {amount.format(abs(value) + bound)} of"
    return f"{amount.format(abs(value))} {positive if value > 0 else negative}"
