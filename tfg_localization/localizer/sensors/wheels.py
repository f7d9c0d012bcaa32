"""The wheels. Their speed drives the prediction, and their yaw rate checks the gyro's."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from tfg_localization.estimation import state as at
from tfg_localization.estimation.belief import Belief, Marginals
from tfg_localization.estimation.filter import Observation
from tfg_localization.estimation.preintegration import OdometryErrors, Tick
from tfg_localization.estimation.state import Quantity
from tfg_localization.localizer.sensors import wheel_modes
from tfg_localization.localizer.sensors.epoch import Epoch, Reading, is_still, joined
from tfg_localization.localizer.sensors.lookback import Lookback
from tfg_localization.localizer.sensors.mode import Mode
from tfg_localization.localizer.sensors.noise_level import NoiseLevel
from tfg_localization.localizer.sensors.receiver_noise import LONGEST_GAP
from tfg_localization.localizer.sensors.sensor import Message, Outcome, Process, Sensor

# The factor on the variance of the wheels' turn. It starts wide, since many robots skid.
TURN_GAIN = NoiseLevel(16.0, memory=200, window=30, least=1.0, most=400.0)
SKID_WALK = 0.05  # how much they skid changes from turn to turn, by this much per √rad
CLEAR = 2.0  # a turn of fewer sigmas says nothing of a scale
TRIAL = 30.0  # of driving with fixes. Until then nothing tells slip from an unknown scale [s]

# When they are worth a message.
SKID_SHARE = 0.5  # skid steering is off by this share of a turn, which is no fault
LEAST_DISTANCE, LEAST_ANGLE = 0.3, 0.5  # [m, rad]
TELLING = 4.0  # the distance must also be so many sigmas of the fixes
IMPLAUSIBLE_SCALE = 0.29  # as a logarithm: a third too large, or a quarter too small


@dataclass(slots=True)
class Turn(Reading):
    """The gyro's turn less the wheels' is 0. Resting wheels make that a very precise reading."""

    tick: Tick  # the whole epoch


class Wheels(Sensor):
    name = "wheels"
    all_modes = wheel_modes.ALL
    adds_up = True

    def __init__(self) -> None:
        self.turn_gain = TURN_GAIN
        self._is_present = False
        self._checked = 0.0  # the time driven with fixes
        self._speed = 0.0  # their mean in the last epoch [m/s]
        self._last_speed = 0.0  # before they read 0 [m/s]

    def prepare(self, epoch: Epoch, leader: Marginals) -> None:
        ticks, self.elapsed, self.readings = epoch.ticks, epoch.duration, []
        self._is_present |= ticks[-1].from_wheels
        if not epoch.resting and epoch.t - epoch.fixed_at < LONGEST_GAP:
            self._checked += epoch.duration
        speed = sum(tick.travel.real for tick in ticks) / epoch.duration
        self.swerves, self._speed = {at.SPEED_ERROR: (speed - self._speed) ** 2}, speed
        if rolling := [tick for tick in ticks if tick.from_wheels and not is_still(tick)]:
            self._last_speed = max(abs(tick.travel) / tick.dt for tick in rolling[-2:])
        if ticks[-1].from_gyro and ticks[-1].has_wheel_turn:
            whole = joined(ticks, ticks[0].t - ticks[0].dt, epoch.t)
            self.readings = [Turn(self.name, epoch.t, whole)]

    def modes(self, epoch: Epoch) -> tuple[Mode, ...]:
        tick = epoch.ticks[-1]
        if not tick.from_wheels:
            return (wheel_modes.SILENT,)
        modes: tuple[Mode, ...] = wheel_modes.ROLLING_WITH_YAW_RATE
        if not tick.has_wheel_turn:
            modes = wheel_modes.ROLLING
        elif epoch.resting:
            has_yaw_rate = not tick.assumes_rest
            modes = wheel_modes.STANDING_WITH_YAW_RATE if has_yaw_rate else wheel_modes.STANDING
        reads_zero = is_still(tick) or is_still(epoch.ticks[0])
        return (*modes, *wheel_modes.READING_ZERO) if reads_zero else modes

    def exposure(self, mode: Mode, epoch: Epoch) -> float:
        if epoch.resting and mode not in wheel_modes.BEGIN_AT_REST:
            return 0.0
        is_on_trial = self._checked < TRIAL and epoch.t - epoch.fixed_at < LONGEST_GAP
        if is_on_trial and mode is wheel_modes.SLIPPING:
            return 0.0
        return super().exposure(mode, epoch)

    def size(self, mode: Mode) -> float:
        return self._last_speed if mode is wheel_modes.CREEPING else 1.0

    def processes(self, epoch: Epoch) -> Mapping[Quantity, Process]:
        turn = sum(abs(reading.tick.wheel_turn) for reading in self.readings)
        return {at.WHEEL_TURN_SCALE: Process(1.0, SKID_WALK**2 * turn)}

    def observe(self, belief: Belief, reading: Turn, lookback: Lookback) -> Observation:
        errors, tick = OdometryErrors.of_batch(belief), reading.tick
        by_gyro, by_wheels = errors.gyro_turn(tick), errors.wheel_turn(tick)
        wheel_variance = tick.wheel_turn_variance * self.turn_gain.value
        variance = tick.turn_variance + wheel_variance
        jacobian = {
            at.GYRO_BIAS: tick.dt * errors.gyro_scale,
            at.GYRO_ERROR: tick.dt,
            at.WHEEL_CURVATURE: tick.travel.real,
            at.WHEEL_TURN_ERROR: tick.dt,
        }
        if tick.wheel_turn**2 > CLEAR**2 * variance:
            # Only the ratio of the scales shows. Each sensor's own noisy turn would teach that both
            # are smaller, so both slopes come from the mean, which the difference leaves alone.
            mean = by_gyro + tick.turn_variance / variance * (by_wheels - by_gyro)
            wheel_scale = np.copysign(abs(errors.wheel_turn_scale) + 1e-3, errors.wheel_turn_scale)
            jacobian[at.GYRO_SCALE] = -(mean + errors.gyro_error * tick.dt) / errors.gyro_scale
            jacobian[at.WHEEL_TURN_SCALE] = tick.wheel_turn + (mean - by_wheels) / wheel_scale
        return Observation(by_gyro - by_wheels, jacobian, variance)

    def learn(self, epoch: Epoch, outcome: Outcome) -> None:
        if not epoch.resting:  # at rest the wheels are far better than they can be later
            for residual in outcome.residuals:
                self.turn_gain = residual.gain_after(self.turn_gain)

    def error(self, values: Mapping[Quantity, Any], epoch: Epoch) -> complex:
        """Of the speed, + i·that of the yaw rate."""
        tick = epoch.ticks[-1]
        forward = values[at.SLIP_RATIO] * tick.smooth_velocity.real + values[at.SPEED_ERROR]
        usual = SKID_SHARE * abs(tick.wheel_turn) / tick.dt
        rate = 0.0 if tick.assumes_rest else max(abs(values[at.WHEEL_TURN_ERROR]) - usual, 0.0)
        left = values[at.SLIP_ANGLE] * tick.smooth_velocity.real + values[at.SIDE_SLIP]
        return complex(math.hypot(forward, left), rate)

    def complaint(self, mode: Mode, harm: complex, resolution: float) -> Message | None:
        distance, angle = harm.real * (harm.real > TELLING * resolution), harm.imag
        if not mode.is_fault or (distance < LEAST_DISTANCE and angle < LEAST_ANGLE):
            return None
        size = f"turn differs by {math.degrees(angle):.0f}°"
        if distance > LEAST_DISTANCE:
            size = f"distance differs by {distance:.1f} m"
        return Message(
            "wheel_slip",
            f"the wheels' {size} from what the other sensors show, and those are used instead. "
            "The wheels may slip, the robot may be lifted or pushed, or the driver may repeat its "
            "last speed or drop its sign",
        )

    def remarks(self, leader: Marginals, prior: Marginals) -> Iterator[Message]:
        change = leader.values[at.SCALE] - prior.values[at.SCALE]
        limit = IMPLAUSIBLE_SCALE + 3 * math.sqrt(abs(leader.variances[at.SCALE]))
        if self._is_present and abs(change) > limit:
            yield Message(
                "wheel_scale_implausible",
                f"the robot goes {math.exp(change):.2f} times as far as expected, which is being "
                "compensated; check the wheel radius, the gear ratio and the units",
            )
