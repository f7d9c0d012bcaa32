"""The time of a row, from one column or from several. Errors are ValueErrors."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import Any, NamedTuple

from tfg_localization.offline.inputs import units
from tfg_localization.offline.inputs.names import key_of, mentions
from tfg_localization.offline.inputs.sensors import Column
from tfg_localization.offline.inputs.tables import cells, times
from tfg_localization.offline.inputs.tables.header import Header, Place

WHOLE_ROW = slice(None)

Reader = tuple[Any, Callable[[Any], Any]]  # what to take of a row, and what makes that a value


class Stamps(NamedTuple):
    reader: Reader
    others: tuple[int, ...] = ()  # the positions of the further columns that it reads
    has_unit: bool = True  # or else that was inferred


def stamps(
    header: Header, place: Place, rows: list[list[str]], mark: str, longest_period: float
) -> Stamps:
    """How to read the times whose finest part is at `place`, as the first `rows` show."""
    position, name = place.position, key_of(header.name(place.position))
    sample = [row[position] for row in rows]
    is_gps_time = "gpst" in (place.unit, name)
    if spread := _written_parts(header, place, rows):
        parse = times.gps_time if is_gps_time else times.written_time
        text, others = spread
        return Stamps((WHOLE_ROW, lambda row: parse(text(row))), others)
    if is_gps_time:
        return Stamps((position, times.gps_time))
    if not times.are_written_out(sample) and place.unit not in ("", *units.TIMES):
        raise ValueError(f"the times are in {place.unit!r:.40}; give {units.choices(units.TIMES)}")

    stem = re.fullmatch(r"(.*)secs?", name)
    if stem and (fraction := header.find(stem[1], Column(("nanosec", "nsec", "nsecs")))):
        number, nanoseconds = cells.number_parser(mark), fraction.position
        reader = WHOLE_ROW, lambda row: number(row[position]) + number(row[nanoseconds]) * 1e-9
        return Stamps(reader, (nanoseconds,))

    unit = place.unit if place.unit in units.PER_SECOND else ""
    if not unit and name in ("millis", "micros", "nanos"):
        unit = name
    is_rostopic = header.cells[0] == "%time" and header.cells[-1].startswith("field")
    if is_rostopic and not unit and all(map(str.isdigit, sample)):
        unit = "ns"
    return Stamps((position, times.time_parser(sample, mark, unit, longest_period)), (), bool(unit))


def _written_parts(
    header: Header, place: Place, rows: list[list[str]]
) -> tuple[Callable[[list[str]], str], tuple[int, ...]] | None:
    """For a time of day: what joins it and its date to one text, and the other columns of that."""
    position, first = place.position, next((r for r in rows if r[place.position].strip()), rows[0])
    date = _date_columns(header, position)
    hour_and_minute = _columns(header, ("hour", "hours", "hr", "hh"), ("minute", "minutes", "min"))
    is_nmea = (
        len(date) == 1
        and re.fullmatch(r"\d{5,6}", first[date[0]].strip())
        and re.fullmatch(r"\d{1,6}([.,]\d+)?", first[position].strip())
        and place.unit in ("", "utc")
    )
    is_packed = place.unit.startswith(units.TIME_OF_DAY) or is_nmea
    if hour_and_minute and mentions(header.name(position), "sec secs second seconds"):
        clock = (*hour_and_minute, position)
    elif is_packed or (date and times.lacks_date(first[position])):
        clock = (position,)
    else:
        return None

    def text(row: list[str]) -> str:
        if not row[position].strip():
            return ""
        day = "-".join(row[part].strip() for part in date)
        time_of_day = ":".join(row[part].strip() for part in clock)
        return f"{day} {times.with_colons(time_of_day)}"

    return text, (*date, *clock[:-1])


def _date_columns(header: Header, time: int) -> tuple[int, ...]:
    """Those of year, month and day, or else the date that stands nearest to the time."""
    if parts := _columns(header, ("year",), ("month",), ("day",)):
        return parts
    positions = sorted(range(len(header.cells)), key=lambda position: abs(position - time))
    dates = [p for p in positions if p != time and mentions(header.name(p), "date day datum")]
    return tuple(dates[:1])


def _columns(header: Header, *names: tuple[str, ...]) -> tuple[int, ...]:
    """The position of each, if all are there."""
    places = [header.find("", Column(spellings)) for spellings in names]
    return tuple(place.position for place in places if place) if all(places) else ()
