"""The gyro's recent samples and their integral, and whether it has frozen."""

from __future__ import annotations

import math
from bisect import bisect_left

from tfg_localization.estimation.preintegration import Tilt

KEPT = 64  # samples that are no longer needed are only dropped beyond this many, for speed
MEMORY = 60  # over which the gyro's liveliness is judged, in samples
# A gyro is lively if its noise reverses its course this often, and it repeats itself so seldom.
LEAST_REVERSALS, MOST_REPEATS = 0.25, 0.1
FROZEN_AFTER = 6  # repeats in a row, which a lively gyro makes once in a million samples
NARROWEST_DEAD_BAND = 0.003  # a gyro that reports less than this has none [rad/s]


class GyroTrack:
    def __init__(self) -> None:
        self.t, self.rate = -math.inf, 0.0  # the newest sample
        self.tilt = (0.0, 0.0, 0.0)  # as in a Tilt, which would cost more to make
        self.kink = 0.0  # the second difference of the last three rates
        self._change = 0.0  # the first difference
        self._times: list[float] = []  # of its unbroken run
        self._angles: list[float] = []
        self._tilts: list[tuple[float, float, float]] = []
        self._looked_up = (math.nan, 0.0)  # the last start of a turn, and the angle there
        self._reversals = self._repeats = 0.0  # as shares of the samples before the present run
        self._run = 0  # of repeats
        self.is_frozen = self._resolves_zero = self._rests_at_zero = False

    @property
    def period(self) -> float:
        return (self._times[-1] - self._times[0]) / max(len(self._times) - 1, 1)

    def judge(self, should_vary: bool) -> None:
        """Whether it repeats itself beyond what its noise allows. At rest a coarse gyro may."""
        self._resolves_zero |= 0 < abs(self.rate) < NARROWEST_DEAD_BAND
        self._rests_at_zero |= self.rate == 0 and not (should_vary or self.is_frozen)
        # In a dead band, or from a driver that zeroes it at rest, a rate of 0 is nearly right.
        is_excused = self.rate == 0 and (self._rests_at_zero or not self._resolves_zero)
        is_lively = self._reversals > LEAST_REVERSALS and self._repeats < MOST_REPEATS
        repeats_itself = self._run >= FROZEN_AFTER and is_lively and not is_excused
        self.is_frozen = repeats_itself and (self.is_frozen or should_vary)

    def add(self, t: float, rate: float, tilt: tuple[float, float, float], patience: float) -> None:
        """`patience` is the longest gap to bridge."""
        if (dt := t - self.t) <= patience:
            self._angles.append(self._angles[-1] + (rate + self.rate) * dt * 0.5)
            self._times.append(t)
            self._tilts.append(tilt)
        else:
            self._times, self._angles, self._tilts = [t], [0.0], [tilt]
            self._looked_up = (math.nan, 0.0)
        if change := rate - self.rate:
            self._reversals += ((change * self._change < 0) - self._reversals) / MEMORY
            self._repeats += ((self._run > 0) - self._repeats) / MEMORY
            self._run = 0
        else:
            self._run += 1
        self.kink, self._change = change - self._change, change
        self.t, self.rate, self.tilt = t, rate, tilt

    def turn(self, start: float, end: float) -> tuple[float, float]:
        """The turn from `start` towards `end` that the gyro has seen, and how long that is."""
        if self._looked_up[0] != start:
            if self.t <= start or self._times[0] > start + 0.01:
                return 0.0, 0.0
            self._looked_up = start, self._angle_at(start)
        if end >= self.t:
            return self._angles[-1] - self._looked_up[1], self.t - start
        return self._angle_at(end) - self._looked_up[1], end - start

    def tilt_at(self, t: float) -> Tilt:
        index = bisect_left(self._times, t - 1e-3)
        return Tilt(*(self._tilts[index] if index < len(self._tilts) else self.tilt))

    def forget_before(self, t: float) -> None:
        if len(self._times) > KEPT:
            stale = max(0, bisect_left(self._times, t) - 1)
            del self._times[:stale], self._angles[:stale], self._tilts[:stale]

    def _angle_at(self, t: float) -> float:
        times, angles = self._times, self._angles
        i = bisect_left(times, t)
        if i == 0:
            return angles[0]
        return angles[i] - (angles[i] - angles[i - 1]) * (times[i] - t) / (times[i] - times[i - 1])
