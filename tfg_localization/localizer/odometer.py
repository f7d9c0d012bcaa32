"""Gyro and wheel samples, at their own rates, merged by stamp into ticks.

A tick ends at a wheel sample and waits for the gyro to pass it, so the ticks depend on the
stamps alone and not on the order in which the two topics arrive.
"""

from __future__ import annotations

import math
from bisect import bisect_left
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

from tfg_localization.estimation.preintegration import Tick
from tfg_localization.localizer.settings import Settings

LONGEST_TICK = 0.1  # an arc this short is as good as its chord [s]
LONGEST_LAG = 5.0  # how long a tick waits for a gyro that is alive but behind [s]
SKID = 0.02  # a turn also slides the robot [m/√rad]
TURN_NOISE = 0.0007  # errors that grow with the turn, such as tilt [rad/√rad]
WHEEL_TURN_NOISE = 0.02  # of the wheels' yaw rate, by distance and by turn [rad/√m, rad/√rad]
UNSEEN_TURN = 0.3  # with no yaw rate at all [rad/√s]
UNSEEN_TRAVEL = 1.0  # with no wheels [m/√s]
TREND_TIME = 0.3  # [s]
QUIETEST_GYRO = 1e-4  # [rad/√s]


class WheelSample(NamedTuple):
    t: float
    velocity: complex
    yaw_rate: float | None


