"""Which topics of a recording are the inputs."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Mapping
from typing import NamedTuple

from tfg_localization.localizer import Settings
from tfg_localization.messages import WHEEL_TYPES, is_receiver_velocity
from tfg_localization.offline.inputs.lookalikes import LOOKALIKES, plainly_another
from tfg_localization.offline.inputs.recording import InputError
from tfg_localization.offline.inputs.selection import Topics
from tfg_localization.offline.inputs.sensors import (
    AUX,
    FIX2,
    GNSS,
    GYRO,
    OPTIONAL,
    POSE,
    SENSORS,
    VELOCITY,
    WHEELS,
    Sensor,
    lacking,
)

TF_TYPE = "tf2_msgs/msg/TFMessage"
_JOINTS = WHEEL_TYPES["joint_state"]
_OTHER_FLAGS = {
    WHEELS.name: f", and give {AUX.meaning} as {AUX.option}",
    GNSS.name: f", and give {FIX2.meaning} as {FIX2.option}",
}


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
    """The channel of each sensor that --field does not give. A required one must have one."""
    return _Choice(name, counts, topics, frame_of).choose(settings)


def choosing_order(topics: Topics) -> list[Sensor]:
    """An input that is found by its name is set aside before those that are found by their type.

    But the fixes tell the namespace of the others, and some robots call their wheels "pose".
    """
    asked_for = [s for s in OPTIONAL if topics.of(s) or topics.is_mapped(s)]
    by_default = [sensor for sensor in OPTIONAL if sensor is not POSE]
    order = [*asked_for, GNSS, *by_default, GYRO, WHEELS, POSE]
    return [sensor for index, sensor in enumerate(order) if sensor not in order[:index]]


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
        chosen: dict[str, Channel] = {}
        absent: dict[str, NoTopicError] = {}
        for sensor in choosing_order(topics):
            if sensor in wanted:
                try:
                    if channel := self._find(sensor, chosen, settings):
                        chosen[sensor.name] = channel
                except NoTopicError as error:
                    absent[sensor.name] = error
        found = [*chosen, *(s.name for s in SENSORS if topics.is_mapped(s))]
        topics.check_left_out(found)
        if needed := lacking(found):
            raise absent[needed[-1].name]
        return {sensor.name: chosen[sensor.name] for sensor in SENSORS if sensor.name in chosen}

    def _find(
        self, sensor: Sensor, chosen: Mapping[str, Channel], settings: Settings
    ) -> Channel | None:
        topic, fix = self._topics.of(sensor), chosen.get(GNSS.name)
        if sensor is WHEELS:
            return self._wheels(settings, fix, AUX.name in chosen or self._topics.is_mapped(AUX))
        if sensor in OPTIONAL:
            topic = topic or self._by_default(sensor, fix)
        is_there = topic or sensor is GNSS or (sensor is GYRO and self._of_type(GYRO.types))
        return self._one(sensor, topic) if is_there else None

    def _by_default(self, sensor: Sensor, fix: Channel | None) -> str:
        """Its default topic, in the innermost namespace that also holds the fixes."""
        free = [channel.topic for channel in self._of_type(sensor.types)]
        if sensor in LOOKALIKES:  # what --field reads as the wheels or the fixes is no new witness
            sources = [absolute(field.source) for field in self._topics.values]
            free = [t for t in free if not any(s.startswith((f"{t}/", f"{t}.")) for s in sources)]
        namespace = fix.topic if fix else "/"
        while namespace:
            namespace = namespace.rpartition("/")[0]
            topic = f"{namespace}/{sensor.default_topic}"
            if free.count(topic) == 1 and topic not in self._named:
                return topic
        return ""

    def _wheels(self, settings: Settings, fix: Channel | None, has_aux: bool) -> Channel | None:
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
        elif not topic and (has_aux or any(c.msgtype != _JOINTS for c in self._of_type(types))):
            types.remove(_JOINTS)  # most robots record one, and it is no use without names
        if has_aux and not topic and not any(map(_may_be_wheels, self._of_type(types))):
            return None
        twists = [channel for channel in self._counts if channel.msgtype in types]
        if twists and not topic and not self._of_type(types):
            raise NoTopicError(
                f"{self._name} has no wheel topic: {self._listed(twists)} looks like a receiver's "
                f"velocity, east and north. If it is the wheels', name it with {WHEELS.option}"
            )
        return self._one(WHEELS, topic, types)

    def _one(self, sensor: Sensor, topic: str, types: Collection[str] = ()) -> Channel:
        """Take a channel out of those that are free."""
        types = types or sensor.types
        kinds = " or ".join(map(short, types))
        usable = self._of_type(types)
        found = [c for c in usable if not plainly_another(c.topic, sensor)] or usable
        if topic:
            usable = [c for c in self._counts if c.is_readable and c.msgtype in types]
            found = [c for c in usable if c.topic == absolute(topic)]
        if len(found) > 1:
            raise InputError(
                f"{self._name} has several {kinds} topics: {self._listed(found)}; "
                f"pick one with {sensor.option}{_OTHER_FLAGS.get(sensor.name, '')}"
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


def _may_be_wheels(channel: Channel) -> bool:
    return "cmd" not in channel.topic and not plainly_another(channel.topic, WHEELS)


def absolute(topic: str) -> str:
    return "/" + topic.lstrip("/")


def short(msgtype: str) -> str:
    return msgtype.rpartition("/")[2]
