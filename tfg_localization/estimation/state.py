"""Every component of the state, declared once. A name here is its index in the error vector."""

from __future__ import annotations

from typing import NamedTuple


class Quantity(NamedTuple):
    name: str  # as in `Calibration` and `Settings`, which replace the prior if they have it
    value: float = 0.0  # the prior
    sigma: float = 0.0
    wander: float = 0.0  # its random walk while the robot drives, per √s


QUANTITIES: list[Quantity] = []


def declare(name: str, value: float = 0.0, sigma: float = 0.0, wander: float = 0.0) -> int:
    QUANTITIES.append(Quantity(name, value, sigma, wander))
    return len(QUANTITIES) - 1


# The paper's left-invariant error: truth = estimate • exp(γ, ξx, ξX). With no variance on
# anything else, the paper's filter remains.
SCALE = declare("log_scale", wander=1e-4)  # tyres and load
HEADING = declare("heading")
X, Y = declare("x"), declare("y")
ARM_X, ARM_Y = declare("arm_x", wander=1e-4), declare("arm_y", wander=1e-4)

# The rest of the calibration, whose errors are additive.
GYRO_BIAS = declare("gyro_bias", wander=0.03)  # as a share of the gyro's noise, per second
GYRO_SCALE = declare("gyro_scale", 1.0, 0.01)
WHEEL_TURN_SCALE = declare("wheel_turn_scale", 1.0, 0.3, 1e-3)  # skid steering turns far less
WHEEL_CURVATURE = declare("wheel_curvature", 0.0, 0.02, 5e-4)  # of unequal wheels [rad/m]
WHEEL_LATENCY = declare("wheel_latency", 0.0, 0.05, 1e-4)
GNSS_LATENCY = declare("gnss_latency", wander=1e-4)
VELOCITY_LATENCY = declare("velocity_latency", 0.05, 0.15, 1e-4)
ANTENNA_HEIGHT = declare("antenna_height")
HEADING_OFFSET = declare("heading_offset")
HEADING_SIGN = declare("heading_sign", 1.0)  # −1 for a compass bearing
CALIBRATION = (SCALE, ARM_X, ARM_Y, *range(GYRO_BIAS, len(QUANTITIES)))

# The time-correlated part of a fix's error.
DRIFT_X, DRIFT_Y = declare("drift_x"), declare("drift_y")

# By how much a sensor is wrong just now. Exactly 0, unless a hypothesis doubts that sensor.
GYRO_ERROR = declare("gyro_error")
WHEEL_TURN_ERROR = declare("wheel_turn_error")
SLIP_X, SLIP_Y = declare("slip_x"), declare("slip_y")
FIX_ERROR_X, FIX_ERROR_Y = declare("fix_error_x"), declare("fix_error_y")
HEADING_ERROR = declare("heading_error")
VELOCITY_ERROR_X, VELOCITY_ERROR_Y = declare("velocity_error_x"), declare("velocity_error_y")

# Further vectors of the fixed frame, by their first index. Their errors are like ξx.
MAP_VECTORS = (DRIFT_X, FIX_ERROR_X, VELOCITY_ERROR_X)
SIZE = len(QUANTITIES)
