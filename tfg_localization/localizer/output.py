"""From the filter's last epoch to the present.

The odom pose is calibrated dead reckoning, and the filter only says where that frame lies in
the map. So an output costs a few scalar operations and no matrix.
"""

from __future__ import annotations

import math
from bisect import bisect_left
from cmath import phase, rect
from typing import NamedTuple

from tfg_localization.estimation import belief as at
from tfg_localization.estimation.belief import Belief
from tfg_localization.estimation.preintegration import Tick
from tfg_localization.localizer.commonsense import tempered
from tfg_localization.localizer.odometer import UNSEEN_TURN, Odometer
from tfg_localization.localizer.results import Estimate, State
from tfg_localization.localizer.tracker import Tracker

UNKNOWN_YAW = math.pi**2 / 3  # the variance of a heading that could be anything
UNKNOWN_POSITION = 1e12
RESTING_RATE = 0.02  # [rad/s]
HOLD = 0.15  # how long a gyro sample stands for the present [s]
KEPT = 6.0  # longer than the timeline can rewind [s]


class Anchor(NamedTuple):
    """The map pose at an epoch with its covariance, and the odom pose at the same time."""

    t: float
    position: complex
    yaw: float
    to_map: complex  # turns odom travel into map travel
    xx: float
    xy: float
    yy: float
    with_yaw: complex  # the covariance of the position with the yaw
    yaw_variance: float
    travel_variance: float  # per square metre driven, along the way
    bias_variance: float
    scale: float
    lever_arm: complex
    odom: tuple[float, complex, float, complex, float]


class Output:
    def __init__(self, prior: Belief, t: float, position: complex = 0j, yaw: float = 0.0) -> None:
        self._prior = prior
        # After each tick: time, odom position and yaw, and the summed variances of the travel
        # (along + i·across) and of the turn.
        self._path = [(t, position, yaw, 0j, 0.0)]
        self._anchor: Anchor | None = None
        self._anchored: object = None
        self._speed_variance = 1.0
        self.last_tick: Tick | None = None

    @property
    def odom_pose(self) -> tuple[complex, float]:
        return self._path[-1][1:3]

    def add_tick(self, tick: Tick, tracker: Tracker) -> None:
        t, dt, turn, _, turn_variance, along, across, speed_change, _, from_gyro = tick[:10]
        self.last_tick, self._speed_variance = tick, along / (dt * dt) + 1e-6
        belief, path = tracker.belief, self._path
        bias, gyro_scale, wheel_turn_scale, wheel_latency, _ = belief.sensors
        turn = (turn - bias * dt) * gyro_scale if from_gyro else turn * wheel_turn_scale
        if tracker.parked and abs(turn) < RESTING_RATE * dt and not tick.travel:
            turn = 0.0
        travel = tracker.ground_travel(tick) + wheel_latency * speed_change
        _, position, yaw, travel_sum, turn_sum = path[-1]
        position += rect(abs(belief.pose.g), yaw + turn / 2) * travel
        along_gain, across_gain = tracker.noise.wheel_gains if tick.from_wheels else (1, 1)
        travel_sum += complex(along * along_gain, across * across_gain)
        path.append((t, position, yaw + turn, travel_sum, turn_sum + turn_variance))
        if path[0][0] < t - 2 * KEPT:
            del path[: bisect_left(path, (t - KEPT,))]

    def estimate(self, now: float, state: State, tracker: Tracker, odometer: Odometer) -> Estimate:
        anchor = self._anchor
        if anchor is None or self._anchored is not tracker.belief:
            anchor = self._anchor = self._anchor_at(tracker)
            self._anchored = tracker.belief
        # fmt: off
        (then, position, yaw, to_map, xx, xy, yy, with_yaw, yaw_variance, along, bias_variance,
         scale, lever, (_, origin, origin_yaw, travel_0, turn_0)) = anchor
        # fmt: on
        _, odom, odom_yaw, travel_sum, turn_sum = self._path[-1]

        velocity, travel, unseen = _rolling(now, tracker, odometer)
        yaw_rate, turn, rate_variance = _turning(now, tracker, odometer)
        if tracker.parked and not velocity and abs(yaw_rate) < RESTING_RATE:
            yaw_rate = turn = 0.0
        odom += rect(1.0, odom_yaw + turn * 0.5) * travel
        odom_yaw += turn

        # A heading error moves the position by i·d for travel d, and a scale error by d.
        d = (odom - origin) * to_map
        dx, dy, cx, cy = d.real, d.imag, with_yaw.real, with_yaw.imag
        yaw += odom_yaw - origin_yaw
        slip, since = travel_sum - travel_0, now - then
        circle = (slip.real + slip.imag) * 0.5 + unseen**4
        oval = rect((slip.real - slip.imag) * 0.5, yaw + yaw)
        values = (
            now,
            state,
            position.real + dx,
            position.imag + dy,
            math.remainder(yaw, math.tau),
            xx - 2.0 * dy * cx + dy * dy * yaw_variance + dx * dx * along + circle + oval.real,
            xy + dx * cx - dy * cy + dx * dy * (along - yaw_variance) + oval.imag,
            yy + 2.0 * dx * cy + dx * dx * yaw_variance + dy * dy * along + circle - oval.real,
            cx - dy * yaw_variance,
            cy + dx * yaw_variance,
            yaw_variance + turn_sum - turn_0 + bias_variance * since * since,
            velocity.real,
            velocity.imag,
            yaw_rate,
            self._speed_variance + along * abs(velocity) ** 2,
            rate_variance + bias_variance,
            scale,
            lever.real,
            lever.imag,
            odom.real,
            odom.imag,
            math.remainder(odom_yaw, math.tau),
            *(0.0,) * 6,
        )
        return tuple.__new__(Estimate, values)  # skips a call with two dozen arguments

    def _anchor_at(self, tracker: Tracker) -> Anchor:
        path = self._path
        odom = path[min(bisect_left(path, (tracker.t,)), len(path) - 1)]
        belief, search = tempered(tracker.belief, self._prior), tracker.search
        g, position, arm = belief.pose
        scale, yaw = abs(g), phase(g)
        bias_variance = belief.covariance.item(at.GYRO_BIAS, at.GYRO_BIAS)
        if tracker.aligned:
            rows = belief.covariance[:4, :4].tolist()
            (along, _, _, _), (_, yaw_variance, cx, cy), (_, _, a, b), (_, _, _, c) = rows
            # An ellipse is a circle plus a part that turns twice as fast as its frame.
            circle, oval = scale**2 * (a + c) / 2, g * g * complex((a - c) / 2, b)
            minor, major = circle - abs(oval), circle + abs(oval)
            if minor < tracker.lasting:
                minor, major = tracker.lasting, max(major, tracker.lasting)
                circle, oval = (major + minor) / 2, rect((major - minor) / 2, phase(oval))
            with_yaw, reach = g * complex(cx, cy), 1.0
            if search and tracker.rejections > 2:  # either of the two may be the wrong one
                gap = search.alignment.antenna - belief.pose.act(0)
                circle, oval = circle + abs(gap) ** 2 / 4, oval + gap * gap / 4
        else:
            circle, oval, with_yaw = UNKNOWN_POSITION, 0j, 0j
            yaw_variance, along, reach = UNKNOWN_YAW, 1.0, 0.0
            if search:
                alignment = search.alignment
                if alignment.spread < 0.7:
                    yaw, yaw_variance = phase(alignment.g), 2 * alignment.spread**2
                    reach = min(1.0, abs(alignment.g) / scale)
                position, circle = alignment.position
                if tracker.lost_at > -math.inf:  # the old heading is still the best guess
                    position = alignment.antenna - rect(scale, yaw) * arm
                circle = max(circle, tracker.noise.drift)
        return Anchor(
            tracker.t,
            position,
            yaw,
            rect(reach, yaw - odom[2]),
            circle + oval.real,
            oval.imag,
            circle - oval.real,
            with_yaw,
            yaw_variance,
            along,
            bias_variance,
            scale,
            arm * scale,
            odom,
        )


