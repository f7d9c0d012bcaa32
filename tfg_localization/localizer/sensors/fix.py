"""The fix: where the antenna was a moment ago, on a robot that may lean."""

from __future__ import annotations

import math
from cmath import rect
from dataclasses import dataclass
from typing import TYPE_CHECKING

from tfg_localization.estimation import state as at
from tfg_localization.estimation.belief import Belief, Change, faded, replaced
from tfg_localization.estimation.filter import Innovation, Observation, innovate
from tfg_localization.estimation.preintegration import motion
from tfg_localization.localizer.sensors.reading import (
    Lookback,
    Reading,
)

if TYPE_CHECKING:
    from tfg_localization.localizer.sensors.noise import Noise


GATE = 13.8  # 99.9 % of chi-square with two degrees of freedom
JUMP = 2.0  # multipath makes the drift jump to a new value with this many times its variance
# A gyro carries a measured tilt, so any larger error lasts, and only widens the output [rad].
TILT_JITTER = 0.005


@dataclass(slots=True)
class Fix(Reading):
    SENSOR, AXES = "gnss", 2

    position: complex
    variance: float  # per axis
    is_stated: bool = True  # by the receiver or by the user; otherwise it is only a guess
    status: int = 0
    altitude: float = math.nan
    altitude_sigma: float = 0.0
    grid: float = 0.0  # to which its coordinates are rounded [m]

    def start(self, belief: Belief, lookback: Lookback) -> Change | None:
        if not belief.lacks_position:
            return None
        pose = belief.pose._replace(x=self.position - belief.pose.g * belief.pose.arm)
        return replaced(belief, pose, dict.fromkeys((at.X, at.Y), 100 * (1 + self.variance)))

    def observe(self, belief: Belief, lookback: Lookback, noise: Noise) -> Observation:
        """The paper's Z ≈ ξx + ξX, and the terms that latency, tilt and the receiver add."""
        (g, x, arm), values, since = belief.pose, belief.values, lookback.since
        turn, travel, _ = motion(since, values, noise.wheels)
        ago, rate = lookback.age + values[at.GNSS_LATENCY], turn / since.dt
        half = rect(1.0, -0.5 * rate * ago)
        then, way = g * half * half, -g * half * ago  # g at that instant; the way back, per speed
        back = way * travel / since.dt
        residual = self.position - x - back - then * arm
        residual -= belief.vector(at.DRIFT_X) + belief.vector(at.FIX_ERROR_X)
        jacobian = {
            at.SCALE: back,
            at.HEADING: 1j * back,
            at.X: g,
            at.Y: 1j * g,
            at.ARM_X: then,
            at.ARM_Y: 1j * then,
            at.GNSS_LATENCY: -then * (since.trend + belief.vector(at.SLIP_X) + 1j * rate * arm),
            at.DRIFT_X: g,
            at.DRIFT_Y: 1j * g,
            at.SLIP_X: way,
            at.SLIP_Y: 1j * way,
            at.FIX_ERROR_X: g,
            at.FIX_ERROR_Y: 1j * g,
        }
        pitch, roll, tilt_sigma = lookback.tilt
        if pitch or roll:
            lean = lookback.tilt.lean * then / abs(g)
            shorter = complex(arm.real * (1 - math.cos(pitch)), arm.imag * (1 - math.cos(roll)))
            sway = lean * values[at.ANTENNA_HEIGHT]
            residual -= sway - then * shorter
            jacobian[at.HEADING] += 1j * sway
            jacobian[at.GNSS_LATENCY] -= 1j * rate * sway
            if abs(lean) > 3 * tilt_sigma:  # or the tilt's own error would pass for information
                jacobian[at.ANTENNA_HEIGHT] = lean
            tilt_sigma = min(tilt_sigma, TILT_JITTER)
        # An unsure heading bends the way that led here, which no first-order term shows.
        by_heading = belief.covariance[at.HEADING, :6].tolist()
        bend = g * complex(
            by_heading[at.X] + by_heading[at.ARM_X], by_heading[at.Y] + by_heading[at.ARM_Y]
        )
        linearised = noise.robot.adapts and not belief.lacks_heading
        variance = noise.receiver.white + abs(bend) ** 2 / 2 * linearised
        variance += (tilt_sigma * values[at.ANTENNA_HEIGHT]) ** 2 + self.grid**2 / 2
        return Observation(residual, jacobian, variance)

    def excuse(
        self, belief: Belief, lookback: Lookback, noise: Noise, surprise: Innovation
    ) -> Change | None:
        """A jump of the drift. It is the drift after it that must be plausible, not its size.

        So a way back is always open, and many small jumps cannot carry the fixes far away.
        """

        def jumped(kept: float, gained: float) -> Change:
            drift = at.DRIFT_X, at.DRIFT_Y
            gained /= belief.pose.scale**2
            return faded(belief, dict.fromkeys(drift, kept), dict.fromkeys(drift, gained))

        largest, size = JUMP * noise.receiver.drift, abs(surprise.residual) ** 2 / 2
        afresh = jumped(0.0, largest).belief
        if innovate(afresh, self.observe(afresh, lookback, noise)).nis > GATE:
            return None
        return jumped(max(0.0, 1 - size / (2 * largest)), size)
