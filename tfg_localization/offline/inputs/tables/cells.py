"""Numbers, as programs and spreadsheets write them. Errors are ValueErrors."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterable

Parser = Callable[[str], float]

MISSING = {"", "-", "na", "n/a", "#n/a", "null", "none"}
_DECORATION = str.maketrans({"\u2212": "-", "\u2013": "-"} | dict.fromkeys(" \u00a0\u202f'’\"\t"))
_EITHER_MARK = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = {
    ".": re.compile(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?"),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?"),
}


def decimal_mark(cells: Iterable[str], delimiter: str) -> str:
    """The decimal mark of the first cell that can be read in only one way."""
    doubtful = ""
    for cell in cells:
        text = cell.translate(_DECORATION)
        marks = re.findall("[.,]", text)
        if _EITHER_MARK.fullmatch(text):
            doubtful = text
        elif marks and re.fullmatch(r"[-+\d.,eE]+", text) and marks.count(marks[-1]) == 1:
            return str(marks[-1])
    if "," not in doubtful:
        return "."
    if delimiter == ";":
        return ","
    raise ValueError(f"{doubtful!r} may hold a decimal or a thousands comma; use decimal points")


def number_parser(mark: str) -> Parser:
    def parse(cell: str) -> float:
        if mark == "." or "." not in cell:
            try:
                return float(cell.replace(mark, "."))
            except ValueError:
                pass
        return float(plain(cell, mark))

    return parse


def or_nan(parser: Parser) -> Parser:
    def parse(cell: str) -> float:
        try:
            return parser(cell)
        except ValueError:
            return math.nan

    return parse


def plain(cell: str, mark: str) -> str:
    """The cell as Python writes a number."""
    text, other = cell.translate(_DECORATION), ",."[mark == ","]
    if text.lower() in MISSING:
        return "nan"
    if other in text and _GROUPED[mark].fullmatch(text) and not _EITHER_MARK.fullmatch(text):
        text = text.replace(other, "")
    if other in text and re.fullmatch(r"[-+\d.,eE]+", text):
        raise ValueError(f"{cell!r:.40} does not have the file's decimal mark {mark!r}; use that")
    text = text.replace(mark, ".")
    try:
        float(text)
    except ValueError:
        raise ValueError(f"{cell!r:.40} is not a number; correct it or leave it empty") from None
    return text