def _rolling(now: float, tracker: Tracker, odometer: Odometer) -> tuple[complex, complex, float]:
    """The velocity, the travel since the last tick, and how long the wheels have been unheard."""
    wheels, scale = odometer.wheels, abs(tracker.belief.pose.g)  # as in `add_tick`
    if wheels is None:
        velocity, unseen = complex(tracker.ground_speed * scale), now - odometer.t
        return velocity, velocity * unseen, unseen
    scale *= math.cos(odometer.pitch)
    if tracker.traction.slipping:
        scale *= tracker.traction.ratio.real
    return wheels.velocity * scale, odometer.wheel_travel(wheels, now) * scale, now - wheels.t


def _turning(now: float, tracker: Tracker, odometer: Odometer) -> tuple[float, float, float]:
    """The yaw rate, the turn since the last tick, and the rate's variance."""
    bias, gyro_scale, wheel_turn_scale, _, _ = tracker.belief.sensors
    turn, seen = odometer.gyro_turn(now) if odometer.uses_gyro else (0.0, 0.0)
    if now - odometer.gyro_time <= HOLD and odometer.uses_gyro:
        rate, variance = (odometer.gyro_rate - bias) * gyro_scale, odometer.gyro_variance * 100.0
    elif odometer.wheels and odometer.wheels.yaw_rate is not None:
        rate, variance = odometer.wheels.yaw_rate * wheel_turn_scale, 0.05**2
    else:
        rate, variance = 0.0, UNSEEN_TURN**2
    return rate, (turn - bias * seen) * gyro_scale + rate * (now - odometer.t - seen), variance
