"""Which way is up, from a gyro, an accelerometer and the wheels.

The gyro carries the tilt from sample to sample. An error in it leaks gravity into the velocity
that the accelerometer gives, and the wheels show that. So speeding up and turning are never
taken for a slope, and no wheel speed is differentiated.

A vector in the robot's plane is one complex number, x + iy. The tilt is the part of the world's
up in that plane.
"""

from __future__ import annotations

import math
from cmath import rect
from collections import deque
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tfg_localization.localizer import Calibration
from tfg_localization.messages.wheels import SHORTEST, Speed

GRAVITY = 9.81

# Each state, its sigma at the start, and its random walk in a second.
_STATES = (
    (TILT := 0, 0.15, 0.0007),
    (VELOCITY := 1, 30.0, 0.01),  # of the IMU [m/s]
    (GYRO_BIAS := 2, 0.025, 0.0001),  # [rad/s]
    (FORCE_BIAS := 3, 0.1, 0.0005),  # [m/s²]
    (WHEEL_GAIN := 4, 0.7, 0.005),  # the wheels' scale, and the way forward as the IMU sees it
    (OFFSET := 5, 0.7, 0.001),  # of the IMU from the turning centre [m]
    (HEIGHT := 6, 0.5, 0.001),  # of the IMU above the axis of swaying [m]
)
_PRIOR, _WALK = np.array(_STATES).T[1:] ** 2

GYRO_ERROR = 0.01  # share of a turn that the gyro gets wrong, or puts on another axis
UNSEEN_TILT = 0.03  # random walk of a tilt that no gyro axis measures [rad/√s]
LEAST_NOISE, FIRST_NOISE = 0.01, 0.05  # of the wheels against the IMU [m/s]
UNKNOWN_SPEED = 2.0  # of a robot whose wheels are silent [m/s]
SILENCE = 2.5  # after which they count as that [s]
SURPRISE = 3.5  # [sigma]
SLIP_GAIN = 0.05  # each slip may have been an error of the wheels' gain, of this size
LARGEST_SLIP = 3.0  # slips end, and a wrong tilt gathers speed beyond this [m/s]
SUDDEN = 2.5  # a faster change counts towards that only by this much [m/s²]
SLIP_MEMORY, DOUBT_MEMORY = 15.0, 1.0  # [s]
STEEPEST = 0.7  # sine of a tilt at which nothing drives


class _Block(NamedTuple):
    span: float
    gained: complex  # velocity
    yaw_rate: float
    sway: complex  # the rates about x and y


