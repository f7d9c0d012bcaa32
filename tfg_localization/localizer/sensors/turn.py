"""The gyro against the wheels: both see the turn, so their difference measures their errors."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from tfg_localization.estimation import state as at
from tfg_localization.estimation.belief import Belief
from tfg_localization.estimation.filter import Observation
from tfg_localization.estimation.preintegration import Tick, motion, turns
from tfg_localization.localizer.sensors.reading import Lookback, Reading

if TYPE_CHECKING:
    from tfg_localization.localizer.sensors.noise import Noise


@dataclass(slots=True)
class Turn(Reading):
    """Standing still is no special case: resting wheels are a very precise witness."""

    SENSOR, GAINS = "turn", (1.0, 16.0, 400.0)

    ticks: Sequence[Tick]

    @staticmethod
    def over(ticks: Sequence[Tick]) -> Turn | None:
        witnessed = [t for t in ticks if t.from_gyro and t.wheel_turn_variance < math.inf]
        return Turn(ticks[-1].t, witnessed) if witnessed else None

    def observe(self, belief: Belief, lookback: Lookback, noise: Noise) -> Observation:
        values = belief.values
        gyro = wheels = reported = time = way = variance = 0.0
        for tick in self.ticks:
            by_gyro, by_wheels = turns(tick, values)
            gyro, wheels, reported = gyro + by_gyro, wheels + by_wheels, reported + tick.wheel_turn
            time, way = time + tick.dt, way + tick.travel.real
            variance += tick.turn_variance + tick.wheel_turn_variance * noise.wheels.turn
        by_offset, wheel_scale = time * values[at.GYRO_SCALE], values[at.WHEEL_TURN_SCALE]
        jacobian = {
            at.GYRO_BIAS: by_offset,
            at.GYRO_ERROR: by_offset,
            at.WHEEL_CURVATURE: way,
            at.WHEEL_TURN_ERROR: time,
        }
        is_turning = min(gyro * gyro, reported * reported) > 4 * variance
        if is_turning and abs(wheel_scale) > 0.1:  # noise says nothing of a scale
            # Only the ratio of the scales shows. Each witness's own noisy turn would teach that
            # both are smaller, so both slopes come from the mean, which the difference leaves be.
            mean = sum(motion(tick, values, noise.wheels)[0] for tick in self.ticks)
            jacobian[at.GYRO_SCALE] = -mean / values[at.GYRO_SCALE]
            jacobian[at.WHEEL_TURN_SCALE] = reported + (mean - wheels) / wheel_scale
        return Observation(gyro - wheels, jacobian, variance)
