"""Asking AMCL for a pose, since it sends none while the robot stands.

Without one, a robot that starts indoors has no map frame, and Nav2 would never move it. The pose
that AMCL has latched will not do, because it may be hours old.
"""

from __future__ import annotations

from typing import Any

from rclpy.node import Node
from std_srvs.srv import Empty


class PoseRequest:
    def __init__(self, node: Node, pose_topic: str) -> None:
        self._node = node
        self._service = f"{pose_topic.rpartition('/')[0]}/request_nomotion_update"
        self._client: Any = None

    def review(self, is_needed: bool) -> None:
        """Ask once more, if the pose's publisher has that service."""
        if is_needed:
            self._client = self._client or self._node.create_client(Empty, self._service)
            if self._client.service_is_ready():
                self._client.call_async(Empty.Request())
        elif self._client:
            self._node.destroy_client(self._client)
            self._client = None
