"""The sensors' subscriptions, and what to say when one hears nothing."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Collection, Iterator
from contextlib import suppress
from importlib import import_module
from typing import NamedTuple

from rclpy.node import Node

from tfg_localization.localizer import Settings
from tfg_localization.messages import (
    AUX_TYPES,
    FIX_TYPE,
    HEADING_TYPES,
    IMU_TYPE,
    POSE_TYPES,
    VELOCITY_TYPES,
    WHEEL_TYPES,
    Feed,
    is_receiver_velocity,
)
from tfg_localization.ros.clock import PATIENCE, Clock
from tfg_localization.ros.findings import Finding
from tfg_localization.ros.inbox import Inbox


class Role(NamedTuple):
    topic: str
    types: tuple[str, ...]
    argument: str  # of the launch file
    silence_code: str
    optional: str | None = None  # the name that Feed has for it
    hint: str = ""  # a common reason why nothing publishes it
    is_rare: bool = False  # its first message may be the only one for a long time


IMU = Role("imu/data", (IMU_TYPE,), "imu_topic", silence_code="no_imu_messages")
WHEELS = Role("odom", (*WHEEL_TYPES.values(),), "wheel_topic", silence_code="no_wheel_messages")
FIX = Role("gps/fix", (FIX_TYPE,), "fix_topic", silence_code="no_fix_messages")
HEADING = Role(
    "gps/heading",
    HEADING_TYPES,
    "heading_topic",
    silence_code="no_heading_messages",
    optional="heading",
    hint="ublox_gps publishes a heading only if its parameter publish.nav.heading is true",
)
VELOCITY = Role(
    "gps/velocity",
    VELOCITY_TYPES,
    "velocity_topic",
    silence_code="no_velocity_messages",
    optional="velocity",
)
AUX = Role(
    "aux/odometry", AUX_TYPES, "aux_odometry_topic", silence_code="no_aux_messages", optional="aux"
)
POSE = Role(
    "pose",
    POSE_TYPES,
    "pose_topic",
    silence_code="no_pose_messages",
    optional="pose",
    is_rare=True,
)
FIX2 = Role("gps2/fix", (FIX_TYPE,), "fix2_topic", silence_code="no_fix2_messages", optional="fix2")
ROLES = (IMU, WHEELS, FIX, HEADING, VELOCITY, AUX, POSE, FIX2)


def _is_named(node: Node, role: Role) -> bool:
    """Whether the user has remapped its topic."""
    resolve = node.resolve_topic_name
    return bool(resolve(role.topic) != resolve(role.topic, only_expand=True))


class Inputs:
    def __init__(
        self,
        node: Node,
        settings: Settings,
        inbox: Inbox,
        clock: Clock,
        feed: Feed,
        on_message: Callable[[], None],
    ) -> None:
        self._clock = clock
        wheels = [t for name, t in WHEEL_TYPES.items() if settings.wheel_type in (name, "auto")]
        roles = [role._replace(types=tuple(wheels)) if role is WHEELS else role for role in ROLES]
        # An optional input is missed only if the user has asked for it.
        expected = [role for role in roles if not role.optional or _is_named(node, role)]
        expected += [POSE] if settings.pose_frame else []
        # The default topic of the pose may be another input's, such as Septentrio's heading.
        taken = {node.resolve_topic_name(role.topic) for role in expected}
        if POSE not in expected and node.resolve_topic_name(POSE.topic) in taken:
            roles.remove(POSE)
        self._inputs = [
            Input(node, role, inbox, clock, feed, on_message, role in expected) for role in roles
        ]
        self._heard_at = time.monotonic()

    @property
    def topics(self) -> list[str]:
        return [source.topic for source in self._inputs if source.is_expected]

    @property
    def are_silent(self) -> bool:
        return time.monotonic() - self._heard_at > PATIENCE

    @property
    def awaits_pose(self) -> bool:
        """Whether the node listens to a pose input that has sent nothing yet."""
        return any(source.role is POSE and source.awaits_first for source in self._inputs)

    def review(self, problems: Collection[str]) -> Iterator[Finding]:
        """`problems` has the codes of the localizer's."""
        if any(source.is_fresh for source in self._inputs):
            self._heard_at = time.monotonic()
        self._clock.tick(has_begun=any(source.has_been_heard for source in self._inputs))
        for source in self._inputs:
            findings = list(source.review())
            # Some drivers send nothing while the wheels stand, and the localizer can tell.
            may_stand = source.role.topic == WHEELS.topic and source.has_been_heard
            if not may_stand or "wheels_silent" in problems or self.are_silent:
                yield from findings


