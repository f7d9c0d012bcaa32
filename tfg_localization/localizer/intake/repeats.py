"""Fixes that repeat while the robot drives: their coordinates are coarse, or the receiver froze."""

from __future__ import annotations

import math

MOVED = 0.05  # travel that no parked robot makes, and no live receiver misses [m]
COARSEST = 20.0  # of two decimals of a minute of arc [m]


class Repeats:
    def __init__(self) -> None:
        self._last = [(math.nan, 0.0)] * 2  # by axis: its value, and the distance when it came
        self._steps = [math.inf] * 2  # the smallest that each has made [m]
        self._has_stuck = False

    @property
    def grid(self) -> float:
        """The resolution of the coordinates, if it has shown [m]."""
        return max((s for s in self._steps if s < COARSEST), default=0.0) * self._has_stuck

    def is_frozen(self, latitude: float, longitude: float, distance: float) -> bool:
        """Take in a fix, at this distance by the wheels."""
        metres = 111e3, 111e3 * math.cos(math.radians(latitude))  # per degree
        stuck_for = []
        for axis, value in enumerate((latitude, longitude)):
            old, since = self._last[axis]
            if (step := abs(value - old) * metres[axis]) < 1e-6:
                stuck_for.append(abs(distance - since))
            else:
                self._last[axis] = value, distance
                self._steps[axis] = step if step < self._steps[axis] else self._steps[axis]
        rolled = min(stuck_for) if len(stuck_for) == 2 else 0.0
        self._has_stuck |= rolled > MOVED
        return rolled > MOVED + 1.5 * self.grid
