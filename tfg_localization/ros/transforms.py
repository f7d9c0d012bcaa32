"""The tf modes, and a watch for other nodes that give one of our frames a second parent."""

from __future__ import annotations

import math
import time
from cmath import rect
from collections import deque
from collections.abc import Iterator
from typing import Any

from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy
from tf2_msgs.msg import TFMessage

from tfg_localization.localizer import Estimate, Localizer, Settings, State
from tfg_localization.ros.findings import Finding
from tfg_localization.ros.wire import Edge, TransformPacker, unpack_transforms

try:
    from tf2_ros import TransformBroadcaster
except ImportError:
    TransformBroadcaster = None

DEPTH = 100
LISTEN_FOR, LISTEN_EVERY = 3.0, 60.0  # a busy /tf is costly to hear, so it is only sampled [s]
PATIENCE = 3.0  # [s]
LONGEST_EXTRAPOLATION = 0.5  # stamps further apart than this are on different clocks [s]


class Transforms:
    def __init__(self, node: Node, settings: Settings, localizer: Localizer) -> None:
        self._node, self._settings, self._localizer = node, settings, localizer
        self._mode = settings.tf_mode
        map_, odom, base = settings.map_frame, settings.odom_frame, settings.base_frame
        edges = {
            "map_base": [(map_, base)],
            "map_odom": [(map_, odom)],
            "both": [(map_, odom), (odom, base)],
            "none": [],
        }[self._mode]
        self._children = {child for _, child in edges}
        self._packer, self._odom_packer = TransformPacker(*edges), TransformPacker((odom, base))
        self._publisher: Any = _tf_publisher(node) if edges else None
        self._sent: deque[bytes] = deque(maxlen=4 * DEPTH)  # to know our own when they return

        self._correction: tuple[float, float, float] | None = None  # odom in map
        self._odom_heard = time.monotonic()
        self._odom_child = ""
        self._rivals: dict[str, tuple[Edge, float]] = {}  # each with the time when it lapses
        self._subscription: Any = None
        self._others, self._sampled = 0, -math.inf
        self._listen(self._mode == "map_odom")

    def broadcast(self, e: Estimate) -> None:
        mode, later = self._mode, e.t + self._settings.transform_tolerance
        if mode == "both":
            odom = (e.t, e.odom_x, e.odom_y, e.odom_yaw)
            if e.state is State.WAITING:
                data = self._odom_packer.pack(odom)
            else:
                correction = odom_in_map(e, 0.0, complex(e.odom_x, e.odom_y), e.odom_yaw)
                data = self._packer.pack((later, *correction), odom)
        elif e.state is State.WAITING:
            return
        elif mode == "map_base":
            data = self._packer.pack((e.t, e.x, e.y, e.yaw))
        elif self._correction:
            data = self._packer.pack((later, *self._correction))
        else:
            return
        self._sent.appendleft(data)
        self._publisher.publish(data)

    def add_static(self, message: TFMessage) -> None:
        for transform in message.transforms:
            parent, child = transform.header.frame_id, transform.child_frame_id
            self._check(Edge(parent.lstrip("/"), child.lstrip("/"), 0.0, 0j, 0.0), math.inf)

    def review(self) -> Iterator[Finding]:
        now = time.monotonic()
        self._rivals = {child: seen for child, seen in self._rivals.items() if now < seen[1]}
        if self._rivals:
            rivals = [self._describe_rival(edge) for edge, _ in self._rivals.values()]
            yield Finding("tf_conflict", "; ".join(rivals), is_error=True)
        if self._mode == "map_odom":
            if now - self._odom_heard > PATIENCE:
                yield Finding("no_odom_tf", self._describe_missing_odom(), is_error=True)
        elif self._publisher:
            others = self._node.count_publishers("/tf") - 1
            if self._rivals or others != self._others or now - self._sampled > LISTEN_EVERY:
                self._others, self._sampled = others, now
            self._listen(others > 0 and now - self._sampled < LISTEN_FOR)

    def _listen(self, wanted: bool) -> None:
        if wanted and not self._subscription:
            qos = QoSProfile(depth=DEPTH, reliability=ReliabilityPolicy.BEST_EFFORT)
            self._subscription = self._node.create_subscription(
                TFMessage, "/tf", self._hear, qos, raw=True
            )
        elif self._subscription and not wanted:
            self._node.destroy_subscription(self._subscription)
            self._subscription = None

    def _hear(self, data: bytes) -> None:
        odom, base = self._settings.odom_frame, self._settings.base_frame
        if (odom.encode() not in data and base.encode() not in data) or data in self._sent:
            return
        for edge in unpack_transforms(data):
            self._check(edge, time.monotonic() + PATIENCE)
            if edge.parent == odom and self._mode == "map_odom":
                self._odom_child = edge.child
                if edge.child == base:
                    self._follow(edge)

    def _check(self, edge: Edge, until: float) -> None:
        if edge.child in self._children:
            self._rivals[edge.child] = (edge, until)

    def _follow(self, odom: Edge) -> None:
        if not all(abs(v) < 1e9 for v in (odom.position.real, odom.position.imag, odom.yaw)):
            return
        self._odom_heard = time.monotonic()
        estimate = self._localizer.estimate()
        if estimate and estimate.state is not State.WAITING:
            ahead = odom.t - estimate.t
            ahead = ahead if abs(ahead) <= LONGEST_EXTRAPOLATION else 0.0
            self._correction = odom_in_map(estimate, ahead, odom.position, odom.yaw)

    def _describe_rival(self, edge: Edge) -> str:
        settings = self._settings
        if edge.parent == settings.map_frame or edge.child == settings.odom_frame:
            cure = "stop that node, or set tf_mode to none"
        elif edge.parent == settings.odom_frame:
            cure = "set tf_mode to map_odom"
        else:
            cure = (
                f"if {edge.parent} is part of the robot, set base_frame to it; "
                "otherwise set odom_frame to it and tf_mode to map_odom"
            )
        return f"another node already publishes {edge.parent} to {edge.child}; {cure}"

    def _describe_missing_odom(self) -> str:
        odom, base = self._settings.odom_frame, self._settings.base_frame
        cure = "start the node that publishes it, or set tf_mode to both"
        if self._odom_child not in ("", base):
            cure = f"there is {odom} to {self._odom_child}, so set base_frame to that"
        return f"tf_mode map_odom needs {odom} to {base} on /tf, and none arrives; {cure}"


def odom_in_map(
    e: Estimate, ahead: float, position: complex, yaw: float
) -> tuple[float, float, float]:
    """The x, y and yaw of the odom frame, given the robot's pose in it `ahead` seconds after e."""
    turn = e.yaw_rate * ahead
    robot = complex(e.x, e.y) + rect(ahead, e.yaw + turn / 2) * complex(e.speed, e.side_speed)
    angle = e.yaw + turn - yaw
    origin = robot - rect(1, angle) * position
    return origin.real, origin.imag, angle


def _tf_publisher(node: Node) -> Any:
    if TransformBroadcaster:
        return TransformBroadcaster(node).pub_tf  # sendTransform does not take packed bytes
    return node.create_publisher(TFMessage, "/tf", DEPTH)
