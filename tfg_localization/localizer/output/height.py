"""The height, from the fixes' altitude and the climb that the wheels and the pitch give.

It is a filter of its own, so a missing or wild altitude never moves x and y.
"""

from __future__ import annotations

import math

from tfg_localization.estimation import state as at
from tfg_localization.estimation.belief import Belief
from tfg_localization.estimation.preintegration import Tick, Tilt
from tfg_localization.localizer.doubt.faults import SHORTEST_LIFE
from tfg_localization.localizer.doubt.hypothesis import SURPRISE

ANY_SLOPE = 0.1  # the sigma of a tilt that no IMU gives [rad]
SLOPE_LENGTH = 2.0  # over which the error of the slope stays the same [m]


class Height:
    def __init__(self) -> None:
        self._level = 0.0  # of the antenna above the datum, if the robot stood upright
        self._variance, self._lasting = 1e6, 0.0
        self._tick = Tick(0.0, 1.0, 0.0, 0j, 0.0, 0.0, 0.0)
        self._climb_rate, self._fitted_at = 0.0, -math.inf

    def drive(self, tick: Tick, travel: complex) -> None:
        pitch, sigma = (tick.tilt.pitch + self._tick.tilt.pitch) / 2, tick.tilt.sigma or ANY_SLOPE
        climb = travel.imag * math.tan(tick.tilt.roll) - travel.real * math.tan(pitch)
        self._level, self._climb_rate, self._tick = self._level + climb, climb / tick.dt, tick
        self._variance += sigma**2 * SLOPE_LENGTH * abs(travel) + (1e-5 + climb**2 / 100) * tick.dt

    def add_fix(
        self, t: float, altitude: float, variance: float, lasting: float, belief: Belief
    ) -> None:
        """An altitude above the datum. One that keeps its distance for a while is believed."""
        (pitch, roll, _), lever = self._tick.tilt, belief.pose.lever_arm
        rise = (lever.imag * math.sin(roll) * math.cos(pitch)) - lever.real * math.sin(pitch)
        rise += belief.values[at.ANTENNA_HEIGHT] * (math.cos(pitch) * math.cos(roll) - 1)
        ago = self._tick.t - t + belief.values[at.GNSS_LATENCY]
        residual = altitude - rise - self._level + self._climb_rate * ago
        if residual**2 > 2 * SURPRISE * (self._variance + variance):
            if t - self._fitted_at < SHORTEST_LIFE:
                return
            self._variance += 100 * residual**2
        gain = self._variance / (self._variance + variance)
        self._level, self._variance = self._level + gain * residual, gain * variance
        self._fitted_at, self._lasting = t, lasting

    def shift(self, rise: float) -> None:
        self._level += rise

    def fields(
        self, belief: Belief, tilt: tuple[float, float, float], travel: complex
    ) -> tuple[float, ...]:
        """The last six of an Estimate, after this travel since the last tick."""
        pitch, roll, sigma = Tilt(*tilt)
        z = self._level - travel.real * math.tan(pitch) - belief.values[at.ANTENNA_HEIGHT]
        variance = self._variance + self._lasting + belief.variance(at.ANTENNA_HEIGHT)
        return z, roll, pitch, variance, *[(sigma or ANY_SLOPE) ** 2] * 2