class Odometer:
    def __init__(self, settings: Settings, t: float, emit: Callable[[Tick], None]) -> None:
        self._emit = emit
        self._adapts = settings.model == "field"
        self._wheel_variance = settings.wheel_noise**2
        self.gyro_variance = settings.gyro_noise**2  # per second
        self.t = t  # where the ticks end so far
        self.due = t  # there is nothing to do before a gyro sample reaches this
        self.gyro_time, self.gyro_rate = -math.inf, 0.0  # the newest sample
        self.uses_gyro = True
        self.has_yaw_rate = True  # in the last tick, from either source
        self.angle = self.distance = 0.0  # integrals of the gyro and the wheels, as reported
        self.level = 1.0  # the cosine of the pitch
        self.wheels: WheelSample | None = None  # the newest
        self._times: list[float] = []  # the gyro's unbroken run, and its integral
        self._angles: list[float] = []
        self._queue: deque[WheelSample] = deque()
        self._previous: WheelSample | None = None  # the last one made into ticks
        self._acceleration = self._trend = self._trend_slope = 0j
        self._period = math.inf  # between the last two wheel samples
        self._rates = (0.0, 0.0)

    def add_gyro(self, t: float, rate: float, pitch: float, patience: float) -> None:
        times = self._times
        if times and (dt := t - times[-1]) <= patience:
            self._angles.append(self._angles[-1] + (rate + self.gyro_rate) * dt / 2)
            times.append(t)
        else:
            self._times, self._angles = [t], [0.0]
        self.gyro_time, self.gyro_rate = t, rate
        self.level = math.cos(pitch)

    def add_wheels(self, sample: WheelSample) -> None:
        self.wheels = sample
        self._queue.append(sample)

    def advance(self, now: float, gyro_silent: bool, wheels_silent: bool, patience: float) -> None:
        """Emit every tick that can be completed; `patience` is the longest wheel gap to bridge."""
        reached = now if gyro_silent else max(now - LONGEST_LAG, self.gyro_time)
        queue = self._queue
        while queue and queue[0].t <= reached:
            self._roll(queue.popleft(), patience)
        if wheels_silent and not queue:
            self._previous = self.wheels = None
            while self.t + LONGEST_TICK <= reached:
                self._tick(self.t + LONGEST_TICK, None, 0, 0, None)
            if gyro_silent and reached - self.t > LONGEST_TICK / 2:  # a fix may be waiting for it
                self._tick(reached, None, 0, 0, None)
        self.due = queue[0].t if queue else self.t + LONGEST_TICK

    def gyro_turn(self, end: float) -> tuple[float, float]:
        """The turn from `self.t` towards `end` that the gyro has seen, and how long that is."""
        times = self._times
        if not times or times[0] > self.t + LONGEST_TICK or times[-1] <= self.t:
            return 0.0, 0.0
        if end >= times[-1]:
            return self._angles[-1] - self._angle_at(self.t), times[-1] - self.t
        return self._angle_at(end) - self._angle_at(self.t), end - self.t

    def _angle_at(self, t: float) -> float:
        times, angles = self._times, self._angles
        i = bisect_left(times, t)
        if i == 0:
            return angles[0]
        return angles[i] - (angles[i] - angles[i - 1]) * (times[i] - t) / (times[i] - times[i - 1])

    def _roll(self, sample: WheelSample, patience: float) -> None:
        """Drive up to a wheel sample, at a speed that changes evenly from the previous one."""
        previous, self._previous = self._previous, sample
        end, velocity, yaw_rate = sample
        if previous is None or end - previous.t > patience:
            while end - self.t > patience:
                self._tick(self.t + LONGEST_TICK, None, 0, 0, None)
            previous = WheelSample(self.t, velocity, yaw_rate)
            self._trend, self._trend_slope = velocity, 0j
        if end <= self.t:
            return
        period = end - previous.t
        acceleration = (velocity - previous.velocity) / period
        # What an even change of speed does not explain is noise, quantisation or undersampling.
        kink = (acceleration - self._acceleration) * min(period, self._period)
        roughness = abs(kink) ** 2 / 6 * period
        self._acceleration, self._period = acceleration, period
        if yaw_rate is not None and previous.yaw_rate is not None:
            yaw_rate = (yaw_rate + previous.yaw_rate) / 2
        for left in range(max(1, math.ceil((end - self.t) / LONGEST_TICK - 0.25)), 0, -1):
            t = end if left == 1 else self.t + (end - self.t) / left
            middle = velocity - acceleration * (end - (t + self.t) / 2)
            self._tick(t, middle, acceleration.real, roughness, yaw_rate)

    def _tick(
        self,
        t: float,
        velocity: complex | None,
        acceleration: float,
        roughness: float,
        wheel_yaw_rate: float | None,
    ) -> None:
        dt = t - self.t
        travel = (velocity or 0j) * dt * self.level
        distance, wheel_turn = abs(travel), (wheel_yaw_rate or 0.0) * dt
        turn, seen = self.gyro_turn(t)
        self.angle += turn
        self.distance += travel.real
        from_gyro = seen >= dt and self.uses_gyro
        self.has_yaw_rate = from_gyro or wheel_yaw_rate is not None
        if from_gyro:
            self._measure_gyro_noise(turn / dt, dt)
            turn_variance = self.gyro_variance * dt + TURN_NOISE**2 * abs(turn) * self._adapts
        elif wheel_yaw_rate is not None:
            turn, turn_variance = wheel_turn, WHEEL_TURN_NOISE**2 * (distance + abs(wheel_turn))
        else:
            turn, turn_variance = 0.0, UNSEEN_TURN**2 * dt * min(1.0, 10 * distance / dt + 0.1)
        if velocity is None:
            along, across = UNSEEN_TRAVEL**2 * dt, (UNSEEN_TRAVEL / 5) ** 2 * dt
        elif self._adapts:
            across = self._wheel_variance * distance + SKID**2 * abs(turn) * (distance > 0)
            along = across + roughness * dt
        else:
            along = across = self._wheel_variance * dt
        self.t = t
        if len(self._times) > 64:
            stale = max(0, bisect_left(self._times, t) - 1)
            del self._times[:stale], self._angles[:stale]
        trend = self._trend
        if velocity is not None:
            self._follow_trend(velocity + acceleration * dt / 2, dt)
        self._emit(
            Tick(
                t,
                dt,
                turn,
                travel,
                turn_variance,
                along,
                across,
                acceleration * dt,
                (self._trend - trend).real,
                from_gyro,
                velocity is not None,
                self._trend,
                wheel_turn,
            )
        )

    def _follow_trend(self, velocity: complex, dt: float) -> None:
        """A critically damped tracker: smooth, yet with no lag behind a steady acceleration."""
        kept = math.exp(-dt / TREND_TIME)
        surprise = velocity - self._trend - self._trend_slope * dt
        self._trend = velocity - kept * kept * surprise
        self._trend_slope += (1 - kept) ** 2 / dt * surprise

    def _measure_gyro_noise(self, rate: float, dt: float) -> None:
        """Steering is smooth, so the rate's second difference is mostly noise and vibration."""
        older, old = self._rates
        self._rates = old, rate
        if self._adapts:
            # Neighbouring ticks share a sample of the gyro, which hides part of its noise.
            period = (self._times[-1] - self._times[0]) / max(len(self._times) - 1, 1)
            shown = max(1 - 0.75 * period / dt, 0.25)
            sample = min((rate - 2 * old + older) ** 2 / 6 * dt / shown, 6 * self.gyro_variance)
            self.gyro_variance += (max(sample, QUIETEST_GYRO**2) - self.gyro_variance) * dt / 3
