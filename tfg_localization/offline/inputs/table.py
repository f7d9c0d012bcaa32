"""One CSV file, read as a stream of numbers whatever program saved it."""

from __future__ import annotations

import csv
import math
import re
from collections.abc import Generator, Iterable, Iterator, Mapping, Sequence
from contextlib import closing, suppress
from itertools import islice, pairwise
from pathlib import Path
from typing import NamedTuple

from tfg_localization.offline.inputs import cells
from tfg_localization.offline.inputs.recording import InputError
from tfg_localization.storage.files import encoding_of

MAX_LINE = 65_536  # characters
HEADER_WITHIN = 100  # lines
SAMPLE = 200  # rows that decide the decimal mark and the unit of time

_DELIMITERS = ",;\t| "
_COMMENT = re.compile(r"#(?!N/A|[A-Z/0]+[!?]|#{3,}$)")  # but not a spreadsheet's error mark
_NAME_AND_UNIT = re.compile(r"[#%\s\"']*(.*?)[\s\"']*(?:[\[(](.*)[\])])?[\s\"':]*", re.DOTALL)


class Column(NamedTuple):
    names: tuple[str, ...]  # the first is the proper one, and wins over the others
    units: Mapping[str, float]  # what the header may state, and its factor to SI
    default: float | None = None  # stands in for the column; None if it is required


_TIME = Column(
    ("t", "time", "timestamp", "stamp", *(f"t_{unit}" for unit in cells.PER_SECOND)),
    dict.fromkeys([*cells.PER_SECOND, "utc"], 1.0),
)


