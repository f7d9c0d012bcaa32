"""Telling standing still from creeping and from a pivot on the spot."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

from tfg_localization.estimation import belief as at
from tfg_localization.estimation.belief import Belief
from tfg_localization.estimation.preintegration import Tick

STILL_SPEED = 0.01  # [m/s]
STILL_WHEEL_YAW_RATE = 0.003  # [rad/s]
LARGEST_BIAS = 0.12  # [rad/s]


class Rest(NamedTuple):
    """What the gyro read while the robot stood still."""

    rate: float
    variance: float


def find_rest(ticks: Sequence[Tick], belief: Belief, gyro_variance: float) -> Rest | None:
    """The wheels must neither roll nor turn, and the gyro must read a plausible bias."""
    if not ticks or abs(ticks[-1].travel) > 20 * STILL_SPEED * ticks[-1].dt:
        return None
    if not all(tick.from_gyro and tick.from_wheels for tick in ticks):
        return None
    duration = sum(tick.dt for tick in ticks)
    rolled = _beyond_noise([tick.travel.real for tick in ticks], STILL_SPEED * duration)
    slid = _beyond_noise([tick.travel.imag for tick in ticks], STILL_SPEED * duration)
    turned = _beyond_noise([tick.wheel_turn for tick in ticks], STILL_WHEEL_YAW_RATE * duration)
    if rolled or slid or turned:
        return None
    rate, variance = sum(tick.turn for tick in ticks) / duration, gyro_variance / duration
    allowed = 3.5 * math.sqrt(variance + belief.covariance[at.GYRO_BIAS, at.GYRO_BIAS])
    if abs(rate - belief.sensors.gyro_bias) > min(allowed, LARGEST_BIAS):
        return None
    return Rest(rate, variance)


def _beyond_noise(steps: list[float], least: float) -> bool:
    """Noise changes sign and so cancels in a sum; motion does not."""
    total = abs(sum(steps))
    return (total > least and total > 0.6 * sum(map(abs, steps))) or total > 4 * least
