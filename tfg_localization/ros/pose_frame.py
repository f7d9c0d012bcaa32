"""The static transform from the map to the frame of the pose input, such as AMCL's indoor map.

That frame hangs from the map beside odom, so the tree stays valid while either localizer is down.
"""

from __future__ import annotations

import math
from cmath import rect
from collections import deque
from collections.abc import Iterator
from typing import Any

from rclpy.node import Node
from tf2_msgs.msg import TFMessage

from tfg_localization.localizer import Datum, PoseFrame, Settings
from tfg_localization.localizer.output.pose_frame import in_map
from tfg_localization.messages.outgoing import TransformPacker, quaternion
from tfg_localization.ros.clock import Clock
from tfg_localization.ros.findings import Finding
from tfg_localization.ros.geographic import LATCHED
from tfg_localization.ros.transforms import Transforms

NOTICEABLE = 0.002, 1e-4  # a smaller change is not worth waking every tf listener [m, rad]
REMEMBERED = 100  # of our own transforms, to know them when they return


class PoseFrameEdge:
    def __init__(self, node: Node, settings: Settings, transforms: Transforms, clock: Clock):
        self._node, self._settings, self._clock = node, settings, clock
        self._transforms = transforms
        self.name = settings.pose_frame
        self._place: tuple[complex, float] | None = None  # of its origin and its x axis in the map
        self._publisher: Any = None
        self._sent: deque[tuple[str, float, float]] = deque(maxlen=REMEMBERED)

    def to_map(self, x: float, y: float, yaw: float) -> tuple[float, float, float] | None:
        """Of a pose in that frame; None until the frame has been placed."""
        if not self._place:
            return None
        origin, angle = self._place
        position = origin + complex(x, y) * rect(1.0, angle)
        return position.real, position.imag, yaw + angle

    def is_own(self, message: TFMessage) -> bool:
        return any(
            (edge.child_frame_id, edge.transform.translation.x, edge.transform.translation.y)
            in self._sent
            for edge in message.transforms
        )

    def review(self, frame: PoseFrame | None, datum: Datum | None) -> Iterator[Finding]:
        if not (frame and datum and (placed := in_map(frame, datum))):
            return
        s = self._settings
        if frame.name in (s.map_frame, s.odom_frame, s.base_frame, s.earth_frame):
            yield Finding(
                "pose_frame_taken",
                f"the frame of the pose input is called {frame.name!r}, like one of this node's "
                "own, so its transform is not published; set pose_frame to another name",
            )
            return
        origin = placed.position - placed.local * rect(1.0, placed.angle)
        if frame.name == self.name and not self._has_moved(origin, placed.angle):
            return
        if not self._place:
            self._node.get_logger().info(
                f"the origin of {frame.name} is at x {origin.real:.2f} m, y {origin.imag:.2f} m "
                f"in {s.map_frame}, and its yaw is {math.degrees(placed.angle):.1f}°"
            )
        self.name, self._place = frame.name, (origin, placed.angle)
        if s.tf_mode != "none":
            self._publish(origin, placed.angle)

    def _has_moved(self, origin: complex, angle: float) -> bool:
        if not self._place:
            return True
        turn = math.remainder(angle - self._place[1], math.tau)
        return abs(origin - self._place[0]) > NOTICEABLE[0] or abs(turn) > NOTICEABLE[1]

    def _publish(self, origin: complex, angle: float) -> None:
        if not self._publisher:
            self._publisher = self._node.create_publisher(TFMessage, "/tf_static", LATCHED)
        self._transforms.watch_pose_frame(self.name)
        self._sent.append((self.name, origin.real, origin.imag))
        pose = (origin.real, origin.imag, 0.0, *quaternion(0.0, 0.0, angle))
        packer = TransformPacker((self._settings.map_frame, self.name))
        self._publisher.publish(packer.pack((self._clock.seconds(), pose)))
