"""Which topics of a recording are the inputs."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Mapping
from typing import NamedTuple

from tfg_localization.localizer import Settings
from tfg_localization.messages import WHEEL_TYPES, is_receiver_velocity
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

TF_TYPE = "tf2_msgs/msg/TFMessage"
_JOINTS = WHEEL_TYPES["joint_state"]


class Channel(NamedTuple):
    topic: str
    msgtype: str
    encoding: str = "cdr"

    @property
    def is_readable(self) -> bool:
        return self.encoding in ("cdr", "ros1")


class NoTopicError(InputError):
    """No topic has a type that a required input can have, so --field is the cure."""


def normalised(channel: Channel) -> Channel:
    """With an absolute topic name, and the type spelt as in ROS 2."""
    topic, msgtype, encoding = channel
    if msgtype.count("/") == 1:
        msgtype = msgtype.replace("/", "/msg/")
    return Channel(absolute(topic), msgtype, encoding)


def choose_topics(
    name: str,
    counts: Mapping[Channel, int],
    settings: Settings,
    topics: Topics,
    frame_of: Callable[[Channel], str] = lambda _: "",
) -> dict[str, Channel]:
    """The channel of each sensor that --field does not give. The wheels and fixes must have one."""
    return _Choice(name, counts, topics, frame_of).choose(settings)


def is_receivers(twist: Channel, fix: Channel | None, frame_of: Callable[[Channel], str]) -> bool:
    """Whether a topic is likely to be a receiver's velocity, and not the wheels'."""
    if twist.msgtype not in VELOCITY.types:
        return False
    fix_topic, fix_frame = (fix.topic, frame_of(fix)) if fix else ("", "")
    return is_receiver_velocity(twist.topic, frame_of(twist), fix_topic, fix_frame)


class _Choice:
    """Hands out the channels of one recording. Only a flag gives one to a second input."""

    def __init__(
        self,
        name: str,
        counts: Mapping[Channel, int],
        topics: Topics,
        frame_of: Callable[[Channel], str],
    ) -> None:
        self._name, self._counts, self._topics, self._frame_of = name, counts, topics, frame_of
        self._free = [channel for channel in counts if channel.is_readable]
        self._named = [absolute(topics.of(sensor)) for sensor in SENSORS if topics.of(sensor)]

    def choose(self, settings: Settings) -> dict[str, Channel]:
        topics = self._topics
        if self._named.count(wheels := absolute(topics.of(WHEELS))) > 1:
            raise InputError(f"{wheels} is given for two inputs; give the wheels their own topic")
        wanted = [s for s in SENSORS if not (topics.is_mapped(s) or topics.is_off(s))]
        chosen = {GNSS.name: self._one(GNSS, topics.of(GNSS))} if GNSS in wanted else {}
        fix = chosen.get(GNSS.name)
        for sensor in OPTIONAL:
            if sensor in wanted and (topic := topics.of(sensor) or self._by_default(sensor, fix)):
                chosen[sensor.name] = self._one(sensor, topic)
        if GYRO in wanted and (topics.of(GYRO) or self._of_type(GYRO.types)):
            chosen[GYRO.name] = self._one(GYRO, topics.of(GYRO))
        if WHEELS in wanted:
            chosen[WHEELS.name] = self._wheels(settings, fix)
        return {sensor.name: chosen[sensor.name] for sensor in SENSORS if sensor.name in chosen}

    def _by_default(self, sensor: Sensor, fix: Channel | None) -> str:
        """Its default topic, in the innermost namespace that also holds the fixes."""
        free = [channel.topic for channel in self._of_type(sensor.types)]
        namespace = fix.topic if fix else "/"
        while namespace:
            namespace = namespace.rpartition("/")[0]
            topic = f"{namespace}/{sensor.default_topic}"
            if free.count(topic) == 1 and topic not in self._named:
                return topic
        return ""

    def _wheels(self, settings: Settings, fix: Channel | None) -> Channel:
        topic = self._topics.of(WHEELS)
        receivers = [c for c in self._free if not topic and is_receivers(c, fix, self._frame_of)]
        self._free = [channel for channel in self._free if channel not in receivers]
        measured = [c for c in self._free if c.msgtype not in WHEELS.types or "cmd" not in c.topic]
        if not topic and any(c.msgtype in WHEELS.types and c.msgtype != _JOINTS for c in measured):
            self._free = measured  # from Jazzy on, a command has a wheel topic's type
        types = list(WHEELS.types)
        if settings.wheel_type != "auto":
            types = [WHEEL_TYPES[settings.wheel_type]]
        elif settings.left_joints and not topic:
            types = [_JOINTS]
        elif not topic and any(c.msgtype != _JOINTS for c in self._of_type(types)):
            types.remove(_JOINTS)  # most robots record one, and it is no use without names
        if not self._of_type(types) and (twists := [c for c in self._counts if c.msgtype in types]):
            raise NoTopicError(
                f"{self._name} has no wheel topic: {self._listed(twists)} looks like a receiver's "
                f"velocity, east and north. If it is the wheels', name it with {WHEELS.option}"
            )
        return self._one(WHEELS, topic, types)

    def _one(self, sensor: Sensor, topic: str, types: Collection[str] = ()) -> Channel:
        """Take a channel out of those that are free."""
        types = types or sensor.types
        kinds = " or ".join(map(short, types))
        found = usable = self._of_type(types)
        if topic:
            usable = [c for c in self._counts if c.is_readable and c.msgtype in types]
            found = [c for c in usable if c.topic == absolute(topic)]
        if len(found) > 1:
            raise InputError(
                f"{self._name} has several {kinds} topics: {self._listed(found)}; "
                f"pick one with {sensor.option}"
            )
        if not found:
            cause = (
                f"{self._name} has no {kinds} messages{f' on {topic}' if topic else ''}; "
                f"it has {self._listed(usable or self._counts)}"
            )
            if not topic:
                raise NoTopicError(cause)
            if any(channel.topic == absolute(topic) for channel in self._counts):
                cause += f". To read another type, use --field in place of {sensor.option}"
            raise InputError(cause)
        self._free = [channel for channel in self._free if channel != found[0]]
        return found[0]

    def _of_type(self, types: Collection[str]) -> list[Channel]:
        return [channel for channel in self._free if channel.msgtype in types]

    def _listed(self, channels: Iterable[Channel]) -> str:
        names = (f"{c.topic} ({short(c.msgtype)}, {self._counts[c]})" for c in sorted(channels))
        return f"{', '.join(names):.1000}"


def absolute(topic: str) -> str:
    return "/" + topic.lstrip("/")


def short(msgtype: str) -> str:
    return msgtype.rpartition("/")[2]
