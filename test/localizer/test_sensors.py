"""Each measurement's Jacobian against finite differences. A new measurement adds one row."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from test.estimation.strategies import FULL, LAYOUT, beliefs, numbers, plane
from tfg_localization import Settings
from tfg_localization.estimation import state as at
from tfg_localization.estimation.preintegration import OdometryErrors, Tick, Tilt
from tfg_localization.localizer.priors import Robot
from tfg_localization.localizer.sensors import (
    aux_odometry,
    heading,
    pose,
    receiver,
    velocity,
    wheels,
)
from tfg_localization.localizer.sensors.lookback import Lookback

ROBOT = Robot.of(Settings())
# What the odometry's errors do over the short way back to a reading is left out, but for slip.
BRIEF = set(at.ODOMETRY) - {at.SLIP_RATIO, at.SLIP_ANGLE, at.SPEED_ERROR, at.SIDE_SLIP}
# So is what an error of the turn does to the second odometry's swing about the turning centre.
OF_TURN = {at.GYRO_BIAS, at.GYRO_SCALE, at.GYRO_ERROR}
OF_TURN |= {at.WHEEL_TURN_SCALE, at.WHEEL_CURVATURE, at.WHEEL_TURN_ERROR}
# The slope by a latency leaves out the slip, so it is checked where there is none.
GRIPPING = {at.SLIP_RATIO: 0, at.SLIP_ANGLE: 0, at.SIDE_SLIP: 0, at.SIDE_SCALE: 1}
SOME_POSE = pose.Pose("pose", 0, 3 + 4j, 0, 1, 1, None)
READINGS = {
    "gnss": (lambda tick, yaw: receiver.Fix("gnss", 0, 3 + 4j, 1), BRIEF),
    "heading": (lambda tick, yaw: heading.Heading("heading", 0, yaw), BRIEF),
    "velocity": (lambda tick, yaw: velocity.Velocity("velocity", 0, 1 + 2j), BRIEF),
    "wheels": (lambda tick, yaw: wheels.Turn("wheels", 0, tick), set()),
    "fix2": (lambda tick, yaw: receiver.Fix("fix2", 0, 3 + 4j, 1), BRIEF),
    "pose": (lambda tick, yaw: SOME_POSE, BRIEF),
    "pose yaw": (lambda tick, yaw: pose.Yaw("pose", 0, replace(SOME_POSE, yaw=yaw)), BRIEF),
    "aux": (lambda tick, yaw: aux_odometry.AuxStep("aux", 0, 0.1, 0.2j, 0), OF_TURN),
    "aux turn": (lambda tick, yaw: aux_odometry.AuxTurn("aux", 0, 0.1, 0.05), set()),
}


@pytest.mark.parametrize("name", READINGS)
@given(beliefs, plane(5), st.floats(0.3, 1), st.floats(0, 0.1), numbers(0.1))
def test_the_jacobian_matches_finite_differences(name, belief, speed, rate, age, roll):
    belief = belief.with_values(GRIPPING)
    (state, values, _), (make, left_out) = belief.first, READINGS[name]
    sensor = wheels.Wheels() if name == "wheels" else ROBOT.new_sensor(name.split()[0])
    errors = OdometryErrors.of_one(belief.first)
    tick = Tick(0, 0.1, rate / 10, speed / 10, 1e-9, 0, 0, 0, 0, rate / 9, 1e-7)
    tick = tick._replace(smooth_velocity=speed, tilt=Tilt(0.05, roll))
    # The slopes by the scales are taken where the gyro and the wheels agree.
    by_gyro, by_wheels = errors.gyro_turn(tick), errors.wheel_turn(tick)
    agreeing = tick.wheel_turn + (by_gyro - by_wheels) / errors.wheel_turn_scale
    assume(min(abs(by_gyro), abs(agreeing)) > 0.006)  # a smaller turn teaches no scale
    tick = tick._replace(wheel_turn=agreeing)
    lookback = Lookback(age, values[velocity.LATENCY], tick, tick, speed, 16.0)
    reading = make(tick, state.heading)
    jacobian = sensor.observe(belief, reading, lookback).jacobian
    # The arc behind the robot is taken for its chord, and a tilt does not shorten a change of arm.
    bend = by_gyro * 10 * (age + values[sensor.latency or receiver.LATENCY])
    slack = state.scale * (1 + abs(speed) + abs(state.arm)) * (0.01 + bend**2 / 4)
    for row, unit in enumerate(LAYOUT.identity):
        quantity = LAYOUT.quantities[LAYOUT.column_of_row[row]]
        if quantity in left_out or quantity is heading.SIGN:
            continue
        ahead, behind = (
            sensor.observe(belief.moved(size * unit[None], FULL), reading, lookback).residual
            for size in (1e-6, -1e-6)
        )
        slope = jacobian.get(quantity, 0) * LAYOUT.axis_of_row[row]
        allowed = 1e-5 + slack * (name in ("gnss", "velocity", "fix2", "pose"))
        assert np.isclose(slope, (behind - ahead) / 2e-6, 0, allowed), quantity
