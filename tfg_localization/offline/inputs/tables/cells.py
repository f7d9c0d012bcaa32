"""Numbers and times, as programs and spreadsheets write them. Errors are ValueErrors."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterable, Sequence
from datetime import datetime, timedelta, timezone
from decimal import Context, Decimal
from itertools import pairwise
from statistics import median_low

Parser = Callable[[str], float]

PER_SECOND = {
    **dict.fromkeys(("s", "sec", "secs", "seconds"), 1),
    **dict.fromkeys(("ms", "msec", "millis"), 10**3),
    **dict.fromkeys(("us", "μs", "usec", "micros"), 10**6),
    **dict.fromkeys(("ns", "nsec", "nanos"), 10**9),
}
LONGEST_PERIOD = 30  # of any sensor [s]
GPS_EPOCH, WEEK = 315_964_800, 604_800  # [s]
# When GPS time got 14, 15, ... s ahead of UTC: in 2006, 2009, 2012, 2015 and 2017.
_LEAPS = (1_136_073_600, 1_230_768_000, 1_341_100_800, 1_435_708_800, 1_483_228_800)

_MISSING = {"", "-", "na", "n/a", "#n/a", "null", "none"}
_DECORATION = str.maketrans({"\u2212": "-", "\u2013": "-"} | dict.fromkeys(" \u00a0\u202f'’\"\t"))
_EITHER_MARK = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = {
    ".": re.compile(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?"),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?"),
}
_ISO_TIME = re.compile(
    r"(\d{4})[-/](\d\d)[-/](\d\d)[T ](\d\d?):(\d\d):(\d\d)(?:[.,](\d+))?"
    r" ?(?:Z|UTC|([-+])(\d\d):?(\d\d)?)?",
    re.IGNORECASE,
)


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
        return float(_plain(cell, mark))

    return parse


def or_nan(parser: Parser) -> Parser:
    def parse(cell: str) -> float:
        try:
            return parser(cell)
        except ValueError:
            return math.nan

    return parse


def time_parser(sample: Sequence[str], mark: str, unit: str, longest_period: float) -> Parser:
    """A parser to seconds, for the kind of times in `sample`. Without a unit, it is inferred."""
    number = number_parser(mark)
    if 2 * sum(":" in cell for cell in sample) >= len(sample):
        return _iso_time
    per_second = PER_SECOND[unit] if unit else _infer_per_second(sample, number, longest_period)
    if per_second == 1:
        return number
    # Through Decimal, as a float has too few digits for nanoseconds.
    divide = Context(traps=[]).divide
    return lambda cell: float(divide(Decimal(_plain(cell, mark)), per_second))


def gps_time(cell: str) -> float:
    """From a date and time, a week and its second, or seconds since 1980, to UTC."""
    if ":" in cell:
        t = _iso_time(cell)
    else:
        *week, seconds = map(number_parser("."), cell.split() or [""])
        t = GPS_EPOCH + WEEK * sum(week) + seconds
    return t - 13 - sum(t >= leap for leap in _LEAPS)


def usual_step(times: Iterable[float]) -> float:
    """The median of the forward steps; 0 if there are none."""
    return median_low([b - a for a, b in pairwise(times) if b > a] or [0.0])


def _plain(cell: str, mark: str) -> str:
    """The cell as Python writes a number."""
    text, other = cell.translate(_DECORATION), ",."[mark == ","]
    if text.lower() in _MISSING:
        return "nan"
    if other in text and _GROUPED[mark].fullmatch(text) and not _EITHER_MARK.fullmatch(text):
        text = text.replace(other, "")
    if other in text and re.fullmatch(r"[-+\d.,eE]+", text):
        raise ValueError(f"{cell!r:.40} does not have the file's decimal mark {mark!r}; use one")
    text = text.replace(mark, ".")
    try:
        float(text)
    except ValueError:
        raise ValueError(f"{cell!r:.40} is not a number; correct it or leave it empty") from None
    return text


def _iso_time(cell: str) -> float:
    match = _ISO_TIME.fullmatch(cell.strip())
    if not match:
        if cell.strip().lower() in _MISSING:
            return math.nan
        raise ValueError(f"{cell!r:.40} is not a time such as 2024-05-21T19:11:38.25Z")
    year, month, day, hour, minute, second = map(int, match.groups()[:6])
    fraction, sign, hours, minutes = match.groups("0")[6:]
    offset = timedelta(hours=int(hours), minutes=int(minutes))
    zone = timezone(-offset if sign == "-" else offset)
    whole = int(datetime(year, month, day, hour, minute, second, tzinfo=zone).timestamp())
    scale: int = 10 ** len(fraction)
    return (whole * scale + int(fraction)) / scale


def _infer_per_second(sample: Sequence[str], number: Parser, longest_period: float) -> int:
    # A cell that is no number is named with its line once it is read.
    times = list(filter(math.isfinite, map(or_nan(number), sample)))
    size, step = median_low(times or [0.0]), usual_step(times)
    for per_second in (10**9, 10**6, 10**3):
        since_1970 = 6e8 < size / per_second < 4.2e9
        if since_1970 and step / per_second < LONGEST_PERIOD:
            return per_second
    if 0 < step < 1e-4 and 2e4 < size < 8e4:
        raise ValueError("the times look like a spreadsheet's day numbers; save them as seconds")
    if step < (longest_period if size < 6e8 and step.is_integer() else LONGEST_PERIOD):
        return 1
    if 2e6 <= step < LONGEST_PERIOD * 1e9:
        return 10**9
    raise ValueError(unit_question(step))


def unit_question(step: float) -> str:
    return (
        f"times {step:g} apart may be in ms, us or ns; name the unit in the header, as in 't [ms]'"
    )
