"""Latitudes and longitudes, as receivers and their programs write them. Errors are ValueErrors."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Sequence
from statistics import median_low

from tfg_localization.offline.inputs import units
from tfg_localization.offline.inputs.tables.cells import Parser, or_nan
from tfg_localization.offline.inputs.units import DEGREES_AND_MINUTES, SIDES

_WITH_SIDE = re.compile(r"\s*([NSEW]?)\s*(.*?)\s*([NSEW]?)\s*", re.DOTALL)
_BETWEEN_PARTS = re.compile(r"[°º�:'′’\"″\s]+")
_OTHER_DIRECTION = re.compile(r"mag|var|wind|course|head|track|bearing|mode|status", re.IGNORECASE)


def angle_parser(number: Parser) -> Parser:
    """Also takes 71.147W, and degrees, minutes and seconds."""

    def parse(cell: str) -> float:
        try:
            return float(cell)
        except ValueError:
            match = _WITH_SIDE.fullmatch(cell)
        assert match
        side, parts = match[1] + match[3], _BETWEEN_PARTS.split(match[2].strip())
        if len(side) > 1 or not re.search(r"\d", parts[0]) or (len(parts) == 1 and not side):
            return number(cell)
        degrees, *fractions = map(number, filter(None, parts))
        size = abs(degrees) + sum(part / 60**n for n, part in enumerate(fractions, start=1))
        return math.copysign(size, SIDES[side.lower()] if side else degrees)

    return parse


def stated_unit(*stated: str) -> str:
    """The first that is other than degrees."""
    for unit in stated:
        if unit == DEGREES_AND_MINUTES or units.factor(unit, units.COORDINATES) not in (1, None):
            return unit
    return ""


def infer_unit(latitudes: list[float], longitudes: list[float]) -> str:
    """Empty for degrees. Another is only taken where the numbers allow no other."""
    latitude, longitude = median_low(latitudes), median_low(longitudes)
    if latitude <= 90 and longitude <= 360:
        return ""
    seen = f"latitude {latitude:.10g} and longitude {longitude:.10g} are not degrees"
    if max(latitude, longitude) <= 180 and longitude <= 90:
        raise ValueError(f"{seen}; if they are swapped, swap their names")
    are_minutes = all(value % 100 < 60 for value in (latitude, longitude))
    if are_minutes and max(latitude, longitude) > 360 and latitude <= 9000 and longitude <= 18000:
        return DEGREES_AND_MINUTES
    are_whole = all(value.is_integer() for value in (*latitudes, *longitudes))
    if (
        are_whole
        and (latitude > 9e7 or longitude > 3.6e8)
        and latitude <= 9e8
        and longitude <= 1.8e9
    ):
        return "1e-7 deg"
    raise ValueError(
        f"{seen}; name their unit in the header or in --field, as in 'lat [1e-7 deg]' or "
        "'lat [ddmm]', or convert them to WGS 84 degrees"
    )


def may_be_radians(latitudes: list[float], longitudes: list[float]) -> bool:
    """As degrees they would be in the open sea, and not at the 0, 0 where simulators start."""
    latitude, longitude = median_low(latitudes), median_low(longitudes)
    return latitude < math.pi / 2 and longitude < math.pi and max(latitude, longitude) > 0.1


def side_column(header: list[str], rows: list[list[str]], beside: int, sides: str) -> int | None:
    """The column that says N or S, or E or W, for the coordinate in column `beside`."""
    for position in sorted(range(len(header)), key=lambda other: abs(other - beside - 0.5)):
        words = {row[position].strip().lower() for row in rows} - {""}
        is_side = words and words <= _side_words(sides).keys()
        if is_side and not _OTHER_DIRECTION.search(header[position]):
            return position
    return None


def coordinate_parser(
    parse: Parser, position: int, unit: str, factor: float, side: int | None, sides: str
) -> Callable[[list[str]], float]:
    """From a row to degrees. South and west are negative, be it said once or twice."""
    signs = _side_words(sides)

    def read(row: list[str]) -> float:
        value = parse(row[position])
        if unit == DEGREES_AND_MINUTES:
            value = units.from_degrees_and_minutes(value)
        sign = 1 if side is None else signs.get(row[side].strip().lower(), math.nan)
        return -abs(value * factor) if factor < 0 or sign < 0 else value * factor * sign

    return read


def _side_words(sides: str) -> dict[str, int]:
    """And their signs. One cell may hold the sides of both coordinates, as NW does."""
    both = {ns + ew: SIDES[ns if sides == "ns" else ew] for ns in "ns" for ew in "ew"}
    return both | {word: sign for word, sign in SIDES.items() if word[0] in sides}


def sizes(cells: Sequence[str], parse: Parser) -> list[float]:
    """Of those that are numbers. Another is named with its line once it is read."""
    return [abs(value) for value in map(or_nan(parse), cells) if math.isfinite(value)] or [0.0]
