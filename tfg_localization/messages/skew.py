"""How far an IMU is mounted askew. That is fixed in the robot, and a slope in the world."""

from __future__ import annotations

import math
from cmath import rect
from typing import NamedTuple

SKEW_SIGMA = math.radians(1.2)  # per axis, before any turn
FLUSH_SIGMA = math.radians(0.2)  # of the half of all IMUs that sit flush on a level plate
LARGEST = math.radians(8)
SLOPE_SIGMA = 3.0  # so wide that a slope teaches nothing, however often it is met afresh
SMOOTHEST = math.radians(0.1)  # change of any ground from one stretch to the next
AGEING = math.radians(0.005)  # of the skew in a stretch, as the load and the tyres change
STRETCH_TURN, STRETCH_LENGTH = 0.5, 1.0  # either ends a stretch [rad, m]
HILL = 15  # stretches over which a change of slope keeps its direction
TERRAIN_MEMORY = 30  # [stretches]


class _Stretch(NamedTuple):
    """Means over a short piece of the way, in the world's axes, and its length."""

    tilt: complex
    facing: complex
    length: float


class _Terrain:
    """How the tilt changes from stretch to stretch: bumps take a change back, and hills go on."""

    def __init__(self) -> None:
        self._count, self._last = 4, 0j  # hills, until the ground has shown otherwise
        self._square, self._length = math.radians(1) ** 2, STRETCH_LENGTH
        self._trend = self._square / 2

    def variances(self, change: complex, length: float) -> tuple[float, float]:
        """Take in a change. Return what hills may have added in it, and the noise of bumps."""
        self._count = count = min(self._count + 1, TERRAIN_MEMORY)
        square, trend = abs(change) ** 2 / 2, (change * self._last.conjugate()).real / 2
        self._square += (square - self._square) / count
        self._trend += (trend - self._trend) / count
        self._length += (length - self._length) / count
        self._last = change
        level = max(self._square, square / 3)  # the ground may change its kind at once
        hills = max(level + (HILL if self._trend > 0 else 2) * self._trend, level / 10)
        # A turn on the spot stays on the same ground, and so shows the skew best.
        hills *= max((length + 0.01) / (self._length + 0.01), 0.1) ** 2
        return max(hills, square / 10) + SMOOTHEST**2, max(-self._trend, 0) + SMOOTHEST**2


class Skew:
    """A Kalman filter of the skew and the ground's slope, on the mean tilt of each stretch.

    Tilts are complex, as in `inclinometer`. Only motion counts, since a robot may stand on a
    stone all day.
    """

    def __init__(self) -> None:
        self.value, self.variance = 0j, SKEW_SIGMA**2
        self._heading, self._terrain = 0.0, _Terrain()
        self.interrupt()

    @property
    def likeliest(self) -> complex:
        """The value, drawn towards 0 for as long as the IMU may well sit flush."""
        spread = self.variance + FLUSH_SIGMA**2
        odds = SKEW_SIGMA**2 / spread * math.exp(-(abs(self.value) ** 2) / (2 * spread))
        return self.value * (1 + odds * FLUSH_SIGMA**2 / spread) / (1 + odds)

    def interrupt(self) -> None:
        """The robot may have moved unseen, so the slope is unknown again."""
        self._slope, self._slope_variance, self._shared = 0j, SLOPE_SIGMA**2, 0j
        self._done, self._tilt, self._facing, self._length = 0.0, 0j, 0j, 0.0  # sums
        self._last: _Stretch | None = None

    def add(self, tilt: complex, turn: float, distance: float) -> None:
        """Take in the tilt with the skew still in it, and the motion since the last call."""
        self._heading += turn
        share = min(max(abs(turn) / STRETCH_TURN, distance / STRETCH_LENGTH), 1)
        facing = rect(share, self._heading)
        self._done += share
        self._tilt += tilt * facing
        self._facing += facing
        self._length += distance
        if self._done < 1:
            return
        new = _Stretch(self._tilt / self._done, self._facing / self._done, self._length)
        old, self._last = self._last or new, new
        self._done, self._tilt, self._facing, self._length = 0.0, 0j, 0j, 0.0
        change = new.tilt - old.tilt - (new.facing - old.facing) * self.value
        hills, bumps = self._terrain.variances(change, (new.length + old.length) / 2)
        self._update(new.tilt, new.facing, hills, bumps)

    def _update(self, tilt: complex, facing: complex, hills: float, bumps: float) -> None:
        """In the world's axes, tilt = slope + facing * skew."""
        self._slope_variance += hills
        self.variance = min(self.variance + AGEING**2, SKEW_SIGMA**2)
        of_slope = self._slope_variance + self._shared * facing.conjugate()
        of_skew = self._shared.conjugate() + self.variance * facing.conjugate()
        total = (of_slope + facing * of_skew).real + bumps
        weighted = (tilt - self._slope - facing * self.value) / total
        self._slope += of_slope * weighted
        self.value += of_skew * weighted
        self.value *= LARGEST / max(abs(self.value), LARGEST)
        self._slope_variance -= abs(of_slope) ** 2 / total
        self.variance -= abs(of_skew) ** 2 / total
        self._shared -= of_slope * of_skew.conjugate() / total
