"""How the cells of a row become a sensor's values, as its header and its first rows show."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Collection
from itertools import islice
from typing import Any

from tfg_localization.offline.inputs.tables import cells, coordinates
from tfg_localization.offline.inputs.tables.forms import LATITUDE, LONGITUDE, Match
from tfg_localization.offline.inputs.tables.header import Column, Place, key_of
from tfg_localization.offline.inputs.tables.table import Table

LONGEST_PERIOD = {"gyro": 4, "wheels": 4}  # and of the others, that of `cells` [s]
NOT_ZERO = re.compile("[1-9]")

_WHOLE_ROW = slice(None)
_ITEM = re.compile(r"[^\s,'\"\[\]()]+")

Reader = tuple[Any, Callable[[Any], Any]]  # what to take of a row, and what makes that a value


class Readers:
    """One for the time, then one for each column of the form. Errors are ValueErrors."""

    def __init__(self, table: Table, match: Match, rows: list[list[str]]) -> None:
        self._table, self._match = table, match
        self.notes: list[str] = []
        self.used: dict[int, str] = {}  # by position: the unit, if it had to be inferred
        self.has_time_unit = False
        filled = (p for p in match.times if any(NOT_ZERO.search(row[p.position]) for row in rows))
        time = next(filled, match.times[-1])
        self.has_own_stamp = time != match.times[-1]
        if time != match.times[0]:
            self.notes.append(
                f"{table.path.name} has no stamps in {self._name(match.times[0])}, so "
                f"{self._name(time)} is used; set header.stamp in the driver"
            )
        pairs = list(zip(match.form.columns, match.places, strict=True))
        places = [time, *(place for column, place in pairs if place and not column.is_text)]
        numbers = (row[place.position] for row in rows for place in places)
        self._mark = cells.decimal_mark(numbers, table.delimiter)
        self._number = cells.number_parser(self._mark)
        self.all = [self._time_reader(time, rows), *(self._reader(*pair) for pair in pairs)]

    def __str__(self) -> str:
        """The columns that are used."""
        names = (
            self._name(Place(position)).removeprefix(self._match.prefix) + f" [{unit}]" * bool(unit)
            for position, unit in sorted(self.used.items())
        )
        return ", ".join(names)

    def fit_coordinates(self, rows: list[list[str]]) -> None:
        """Find the unit and the hemisphere of the fixes, from rows that have one."""
        at = self._match.form.columns.index(LATITUDE)
        latitude, longitude = filter(None, self._match.places[at : at + 2])
        axes = (LATITUDE, latitude, "ns"), (LONGITUDE, longitude, "ew")
        parse = coordinates.angle_parser(self._number)
        sizes = [coordinates.sizes([row[p.position] for row in rows], parse) for _, p, _ in axes]
        # A unit that is stated for one of the two holds for both.
        unit = coordinates.stated_unit(latitude.unit, longitude.unit)
        inferred = "" if unit else coordinates.infer_unit(*sizes)
        if not latitude.unit and coordinates.may_be_radians(*sizes):
            self.notes.append(
                f"the fixes of {self._table.path.name} are in the open sea; if they are in "
                "radians, say so in the header, as in 'lat [rad]' and 'lon [rad]'"
            )
        for index, (column, place, sides) in enumerate(axes, start=at + 1):
            own = coordinates.stated_unit(place.unit) or unit or inferred
            factor = math.copysign(column.units.get(own, 1), column.units.get(place.unit, 1))
            side = coordinates.side_column(self._table.header.cells, rows, place.position, sides)
            self.used |= {place.position: inferred} | ({} if side is None else {side: ""})
            read = coordinates.coordinate_parser(parse, place.position, own, factor, side, sides)
            self.all[index] = _WHOLE_ROW, read

    def _name(self, place: Place) -> str:
        return self._table.header.cells[place.position].strip("#% ")

    def _use(self, place: Place, units: Collection[str]) -> None:
        name = re.sub(r"\s*[\[(]\D.*", "", self._name(place))
        if place.has_twin:
            raise self._table.error(f"two columns are named {name}; rename one")
        if place.unit and place.unit not in units:
            known = ", ".join(islice(units, 12)) or "none"
            raise self._table.error(f"{name} is in {place.unit!r:.40}; give one of {known}")
        self.used[place.position] = ""

    def _reader(self, column: Column, place: Place | None) -> Reader:
        is_unclear = place and (place.has_twin or place.unit not in ("", *column.units))
        if place is None or (is_unclear and column.is_dispensable):
            return 0, lambda _: column.default
        self._use(place, column.units)
        if (item := place.item) is not None:
            convert = str if column.is_text else cells.number_parser(".")
            return place.position, lambda cell: convert("".join(_ITEM.findall(cell)[item:][:1]))
        if column.is_text:
            return place.position, str.strip
        number = cells.or_nan(self._number) if column.is_dispensable else self._number
        factor = column.units.get(place.unit, 1.0)
        return place.position, number if factor == 1 else lambda cell: factor * number(cell)

    def _time_reader(self, place: Place, rows: list[list[str]]) -> Reader:
        header, name = self._table.header, self._name(place)
        self._use(place, [*cells.PER_SECOND, "utc", "gpst"])
        sample = [row[place.position] for row in rows]
        unit = place.unit if place.unit in cells.PER_SECOND else ""
        is_rostopic = header.cells[0] == "%time" and header.cells[-1].startswith("field")
        if is_rostopic and not unit and all(map(str.isdigit, sample)):
            unit = "ns"
        self.has_time_unit = bool(unit)
        if "gpst" in (place.unit, key_of(name)):
            return place.position, cells.gps_time
        longest = LONGEST_PERIOD.get(self._match.form.sensor, cells.LONGEST_PERIOD)
        stem = re.fullmatch(r"(.*)secs?", key_of(name))
        fraction = stem and header.find(stem[1], Column(("nanosec", "nsec", "nsecs")))
        if not fraction:
            return place.position, cells.time_parser(sample, self._mark, unit, longest)
        self._use(fraction, ["ns"])
        number, seconds, nanoseconds = self._number, place.position, fraction.position
        return _WHOLE_ROW, lambda row: number(row[seconds]) + number(row[nanoseconds]) * 1e-9
