"""The receiver's Doppler velocity: that of the antenna, in the map, some time ago."""

from __future__ import annotations

from cmath import rect
from dataclasses import dataclass
from typing import TYPE_CHECKING

from tfg_localization.estimation import state as at
from tfg_localization.estimation.belief import Belief
from tfg_localization.estimation.filter import Observation
from tfg_localization.estimation.preintegration import motion
from tfg_localization.localizer.sensors.reading import Lookback, Reading

if TYPE_CHECKING:
    from tfg_localization.localizer.sensors.noise import Noise

HELD_BELOW = 0.5  # the speed up to which a receiver may report exactly 0 [m/s]


@dataclass(slots=True)
class Velocity(Reading):
    SENSOR, AXES, LATENCY, GAINS = "velocity", 2, at.VELOCITY_LATENCY, (0.1, 1.0, 25.0)

    velocity: complex
    sigma: float = 0.15  # [m/s]

    def observe(self, belief: Belief, lookback: Lookback, noise: Noise) -> Observation:
        (g, _, arm), values = belief.pose, belief.values
        age, latency, since, then, _ = lookback
        turn, travel, _ = motion(then, values, noise.wheels)
        rate, acceleration = turn / then.dt, then.trend_change / then.dt
        later = latency - values[at.VELOCITY_LATENCY]  # than the instant of `then`
        turned = motion(since, values, noise.wheels)[0] / since.dt * (age + latency) - rate * later
        g_then = g * rect(1.0, -turned)
        swing = 1j * rate * arm
        forward = travel / then.dt + acceleration * later
        steady = then.trend + belief.vector(at.SLIP_X)  # noise would pass for information
        jacobian = {
            at.SCALE: g_then * steady,
            at.HEADING: 1j * g_then * steady,
            at.ARM_X: 1j * rate * g_then,
            at.ARM_Y: -rate * g_then,
            at.WHEEL_LATENCY: g_then * acceleration,
            at.VELOCITY_LATENCY: -g_then * (acceleration + 1j * rate * (steady + swing)),
            at.SLIP_X: g_then,
            at.SLIP_Y: 1j * g_then,
            at.VELOCITY_ERROR_X: g,
            at.VELOCITY_ERROR_Y: 1j * g,
        }
        residual = self.velocity - g_then * (forward + swing) - belief.vector(at.VELOCITY_ERROR_X)
        variance = self.sigma**2 * noise.record(self).gain + then.along_variance / then.dt**2
        if not self.velocity:  # says only that the robot is slow
            variance += (HELD_BELOW + abs(residual)) ** 2 * (abs(residual) < HELD_BELOW) * 100
        return Observation(residual, jacobian, variance)
