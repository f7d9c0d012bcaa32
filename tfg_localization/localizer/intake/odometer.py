"""Gyro and wheel samples, at their own rates, merged by stamp into ticks.

A tick ends at a wheel sample, about every 0.1 s, and waits for the gyro to pass it. So the ticks
depend on the stamps alone, and not on the order in which the two topics arrive.
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

from tfg_localization.estimation.preintegration import Tick
from tfg_localization.localizer.intake.gyro_track import GyroTrack
from tfg_localization.localizer.intake.odometry_noise import OdometryNoise
from tfg_localization.localizer.sensors.epoch import STILL_SPEED
from tfg_localization.localizer.settings import Settings

SHORTEST_TICK, LONGEST_TICK = 0.085, 0.1  # an arc this short is as good as its chord [s]
LONGEST_LAG = 5.0  # how long a tick waits for a gyro that is alive but behind [s]
LARGEST_BIAS = 0.15  # a gyro that reads more than this is turning [rad/s]
SMOOTHING_TIME = 0.3  # of the velocity for the Jacobians [s]


class WheelSample(NamedTuple):
    t: float
    velocity: complex
    yaw_rate: float | None
    rolled: complex = 0  # the integrals of those two
    turned: float = 0.0
    number: int = 0  # in an unbroken run of samples


class Rolling(NamedTuple):
    """What the wheels say of one tick."""

    velocity: complex
    yaw_rate: float | None
    acceleration: float = 0.0
    roughness: float = 0.0  # the variance that the speed's noise adds to the distance, per second


class Odometer:
    def __init__(self, settings: Settings, t: float, emit: Callable[[Tick], None]) -> None:
        self._emit, self._adapts = emit, settings.model == "field"
        self.noise, self.gyro = OdometryNoise(settings), GyroTrack()
        self.t = t  # where the ticks end so far
        self.due = t  # there is nothing to do before a gyro sample reaches this
        self.trusts_gyro = True  # as to its units and its sign
        self.angle = self.distance = 0.0  # integrals of the gyro and the wheels, as reported
        self.wheels: WheelSample | None = None  # the newest
        self.wheels_have_turned = False  # a yaw rate that has always been 0 is a placeholder
        self._queue: deque[WheelSample] = deque()  # those that end a tick
        self._queued_at = -math.inf
        self._previous: WheelSample | None = None  # the last one made into ticks
        self._period = math.inf  # between the last two of those
        self._velocity = self._acceleration = 0j
        self._smooth_velocity = self._smooth_acceleration = 0j

    @property
    def uses_gyro(self) -> bool:
        return self.trusts_gyro and not self.gyro.is_frozen

    @property
    def tilt(self) -> tuple[float, float, float]:
        return self.gyro.tilt

    @property
    def wheels_stand(self) -> bool:
        """Some drivers send one zero on stopping, and then nothing."""
        return self.wheels is not None and not (self.wheels.velocity or self.wheels.yaw_rate)

    def add_wheels(
        self, t: float, velocity: complex, yaw_rate: float | None, patience: float
    ) -> None:
        """`patience` is the longest gap to bridge."""
        last = self.wheels
        if yaw_rate:
            self.wheels_have_turned = True
        if last and (dt := t - last.t) <= patience:
            rolled, turned = last.rolled + (velocity + last.velocity) * (dt * 0.5), last.turned
            if yaw_rate is not None:
                turned += (
                    yaw_rate if last.yaw_rate is None else (yaw_rate + last.yaw_rate) / 2
                ) * dt
            self.wheels = WheelSample(t, velocity, yaw_rate, rolled, turned, last.number + 1)
            if t - self._queued_at >= SHORTEST_TICK:
                self._end_tick()
        else:
            self._end_tick()
            self.wheels = WheelSample(t, velocity, yaw_rate)
            self._end_tick()

    def advance(self, now: float, gyro_silent: bool, wheels_silent: bool, patience: float) -> None:
        """Emit every tick that can be completed."""
        reached = now if gyro_silent else max(now - LONGEST_LAG, self.gyro.t)
        queue = self._queue
        if wheels_silent:
            self._end_tick()
        while queue and queue[0].t <= reached:
            self._roll(queue.popleft(), patience)
        if wheels_silent and not queue:
            self._previous, rolling = None, None
            if self.wheels and self.wheels_stand:
                rolling = Rolling(0j, self.wheels.yaw_rate)
            else:
                self.wheels = None
            while self.t + LONGEST_TICK <= reached:
                self._tick(self.t + LONGEST_TICK, rolling)
            if gyro_silent and reached - self.t > LONGEST_TICK / 2:  # a fix may be waiting for it
                self._tick(reached, rolling)
        self.due = queue[0].t if queue else self.t + LONGEST_TICK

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

    def _roll(self, sample: WheelSample, patience: float) -> None:
        """Drive up to a wheel sample, at a speed that changes evenly from the previous one."""
        previous, self._previous = self._previous, sample
        end, velocity, yaw_rate, rolled, turned, number = sample
        if previous is None or not number:
            while end - self.t > patience:
                self._tick(self.t + LONGEST_TICK, None)
            period, mean, acceleration, count = end - self.t, velocity, 0j, 1
            self._smooth_velocity, self._smooth_acceleration = velocity, 0j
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
        ticks = max(math.ceil((end - self.t) / LONGEST_TICK - 0.4), 1)  # none much shorter
        for left in range(ticks, 0, -1):
            t = end if left == 1 else self.t + (end - self.t) / left
            middle = mean + acceleration * ((t + self.t + period) / 2 - end)
            self._tick(t, Rolling(middle, yaw_rate, acceleration.real, roughness))

    def _tick(self, t: float, rolling: Rolling | None) -> None:
        """Without wheels, their last speed is the best guess."""
        velocity, yaw_rate, acceleration, roughness = rolling or Rolling(self._velocity, None)
        dt, tilt, noise = t - self.t, self.gyro.tilt_at(t), self.noise
        travel = velocity * dt * math.cos(tilt.pitch)
        is_moving = max(abs(velocity), abs(self._smooth_velocity)) > STILL_SPEED

        turn, seen = self.gyro.turn(self.t, t)
        self.angle += turn
        if self._adapts:
            self.gyro.judge(is_moving or bool(yaw_rate) or abs(self.gyro.rate) > LARGEST_BIAS)
        from_gyro = seen >= dt and self.uses_gyro
        if from_gyro:
            turn_variance = noise.of_gyro(turn, dt, self.gyro)
        else:
            turn, turn_variance = 0.0, noise.unseen_variance * dt

        if not self.wheels_have_turned and (from_gyro or is_moving):
            yaw_rate = None
        wheel_turn, wheel_turn_variance = (yaw_rate or 0.0) * dt, math.inf
        assumes_rest = bool(rolling) and from_gyro and yaw_rate is None and not is_moving
        assumes_rest = assumes_rest and abs(turn) < LARGEST_BIAS * dt
        if (yaw_rate is not None or assumes_rest) and (self._adapts or not from_gyro):
            wheel_turn_variance = noise.of_wheel_turn(wheel_turn, abs(travel), dt, is_moving)

        if rolling:
            self.distance += travel.real
            along, across = noise.of_travel(abs(travel), turn or wheel_turn, roughness, dt)
        else:
            along = across = noise.unseen_variance * dt / 2
        smooth_change = self._smooth(velocity + acceleration * dt / 2, dt)
        self.t, self._velocity = t, velocity
        self.gyro.forget_before(t)
        self._emit(
            Tick(
                *(t, dt, turn, travel, turn_variance, along, across),
                speed_change=acceleration * dt,
                smooth_speed_change=smooth_change,
                wheel_turn=wheel_turn,
                wheel_turn_variance=wheel_turn_variance,
                from_gyro=from_gyro,
                from_wheels=bool(rolling),
                assumes_rest=assumes_rest,
                smooth_velocity=self._smooth_velocity,
                tilt=tilt,
            )
        )

    def _smooth(self, velocity: complex, dt: float) -> float:
        """An alpha-beta filter, with no lag behind a steady acceleration. Returns its change."""
        kept, before = math.exp(-dt / SMOOTHING_TIME), self._smooth_velocity
        surprise = velocity - before - self._smooth_acceleration * dt
        self._smooth_velocity = velocity - kept * kept * surprise
        self._smooth_acceleration += (1 - kept) ** 2 / dt * surprise
        return (self._smooth_velocity - before).real
