"""How noisy the fixes and the wheels really are, learned from the innovations.

A fix's error is white noise plus a drift that is correlated in time (Gauss-Markov). Both are
learned as shares of the variance that the receiver reports, which is only a hint.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from tfg_localization.estimation.filter import Wander

DRIFT_TIME = 20.0  # how long multipath and atmosphere take to change [s]
SLOWEST_DRIFT = 6.0  # a smooth receiver hides its error: the time may be this many times longer
HIDDEN_SHARE = 0.8  # of the reported variance, that is assumed even when it does not show
LASTING_SHARE = 0.25  # and that changes too slowly for any averaging to remove
MOST_LASTING = 25.0  # times the drift, for a receiver that is far better than it says
HINT_DEADBAND = 1.5  # smaller changes of the reported variance mean nothing
SMOOTHING = 0.5  # receivers filter and stamps jitter, so detail finer than this is not trusted [s]
LEAST_VARIANCE = 0.002**2

WHITE_RATE, WHITE_CLIP, WHITE_WINDOW = 0.04, 6.0, 11
BLOCK = 4.0  # innovations summed over this long show the drift rather than the white noise [s]
DRIFT_RATE, DRIFT_CLIP, DRIFT_WINDOW = 0.12, 10.0, 4
FAR_TOO_NARROW = 3.0
BY_CHANCE = 1e-4  # n ratios are all below a small r with the chance rⁿ
LEAST_GAIN = 0.05
MOST_GAINS = (100.0, 8.0)  # wheels slip far more readily along their way than across it


class Block(NamedTuple):
    """Sums over some fixes. In each pair, as in the residual, the real part is along the way."""

    duration: float = 0.0
    residual: complex = 0
    expected: complex = 0  # its variances, if the model is right
    from_wheels: complex = 0  # the wheels' part in the variances of the travel

    def plus(self, other: Block) -> Block:
        a, b = self, other
        return Block(a[0] + b[0], a[1] + b[1], a[2] + b[2], a[3] + b[3])


class Noise(NamedTuple):
    hint: float  # the reported variance
    white_share: float = 0.75  # until they are known, either may be most of the error
    drift_share: float = 0.75
    wheel_gains: tuple[float, float] = (1.0, 1.0)  # multiply their variances along and across
    blocks: int = 0
    block: Block = Block()  # the last one
    ratios: tuple[float, ...] = ()  # of the latest blocks: variance seen over variance expected
    samples: tuple[float, ...] = ()  # of white_share, from the latest fixes
    increment: complex | None = None  # the previous change of (fix − prediction)

    @property
    def white(self) -> float:
        """The variance of the white noise, per axis."""
        share = self.white_share + SMOOTHING * 2.0 * self.drift_share / DRIFT_TIME
        return share * self.hint + LEAST_VARIANCE

    @property
    def drift_rate(self) -> float:
        """The variance that the drift gains in a second, per axis."""
        return 2.0 * self.drift_share * self.hint / DRIFT_TIME

    @property
    def drift(self) -> float:
        """The variance of the drift, per axis."""
        shown, hidden = self.drift_share, HIDDEN_SHARE * (1.0 - self.white_share)
        return self.hint * (shown if shown > hidden else min(hidden, SLOWEST_DRIFT * shown))

    def decay(self, duration: float) -> tuple[float, float]:
        """The variance that the drift gains over `duration`, and the factor it keeps."""
        drift = self.drift
        kept = math.exp(-duration * self.drift_rate / (2 * drift))
        return drift * (1 - kept * kept), kept

    def hinted(self, variance: float, wander: Wander) -> tuple[Noise, Wander]:
        """A change of reported accuracy means a new solution, whose drift may start afresh."""
        if self.hint / HINT_DEADBAND < variance < self.hint * HINT_DEADBAND:
            return self, wander
        new = self._replace(hint=variance, increment=None)
        return new, new.change_from(self, wander)

    def change_from(self, old: Noise, wander: Wander) -> Wander:
        """The wander of a step after which the drift has this size instead of the old one."""
        kept = min(1.0, self.drift / old.drift)
        gained = self.drift + kept**2 * (wander.drift - old.drift)
        return wander._replace(drift=gained, drift_kept=wander.drift_kept * kept)

    def worse(self) -> Noise:
        return self._replace(drift_share=min(2 * self.drift_share, 1e6))

    def after_increment(self, increment: complex, parked: bool = False) -> Noise:
        """Learn the white noise from second differences, in which errors of speed cancel."""
        hint, share, drift_share, gains, blocks, block, ratios, samples, previous = self
        if previous is not None:
            sample = abs(increment - previous) ** 2 / 12 / hint
            first_window = len(samples) == WHITE_WINDOW - 1
            samples = (*samples[1 - WHITE_WINDOW :], sample)
            ordered = sorted(samples) if len(samples) == WHITE_WINDOW else [share] * WHITE_WINDOW
            if first_window or ordered[3] > 3 * share:  # too many for outliers: a change
                share, blocks = ordered[WHITE_WINDOW // 2] / math.log(2), 0
                # At first, the drift is what the white noise leaves of the reported variance.
                drift_share = max(1 - share if first_window else drift_share, share / 3)
            elif parked and sample < share:  # at rest receivers smooth more than they can later
                pass
            elif ordered[-1] < share / 10:
                share = ordered[-1]
            else:
                share += WHITE_RATE * (min(sample, WHITE_CLIP * share) - share)
            share = max(share, LEAST_VARIANCE / hint)
        return Noise(hint, share, drift_share, gains, blocks, block, ratios, samples, increment)

    def after_block(self, block: Block, parked: bool) -> Noise:
        """Learn the drift: innovations that keep their sign sum to more than expected.

        An error of heading or scale adds the same to each block, so the difference of two is
        used. Drifting fixes and drifting wheels look alike: each takes the blame by its share.
        """
        duration, _, expected, from_wheels = block.plus(self.block)
        residual = block.residual - self.block.residual
        axes = (residual.real**2 / expected.real, residual.imag**2 / expected.imag)
        if parked and sum(axes) < 2:
            return self._replace(block=block)
        ratios = (*self.ratios[1 - DRIFT_WINDOW :], sum(axes) / 2)
        rate = max(DRIFT_RATE, 1 / (self.blocks + 3))
        if len(ratios) > 2 and min(ratios[-3:]) > FAR_TOO_NARROW:
            rate = 0.5
        elif any(max(ratios[-n:]) ** n < BY_CHANCE for n in range(2, len(ratios) + 1)):
            rate = 0.7
        drifted, growth, gains = self.drift_rate * duration, 0.0, []
        for ratio, wheels, gain, most in zip(
            axes, (from_wheels.real, from_wheels.imag), self.wheel_gains, MOST_GAINS, strict=True
        ):
            factor = 1 + rate * (min(ratio, DRIFT_CLIP) - 1)
            gains.append(min(max(gain * factor ** (wheels / (wheels + drifted)), LEAST_GAIN), most))
            beyond_wheels = max(0.0, factor - most / gain) * wheels / drifted
            growth += (factor ** (drifted / (wheels + drifted)) + beyond_wheels) / 2
        share = min(max(self.drift_share * growth, LEAST_VARIANCE / self.hint), 1e6)
        return self._replace(
            drift_share=share,
            wheel_gains=(gains[0], gains[1]),
            blocks=self.blocks + 1,
            block=block,
            ratios=ratios,
        )


def lasting_variance(before: float, elapsed: float, stated: float, noise: Noise) -> float:
    """The least variance that a position can claim. It follows a better fix at once."""
    lasting = min(LASTING_SHARE * stated, MOST_LASTING * noise.drift)
    return min(lasting, before * math.exp(min(elapsed / DRIFT_TIME, 20))) if before else lasting
