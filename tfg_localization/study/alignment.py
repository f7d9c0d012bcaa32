"""Starting with no heading.

In the variables g, x and b = g·X' the system is linear: x += g·u; g *= Ω; b *= Ω; y = x + b.
A complex Kalman filter started at g = 0 therefore needs no heading and has no local minimum.
"""

from __future__ import annotations

import math
from cmath import phase, rect
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tfg_localization.estimation import state as at
from tfg_localization.estimation.belief import Belief
from tfg_localization.estimation.changes import replaced
from tfg_localization.estimation.filter import Observation, innovate, update
from tfg_localization.estimation.preintegration import Step

G, POSITION, ARM = range(3)
_OUTPUT = np.array([0, 1, 1], dtype=complex)


class Alignment(NamedTuple):
    """The linear filter. Its covariance is complex: each variance is that of both axes."""

    mean: NDArray[np.complex128]  # g, x and b
    covariance: NDArray[np.complex128]
    power: float  # the expected |g|²

    @staticmethod
    def start(prior: Belief, fix: complex, variance: float) -> Alignment:
        """Begin at a fix, with the calibration of `prior` and nothing of its pose."""
        plain, pose = prior.plain_covariance()[0].diagonal(), prior.first.pose
        power = pose.scale**2 * (1 + plain[at.SCALE_ROW])
        # Independent unknowns: g, the lever arm's error, and this fix's noise.
        spread = [power, plain[at.ARM_ROWS].sum(), 2 * variance]
        arm = pose.arm
        mix = np.array([[1, 0, 0], [-arm, -1, -1], [arm, 1, 0]], complex)
        return Alignment(np.array([0, fix, 0], complex), (mix * spread) @ mix.conj().T, power)

    def propagate(self, step: Step) -> Alignment:
        matrix = np.diag([step.rotation, 1, step.rotation])
        matrix[POSITION, G] = step.travel
        turn_variance, *travel_variances = step.covariance.diagonal()
        noise = self.power * np.diag([turn_variance, sum(travel_variances), 0])
        covariance = matrix @ self.covariance @ matrix.conj().T + noise
        return Alignment(matrix @ self.mean, covariance, self.power)

    def update(self, fix: complex, variance: float) -> Alignment:
        """For a fix with this white variance per axis."""
        cross = self.covariance @ _OUTPUT
        gain = cross / ((_OUTPUT @ cross).real + 2 * variance)
        covariance = self.covariance - np.outer(gain, cross.conj())
        mean = self.mean + gain * (fix - self.antenna)
        return self._replace(mean=mean, covariance=(covariance + covariance.conj().T) / 2)

    @property
    def g(self) -> complex:
        return complex(self.mean[G])

    @property
    def antenna(self) -> complex:
        return complex(_OUTPUT @ self.mean)

    @property
    def spread(self) -> float:
        """σ(g) / |g|: heading is known once this is small."""
        size = abs(self.g)
        return math.sqrt(max(self.covariance[G, G].real, 0)) / size if size else math.inf


def hand_over(prior: Belief, alignment: Alignment, fix: complex, rotation: complex) -> Belief:
    """Start the TFG-IEKF at the alignment's first `fix`, since which the robot turned `rotation`.

    The caller runs it over the same data again. So the alignment only chooses the point to
    linearise about, and no fix counts twice.
    """
    surprise = np.log(abs(alignment.g) / prior.pose.scale)
    seen = Observation(surprise, {at.SCALE: 1}, 4 * alignment.spread**2)
    scale, lever = update(prior, innovate(prior, seen)).pose.scale, prior.pose.lever_arm
    heading = phase(alignment.g / rotation)
    position = fix - lever * rect(1, heading)
    values = dict(zip(at.PAPER, (np.log(scale), heading, position, lever / scale), strict=True))
    return replaced(prior, values, {at.HEADING: 1.0, at.POSITION: 100.0**2}).belief
