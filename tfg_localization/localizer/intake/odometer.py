"""Gyro and wheel samples, at their own rates, merged by stamp into ticks.

A tick ends at a wheel sample, about every 0.1 s, and waits for the gyro to pass it. So the ticks
depend on the stamps alone, and not on the order in which the two topics arrive.
"""

from __future__ import annotations

import math
from bisect import bisect_left
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

from tfg_localization.estimation.preintegration import Tick, Tilt
from tfg_localization.localizer.settings import Settings

SHORTEST_TICK, LONGEST_TICK = 0.085, 0.1  # an arc this short is as good as its chord [s]
LONGEST_LAG = 5.0  # how long a tick waits for a gyro that is alive but behind [s]
# The noise that motion brings. A turn slides the robot, and tilts the gyro [m/√rad, rad/√rad].
SKID, TURN_NOISE = 0.02, 0.0007
# The least error of the wheels' turn: by distance, by turn and by lag [rad/√m, rad/√rad, s].
WHEEL_TURN_NOISE = (0.004, 0.012, 0.03)
UNSEEN_NOISE = 0.45  # with no yaw rate at all, or no wheels [rad/√s, m/√s]
STILL = (0.01, 0.003)  # [m/s, rad/s]
LARGEST_BIAS = 0.15  # [rad/s]
TREND_TIME = 0.3  # [s]
QUIETEST = 1e-4  # no gyro is better, and no parked robot stiller [rad/√s]


def is_still(tick: Tick) -> bool:
    speed, rate = abs(tick.travel) / tick.dt, abs(tick.wheel_turn) / tick.dt
    return tick.from_wheels and speed < STILL[0] and rate < STILL[1]


