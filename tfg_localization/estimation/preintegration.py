"""Any number of odometry samples, folded into one step of the filter.

A step is integrated once, with one estimate of the odometry's errors. It carries its derivatives
by those errors, so each filter of a batch corrects it to first order for its own estimate.
"""

from __future__ import annotations

import math
from cmath import rect
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from tfg_localization.estimation import state as at
from tfg_localization.estimation.belief import Belief, Marginals, Matrix
from tfg_localization.estimation.group import Numbers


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
    smooth_speed_change: float = 0.0  # the same without its noise, which would pass for information
    wheel_turn: float = 0.0
    wheel_turn_variance: float = math.inf  # if the wheels say nothing of the turn
    from_gyro: bool = True  # otherwise `turn` is 0
    from_wheels: bool = True  # otherwise the travel is a guess
    assumes_rest: bool = False  # the wheels give no yaw rate, but they stand
    smooth_velocity: complex = 0
    tilt: Tilt = Tilt()  # at its end

    @property
    def has_wheel_turn(self) -> bool:
        return self.wheel_turn_variance < math.inf


class OdometryErrors(NamedTuple):
    """The values of `state.ODOMETRY`, in that order: of one filter, or arrays for a batch."""

    gyro_bias: Numbers = 0.0
    gyro_scale: Numbers = 1.0
    wheel_turn_scale: Numbers = 1.0
    wheel_curvature: Numbers = 0.0
    wheel_latency: Numbers = 0.0
    side_scale: Numbers = 1.0
    gyro_error: Numbers = 0.0
    wheel_turn_error: Numbers = 0.0
    slip_ratio: Numbers = 0.0
    slip_angle: Numbers = 0.0
    speed_error: Numbers = 0.0
    side_slip: Numbers = 0.0

    @staticmethod
    def of_one(marginals: Marginals) -> OdometryErrors:
        return OdometryErrors(*[marginals.values[quantity] for quantity in at.ODOMETRY])

    @staticmethod
    def of_batch(belief: Belief) -> OdometryErrors:
        return OdometryErrors(*belief.mean.real[:, len(at.PAPER) : len(at.CORE)].T)

    def gyro_turn(self, tick: Tick) -> Numbers:
        if not tick.from_gyro:  # then the error is all there is to the yaw rate
            return self.gyro_error * -tick.dt
        return (tick.turn - self.gyro_bias * tick.dt) * self.gyro_scale - self.gyro_error * tick.dt

    def wheel_turn(self, tick: Tick) -> Numbers:
        return (
            self.wheel_turn_scale * tick.wheel_turn
            + self.wheel_curvature * tick.travel.real
            + self.wheel_turn_error * tick.dt
        )

    def turn(self, tick: Tick, wheel_gain: float) -> Numbers:
        """The weighted mean of the gyro's turn and the wheels'.

        Their difference is independent of that mean, and so is left to be used as a measurement.
        """
        share = wheel_share(tick, wheel_gain)
        if not share:
            return self.gyro_turn(tick)
        return (1 - share) * self.gyro_turn(tick) + share * self.wheel_turn(tick)

    def travel(self, tick: Tick) -> Numbers:
        """Forward + i·left, in the wheels' units."""
        return self.corrected(tick.travel + self.wheel_latency * tick.speed_change, tick.dt)

    def corrected(self, travel: Numbers, dt: float) -> Numbers:
        forward = (1 + self.slip_ratio) * travel.real + self.speed_error * dt
        left = self.side_scale * travel.imag + self.slip_angle * travel.real + self.side_slip * dt
        return forward + 1j * left


NO_ERRORS = OdometryErrors()


def wheel_share(tick: Tick, wheel_gain: float) -> float:
    """The wheels' weight in the turn, if their stated variance is too small by this factor."""
    if not tick.has_wheel_turn:
        return 0.0
    if not tick.from_gyro:
        return 1.0
    return tick.turn_variance / (tick.turn_variance + tick.wheel_turn_variance * wheel_gain)


def turn_variance(tick: Tick, wheel_gain: float) -> float:
    share = wheel_share(tick, wheel_gain)
    if share == 1:
        return tick.wheel_turn_variance * wheel_gain
    return tick.turn_variance * (1 - share)


def partials(tick: Tick, errors: OdometryErrors, wheel_gain: float) -> list[tuple[float, complex]]:
    """The derivatives of a tick's turn and travel by each of `state.ODOMETRY`."""
    dt, wheels = tick.dt, wheel_share(tick, wheel_gain)
    gyro = (1 - wheels) * tick.from_gyro
    rolled = tick.travel.real + errors.wheel_latency * tick.speed_change
    grip = 1 + errors.slip_ratio + 1j * errors.slip_angle
    return [
        (-gyro * errors.gyro_scale * dt, 0),  # gyro_bias
        (gyro * (tick.turn - errors.gyro_bias * dt), 0),  # gyro_scale
        (wheels * tick.wheel_turn, 0),  # wheel_turn_scale
        (wheels * tick.travel.real, 0),  # wheel_curvature
        (0, grip * tick.smooth_speed_change),  # wheel_latency
        (0, 1j * tick.travel.imag),  # side_scale
        (-(1 - wheels) * dt, 0),  # gyro_error
        (wheels * dt, 0),  # wheel_turn_error
        (0, rolled),  # slip_ratio
        (0, 1j * rolled),  # slip_angle
        (0, dt),  # speed_error
        (0, 1j * dt),  # side_slip
    ]


class Step(NamedTuple):
    """The paper's (Ω, u). Its vectors are in the robot's frame at the start of the step."""

    duration: float
    turn: float  # the angle of Ω
    travel: complex  # u
    covariance: Matrix  # of the turn, and of the travel's x and y
    errors: OdometryErrors  # with which it was integrated
    turn_partials: Matrix  # by each of those
    travel_partials: Matrix

    @property
    def rotation(self) -> complex:
        return rect(1.0, self.turn)


def fold(
    ticks: Iterable[Tick], errors: OdometryErrors = NO_ERRORS, wheel_gain: float = 1.0
) -> Step:
    """Integrate ticks, corrected by `errors`."""
    duration, heading, end = 0.0, 0.0, 0j
    facings, middles, slopes = [], [], []
    variances: list[float] = []
    for tick in ticks:
        turn = errors.turn(tick, wheel_gain)
        facing = rect(1.0, heading + turn / 2)
        move = facing * errors.travel(tick)
        facings.append(facing)
        middles.append(end + move / 2)
        duration, heading, end = duration + tick.dt, heading + turn, end + move
        variances += turn_variance(tick, wheel_gain), tick.along_variance, tick.across_variance
        slopes += partials(tick, errors, wheel_gain)

    # An error in a tick's turn swings the rest of the way about that tick.
    forward, swing = np.array(facings), 1j * (end - np.array(middles))
    by_turn, by_travel = np.array(slopes, complex).T.reshape(2, len(facings), -1)

    # The effects of each tick's three noises: of its turn, along its way, and across it.
    moves = np.array([swing, forward, 1j * forward]).T.ravel()
    effects = np.array([[1.0, 0.0, 0.0] * len(facings), moves.real, moves.imag])
    covariance = (effects * variances) @ effects.T
    travel_partials = swing @ by_turn + forward @ by_travel
    return Step(duration, heading, end, covariance, errors, by_turn.real.sum(0), travel_partials)