class Inclinometer:
    """`x`, `y` and `z` are the world's up in the robot's axes, once it has `started`."""

    def __init__(self) -> None:
        self.started = False
        self.x, self.y, self.z = 0.0, 0.0, 1.0
        self.variance = math.inf  # of the tilt, per axis
        self.bias_x = self.bias_y = self._bias_z = 0.0
        self._state = np.zeros(len(_STATES), dtype=complex)
        self._state[WHEEL_GAIN] = 1
        self._covariance = np.diag(_PRIOR).astype(complex)
        self._transition = np.eye(len(_STATES), dtype=complex)
        self._blocks: deque[_Block] = deque(maxlen=10)  # the newest first
        self._noise, self._shake = FIRST_NOISE**2, 0.0
        self._steady_speed = 0j
        self._unchecked_for = self._doubt = 0.0
        self._surprise = self._slipped = 0j
        self._start_block()

    @property
    def forward(self) -> complex | None:
        """The direction in which the wheels drive the IMU, once that is clear."""
        gain, variance = complex(self._state[WHEEL_GAIN]), self._variance_of(WHEEL_GAIN)
        return gain / abs(gain) if abs(gain) > 0.5 and variance < 0.1**2 else None

    def start(self, tilt: complex) -> None:
        """Begin anew from a rough tilt. What is known of the sensors stays."""
        self.started = True
        for state in (TILT, VELOCITY):
            self._covariance[state] = self._covariance[:, state] = 0
            self._covariance[state, state] = _PRIOR[state]
        self.variance = self._variance_of(TILT) + self._doubt
        self._blocks.clear()
        self._surprise = self._slipped = 0j
        self._start_block()
        self.place(tilt)

    def stop(self) -> None:
        self.started, self.variance = False, math.inf
        self.x, self.y, self.z = 0.0, 0.0, 1.0

    def place(self, tilt: complex) -> None:
        if abs(tilt) < STEEPEST:
            self.x, self.y, self.z = tilt.real, tilt.imag, math.sqrt(1 - abs(tilt) ** 2)
        else:
            self.stop()

    def turn(self, dt: float, wx: float, wy: float, wz: float) -> None:
        """Follow one sample of the gyro."""
        about_x, about_y = (wx - self.bias_x) * dt, (wy - self.bias_y) * dt
        about_z, y, z = (wz - self._bias_z) * dt, self.y, self.z
        # Each line uses those before it, which keeps the vector from growing.
        self.x = x = self.x + y * about_z - z * about_y
        self.y = y = y + z * about_x - x * about_z
        self.z = z + x * about_y - y * about_x
        self._span += dt
        self._sum_x += x * dt
        self._sum_y += y * dt
        self._about_z += about_z

    def correct(
        self,
        force: complex,
        shake: float,
        sway: complex,
        wheels: Speed | None,
        calibration: Calibration,
    ) -> None:
        """End a block of samples, given its mean force, rates about x and y, and wheel speed.

        `shake` is the variance that vibration gives to that mean force.
        """
        if not (math.hypot(self.x, self.y) < STEEPEST and self.z > 0):
            return self.stop()
        if self._span < SHORTEST:
            return None
        self._shake += (shake - self._shake) / 10
        self._predict(force, sway, calibration.gyro_bias_sigma)
        self._unchecked_for += self._span
        if wheels:
            self._check(wheels.velocity, wheels.age + calibration.wheel_latency)
            self._unchecked_for = 0.0
        elif self._unchecked_for > SILENCE:
            self._bound_velocity()
        tilt, velocity, bias = self._state[:FORCE_BIAS].tolist()
        self.bias_x, self.bias_y, self._bias_z = bias.real, bias.imag, calibration.gyro_bias
        # An error of the yaw rate is one of the centripetal force, for as long as it lasts.
        unexplained = calibration.gyro_bias_sigma * abs(velocity) / GRAVITY
        self.variance = self._variance_of(TILT) + unexplained**2 + self._doubt
        self._start_block()
        self.place(tilt)
        if abs(self._slipped) > LARGEST_SLIP:
            self._covariance[GYRO_BIAS, GYRO_BIAS] += _PRIOR[GYRO_BIAS]
            self.start(force / GRAVITY)

    def _start_block(self) -> None:
        self._span = self._sum_x = self._sum_y = self._about_z = 0.0

    def _variance_of(self, state: int) -> float:
        return float(self._covariance[state, state].real)

    def _predict(self, force: complex, sway: complex, bias_sigma: float) -> None:
        span, turn, tilt = self._span, self._about_z, complex(self.x, self.y)
        _, before, bias, force_bias = self._state[:WHEEL_GAIN].tolist()
        half = rect(1, -turn / 2)  # turns what is fixed in the world, over half the block
        pushed = (force - force_bias) * span - GRAVITY * complex(self._sum_x, self._sum_y)
        velocity = half * (half * before + pushed)
        self._state[TILT], self._state[VELOCITY] = tilt, velocity
        self._slipped *= half * half * math.exp(-span / SLIP_MEMORY)
        self._doubt *= math.exp(-span / DOUBT_MEMORY)
        self._blocks.appendleft(_Block(span, velocity - before, turn / span, sway - bias))

        step = self._transition
        step[TILT, TILT] = step[VELOCITY, VELOCITY] = half * half
        step[TILT, GYRO_BIAS] = -1j * half * span * self.z
        step[VELOCITY, TILT] = -half * half * span * GRAVITY
        step[VELOCITY, FORCE_BIAS] = -half * span
        turn_error = math.hypot(GYRO_ERROR * turn / span, bias_sigma)
        walk = _WALK * span
        walk[TILT] += span * (
            abs(GYRO_ERROR * sway) ** 2 + abs(turn_error * tilt) ** 2 + (not sway) * UNSEEN_TILT**2
        )
        walk[VELOCITY] += span * (
            abs(turn_error * velocity) ** 2 + self._noise / 2 + self._shake * span
        )
        self._covariance = step.dot(self._covariance).dot(step.conj().T)
        self._covariance.flat[:: len(walk) + 1] += walk

    def _check(self, wheels: complex, age: float) -> None:
        """Compare the velocity of `age` ago with the wheels'."""
        _, then, _, _, gain, offset, height = self._state.tolist()
        left = age
        for block in self._blocks:
            then -= block.gained * min(left / block.span, 1)
            if (left := left - block.span) <= 0:
                break
        # Noise in the speed would teach that the wheels have no gain at all.
        if abs(wheels - self._steady_speed) ** 2 > 9 * self._noise:
            self._steady_speed = wheels
        steady, spin, rock = self._steady_speed, 1j * block.yaw_rate, -1j * block.sway
        innovation = wheels + (gain - 1) * steady + spin * offset + rock * height - then
        row = np.array([GRAVITY * age, 1, 0, age, -steady, -spin, -rock])
        shared = self._covariance.dot(row.conj())
        variance = float(row.dot(shared).real) + self._noise
        surprise = innovation / math.sqrt(variance)
        # Only scatter is noise: a wrong tilt keeps the innovations to one side.
        self._noise *= 1 + 0.03 * (min(abs(surprise - self._surprise) ** 2 / 4, 4) - 1)
        self._noise = min(max(self._noise, LEAST_NOISE**2), UNKNOWN_SPEED**2)
        self._surprise = surprise
        if abs(surprise) < SURPRISE:
            self._update(shared, innovation, variance)
        else:
            self._slip(innovation)

    def _slip(self, innovation: complex) -> None:
        """Take the wheels' new speed and learn nothing, but count what the slips add up to."""
        self._state[VELOCITY] += innovation
        self._covariance[VELOCITY, VELOCITY] += self._noise
        self._covariance[WHEEL_GAIN, WHEEL_GAIN] += SLIP_GAIN**2
        acceleration = abs(innovation) / self._unchecked_for
        self._slipped += innovation * min(SUDDEN / acceleration, 1)
        # The rival reading is a wrong tilt.
        rival = min(acceleration / GRAVITY, 1) * min(2 * abs(self._slipped) / LARGEST_SLIP, 1)
        self._doubt = max(self._doubt, rival**2)

    def _bound_velocity(self) -> None:
        """Without wheels, all that is known is that the robot does not gather speed for ever."""
        noise = UNKNOWN_SPEED**2 * SILENCE / self._span
        innovation = -complex(self._state[VELOCITY])
        self._update(self._covariance[:, VELOCITY], innovation, self._variance_of(VELOCITY) + noise)

    def _update(self, shared: NDArray[np.complex128], innovation: complex, variance: float) -> None:
        gain = shared / variance
        self._state += gain * innovation
        covariance = self._covariance - gain[:, None] * shared.conj()
        self._covariance = (covariance + covariance.conj().T) / 2
