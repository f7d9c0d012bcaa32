"""The edges of tf: read from CDR bytes, and carried forward in time."""

from __future__ import annotations

from collections.abc import Iterator
from math import cos, hypot, sin
from struct import unpack_from
from typing import NamedTuple

from tfg_localization.localizer import Estimate
from tfg_localization.messages.fields import yaw_of
from tfg_localization.messages.outgoing import Pose, quaternion
from tfg_localization.messages.poses import chained


class Edge(NamedTuple):
    parent: str
    child: str
    t: float
    pose: Pose


def unpack_edges(data: bytes) -> Iterator[Edge]:
    """Of a tf2_msgs/TFMessage."""
    order = "<" if data[1] & 1 else ">"
    at = 8
    for _ in range(unpack_from(order + "I", data, 4)[0]):
        seconds, nanoseconds = unpack_from(order + "iI", data, at)
        at += 8
        frames = []
        for _ in range(2):
            at += -at % 4 + 4
            (size,) = unpack_from(order + "I", data, at - 4)
            frames.append(data[at : at + size].decode(errors="replace").strip("/\0"))
            at += size
        at += (4 - at) % 8
        pose = unpack_from(order + "7d", data, at)
        at += 56
        yield Edge(frames[0], frames[1], seconds + nanoseconds * 1e-9, pose)


def normalised(pose: Pose, planar: bool) -> Pose:
    """With a unit quaternion, and if `planar`, without height and tilt."""
    x, y, z, i, j, k, w = pose
    norm = hypot(i, j, k, w)
    if planar or not norm:
        return x, y, 0.0, *quaternion(0.0, 0.0, yaw_of(i, j, k, w))
    return x, y, z, i / norm, j / norm, k / norm, w / norm


def driven(pose: Pose, e: Estimate, duration: float) -> Pose:
    """The robot's pose after that long at the twist of e."""
    half_turn = e.yaw_rate * duration / 2
    s, c, ahead, left = sin(half_turn), cos(half_turn), e.speed * duration, e.side_speed * duration
    return chained(pose, (c * ahead - s * left, s * ahead + c * left, 0.0, 0.0, 0.0, s, c))
