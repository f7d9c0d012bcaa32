"""Which topics of a recording are the inputs."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Mapping
from typing import NamedTuple

from tfg_localization.localizer import Settings
from tfg_localization.messages import (
    FIX_TYPE,
    HEADING_TYPES,
    IMU_TYPE,
    VELOCITY_TYPES,
    WHEEL_TYPES,
    is_receiver_velocity,
)
from tfg_localization.offline.inputs.recording import InputError, Topics

TF_TYPE = "tf2_msgs/msg/TFMessage"
ROLES = {"heading": HEADING_TYPES, "velocity": VELOCITY_TYPES}  # the optional inputs
_JOINTS = WHEEL_TYPES["joint_state"]


class Channel(NamedTuple):
    topic: str
    msgtype: str
    encoding: str = "cdr"


def normalised(channel: Channel) -> Channel:
    """With an absolute topic name, and the type spelt as in ROS 2."""
    topic, msgtype, encoding = channel
    if msgtype.count("/") == 1:
        msgtype = msgtype.replace("/", "/msg/")
    return Channel(_absolute(topic), msgtype, encoding)


def choose_topics(
    name: str,
    counts: Mapping[Channel, int],
    settings: Settings,
    topics: Topics,
    frame_of: Callable[[Channel], str] = lambda _: "",
) -> dict[str, Channel]:
    """The channel of each sensor. Only the wheels and the fixes must have one."""
    return _Choice(name, counts, frame_of).choose(settings, topics)


class _Choice:
    """Hands out the channels of one recording, each at most once."""

    def __init__(
        self, name: str, counts: Mapping[Channel, int], frame_of: Callable[[Channel], str]
    ) -> None:
        self._name, self._counts, self._frame_of = name, counts, frame_of
        self._free = [channel for channel in counts if channel.encoding in ("cdr", "ros1")]

    def choose(self, settings: Settings, topics: Topics) -> dict[str, Channel]:
        named = [_absolute(topic) for topic in topics if topic]
        if twice := [topic for topic in named if named.count(topic) > 1]:
            raise InputError(f"{twice[0]} is given for two inputs; give each its own topic")
        fix = self._one("fix", topics.fix, [FIX_TYPE])
        optional = {}
        for role, types in ROLES.items():
            if topic := getattr(topics, role) or self._by_default(role, fix, named):
                optional[role] = self._one(role, topic, types)
        has_gyro = topics.imu or self._of_type([IMU_TYPE])
        gyro = {"gyro": self._one("imu", topics.imu, [IMU_TYPE])} if has_gyro else {}
        return {**gyro, "wheels": self._wheels(settings, topics, fix), "gnss": fix, **optional}

    def _by_default(self, role: str, fix: Channel, named: list[str]) -> str:
        """gps/heading or gps/velocity, in the innermost namespace that also holds the fixes."""
        free = {channel.topic for channel in self._of_type(ROLES[role])}.difference(named)
        namespace = fix.topic
        while namespace:
            namespace = namespace.rpartition("/")[0]
            if (topic := f"{namespace}/gps/{role}") in free:
                return topic
        return ""

    def _wheels(self, settings: Settings, topics: Topics, fix: Channel) -> Channel:
        if not topics.wheel:
            for twist in self._of_type(VELOCITY_TYPES):
                frame, fix_frame = self._frame_of(twist), self._frame_of(fix)
                if is_receiver_velocity(twist.topic, frame, fix.topic, fix_frame):
                    self._free.remove(twist)
        types = list(WHEEL_TYPES.values())
        if settings.wheel_type != "auto":
            types = [WHEEL_TYPES[settings.wheel_type]]
        elif settings.left_joints and not topics.wheel:
            types = [_JOINTS]
        elif not topics.wheel and any(c.msgtype != _JOINTS for c in self._of_type(types)):
            types.remove(_JOINTS)  # most robots record one, and it is no use without names
        if not self._of_type(types) and (twists := [c for c in self._counts if c.msgtype in types]):
            raise InputError(
                f"{self._name} has no wheel topic: {self._listed(twists)} is taken for a "
                "receiver's velocity, east and north; record the wheels' odometry too"
            )
        return self._one("wheel", topics.wheel, types)

    def _one(self, flag: str, topic: str, types: Collection[str]) -> Channel:
        """Take a channel out of those that are free."""
        kinds = " or ".join(map(_short, types))
        usable = self._of_type(types)
        found = [c for c in usable if c.topic == _absolute(topic)] if topic else usable
        if len(found) > 1:
            raise InputError(
                f"{self._name} has several {kinds} topics: {self._listed(found)}; "
                f"pick with --{flag}-topic"
            )
        if not found:
            raise InputError(
                f"{self._name} has no {kinds} messages{f' on {topic}' if topic else ''}; "
                f"it has {self._listed(usable or self._counts)}"
            )
        self._free.remove(found[0])
        return found[0]

    def _of_type(self, types: Collection[str]) -> list[Channel]:
        return [channel for channel in self._free if channel.msgtype in types]

    def _listed(self, channels: Iterable[Channel]) -> str:
        names = (f"{c.topic} ({_short(c.msgtype)}, {self._counts[c]})" for c in sorted(channels))
        return f"{', '.join(names):.1000}"


def _absolute(topic: str) -> str:
    return "/" + topic.lstrip("/")


def _short(msgtype: str) -> str:
    return msgtype.rpartition("/")[2]
