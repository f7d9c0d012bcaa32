"""The height, from the fixes' altitude and the climb that the wheels and the pitch give.

It is a filter of its own, so a missing or wild altitude never moves x and y.
"""

from __future__ import annotations

import math

from tfg_localization.estimation.preintegration import Tick, Tilt
from tfg_localization.localizer.bank.bank import Bank
from tfg_localization.localizer.sensors import receiver
from tfg_localization.localizer.sensors.receiver import Fix

ANY_SLOPE = 0.1  # the sigma of a tilt that no IMU gives [rad]
SLOPE_LENGTH = 2.0  # over which the error of the slope stays the same [m]
HEAVE = 0.003  # the random walk of the height, as the suspension moves [m/√s]
CLIMB_NOISE = 0.1  # as a share of each climb, per √s
VERTICAL = 1.8  # a receiver's errors are about this many times larger in height
OUTLIER = 5.0  # an altitude that is off by so many sigmas is left out
BELIEVED_AFTER = 5.0  # unless all have been for this long [s]


class Height:
    def __init__(self) -> None:
        self._level = 0.0  # of the antenna above the datum, if the robot stood upright
        self._variance, self._bias_variance = 1e6, 0.0
        self._tick = Tick(0.0, 1.0, 0.0, 0j, 0.0, 0.0, 0.0)
        self._climb_rate, self._fitted_at = 0.0, -math.inf

    def drive(self, tick: Tick, travel: complex) -> None:
        pitch, sigma = (tick.tilt.pitch + self._tick.tilt.pitch) / 2, tick.tilt.sigma or ANY_SLOPE
        climb = travel.imag * math.tan(tick.tilt.roll) - travel.real * math.tan(pitch)
        self._level, self._climb_rate, self._tick = self._level + climb, climb / tick.dt, tick
        self._variance += sigma**2 * SLOPE_LENGTH * abs(travel)
        self._variance += (HEAVE**2 + (CLIMB_NOISE * climb) ** 2) * tick.dt

    def add_fix(self, fix: Fix, datum_height: float, gnss: receiver.Receiver, bank: Bank) -> None:
        (pitch, roll, _), (pose, values, _) = self._tick.tilt, bank.leader
        lever = pose.lever_arm
        rise = (lever.imag * math.sin(roll) * math.cos(pitch)) - lever.real * math.sin(pitch)
        rise += values[receiver.HEIGHT] * (math.cos(pitch) * math.cos(roll) - 1)
        ago = self._tick.t - fix.t + values[receiver.LATENCY]
        residual = fix.altitude - datum_height - rise - self._level + self._climb_rate * ago
        variance = max(fix.altitude_sigma**2, VERTICAL**2 * gnss.model.white)
        if residual**2 > OUTLIER**2 * (self._variance + variance):
            if fix.t - self._fitted_at < BELIEVED_AFTER:
                return
            self._variance += (10 * residual) ** 2
        gain = self._variance / (self._variance + variance)
        self._level, self._variance = self._level + gain * residual, gain * variance
        self._fitted_at, self._bias_variance = fix.t, VERTICAL**2 * gnss.model.bias.variance

    def shift(self, rise: float) -> None:
        self._level += rise

    def fields(
        self, bank: Bank, tilt: tuple[float, float, float], travel: complex
    ) -> tuple[float, ...]:
        """The last six of an Estimate, after this travel since the last tick."""
        pitch, roll, sigma = Tilt(*tilt)
        known = bank.leader if receiver.HEIGHT in bank.belief else bank.robot.prior.first
        z = self._level - travel.real * math.tan(pitch) - known.values[receiver.HEIGHT]
        variance = self._variance + self._bias_variance + known.variances[receiver.HEIGHT]
        tilt_variance = (sigma or ANY_SLOPE) ** 2
        return z, roll, pitch, variance, tilt_variance, tilt_variance
