"""How wrong the fixes and the wheels really are, learned from the innovations.

A fix's error is white noise, plus a drift that is correlated in time (Gauss-Markov), plus an
offset that lasts. The first two are learned as shares of the variance that the receiver states,
which is only a hint. No innovation shows the last, so it stays out of the filter, where it could
only loosen the heading, and is added to the output.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from tfg_localization.estimation import state as at
from tfg_localization.estimation.belief import Belief, Change, faded
from tfg_localization.localizer.sensors.fix import Fix

DRIFT_TIME = 20.0  # how long multipath and atmosphere take to change [s]
BLOCK = 4.0  # innovations summed over this long show the drift rather than the white noise [s]
FINEST = 0.002  # [m]
RTK_SIGMA = 0.03  # [m]
# The sigma that real receivers state, and that of their lasting error [m].
LASTING = np.array(
    [(0, 0), (0.015, 0.03), (0.05, 0.12), (0.2, 1.15), (0.8, 1.55), (3, 1.8), (1e3, 500)]
).T


@lru_cache(4)
def _lasting(stated: float) -> float:
    return float(np.interp(math.sqrt(stated), *LASTING)) ** 2


class Block(NamedTuple):
    """Sums over some fixes. In each pair, as in the residual, the real part is along the way."""

    duration: float = 0.0
    residual: complex = 0
    expected: complex = 0  # its variances, if the model is right
    from_wheels: complex = 0  # the wheels' part in the variances of the travel

    def plus(self, other: Block) -> Block:
        a, b = self, other
        return Block(a[0] + b[0], a[1] + b[1], a[2] + b[2], a[3] + b[3])


class Retune(NamedTuple):
    """What a new noise model means for a belief that was built on the old one."""

    drift_kept: float = 1.0
    drift: float = 0.0  # variances to add, per axis
    position: float = 0.0
    new_lasting: float = 0.0  # only a fix that is better than the position can reveal that
    exchange: float = 0.0  # what was taken for position may have been drift
    growth: float = 0.0  # of the drift's variance, as a share of the old one
    early: bool = False  # it was that wrong all along, and so is what the fixes have taught

    def new_drift(self, belief: Belief) -> Change:
        drift, gained = (at.DRIFT_X, at.DRIFT_Y), self.drift / belief.pose.scale**2
        return faded(belief, dict.fromkeys(drift, self.drift_kept), dict.fromkeys(drift, gained))

    def second_thoughts(self, belief: Belief, prior: Belief) -> Belief:
        """These are errors that were always there, so to a smoother they are no step."""
        drift, place, unit = (at.DRIFT_X, at.DRIFT_Y), (at.X, at.Y), belief.pose.scale**-2
        # A position that dead reckoning has held tight cannot have taken over much of either.
        exchange = min(self.exchange * unit, self.growth * belief.variance(at.X))
        gained = dict.fromkeys(drift, self.exchange * unit)
        own = belief.variance(at.X)
        revealed = min(self.position * unit, 50 * own) * (self.new_lasting * unit < own)
        gained |= dict.fromkeys(place, revealed + exchange)
        for k in at.SCALE, at.ARM_X, at.ARM_Y, at.GNSS_LATENCY:
            room = max(prior.variance(k) - belief.variance(k), 0.0)
            gained[k] = min(self.growth * self.early * belief.variance(k), room)
        gained[at.HEADING] = min(self.growth * belief.variance(at.HEADING), 0.1)
        belief = belief.widened(gained)
        belief.covariance[drift + place, place + drift] -= exchange
        return belief


@dataclass
class Receiver:
    """Attributes are only ever rebound, so a shallow copy is a checkpoint."""

    hint: float  # the stated variance
    white_share: float = 0.75  # until they are known, either may be most of the error
    drift_share: float = 0.75
    wheel_gains: tuple[float, float] = (1.0, 1.0)  # multiply their variances along and across
    lasting: float = 0.0  # the variance of the offset that the position has taken over
    is_rtk: bool = False  # although it states no accuracy
    fix: Fix | None = None  # the last one
    tuned: float = 0.0  # the drift's variance when the filter last heard of it
    _worst: tuple[float, float] = (0.0, 0.0)  # the recent largest lasting variance, and its time
    _samples: tuple[float, ...] = ()  # of white_share, from the latest fixes
    _increment: complex | None = None  # the previous change of (fix − prediction)
    _blocks: tuple[Block, Block] = (Block(), Block())  # the last one and the open one
    _ratios: tuple[float, ...] = ()  # of the latest blocks: variance seen over variance expected
    _blocks_seen: int = 0  # on the move
    _learned: int = 0  # blocks since the noise last changed

    @property
    def white(self) -> float:
        """The variance of the white noise, per axis."""
        return self.white_share * self.hint + 0.5 * self.drift_rate + FINEST**2

    @property
    def drift_rate(self) -> float:
        """The variance that the drift gains in a second, per axis."""
        return 2.0 * self.drift_share * self.hint / DRIFT_TIME

    @property
    def drift(self) -> float:
        """The variance of the drift, per axis: most of the stated one, even if it hardly shows."""
        shown, hidden = self.drift_share, 0.8 * (1.0 - self.white_share)
        return self.hint * (shown if shown > hidden else min(hidden, 5 * shown))

    def decay(self, duration: float) -> tuple[float, float]:
        """The variance that the drift gains over `duration`, and the factor it keeps."""
        drift = self.drift
        kept = math.exp(-duration * self.drift_rate / (2 * drift))
        return drift * (1 - kept * kept), kept

    def expect(self, fix: Fix) -> Retune | None:
        """Take in what a fix states. A new accuracy is a new solution, with a drift of its own."""
        variance, scatter = fix.variance, self.white_share * self.hint
        if not fix.is_stated and fix.status == 2:  # ground-based corrections, and as steady as RTK
            self.is_rtk |= len(self._samples) > 10 and scatter < RTK_SIGMA**2
            variance = RTK_SIGMA**2 if self.is_rtk else variance
        if changed := not self.hint / 1.5 < variance < self.hint * 1.5:
            if not self.hint / 9 < variance < self.hint * 9:  # of another kind altogether
                self.white_share, self.drift_share, self._samples, self._learned = 0.75, 0.75, (), 0
            self.hint, self._increment = variance, None
        old, new, lasting = self.tuned, self.drift, self.lasting
        self.tuned, target = new, self._follow_lasting(fix)
        if changed or new < old / 2 or not old:
            kept = min(1.0, new / old) if old else 0.0
            revealed = lasting if target < lasting / 16 else 0.0  # a far better fix shows it
            return Retune(kept, new - kept * kept * old, revealed, target)
        if new < 1.5 * old:
            return None
        return Retune(exchange=new - old, growth=new / old - 1, early=self._blocks_seen < 15)

    def _follow_lasting(self, fix: Fix) -> float:
        """A few optimistic fixes do not shrink it, and dead reckoning holds it off for a while."""
        trusted = fix.is_stated or self.hint < fix.variance / 1.5
        target = _lasting(max(self.hint if trusted else 1.0, self.drift))
        if target > self._worst[0] / 2 or fix.t - self._worst[1] > DRIFT_TIME / 4:
            self._worst = target, fix.t
        share = 2 * min(abs(fix.t - self.fix.t), 1) / DRIFT_TIME if self.fix else 1.0
        self.lasting = min(self._worst[0], self.lasting + share * (self._worst[0] - self.lasting))
        return target

    def learn_white(self, increment: complex | None, parked: bool) -> None:
        """From second differences, in which errors of speed cancel. Their median resists jumps."""
        previous, self._increment, share = self._increment, increment, self.white_share
        if previous is None or increment is None:
            return
        sample, first_window = abs(increment - previous) ** 2 / 12 / self.hint, len(self._samples)
        self._samples = samples = (*self._samples[-10:], sample)
        ordered = sorted(samples) if len(samples) == 11 else [share] * 11
        if first_window == 10 or ordered[3] > 3 * share:  # too many for outliers: a change
            share, self._learned = ordered[5] / math.log(2), 0
            # At first, the drift is what the white noise leaves of the stated variance.
            self.drift_share = max(1 - share if first_window == 10 else self.drift_share, share / 3)
        elif parked:  # at rest receivers smooth more than they can later
            pass
        elif ordered[-1] < share / 10:
            share = ordered[-1]
        else:
            share += 0.04 * (min(sample, 6 * share) - share)
        self.white_share = max(share, FINEST**2 / self.hint)

    def learn_drift(self, more: Block, parked: bool) -> None:
        """Innovations that keep their sign sum to more than expected.

        An error of heading or scale adds the same to each block, so the difference of two is
        used. Drifting fixes and drifting wheels look alike: each takes the blame by its share.
        """
        last, block = self._blocks[0], self._blocks[1].plus(more)
        self._blocks = (block, Block()) if block.duration >= BLOCK else (last, block)
        if block.duration < BLOCK:
            return
        (duration, _, expected, wheels), change = block.plus(last), block.residual - last.residual
        axes = (
            change.real**2 / expected.real,
            change.imag**2 / expected.imag,
        )
        if parked and sum(axes) < 8:
            return
        self._blocks_seen += not parked
        self._ratios = ratios = (*self._ratios[-3:], sum(axes) / 2)
        rate = max(0.08, 1 / (self._learned + 3))
        if len(ratios) > 2 and min(ratios[-3:]) > 3:  # far too narrow
            rate = 0.5
        elif any(max(ratios[-n:]) ** n < 1e-4 for n in range(2, len(ratios) + 1)):  # far too wide
            rate = 0.7
        drifted, growth, gains = self.drift_rate * duration, 0.0, []
        most_gains = 100.0, 8.0  # wheels slip far more readily along their way than across it
        for ratio, slipped, gain, most in zip(
            axes, (wheels.real, wheels.imag), self.wheel_gains, most_gains, strict=True
        ):
            factor = 1 + rate * (min(ratio, 10.0) - 1)
            gains.append(min(max(gain * factor ** (slipped / (slipped + drifted)), 0.05), most))
            beyond_wheels = max(0.0, factor - most / gain) * slipped / drifted
            growth += (factor ** (drifted / (slipped + drifted)) + beyond_wheels) / 2
        # However smooth the fixes, they are not far better than stated, and their offset creeps.
        stated = 0.12 * bool(self.fix and self.fix.is_stated)
        least = max(
            stated,
            _lasting(self.hint if stated else min(self.hint, 1)) / self.hint * DRIFT_TIME / 1000,
        )
        self.drift_share = min(max(self.drift_share * growth, least), 1e6)
        self.wheel_gains, self._learned = (gains[0], gains[1]), self._learned + 1
