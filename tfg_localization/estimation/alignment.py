"""Starting with no heading.

In the variables g, x and b = g·X' the system is linear: x += g·u; g *= Ω; b *= Ω; y = x + b.
A complex Kalman filter started at g = 0 therefore needs no heading and has no local minimum.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tfg_localization.estimation import belief as at
from tfg_localization.estimation.belief import Belief, Matrix
from tfg_localization.estimation.filter import Wander, observe
from tfg_localization.estimation.group import TwoFrame
from tfg_localization.estimation.preintegration import Step

G, POSITION, ARM, DRIFT = range(4)
_OUTPUT = np.array([0, 1, 1, 1], dtype=complex)
_ANTENNA = np.array([0, 1, 1, 0], dtype=complex)

# An unknown gyro bias turns g steadily. To stay linear it counts as a random walk, which is
# as large as the steady turn after this long [s].
BIAS_HORIZON = 3.0
WHEEL_TURN_SCALE_SIGMA = 0.3  # a skid-steered robot turns far less than its wheels say


class Alignment(NamedTuple):
    """The linear filter. Its covariance is complex: each variance is that of both axes."""

    mean: NDArray[np.complex128]  # g, x, b and the GNSS drift
    covariance: NDArray[np.complex128]
    power: float  # the expected |g|²
    bias_variance: float

    @staticmethod
    def start(prior: Belief, fix: complex, variance: float, drift_variance: float = 0) -> Alignment:
        """Begin at a fix, with the calibration of `prior` and nothing of its pose."""
        plain = prior.plain_covariance().diagonal()
        power = prior.pose.scale**2 * (1 + plain[at.SCALE])
        # Independent unknowns: g, the lever arm's error, the drift, and this fix's noise.
        spread = [power, plain[at.ARM_X] + plain[at.ARM_Y], 2 * drift_variance, 2 * variance]
        arm = prior.pose.arm
        mix = np.array([[1, 0, 0, 0], [-arm, -1, -1, -1], [arm, 1, 0, 0], [0, 0, 1, 0]], complex)
        mean = np.array([0, fix, 0, 0], dtype=complex)
        return Alignment(mean, (mix * spread) @ mix.conj().T, power, plain[at.GYRO_BIAS])

    def propagate(self, step: Step, wander: Wander | None = None) -> Alignment:
        wander = wander or Wander()
        matrix = np.diag([step.rotation, 1, step.rotation, wander.drift_kept])
        matrix[POSITION, G] = step.travel
        turn = step.turn_variance + self.bias_variance * BIAS_HORIZON * abs(step.by_gyro_bias[0])
        turn += (WHEEL_TURN_SCALE_SIGMA * step.by_wheel_turn_scale[0]) ** 2
        noise = [self.power * turn, self.power * step.travel_variance, 0, 2 * wander.drift]
        covariance = matrix @ self.covariance @ matrix.conj().T + np.diag(noise)
        return Alignment(matrix @ self.mean, covariance, self.power, self.bias_variance)

    def innovation(self, fix: complex, variance: float) -> tuple[complex, float]:
        """The residual and its variance per axis, for a fix with this white variance per axis."""
        spread = (_OUTPUT @ self.covariance @ _OUTPUT).real / 2 + variance
        return complex(fix - _OUTPUT @ self.mean), float(spread)

    def update(self, fix: complex, variance: float) -> Alignment:
        cross = self.covariance @ _OUTPUT
        gain = cross / ((_OUTPUT @ cross).real + 2 * variance)
        covariance = self.covariance - np.outer(gain, cross.conj())
        mean = self.mean + gain * (fix - _OUTPUT @ self.mean)
        return self._replace(mean=mean, covariance=(covariance + covariance.conj().T) / 2)

    @property
    def g(self) -> complex:
        return complex(self.mean[G])

    @property
    def antenna(self) -> complex:
        return complex(_ANTENNA @ self.mean)

    @property
    def position(self) -> tuple[complex, float]:
        """x, and its variance per axis."""
        return complex(self.mean[POSITION]), float(self.covariance[POSITION, POSITION].real) / 2

    @property
    def spread(self) -> float:
        """σ(g) / |g|: heading is known once this is small."""
        size = abs(self.g)
        return math.sqrt(max(self.covariance[G, G].real, 0)) / size if size else math.inf


def placed(
    prior: Belief, position: complex, heading: float, variances: tuple[float, float, float]
) -> tuple[Belief, Matrix]:
    """Put the calibration of `prior` at a new pose, and also return the error's Jacobian.

    `variances` are those of the position, the heading and the GNSS drift.
    """
    pose = TwoFrame(prior.pose.scale * complex(np.exp(1j * heading)), position, prior.pose.arm)
    keep = np.zeros(at.SIZE)
    keep[list(at.CALIBRATION)] = 1
    fresh = np.zeros(at.SIZE)
    fresh[[at.X, at.Y]], fresh[at.HEADING], fresh[[at.DRIFT_X, at.DRIFT_Y]] = variances
    to_invariant = np.linalg.inv(at.plain_jacobian(pose))
    jacobian = (to_invariant * keep) @ at.plain_jacobian(prior.pose)
    covariance = jacobian @ prior.covariance @ jacobian.T + (to_invariant * fresh) @ to_invariant.T
    return Belief(pose, prior.sensors, 0, covariance), jacobian


def hand_over(
    prior: Belief, alignment: Alignment, fix: complex, rotation: complex, drift_variance: float = 0
) -> tuple[Belief, Matrix]:
    """Start the TFG-IEKF at the alignment's first `fix`, since which the robot turned `rotation`.

    The caller runs it over the same data again. So the alignment only chooses the point to
    linearise about, no fix counts twice, and the sensor errors that it ignored are estimated.
    """
    if prior.covariance[at.SCALE, at.SCALE] > 0:
        surprise = math.log(abs(alignment.g) / prior.pose.scale)
        nearer = observe(prior, at.SCALE, surprise, 4 * alignment.spread**2)
        pose = nearer.pose._replace(arm=prior.pose.lever_arm / nearer.pose.scale)
        prior = Belief.from_plain(pose, prior.plain_covariance(), prior.sensors)
    heading = float(np.angle(alignment.g / rotation))
    position = fix - prior.pose.lever_arm * complex(np.exp(1j * heading))
    return placed(prior, position, heading, (100.0**2, 1.0, drift_variance))
