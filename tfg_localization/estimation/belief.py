"""The filter's state, the layout of its error, and that error in plain units."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tfg_localization.estimation.group import TwoFrame, mean_exp

Matrix = NDArray[np.float64]

# The first six are the paper's left-invariant error: truth = estimate • exp(γ, ξx, ξX).
# The GNSS drift is a second vector of the fixed frame, so its error is like ξx; the sensor errors
# are additive. With zero variance these stay put, and the paper's filter remains.
SCALE, HEADING, X, Y, ARM_X, ARM_Y = range(6)
GYRO_BIAS, GYRO_SCALE, WHEEL_TURN_SCALE, WHEEL_LATENCY, GNSS_LATENCY = range(6, 11)
DRIFT_X, DRIFT_Y = 11, 12
SIZE = 13
SENSORS = slice(GYRO_BIAS, DRIFT_X)
CALIBRATION = (SCALE, ARM_X, ARM_Y, *range(GYRO_BIAS, DRIFT_X))
IDENTITY: Matrix = np.eye(SIZE)


class Sensors(NamedTuple):
    """The sensor errors that lie outside the group."""

    gyro_bias: float = 0.0
    gyro_scale: float = 1.0
    wheel_turn_scale: float = 1.0  # for the wheels' yaw rate, when it stands in for the gyro
    wheel_latency: float = 0.0
    gnss_latency: float = 0.0


class Belief(NamedTuple):
    """An estimate and the covariance of its error. Never changed in place."""

    pose: TwoFrame
    sensors: Sensors
    drift: complex  # the time-correlated part of the GNSS error, in the fixed frame
    covariance: Matrix

    @staticmethod
    def from_plain(
        pose: TwoFrame, covariance: Matrix, sensors: Sensors | None = None, drift: complex = 0
    ) -> Belief:
        """Build a belief from a covariance in plain units (see `plain_jacobian`)."""
        inverse = np.linalg.inv(plain_jacobian(pose))
        return Belief(pose, sensors or Sensors(), drift, inverse @ covariance @ inverse.T)

    def plain_covariance(self) -> Matrix:
        jacobian = plain_jacobian(self.pose)
        return jacobian @ self.covariance @ jacobian.T

    def moved(self, error: list[float], covariance: Matrix) -> Belief:
        """The state that lies at `error` from this one: state • exp(error)."""
        scale, heading, x, y, arm_x, arm_y, bias, gyro, turn, wheel, gnss, drift_x, drift_y = error
        gamma, pose, old = complex(scale, heading), self.pose, self.sensors
        return Belief(
            pose @ TwoFrame.exp(gamma, complex(x, y), complex(arm_x, arm_y)),
            Sensors(old[0] + bias, old[1] + gyro, old[2] + turn, old[3] + wheel, old[4] + gnss),
            self.drift + pose.g * mean_exp(gamma) * complex(drift_x, drift_y),
            covariance,
        )

    def error_to(self, other: Belief) -> list[float]:
        """The inverse of `moved`."""
        group = (self.pose.inverse() @ other.pose).log()
        drift = (other.drift - self.drift) / (self.pose.g * mean_exp(group[0]))
        return [
            *(part for number in group for part in (number.real, number.imag)),
            *(new - old for new, old in zip(other.sensors, self.sensors, strict=True)),
            drift.real,
            drift.imag,
        ]


def plain_jacobian(pose: TwoFrame) -> Matrix:
    """From the invariant error to log scale, heading, map position and lever arm in metres."""
    g, lever = pose.g, pose.lever_arm
    jacobian = IDENTITY.copy()
    jacobian[X : Y + 1, X : Y + 1] = (g.real, -g.imag), (g.imag, g.real)
    jacobian[DRIFT_X:, DRIFT_X:] = jacobian[X : Y + 1, X : Y + 1]
    # ξX is the antenna's error, so it holds the swing of the arm by the heading error too.
    jacobian[ARM_X, ARM_X] = jacobian[ARM_Y, ARM_Y] = abs(g)
    jacobian[ARM_X : ARM_Y + 1, HEADING] = lever.imag, -lever.real
    return jacobian


def holding(pose: TwoFrame, held: tuple[int, ...]) -> Matrix:
    """The projection that takes any change of the `held` plain quantities out of an error."""
    projection = IDENTITY.copy()
    projection[held, held] = 0
    if ARM_X in held and HEADING not in held:
        projection[ARM_X : ARM_Y + 1, HEADING] = -pose.arm.imag, pose.arm.real
    if ARM_X in held and X not in held:  # the position takes it, so the antenna still moves
        projection[X : Y + 1] += (IDENTITY - projection)[ARM_X : ARM_Y + 1]
    return projection
