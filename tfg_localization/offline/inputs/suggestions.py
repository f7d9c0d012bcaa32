"""Which column or field may be a quantity, and the flags that would say so.

These are guesses for the user to check. Nothing is read on the strength of one.
"""

from __future__ import annotations

import re
import shlex
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple

from tfg_localization.offline.inputs.names import mentions, words_of
from tfg_localization.offline.inputs.recording import InputError
from tfg_localization.offline.inputs.selection import ANY_UNIT, NONE, Field
from tfg_localization.offline.inputs.sensors import LATITUDE, LONGITUDE, TIME, Column, Sensor

MOST_LISTED = 5  # other candidates for one quantity
NEARBY = 0.1  # the first fixes of a drive lie within this [deg]

_NEVER_MEASURED = "cmd command commanded target setpoint desired covariance"
_LARGEST_COORDINATE = {LATITUDE.name: 90, LONGITUDE.name: 180}  # [deg]


class Signal(NamedTuple):
    """A column of a table, or a numeric field of a topic."""

    source: str  # as --field takes it
    name: str  # the part of that which may tell what it is
    values: Sequence[float]  # the first few
    has_unit: bool = False


Wanted = tuple[str, Column, Sequence[Signal]]  # a quantity, and its candidates with the best first


def named_like(column: Column, signals: Iterable[Signal]) -> list[Signal]:
    """Those whose names hint at the quantity. The ones that vary come first."""
    found = [
        signal
        for signal in signals
        if column.hint and re.search(column.hint, " ".join(words_of(signal.name)))
        if not mentions(signal.name, _NEVER_MEASURED)
    ]
    return sorted(found, key=lambda signal: len(set(signal.values)) < 2)


def candidates(sensor: Sensor, column: Column, signals: Sequence[Signal]) -> list[Signal]:
    """By their names, and then by their values or the name of their file or topic."""
    others: list[Signal] = []
    if column is TIME:
        others = [signal for signal in signals if _is_clock(signal.values)]
    elif largest := _LARGEST_COORDINATE.get(column.name):
        others = [signal for signal in signals if _is_coordinate(signal.values, largest)]
    elif len(sensor.required) == 1:
        others = [
            signal
            for signal in signals
            if mentions(signal.source, sensor.words) and not named_like(TIME, [signal])
            if not _is_clock(signal.values)
        ]
    named = named_like(column, signals)
    if column is not TIME:
        named.sort(key=lambda s: (len(set(s.values)) < 2, not mentions(s.source, sensor.words)))
    return named + [signal for signal in others if signal not in named]


def incomplete(cause: str, wanted: Iterable[Wanted], placeholder: str) -> InputError:
    """The refusal, with a --field for each quantity that is still wanted."""
    flags: list[str] = []
    taken: set[str] = set()
    examples: dict[str, None] = {}  # of the units that may be asked for
    for quantity, column, signals in wanted:
        free = [signal for signal in signals if signal.source not in taken]
        best, *others = free or [Signal(placeholder, "", ())]
        taken.add(best.source)
        flags += field_flag(quantity, column, best)
        if flags[-1].endswith(f"[{ANY_UNIT}]"):
            examples |= dict.fromkeys(list(column.units)[:2])
        if others and column is not TIME and column.name not in _LARGEST_COORDINATE:
            listed = ", ".join(signal.source for signal in others[:MOST_LISTED])
            cause += f". Other candidates for {quantity} are {listed}"
    if examples:
        cause += (
            f". Replace {ANY_UNIT} with the source's unit, for example {', '.join(examples)}. "
            "Put a minus before a source that counts backwards or clockwise"
        )
    return InputError(cause, flags)


def field_flag(quantity: str, column: Column, signal: Signal) -> list[str]:
    """The units of times and coordinates are told from their values."""
    is_plain = signal.has_unit or not column.units or column in (TIME, LATITUDE, LONGITUDE)
    return ["--field", str(Field(quantity, signal.source, "" if is_plain else ANY_UNIT))]


def unused_note(what: str, sensor: Sensor, column: Column, flags: Sequence[str]) -> str:
    """On something that looks like a sensor that the recording lacks, or like a column of one."""
    return f"{what} is not used. {advice(sensor, column, flags)}"


def advice(sensor: Sensor, column: Column, flags: Sequence[str]) -> str:
    meaning = sensor.meaning if column.default is None else column.meaning
    return (
        f"If it is {meaning}, add {shlex.join(flags)}; "
        f"if not, --field {sensor.quantity(column)}={NONE} turns this note off"
    )


def alternatives(sensor: Sensor, others: Sequence[tuple[str, str]]) -> str:
    """The end of a line on a sensor's source. `others` each have a name and a topic."""
    if not others:
        return ""
    names = ", ".join(name for name, _ in others[:MOST_LISTED])
    return f"; not used: {names} (to use it, add {shlex.join([sensor.option, others[0][1]])})"


def unused_signals(sensor: Sensor, signals: Sequence[Signal]) -> list[str]:
    """A note, if the signals hold all that a sensor needs."""
    found = [named_like(column, signals)[:1] for column in sensor.required]
    if not all(found):
        return []
    flags = []
    for column, (signal,) in zip(sensor.required, found, strict=True):
        flags += field_flag(sensor.quantity(column), column, signal)
    what = " with ".join(signal.source for (signal,) in found)
    return [unused_note(what, sensor, sensor.required[0], flags)]


def _is_clock(values: Sequence[float]) -> bool:
    steps = [b - a for a, b in pairwise(values)]
    return bool(steps) and min(steps) >= 0 and 2 * sum(step > 0 for step in steps) > len(steps)


def _is_coordinate(values: Sequence[float], largest: float) -> bool:
    """Nearly constant, and given to a metre or better. Zeros stand for no fix."""
    values = [value for value in values if value]
    if not values or max(values) - min(values) > NEARBY:
        return False
    return 1 < abs(values[0]) <= largest and any(round(value, 4) != value for value in values)
