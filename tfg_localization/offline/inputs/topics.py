"""Which topics of a bag are the three inputs."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping

from tfg_localization.localizer import Settings
from tfg_localization.messages import FIX_TYPE, IMU_TYPE, WHEEL_TYPES
from tfg_localization.offline.inputs.blocks import Channel
from tfg_localization.offline.inputs.recording import InputError, Topics

TF_TYPE = "tf2_msgs/msg/TFMessage"
_JOINTS = WHEEL_TYPES["joint_state"]


def normalised(channel: Channel) -> Channel:
    """With an absolute topic name, and the type spelt as in ROS 2."""
    topic, msgtype, encoding = channel
    if msgtype.count("/") == 1:
        msgtype = msgtype.replace("/", "/msg/")
    return Channel("/" + topic.lstrip("/"), msgtype, encoding)


def choose_topics(
    bag: str, counts: Mapping[Channel, int], settings: Settings, topics: Topics
) -> dict[str, Channel]:
    """The channel of each sensor. Only the gyro may have none."""

    def listed(channels: Iterable[Channel]) -> str:
        names = (f"{c.topic} ({c.msgtype.split('/')[-1]}, {counts[c]})" for c in sorted(channels))
        return f"{', '.join(names):.1000}"

    def choose(flag: str, name: str, types: Collection[str]) -> Channel | None:
        kinds = " or ".join(msgtype.split("/")[-1] for msgtype in types)
        usable = [c for c in counts if c.msgtype in types and c.encoding in ("cdr", "ros1")]
        found = [c for c in usable if c.topic == "/" + name.lstrip("/")] if name else usable
        if len(found) > 1:
            raise InputError(f"{bag} has several {kinds} topics: {listed(found)}; pick with {flag}")
        if not found and (name or flag != "--imu-topic"):
            where = f" on {name}" if name else ""
            raise InputError(
                f"{bag} has no {kinds} messages{where}; it has {listed(usable or counts)}"
            )
        return found[0] if found else None

    wheel_types = list(WHEEL_TYPES.values())
    if settings.wheel_type != "auto":
        wheel_types = [WHEEL_TYPES[settings.wheel_type]]
    elif settings.left_joints and not topics.wheel:
        wheel_types = [_JOINTS]
    elif not topics.wheel and any(
        c.msgtype in wheel_types and c.msgtype != _JOINTS for c in counts
    ):
        wheel_types.remove(_JOINTS)  # most robots record one, and it is no use without names
    chosen = {
        "gyro": choose("--imu-topic", topics.imu, [IMU_TYPE]),
        "wheels": choose("--wheel-topic", topics.wheel, wheel_types),
        "gnss": choose("--fix-topic", topics.fix, [FIX_TYPE]),
    }
    return {sensor: channel for sensor, channel in chosen.items() if channel}
