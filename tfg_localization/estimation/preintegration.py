"""Any number of odometry samples, folded into one step of the filter.

The invariant Jacobians do not depend on the state, so a sample costs a few running sums.
"""

from __future__ import annotations

import math
from cmath import rect
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from tfg_localization.estimation import state as at
from tfg_localization.estimation.belief import NOMINAL


class Tilt(NamedTuple):
    pitch: float = 0.0
    roll: float = 0.0
    sigma: float = 0.0

    @property
    def lean(self) -> complex:
        """Where a point one metre up the robot's mast is, forward + i·left."""
        return complex(math.sin(self.pitch) * math.cos(self.roll), -math.sin(self.roll))


class Tick(NamedTuple):
    """Motion over a short interval, as the sensors report it."""

    t: float  # its end
    dt: float
    turn: float  # by the gyro
    travel: complex  # forward + i·left, along the heading at the middle of the turn
    turn_variance: float
    along_variance: float
    across_variance: float
    speed_change: float = 0.0
    trend_change: float = 0.0  # the same without its noise, which would pass for information
    wheel_turn: float = 0.0
    wheel_turn_variance: float = math.inf  # if the wheels say nothing of the turn
    from_gyro: bool = True  # otherwise the turn is 0, and its variance that of any turn
    from_wheels: bool = True  # otherwise the travel is a guess
    assumes_rest: bool = False  # the wheels give no yaw rate, but they stand
    trend: complex = 0  # the velocity without its noise
    tilt: Tilt = Tilt()  # at its end


class Gains(NamedTuple):
    """Factors on the variances that the wheels' ticks state."""

    along: float = 1.0
    across: float = 1.0
    turn: float = 1.0


# What the odometry depends on, in the order of `Step.partials`.
INPUTS = (
    *(at.GYRO_BIAS, at.GYRO_ERROR, at.GYRO_SCALE),
    *(at.WHEEL_TURN_SCALE, at.WHEEL_CURVATURE, at.WHEEL_TURN_ERROR),
    *(at.WHEEL_LATENCY, at.SLIP_X, at.SLIP_Y),
)
AS_STATED = Gains()


class Step(NamedTuple):
    """The paper's (Ω, u), with its noise and its derivatives by the sensor errors."""

    duration: float
    rotation: complex  # Ω
    travel: complex  # u, in the frame where the step starts; so are all vectors below
    turn_variance: float
    travel_turn: complex  # E[δu·δθ]
    travel_variance: float  # E[|δu|²]
    travel_skew: complex  # E[δu²], the shape of the ellipse
    partials: tuple[tuple[float, complex], ...]  # (∂θ, ∂u) by each of `INPUTS`

    @property
    def travel_variances(self) -> complex:
        """Along (real) and across (imaginary) the heading at the end."""
        skew = (self.travel_skew / self.rotation**2).real
        return complex(self.travel_variance + skew, self.travel_variance - skew) / 2


def turns(tick: Tick, values: Sequence[float]) -> tuple[float, float]:
    """The calibrated turn by the gyro, and by the wheels."""
    dt = tick.dt
    offset = values[at.GYRO_BIAS] + values[at.GYRO_ERROR]
    by_gyro = (tick.turn - offset * dt) * values[at.GYRO_SCALE] if tick.from_gyro else 0.0
    by_wheels = (
        tick.wheel_turn * values[at.WHEEL_TURN_SCALE]
        + tick.travel.real * values[at.WHEEL_CURVATURE]
        + dt * values[at.WHEEL_TURN_ERROR]
    )
    return by_gyro, by_wheels


def motion(tick: Tick, values: Sequence[float], gains: Gains) -> tuple[float, complex, float]:
    """The calibrated turn and travel, and the wheels' share in that turn.

    The turn is the weighted mean of its two witnesses. Their difference is independent of
    that mean, and so is left to be used as a measurement.
    """
    by_gyro, by_wheels = turns(tick, values)
    share = tick.turn_variance / (tick.turn_variance + tick.wheel_turn_variance * gains.turn)
    slip = complex(values[at.SLIP_X], values[at.SLIP_Y])
    travel = tick.travel + values[at.WHEEL_LATENCY] * tick.speed_change + slip * tick.dt
    return by_gyro + share * (by_wheels - by_gyro), travel, share


def fold(
    ticks: Iterable[Tick], values: Sequence[float] = NOMINAL, gains: Gains = AS_STATED
) -> Step:
    """Integrate ticks, corrected by the sensor errors in `values`.

    A heading error w at the point p moves the end u by i·w·(u − p). Its sums are kept in
    powers of p, since u is only known at the end.
    """
    offset = values[at.GYRO_BIAS] + values[at.GYRO_ERROR]
    duration = heading = q = q_abs = slip = 0.0
    u = q_p = q_pp = slip_skew = by_latency = by_slip = 0j
    gyro_time = gyro_turn = wheel_time = wheel_turn = wheel_way = 0.0
    gyro_time_p = gyro_turn_p = wheel_time_p = wheel_turn_p = wheel_way_p = 0j
    for tick in ticks:
        angle, travel, share = motion(tick, values, gains)
        dt, facing = tick.dt, rect(1.0, heading + angle / 2)
        move = facing * travel
        p = u + move / 2
        u += move
        heading += angle
        duration += dt
        by_latency += facing * tick.trend_change
        by_slip += facing * dt
        if tick.from_gyro:
            time, turn = (1 - share) * dt, (1 - share) * (tick.turn - offset * dt)
            gyro_time, gyro_time_p = gyro_time + time, gyro_time_p + time * p
            gyro_turn, gyro_turn_p = gyro_turn + turn, gyro_turn_p + turn * p
        if share:
            time, turn, way = share * dt, share * tick.wheel_turn, share * tick.travel.real
            wheel_time, wheel_time_p = wheel_time + time, wheel_time_p + time * p
            wheel_turn, wheel_turn_p = wheel_turn + turn, wheel_turn_p + turn * p
            wheel_way, wheel_way_p = wheel_way + way, wheel_way_p + way * p
        variance = tick.turn_variance * (1 - share)
        q += variance
        q_p += variance * p
        q_pp += variance * p * p
        q_abs += variance * abs(p) ** 2
        along, across = tick.along_variance * gains.along, tick.across_variance * gains.across
        slip += along + across
        slip_skew += (along - across) * facing * facing
    gyro_scale = values[at.GYRO_SCALE]
    by_offset = -gyro_scale * gyro_time, -1j * gyro_scale * (u * gyro_time - gyro_time_p)
    return Step(
        duration,
        rect(1.0, heading),
        u,
        q,
        1j * (u * q - q_p),
        slip + abs(u) ** 2 * q - 2 * (u * q_p.conjugate()).real + q_abs,
        slip_skew - (u * u * q - 2 * u * q_p + q_pp),
        (
            by_offset,
            by_offset,
            (gyro_turn, 1j * (u * gyro_turn - gyro_turn_p)),
            (wheel_turn, 1j * (u * wheel_turn - wheel_turn_p)),
            (wheel_way, 1j * (u * wheel_way - wheel_way_p)),
            (wheel_time, 1j * (u * wheel_time - wheel_time_p)),
            (0.0, by_latency),
            (0.0, by_slip),
            (0.0, 1j * by_slip),
        ),
    )
