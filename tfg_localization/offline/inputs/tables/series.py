"""The columns of one sensor, as a stream of numbers."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import closing, suppress
from itertools import groupby, islice, pairwise
from operator import itemgetter
from typing import Any

from tfg_localization.messages import fields
from tfg_localization.offline.inputs.joining import Join
from tfg_localization.offline.inputs.names import key_of
from tfg_localization.offline.inputs.recording import InputError
from tfg_localization.offline.inputs.sensors import LATITUDE, TIME, Column
from tfg_localization.offline.inputs.tables.matching import Match
from tfg_localization.offline.inputs.tables.readers import NOT_ZERO, Readers, unit_flag
from tfg_localization.offline.inputs.tables.repeats import Cell, without_repeats
from tfg_localization.offline.inputs.tables.stamps import Reader
from tfg_localization.offline.inputs.tables.table import Row, Table
from tfg_localization.offline.inputs.tables.times import TimeUnitError

SAMPLE = 200  # rows that decide the decimal mark and the units
TAIL = 2**16  # bytes

_BLANK = {"", "nan", "NaN", "NA"}


class Series:
    """Rows of the time in seconds, then the form's columns. An empty cell is NaN.

    `is_shared` says that other sensors have rows in the table too.
    """

    def __init__(self, table: Table, match: Match, is_shared: bool = False) -> None:
        self.table, self.form, self.match = table, match.form, match
        # Of a message or a wide table, a row without values is another sensor's.
        self._keys = match.required or [place.position for place in match.places if place]
        is_wide = is_shared or match.is_mapped
        self._is_sparse = is_wide or bool(match.form.msgtype or key_of(match.prefix))
        self._blank = _BLANK if is_wide else {""}
        self._is_scattered = False
        self._identity: Callable[[list[str]], object] | None = None
        self._speed: Cell = lambda _: math.nan
        sample = list(islice(self._rows(), SAMPLE))
        if is_wide and not match.form.msgtype and sample and not self._share_a_row(sample):
            self._is_scattered = True
            sample = list(islice(self._rows(), SAMPLE))
        if not sample:
            names = " and ".join(table.header.name(key) for key in self._keys)
            raise table.error(
                "there are no rows below the header"
                + f" with a value for {names}" * self._is_sparse
            )
        try:
            self.readers = Readers(table, match, [row for _, row in sample])
            if LATITUDE in self.form.columns:
                self.readers.fit_coordinates(self._distinct_fixes())
        except InputError:
            raise
        except TimeUnitError as error:
            raise self.time_unit_error(error, sample[0][0]) from None
        except ValueError as error:
            raise table.error(str(error), sample[0][0]) from None
        if is_wide and (self.readers.has_own_stamp or match.sensor.is_held):
            stamp = [self.readers.time.position, *self.readers.stamps.others]
            self._identity = itemgetter(*self._keys, *stamp * self.readers.has_own_stamp)
            sample = list(islice(self._rows(), SAMPLE))
        self.first_times = [row[0] for row in self._values(sample) if math.isfinite(row[0])]
        advances = sum(b > a for a, b in pairwise(self.first_times))
        if not self.first_times or advances < (len(sample) - 1) // 5:
            cause = "the times do not advance; put the oldest row first, and save all their digits"
            raise table.error(cause, sample[0][0])

    def __iter__(self) -> Iterator[list[Any]]:
        return self._values(self._rows())

    def __str__(self) -> str:
        topic = f" ({self.match.topic})" if self.match.topic else ""
        return f"{self.table.path.name}{topic}: {self.readers}"

    def time_unit_error(self, error: TimeUnitError, line: int = 0) -> InputError:
        flags = unit_flag(self.table, self.match, TIME, self.match.times[0])
        return self.table.error(str(error), line, flags)

    def last_times(self) -> list[float]:
        """From the end of the file alone, unless the sensor has too few rows there."""
        times = self._times(self.table.last_rows(TAIL))
        if len(times) < 10:
            times = self._times(row for _, row in deque(self._rows(), SAMPLE))
        return times or self.first_times

    def _times(self, rows: Iterable[list[str]]) -> list[float]:
        (part, parse), times = self.readers.all[0], []
        for row in rows:
            with suppress(ValueError, IndexError):
                if self._is_ours(row) and math.isfinite(t := parse(row[part])):
                    times.append(t)
        return times

    def _is_ours(self, row: list[str]) -> bool:
        return not self._is_sparse or any(row[key].strip() not in self._blank for key in self._keys)

    def _rows(self) -> Generator[Row, None, None]:
        rows = self._gathered_rows() if self._is_scattered else self.table.rows()
        ours = (numbered if self._is_ours(numbered[1]) else None for numbered in rows)
        if self._identity:
            time = self._cell(self.readers.all[0])
            yield from without_repeats(ours, self._identity, time, self._speed)
        else:
            yield from filter(None, ours)

    def watch_speed(self, wheels: Series) -> None:
        """Of plain wheel columns in the same table, which tell when the robot is parked."""
        if wheels.table is self.table and not (wheels.form.msgtype or self.readers.has_own_stamp):
            self._speed = self._cell(wheels.readers.all[1])

    @staticmethod
    def _cell(reader: Reader) -> Cell:
        part, parse = reader

        def read(row: list[str]) -> float:
            try:
                return float(parse(row[part]))
            except ValueError:  # which is named with its line once the row is used
                return math.nan

        return read

    def _share_a_row(self, sample: list[Row]) -> bool:
        """Whether some row has all the values that are required or were asked for."""
        asked = [place.position for place in self.match.places if place and place.is_mapped]
        positions = {*self._keys, *asked}
        return any(all(row[p].strip() not in self._blank for p in positions) for _, row in sample)

    def _gathered_rows(self) -> Iterator[Row]:
        """In a CAN log, the values of one measurement may each have a row of their own."""
        join = Join(self._keys)
        positions = [place.position for place in self.match.places if place]
        for number, row in self.table.rows():
            filled = {p: row[p] for p in positions if row[p].strip() not in self._blank}
            if filled and (joined := join.add(number, filled)):
                yield number, [joined.get(position, cell) for position, cell in enumerate(row)]

    def _distinct_fixes(self) -> list[list[str]]:
        """Before its first fix, a receiver repeats nothing, zeros or some other filler."""
        place = self.match.places[self.form.columns.index(LATITUDE)]
        assert place
        runs = groupby((row for _, row in self._rows()), key=itemgetter(place.position))
        return list(islice((next(run) for cell, run in runs if NOT_ZERO.search(cell)), SAMPLE))

    def _values(self, rows: Iterable[Row]) -> Iterator[list[Any]]:
        readers = self.readers.all
        for number, row in rows:
            try:
                values = [parse(row[part]) for part, parse in readers]
            except ValueError as error:
                raise self.table.error(str(error), number) from None
            yield values


def frame_of(table: Table, match: Match) -> str | None:
    """That of the first message, if the table tells it."""
    is_odometry = match.form.msgtype == fields.ODOMETRY_TYPE
    names = ("child_frame_id",) * is_odometry + ("header.frame_id",)
    if place := table.header.find(match.prefix, Column(names)):
        with closing(table.rows()) as rows:
            frames = (row[place.position].strip() for _, row in islice(rows, 10 * SAMPLE))
            return fields.frame_name(next(filter(None, frames), ""))
    return None