class WheelSample(NamedTuple):
    t: float
    velocity: complex
    yaw_rate: float | None
    rolled: complex = 0  # the integrals of those two
    turned: float = 0.0
    number: int = 0  # in an unbroken run of samples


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
        self.tilt = (0.0, 0.0, 0.0)  # as in a Tilt, which would cost more to make
        self.wheels: WheelSample | None = None  # the newest
        self._times: list[float] = []  # the gyro's unbroken run, and its integral
        self._angles: list[float] = []
        self._tilts: list[tuple[float, float, float]] = []
        self._angle_then: float | None = None  # that integral at `t`, once it has been looked up
        self._queue: deque[WheelSample] = deque()  # those that end a tick
        self._queued_at = -math.inf
        self._previous: WheelSample | None = None  # the last one made into ticks
        self._acceleration = self._trend = self._trend_slope = 0j
        self._period = math.inf  # between the last two of those
        self._rates = self._wheel_rates = (0.0, 0.0)  # in the last two ticks
        self._swerve = self._wheel_roughness = 0.0  # their recent squared change, and kink
        self._velocity = 0j
        self._samples = (0.0, 0.0)  # the two before the newest
        self._noises = [self.gyro_variance] * 2

    def add_gyro(
        self, t: float, rate: float, tilt: tuple[float, float, float], patience: float
    ) -> None:
        if (dt := t - self.gyro_time) <= patience:
            self._angles.append(self._angles[-1] + (rate + self.gyro_rate) * dt * 0.5)
            self._times.append(t)
            self._tilts.append(tilt)
        else:
            self._times, self._angles, self._tilts, self._angle_then = [t], [0.0], [tilt], None
        self._samples = self._samples[1], self.gyro_rate
        self.gyro_time, self.gyro_rate, self.tilt = t, rate, tilt

    def add_wheels(
        self, t: float, velocity: complex, yaw_rate: float | None, patience: float
    ) -> None:
        last = self.wheels
        if last and (dt := t - last.t) <= patience:
            _, old_velocity, old_rate, rolled, turned, number = last
            rolled += (velocity + old_velocity) * (dt * 0.5)
            if yaw_rate is not None:
                turned += yaw_rate * dt if old_rate is None else (yaw_rate + old_rate) * dt / 2
            self.wheels = WheelSample(t, velocity, yaw_rate, rolled, turned, number + 1)
            if t - self._queued_at >= SHORTEST_TICK:
                self._end_tick()
        else:
            self._end_tick()
            self.wheels = WheelSample(t, velocity, yaw_rate)
            self._end_tick()

    def advance(self, now: float, gyro_silent: bool, wheels_silent: bool, patience: float) -> None:
        """Emit every tick that can be completed; `patience` is the longest wheel gap to bridge."""
        reached = now if gyro_silent else max(now - LONGEST_LAG, self.gyro_time)
        queue = self._queue
        if wheels_silent:
            self._end_tick()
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
        start, newest = self.t, self.gyro_time
        if self._angle_then is None:
            if newest <= start or self._times[0] > start + LONGEST_TICK / 10:
                return 0.0, 0.0
            self._angle_then = self._angle_at(start)
        if end >= newest:
            return self._angles[-1] - self._angle_then, newest - start
        return self._angle_at(end) - self._angle_then, end - start

    def wheel_travel(self, wheels: WheelSample, end: float) -> complex:
        """From `self.t` to `end`, at the newest sample's speed beyond that sample."""
        previous = self._previous
        if previous and wheels.number > previous.number:
            return wheels.rolled - previous.rolled + wheels.velocity * (end - wheels.t)
        return wheels.velocity * (end - self.t)

    def _end_tick(self) -> None:
        if self.wheels and self.wheels.t > self._queued_at:
            self._queue.append(self.wheels)
            self._queued_at, self.due = self.wheels.t, self._queue[0].t

    def _angle_at(self, t: float) -> float:
        times, angles = self._times, self._angles
        i = bisect_left(times, t)
        if i == 0:
            return angles[0]
        return angles[i] - (angles[i] - angles[i - 1]) * (times[i] - t) / (times[i] - times[i - 1])

    def _roll(self, sample: WheelSample, patience: float) -> None:
        """Drive up to a wheel sample, at a speed that changes evenly from the previous one."""
        previous, self._previous = self._previous, sample
        end, velocity, yaw_rate, rolled, turned, number = sample
        if previous is None or not number:
            while end - self.t > patience:
                self._tick(self.t + LONGEST_TICK, None, 0, 0, None)
            period, mean, acceleration, count = end - self.t, velocity, 0j, 1
            self._trend, self._trend_slope = velocity, 0j
        else:
            period, count = end - previous.t, number - previous.number
            mean = (rolled - previous.rolled) / period
            acceleration = (velocity - previous.velocity) / period
            yaw_rate = None if yaw_rate is None else (turned - previous.turned) / period
        if end <= self.t:
            return
        # What an even change of speed does not explain is noise, quantisation or undersampling.
        kink = (acceleration - self._acceleration) * min(period, self._period)
        roughness = abs(kink) ** 2 / 6 * period / count
        self._acceleration, self._period = acceleration, period
        for left in range(math.ceil((end - self.t) / LONGEST_TICK - 0.4) or 1, 0, -1):
            t = end if left == 1 else self.t + (end - self.t) / left
            middle = mean + acceleration * ((t + self.t + period) / 2 - end)
            self._tick(t, middle, acceleration.real, roughness, yaw_rate)

    def _tick(
        self,
        t: float,
        velocity: complex | None,
        acceleration: float,
        roughness: float,
        wheel_yaw_rate: float | None,
    ) -> None:
        dt, from_wheels, tilt = t - self.t, velocity is not None, self._tilt_at(t)
        if velocity is None:  # the last speed is the best guess
            velocity, along, across = self._velocity, *[UNSEEN_NOISE**2 * dt / 2] * 2
        travel = velocity * dt * math.cos(tilt.pitch)
        turn, seen = self.gyro_turn(t)
        self.angle += turn
        self.distance += travel.real * from_wheels
        from_gyro = seen >= dt and self.uses_gyro
        self.has_yaw_rate = from_gyro or wheel_yaw_rate is not None
        wheel_turn = (wheel_yaw_rate or 0.0) * dt
        if from_gyro:
            self._measure_gyro_noise(turn / dt, dt)
            turn_variance = self.gyro_variance * dt + TURN_NOISE**2 * abs(turn) * self._adapts
        elif wheel_yaw_rate is not None:
            turn, turn_variance = 0.0, 1e3
        else:
            moving = min(1.0, 10 * abs(velocity) + 0.1) if from_wheels else 1.0
            turn, turn_variance = 0.0, UNSEEN_NOISE**2 * dt * moving
        if from_wheels and self._adapts:
            slid = SKID**2 * abs(turn if from_gyro else wheel_turn) * bool(travel)
            across = self._wheel_variance * abs(travel) + slid
            along = across + roughness * dt
        elif from_wheels:
            along = across = self._wheel_variance * dt
        stands = from_wheels and max(abs(velocity), abs(self._trend)) < STILL[0]
        assumes_rest = (
            stands and from_gyro and wheel_yaw_rate is None and abs(turn) < LARGEST_BIAS * dt
        )
        witnessed = (wheel_yaw_rate is not None or assumes_rest) and (self._adapts or not from_gyro)
        doubt = self._wheel_turn_variance(wheel_turn, abs(travel), dt) if witnessed else math.inf
        trend, self._velocity = self._trend, velocity
        self._follow_trend(velocity + acceleration * dt / 2, dt)
        self.t, self._angle_then = t, None
        if len(self._times) > 64:
            stale = max(0, bisect_left(self._times, t) - 1)
            del self._times[:stale], self._angles[:stale], self._tilts[:stale]
        changes = acceleration * dt, (self._trend - trend).real
        moved = t, dt, turn, travel, turn_variance, along, across, *changes, wheel_turn, doubt
        self._emit(Tick(*moved, from_gyro, from_wheels, assumes_rest, self._trend, tilt))

    def _tilt_at(self, t: float) -> Tilt:
        index = bisect_left(self._times, t - 1e-3)
        return Tilt(*(self._tilts[index] if index < len(self._tilts) else self.tilt))

    def _wheel_turn_variance(self, turn: float, distance: float, dt: float) -> float:
        older, old = self._wheel_rates
        self._wheel_rates = old, turn / dt
        kink = (turn / dt - 2 * old + older) ** 2 / 24
        # Wheels at rest are silent, and are as rough as before once they roll again.
        rolls = bool(turn or old or older or abs(self._trend) > STILL[0])
        self._wheel_roughness = max(kink, self._wheel_roughness * (0.7 if rolls else 1))
        by_distance, by_turn, lag = WHEEL_TURN_NOISE
        return (
            by_distance**2 * distance
            + by_turn**2 * abs(turn)
            + lag**2 * self._swerve
            + self._wheel_roughness * dt * dt * rolls
            + QUIETEST**2 * dt / 16
        )

    def _follow_trend(self, velocity: complex, dt: float) -> None:
        """A critically damped tracker: smooth, yet with no lag behind a steady acceleration."""
        kept = math.exp(-dt / TREND_TIME)
        surprise = velocity - self._trend - self._trend_slope * dt
        self._trend = velocity - kept * kept * surprise
        self._trend_slope += (1 - kept) ** 2 / dt * surprise

    def _measure_gyro_noise(self, rate: float, dt: float) -> None:
        """Steering is smooth, so the rate's second difference is mostly noise.

        From tick to tick it also holds a robot's real wobble, and from sample to sample its
        vibration. Neither adds up to an error, so the smaller of the two counts.
        """
        older, old = self._rates
        self._rates = old, rate
        # Beyond its noise, and within what a robot can do.
        change = min((rate - old) ** 2 - 32 * self.gyro_variance / dt, (3 * dt) ** 2)
        self._swerve = max(change, self._swerve * (0.85 if self._wheel_rates[1] else 0.5))
        if self._adapts:
            # Neighbouring ticks share a sample of the gyro, which hides part of its noise.
            period = (self._times[-1] - self._times[0]) / max(len(self._times) - 1, 1)
            coarse = (rate - 2 * old + older) ** 2 / 6 * dt / max(1 - 0.75 * period / dt, 0.25)
            # A gyro's own filter hides much of it from one sample to the next.
            fine = 25 * (self.gyro_rate - 2 * self._samples[1] + self._samples[0]) ** 2 / 6 * period
            self._noises = [
                level + (max(min(sample, 6 * level), QUIETEST**2) - level) * dt / 3
                for level, sample in zip(self._noises, (coarse, fine), strict=True)
            ]
            self.gyro_variance = min(self._noises)
