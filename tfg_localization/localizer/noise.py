"""How noisy the fixes and the wheels really are, learned from the innovations.

A fix's error is white noise plus a drift that is correlated in time (Gauss-Markov). Both are
learned as multiples of the accuracy that the receiver reports, which is only a hint.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from tfg_localization.estimation.filter import Innovation, Wander

DRIFT_TIME = 40.0  # how long multipath and atmosphere take to change [s]
SLOWEST_DRIFT = 25.0  # a smooth receiver hides its error: the time may be this many times longer
HIDDEN_SHARE = 0.5  # of the reported variance, that is assumed even when it does not show
HINT_DEADBAND = 1.5  # smaller changes of the reported variance mean nothing
SMOOTHING = 0.5  # receivers filter and stamps jitter, so detail finer than this is not trusted [s]
LEAST_VARIANCE = 0.002**2
BLOCK = 4.0  # innovations summed over this long show the drift rather than the white noise [s]
WHEEL_GAINS = (0.02, 25.0)
WHITE_RATE = 0.04
DRIFT_RATE = 0.1
DRIFT_CLIP = 8.0


class Noise(NamedTuple):
    hint: float  # the reported variance
    white_share: float = 0.25
    drift_share: float = 0.75
    wheel_gain: float = 1.0  # multiplies the wheels' variance
    increment: complex | None = None  # the previous change of (fix − prediction)
    recent: tuple[float, ...] = ()  # the latest samples of white_share
    blocks: int = 0
    # Sums over the open block:
    duration: float = 0.0
    residual: complex = 0
    expected: float = 0.0  # the variance of that sum, if the model is right
    from_wheels: float = 0.0

    @property
    def white(self) -> float:
        """The variance of the white noise, per axis."""
        share = self.white_share + SMOOTHING * 2 * self.drift_share / DRIFT_TIME
        return max(share * self.hint, LEAST_VARIANCE)

    @property
    def drift_rate(self) -> float:
        """The variance that the drift gains in a second, per axis."""
        return 2 * self.drift_share * self.hint / DRIFT_TIME

    @property
    def drift(self) -> float:
        """The variance of the drift, per axis."""
        shown = self.drift_share
        return self.hint * max(shown, min(HIDDEN_SHARE, SLOWEST_DRIFT * shown))

    def hinted(self, variance: float, wander: Wander) -> tuple[Noise, Wander]:
        """A change of reported accuracy means a new solution, whose drift may start afresh."""
        if self.hint / HINT_DEADBAND < variance < self.hint * HINT_DEADBAND:
            return self, wander
        new = self._replace(hint=variance, increment=None)
        kept = min(1.0, new.drift / self.drift)
        gained = new.drift + kept**2 * (wander.drift - self.drift)
        return new, wander._replace(drift=gained, drift_kept=wander.drift_kept * kept)

    def worse(self) -> Noise:
        return self._replace(drift_share=min(2 * self.drift_share, 1e6))

    def decay(self, duration: float) -> tuple[float, float]:
        """The variance that the drift gains over `duration`, and the factor it keeps."""
        drift = self.drift
        kept = math.exp(-duration * self.drift_rate / (2 * drift))
        return drift * (1 - kept * kept), kept

    def after_increment(self, increment: complex, parked: bool = False) -> Noise:
        """Learn the white noise from second differences, in which errors of speed cancel."""
        share, drift_share, recent = self.white_share, self.drift_share, self.recent
        if self.increment is not None:
            sample = abs(increment - self.increment) ** 2 / 12 / self.hint
            recent = (*recent[-6:], sample)
            ordered = sorted(recent)
            if len(recent) == 7 and ordered[3] > 6 * share:  # too many to be outliers
                share = ordered[3]
                drift_share = max(drift_share, share)
            elif (
                parked and sample < share
            ):  # receivers smooth more at rest than they can on the move
                pass
            elif len(recent) == 7 and ordered[6] < share / 10:
                share = ordered[6]
            else:
                share += WHITE_RATE * (min(sample, 6 * share) - share)
            share = max(share, LEAST_VARIANCE / self.hint)
        return Noise(self.hint, share, drift_share, self.wheel_gain, increment, recent, *self[6:])

    def after_innovation(
        self, duration: float, innovation: Innovation, from_wheels: float, parked: bool
    ) -> Noise:
        """Learn the drift: innovations that keep their sign sum to more than expected.

        Drifting fixes and drifting wheels look alike, so each takes the blame by its share.
        """
        duration += self.duration
        residual = self.residual + innovation.residual
        expected = self.expected + innovation.xx + innovation.yy + 2 * self.white
        from_wheels += self.from_wheels
        if duration < BLOCK:
            return Noise(*self[:7], duration, residual, expected, from_wheels)
        excess = min(abs(residual) ** 2 / expected, DRIFT_CLIP) - 1
        if parked and excess < 0:
            return Noise(*self[:7])
        excess *= max(DRIFT_RATE, 1 / (self.blocks + 3))
        blame = from_wheels / (from_wheels + 2 * self.drift_rate * duration)
        gain = min(max(self.wheel_gain * (1 + blame * excess), WHEEL_GAINS[0]), WHEEL_GAINS[1])
        if gain == WHEEL_GAINS[1]:
            blame = 0.0
        share = max(self.drift_share * (1 + (1 - blame) * excess), LEAST_VARIANCE / self.hint)
        return Noise(self.hint, self.white_share, share, gain, *self[4:6], self.blocks + 1)
