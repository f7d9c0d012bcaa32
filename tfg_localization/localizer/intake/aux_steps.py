"""From the poses of a second odometry to the steps between them."""

from __future__ import annotations

import math
from cmath import rect

from tfg_localization.localizer.sensors.aux_odometry import AuxStep

SHORTEST_STEP = 0.17  # faster poses are thinned out, since their noise would swamp a step [s]
LONGEST_STEP = 1.2  # over a longer gap, the way between two poses is anybody's guess [s]


class AuxSteps:
    def __init__(self) -> None:
        self._start = (-math.inf, 0j, 0.0)

    def step(self, t: float, position: complex, yaw: float) -> AuxStep | None:
        start, origin, first_yaw = self._start
        if -LONGEST_STEP < t - start < SHORTEST_STEP:
            return None
        self._start = t, position, yaw
        if not 0 < t - start < LONGEST_STEP:
            return None
        turn = math.remainder(yaw - first_yaw, math.tau)
        chord = (position - origin) * rect(1.0, -first_yaw - turn / 2)
        return AuxStep("aux", t, t - start, chord, turn)
