"""Imu messages to the rate of heading and the pitch of the robot."""

from __future__ import annotations

import math

from tfg_localization.localizer import Localizer
from tfg_localization.messages import mounting
from tfg_localization.messages.fields import Values
from tfg_localization.messages.frames import Transform
from tfg_localization.messages.mounting import ZERO, Vector, X, Y, Z, axis_name, dot, mix, unit

BLOCK = 0.1  # mounting and tilt change slowly, and are worked out this often [s]
AGREEMENT = math.cos(math.radians(20))  # between the orientation's up and gravity
UPRIGHT = math.cos(math.radians(45))  # a robot that drives leans less than this


def _vertical(x: float, y: float, z: float, w: float) -> Vector | None:
    """The world's up in the IMU's frame. A quaternion of heading alone says nothing of it."""
    if not (x or y) or not 0.9 < x * x + y * y + z * z + w * w < 1.1:
        return None
    return unit((2 * (x * z - w * y), 2 * (y * z + w * x), w * w + z * z - x * x - y * y))


class ImuInput:
    """One IMU in one frame. `transform` is that frame in the base frame, if tf has it."""

    def __init__(self, localizer: Localizer, frame: str, transform: Transform | None) -> None:
        self._localizer, self._frame = localizer, frame
        self._gravity = mounting.Gravity()
        self._tf_axes: tuple[Vector, Vector] | None = None
        if transform is not None:
            self._tf_axes = tuple(transform[2, :3].tolist()), tuple(transform[0, :3].tolist())
        self._up, self._source = Z, "assumed, as there is no tf and no gravity in its messages"
        self._axis, self._pitch = Z, 0.0
        self._felt = self._claimed = ZERO  # up, by accelerometer and by orientation, smoothed
        self._block_start = self._block_end = self._last = -math.inf
        self._ax = self._ay = self._az = 0.0
        self._count = 0

    @property
    def mounting(self) -> str:
        return (
            f"IMU frame {self._frame!r:.80} has its {axis_name(self._up)} axis up ({self._source})"
        )

    def receive(self, t: float, values: Values) -> None:
        _, _, _, _, _, _, wx, wy, wz, rate_variance, ax, ay, az, _ = values
        if rate_variance == -1.0:
            self._localizer.drop(
                "no_gyro",
                "the Imu messages say that they hold no angular velocity "
                "(angular_velocity_covariance[0] is -1); turn on the gyro in the IMU's driver",
            )
            return
        if t != self._last:
            self._last = t
            self._ax += ax
            self._ay += ay
            self._az += az
            self._count += 1
            if not self._block_start <= t < self._block_end:
                self._end_block(t, values)
        x, y, z = self._axis
        rate = x * wx + y * wy + z * wz
        if rate != rate:  # a one-axis gyro may leave its other axes NaN
            rate = sum(a * w for a, w in zip(self._up, (wx, wy, wz), strict=True) if abs(a) > 1e-6)
        self._localizer.add_gyro(t, rate, self._pitch)

    def _end_block(self, t: float, values: Values) -> None:
        count = self._count
        acceleration = self._ax / count, self._ay / count, self._az / count
        self._ax = self._ay = self._az = 0.0
        self._count, self._block_start, self._block_end = 0, t, t + BLOCK

        vertical = None if values[4] == -1.0 else _vertical(*values[:4])
        if values[13] != -1.0 and math.hypot(*acceleration) < 50:
            self._gravity.add(acceleration, count, values[6:9])
            if vertical:
                self._felt = mix(0.98, self._felt, count, acceleration)
                self._claimed = mix(0.98, self._claimed, count, vertical)
        gravity = self._gravity.up()
        if vertical and gravity and dot(unit(self._felt), unit(self._claimed)) < AGREEMENT:
            vertical = None

        forward = self._mount(gravity, vertical)
        if vertical and dot(vertical, self._up) > UPRIGHT:
            # The rate of the forward axis's heading. The plain vertical part of the angular
            # velocity would make a full circle on a slope come out short of 360°.
            rise = dot(forward or Y, vertical)
            level = 1 - rise * rise
            self._axis = mix(1 / level, vertical, -rise / level, forward or Y)
            self._pitch = -math.asin(rise) if forward else 0.0
        else:
            self._axis, self._pitch = self._up, 0.0

    def _mount(self, gravity: Vector | None, vertical: Vector | None) -> Vector | None:
        """Choose the robot's up axis, and return its forward axis if that can be told."""
        if self._tf_axes:
            (self._up, forward), self._source = self._tf_axes, "from tf"
            settled = self._gravity.blocks >= mounting.SETTLED
            if gravity and settled and dot(gravity, self._up) < UPRIGHT:
                self._localizer.report(
                    "imu_mounting",
                    f"tf says that IMU frame {self._frame!r:.80} has its {axis_name(self._up)} "
                    f"axis up, and is used, but gravity says {axis_name(gravity)}; "
                    "correct the static transform, or the driver's axes",
                )
            return forward
        if gravity:
            self._up, self._source = gravity, "from gravity, as there is no tf for it"
        elif vertical:
            self._up = mounting.nearest_axis(vertical)
            self._source = "from its orientation, as there is no tf and no gravity in its messages"
        lean = self._up[0]
        # Gravity cannot show which way is forward. By convention it is x, unless that is upright.
        return unit(mix(1, X, -lean, self._up)) if abs(lean) < 0.99 else None
