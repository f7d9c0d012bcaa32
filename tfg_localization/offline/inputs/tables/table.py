"""One text file as a header and rows of cells, whatever program saved it."""

from __future__ import annotations

import csv
import re
from collections.abc import Generator, Iterator
from itertools import islice
from pathlib import Path

from tfg_localization.offline.inputs.recording import InputError
from tfg_localization.offline.inputs.tables import echo
from tfg_localization.offline.inputs.tables.forms import PLAIN, TIME, Match, matches_in
from tfg_localization.offline.inputs.tables.header import Header
from tfg_localization.storage.files import encoding_of

MAX_LINE = 500_000  # characters
HEADER_WITHIN = 100  # lines

Row = tuple[int, list[str]]  # with the number of its line

_DELIMITERS = ",;\t| "
_COMMENT = re.compile(r"#(?!N/A|[A-Z/0]+[!?]|#{3,}$)|%")  # but not a spreadsheet's error mark
_DATE_OR_WEEK = re.compile(r"\d{4}([-/]\d\d[-/]\d\d)?")
_FAMILIAR = [TIME, *(column for form in PLAIN.values() for column in form.columns)]


class Table:
    """If no sensor is recognised, `matches` is empty and `header` is the likeliest line."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.matches: list[Match] = []
        self.header, self.header_line, self.delimiter = Header([]), 1, ","
        self.cut_off_at = 0  # the line, once the rows were read
        self._is_echo = False
        self._split_time: int | None = None  # the column whose times take two cells
        with path.open("rb") as file:
            self._encoding = encoding_of(file.read(4))
        lines = list(islice(self._lines(), HEADER_WITHIN + 10))
        self._find_header(lines[:HEADER_WITHIN])
        below = (line for line in lines[self.header_line :] if not _COMMENT.match(line))
        if self.matches and not self._is_echo:
            self._fit_to_row(next((line for line in below if line.strip(f"{_DELIMITERS}\n")), ""))

    def error(self, cause: str, line: int = 0) -> InputError:
        return InputError(f"{self.path}, line {line or self.header_line}: {cause}")

    def rows(self) -> Generator[Row, None, None]:
        """Those that hold data, each as wide as the header."""
        number = skipped = self.header_line - self._is_echo
        line, header = "", self.header.cells

        def lines() -> Iterator[str]:
            nonlocal line
            for line in islice(self._lines(), skipped, None):
                yield "" if self._is_echo and echo.CHATTER.match(line) else self._tidy(line)

        reader = csv.reader(lines(), delimiter=self.delimiter, skipinitialspace=True, strict=True)
        width = last_width = len(header)
        try:
            for row in reader:
                number = skipped + reader.line_num
                if not "".join(row).strip() or _COMMENT.match(row[0]) or row == header:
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
                        cause = "more cells than the header; with decimal commas, separate by ;"
                        raise self.error(cause, number)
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
                    raise self.error(f"longer than the limit of {MAX_LINE} characters", number)
                # A power loss leaves zeros at the end, and joined files a mark in the middle.
                yield line.strip("\0\x1a\ufeff")

    def _tidy(self, line: str) -> str:
        return line.replace("\t", " ").strip() if self.delimiter == " " else line

    def _join_time(self, row: list[str]) -> list[str]:
        if (at := self._split_time) is not None:
            row[at : at + 2] = [" ".join(row[at : at + 2])]
        return row

    def _find_header(self, lines: list[str]) -> None:
        closest = 0, 0
        for number, line in enumerate(lines, start=1):
            first = re.match(r'"?\d+"? ?([,;\t])', line)
            if first and (names := echo.header_for(_split(line, first[1]))):
                self.header, self.header_line, self.delimiter = Header(names), number, first[1]
                self.matches, self._is_echo = matches_in(self.header), True
                return
            if closest[0] and not re.search(r"[^\W\d]{2}", line):
                continue
            for delimiter in _DELIMITERS:
                header = Header(_header_cells(line, delimiter))
                self.matches = matches_in(header) if len(header.cells) > 1 else []
                familiar = sum(bool(header.find("", column)) for column in _FAMILIAR)
                likeness = familiar, len(header.cells) * (delimiter != " ") + bool(line.strip())
                if self.matches or likeness > closest:
                    self.header, self.header_line, self.delimiter = header, number, delimiter
                    closest = likeness
                if self.matches:
                    return

    def _fit_to_row(self, line: str) -> None:
        """Rows may be laid out otherwise than their header, as numpy.savetxt and RTKLIB do."""
        cells = self.header.cells
        if line and self.delimiter not in line.strip():
            fitting = (d for d in _DELIMITERS if len(_split(line.strip(), d)) > 1)
            self.delimiter = next(fitting, self.delimiter)
        row = _split(self._tidy(line), self.delimiter)
        is_marked = cells[0] in ("#", "%", "//")  # as a comment, unless that names a row's number
        time = self.matches[0].times[0].position - is_marked
        if _DATE_OR_WEEK.fullmatch(date := "".join(row[time : time + 1])):
            is_gps_week = "gpst" in cells[time + is_marked].lower()
            if len(row) == len(cells) - is_marked + 1 and (is_gps_week or not date.isdigit()):
                self._split_time = time
        width = len(self._join_time(row))
        if is_marked and width < len(cells):
            self.header = Header(cells[1:])
            self.matches = matches_in(self.header)
        if self.delimiter == " " and width not in (0, len(self.header.cells)):
            cause = f"the header has {len(self.header.cells)} names ({self.header}) and the rows"
            raise self.error(f"{cause} {width} cells; use commas, and one cell for each value")


def _header_cells(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":  # a unit belongs to the name before it
        line = re.sub(r"\s+(?=[\[(])", "", line.replace("\t", " ")).strip()
    return _split(line, delimiter)


def _split(line: str, delimiter: str) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return []
