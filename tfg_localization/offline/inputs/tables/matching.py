"""Where a sensor's columns are in a header: by their names, or as --field says."""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from tfg_localization.offline.inputs import units
from tfg_localization.offline.inputs.names import key_of, mentions, words_of
from tfg_localization.offline.inputs.selection import Field, Topics
from tfg_localization.offline.inputs.sensors import GNSS, TIME, Column, Sensor
from tfg_localization.offline.inputs.tables.forms import FORMS, PLAIN, Form, joint_forms
from tfg_localization.offline.inputs.tables.header import Header, Place

_STAMP = Column(("header.stamp",), units.TIMES)
_ANY_TIME = Column(("time", "timestamp"), units.TIMES)
_TOOLS_PREFIXES = ("", "field", "msg")
_IN_FILE = re.compile(r"(?:([^:]+\.(?:csv|tsv|txt|pos)):)?(.*)", re.IGNORECASE | re.DOTALL)


class Match(NamedTuple):
    """A form, as found in a header."""

    form: Form
    prefix: str
    places: list[Place | None]
    times: list[Place]  # the best first

    @property
    def sensor(self) -> Sensor:
        return self.form.sensor

    @property
    def topic(self) -> str:
        """The prefix, unless that is only a tool's."""
        return "" if key_of(self.prefix) in _TOOLS_PREFIXES else self.prefix.rstrip("./_ ")

    @property
    def required(self) -> list[int]:
        pairs = zip(self.form.columns, self.places, strict=True)
        return [place.position for column, place in pairs if place and column.default is None]

    @property
    def is_complete(self) -> bool:
        return bool(self.times) and len(self.required) == len(self.form.required)

    @property
    def is_everyday(self) -> bool:
        return any(p.is_everyday for p in self.places if p and p.position in self.required)

    @property
    def is_mapped(self) -> bool:
        return any(place.is_mapped for place in self.places if place)


class Matcher:
    """For the header of one file."""

    def __init__(self, header: Header, path: Path, topics: Topics) -> None:
        self._header, self._path, self._topics = header, path, topics

    def matches(self) -> list[Match]:
        """All sensors that the names show. Where forms compete, the one that explains most wins."""
        found = [self._match(form, prefix) for form, prefix in self._forms()]
        found = [match for match in found if match.is_complete]
        found.sort(key=lambda m: (m.is_everyday, -sum(map(bool, m.places)), len(key_of(m.prefix))))
        claimed: set[tuple[str, int]] = set()
        winners = []
        for match in found:
            if claimed.isdisjoint((match.sensor.name, position) for position in match.required):
                claimed.update((match.sensor.name, p.position) for p in match.places if p)
                winners.append(match)
        return winners

    def mapped(self, sensor: Sensor, prefix: str) -> Match:
        """The sensor's plain columns, with those of --field in their place. It may lack some."""
        match, fields = self._match(PLAIN[sensor.name], prefix), self._topics.fields_of(sensor)
        places = [
            self.place_of(fields[column.name]) if column.name in fields else place
            for column, place in zip(sensor.columns, match.places, strict=True)
        ]
        return match._replace(places=places)

    def place_of(self, field: Field) -> Place | None:
        """A source is a column, or a file and a column as in gyro.csv:z."""
        parts = _IN_FILE.fullmatch(field.source)
        assert parts
        file, name = parts.groups("")
        if field.is_off or file.lower() not in ("", self._path.name.lower()):
            return None
        return self._header.place_of(field, name)

    def times(self, sensor: Sensor | None = None, prefix: str = "") -> list[Place]:
        """The columns that may hold a sensor's times, with the best first."""
        fields = self._topics.times_of(sensor) if sensor else self._topics.times
        if mapped := next(filter(None, map(self.place_of, fields)), None):
            return [mapped]
        find = self._header.find
        # With no prefix, t and time are looked up under it too, which does no harm.
        found = [find(prefix, _STAMP), find(prefix, TIME), find("", TIME)]
        if not any(found):
            found = [find(prefix, self._everyday(TIME)), find("", self._everyday(TIME))]
        if not any(found) and len(prefixes := self._header.prefixes(_ANY_TIME)) == 1:
            found = [find(prefixes[0], _ANY_TIME)]  # such as system_time, if there is no other
        return list(dict.fromkeys(filter(None, found)))

    def _forms(self) -> Iterator[tuple[Form, str]]:
        """Each form, with each prefix under which its first column may stand."""
        for form in FORMS:
            first = form.required[0]
            prefixes = self._header.prefixes(first)
            everyday = self._header.prefixes(self._everyday(first)) if first.everyday else []
            prefixes += [p for p in everyday if _names_only(p, form.sensor) and p not in prefixes]
            yield from ((form, prefix) for prefix in prefixes)
        yield from joint_forms(self._header)

    def _match(self, form: Form, prefix: str) -> Match:
        places = [self._find(prefix, column) for column in form.columns]
        return Match(form, prefix, places, self.times(form.sensor, prefix))

    def _find(self, prefix: str, column: Column) -> Place | None:
        place = self._header.find(prefix, column)
        if place or not column.everyday:
            return place
        place = self._header.find(prefix, self._everyday(column))
        return place._replace(is_everyday=True) if place else None

    def _everyday(self, column: Column) -> Column:
        """Under its everyday names. In gyro.csv, gyro_z may be just z."""
        names, stem = column.everyday.split(), f"{self._path.stem.lower()}_"
        names += [name.removeprefix(stem) for name in names if name.startswith(stem)]
        return column._replace(names=tuple(names))


def _names_only(prefix: str, sensor: Sensor) -> bool:
    """wheel_speed is the wheels', but wind_speed and left_wheel_speed are not."""
    allowed = f"{sensor.words} {GNSS.words * sensor.is_receiver} {' '.join(_TOOLS_PREFIXES)}"
    return all(mentions(word, allowed) for word in words_of(prefix))
