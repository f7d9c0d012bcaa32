"""What becomes of a receiver's drift and bias from epoch to epoch.

Each is a Gauss-Markov process. When the receiver changes its solution, as from RTK to float, they
also change at once: the worse solution has the error of the better one, and more of its own.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from tfg_localization.localizer.sensors.epoch import Epoch
from tfg_localization.localizer.sensors.receiver_noise import (
    LONGEST_GAP,
    NEW_SOLUTION,
    GaussMarkov,
    ReceiverNoise,
)
from tfg_localization.localizer.sensors.sensor import Process

# Smaller changes of a variance are followed slowly: of one that is stated, and one that is learned.
STATED_CHANGE, LEARNED_CHANGE = 1.5, 4.0
PRECISE = 0.2  # fixes with a smaller bias check dead reckoning [m]
BRIEF = 5.0  # a better solution that is over within this time was only optimism [s]
# Two like receivers err alike. Twice the variance for each makes the pair worth no more than one.
SHARED = 2.0


class Solution(NamedTuple):
    drift: Process = Process(0.0, 0.0)  # over the last epoch
    bias: Process = Process(0.0, 0.0)
    hidden_bias: float = 0.0  # a variance that the position turns out to have taken over
    has_worsened: bool = False  # by the receiver's word, in the last epoch
    checks_anew: bool = False  # fixes are back after a gap, or precise again
    unchecked_time: float = 0.0  # without precise fixes [s]
    unchecked_distance: float = 0.0  # [m]
    changed_at: float = -math.inf
    stated: float = math.inf
    drift_variance: float = 0.0  # these two as the filter was last given them
    bias_variance: float = 0.0
    improved_at: float = -math.inf  # when the bias last shrank
    bias_before: float = 0.0  # and its variance until then
    is_shared: bool = False

    def unconfirmed(self, t: float) -> float:
        """The variance of the bias that the position still has if a better solution is not real."""
        return self.bias_before if t - self.improved_at < BRIEF else 0.0

    def after(
        self,
        epoch: Epoch,
        elapsed: float,
        noise: ReceiverNoise,
        is_shared: bool,
        position_variance: float,
    ) -> Solution:
        """`elapsed` is the time since the last fix if the epoch has one, and otherwise 0."""
        drift, bias = noise.drift, noise.bias
        if is_shared and bias.variance > PRECISE**2:
            drift, bias = (
                model._replace(variance=SHARED * model.variance) for model in (drift, bias)
            )
        is_restated = noise.stated != self.stated or is_shared != self.is_shared
        least = (STATED_CHANGE if is_restated else LEARNED_CHANGE) if elapsed else math.inf
        drift_process, drift_variance = _process(self.drift_variance, drift, least, epoch.duration)
        bias_process, bias_variance = _process(self.bias_variance, bias, least, epoch.duration)

        growth, hidden = bias_variance - self.bias_variance, 0.0
        if growth > 0 and epoch.t - self.improved_at < BRIEF:
            hidden = min(self.bias_before, growth)
        elif growth > 0 and is_shared and not self.is_shared:
            hidden = min(position_variance, self.bias_variance, growth)

        was_precise, is_precise = (v < PRECISE**2 for v in (self.bias_variance, bias_variance))
        time, distance = self.unchecked_time, self.unchecked_distance
        if was_precise and self.checks_anew or (was_precise and 0 < elapsed < LONGEST_GAP):
            time = distance = 0.0
        has_changed = growth or drift_variance != self.drift_variance
        return Solution(
            drift_process,
            Process(bias_process.kept, bias_process.variance - hidden),
            hidden,
            has_worsened=noise.stated > NEW_SOLUTION * self.stated,
            checks_anew=LONGEST_GAP < elapsed < math.inf
            or (is_precise and growth < 0 and not was_precise),
            unchecked_time=time + epoch.duration,
            unchecked_distance=distance + epoch.duration * epoch.speed,
            changed_at=epoch.t if has_changed else self.changed_at,
            stated=noise.stated,
            drift_variance=drift_variance,
            bias_variance=bias_variance,
            improved_at=epoch.t if growth < 0 else self.improved_at,
            bias_before=self.bias_variance if growth < 0 else self.bias_before,
            is_shared=is_shared if elapsed else self.is_shared,
        )


def _process(
    old: float, model: GaussMarkov, least: float, duration: float
) -> tuple[Process, float]:
    """From the variance `old` to a model, at once if they differ by over the ratio `least`.

    Also gives the variance that the filter has then been given.
    """
    new = model.variance
    if least < math.inf and max(old, new) > least * min(old, new):
        kept = min(new / old, 1.0) if old else 0.0
        return Process(kept, new - kept * kept * old), new
    kept = math.exp(-duration / model.time)
    return Process(kept, new * (1 - kept * kept) if old else 0.0), old
