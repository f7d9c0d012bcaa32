"""The columns of one sensor, as a stream of numbers."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import closing, suppress
from itertools import islice, pairwise
from operator import itemgetter
from typing import Any

from tfg_localization.messages import fields
from tfg_localization.offline.inputs.recording import InputError
from tfg_localization.offline.inputs.tables import cells, coordinates
from tfg_localization.offline.inputs.tables.forms import LATITUDE, LONGITUDE, Match
from tfg_localization.offline.inputs.tables.header import Column, Place, key_of
from tfg_localization.offline.inputs.tables.table import Row, Table

SAMPLE = 200  # rows that decide the decimal mark and the units
LONGEST_PERIOD = {"gyro": 4, "wheels": 4}  # and of the others, that of `cells` [s]

_WHOLE_ROW = slice(None)
_BLANK = {"", "nan", "NaN", "NA"}
_NOT_ZERO = re.compile("[1-9]")
_ITEM = re.compile(r"[^\s,'\"\[\]()]+")

Reader = tuple[Any, Callable[[Any], Any]]  # what to take of a row, and what makes that a value


class Series:
    """Rows of the time in seconds, then the form's columns. An empty cell is NaN.

    `is_shared` says that other sensors have rows in the table too.
    """

    def __init__(self, table: Table, match: Match, is_shared: bool = False) -> None:
        self.table, self.form, self._match = table, match.form, match
        self.notes: list[str] = []
        self._used: dict[int, str] = {}  # by position: the unit, if it had to be inferred
        # Of a message or a shared table, a row without values is another sensor's.
        self._keys = match.required or [place.position for place in match.places if place]
        self._is_sparse = is_shared or bool(match.form.msgtype or key_of(match.prefix))
        self._blank = _BLANK if is_shared else {""}
        self._held: Callable[[list[str]], object] | None = None
        sample = self._sample()
        if not sample:
            name = f" with a value for {table.header.cells[self._keys[0]]}" * self._is_sparse
            raise table.error(f"there are no rows below the header{name}")
        rows = [row for _, row in sample]
        try:
            self._readers = self._choose_readers(rows)
        except InputError:
            raise
        except ValueError as error:
            raise table.error(str(error), sample[0][0]) from None
        if is_shared and (self._has_stamp or self.form.sensor == "gnss"):
            self._skip_held_values(sample)
            sample = self._sample()
        self.first_times = [row[0] for row in self._values(sample) if math.isfinite(row[0])]
        advances = sum(b > a for a, b in pairwise(self.first_times))
        if not self.first_times or advances < (len(sample) - 1) // 5:
            cause = "the times do not advance; sort the oldest first, and save them with all digits"
            raise table.error(cause, sample[0][0])

    def __iter__(self) -> Iterator[list[Any]]:
        return self._values(self._rows())

    def __str__(self) -> str:
        """The file and the columns that are used."""
        header = self.table.header.cells
        names = [
            header[position].strip("#% ").removeprefix(self._match.prefix)
            + f" [{unit}]" * bool(unit)
            for position, unit in sorted(self._used.items())
        ]
        topic = self._match.topic
        return f"{self.table.path.name}{f' ({topic})' if topic else ''}: {', '.join(names)}"

    def last_times(self) -> list[float]:
        """The times of the last few rows, without reading all before."""
        (part, parse), size = self._readers[0], 2**13
        times: list[float] = []
        while len(times) < 20 and size < 8 * self.table.path.stat().st_size + 2**16:
            size, times = size * 8, []
            for row in self.table.last_rows(size):
                with suppress(ValueError, IndexError):
                    if self._is_ours(row) and math.isfinite(t := parse(row[part])):
                        times.append(t)
        return times[-SAMPLE:] or self.first_times

    def _is_ours(self, row: list[str]) -> bool:
        return not self._is_sparse or any(row[key].strip() not in self._blank for key in self._keys)

    def _rows(self) -> Generator[Row, None, None]:
        last = None
        for number, row in self.table.rows():
            if not self._is_ours(row):
                continue
            if self._held:
                if (values := self._held(row)) == last:
                    continue
                last = values
            yield number, row

    def _sample(self, wanted: Callable[[list[str]], object] = bool) -> list[Row]:
        with closing(self._rows()) as rows:
            return list(islice((row for row in rows if wanted(row[1])), SAMPLE))

    def _skip_held_values(self, sample: list[Row]) -> None:
        """A table with no gaps repeats a slow sensor's last message in the rows of the others."""
        own = itemgetter(*(self._used.keys() - {self._match.times[-1].position}))
        changes = sum(own(a) != own(b) for (_, a), (_, b) in pairwise(sample))
        if sample[-1][0] - sample[0][0] == len(sample) - 1 and 0 < changes < 0.7 * len(sample):
            self._held = own

    def _values(self, rows: Iterable[Row]) -> Iterator[list[Any]]:
        readers = self._readers
        for number, row in rows:
            try:
                values = [parse(row[part]) for part, parse in readers]
            except ValueError as error:
                raise self.table.error(str(error), number) from None
            yield values

    def _choose_readers(self, rows: list[list[str]]) -> list[Reader]:
        pairs = list(zip(self.form.columns, self._match.places, strict=True))
        times = self._match.times
        time = next(
            (p for p in times if any(_NOT_ZERO.search(r[p.position]) for r in rows)), times[-1]
        )
        self._has_stamp = time != times[-1]
        if time != times[0]:
            self.notes.append(
                f"{self.table.path.name} has no stamps in {self._name(times[0])}, so "
                f"{self._name(time)} is used; set header.stamp in the driver"
            )
        places = [time, *(place for column, place in pairs if place and not column.is_text)]
        numbers = (row[place.position] for row in rows for place in places)
        mark = cells.decimal_mark(numbers, self.table.delimiter)
        readers = [self._time_reader(time, rows, mark)]
        readers += [
            self._reader(column, place, cells.number_parser(mark)) for column, place in pairs
        ]
        if self.form.sensor == "gnss":
            at = 1 + self.form.columns.index(LATITUDE)
            readers[at : at + 2] = self._coordinate_readers(cells.number_parser(mark))
        return readers

    def _name(self, place: Place) -> str:
        return self.table.header.cells[place.position].strip("#% ")

    def _use(self, place: Place, units: Iterable[str]) -> None:
        self._used[place.position] = ""
        name = re.sub(r"\s*[\[(]\D.*", "", self._name(place))
        if place.has_twin:
            raise self.table.error(f"two columns are named {name}; rename one")
        if place.unit and place.unit not in units:
            known = ", ".join(islice(units, 12)) or "none"
            raise self.table.error(f"{name} is in {place.unit!r:.40}; give one of {known}")

    def _reader(self, column: Column, place: Place | None, number: cells.Parser) -> Reader:
        if place is None:
            return 0, lambda _: column.default
        self._use(place, column.units)
        if (item := place.item) is not None:
            convert = str if column.is_text else cells.number_parser(".")
            return place.position, lambda cell: convert("".join(_ITEM.findall(cell)[item:][:1]))
        if column.is_text:
            return place.position, str.strip
        factor = column.units.get(place.unit, 1.0)
        return place.position, number if factor == 1 else lambda cell: factor * number(cell)

    def _time_reader(self, place: Place, rows: list[list[str]], mark: str) -> Reader:
        header, name = self.table.header, self._name(place)
        self._use(place, [*cells.PER_SECOND, "utc", "gpst"])
        sample = [row[place.position] for row in rows]
        unit = place.unit if place.unit in cells.PER_SECOND else ""
        is_rostopic = header.cells[0] == "%time" and header.cells[-1].startswith("field")
        if is_rostopic and not unit and all(map(str.isdigit, sample)):
            unit = "ns"
        self.has_time_unit = bool(unit)
        if "gpst" in (place.unit, key_of(name)):
            return place.position, cells.gps_time
        longest = LONGEST_PERIOD.get(self.form.sensor, cells.LONGEST_PERIOD)
        stem = re.fullmatch(r"(.*)secs?", key_of(name))
        fraction = stem and header.find(stem[1], Column(("nanosec", "nsec", "nsecs")))
        if not fraction:
            return place.position, cells.time_parser(sample, mark, unit, longest)
        self._use(fraction, ["ns"])
        number, seconds, nanoseconds = cells.number_parser(mark), place.position, fraction.position
        return _WHOLE_ROW, lambda row: number(row[seconds]) + number(row[nanoseconds]) * 1e-9

    def _coordinate_readers(self, number: cells.Parser) -> list[Reader]:
        header, parse = self.table.header, coordinates.angle_parser(number)
        places = [self._match.places[self.form.columns.index(c)] for c in (LATITUDE, LONGITUDE)]
        latitude, longitude = filter(None, places)
        rows = [row for _, row in self._sample(lambda r: _NOT_ZERO.search(r[latitude.position]))]
        texts = [row[latitude.position] for row in rows], [row[longitude.position] for row in rows]
        inferred = ""
        if all(
            abs(c.units.get(p.unit, 1)) == 1 and p.unit != "ddmm"
            for c, p in ((LATITUDE, latitude), (LONGITUDE, longitude))
        ):
            inferred = coordinates.infer_unit(*texts, parse)
            if not latitude.unit and coordinates.may_be_radians(*texts, parse):
                self.notes.append(
                    f"the fixes of {self.table.path.name} are in the open sea; if they are in "
                    "radians, say so in the header, as in 'lat [rad]' and 'lon [rad]'"
                )
        readers: list[Reader] = []
        for column, place, sides in ((LATITUDE, latitude, "ns"), (LONGITUDE, longitude, "ew")):
            # A unit that is stated for one of the two holds for both.
            unit = inferred or place.unit or _common_unit(latitude.unit or longitude.unit)
            factor = math.copysign(column.units.get(unit, 1), column.units.get(place.unit, 1))
            side = coordinates.side_column(header.cells, rows, place.position, sides)
            self._used |= {place.position: inferred} | ({} if side is None else {side: ""})
            read = coordinates.coordinate_parser(parse, place.position, unit, factor, side, sides)
            readers.append((_WHOLE_ROW, read))
        return readers


def _common_unit(unit: str) -> str:
    return unit if unit in LATITUDE.units and unit in LONGITUDE.units else ""


def frame_of(table: Table, match: Match) -> str | None:
    """That of the first message, if the table tells it."""
    is_odometry = match.form.msgtype == fields.ODOMETRY_TYPE
    names = ("child_frame_id",) * is_odometry + ("header.frame_id",)
    if place := table.header.find(match.prefix, Column(names)):
        with closing(table.rows()) as rows:
            frames = (row[place.position].strip() for _, row in islice(rows, 10 * SAMPLE))
            return fields.frame_name(next(filter(None, frames), ""))
    return None
