"""Whether the ground moves as the wheels say: fix travel over wheel travel, in the body frame.

The ratio is 1 when all is well, 0 for spinning wheels and −1 for unsigned speed in reverse.
Off the real axis, the heading is wrong. A jump of the fixes upsets only one window, so it takes
several alike to mean anything.
"""

from __future__ import annotations

from typing import NamedTuple

SIGMAS = 6.0  # a window closes once the wheels have gone this many times the fixes' noise
SHORTEST, LONGEST = 0.35, 15.0  # [s]
TOLERANCE = 0.45


class Traction(NamedTuple):
    ratio: complex = 1  # of the last window
    alike: int = 0  # how many windows in a row were off, in the same way
    off_distance: float = 0.0  # the wheel travel in those
    duration: float = 0.0  # sums over the open window
    ground: complex = 0
    wheels: complex = 0

    def after(
        self, duration: float, ground: complex, wheels: complex, white: float, drift_rate: float
    ) -> Traction:
        duration, ground, wheels = (
            self.duration + duration,
            self.ground + ground,
            self.wheels + wheels,
        )
        if duration > LONGEST:
            return Traction()
        if duration < SHORTEST or abs(wheels) ** 2 < SIGMAS**2 * (
            2 * white + drift_rate * duration
        ):
            return Traction(*self[:3], duration, ground, wheels)
        ratio = ground / wheels
        if abs(ratio - 1) < TOLERANCE:
            return Traction()
        if abs(ratio - self.ratio) > 1.5 * TOLERANCE or not self.alike:
            return Traction(ratio, 1, abs(wheels))
        return Traction((ratio + self.ratio) / 2, self.alike + 1, self.off_distance + abs(wheels))

    @property
    def slipping(self) -> bool:
        return self.alike >= 2 and abs(self.ratio.imag) < TOLERANCE and self.ratio.real < 1

    def shows_lost(self, proven_distance: float) -> bool:
        """Whether the heading or the scale is wrong, rather than the wheels for a while."""
        if self.alike < 3:
            return False
        if not self.slipping:
            return True
        # Nobody reverses or slips for longer than they drove; being stuck has no such limit.
        return abs(self.ratio) > TOLERANCE and self.off_distance > min(proven_distance, 50.0)
