"""The `recorded_tf_relay` executable: a bag's tf, less the edges that the node makes anew.

It runs in the node's namespace, and asks the node for its frames.
"""

from __future__ import annotations

import sys
from typing import Any

import rclpy
from rcl_interfaces.srv import GetParameters
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.signals import SignalHandlerOptions
from tf2_msgs.msg import TFMessage

from tfg_localization.localizer import Settings
from tfg_localization.ros.inbox import Inbox
from tfg_localization.ros.signals import stop_requests
from tfg_localization.ros.transforms import broadcast_edges

TF_SETTINGS = ["map_frame", "odom_frame", "base_frame", "earth_frame", "pose_frame", "tf_mode"]
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
WAIT = 0.2  # [s]


class Relay:
    def __init__(self, node: Node, settings: Settings) -> None:
        self._map_frame, self._has_earth = settings.map_frame, bool(settings.earth_frame)
        self._children = {child for _, child in broadcast_edges(settings)}
        if self._children and settings.pose_frame not in ("", settings.map_frame):
            self._children.add(settings.pose_frame)
        self._moving = node.create_publisher(TFMessage, "/tf", 100)
        self._static = node.create_publisher(TFMessage, "/tf_static", LATCHED)
        self._all_static: dict[str, Any] = {}  # a latecomer hears only the last message
        self._inbox = inbox = Inbox(node)
        inbox.subscribe(TFMessage, "recorded/tf", self._hear, raw=False, wakes=True)
        inbox.subscribe(TFMessage, "recorded/tf_static", self._hear_static, raw=False, wakes=True)

    def turn(self) -> None:
        self._inbox.wait(WAIT)
        self._inbox.deliver()

    def _hear(self, message: TFMessage, _: float) -> None:
        if kept := [edge for edge in message.transforms if not self._is_made_anew(edge)]:
            self._moving.publish(TFMessage(transforms=kept))

    def _hear_static(self, message: TFMessage, _: float) -> None:
        for edge in message.transforms:
            if self._has_earth and edge.child_frame_id.lstrip("/") == self._map_frame:
                continue  # the node places the map on the Earth
            # A fixed link above the base frame is part of the robot: the node must name that.
            if not self._is_made_anew(edge) or edge.header.frame_id.lstrip("/") != self._map_frame:
                self._all_static[edge.child_frame_id] = edge
        self._static.publish(TFMessage(transforms=list(self._all_static.values())))

    def _is_made_anew(self, edge: Any) -> bool:
        return edge.child_frame_id.lstrip("/") in self._children


def main() -> int:
    with stop_requests() as stops:
        rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
        node = rclpy.create_node("recorded_tf_relay", start_parameter_services=False)
        if settings := _ask_the_node(node, stops):
            relay = Relay(node, settings)
            print("ready for the bag", flush=True)  # which bag.launch.py waits for
            while not stops:
                relay.turn()
        node.destroy_node()
        rclpy.shutdown()
    return 0


def _ask_the_node(node: Node, stops: list[int]) -> Settings | None:
    client = node.create_client(GetParameters, "tfg_localization/get_parameters")
    while not stops:
        if client.wait_for_service(WAIT):
            call = client.call_async(GetParameters.Request(names=TF_SETTINGS))
            rclpy.spin_until_future_complete(node, call, timeout_sec=5 * WAIT)
            if answer := call.result():
                values = [value.string_value for value in answer.values]
                return Settings.from_mapping(dict(zip(TF_SETTINGS, values, strict=True)))
    return None


if __name__ == "__main__":
    sys.exit(main())
