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
from tfg_localization.offline.inputs.recording import InputError
from tfg_localization.offline.inputs.tables.forms import LATITUDE, Match
from tfg_localization.offline.inputs.tables.header import Column, key_of
from tfg_localization.offline.inputs.tables.readers import NOT_ZERO, Readers
from tfg_localization.offline.inputs.tables.table import Row, Table

SAMPLE = 200  # rows that decide the decimal mark and the units
TAIL = 2**16  # bytes

_BLANK = {"", "nan", "NaN", "NA"}


class Series:
    """Rows of the time in seconds, then the form's columns. An empty cell is NaN.

    `is_shared` says that other sensors have rows in the table too.
    """

    def __init__(self, table: Table, match: Match, is_shared: bool = False) -> None:
        self.table, self.form, self._match = table, match.form, match
        # Of a message or a shared table, a row without values is another sensor's.
        self._keys = match.required or [place.position for place in match.places if place]
        self._is_sparse = is_shared or bool(match.form.msgtype or key_of(match.prefix))
        self._blank = _BLANK if is_shared else {""}
        self._held: Callable[[list[str]], object] | None = None
        sample = list(islice(self._rows(), SAMPLE))
        if not sample:
            name = f" with a value for {table.header.cells[self._keys[0]]}" * self._is_sparse
            raise table.error(f"there are no rows below the header{name}")
        try:
            self.readers = Readers(table, match, [row for _, row in sample])
            if self.form.sensor == "gnss":
                self.readers.fit_coordinates(self._distinct_fixes())
        except InputError:
            raise
        except ValueError as error:
            raise table.error(str(error), sample[0][0]) from None
        if is_shared and (self.readers.has_own_stamp or self.form.sensor == "gnss"):
            self._skip_held_values(sample)
            sample = list(islice(self._rows(), SAMPLE))
        self.first_times = [row[0] for row in self._values(sample) if math.isfinite(row[0])]
        advances = sum(b > a for a, b in pairwise(self.first_times))
        if not self.first_times or advances < (len(sample) - 1) // 5:
            cause = "the times do not advance; sort the oldest first, and save them with all digits"
            raise table.error(cause, sample[0][0])

    def __iter__(self) -> Iterator[list[Any]]:
        return self._values(self._rows())

    def __str__(self) -> str:
        topic = f" ({self._match.topic})" if self._match.topic else ""
        return f"{self.table.path.name}{topic}: {self.readers}"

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
        last = None
        for number, row in self.table.rows():
            if not self._is_ours(row):
                continue
            if self._held:
                if (values := self._held(row)) == last:
                    continue
                last = values
            yield number, row

    def _distinct_fixes(self) -> list[list[str]]:
        """Before its first fix, a receiver repeats nothing, zeros or some other filler."""
        place = self._match.places[self.form.columns.index(LATITUDE)]
        assert place
        runs = groupby((row for _, row in self._rows()), key=itemgetter(place.position))
        return list(islice((next(run) for cell, run in runs if NOT_ZERO.search(cell)), SAMPLE))

    def _skip_held_values(self, sample: list[Row]) -> None:
        """A table with no gaps repeats a slow sensor's last message in the rows of the others."""
        own = itemgetter(*(self.readers.used.keys() - {self._match.times[-1].position}))
        changes = sum(own(a) != own(b) for (_, a), (_, b) in pairwise(sample))
        if sample[-1][0] - sample[0][0] == len(sample) - 1 and 0 < changes < 0.7 * len(sample):
            self._held = own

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
