"""The calibration in words, the same for the terminal and the report."""

from __future__ import annotations

import math
from typing import NamedTuple

from tfg_localization.localizer import Calibration

SIGMAS_95 = 1.96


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
}


class Value(NamedTuple):
    name: str
    quantity: Quantity
    text: str  # with its 95 % bounds and its unit
    status: str  # "known", "not revealed" or "fixed"
    meaning: str


def values(calibration: Calibration) -> list[Value]:
    found = []
    for name, quantity in QUANTITIES.items():
        value, sigma = getattr(calibration, name), getattr(calibration, f"{name}_sigma")
        if name == "lever_arm":
            x, y = map(_bounded, value, sigma)
            text, sigma = f"x {x}, y {y}", max(sigma)
        else:
            text = _bounded(value, sigma)
        status = "fixed" if not sigma else "known" if calibration.known[name] else "not revealed"
        text = f"{text} {quantity.unit}".rstrip()
        found.append(Value(name, quantity, text, status, _meaning(name, calibration)))
    return found


def _bounded(value: float, sigma: float) -> str:
    """With as many digits as give the bound two."""
    if not sigma:
        return f"{value:g}"
    bound = SIGMAS_95 * sigma
    digits = min(max(1 - math.floor(math.log10(bound)), 0), 7)
    return f"{value:.{digits}f} ± {bound:.{digits}f}"


def _meaning(name: str, c: Calibration) -> str:
    def either(value: float, positive: str, negative: str) -> str:
        return positive if value >= 0 else negative

    if name == "lever_arm":
        x, y = c.lever_arm
        return (
            f"The antenna is {abs(x):.2f} m {either(x, 'ahead of', 'behind')} the base frame, "
            f"and {abs(y):.2f} m to its {either(y, 'left', 'right')}."
        )
    value = getattr(c, name)
    if name == "wheel_scale":
        return f"When the wheels report 100 m, the robot has gone {100 * value:.2f} m."
    if name == "gyro_scale":
        return f"When the gyro reports 360°, the robot has turned {360 * value:.1f}°."
    if name == "gyro_bias":
        drift = abs(math.degrees(value)) * 60
        return f"Left uncorrected, the heading would drift {drift:.1f}° a minute."
    subject = "Fixes are stamped" if name == "gnss_latency" else "Wheel speeds come"
    lag = f"{1000 * abs(value):.0f} ms {either(value, 'late', 'early')}"
    return f"{subject} {lag}, by the gyro's clock."
