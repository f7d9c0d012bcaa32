"""Each measurement's Jacobian against finite differences. A new measurement adds one row."""

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from test.estimation.strategies import FULL, numbers, plane, poses, values
from tfg_localization import Settings
from tfg_localization.estimation import state as at
from tfg_localization.estimation.belief import IDENTITY, Belief
from tfg_localization.estimation.preintegration import INPUTS, Tick, Tilt, motion, turns
from tfg_localization.localizer.priors import Robot
from tfg_localization.localizer.sensors.fix import Fix
from tfg_localization.localizer.sensors.heading import Heading
from tfg_localization.localizer.sensors.noise import Noise
from tfg_localization.localizer.sensors.reading import Lookback
from tfg_localization.localizer.sensors.turn import Turn
from tfg_localization.localizer.sensors.velocity import Velocity

NOISE = Noise(Robot.of(Settings()))
# What the odometry's errors do over the short way back to a reading is left out, but for slip.
BRIEF = set(INPUTS) - {at.SLIP_X, at.SLIP_Y}
READINGS = {
    "fix": (lambda tick, heading: Fix(0, 3 + 4j, 1), BRIEF),
    "heading": (lambda tick, heading: Heading(0, heading), BRIEF),
    "velocity": (lambda tick, heading: Velocity(0, 1 + 2j), BRIEF),
    "turn": (lambda tick, heading: Turn(0, [tick]), set()),
}


@pytest.mark.parametrize("name", READINGS)
@given(poses, values, plane(5), st.floats(0.3, 1), st.floats(0, 0.1), numbers(0.1))
def test_the_jacobian_matches_finite_differences(name, pose, values, velocity, rate, age, roll):
    belief, (make, left_out) = Belief(pose, values, FULL), READINGS[name]
    tick = Tick(0, 0.1, rate / 10, velocity / 10, 1e-9, 0, 0, 0, 0, rate / 9, 1e-7)
    tick = tick._replace(trend=velocity, tilt=Tilt(0.05, roll))
    # The slopes by the scales are taken where the turn's witnesses agree.
    by_gyro, by_wheels = turns(tick, values)
    agreeing = tick.wheel_turn + (by_gyro - by_wheels) / values[at.WHEEL_TURN_SCALE]
    assume(min(abs(by_gyro), abs(agreeing)) > 0.005)  # a smaller turn teaches no scale
    tick = tick._replace(wheel_turn=agreeing)
    lookback = Lookback(age, values[at.VELOCITY_LATENCY], tick, tick, tick.tilt)
    reading = make(tick, pose.heading)
    jacobian = reading.observe(belief, lookback, NOISE).jacobian
    # The arc behind the robot is taken for its chord, and a tilt does not shorten a change of arm.
    bend = motion(tick, values, NOISE.wheels)[0] * 10 * (age + values[at.GNSS_LATENCY])
    slack = pose.scale * (1 + abs(velocity) + abs(pose.arm)) * (0.01 + bend**2 / 4)
    for index in set(range(at.SIZE)) - left_out - {at.HEADING_SIGN}:
        ahead, behind = (
            reading.observe(belief.moved(list(size * IDENTITY[index]), FULL), lookback, NOISE)
            for size in (1e-6, -1e-6)
        )
        numeric = (behind.residual - ahead.residual) / 2e-6
        allowed = 1e-5 + slack * (name in ("fix", "velocity"))
        assert np.isclose(jacobian.get(index, 0), numeric, 0, allowed), at.QUANTITIES[index].name
