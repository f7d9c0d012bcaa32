"""The receiver's Doppler velocity: that of the antenna, in the map, some time ago."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from tfg_localization.estimation import state as at
from tfg_localization.estimation.belief import Belief
from tfg_localization.estimation.filter import Observation
from tfg_localization.estimation.preintegration import OdometryErrors
from tfg_localization.estimation.state import Kind, Quantity
from tfg_localization.localizer.sensors.epoch import Epoch, Reading
from tfg_localization.localizer.sensors.lookback import Lookback
from tfg_localization.localizer.sensors.mode import NOMINAL, Error, Mode
from tfg_localization.localizer.sensors.noise_level import NoiseLevel
from tfg_localization.localizer.sensors.sensor import Message, Outcome, Sensor

LATENCY = Quantity("velocity_latency", 0.0, 0.15, 1e-4)  # [s]
ERROR = Quantity("velocity_error", kind=Kind.MAP_VECTOR)  # [m/s]

WRONG = Mode(
    "wrong",
    per_hour=0.5,
    lasts=10,
    errors={ERROR: Error(onset=0.4, walk=0.3, fades=10, grows_above=1.5)},
)

GAIN = NoiseLevel(1.0, memory=100, window=20, least=0.1, most=25.0)  # on the stated variance
SPAN = 0.1  # over which a receiver averages [s]
HELD_BELOW = 0.5  # the speed up to which a receiver may report exactly 0 [m/s]
WORTH_NAMING = 1.0  # [m]


@dataclass(slots=True)
class Velocity(Reading):
    velocity: complex
    sigma: float = 0.15  # [m/s]


class Doppler(Sensor):
    name = "velocity"
    quantities = (LATENCY, ERROR)
    latency = LATENCY
    all_modes = (NOMINAL, WRONG)
    adds_up = True

    def __init__(self) -> None:
        self._gain = GAIN

    def span(self, reading: Reading) -> float:
        return SPAN

    def observe(self, belief: Belief, reading: Velocity, lookback: Lookback) -> Observation:
        (g, _, arm), errors, then = belief.pose, OdometryErrors.of_batch(belief), lookback.then
        rate, acceleration = lookback.yaw_rate(then, errors), then.smooth_speed_change / then.dt
        later = lookback.latency - belief[LATENCY]  # than the instant of `then`
        turned = lookback.yaw_rate(lookback.since, errors) * (
            lookback.age + lookback.latency + SPAN / 2
        )
        g_then = g * np.exp(1j * (rate * later - turned))
        swing, steady = 1j * rate * arm, errors.corrected(then.smooth_velocity, 1.0)
        predicted = g_then * (errors.travel(then) / then.dt + acceleration * later + swing)
        jacobian = {
            at.SCALE: g_then * steady,
            at.HEADING: 1j * g_then * steady,
            at.ARM: 1j * rate * g_then,
            at.WHEEL_LATENCY: g_then * acceleration,
            at.SIDE_SCALE: 1j * g_then * then.smooth_velocity.imag,
            at.SLIP_RATIO: g_then * then.smooth_velocity.real,
            at.SLIP_ANGLE: 1j * g_then * then.smooth_velocity.real,
            at.SPEED_ERROR: g_then,
            at.SIDE_SLIP: 1j * g_then,
            LATENCY: -g_then * (acceleration + 1j * rate * (steady + swing)),
            ERROR: g,
        }
        residual = reading.velocity - predicted - belief[ERROR]
        variance = reading.sigma**2 * self._gain.value + then.along_variance / then.dt**2
        if not reading.velocity:  # says only that the robot is slow
            residual = residual * np.maximum(1 - HELD_BELOW / (abs(residual) + 1e-9), 0)
            jacobian = {quantity: slope * (residual != 0) for quantity, slope in jacobian.items()}
        return Observation(residual, jacobian, variance)

    def shows_heading(self, epoch: Epoch) -> bool:
        return not epoch.resting and bool(self.readings)

    def learn(self, epoch: Epoch, outcome: Outcome) -> None:
        for residual in outcome.residuals:
            if residual.reading.velocity:
                self._gain = residual.gain_after(self._gain)

    def error(self, values: Mapping[Quantity, Any], epoch: Epoch) -> complex:
        return complex(abs(values[ERROR]))

    def complaint(self, mode: Mode, harm: complex, resolution: float) -> Message | None:
        if abs(harm) < WORTH_NAMING:
            return None
        seen = "the receiver's velocity fits neither the wheels nor the fixes, and is left out"
        return Message("velocity_rejected", f"{seen}; it must be east and north, in m/s")
