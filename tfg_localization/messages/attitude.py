"""The robot's roll, pitch and rate of heading, at each sample of an IMU."""

from __future__ import annotations

import math
from typing import NamedTuple

from tfg_localization.localizer import Calibration
from tfg_localization.messages.inclinometer import SILENCE, STEEPEST, Inclinometer
from tfg_localization.messages.mounting import Axes, Vector, dot, leaned
from tfg_localization.messages.skew import Skew
from tfg_localization.messages.wheels import Speed

LONGEST_STEP = 0.5  # between samples, over which a gyro still tells the turn [s]
FINEST = math.radians(0.1)  # no tilt is better than this
UNCHECKED = math.radians(1.0)  # an orientation that nothing vouches for
USABLE = math.radians(4.0)  # a tilt that is less sure would spoil the rate of heading
WORTHLESS = math.radians(12.0)  # and than this, is worse than taking the ground as level
SLOPES = math.radians(5.0)  # of ground, while an IMU that can tell the tilt has lost it
FASTEST_SWAY, FASTEST_TURN = 1.2, 4.0  # of a robot, over a block [rad/s]
UNFIT = 10.0  # a gyro that is kept out for longer is not believed at all [s]
MEMORY = 30.0  # of how the orientation has strayed [s]
EASING = 2.5  # [s]
SKID = 0.6  # share of a turn by which skidding wheels may differ from the gyro
RESTING_TURN = 0.03  # a slower one of a robot that stands is the gyro's error [rad/s]


class Block(NamedTuple):
    """A run of samples, in the IMU's frame."""

    span: float
    rates: Vector  # their mean
    force: Vector | None  # likewise, if it holds gravity
    shake: float  # the variance that vibration gives to that mean
    vertical: Vector | None  # the world's up by the latest orientation among them


