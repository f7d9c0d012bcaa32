"""The tf modes, and a watch for other nodes that give one of our frames a second parent."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterator
from typing import Any

from rclpy.node import Node
from tf2_msgs.msg import TFMessage

from tfg_localization.localizer import Estimate, Settings, State
from tfg_localization.messages.fields import frame_name
from tfg_localization.messages.outgoing import Pose, TransformPacker, pose_in_map, pose_in_odom
from tfg_localization.messages.poses import chained, inverse
from tfg_localization.ros.clock import PATIENCE, Clock
from tfg_localization.ros.edges import Edge, driven, normalised, unpack_edges
from tfg_localization.ros.findings import Finding
from tfg_localization.ros.inbox import LARGEST_BATCH, Inbox

try:
    from tf2_ros import TransformBroadcaster
except ImportError:
    TransformBroadcaster = None

DEPTH, KEPT_ESTIMATES = 100, 500
LISTEN_FOR, LISTEN_EVERY = 3.0, 60.0  # a busy /tf is costly to hear, so it is only sampled [s]
LONGEST_EXTRAPOLATION = 0.5  # stamps further apart than this are on different clocks [s]


def broadcast_edges(settings: Settings) -> list[tuple[str, str]]:
    """The parent and the child of each edge of the tf mode."""
    map_, odom, base = settings.map_frame, settings.odom_frame, settings.base_frame
    return {
        "map_base": [(map_, base)],
        "map_odom": [(map_, odom)],
        "both": [(map_, odom), (odom, base)],
        "none": [],
    }[settings.tf_mode]


class Transforms:
    def __init__(self, node: Node, settings: Settings, inbox: Inbox, clock: Clock) -> None:
        self._node, self._settings, self._inbox, self._clock = node, settings, inbox, clock
        self._mode, edges = settings.tf_mode, broadcast_edges(settings)
        self._topic = node.resolve_topic_name("/tf")
        self._children = {child for _, child in edges}
        self._packer = TransformPacker(*edges)
        self._odom_packer = TransformPacker((settings.odom_frame, settings.base_frame))
        self._publisher: Any = _tf_publisher(node) if edges else None
        self._sent: deque[bytes] = deque(maxlen=LARGEST_BATCH)  # to know our own when they return

        self._odom: Edge | None = None  # the newest that another node has published
        self._odom_heard, self._odom_child = clock.waited, ""
        self._correction: tuple[Edge, Pose] | None = None  # odom in map, and what it came from
        # In a fast bag or simulation, that edge can trail the sensors by seconds.
        self._recent: deque[Estimate] = deque(maxlen=KEPT_ESTIMATES if clock.is_simulated else 1)
        self._rivals: dict[str, tuple[str, float]] = {}  # by child: the parent, and when it lapses
        self._static_parents: dict[str, str] = {}  # by child, as other nodes have published them
        self._pose_frame = ""  # once the node publishes its transform
        self._watched = [settings.odom_frame.encode(), settings.base_frame.encode()]
        self._subscription: Any = None
        self._others, self._sampled = 0, -math.inf
        self._listen(self._mode == "map_odom")

    def local_pose(self, e: Estimate) -> Pose | None:
        """The robot in the odom frame. In map_odom mode, that frame is another node's."""
        if self._mode != "map_odom":
            return pose_in_odom(e)
        if self._odom is None or self._clock.waited - self._odom_heard > PATIENCE:
            return None
        return driven(self._odom.pose, e, -_lead(self._odom, e))

    def broadcast(self, e: Estimate) -> None:
        mode, later = self._mode, e.t + self._settings.transform_tolerance
        if mode == "both":
            local = pose_in_odom(e)
            if e.state is State.WAITING:
                data = self._odom_packer.pack((e.t, local))
            else:
                correction = chained(pose_in_map(e), inverse(local))
                data = self._packer.pack((later, correction), (e.t, local))
        elif e.state is State.WAITING:
            return
        elif mode == "map_base":
            data = self._packer.pack((e.t, pose_in_map(e)))
        elif odom := self._odom:
            self._recent.appendleft(e)
            if not self._correction or self._correction[0] is not odom:
                then = self._estimate_for(odom)
                robot = driven(pose_in_map(then), then, _lead(odom, then))
                self._correction = odom, chained(robot, inverse(odom.pose))
            data = self._packer.pack((later, self._correction[1]))
        else:
            return
        self._sent.append(data)
        self._publisher.publish(data)

    def add_static(self, message: TFMessage) -> None:
        for transform in message.transforms:
            parent, child = map(frame_name, (transform.header.frame_id, transform.child_frame_id))
            self._static_parents[child] = parent
            self._check(parent, child, math.inf)

    def watch_pose_frame(self, frame: str) -> None:
        """From now on, that frame may have no other parent than the map."""
        if frame == self._pose_frame:
            return
        self._pose_frame, self._sampled = frame, -math.inf
        self._children.add(frame)
        self._watched.append(frame.encode())
        for child, parent in self._static_parents.items():
            self._check(parent, child, math.inf)

    def review(self) -> Iterator[Finding]:
        now = self._clock.waited
        self._rivals = {child: seen for child, seen in self._rivals.items() if now < seen[1]}
        if self._rivals:
            rivals = [self._describe_rival(seen[0], child) for child, seen in self._rivals.items()]
            yield Finding("tf_conflict", "; ".join(rivals), is_error=True)
        if self._mode == "map_odom":
            if now - self._odom_heard > PATIENCE:
                yield Finding("no_odom_tf", self._describe_missing_odom(), is_error=True)
        elif self._publisher:
            others = self._node.count_publishers(self._topic) - 1
            if self._rivals or others != self._others or now - self._sampled > LISTEN_EVERY:
                self._others, self._sampled = others, now
            self._listen(others > 0 and now - self._sampled < LISTEN_FOR)

    def _estimate_for(self, odom: Edge) -> Estimate:
        """The last one before the edge's stamp, or else the newest."""
        before = (e for e in self._recent if 0 <= odom.t - e.t <= LONGEST_EXTRAPOLATION)
        return next(before, self._recent[0])

    def _listen(self, wanted: bool) -> None:
        if wanted and not self._subscription:
            self._subscription = self._inbox.subscribe(TFMessage, "/tf", self._hear)
        elif self._subscription and not wanted:
            self._inbox.unsubscribe(self._subscription)
            self._subscription = None
        if not wanted:
            self._sent.clear()

    def _hear(self, data: bytes, _: float) -> None:
        odom, base = self._settings.odom_frame, self._settings.base_frame
        for name in self._watched:
            if name in data:
                break
        else:
            return
        if data in self._sent:
            while self._sent.popleft() != data:  # they return in order, or never
                pass
            return
        for edge in unpack_edges(data):
            self._check(edge.parent, edge.child, self._clock.waited + PATIENCE)
            if edge.parent == odom and self._mode == "map_odom":
                self._odom_child = edge.child
                if edge.child == base and all(abs(value) < 1e9 for value in edge.pose):
                    self._odom = edge._replace(pose=normalised(edge.pose, self._settings.planar))
                    self._odom_heard = self._clock.waited

    def _check(self, parent: str, child: str, until: float) -> None:
        earth, map_ = self._settings.earth_frame, self._settings.map_frame
        is_above_map = child == map_ and (parent != earth if earth else parent == self._pose_frame)
        if child in self._children or is_above_map:
            self._rivals[child] = (parent, until)

    def _describe_rival(self, parent: str, child: str) -> str:
        settings = self._settings
        if child == settings.odom_frame:
            cure = (
                "stop that node, or set tf_mode to none. To use it as the pose input, set "
                "tf_broadcast to false in AMCL, or transform_publish_period to 0.0 in slam_toolbox"
            )
        elif self._pose_frame in (parent, child):
            cure = f"stop that node, since this one places {self._pose_frame} in the map"
        elif child == settings.map_frame:
            cure = "stop that node, or leave earth_frame empty"
        elif parent == settings.map_frame:
            cure = "stop that node, or set tf_mode to none"
        elif parent == settings.odom_frame:
            cure = "set tf_mode to map_odom"
        else:
            cure = (
                f"if {parent} is part of the robot, set base_frame to it; "
                "otherwise set odom_frame to it and tf_mode to map_odom"
            )
        return f"another node already publishes the transform from {parent} to {child}; {cure}"

    def _describe_missing_odom(self) -> str:
        odom, base = self._settings.odom_frame, self._settings.base_frame
        cure = "start the node that publishes it, or set tf_mode to both"
        if self._odom_child not in ("", base):
            cure = f"instead there is {odom} to {self._odom_child}, so set base_frame to that frame"
        needs = f"tf_mode map_odom needs the transform from {odom} to {base} on {self._topic}"
        return f"{needs}, and none arrives; {cure}"


def _lead(odom: Edge, e: Estimate) -> float:
    """How much newer the edge is than the estimate [s]."""
    lead = odom.t - e.t
    return lead if abs(lead) <= LONGEST_EXTRAPOLATION else 0.0


def _tf_publisher(node: Node) -> Any:
    if TransformBroadcaster:
        return TransformBroadcaster(node).pub_tf  # sendTransform does not take packed bytes
    return node.create_publisher(TFMessage, "/tf", DEPTH)
