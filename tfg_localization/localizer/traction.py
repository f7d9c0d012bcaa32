"""Whether the ground moves as the wheels say: fix travel over wheel travel, in the body frame.

The ratio is 1 when all is well, 0 for spinning wheels and −1 for unsigned speed in reverse.
Off the real axis, the heading is wrong. A jump of the fixes upsets only one window, so it takes
several alike to mean anything.
"""

from __future__ import annotations

from typing import NamedTuple

from tfg_localization.estimation.preintegration import Tick
from tfg_localization.localizer.noise import Noise

SIGMAS = 6.0  # a window closes once the wheels have gone this many times the fixes' noise
SHORTEST, LONGEST = 0.35, 15.0  # [s]
TOLERANCE = 0.45
FASTEST_SLIP = 2.0  # [m/s]
LONGEST_SLIP = 50.0  # [m]
LONGEST_SUSPICION = 5.0  # slip is confirmed sooner than this [s]
WINDOWS_TO_SLIP, WINDOWS_TO_LOST = 2, 5


class Traction(NamedTuple):
    ratio: complex = 1  # over the windows that were alike
    alike: int = 0  # how many in a row were off, in the same way
    off_distance: float = 0.0  # the wheel travel in those
    slipping: bool = False
    duration: float = 0.0  # sums over the open window
    ground: complex = 0
    wheels: complex = 0

    def after(self, duration: float, ground: complex, wheels: complex, noise: Noise) -> Traction:
        duration += self.duration
        ground += self.ground
        wheels += self.wheels
        if duration > LONGEST:
            return GRIP
        distance, variance = abs(wheels), 2 * noise.white + noise.drift_rate * duration
        if duration < SHORTEST or distance**2 < SIGMAS**2 * variance:
            return Traction(*self[:4], duration, ground, wheels)
        ratio = ground / wheels
        if abs(ratio - 1) < TOLERANCE:
            return GRIP
        if not self.alike or abs(ratio - self.ratio) > 1.5 * TOLERANCE:
            return Traction(ratio, 1, distance)
        ratio, alike = (ratio + self.ratio) / 2, self.alike + 1
        slow = abs(ground - wheels) < 2 * FASTEST_SLIP * duration
        short = abs(ratio.imag) < TOLERANCE and ratio.real < 1
        slipping = alike >= WINDOWS_TO_SLIP and slow and short
        return Traction(ratio, alike, self.off_distance + distance, slipping)

    def shows_lost(self, proven_distance: float) -> bool:
        """Whether the heading or the scale is wrong, rather than the wheels for a while."""
        if self.alike < WINDOWS_TO_LOST:
            return False
        if not self.slipping:
            return True
        # Nobody reverses or slips for longer than they drove; being stuck has no such limit.
        limit = min(proven_distance, LONGEST_SLIP)
        return abs(self.ratio) > TOLERANCE and self.off_distance > limit


GRIP = Traction()


def could_be_slip(error: complex, speed: float, duration: float) -> bool:
    """Whether the wheels could have made up this error, in the body frame, in this time."""
    reach = 2 * min(speed, FASTEST_SLIP) * (duration + 0.5)
    return duration < LONGEST_SUSPICION and 2 * abs(error.imag) < abs(error.real) < reach


def doubted(tick: Tick, travel: complex) -> Tick:
    """The tick with another travel, which is as uncertain as the wheels are fast."""
    slip = min(abs(tick.travel) / tick.dt, FASTEST_SLIP) ** 2 * tick.dt
    return tick._replace(travel=travel, along_variance=tick.along_variance + slip)
