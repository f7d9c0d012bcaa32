"""Poses in three dimensions, as plain floats. For one pose these are quicker than any array."""

from __future__ import annotations

import math

import numpy as np

from tfg_localization.messages.fields import Values
from tfg_localization.messages.frames import FARTHEST, Transform
from tfg_localization.messages.mounting import Vector
from tfg_localization.messages.outgoing import Pose

IDENTITY: Pose = (0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0)


def checked(values: Values) -> Pose | None:
    """A position and a quaternion as a pose; None if they are not one, as with NaN or zeros."""
    x, y, z, i, j, k, w = values
    norm = math.hypot(i, j, k, w)
    if not (0.9 < norm < 1.1 and math.hypot(x, y, z) < FARTHEST):
        return None
    return x, y, z, i / norm, j / norm, k / norm, w / norm


def of_transform(transform: Transform) -> Pose:
    """By Shepperd's method: the largest row of the quaternion's outer product is the most exact."""
    (xx, xy, xz, x), (yx, yy, yz, y), (zx, zy, zz, z), _ = transform.tolist()
    products = np.array(
        [
            [1 + xx - yy - zz, xy + yx, xz + zx, zy - yz],
            [xy + yx, 1 - xx + yy - zz, yz + zy, xz - zx],
            [xz + zx, yz + zy, 1 - xx - yy + zz, yx - xy],
            [zy - yz, xz - zx, yx - xy, 1 + xx + yy + zz],
        ]
    )
    row = products[products.diagonal().argmax()]
    i, j, k, w = (row / np.linalg.norm(row)).tolist()
    return x, y, z, i, j, k, w


def chained(first: Pose, then: Pose) -> Pose:
    """Where `then`, which is given in the frame of `first`, lies in that frame's parent."""
    x0, y0, z0, a, b, c, s = first
    x, y, z, i, j, k, w = then
    u, v, t = 2 * (b * z - c * y), 2 * (c * x - a * z), 2 * (a * y - b * x)
    return (
        x0 + x + s * u + b * t - c * v,
        y0 + y + s * v + c * u - a * t,
        z0 + z + s * t + a * v - b * u,
        s * i + a * w + b * k - c * j,
        s * j + b * w + c * i - a * k,
        s * k + c * w + a * j - b * i,
        s * w - a * i - b * j - c * k,
    )


def inverse(pose: Pose) -> Pose:
    x, y, z, i, j, k, w = pose
    return chained((0.0, 0.0, 0.0, -i, -j, -k, w), (-x, -y, -z, 0.0, 0.0, 0.0, 1.0))


def rotation_vector(pose: Pose) -> Vector:
    """The axis of its rotation, times the angle [rad]."""
    i, j, k, w = pose[3:]
    sine = math.hypot(i, j, k)
    gain = math.copysign(2 * math.atan2(sine, abs(w)) / sine, w) if sine else 0.0
    return gain * i, gain * j, gain * k
