"""Whether a fix is used as it is, as a step of the GNSS drift, or not at all."""

from __future__ import annotations

from enum import Enum
from typing import NamedTuple

from tfg_localization.estimation import filter as iekf
from tfg_localization.estimation.belief import Belief
from tfg_localization.estimation.filter import Innovation, Lookback, Wander
from tfg_localization.estimation.preintegration import NO_STEP
from tfg_localization.localizer.noise import Noise

GATE = 13.8  # 99.9 % of chi-square with two degrees of freedom
JUMP = 2.0  # multipath makes the drift jump to a new value with this many times its variance


class Verdict(Enum):
    USED = "used"
    JUMPED = "jumped"
    REJECTED = "rejected"
    FROZEN = "frozen"


class Judgement(NamedTuple):
    verdict: Verdict
    residual: complex = 0
    nis: float = 0.0


def is_adrift(belief: Belief, noise: Noise) -> bool:
    """Whether the drift has grown beyond belief, and so hides an error of the pose."""
    return abs(belief.drift) ** 2 > GATE * JUMP * noise.drift


def has_diverged(belief: Belief) -> bool:
    """Whether the estimate is one that no robot could have. NaN fails every comparison."""
    (g, _, arm), (bias, gyro_scale, turn_scale, wheel_latency, gnss_latency) = belief[:2]
    small = abs(bias) + abs(gyro_scale) + abs(turn_scale) + abs(wheel_latency) + abs(gnss_latency)
    return not (1e-4 < abs(g) < 1e4 and abs(g * arm) < 1e3 and small < 100)


def drift_jump(
    belief: Belief, fix: complex, lookback: Lookback, surprise: Innovation, noise: Noise
) -> Wander | None:
    """The step of the drift that explains a surprising fix, if any drift could.

    It is the drift after the step that must be plausible, not the step's size. So a way back
    is always open, and many small steps cannot carry the fixes away from the pose.
    """
    largest = JUMP * noise.drift
    afresh = iekf.propagate(belief, NO_STEP, Wander(drift=largest, drift_kept=0.0))
    if iekf.innovate(afresh, fix, lookback).nis(noise.white) > GATE:
        return None
    size = abs(surprise.residual) ** 2 / 2
    return Wander(drift=size, drift_kept=max(0.0, 1 - size / (2 * largest)))
