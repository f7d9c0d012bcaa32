"""The topics that look like an input and are not used, and those that might supply one."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress

from tfg_localization.messages.fields import JOINT_STATE_TYPE, QUATERNION_TYPE
from tfg_localization.offline.inputs import lookalikes, suggestions
from tfg_localization.offline.inputs.bags.contents import Contents
from tfg_localization.offline.inputs.bags.decoding import numeric_fields
from tfg_localization.offline.inputs.names import mentions
from tfg_localization.offline.inputs.recording import InputError
from tfg_localization.offline.inputs.selection import Topics
from tfg_localization.offline.inputs.sensors import (
    GNSS,
    GYRO,
    OPTIONAL,
    SENSORS,
    VELOCITY,
    WHEELS,
    Sensor,
)
from tfg_localization.offline.inputs.suggestions import Signal
from tfg_localization.offline.inputs.topics import TF_TYPE, Channel, is_receivers, short

_INPUT_TYPES = {msgtype for sensor in SENSORS for msgtype in sensor.types}


class Unused:
    """`chosen` are the sensors' own topics, and `mapped` those that --field reads."""

    def __init__(
        self, contents: Contents, chosen: Mapping[str, Channel], mapped: Collection[Channel]
    ) -> None:
        self._contents, self._fix, self._mapped = contents, chosen.get(GNSS.name), mapped
        self._free = [
            channel
            for channel in sorted(contents.counts)
            if channel.is_readable and channel not in chosen.values() and "cmd" not in channel.topic
        ]

    def alternatives(self, sensor: Sensor) -> str:
        """What else could have been a sensor that is in use. That is no fault, so it is no note."""
        return suggestions.alternatives(sensor, [(c.topic, c.topic) for c in self._like(sensor)])

    def sensor(self, sensor: Sensor) -> list[str]:
        """A note on what looks like a sensor that the recording lacks."""
        found = self._like(sensor)[: suggestions.MOST_LISTED]
        if sensor is WHEELS:  # most robots record their joints, which are no use without names
            found = [c for c in found if c.msgtype != JOINT_STATE_TYPE]
        if found:
            what = " or ".join(f"{channel.topic} ({short(channel.msgtype)})" for channel in found)
            flags = [sensor.option, found[0].topic]
            return [suggestions.unused_note(what, sensor, sensor.required[0], flags)]
        if sensor in lookalikes.LOOKALIKES:
            return []
        # Decoding costs time, so other types are only looked at if their names give a reason.
        others = [
            channel
            for channel in self._free
            if channel.msgtype not in _INPUT_TYPES
            if channel in self._mapped or _is_named_like(channel, sensor)
        ]
        return suggestions.unused_signals(sensor, signals_of(self._contents, others))

    def _like(self, sensor: Sensor) -> list[Channel]:
        found = [c for c in self._free if c.msgtype in sensor.types and c not in self._mapped]
        if sensor in lookalikes.LOOKALIKES:
            return [channel for channel in found if lookalikes.may_be(channel.topic, sensor)]
        found = [c for c in found if not lookalikes.plainly_another(c.topic, sensor)]
        receivers = [c for c in found if is_receivers(c, self._fix, self._contents.frame_of)]
        if sensor is VELOCITY:
            return receivers
        if sensor not in OPTIONAL:
            return [channel for channel in found if channel not in receivers]
        # Other inputs have its types too, but none has a bare quaternion.
        words = f"{sensor.words} {GNSS.words * sensor.is_receiver}"
        return [
            channel
            for channel in found
            if mentions(channel.topic, words)
            or (channel.msgtype == QUATERNION_TYPE and not mentions(channel.topic, GYRO.words))
        ]


def incomplete(cause: str, contents: Contents, topics: Topics, absent: list[Sensor]) -> InputError:
    """The refusal of a bag, with a --field for each quantity of the `absent` sensors."""
    # A whole Imu or NavSatFix is of no use to another sensor.
    unwanted = {TF_TYPE, *(t for s in (GYRO, GNSS) if s not in absent for t in s.types)}
    signals = signals_of(contents, sorted(c for c in contents.counts if c.msgtype not in unwanted))
    given = {field.source for field in topics.values}
    signals = [signal for signal in signals if signal.source not in given]
    wanted = [
        (sensor.quantity(column), column, suggestions.candidates(sensor, column, signals))
        for sensor in absent
        for column in sensor.required
        if column.name not in topics.fields_of(sensor)
        if sensor.is_required or topics.fields_of(sensor) or suggestions.named_like(column, signals)
    ]
    return suggestions.incomplete(cause, wanted, "/TOPIC/FIELD")


def signals_of(contents: Contents, channels: Iterable[Channel]) -> list[Signal]:
    values: dict[str, list[float]] = defaultdict(list)
    for channel in (channel for channel in channels if channel.is_readable):
        with suppress(InputError):  # its type is not known, or rosbags is not installed
            for message in contents.first_messages(channel, skips_bulky=True):
                for path, value in numeric_fields(message):
                    if not path.startswith(("header.", "layout.")):
                        values[f"{channel.topic}/{path}"].append(value)
    return [Signal(source, source, sample) for source, sample in values.items()]


def _is_named_like(channel: Channel, sensor: Sensor) -> bool:
    named = [Signal(channel.topic, channel.topic, ())]
    is_hinted = any(suggestions.named_like(column, named) for column in sensor.required)
    return is_hinted or mentions(channel.topic, sensor.words)
