"""A sensor that --field puts together from the numeric fields of any topics."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

from tfg_localization.messages import cdr
from tfg_localization.offline.inputs import units
from tfg_localization.offline.inputs.bags.contents import Contents
from tfg_localization.offline.inputs.bags.decoding import number_getter, numeric_fields
from tfg_localization.offline.inputs.joining import Join
from tfg_localization.offline.inputs.recording import InputError
from tfg_localization.offline.inputs.selection import ANY_UNIT, Field, Topics
from tfg_localization.offline.inputs.sensors import LATITUDE, LONGITUDE, TIME, Sensor
from tfg_localization.offline.inputs.tables import coordinates
from tfg_localization.offline.inputs.tables.times import LONGEST_PERIOD, gps_time, time_parser
from tfg_localization.offline.inputs.topics import Channel, absolute, short

Getter = Callable[[Any], float]
RowMaker = Callable[[Channel, bytes, float], list[Any] | None]

_HEADER_STAMP = number_getter("header.stamp")


class Source(NamedTuple):
    field: Field
    channel: Channel
    get: Getter  # from a message to the number as it stands there
    sample: list[float]


def find_source(contents: Contents, field: Field) -> Source:
    """A source is a topic and then a field. The field may be left out if there is only one."""
    name = absolute(field.source)
    readable = [channel for channel in contents.counts if channel.is_readable]
    fitting = [c for c in readable if f"{name}/".startswith((f"{c.topic}/", f"{c.topic}."))]
    if not fitting:
        topics = ", ".join(sorted(channel.topic for channel in readable))
        raise InputError(
            f"--field {field}: the bag has no such topic; write a topic and a field, as in "
            f"/speed/data. The topics are {topics:.1000}"
        )
    channel = max(fitting, key=lambda channel: (len(channel.topic), contents.counts[channel]))
    messages, path = contents.first_messages(channel), name[len(channel.topic) + 1 :]
    paths = dict.fromkeys(path for message in messages for path, _ in numeric_fields(message))
    values = [path for path in paths if not path.startswith("header.")]
    get, sample = number_getter(path or (values[0] if len(values) == 1 else "")), []
    for message in messages:
        with suppress(LookupError):
            sample.append(get(message))
    if not sample:
        raise InputError(
            f"--field {field}: {channel.topic} ({short(channel.msgtype)}) has no such numeric "
            f"field; give one of {', '.join(values) or 'another topic':.1000}"
        )
    return Source(field, channel, get, sample)


class MappedSensor:
    """Makes rows of a time and the sensor's columns, as a table has them."""

    def __init__(self, sensor: Sensor, contents: Contents, topics: Topics) -> None:
        self.sensor, self._contents = sensor, contents
        fields = topics.fields_of(sensor)
        self._sources = {  # by the index of the column
            index: find_source(contents, fields[column.name])
            for index, column in enumerate(sensor.columns)
            if column.name in fields and not fields[column.name].is_off
        }
        self._infer_coordinates()
        self.channels = list(dict.fromkeys(source.channel for source in self._sources.values()))
        times = [find_source(contents, field) for field in reversed(topics.times_of(sensor))]
        self.times = {time.channel: time for time in times if time.channel in self.channels}
        self._stamps = {channel: _seconds(time) for channel, time in self.times.items()}
        self._getters = {index: _in_si(source) for index, source in self._sources.items()}
        self.malformed: set[str] = set()  # the topics with a message that could not be read
        self.is_wide = False  # whether its topics carry other sensors too

    @property
    def has_optional_columns(self) -> bool:
        return len(self._sources) > len(self.sensor.required)

    def __str__(self) -> str:
        names = []
        for field, *_ in (*self.times.values(), *self._sources.values()):
            is_assumed = field.column.units and field.column is not TIME
            unit = field.unit or (f"{next(iter(field.column.units))} assumed" if is_assumed else "")
            names.append("-" * (field.sign < 0) + field.source + f" [{unit}]" * bool(unit))
        first = self._sources[0].channel
        if first not in self.times and not any(map(_stamp, self._contents.first_messages(first))):
            names[-1] += "; it has no stamps, so the time of recording is used"
        return ", ".join(names)

    def row_maker(self) -> RowMaker:
        """For one pass through the bag. It takes a message and its time of recording."""
        columns = self.sensor.columns
        required = [index for index, column in enumerate(columns) if column.default is None]
        join, before = Join(required), None
        skips_repeats = self.is_wide and self.sensor.is_held

        def make(channel: Channel, data: bytes, recorded: float) -> list[Any] | None:
            nonlocal before
            try:
                message = self._contents.decoder(channel)(data)
                t = self._stamps.get(channel, _stamp)(message) or recorded
                values = {
                    index: get(message)
                    for index, get in self._getters.items()
                    if self._sources[index].channel == channel
                }
            except (cdr.MalformedError, LookupError, ValueError):
                self.malformed.add(channel.topic)
                return None
            if not (joined := join.add(recorded, values)):
                return None
            measured = [joined[index] for index in required]
            if skips_repeats and measured == before:
                return None
            before = measured
            return [t, *(joined.get(index, column.default) for index, column in enumerate(columns))]

        return make

    def _infer_coordinates(self) -> None:
        """A unit that is stated for the latitude or the longitude holds for both."""
        axes = {i: s for i, s in self._sources.items() if s.field.column in (LATITUDE, LONGITUDE)}
        if len(axes) != 2:
            return
        latitudes, longitudes = (
            [abs(value) for value in source.sample if value and math.isfinite(value)] or [0.0]
            for source in axes.values()
        )
        unit = coordinates.stated_unit(*(source.field.unit for source in axes.values()))
        try:
            unit = unit or coordinates.infer_unit(latitudes, longitudes)
        except ValueError as error:
            raise InputError(f"--field {next(iter(axes.values())).field}: {error}") from None
        for index, source in axes.items():
            field = source.field._replace(unit=source.field.unit or unit or "deg")
            self._sources[index] = source._replace(field=field)


def _stamp(message: Any) -> float:
    """0 if it has none."""
    try:
        return _HEADER_STAMP(message)
    except LookupError:
        return 0.0


def _in_si(source: Source) -> Getter:
    field, get = source.field, source.get
    factor = field.sign * (units.factor(field.unit, field.column.units) or 1.0)
    if field.unit == units.DEGREES_AND_MINUTES:
        return lambda message: factor * units.from_degrees_and_minutes(get(message))
    if not field.unit and all(abs(value) > field.column.largest for value in source.sample):
        raise InputError(
            f"--field {field}: {source.sample[0]:g} is too large for "
            f"{next(iter(field.column.units))}; give one of {units.choices(field.column.units)}",
            ["--field", str(field._replace(unit=ANY_UNIT))],
        )
    return lambda message: factor * get(message)


def _seconds(source: Source) -> Getter:
    """The field is read as a table's column of times would be."""
    field, get = source.field, source.get
    if field.unit == units.TIME_OF_DAY:
        raise InputError(f"--field {field}: a bag's times must be in s, ms, us, ns or gpst")
    unit = field.unit if field.unit in units.PER_SECOND else ""
    try:
        sample = list(map(repr, source.sample))
        parse = gps_time if field.unit == "gpst" else time_parser(sample, ".", unit, LONGEST_PERIOD)
    except ValueError as error:
        flags = ["--field", str(field._replace(unit=ANY_UNIT))]
        raise InputError(f"--field {field}: {error}", flags) from None
    return lambda message: parse(repr(get(message)))
