"""Which way is up in an IMU that no tf describes."""

from __future__ import annotations

import math

Vector = tuple[float, float, float]
Axes = tuple[Vector, Vector, Vector]  # forward, left and up
ZERO: Vector = (0.0, 0.0, 0.0)
X: Vector = (1.0, 0.0, 0.0)
Y: Vector = (0.0, 1.0, 0.0)
Z: Vector = (0.0, 0.0, 1.0)

KEPT = 0.9994  # of the averages, at each block of samples: minutes of memory
SETTLED = 10  # blocks until vibration has averaged out
TURNING = 0.15  # a rate that no bias explains [rad/s]
SQUARE = math.cos(math.radians(8))  # a mounting this near an axis counts as along it
ROUGHLY_SQUARE = math.cos(math.radians(25))  # the same for forward, which is harder to see
STEEPEST = math.cos(math.radians(35))  # no slope or acceleration leans gravity further


def dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


def mix(p: float, a: Vector, q: float, b: Vector) -> Vector:
    return p * a[0] + q * b[0], p * a[1] + q * b[1], p * a[2] + q * b[2]


def unit(a: Vector) -> Vector:
    norm = math.hypot(*a)
    return (a[0] / norm, a[1] / norm, a[2] / norm) if norm else ZERO


def axes_about(up: Vector, roughly_forward: Vector) -> Axes:
    x, y, z = forward = unit(mix(1, roughly_forward, -dot(roughly_forward, up), up))
    return forward, (up[1] * z - up[2] * y, up[2] * x - up[0] * z, up[0] * y - up[1] * x), up


def usual_axes(up: Vector) -> Axes:
    return axes_about(up, X if abs(up[0]) < 0.9 else Z)


def driven_axes(up: Vector, way: Vector) -> Axes:
    """The axes of a robot that drives about this way. Most IMUs are mounted square."""
    forward, left, _ = usual_axes(up)
    x, y, _ = nearest_axis((dot(way, forward), dot(way, left), 0.0))
    square = mix(x, forward, y, left)
    return axes_about(up, square if dot(square, way) > ROUGHLY_SQUARE else way)


def leaned(axes: Axes, lean: complex) -> Axes:
    """The axes whose up leans this far forward + i left."""
    forward, left, up = axes
    aside = mix(lean.real, forward, lean.imag, left)
    return axes_about(mix(math.sqrt(1 - abs(lean) ** 2), up, 1, aside), forward)


def nearest_axis(a: Vector) -> Vector:
    x, y, z = a
    if abs(z) >= abs(x) and abs(z) >= abs(y):
        return 0.0, 0.0, math.copysign(1, z)
    return (math.copysign(1, x), 0.0, 0.0) if abs(x) > abs(y) else (0.0, math.copysign(1, y), 0.0)


def axis_name(a: Vector) -> str:
    axis = nearest_axis(a)
    name = "+-"[sum(axis) < 0] + "xyz"[[abs(part) for part in axis].index(1)]
    return name if dot(axis, a) > SQUARE else f"tilted {name}"


class Gravity:
    """The robot's up axis, from the mean acceleration.

    Slopes and accelerations lean that mean, and most IMUs are mounted square, so the nearest
    axis is taken. A robot turns about its own up axis on any slope: if the turns lean the same
    way as gravity, it is the IMU that is tilted.
    """

    def __init__(self) -> None:
        self.blocks = 0
        self._sum, self._count, self._turns = ZERO, 0.0, ZERO

    def add(self, acceleration: Vector, count: int, rate: Vector) -> None:
        """Take in the mean of `count` samples of acceleration, and an angular velocity."""
        self.blocks += 1
        self._sum = mix(KEPT, self._sum, count, acceleration)
        self._count = KEPT * self._count + count
        turn = dot(rate, self._sum) / (9.81 * self._count)
        if abs(turn) > TURNING and math.hypot(*rate) < 10:
            self._turns = mix(KEPT, self._turns, turn, rate)

    def up(self) -> Vector | None:
        """None if the IMU has no accelerometer, or takes gravity out of it."""
        if not 6 * self._count < math.hypot(*self._sum) < 14 * self._count:
            return None
        mean = unit(self._sum)
        axis = nearest_axis(mean)
        squareness = dot(mean, axis)
        if squareness > SQUARE or self.blocks < SETTLED:
            return axis
        if math.hypot(*self._turns) < 0.5:
            return axis if squareness > STEEPEST else mean
        return mean if dot(self._turns, mean) > dot(self._turns, axis) else axis
