"""One text file as a header and rows of cells, whatever program saved it."""

from __future__ import annotations

import csv
import re
from collections.abc import Generator, Iterator, Sequence
from itertools import islice
from pathlib import Path

from tfg_localization.offline.inputs import units
from tfg_localization.offline.inputs.recording import InputError
from tfg_localization.offline.inputs.selection import Topics
from tfg_localization.offline.inputs.sensors import SENSORS, TIME
from tfg_localization.offline.inputs.tables import echo
from tfg_localization.offline.inputs.tables.header import Header
from tfg_localization.offline.inputs.tables.matching import Match, Matcher
from tfg_localization.storage.files import encoding_of

MAX_LINE = 500_000  # characters
HEADER_WITHIN = 100  # lines
MOST_SUBHEADINGS = 3  # rows of units or descriptions between the header and the values

Row = tuple[int, list[str]]  # with the number of its line

_DELIMITERS = ",;\t| "
_COMMENT = re.compile(r"#(?!N/A|[A-Z/0]+[!?]|#{3,}$)|%")  # but not a spreadsheet's error mark
_TOTAL = re.compile(r"((grand |sub)?total|sum|mean|average)s?(?![a-z_ ]*[a-z])", re.IGNORECASE)
_DATE_OR_WEEK = re.compile(r"\d{4}([-/]\d\d[-/]\d\d)?")
_VALUE = re.compile(r"[-+\u2212]?\.?\d[-+\d.,:/ eETZ]*")  # a number, a date or a time
_NO_UNIT = ("", "-", "--", "none", "n/a", "1")
_FAMILIAR = [TIME, *(column for sensor in SENSORS for column in sensor.columns)]


def sensors_in(path: Path) -> set[str]:
    """Those that the names of its columns show."""
    try:
        return {match.sensor.name for match in Table(path, Topics()).matches}
    except (InputError, OSError):
        return set()


