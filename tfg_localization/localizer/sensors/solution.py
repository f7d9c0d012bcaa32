"""What becomes of a receiver's drift and bias from epoch to epoch.

Each is a Gauss-Markov process. When the receiver changes its solution, as from RTK to float, they
also change at once: the worse solution has the error of the better one, and more of its own.
"""

from __future__ import annotations

import math

from tfg_localization.localizer.sensors.epoch import Epoch
from tfg_localization.localizer.sensors.receiver_noise import (
    LONGEST_GAP,
    NEW_SOLUTION,
    GaussMarkov,
    NoiseModel,
)
from tfg_localization.localizer.sensors.sensor import Process, Revisable

# A smaller change of a variance is followed slowly: of one that is stated, and one that is learned.
STATED_CHANGE, LEARNED_CHANGE = 1.5, 4.0
PRECISE = 0.2  # fixes with a smaller bias check dead reckoning [m]
BRIEF = 5.0  # a better solution that is over within this time was only optimism [s]
# Two like receivers err alike. Twice the variance for each makes the pair worth no more than one.
SHARED = 2.0


class Solution(Revisable):
    def __init__(self) -> None:
        # What the last epoch has brought.
        self.drift = self.bias = Process(0.0, 0.0)
        self.hidden_bias = 0.0  # a variance that the position turns out to have taken over
        self.has_worsened = self.has_improved = False  # by the receiver's word
        self.checks_anew = False  # the fixes are back after a gap, or precise again
        # The time and the distance without precise fixes.
        self.unchecked_time = self.unchecked_distance = 0.0
        self.changed_at = -math.inf
        self._stated, self._is_shared = math.inf, False
        self._drift_variance = self._bias_variance = 0.0  # as the filter was last given them
        self._improved_at, self._bias_before = -math.inf, 0.0  # when the bias last shrank

    @property
    def is_precise(self) -> bool:
        return self._bias_variance < PRECISE**2

    def unconfirmed(self, t: float) -> float:
        """The variance of the bias that the position still has if a better solution is not real."""
        return self._bias_before if t - self._improved_at < BRIEF else 0.0

    def follow(self, epoch: Epoch, model: NoiseModel) -> None:
        """Let time pass."""
        self.hidden_bias = 0.0
        self.has_worsened = self.has_improved = self.checks_anew = False
        self.unchecked_time += epoch.duration
        self.unchecked_distance += epoch.duration * epoch.speed
        drift, bias = self._own(model)
        self.drift = _slowly(drift, epoch.duration) if self._drift_variance else self.drift
        self.bias = _slowly(bias, epoch.duration) if self._bias_variance else self.bias

    def take_fix(
        self,
        t: float,
        gap: float,
        stated: float,
        model: NoiseModel,
        is_shared: bool,
        position: float,
    ) -> None:
        """After `follow`, in an epoch with a fix. `position` is the variance of that."""
        was_precise, is_joined = self.is_precise, is_shared and not self._is_shared
        is_restated = stated != self._stated or is_shared != self._is_shared
        least = STATED_CHANGE if is_restated else LEARNED_CHANGE
        self.has_worsened = stated > NEW_SOLUTION * self._stated
        self.has_improved = stated < self._stated / NEW_SOLUTION
        self._stated, self._is_shared = stated, is_shared

        drift, bias = (part.variance for part in self._own(model))
        if _differ(self._drift_variance, drift, least):
            self.drift = _at_once(self._drift_variance, drift)
            self._drift_variance, self.changed_at = drift, t
        if _differ(old := self._bias_variance, bias, least):
            if bias < old:
                self._improved_at, self._bias_before = t, old
            elif is_joined:
                self.hidden_bias = min(position, old, bias - old)
            else:
                self.hidden_bias = min(self.unconfirmed(t), bias - old)
            kept, variance = _at_once(old, bias)
            self.bias = Process(kept, variance - self.hidden_bias)
            self._bias_variance, self.changed_at = bias, t

        self.checks_anew = LONGEST_GAP < gap < math.inf or (self.is_precise and not was_precise)
        if was_precise and gap < LONGEST_GAP:
            self.unchecked_time = self.unchecked_distance = 0.0

    def _own(self, model: NoiseModel) -> tuple[GaussMarkov, GaussMarkov]:
        drift, bias = model.drift, model.bias
        if self._is_shared and bias.variance > PRECISE**2:
            drift = drift._replace(variance=SHARED * drift.variance)
            bias = bias._replace(variance=SHARED * bias.variance)
        return drift, bias


def _differ(one: float, other: float, ratio: float) -> bool:
    return max(one, other) > ratio * min(one, other)


def _slowly(model: GaussMarkov, duration: float) -> Process:
    kept = math.exp(-duration / model.time)
    return Process(kept, model.variance * (1 - kept * kept))


def _at_once(old: float, new: float) -> Process:
    """From one variance to another."""
    kept = min(new / old, 1.0) if old else 0.0
    return Process(kept, new - kept * kept * old)
