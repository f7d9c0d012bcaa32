"""Imu messages to the robot's rate of heading, pitch and roll."""

from __future__ import annotations

import math

from tfg_localization.localizer import Localizer
from tfg_localization.messages import mounting
from tfg_localization.messages.attitude import LONGEST_STEP, Attitude, Block
from tfg_localization.messages.fields import Values
from tfg_localization.messages.frames import Transform
from tfg_localization.messages.mounting import (
    ZERO,
    Axes,
    Vector,
    X,
    Y,
    Z,
    axis_name,
    dot,
    mix,
    unit,
)
from tfg_localization.messages.wheels import Wheels

BLOCK = 0.2  # what changes slowly is worked out this often [s]
BLOCKS_A_CALIBRATION = 5
UPRIGHT = math.cos(math.radians(45))  # a robot that drives leans less than this
AGREEMENT = math.cos(math.radians(20))  # between the orientation's up and gravity
SAME_MOUNTING = math.cos(math.radians(3))  # a smaller change is left to the skew
SAME_FORWARD = math.cos(math.radians(10))
FASTEST = 1e4  # a rate beyond this is garbage in any unit


class ImuInput:
    """One IMU in one frame. `transform` is that frame in the base frame, if tf has it."""

    def __init__(
        self, localizer: Localizer, wheels: Wheels, frame: str, transform: Transform | None
    ) -> None:
        self._localizer, self._wheels, self._frame = localizer, wheels, frame
        self._gravity = mounting.Gravity()
        self._in_tf = transform is not None
        axes: Axes = X, Y, Z
        self._source = "assumed, because tf lacks that frame and the IMU reports no gravity"
        if transform is not None:
            forward, left, up = map(tuple, transform[:3, :3].tolist())
            axes, self._source = (forward, left, up), "from tf"
        self._attitude = Attitude(axes, knows_forward=True)
        self._calibration = localizer.calibration()
        self._block_start = self._last = -math.inf
        self._ax = self._ay = self._az = self._wx = self._wy = self._wz = 0.0  # sums of a block
        self._count = self._blocks = 0
        self._felt = self._claimed = ZERO  # up, by accelerometer and by orientation, smoothed
        self._vertical: Vector | None = None  # the block's latest; some IMUs give fewer than rates
        self._is_plausible = False
        self._sample: tuple[Values, Attitude] | None = None  # the last one, and its mounting
        self._rate = 0.0  # of the heading, by that sample

    @property
    def mounting(self) -> str:
        up = axis_name(self._attitude.axes[2])
        return f"IMU frame {self._frame!r:.80} has its {up} axis up ({self._source})"

    def receive(self, t: float, values: Values) -> None:
        x, y, z, w, tilt_variance, _, wx, wy, wz, rate_variance, ax, ay, az, force_variance = values
        if rate_variance == -1.0:
            self._localizer.drop(
                "no_gyro",
                "the Imu messages say that they hold no angular velocity "
                "(angular_velocity_covariance[0] is -1); turn on the gyro in the IMU's driver",
            )
            return
        if not wx * wx + wy * wy + wz * wz < FASTEST * FASTEST:
            wx, wy, wz = self._without_unused_axes((wx, wy, wz))
            if not (size := math.hypot(wx, wy, wz)) < FASTEST:
                return self._localizer.add_gyro(t, size)  # which drops and names it

        vertical = None  # the world's up in the IMU's frame
        # A quaternion of heading alone says nothing of it.
        if tilt_variance != -1.0 and (x or y):
            upright, tipped = w * w + z * z, x * x + y * y
            if 0.9 < (norm := upright + tipped) < 1.1:
                k = 2 / norm
                self._vertical = vertical = k * (x * z - w * y), k * (y * z + w * x), 1 - k * tipped

        if force_variance == -1.0:
            ax = ay = az = math.nan  # which keeps the whole block's mean out of use

        dt, self._last = t - self._last, t
        if dt:
            self._ax += ax
            self._ay += ay
            self._az += az
            self._wx += wx
            self._wy += wy
            self._wz += wz
            self._count += 1
        believed = vertical if self._is_plausible else None
        rate, pitch, roll, sigma = self._attitude.step(dt, wx, wy, wz, believed)
        if dt and not -LONGEST_STEP < t - self._block_start < BLOCK:
            self._end_block(t, (ax, ay, az))
            rate, pitch, roll, sigma = self._attitude.step(0.0, wx, wy, wz, None)
        # A repeated sample keeps its rate, or each new estimate of the tilt would hide a freeze.
        if (values, self._attitude) == self._sample:
            rate = self._rate
        self._sample, self._rate = (values, self._attitude), rate
        self._wheels.gyro_rate = rate
        self._localizer.add_gyro(t, rate, pitch, roll, sigma)

    def _without_unused_axes(self, rates: Vector) -> Vector:
        """A gyro of one axis may leave the others NaN."""
        x, y, z = (
            0.0 if not abs(rate) < FASTEST and abs(share) < 0.1 else rate
            for rate, share in zip(rates, self._attitude.axes[2], strict=True)
        )
        return x, y, z

    def _end_block(self, t: float, last_force: Vector) -> None:
        count, span = self._count, t - self._block_start
        vertical, self._vertical = self._vertical, None
        force = self._ax / count, self._ay / count, self._az / count
        rates = self._wx / count, self._wy / count, self._wz / count
        self._ax = self._ay = self._az = self._wx = self._wy = self._wz = 0.0
        self._count, self._block_start = 0, t
        self._blocks += 1
        if self._blocks % BLOCKS_A_CALIBRATION == 0:
            self._calibration = self._localizer.calibration()

        shake = 0.0
        if is_felt := 0 < math.hypot(*force) < 50:
            shake = min(math.dist(last_force, force), 50) ** 2 / 3 / count
            self._gravity.add(force, count, rates)
            if vertical:
                self._felt = mix(0.96, self._felt, count, force)
                self._claimed = mix(0.96, self._claimed, count, vertical)
        gravity = self._gravity.up()
        if self._in_tf:
            self._check_tf(gravity)
        else:
            self._mount(gravity, vertical)
        if vertical:
            agrees = not gravity or dot(unit(self._felt), unit(self._claimed)) > AGREEMENT
            self._is_plausible = agrees and dot(vertical, self._attitude.axes[2]) > UPRIGHT
            vertical = vertical if self._is_plausible else None
        span = span if 0 < span < BLOCK + LONGEST_STEP else 0.0
        block = Block(span, rates, force if is_felt and gravity else None, shake, vertical)
        self._attitude.end_block(block, self._wheels.take_speed(t), self._calibration)

    def _check_tf(self, gravity: Vector | None) -> None:
        up = self._attitude.axes[2]
        if gravity and self._gravity.blocks >= mounting.SETTLED and dot(gravity, up) < UPRIGHT:
            self._localizer.report(
                "imu_mounting",
                f"tf says that IMU frame {self._frame!r:.80} has its {axis_name(up)} "
                f"axis up, but gravity says {axis_name(gravity)}. The transform is used; "
                "correct it, or the axes in the IMU's driver",
            )

    def _mount(self, gravity: Vector | None, vertical: Vector | None) -> None:
        """Without tf, gravity shows which way is up, and driving which way is forward."""
        forward, left, up = self._attitude.axes
        new_up = up
        if gravity:
            new_up, self._source = gravity, "from gravity, because tf lacks that frame"
        elif vertical:
            new_up = mounting.nearest_axis(vertical)
            self._source = (
                "from its orientation, because tf lacks that frame and the IMU reports no gravity"
            )
        if dot(new_up, up) < SAME_MOUNTING:
            # By convention x is forward. An IMU that is not upright follows none.
            self._attitude = Attitude(mounting.usual_axes(new_up), new_up[2] > UPRIGHT)
        elif driven := self._attitude.inclinometer.forward:
            axes = mounting.driven_axes(up, mix(driven.real, forward, driven.imag, left))
            if dot(axes[0], forward) < SAME_FORWARD:
                self._attitude = Attitude(axes, knows_forward=True)
