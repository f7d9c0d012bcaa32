"""Where the user says that the inputs are: the topic flags, and --field."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable
from difflib import get_close_matches
from typing import NamedTuple

from tfg_localization.offline.inputs import units
from tfg_localization.offline.inputs.names import key_of
from tfg_localization.offline.inputs.recording import InputError
from tfg_localization.offline.inputs.sensors import (
    AUX,
    BY_NAME,
    GNSS,
    SENSORS,
    TIME,
    Column,
    Sensor,
    lacking,
)

NONE = "none"  # as a source, it leaves the quantity out
ANY_UNIT = "UNIT"  # stands in a suggested flag for what only the user knows

# Digits alone in brackets are an array's index, and so part of the source.
_SOURCE = re.compile(r"(-?)\s*(.*?)\s*(?:\[(?!\d+\])([^\[\]]*)\])?", re.DOTALL)
_QUANTITIES: dict[str, tuple[str, Column]] = {
    TIME.name: ("", TIME),
    **{s.quantity(c): (s.name, c) for s in SENSORS for c in (TIME, *s.columns)},
}


class Field(NamedTuple):
    """One --field QUANTITY=[-]SOURCE[UNIT]."""

    quantity: str
    source: str
    unit: str = ""
    sign: float = 1.0

    @classmethod
    def parse(cls, text: str) -> Field:
        quantity, _, rest = (part.strip() for part in text.partition("="))
        parts = _SOURCE.fullmatch(rest)
        assert parts
        minus, source, unit = parts.groups("")
        field = cls(quantity.lower(), source, units.spelling(unit), -1.0 if minus else 1.0)
        if mistake := field._mistake():
            raise InputError(f"--field {text:.200}: {mistake}")
        return field

    @property
    def sensor(self) -> str:
        """Its name. Empty for `t`, which is the time of any."""
        return _QUANTITIES[self.quantity][0]

    @property
    def column(self) -> Column:
        return _QUANTITIES[self.quantity][1]

    @property
    def is_off(self) -> bool:
        return self.source == NONE

    def __str__(self) -> str:
        unit = f"[{self.unit}]" if self.unit else ""
        return f"{self.quantity}={'-' * (self.sign < 0)}{self.source}{unit}"

    def _mistake(self) -> str:
        if not self.source:
            return "write it as QUANTITY=SOURCE[UNIT], as in 'wheel.vx=Speed[km/h]'"
        if self.quantity not in _QUANTITIES:
            nearest = get_close_matches(self.quantity, _QUANTITIES, n=1)
            guess = f" (the nearest is {nearest[0]})" if nearest else ""
            return f"there is no such quantity{guess}; give one of {', '.join(_QUANTITIES)}"
        if self.is_off and self.column is TIME:
            return f"{self.quantity} is needed, and cannot be left out"
        if self.column is TIME and self.sign < 0:
            return "a time takes no minus sign"
        known = self.column.units
        if self.unit and not known:
            return f"{self.quantity} takes no unit"
        is_scaled_time = self.column is TIME and self.unit not in ("", *known)
        if is_scaled_time or units.factor(self.unit, known) is None:
            return f"the unit in brackets must be {units.choices(known)}"
        return ""


class Topics:
    """The user's choice of topics, named and ordered as the flags are, and of single fields.

    An input for which nothing is chosen is searched for.
    """

    _fields = tuple(sensor.flag for sensor in SENSORS)

    def __init__(self, *topics: str, fields: Iterable[str] = (), **by_flag: str) -> None:
        if len(topics) > len(self._fields) or by_flag.keys() - self._fields:
            raise TypeError(f"the topics are {', '.join(self._fields)}")
        self._topics = dict(zip(self._fields, topics, strict=False)) | by_flag
        given = [Field.parse(text) for text in fields]
        # The last one of a quantity wins, but each file may have its own column for the time.
        self.times = [field for field in reversed(given) if field.column is TIME]
        self.values = list({f.quantity: f for f in given if f.column is not TIME}.values())
        for sensor in SENSORS:
            if self.of(sensor) and (self.is_mapped(sensor) or self.is_off(sensor)):
                raise InputError(
                    f"both {sensor.option} and --field {sensor.stem}.… say where to find "
                    f"{sensor.meaning}; give only one of them"
                )
        given_topics = [key_of(self.of(sensor)) for sensor in SENSORS]
        for sensor in (GNSS, AUX):  # either would be its own second witness
            if self.of(sensor) and given_topics.count(key_of(self.of(sensor))) > 1:
                raise InputError(
                    f"{self.of(sensor)} is given for two inputs; give {sensor.option} a topic of "
                    "its own"
                )

    def of(self, sensor: Sensor) -> str:
        return self._topics.get(sensor.flag, "")

    def fields_of(self, sensor: Sensor) -> dict[str, Field]:
        """By the name of the column, without the time."""
        return {field.column.name: field for field in self.values if field.sensor == sensor.name}

    def times_of(self, sensor: Sensor) -> list[Field]:
        """The best first."""
        return [field for name in (sensor.name, "") for field in self.times if field.sensor == name]

    def is_mapped(self, sensor: Sensor) -> bool:
        """Whether --field gives a quantity that the sensor cannot do without."""
        return any(not field.is_off for field in self._required(sensor))

    def is_off(self, sensor: Sensor) -> bool:
        return any(field.is_off for field in self._required(sensor))

    def check_left_out(self, found: Collection[str]) -> None:
        """Refuse to leave out an input that a recording with the `found` ones needs."""
        for sensor in lacking(found):
            for field in self._required(sensor):
                if field.is_off:
                    raise InputError(
                        f"--field {field}: {field.quantity} is needed, and cannot be left out "
                        f"unless the recording has {BY_NAME[sensor.stand_in].meaning}"
                    )

    def _required(self, sensor: Sensor) -> list[Field]:
        return [field for field in self.fields_of(sensor).values() if field.column.default is None]
