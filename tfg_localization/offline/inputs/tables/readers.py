"""How the cells of a row become a sensor's values, as its header and its first rows show."""

from __future__ import annotations

import math
import re
from statistics import median_low

from tfg_localization.offline.inputs import units
from tfg_localization.offline.inputs.recording import InputError
from tfg_localization.offline.inputs.selection import ANY_UNIT, Field
from tfg_localization.offline.inputs.sensors import LATITUDE, LONGITUDE, TIME, Column
from tfg_localization.offline.inputs.tables import cells, coordinates, times
from tfg_localization.offline.inputs.tables.header import Place
from tfg_localization.offline.inputs.tables.matching import Match
from tfg_localization.offline.inputs.tables.stamps import WHOLE_ROW, Reader, stamps
from tfg_localization.offline.inputs.tables.table import Table

LONGEST_PERIOD = {"gyro": 4, "wheels": 4}  # and of the others, that of `times` [s]
RARE = 0.05  # the share of a column's values that may be wild without casting doubt on its unit
FEWEST_MILLIMETRES = 10  # that a receiver states as its accuracy, which u-blox does in whole mm
NOT_ZERO = re.compile("[1-9]")

_ITEM = re.compile(r"[^\s,'\"\[\]()]+")


class Readers:
    """One for the time, then one for each column of the form. Errors are ValueErrors."""

    def __init__(self, table: Table, match: Match, rows: list[list[str]]) -> None:
        self._table, self._match, self._rows = table, match, rows
        self.notes: list[str] = []
        self.used: dict[int, str] = {}  # by position: the unit, if the header does not state it
        self.left_out: set[int] = set()  # the positions that a note has named
        filled = (p for p in match.times if any(NOT_ZERO.search(row[p.position]) for row in rows))
        self.time = next(filled, match.times[-1])
        self.has_own_stamp = self.time != match.times[-1]
        if self.time != match.times[0]:
            self.notes.append(
                f"{table.path.name} has no stamps in {self._name(match.times[0])}, so "
                f"{self._name(self.time)} is used; set header.stamp in the driver"
            )
        pairs = list(zip(match.form.columns, match.places, strict=True))
        places = [self.time, *(place for column, place in pairs if place and not column.is_text)]
        numbers = (row[place.position] for row in rows for place in places)
        self._mark = cells.decimal_mark(numbers, table.delimiter)
        self._number = cells.number_parser(self._mark)

        self._check_name(self.time)
        longest = LONGEST_PERIOD.get(match.sensor.name, times.LONGEST_PERIOD)
        self.stamps = stamps(table.header, self.time, rows, self._mark, longest)
        self._use(self.time, TIME)
        self.used |= dict.fromkeys(self.stamps.others, "")
        self.all = [self.stamps.reader, *(self._reader(*pair) for pair in pairs)]

    def __str__(self) -> str:
        """The columns that are used."""
        negated = {place.position for place in self._match.places if place and place.sign < 0}
        names = []
        for position, unit in sorted(self.used.items()):
            header = self._table.header
            name = header.name(position) if unit else header.cells[position].strip("#% ")
            name = name.removeprefix(self._match.prefix)
            names.append("-" * (position in negated) + name + f" [{unit}]" * bool(unit))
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
                f"read as degrees, the fixes of {self._table.path.name} are in the open sea; if "
                "they are in radians, say so in the header, as in 'lat [rad]' and 'lon [rad]'"
            )
        for index, (column, place, sides) in enumerate(axes, start=at + 1):
            own = coordinates.stated_unit(place.unit) or unit or inferred
            sign = place.sign * column.units.get(place.unit, 1)
            factor = math.copysign(units.factor(own, column.units) or 1, sign)
            side = coordinates.side_column(self._table.header.cells, rows, place.position, sides)
            self.used[place.position] = inferred or self.used[place.position]
            self.used |= {} if side is None else {side: ""}
            read = coordinates.coordinate_parser(parse, place.position, own, factor, side, sides)
            self.all[index] = WHOLE_ROW, read

    def _name(self, place: Place) -> str:
        return self._table.header.name(place.position)

    def _check_name(self, place: Place) -> None:
        if place.has_twin:
            raise self._table.error(f"two columns are named {self._name(place)}; rename one")

    def _use(self, place: Place, column: Column) -> None:
        self.used[place.position] = place.unit if place.is_mapped else ""
        if (place.is_everyday or place.is_mapped) and not place.unit:
            is_inferred = column in (TIME, LATITUDE, LONGITUDE)
            if column.units and not is_inferred:
                self.used[place.position] = f"{next(iter(column.units))} assumed"

    def _reader(self, column: Column, place: Place | None) -> Reader:
        absent: Reader = 0, lambda _: column.default
        if place is None:
            return absent
        is_guess = place.is_everyday and column.default is not None
        is_dispensable = (column.is_dispensable or is_guess) and not place.is_mapped
        try:
            self._check_name(place)
            factor = place.sign * self._factor(column, place)
        except InputError as error:
            if not is_dispensable:
                raise
            self.notes.append(f"{self._name(place)} is not used: {error}")
            self.left_out.add(place.position)
            return absent
        self._use(place, column)
        if (item := place.item) is not None:
            convert = str if column.is_text else cells.number_parser(".")
            return place.position, lambda cell: convert("".join(_ITEM.findall(cell)[item:][:1]))
        if column.is_text:
            return place.position, str.strip
        number = cells.or_nan(self._number) if is_dispensable else self._number
        return place.position, number if factor == 1 else lambda cell: factor * number(cell)

    def _factor(self, column: Column, place: Place) -> float:
        """To SI. A unit that is unknown, or is not stated and cannot be SI, is asked for."""
        if not column.units:
            return 1.0
        name, factor = self._name(place), units.factor(place.unit, column.units)
        if factor is None:
            cause = f"{name} is in {place.unit!r:.40}, which is not a known unit"
        elif not place.unit and (size := self._implausible_size(column, place)):
            cause = f"{name} has no unit, and {size:g} is too large for {next(iter(column.units))}"
        else:
            return factor
        flags = (
            [] if self._match.form.msgtype else unit_flag(self._table, self._match, column, place)
        )
        cure = f"in the header or with --field, give {units.choices(column.units)}"
        raise self._table.error(f"{cause}; {cure}", flags=flags)

    def _implausible_size(self, column: Column, place: Place) -> float:
        """A typical value of those that are too large for SI; 0 if there are next to none."""
        if column.units is units.LENGTHS and place.is_everyday and not column.is_dispensable:
            sizes = coordinates.sizes([row[place.position] for row in self._rows], self._number)
            size = median_low(sizes)
            return size * (size >= FEWEST_MILLIMETRES and all(s.is_integer() for s in sizes))
        if column.largest == math.inf:
            return 0.0
        # The whole file counts, since a drive often starts on level ground.
        number, count, excessive, example = cells.or_nan(self._number), 0, 0, 0.0
        for _, row in self._table.rows():
            size = abs(number(row[place.position]))
            count += math.isfinite(size)
            if column.largest < size < math.inf:
                excessive, example = excessive + 1, size
        return example if excessive > RARE * count else 0.0


def unit_flag(table: Table, match: Match, column: Column, place: Place) -> list[str]:
    """The --field that would state the unit of a column."""
    source = f"{table.path.name}:{table.header.name(place.position)}"
    return ["--field", str(Field(match.sensor.quantity(column), source, ANY_UNIT, place.sign))]
