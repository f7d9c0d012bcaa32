"""The node's subscriptions, read in batches and in the order in which they were published.

An executor of rclpy takes one message of each topic in turn, so in a backlog the fastest sensor
falls behind the others. It also costs far more for a message than the localizer does.
"""

from __future__ import annotations

import time
from collections.abc import Callable
from operator import itemgetter
from typing import Any, NamedTuple

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.subscription import Subscription

# Best effort hears reliable publishers too. The depth holds two seconds of a 1 kHz gyro.
SENSOR_QOS = QoSProfile(depth=2000, reliability=ReliabilityPolicy.BEST_EFFORT)
LARGEST_BATCH = 10_000  # so that a flood cannot hold up the outputs for ever
CALLS_WAIT = 0.04  # how long the services may go unwatched while the node rests [s]

Hear = Callable[[Any, float], None]  # takes a message, and the Unix time of its arrival


class _Source(NamedTuple):
    handle: Any
    kind: type
    raw: bool
    hear: Hear
    wakes: bool


class _LeftToTheInbox(ReentrantCallbackGroup):  # type: ignore[misc]
    """Keeps the executor off a subscription, but not off its QoS warnings."""

    def can_execute(self, entity: object) -> bool:
        return not isinstance(entity, Subscription)


class Inbox:
    def __init__(self, node: Node) -> None:
        self._node, self._group = node, _LeftToTheInbox()
        self._sources: dict[Subscription, _Source] = {}
        self._wait_sets: dict[tuple[int, int], Any] = {}  # by the number of topics and services
        self._waited_at = 0.0

    def subscribe(
        self,
        kind: type,
        topic: str,
        hear: Hear,
        qos: QoSProfile = SENSOR_QOS,
        *,
        raw: bool = True,
        wakes: bool = False,
    ) -> Subscription:
        """A message ends `wait` only if its topic `wakes`. The others wait for the next batch."""
        subscription = self._node.create_subscription(
            kind, topic, hear, qos, callback_group=self._group, raw=raw
        )
        self._sources[subscription] = _Source(subscription.handle, kind, raw, hear, wakes)
        return subscription

    def unsubscribe(self, subscription: Subscription) -> None:
        del self._sources[subscription]
        self._node.destroy_subscription(subscription)

    def wait(self, timeout: float) -> bool:
        """Until a message or a call of a service comes. Return whether a call is waiting."""
        return self._wait([s.handle for s in self._sources.values() if s.wakes], timeout)

    def rest(self, duration: float) -> bool:
        """The same, but let the messages gather."""
        if time.monotonic() - self._waited_at > CALLS_WAIT:
            return self._wait([], duration)
        time.sleep(duration)  # at a third of the cost
        return False

    def deliver(self) -> None:
        """Hand over all that has come."""
        batch: list[tuple[int, Hear, Any, int]] = []
        count = -1
        # While one topic is read, older messages may reach another: go round until none has.
        while count < len(batch) < LARGEST_BATCH:
            count = len(batch)
            for handle, kind, raw, hear, _ in self._sources.values():
                while taken := handle.take_message(kind, raw):
                    message, info = taken
                    sent, received = info["source_timestamp"], info["received_timestamp"]
                    batch.append((sent, hear, message, received))
        batch.sort(key=itemgetter(0))
        for _, hear, message, received in batch:
            hear(message, received * 1e-9 or time.time())  # not every middleware notes it

    def _wait(self, topics: list[Any], timeout: float) -> bool:
        services = [service.handle for service in self._node.services]
        size = len(topics), len(services)
        if size not in self._wait_sets:
            self._wait_sets[size] = rclpy_implementation.WaitSet(
                len(topics), 0, 0, 0, len(services), 0, self._node.context.handle
            )
        wait_set = self._wait_sets[size]
        wait_set.clear_entities()
        for handle in topics:
            wait_set.add_subscription(handle)
        for handle in services:
            wait_set.add_service(handle)
        wait_set.wait(int(timeout * 1e9))
        self._waited_at = time.monotonic()
        return bool(wait_set.get_ready_entities("service"))