class Attitude:
    """`axes` are the robot's in the IMU's frame, but for the skew.

    An IMU's own orientation counts for as much as it agrees with the inclinometer. Many take the
    force of a turn for gravity, and lean by degrees.
    """

    def __init__(self, axes: Axes, knows_forward: bool) -> None:
        self.axes = self._axes = axes
        self._lean = 0j  # of the second from the first
        self.inclinometer, self._skew = Inclinometer(), Skew()
        self._knows_forward = knows_forward
        self._sigma: float | None = None
        self._is_known = self._is_usable = self._is_oriented = False
        self._wild_for = 0.0
        self._apart_x = self._apart_y = 0.0  # the orientation's tilt less the inclinometer's
        self._trust, self._straying = 0.0, 0.0
        self._wheels, self._wheels_age = Speed(0j, math.nan, 0.0), math.inf

    def step(
        self, dt: float, gx: float, gy: float, gz: float, vertical: Vector | None
    ) -> tuple[float, float, float, float | None]:
        """From a sample's rates and its orientation's up: rate of heading, pitch, roll, sigma."""
        (xx, xy, xz), (yx, yy, yz), (zx, zy, zz) = self._axes
        wy, wz = yx * gx + yy * gy + yz * gz, zx * gx + zy * gy + zz * gz
        own = self.inclinometer
        if own.started:
            if -LONGEST_STEP < dt < LONGEST_STEP:  # stamps may be a little out of order
                own.turn(dt, xx * gx + xy * gy + xz * gz, wy, wz)
            else:
                self._lose_track()
        x, y = own.x, own.y
        if vertical:
            vx, vy, vz = vertical
            self._apart_x = xx * vx + xy * vy + xz * vz - x
            self._apart_y = yx * vx + yy * vy + yz * vz - y
            self._is_oriented = True
        if trust := self._trust:
            x += trust * self._apart_x
            y += trust * self._apart_y
        level = 1 - x * x
        if not level - y * y > 1 - STEEPEST**2 or not self._is_known:
            return wz, 0.0, 0.0, self._sigma and max(self._sigma, SLOPES)
        z = math.sqrt(level - y * y)
        # The rate of the forward axis's heading. The plain vertical part of the angular
        # velocity would make a full circle on a slope come out short of 360°.
        rate = (y * (wy - own.bias_y) + z * wz) / level if self._is_usable else wz
        return rate, -math.asin(x), math.atan2(y, z), self._sigma

    def end_block(self, block: Block, wheels: Speed | None, calibration: Calibration) -> None:
        """Correct the tilt, and work out how far it holds until the next call."""
        own = self.inclinometer
        claimed = complex(own.x + self._apart_x, own.y + self._apart_y)
        if block.vertical and not self._is_oriented:
            claimed, self._is_oriented = _in_plane(self._axes, block.vertical), True
        reading = dot(self._axes[2], block.rates)
        yaw_rate = (reading - calibration.gyro_bias) * calibration.gyro_scale
        # A gyro in other units, or of the wrong sign, cannot carry a tilt.
        is_unfit = not 0.8 < calibration.gyro_scale < 1.25 or self._wild_for > UNFIT
        force = None if is_unfit else block.force
        self._incline(block._replace(force=force), yaw_rate, wheels, calibration)

        tilt, variance, self._trust = complex(own.x, own.y), own.variance, 0.0
        if self._is_oriented:
            tilt, variance = self._weigh(claimed - tilt, block.span)
        self._is_known, self._is_usable = variance < WORTHLESS**2, variance < USABLE**2
        self._wheels = wheels or self._wheels
        self._wheels_age = 0.0 if wheels else self._wheels_age + block.span
        if is_unfit:  # nor have its turns shown the skew
            self._axes, self._lean, self._skew = self.axes, 0j, Skew()
        else:
            self._learn_skew(tilt, yaw_rate, calibration.gyro_bias_sigma, block.span)
            self._ease_axes(block.span)

        self._knows_forward |= own.forward is not None
        if not self._knows_forward:  # pitch may be roll, or have the other sign
            variance += abs(tilt) ** 2
        if self._is_known:
            variance += self._skew.variance + abs(self._skew.value - self._lean) ** 2 / 2
            self._sigma = math.sqrt(variance + FINEST**2)
        else:
            self._sigma = SLOPES if force else None
        self._is_oriented = False

    def _incline(
        self, block: Block, yaw_rate: float, wheels: Speed | None, calibration: Calibration
    ) -> None:
        own, sway = self.inclinometer, _in_plane(self._axes, block.rates)
        if not _in_plane(self.axes, block.rates):
            sway = 0j  # a gyro of one axis
        # A burst of garbage costs a moment, and a gyro that keeps it up stays out for longer.
        is_wild = abs(sway) > FASTEST_SWAY or abs(yaw_rate) > FASTEST_TURN
        self._wild_for = min(
            max(self._wild_for + (3 if is_wild else -1) * block.span, 0), 3 * UNFIT
        )
        if not block.force or self._wild_for or dot(self._axes[2], block.force) <= 0:
            own.stop()
        elif own.started:
            own.correct(_in_plane(self._axes, block.force), block.shake, sway, wheels, calibration)
        else:
            own.start(_in_plane(self._axes, block.force) / math.hypot(*block.force))

    def _lose_track(self) -> None:
        own = self.inclinometer
        own.start(complex(own.x, own.y))
        if not self._trust:
            self._sigma, self._is_usable = math.sqrt(own.variance), False

    def _weigh(self, apart: complex, span: float) -> tuple[complex, float]:
        """Set the trust in the orientation, and return the tilt and its variance with that."""
        own = self.inclinometer
        self._apart_x, self._apart_y = apart.real, apart.imag
        if not own.started:
            self._trust = 1.0
            return apart, UNCHECKED**2 + self._straying
        beyond = max(abs(apart) ** 2 / 2 - 4 * own.variance, 0)
        self._straying += (beyond - self._straying) * min(span / MEMORY, 1)
        variance = max(self._straying, beyond) + FINEST**2
        self._trust = trust = own.variance / (own.variance + variance)
        variance += min(own.variance, UNCHECKED**2)
        tilt = complex(own.x, own.y) + trust * apart
        return tilt, trust**2 * variance + (1 - trust) ** 2 * own.variance

    def _learn_skew(self, tilt: complex, yaw_rate: float, rate_sigma: float, span: float) -> None:
        """A turn that the gyro made up would teach a slope as skew, so the wheels must agree."""
        velocity, witness, _ = self._wheels
        slack = RESTING_TURN + SKID * max(abs(yaw_rate), abs(witness))
        is_disputed = abs(yaw_rate - witness) > slack
        is_sure = self._is_usable and abs(tilt) < STEEPEST and rate_sigma < RESTING_TURN / 3
        if is_disputed or self._wild_for or self._wheels_age > SILENCE or not (is_sure and span):
            self._skew.interrupt()
        elif velocity or (witness != 0 and abs(yaw_rate) > RESTING_TURN):
            self._skew.add(tilt + self._lean, yaw_rate * span, abs(velocity) * span)

    def _ease_axes(self, span: float) -> None:
        """Lean them towards the skew. At once, that would jerk the top of a mast about."""
        if abs(left := self._skew.likeliest - self._lean) > FINEST / 10:
            change = left * span / EASING
            self._lean += change
            self._axes = leaned(self.axes, self._lean)
            if (own := self.inclinometer).started:
                own.place(complex(own.x, own.y) - change * own.z)


def _in_plane(axes: Axes, vector: Vector) -> complex:
    return complex(dot(axes[0], vector), dot(axes[1], vector))