class Table:
    """Rows of the time in seconds, then `columns`. An empty cell is NaN."""

    def __init__(self, path: Path, columns: Sequence[Column], notes: list[str]) -> None:
        self.path, self._columns, self._notes = path, (_TIME, *columns), notes
        with path.open("rb") as file:
            self._encoding = encoding_of(file.read(4))
        self._header_line, self._delimiter, self._header = self._find_header()
        self._places = [self._place(column) for column in self._columns]
        with closing(self._cells()) as rows:
            sample = list(islice(rows, SAMPLE))
        if not sample:
            raise self._error(self._header_line, "there are no rows below the header")
        try:
            self._parsers = self._choose_parsers([row for _, row in sample])
        except ValueError as error:
            raise self._error(sample[0][0], str(error)) from None
        self.first_times = [row[0] for row in self._numbers(sample) if math.isfinite(row[0])]
        advances = sum(b > a for a, b in pairwise(self.first_times))
        if not self.first_times or advances < (len(sample) - 1) // 5:
            raise self._error(
                sample[0][0],
                "the times do not advance; sort the oldest first, and save them with all digits",
            )

    def __iter__(self) -> Iterator[list[float]]:
        return self._numbers(self._cells())

    def last_times(self) -> list[float]:
        """The times of the last few rows, without reading those before."""
        with self.path.open("rb") as file:
            file.seek(max(0, self.path.stat().st_size - MAX_LINE) // 4 * 4)
            text = file.read().decode(self._encoding, errors="replace").replace("\0", "")
        times, (index, parse) = [], self._parsers[0]
        for line in text.splitlines()[1:]:
            with suppress(ValueError, IndexError):
                times.append(parse(_split(line, self._delimiter)[index]))
        return [t for t in times if math.isfinite(t)][-SAMPLE:] or self.first_times

    def _error(self, line: int, cause: str) -> InputError:
        return InputError(f"{self.path}, line {line}: {cause}")

    def _lines(self) -> Iterator[str]:
        with self.path.open(encoding=self._encoding, errors="replace") as file:
            number = 0
            while line := file.readline(MAX_LINE + 1):
                number += 1
                if len(line) > MAX_LINE and "\0" not in line:
                    raise self._error(number, f"longer than the limit of {MAX_LINE} characters")
                # A power loss leaves zeros at the end, and joined files a mark in the middle.
                self._line = line.strip("\0\x1a\ufeff")
                yield self._line

    def _find_header(self) -> tuple[int, str, list[str]]:
        required = [column for column in self._columns if column.default is None]
        closest = 0, 1, required
        for number, line in enumerate(islice(self._lines(), HEADER_WITHIN), start=1):
            for delimiter in _DELIMITERS:
                header = _split(line, delimiter)
                names = {_name_and_unit(cell)[0] for cell in header}
                missing = [column for column in required if names.isdisjoint(column.names)]
                if not missing:
                    return number, delimiter, header
                if len(required) - len(missing) > closest[0]:
                    closest = len(required) - len(missing), number, missing
        _, number, missing = closest
        raise self._error(
            number,
            f"no column is named {' or '.join(column.names[0] for column in missing)}; "
            f"put a header such as {','.join(column.names[0] for column in required)} "
            f"within the first {HEADER_WITHIN} lines",
        )

    def _place(self, column: Column) -> tuple[int, str] | None:
        """The column's index and the unit that its header states."""
        header = [_name_and_unit(cell) for cell in self._header]
        for wanted in column.names:
            places = [(i, unit) for i, (name, unit) in enumerate(header) if name == wanted]
            if len(places) > 1:
                raise self._error(self._header_line, f"two columns are named {wanted}; rename one")
            for index, unit in places:
                if unit and unit not in column.units:
                    cause = f"{wanted} is in {unit!r:.40}; give one of {', '.join(column.units)}"
                    raise self._error(self._header_line, cause)
                return index, unit or (wanted[2:] if wanted.startswith("t_") else "")
        return None

    def _choose_parsers(self, sample: list[list[str]]) -> list[tuple[int, cells.Parser]]:
        used = (row[place[0]] for row in sample for place in self._places if place)
        mark = cells.decimal_mark(used, self._delimiter)
        number = cells.number_parser(mark)

        def parser(column: Column, place: tuple[int, str] | None) -> tuple[int, cells.Parser]:
            if place is None:
                return 0, lambda _: column.default or 0.0
            index, unit = place
            if column is _TIME:
                unit = unit if unit in cells.PER_SECOND else ""
                return index, cells.time_parser([row[index] for row in sample], mark, unit)
            factor = column.units.get(unit, 1.0)
            return index, number if factor == 1 else lambda cell: factor * number(cell)

        return list(map(parser, self._columns, self._places))

    def _cells(self) -> Generator[tuple[int, list[str]], None, None]:
        """The rows that hold data, as wide as the header, each with its line number."""
        lines = islice(self._lines(), self._header_line, None)
        reader = csv.reader(lines, delimiter=self._delimiter, skipinitialspace=True, strict=True)
        width = last_width = len(self._header)
        number = self._header_line
        try:
            for row in reader:
                number = self._header_line + reader.line_num
                if not "".join(row).strip() or _COMMENT.match(row[0]) or row == self._header:
                    continue
                if len(row) < last_width and not self._line.endswith("\n"):
                    note = f"{self.path.name} is cut off in line {number}; the rows before are used"
                    self._notes += [] if note in self._notes else [note]
                    return
                last_width = len(row)
                if last_width != width:
                    if "".join(row[width:]).strip():
                        cause = "more cells than the header; with decimal commas, separate by ;"
                        raise self._error(number, cause)
                    row += [""] * (width - last_width)
                yield number, row
        except csv.Error as error:
            raise self._error(number + 1, f"{error}; check the quotation marks") from None

    def _numbers(self, rows: Iterable[tuple[int, list[str]]]) -> Iterator[list[float]]:
        parsers = self._parsers
        for number, row in rows:
            try:
                values = [parse(row[index]) for index, parse in parsers]
            except ValueError as error:
                raise self._error(number, str(error)) from None
            yield values


def _split(line: str, delimiter: str) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return []


def _name_and_unit(cell: str) -> tuple[str, str]:
    match = _NAME_AND_UNIT.fullmatch(cell[:100].casefold())
    assert match
    return re.sub(r"[\s-]+", "_", match[1]), (match[2] or "").strip()
