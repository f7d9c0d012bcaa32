"""The robot's static transforms."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tfg_localization.messages.fields import frame_name

Transform = NDArray[np.float64]  # 4 x 4

FARTHEST = 1e8  # no frame on Earth is farther from another [m]


class StaticFrames:
    """A tree of frames, as /tf_static builds it."""

    def __init__(self, base_frame: str) -> None:
        self.base_frame = frame_name(base_frame)
        self._parents: dict[str, tuple[str, Transform]] = {}

    def add(self, stamped: Any) -> bool:
        """Take in a TransformStamped, and return whether it was a valid one."""
        p, q = stamped.transform.translation, stamped.transform.rotation
        norm = math.hypot(q.x, q.y, q.z, q.w)
        if not (0.9 < norm < 1.1 and math.hypot(p.x, p.y, p.z) < FARTHEST):
            return False
        cross = np.array([[0, -q.z, q.y], [q.z, 0, -q.x], [-q.y, q.x, 0]]) / norm
        transform = np.eye(4)
        transform[:3, :3] += 2 * (q.w / norm * cross + cross @ cross)
        transform[:3, 3] = p.x, p.y, p.z
        parent = frame_name(stamped.header.frame_id)
        self._parents[frame_name(stamped.child_frame_id)] = parent, transform
        return True

    def in_base(self, frame: str) -> Transform | None:
        """Where a frame is in the base frame; None for the base itself, or with no chain to it."""
        if not frame or frame == self.base_frame:
            return None
        above_base = self._ancestors(self.base_frame)
        for ancestor, transform in self._ancestors(frame).items():
            if ancestor in above_base:
                return np.asarray(np.linalg.solve(above_base[ancestor], transform), dtype=float)
        return None

    def _ancestors(self, frame: str) -> dict[str, Transform]:
        """The frame's pose in itself and in each frame above it, nearest first."""
        poses: dict[str, Transform] = {}
        pose: Transform = np.eye(4)
        while frame not in poses:  # which also ends a cycle
            poses[frame] = pose
            if frame in self._parents:
                frame, step = self._parents[frame]
                pose = step @ pose
        return poses
