"""The three sensor subscriptions, and what to say when one hears nothing."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from importlib import import_module
from typing import NamedTuple

from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy

from tfg_localization.messages import Feed
from tfg_localization.ros.findings import Finding

# Best effort hears reliable publishers too. The depth holds two seconds of a 1 kHz gyro.
SENSOR_QOS = QoSProfile(depth=2000, reliability=ReliabilityPolicy.BEST_EFFORT)
PATIENCE = 3.0  # [s]


class Role(NamedTuple):
    topic: str
    argument: str  # of the launch file
    silence_code: str


IMU = Role("imu/data", "imu_topic", silence_code="no_imu_messages")
WHEELS = Role("odom", "wheel_topic", silence_code="no_wheel_messages")
FIX = Role("gps/fix", "fix_topic", silence_code="no_fix_messages")


class Input:
    """One sensor's topic. Of several message types, it takes the one that its publisher has."""

    def __init__(
        self,
        node: Node,
        role: Role,
        types: Sequence[str],
        feed: Feed,
        on_message: Callable[[], None],
    ) -> None:
        self._node, self._role, self._types = node, role, types
        self._feed, self._on_message = feed, on_message
        self._heard, self._heard_at = False, time.monotonic()
        self.topic: str = node.resolve_topic_name(role.topic)
        self._type, self._subscription = types[0], None
        self._subscribe()

    @property
    def is_silent(self) -> bool:
        return time.monotonic() - self._heard_at > PATIENCE

    def review(self) -> Iterator[Finding]:
        if self._heard:
            self._heard, self._heard_at = False, time.monotonic()
            return
        offered = self._published_types(self.topic)
        usable = [name for name in self._types if name in offered]
        if usable and self._type not in usable:
            self._node.destroy_subscription(self._subscription)
            self._type, self._subscription = usable[0], None
            self._node.get_logger().info(f"reading {self.topic} as {self._type}")
        elif self._subscription is None:
            # DDS refuses the new type until the executor has let go of the old subscription.
            with suppress(RuntimeError):
                self._subscribe()
                self._heard_at = time.monotonic()
        if self.is_silent:
            yield Finding(self._role.silence_code, self._describe_silence(offered))

    def _subscribe(self) -> None:
        receive, on_message = self._feed.raw_receiver(self._type), self._on_message
        now = _ros_time(self._node)

        def hear(data: bytes) -> None:
            self._heard = True
            receive(data, now())
            on_message()

        package, _, name = self._type.split("/")
        kind = getattr(import_module(f"{package}.msg"), name)
        self._subscription = self._node.create_subscription(
            kind, self._role.topic, hear, SENSOR_QOS, raw=True
        )

    def _published_types(self, topic: str) -> set[str]:
        """What other nodes publish there."""
        us = (self._node.get_namespace(), self._node.get_name())
        return {
            publisher.topic_type
            for publisher in self._node.get_publishers_info_by_topic(topic)
            if (publisher.node_namespace, publisher.node_name) != us
        }

    def _describe_silence(self, offered: set[str]) -> str:
        wanted = " or ".join(name.rpartition("/")[2] for name in self._types)
        parts = [f"nothing on {self.topic} for {time.monotonic() - self._heard_at:.0f} s"]
        if self._type in offered:
            parts.append("it has a publisher, so check that driver")
        elif offered:
            parts.append(f"it carries {', '.join(sorted(offered))}, not {wanted}")
        others = sorted(
            topic
            for topic, types in self._node.get_topic_names_and_types()
            if topic != self.topic
            and set(types) & set(self._types)
            and self._published_types(topic)
        )
        if others:
            cure = f"set the launch argument {self._role.argument}, or remap {self._role.topic}"
            parts.append(f"{wanted} is published on {', '.join(others)}: {cure}")
        elif not offered:
            parts.append(f"no topic carries {wanted}: start the driver, and check ROS_DOMAIN_ID")
        return "; ".join(parts)


def _ros_time(node: Node) -> Callable[[], float]:
    if not node.get_parameter("use_sim_time").value:
        return time.time  # the same clock, at a hundredth of the cost
    clock = node.get_clock()
    return lambda: float(clock.now().nanoseconds * 1e-9)
