"""Times and dates, as loggers and spreadsheets write them. Errors are ValueErrors."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Sequence
from datetime import datetime, timedelta, timezone
from decimal import Context, Decimal
from itertools import pairwise
from statistics import median_low

from tfg_localization.offline.inputs.tables.cells import (
    MISSING,
    Parser,
    number_parser,
    or_nan,
    plain,
)
from tfg_localization.offline.inputs.units import PER_SECOND

LONGEST_PERIOD = 30  # of any sensor [s]
GPS_EPOCH, WEEK = 315_964_800, 604_800  # [s]
# When GPS time got 14, 15, ... s ahead of UTC: in 2006, 2009, 2012, 2015 and 2017.
_LEAPS = (1_136_073_600, 1_230_768_000, 1_341_100_800, 1_435_708_800, 1_483_228_800)

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_DATE_AND_TIME = re.compile(
    r"(?:(?P<date>[^:]*\d)(?:T|,? +|_))?"
    r"(?P<hour>\d\d?):(?P<minute>\d\d?):(?P<second>\d\d?)(?:[.,](?P<fraction>\d+))?"
    r"(?: ?(?P<half>[AP])M)? ?(?:Z|UTC|GMT|(?P<sign>[-+])(?P<hours>\d\d):?(?P<minutes>\d\d)?)?",
    re.IGNORECASE,
)
_EXAMPLE = "2024-05-21T19:11:38.25Z"


class TimeUnitError(ValueError):
    def __init__(self, step: float) -> None:
        super().__init__(
            f"times {step:g} apart may be in ms, us or ns; name the unit in the header, as in "
            "'t [ms]', or with --field"
        )


def time_parser(sample: Sequence[str], mark: str, unit: str, longest_period: float) -> Parser:
    """A parser to seconds, for the kind of times in `sample`. Without a unit, it is inferred."""
    number = number_parser(mark)
    if are_written_out(sample):
        return written_time
    per_second = PER_SECOND[unit] if unit else _infer_per_second(sample, number, longest_period)
    if per_second == 1:
        return number
    # Through Decimal, as a float has too few digits for nanoseconds.
    divide = Context(traps=[]).divide
    return lambda cell: float(divide(Decimal(plain(cell, mark)), per_second))


def are_written_out(sample: Sequence[str]) -> bool:
    return 2 * sum(":" in cell for cell in sample) >= len(sample)


def lacks_date(cell: str) -> bool:
    match = _DATE_AND_TIME.fullmatch(cell.strip())
    return bool(match and not match["date"])


def with_colons(cell: str) -> str:
    """From NMEA's hhmmss.ss, of which a spreadsheet may have dropped the leading zeros."""
    if not (match := re.fullmatch(r"(\d{1,6})([.,]\d+)?", cell.strip())):
        return cell
    digits = match[1].zfill(6)
    return f"{digits[:2]}:{digits[2:4]}:{digits[4:]}{match[2] or ''}"


def written_time(cell: str) -> float:
    """Seconds since 1970, or since midnight if the cell has no date."""
    match = _DATE_AND_TIME.fullmatch(cell.strip())
    if not match:
        if cell.strip().lower() in MISSING:
            return math.nan
        raise ValueError(f"{cell!r:.40} is not a time such as {_EXAMPLE}")
    parts = match.groupdict("0")
    hour, minute, second = (int(parts[name]) for name in ("hour", "minute", "second"))
    if match["half"]:
        hour = hour % 12 + 12 * (match["half"].upper() == "P")
    offset = timedelta(hours=int(parts["hours"]), minutes=int(parts["minutes"]))
    year, month, day = _date(match["date"]) if match["date"] else (1970, 1, 1)
    try:
        zone = timezone(-offset if match["sign"] == "-" else offset)
        whole = int(datetime(year, month, day, hour, minute, second, tzinfo=zone).timestamp())
    except (ValueError, OverflowError):
        raise ValueError(f"{cell!r:.40} is not a time such as {_EXAMPLE}") from None
    scale: int = 10 ** len(parts["fraction"])
    return (whole * scale + int(parts["fraction"])) / scale


def gps_time(cell: str) -> float:
    """From a date and time, a week and its second, or seconds since 1980, to UTC."""
    if ":" in cell:
        t = written_time(cell)
    else:
        *week, seconds = map(number_parser("."), cell.split() or [""])
        t = GPS_EPOCH + WEEK * sum(week) + seconds
    return t - 13 - sum(t >= leap for leap in _LEAPS)


def usual_step(times: Iterable[float]) -> float:
    """The median of the forward steps; 0 if there are none."""
    return median_low([b - a for a, b in pairwise(times) if b > a] or [0.0])


def _date(text: str) -> tuple[int, int, int]:
    """Year, month and day. Where day and month could be swapped, they are not guessed."""
    if match := re.fullmatch(r"(\d{4})[-/. ](\d\d?)[-/. ](\d\d?)|(\d{4})(\d\d)(\d\d)", text):
        year, month, day = map(int, filter(None, match.groups()))
        return year, month, day
    if match := re.fullmatch(r"(\d\d?)(\d\d)(\d\d)", text):  # NMEA's ddmmyy
        return 2000 + int(match[3]), int(match[2]), int(match[1])
    if match := re.fullmatch(r"(\d\d?)([-/.])(\d\d?)\2(\d{4})", text):
        first, second, year = int(match[1]), int(match[3]), int(match[4])
        if match[2] == "." or first > 12 or first == second:
            return year, second, first
        if second > 12:
            return year, first, second
        raise ValueError(f"the date {text} may have its day or its month first; write 2024-05-21")
    named = [number for number, name in enumerate(_MONTHS, start=1) if name in text.lower()]
    numbers = sorted(re.findall(r"\d+", text), key=len)
    if len(named) == 1 and len(numbers) == 2 and len(numbers[1]) == 4:
        return int(numbers[1]), named[0], int(numbers[0])
    raise ValueError(f"{text!r:.40} is not a date such as 2024-05-21")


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
    raise TimeUnitError(step)
