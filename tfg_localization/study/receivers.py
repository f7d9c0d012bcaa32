"""Simulated GNSS receivers. Sigmas are metres per axis."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tfg_localization.study.motions import Array

Plane = NDArray[np.complex128]  # east + i·north


@dataclass(frozen=True, kw_only=True)
class Receiver:
    white_sigma: float
    drift_sigma: float = 0.0  # the Gauss-Markov part
    drift_time: float = 30.0
    offset_sigma: float = 0.0  # of an error that lasts for the whole drive
    filter_time: float = 0.0  # of its own filter, which smooths the errors and cuts corners
    reported_sigma: float | None = None
    rate: float = 5.0
    outlier_share: float = 0.0
    outlier_sigma: float = 25.0
    outlier_time: float = 1.0  # a reflection lasts this long
    status: int = 0

    def fixes(self, t: Array, antenna: Plane, rng: np.random.Generator) -> Plane:
        noise = rng.standard_normal((3, len(t))) + 1j * rng.standard_normal((3, len(t)))
        white, kicks, jumps = noise
        kept = np.exp(-np.diff(t, prepend=-np.inf) / self.drift_time)
        drift = kicks * np.sqrt(1 - kept**2)
        for k in range(1, len(t)):
            drift[k] += kept[k] * drift[k - 1]
        episode = np.arange(len(t)) // max(1, round(self.outlier_time * self.rate))
        jumps = (jumps * (rng.random(len(t)) < self.outlier_share))[episode]
        fixes = antenna + self.white_sigma * white + self.drift_sigma * drift
        if self.filter_time:
            fixes = _tracked(t, fixes, self.filter_time)
        offset = self.offset_sigma * complex(*rng.standard_normal(2))
        return np.asarray(fixes + self.outlier_sigma * jumps + offset)


# Receivers that are as good as they say.
RTK = Receiver(white_sigma=0.017, drift_sigma=0.01, reported_sigma=0.02, status=2)
METRE = Receiver(white_sigma=0.3, drift_sigma=1.47, drift_time=45.0, reported_sigma=1.5)
URBAN = Receiver(white_sigma=1.0, drift_sigma=5.9, drift_time=20.0, outlier_share=0.02)

# As measured on a campus robot: two to seven times worse than they say, and mostly by an offset.
FIELD_RTK = Receiver(
    white_sigma=0.008, drift_sigma=0.015, offset_sigma=0.02, reported_sigma=0.012, status=2
)
FLOAT = Receiver(
    white_sigma=0.015,
    drift_sigma=0.5,
    drift_time=200.0,
    offset_sigma=1.15,
    reported_sigma=0.2,
    rate=2.0,
    status=2,
)
PLAIN = Receiver(
    white_sigma=0.05,
    drift_sigma=0.8,
    drift_time=90.0,
    offset_sigma=1.5,
    filter_time=0.5,
    reported_sigma=0.8,
    rate=2.0,
)


def _tracked(t: Array, fixes: Plane, time: float) -> Plane:
    """A critically damped tracker: no lag at a steady velocity, but behind every acceleration."""
    tracked, velocity = fixes.copy(), 0j
    for k in range(1, len(t)):
        dt = t[k] - t[k - 1]
        kept = np.exp(-dt / time)
        surprise = fixes[k] - tracked[k - 1] - velocity * dt
        tracked[k] = fixes[k] - kept**2 * surprise
        velocity += (1 - kept) ** 2 / dt * surprise
    return tracked
