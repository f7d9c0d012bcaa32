"""Fixes that repeat while the robot drives: their coordinates are coarse, or the receiver froze."""

from __future__ import annotations

import math

import numpy as np

MOVED = 0.05  # travel that no parked robot makes, and no live receiver misses [m]
SAME = 3e-4  # coordinates that differ by less are one value [m]
COARSEST = 20.0  # of two decimals of a minute of arc [m]
ROUND_DECIMALS = 6  # of a coordinate that someone may have typed


class Repeats:
    def __init__(self) -> None:
        self.grid = 0.0  # the resolution of the coordinates, while it shows [m]
        self._last = [(math.nan, 0.0)] * 2  # by axis: its value, and the distance when it came
        self._steps: list[list[float]] = [[], []]  # the last few that each has made [m]
        self._has_stuck = False

    def is_frozen(self, latitude: float, longitude: float, distance: float) -> bool:
        """Take in a fix, at this distance by the wheels."""
        metres = 111e3, 111e3 * math.cos(math.radians(latitude))  # per degree
        stuck_for = []
        for axis, value in enumerate((latitude, longitude)):
            old, since = self._last[axis]
            if (step := abs(value - old) * metres[axis]) < SAME:
                stuck_for.append(abs(distance - since))
            else:
                self._last[axis] = value, distance
                if step < COARSEST:
                    self._steps[axis] = [*self._steps[axis][-3:], step]
        rolled = min(stuck_for) if len(stuck_for) == 2 else 0.0
        self._has_stuck |= rolled > MOVED
        if self._has_stuck:
            self.grid = max(map(_common_step, self._steps))
        # That takes some driving, and until then coarse fixes would be trusted far too much.
        if _is_float32(latitude) and _is_float32(longitude):
            self.grid = float(max(abs(np.spacing(np.array([latitude, longitude], "f4"))) * metres))
        return rolled > MOVED + 1.5 * self.grid


def _is_float32(degrees: float) -> bool:
    """Whether it has passed through a 32-bit float, which a round number does not show."""
    return float(np.float32(degrees)) == degrees != round(degrees, ROUND_DECIMALS)


def _common_step(steps: list[float]) -> float:
    least = min(steps, default=0.0)
    tolerance = min(least / 500, SAME)
    return least if all(abs(math.remainder(step, least)) < tolerance for step in steps) else 0.0