class Table:
    """If no sensor is recognised, `matches` is empty and `header` is the likeliest line."""

    def __init__(self, path: Path, topics: Topics) -> None:
        self.path, self._topics = path, topics
        self.matches: list[Match] = []
        self.header, self.header_line, self.delimiter = Header([]), 1, ","
        self.cut_off_at = 0  # the line, once the rows were read
        self._skipped = 0  # lines before the first row
        self._headings: list[list[str]] = []  # which joined files repeat between their rows
        self._is_echo = False
        self._split_time: int | None = None  # the column whose times take two cells
        with path.open("rb") as file:
            self._encoding = encoding_of(file.read(4))
        lines = list(islice(self._lines(), HEADER_WITHIN + 10))
        self._find_header(lines[:HEADER_WITHIN])
        if self._skipped == self.header_line:
            self._read_below_header(lines)

    @property
    def matcher(self) -> Matcher:
        return Matcher(self.header, self.path, self._topics)

    def error(self, cause: str, line: int = 0, flags: Sequence[str] = ()) -> InputError:
        return InputError(f"{self.path}, line {line or self.header_line}: {cause}", flags)

    def rows(self) -> Generator[Row, None, None]:
        """Those that hold data, each as wide as the header."""
        number = skipped = self._skipped
        line, headings = "", self._headings

        def lines() -> Iterator[str]:
            nonlocal line
            for line in islice(self._lines(), skipped, None):
                yield self._tidy(line)

        reader = csv.reader(lines(), delimiter=self.delimiter, skipinitialspace=True, strict=True)
        width = last_width = len(self.header.cells)
        try:
            for row in reader:
                number = skipped + reader.line_num
                text = "".join(row).strip()
                if not text or _COMMENT.match(row[0]) or _TOTAL.match(text) or row in headings:
                    continue
                if self._split_time is not None:
                    self._join_time(row)
                if len(row) < last_width and not line.endswith("\n"):
                    self.cut_off_at = number
                    return
                last_width = len(row)
                if last_width != width:
                    if self._is_echo:  # a message of other joints, or one that was cut short
                        continue
                    if "".join(row[width:]).strip():
                        cause = "the row has more cells than the header; if the numbers have "
                        raise self.error(f"{cause}decimal commas, separate the cells by ;", number)
                    row += [""] * (width - last_width)
                yield number, row
        except csv.Error as error:
            raise self.error(f"{error}; check the quotation marks", number + 1) from None

    def last_rows(self, size: int) -> list[list[str]]:
        """What may be rows in the last so many bytes."""
        with self.path.open("rb") as file:
            file.seek(max(0, self.path.stat().st_size - size) // 4 * 4)
            text = file.read().decode(self._encoding, errors="replace").replace("\0", "")
        rows = [_split(self._tidy(line), self.delimiter) for line in text.splitlines()[1:]]
        return [self._join_time(row) for row in rows]

    def _lines(self) -> Iterator[str]:
        with self.path.open(encoding=self._encoding, errors="replace") as file:
            number = 0
            while line := file.readline(MAX_LINE + 1):
                number += 1
                if len(line) > MAX_LINE and "\0" not in line:
                    cause = f"the line is longer than the limit of {MAX_LINE} characters"
                    raise self.error(cause, number)
                # A power loss leaves zeros at the end, and joined files a mark in the middle.
                yield line.strip("\0\x1a\ufeff")

    def _tidy(self, line: str) -> str:
        if self._is_echo:
            return "" if echo.CHATTER.match(line) else echo.without_gid(line)
        return line.replace("\t", " ").strip() if self.delimiter == " " else line

    def _join_time(self, row: list[str]) -> list[str]:
        if (at := self._split_time) is not None:
            row[at : at + 2] = [" ".join(row[at : at + 2])]
        return row

    def _name_columns(self, cells: list[str]) -> None:
        self.header = Header(cells)
        self.matches = self.matcher.matches()

    def _find_header(self, lines: list[str]) -> None:
        """A file with no header has the numbers of its columns for names."""
        best: tuple[int, ...] = (0, 0, 0)
        wants_numbers = any(field.source.isdigit() for field in self._topics.values)
        is_numbered = False
        for number, line in enumerate(lines, start=1):
            first = re.match(r'"?\d+"? ?([,;\t])', line)
            if first and (names := echo.header_for(_split(echo.without_gid(line), first[1]))):
                self._is_echo = True
                return self._start_without_header(names, number, first[1])
            if delimiter := _delimiter_of_values(line):
                if best[0]:
                    return None  # the rows have begun
                if not is_numbered and (number == 1 or wants_numbers):
                    width = len(_split(line.strip(), delimiter))
                    self._start_without_header(
                        [f"{n + 1}" for n in range(width)], number, delimiter
                    )
                    best, is_numbered = (0, 0, MAX_LINE), True
                continue
            if any(best[:2]) and not re.search(r"[^\W\d]{2}", line):
                continue
            for delimiter in _DELIMITERS:
                header = Header(_header_cells(line, delimiter))
                if (likeness := self._likeness(header, delimiter)) > best:
                    self.header_line = self._skipped = number
                    self.delimiter, best = delimiter, likeness
                    self._name_columns(header.cells)
                # A title too may have everyday words such as "time" and "speed".
                if self._skipped == number and any(not m.is_everyday for m in self.matches):
                    return None
        return None

    def _start_without_header(self, names: list[str], line: int, delimiter: str) -> None:
        self.header_line, self._skipped, self.delimiter = line, line - 1, delimiter
        self._name_columns(names)

    def _likeness(self, header: Header, delimiter: str) -> tuple[int, int, int]:
        """How sure it is that this is the header, how many names are known, and its width."""
        matcher = Matcher(header, self.path, self._topics)
        fields = [*self._topics.values, *self._topics.times]
        mapped = sum(bool(matcher.place_of(f)) for f in fields if not f.source.isdigit())
        matches = matcher.matches() if len(header.cells) > 1 else []
        has_own_names = any(not match.is_everyday for match in matches)
        sureness = has_own_names + bool(matches or (mapped and matcher.times()))
        known = mapped + sum(bool(header.find("", column)) for column in _FAMILIAR)
        return sureness, known, len(header.cells) * (delimiter != " ") + any(header.cells)

    def _read_below_header(self, lines: list[str]) -> None:
        """Fit the header to the first row of values, and take in a row of units above that."""
        self._headings = [self.header.cells]
        below = [
            (number, line)
            for number, line in enumerate(lines, start=1)
            if number > self.header_line and line.strip(f"{_DELIMITERS}\n")
        ]
        stated: list[str] = []
        for number, line in below[:MOST_SUBHEADINGS]:
            cells = _split(self._tidy(line).lstrip("#% ").rstrip("\n"), self.delimiter)
            if any(map(_VALUE.fullmatch, cells)):
                break
            spelt = [units.spelling(cell.strip(" []()")) for cell in cells]
            is_known = any(unit in column.units for unit in spelt for column in _FAMILIAR)
            if not stated and (is_known or set(spelt) <= set(_NO_UNIT)):
                stated = spelt
            if stated:
                self._skipped = number
                self._headings.append(cells)
        rows = (line for number, line in below if number > self._skipped)
        self._fit_to_row(next((line for line in rows if not _COMMENT.match(line)), ""))
        if stated:
            self._name_columns(_with_units(self.header, stated))

    def _fit_to_row(self, line: str) -> None:
        """Rows may be laid out otherwise than their header, as numpy.savetxt and RTKLIB do."""
        times = self.matches[0].times if self.matches else self.matcher.times()
        if not times:
            return
        cells = self.header.cells
        if line and self.delimiter not in line.strip():
            fitting = (d for d in _DELIMITERS if len(_split(line.strip(), d)) > 1)
            self.delimiter = next(fitting, self.delimiter)
        row = _split(self._tidy(line), self.delimiter)
        is_marked = cells[0] in ("#", "%", "//")  # as a comment, unless that names a row's number
        time = times[0].position - is_marked
        if _DATE_OR_WEEK.fullmatch(date := "".join(row[time : time + 1])):
            is_gps_week = "gpst" in cells[time + is_marked].lower()
            if len(row) == len(cells) - is_marked + 1 and (is_gps_week or not date.isdigit()):
                self._split_time = time
        width = len(self._join_time(row))
        if is_marked and width < len(cells):
            self._name_columns(cells[1:])
        if self.delimiter == " " and width not in (0, len(self.header.cells)):
            cause = f"the header has {len(self.header.cells)} names ({self.header}), but the rows"
            raise self.error(f"{cause} have {width} cells; separate the values by commas")


def _delimiter_of_values(line: str) -> str:
    """Empty, unless most of the line's cells are numbers or times."""
    for delimiter in ";\t|, ":  # a comma may be a decimal mark, so the others come first
        cells = [cell.strip() for cell in _split(line.strip(), delimiter) if cell.strip()]
        if 2 * sum(bool(_VALUE.fullmatch(cell)) for cell in cells) > max(len(cells), 2):
            return delimiter
    return ""


def _with_units(header: Header, stated: list[str]) -> list[str]:
    """The names, each with the unit from the row below it unless it has its own."""
    cells = list(header.cells)
    for position, unit in enumerate(stated[: len(cells)]):
        if unit not in _NO_UNIT and not header.units[position]:
            cells[position] += f" [{unit}]"
    return cells


def _header_cells(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":  # a unit belongs to the name before it
        line = re.sub(r"\s+(?=[\[(])", "", line.replace("\t", " ")).strip()
    return _split(line, delimiter)


def _split(line: str, delimiter: str) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return []