class Input:
    """One sensor's topic. Of several message types, it takes the one that its publisher has."""

    def __init__(
        self,
        node: Node,
        role: Role,
        inbox: Inbox,
        clock: Clock,
        feed: Feed,
        on_message: Callable[[], None],
        is_expected: bool,
    ) -> None:
        self._node, self.role, self._inbox, self._clock = node, role, inbox, clock
        self._feed, self._on_message = feed, on_message
        self.topic: str = node.resolve_topic_name(role.topic)
        self.is_expected = is_expected
        self.is_fresh = False  # heard since the last review
        self._heard_at, self._listening_since = -math.inf, clock.waited
        self._type, self._subscription = "", None
        self._follow(self._offered_types())

    @property
    def has_been_heard(self) -> bool:
        return self.is_fresh or self._heard_at > -math.inf

    @property
    def awaits_first(self) -> bool:
        return bool(self._subscription) and not self.has_been_heard

    def review(self) -> Iterator[Finding]:
        if self.is_fresh:
            if self._heard_at == -math.inf:
                self._warn_of_doppler()
            self.is_fresh, self._heard_at = False, self._clock.waited
            return
        offered = self._offered_types()
        self._follow(offered)
        if self.role.optional and self.has_been_heard:
            return  # the localizer names its silence
        silence = self._clock.waited - max(self._heard_at, self._listening_since)
        if self.is_expected and silence > PATIENCE:
            yield Finding(self.role.silence_code, self._describe_silence(silence, offered))

    def _follow(self, offered: set[str]) -> None:
        """Subscribe with the type that suits the topic's publishers, or not at all."""
        msgtype = self._type_for(offered)
        if msgtype == self._type:
            return
        if self._subscription:
            self._inbox.unsubscribe(self._subscription)
            self._type, self._subscription = "", None
        if msgtype:
            self._subscribe(msgtype)
        if self._type in offered:
            self._node.get_logger().info(f"reading {self.topic} as {msgtype}")

    def _type_for(self, offered: set[str]) -> str:
        """Empty for none. `ros2 topic echo` and `ros2 bag record` refuse a topic of two types."""
        types = self.role.types
        if offered:
            usable = (name for name in (self._type, *types) if name in offered)
            return next(usable, "")
        # Where the first message matters, the node does not wait for its publisher.
        is_eager = self.is_expected and (self.role.is_rare or not self.role.optional)
        return self._type or (types[0] if is_eager else "")

    def _subscribe(self, msgtype: str) -> None:
        receive = self._feed.raw_receiver(msgtype, self.role.optional)
        clock, on_message = self._clock, self._on_message

        def hear(data: bytes, arrival: float) -> None:
            self.is_fresh = True
            receive(data, clock.sim_time if clock.is_simulated else arrival)
            on_message()

        package, _, name = msgtype.split("/")
        kind = getattr(import_module(f"{package}.msg"), name)
        with suppress(RuntimeError):  # DDS still knows another type; the next review tries again
            self._subscription = self._inbox.subscribe(kind, self.role.topic, hear, wakes=True)
            self._type, self._listening_since = msgtype, clock.waited

    def _warn_of_doppler(self) -> None:
        """Only the name suggests it, so the user's choice stands."""
        has_twist = self.role.topic == WHEELS.topic and self._type in VELOCITY_TYPES
        fix_topic = self._node.resolve_topic_name(FIX.topic)
        if has_twist and is_receiver_velocity(self.topic, "", fix_topic, ""):
            self._node.get_logger().warning(
                f"{self.topic} looks like a GNSS receiver's velocity, east and north; "
                "if it is, give it as velocity_topic and not as wheel_topic"
            )

    def _offered_types(self) -> set[str]:
        """What other nodes publish on the topic."""
        us = (self._node.get_namespace(), self._node.get_name())
        return {
            publisher.topic_type
            for publisher in self._node.get_publishers_info_by_topic(self.role.topic)
            if (publisher.node_namespace, publisher.node_name) != us
        }

    def _describe_silence(self, duration: float, offered: set[str]) -> str:
        role = self.role
        wanted = " or ".join(name.rpartition("/")[2] for name in role.types)
        parts = [f"the node has received nothing on {self.topic} for {duration:.0f} s"]
        if self._type in offered and role.is_rare:
            parts.append("its localizer may need an initial pose, or send only while driving")
        elif self._type in offered:
            parts.append("the topic has a publisher, so check that driver")
        elif offered:
            parts.append(f"it carries {', '.join(sorted(offered))}, not {wanted}")
        if others := self._candidates():
            cure = f"set the launch argument {role.argument}, or remap {role.topic}"
            parts.append(f"{wanted} is published on {', '.join(others)}: {cure}")
        elif not offered:
            cure = "start the driver, and check that it has the same ROS_DOMAIN_ID"
            parts.append(f"no other suitable topic carries {wanted}: {cure}")
        if role.hint and not offered:
            parts.append(role.hint)
        return "; ".join(parts)

    def _candidates(self) -> list[str]:
        """The topics of other nodes that could be this input, and are no other."""
        node = self._node
        graph = {topic: set(types) for topic, types in node.get_topic_names_and_types()}
        taken = {node.resolve_topic_name(role.topic) for role in ROLES}
        ours = [publisher.topic_name for publisher in node.publishers]
        fixes = [topic for topic, types in graph.items() if FIX_TYPE in types] or [""]

        def is_doppler(topic: str) -> bool:
            has_twist = not graph[topic].isdisjoint(VELOCITY_TYPES)
            return has_twist and any(is_receiver_velocity(topic, "", fix, "") for fix in fixes)

        return sorted(
            topic
            for topic, types in graph.items()
            if topic not in taken
            and not types.isdisjoint(self.role.types)
            and node.count_publishers(topic) > ours.count(topic)
            and not (self.role.topic == WHEELS.topic and is_doppler(topic))
        )
