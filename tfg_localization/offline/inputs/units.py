"""The units that a header or a --field may state, each with its factor to SI or to degrees."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping

Units = Mapping[str, float]

_DEGREE = math.pi / 180
_SCALED = re.compile(r"(\d*\.?\d+(?:e[-+]?\d+)?) ?(\D.*)")  # as in 0.01 m/s

PER_SECOND = {
    **dict.fromkeys(("s", "sec", "secs", "seconds"), 1),
    **dict.fromkeys(("ms", "msec", "millis", "milliseconds"), 10**3),
    **dict.fromkeys(("us", "μs", "usec", "micros", "microseconds"), 10**6),
    **dict.fromkeys(("ns", "nsec", "nanos", "nanoseconds"), 10**9),
}
TIME_OF_DAY = "hhmmss"
TIMES = dict.fromkeys([*PER_SECOND, "utc", "gpst", TIME_OF_DAY], 1.0)

UNITLESS: Units = {}
LENGTHS = {"m": 1.0, "cm": 0.01, "mm": 0.001, "ft": 0.3048, "meters": 1.0, "metres": 1.0}
SPEEDS = {
    "m/s": 1.0,
    "km/h": 1 / 3.6,
    "mph": 0.44704,
    "knots": 1852 / 3600,
    "cm/s": 0.01,
    "mm/s": 0.001,
    "ft/s": 0.3048,
    **dict.fromkeys(("mps", "m/sec", "m s-1", "m s^-1", "m_per_s"), 1.0),
    **dict.fromkeys(("kph", "kmh", "kmph", "km/hr"), 1 / 3.6),
    **dict.fromkeys(("kn", "kt", "kts"), 1852 / 3600),
}
ANGLES = {"rad": 1.0, "deg": _DEGREE, "°": _DEGREE, "radians": 1.0, "degrees": _DEGREE}
RATES = {
    "rad/s": 1.0,
    "deg/s": _DEGREE,
    "mrad/s": 0.001,
    "rpm": math.tau / 60,
    **dict.fromkeys(("rad/sec", "radps", "rad s-1", "rad s^-1", "radians/s"), 1.0),
    **dict.fromkeys(("°/s", "dps", "deg/sec", "degps", "degrees/s"), _DEGREE),
}
ACCELERATIONS = dict.fromkeys(("m/s²", "m/s^2", "m/s2"), 1.0)

DEGREES_AND_MINUTES = "ddmm"
COORDINATES = {
    **dict.fromkeys(("deg", DEGREES_AND_MINUTES), 1.0),
    "rad": 1 / _DEGREE,
    **{f"1e-{digits} deg": 10.0**-digits for digits in (7, 5, 6, 8, 9)},
    **dict.fromkeys(("e7", "dege7"), 1e-7),
    **dict.fromkeys(("degrees", "°"), 1.0),
}
SIDES = {"n": 1, "north": 1, "e": 1, "east": 1, "s": -1, "south": -1, "w": -1, "west": -1}


def _with_sides(letters: str) -> Units:
    """Also the units that name a hemisphere, as in `lon [°W]`."""
    signs = {side: float(sign) for side, sign in SIDES.items() if side[0] in letters}
    degrees = ("", "°", "° ", "deg ", "degrees ", "degrees_")
    return COORDINATES | {unit + side: sign for unit in degrees for side, sign in signs.items()}


LATITUDES, LONGITUDES = _with_sides("ns"), _with_sides("ew")


def spelling(unit: str) -> str:
    """As the tables above spell it. A legacy code page's degree sign arrives as U+FFFD."""
    return re.sub("[º\ufffd]", "°", unit.strip().casefold())


def factor(unit: str, units: Units) -> float | None:
    """None if the unit is not one of these, nor a multiple of one. No unit means SI."""
    if not unit or unit in units:
        return units.get(unit, 1.0)
    scaled = _SCALED.fullmatch(unit)
    if scaled and scaled[2] in units and 0 < float(scaled[1]) < math.inf:
        return float(scaled[1]) * units[scaled[2]]
    return None


def choices(units: Units) -> str:
    """One spelling of each, for a message."""
    if units is TIMES:
        return f"s, ms, us, ns, gpst or {TIME_OF_DAY}"
    if units in (LATITUDES, LONGITUDES):
        return f"deg, rad, {DEGREES_AND_MINUTES} or a multiple such as 1e-7 deg"
    first: dict[float, str] = {}
    for unit, size in units.items():
        first.setdefault(size, unit)
    return f"{', '.join(first.values())} or a multiple such as 0.01 {next(iter(units))}"


def from_degrees_and_minutes(value: float) -> float:
    """NMEA's ddmm.mm in degrees."""
    if not math.isfinite(value):
        return value
    minutes = math.fmod(value, 100)
    return (value - minutes) / 100 + minutes / 60
