"""The two filters that the paper compares its own with. The node uses neither.

Both keep (s, θ, x, X) with an additive scale and lever arm, in the order of `belief`'s first six.
"""

from __future__ import annotations

from cmath import exp
from dataclasses import dataclass

import numpy as np

from tfg_localization.estimation.belief import Matrix
from tfg_localization.estimation.group import mean_exp
from tfg_localization.estimation.preintegration import Step

SCALE, HEADING, POSITION, ARM = 0, 1, slice(2, 4), slice(4, 6)


def _times(z: complex) -> Matrix:
    """Multiplication by z, as a real matrix."""
    return np.array([[z.real, -z.imag], [z.imag, z.real]])


@dataclass
class Ekf:
    """The plain EKF: every error is a difference."""

    scale: float
    heading: float
    position: complex
    lever_arm: complex
    covariance: Matrix

    def error_frame(self) -> complex:
        """The rotation from the frame of the position error to the map."""
        return 1

    def displacement(self, turn: float, shift: complex) -> complex:
        """How far a correction of heading and position moves the position."""
        return shift

    def propagate(self, step: Step) -> None:
        rotation, before = exp(1j * self.heading), self.error_frame()
        self.position += self.scale * rotation * step.travel
        self.heading += step.turn
        after = self.error_frame()

        travel = rotation * step.travel / after
        transition = np.eye(6)
        transition[POSITION, :2] = _times(travel) * (1, self.scale)
        transition[POSITION, POSITION] = _times(before / after)
        by_noise = np.zeros((6, 3))
        by_noise[HEADING, 0] = 1
        by_noise[POSITION, 1:] = _times(self.scale * rotation / after)
        noise = by_noise @ step.covariance @ by_noise.T
        self.covariance = transition @ self.covariance @ transition.T + noise

    def update(self, fix: complex, variance: float) -> None:
        rotation, frame = exp(1j * self.heading), self.error_frame()
        arm = rotation * self.lever_arm
        residual, swing = (fix - self.position - arm) / frame, 1j * arm / frame
        output = np.zeros((2, 6))
        output[:, HEADING] = swing.real, swing.imag
        output[:, POSITION] = np.eye(2)
        output[:, ARM] = _times(rotation / frame)

        spread = output @ self.covariance @ output.T + variance * np.eye(2)
        gain = np.linalg.solve(spread, output @ self.covariance).T
        scale, turn, x, y, arm_x, arm_y = (gain @ (residual.real, residual.imag)).tolist()
        self.position += self.displacement(turn, complex(x, y))
        self.scale += scale
        self.heading += turn
        self.lever_arm += complex(arm_x, arm_y)
        kept = np.eye(6) - gain @ output
        self.covariance = kept @ self.covariance @ kept.T + variance * gain @ gain.T


class ImperfectIekf(Ekf):
    """The left-invariant EKF on SE(2), with the scale and the lever arm appended."""

    def error_frame(self) -> complex:
        return exp(1j * self.heading)

    def displacement(self, turn: float, shift: complex) -> complex:
        return complex(self.error_frame() * mean_exp(1j * turn) * shift)
