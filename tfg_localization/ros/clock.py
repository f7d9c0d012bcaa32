"""ROS time, and how long the node has waited for an input."""

from __future__ import annotations

import time
from struct import unpack_from

from builtin_interfaces.msg import Time
from rclpy.node import Node
from rosgraph_msgs.msg import Clock as ClockMessage

from tfg_localization.messages.outgoing import stamp
from tfg_localization.ros.inbox import Inbox

PATIENCE = 3.0  # how long an input may be silent [s]
HEAD_START = 10.0  # how much longer a player or a simulator may take to begin [s]


class Clock:
    def __init__(self, node: Node, inbox: Inbox) -> None:
        self.is_simulated = bool(node.get_parameter("use_sim_time").value)
        self.sim_time = 0.0
        self.waited = 0.0  # a steady time that stands still while a bag does [s]
        self._started = time.monotonic()
        self._ticked = self._started, self.sim_time
        if self.is_simulated:
            # rclpy's own subscription keeps only the newest, which is out of step in a backlog.
            for subscription in list(node.subscriptions):
                node.destroy_subscription(subscription)
            inbox.subscribe(ClockMessage, "/clock", self._hear)

    def seconds(self) -> float:
        return self.sim_time if self.is_simulated else time.time()

    def now(self) -> Time:
        sec, nanosec = stamp(self.seconds())
        return Time(sec=sec, nanosec=nanosec)

    def tick(self, has_begun: bool) -> None:
        """Bring `waited` up to date. `has_begun`: whether any sensor has been heard."""
        now, (then, sim_then) = time.monotonic(), self._ticked
        self._ticked = now, self.sim_time
        if self.sim_time and not sim_then:  # a player's clock runs during its own delay
            self._started = now
        if self.is_simulated and not has_begun and now - self._started < HEAD_START:
            return
        follows_clock = self.sim_time and has_begun
        self.waited += (
            min(now - then, abs(self.sim_time - sim_then)) if follows_clock else now - then
        )

    def _hear(self, data: bytes, _: float) -> None:
        seconds, nanoseconds = unpack_from("<iI" if data[1] & 1 else ">iI", data, 4)
        self.sim_time = seconds + nanoseconds * 1e-9
