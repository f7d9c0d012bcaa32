"""Where the robot was, and how it moved, at the instant that a reading shows."""

from __future__ import annotations

from bisect import bisect_left
from typing import NamedTuple

import numpy as np

from tfg_localization.estimation import state as at
from tfg_localization.estimation.belief import Belief
from tfg_localization.estimation.group import Numbers
from tfg_localization.estimation.preintegration import OdometryErrors, Tick, Tilt, turn_variance
from tfg_localization.estimation.state import Quantity
from tfg_localization.localizer.sensors.epoch import Epoch, joined, stamp_of


class Point(NamedTuple):
    """From the turning centre, it lies at this share of the filter's arm, plus a fixed vector."""

    arm_share: float
    offset: Numbers  # [m]


ANTENNA = Point(1.0, 0j)


class Place(NamedTuple):
    position: Numbers  # in the map
    facing: Numbers  # e^{i·heading} at that instant
    yaw_rate: Numbers
    jacobian: dict[Quantity, Numbers]  # of the position


class Lookback(NamedTuple):
    """The odometry between the instant that a reading shows and the end of its epoch."""

    age: float  # of the reading's stamp [s]
    latency: float  # by which that instant was taken to lie before the stamp [s]
    since: Tick  # all of that odometry
    then: Tick  # the odometry over the reading's span, which ends at that instant
    last_velocity: complex  # the smooth one, at the end of the epoch
    wheel_gain: float  # see `wheel_share`
    base: Point = Point(0.0, 0j)  # base_link
    swerve: float = 0.0  # the change of the yaw rate over the span [rad/s²]

    @staticmethod
    def of(
        epoch: Epoch, stamp: float, latency: float, span: float, wheel_gain: float, base: Point
    ) -> Lookback:
        """`span` is the time over which the sensor averages, if it measures a rate."""
        ticks, instant = epoch.recent, stamp - latency
        last, index = ticks[-1], bisect_left(ticks, instant, 0, len(ticks) - 1, key=stamp_of)
        since = joined(ticks, instant, last.t) if instant < last.t - last.dt else last
        then = later = ticks[index]
        swerve = 0.0
        if span:
            then = joined(ticks, instant - span, instant)
            first = ticks[max(bisect_left(ticks, instant - span, 0, index, key=stamp_of) - 1, 0)]
            if first.from_gyro and later.from_gyro and first is not later:
                swerve = (later.turn / later.dt - first.turn / first.dt) / (later.t - first.t)
        elif index and (later.tilt.pitch or later.tilt.roll):
            share = min(max((later.t - instant) / later.dt, -1.0), 1.0)
            pairs = zip(later.tilt, ticks[index - 1].tilt, strict=True)
            then = later._replace(tilt=Tilt(*(a + share * (b - a) for a, b in pairs)))
        return Lookback(
            last.t - stamp, latency, since, then, last.smooth_velocity, wheel_gain, base, swerve
        )

    @property
    def turn_variance(self) -> float:
        return turn_variance(self.then, self.wheel_gain)

    def yaw_rate(self, tick: Tick, errors: OdometryErrors) -> Numbers:
        return errors.turn(tick, self.wheel_gain) / tick.dt


def place_of(point: Point, belief: Belief, lookback: Lookback, latency: Quantity) -> Place:
    """The paper's output x + g·X', taken back along the odometry by the reading's age."""
    (g, x, arm), errors = belief.pose, OdometryErrors.of_batch(belief)
    since, then = lookback.since, lookback.then
    ago, mean_rate = lookback.age + belief[latency], lookback.yaw_rate(since, errors)
    rate = mean_rate + (then.turn / then.dt - since.turn / since.dt)
    half_turn = np.exp(-0.5j * mean_rate * ago)
    way = -g * half_turn * ago  # back to that instant, for each unit of velocity
    grip = 1 + errors.slip_ratio
    acceleration = since.smooth_speed_change / since.dt
    back = way * (errors.travel(since) / since.dt + grip * acceleration * (since.dt - ago) / 2)
    # Without the estimate of slip, whose every correction would pass for a change of speed.
    velocity = lookback.last_velocity - acceleration * ago + errors.speed_error
    g_then = g * half_turn * half_turn
    facing = g_then / abs(g)
    fixed = facing * point.offset
    reach = g_then * point.arm_share * arm + fixed
    jacobian = {
        at.SCALE: back,
        at.HEADING: 1j * (back + fixed),
        at.POSITION: g,
        at.ARM: g_then * point.arm_share,
        at.WHEEL_LATENCY: way * grip * acceleration,
        at.SLIP_RATIO: way * since.smooth_velocity.real,
        at.SLIP_ANGLE: 1j * way * since.smooth_velocity.real,
        at.SPEED_ERROR: way,
        at.SIDE_SLIP: 1j * way,
        latency: -g_then * velocity - 1j * rate * reach,
    }
    if not (since.from_gyro or since.has_wheel_turn):  # then the yaw rate is the gyro's error
        jacobian[at.GYRO_ERROR] = 1j * ago * (reach + back / 2)
    return Place(x + back + reach, facing, rate, jacobian)
