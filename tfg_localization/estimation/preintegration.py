"""Any number of odometry samples, folded into one step of the filter.

The invariant Jacobians do not depend on the state, so a sample costs a few running sums.
"""

from __future__ import annotations

from cmath import rect
from collections.abc import Iterable
from typing import NamedTuple

from tfg_localization.estimation.belief import Sensors


class Tick(NamedTuple):
    """Motion over a short interval, as the sensors report it."""

    t: float  # its end
    dt: float
    turn: float
    travel: complex  # forward + i·left, along the heading at the middle of the turn
    turn_variance: float
    along_variance: float
    across_variance: float
    speed_change: float = 0.0
    trend_change: float = 0.0  # the same without its noise, which would pass for information
    from_gyro: bool = True  # otherwise the turn is the wheels'
    from_wheels: bool = True  # otherwise the travel is a guess
    trend: complex = 0  # the velocity without its noise
    wheel_turn: float = 0.0  # tells a pivot from standing still


class Step(NamedTuple):
    """The paper's (Ω, u), with its noise and its derivatives by the sensor errors."""

    duration: float
    rotation: complex  # Ω
    travel: complex  # u, in the frame where the step starts; so are all vectors below
    turn_variance: float
    travel_turn: complex  # E[δu·δθ]
    travel_variance: float  # E[|δu|²]
    travel_skew: complex  # E[δu²], the shape of the ellipse
    by_gyro_bias: tuple[float, complex]  # (∂θ, ∂u)
    by_gyro_scale: tuple[float, complex]
    by_wheel_turn_scale: tuple[float, complex]
    by_wheel_latency: complex

    @property
    def travel_variances(self) -> complex:
        """Along (real) and across (imaginary) the heading at the end."""
        skew = (self.travel_skew / self.rotation**2).real
        return complex(self.travel_variance + skew, self.travel_variance - skew) / 2


def fold(
    ticks: Iterable[Tick], sensors: Sensors, wheel_gains: tuple[float, float] = (1, 1)
) -> Step:
    """Integrate ticks, corrected by `sensors`; `wheel_gains` multiply the travel variances.

    A heading error w at the point p moves the end u by i·w·(u − p). Its sums are kept in
    powers of p, since u is only known at the end.
    """
    bias, gyro_scale, wheel_turn_scale, wheel_latency, _ = sensors
    along_gain, across_gain = wheel_gains
    duration = heading = gyro_time = gyro_turn = wheel_turn = q = q_abs = slip = 0.0
    u = gyro_time_p = gyro_turn_p = wheel_turn_p = q_p = q_pp = slip_skew = by_latency = 0j
    for tick in ticks:
        _, dt, turn, travel, variance, along, across, change, trend_change, from_gyro = tick[:10]
        if from_gyro:
            turn -= bias * dt
        angle = turn * (gyro_scale if from_gyro else wheel_turn_scale)
        facing = rect(1.0, heading + angle / 2)
        move = facing * (travel + wheel_latency * change)
        p = u + move / 2
        u += move
        heading += angle
        duration += dt
        by_latency += facing * trend_change
        if from_gyro:
            gyro_time += dt
            gyro_time_p += dt * p
            gyro_turn += turn
            gyro_turn_p += turn * p
        else:
            wheel_turn += turn
            wheel_turn_p += turn * p
        weighted = variance * p
        q += variance
        q_p += weighted
        q_pp += weighted * p
        q_abs += variance * abs(p) ** 2
        along, across = along * along_gain, across * across_gain
        slip += along + across
        slip_skew += (along - across) * facing * facing
    return Step(
        duration,
        rect(1.0, heading),
        u,
        q,
        1j * (u * q - q_p),
        slip + abs(u) ** 2 * q - 2 * (u * q_p.conjugate()).real + q_abs,
        slip_skew - (u * u * q - 2 * u * q_p + q_pp),
        (-gyro_scale * gyro_time, -1j * gyro_scale * (u * gyro_time - gyro_time_p)),
        (gyro_turn, 1j * (u * gyro_turn - gyro_turn_p)),
        (wheel_turn, 1j * (u * wheel_turn - wheel_turn_p)),
        by_latency,
    )


NO_STEP = fold((), Sensors())
