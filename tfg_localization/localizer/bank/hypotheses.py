"""Which combinations of modes are tried in an epoch, and which of them live on.

This is a jump Markov filter that keeps one survivor for each combination, as Viterbi's algorithm
does. All weights are natural logarithms of probabilities.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from tfg_localization.localizer.sensors.epoch import Epoch
from tfg_localization.localizer.sensors.mode import Mode
from tfg_localization.localizer.sensors.sensor import Sensor

HOUR = 3600.0
HEADINGS = 8  # so many filters around the circle, each near enough to the truth to converge
SECTOR = math.tau / HEADINGS
MOST_HYPOTHESES = 22  # which bounds the time of a step
HOPELESS = -22.0  # the weight at which a hypothesis is dropped
CONTENDER = math.log(0.05)  # from this weight on, further modes may begin in a hypothesis
CERTAIN = math.log(0.95)  # an event with this weight has happened
PLAUSIBLE = -6.0  # a fault that cannot jump back is only ended from this weight on
NEWCOMER = 4.0
AFTER_FAULT = 10.0  # a sensor that is already wrong is so many times likelier to change its mode


class Hypothesis(NamedTuple):
    modes: tuple[Mode, ...]  # one for each sensor
    since: tuple[float, ...]  # when each began
    weight: float
    parent: int = 0  # its index in the bank of the epoch before
    turn: float | None = None  # by which its heading was set anew in this epoch
    is_new_event: bool = False

    def with_mode(self, sensor: int, mode: Mode, t: float, probability: float) -> Hypothesis:
        modes = (*self.modes[:sensor], mode, *self.modes[sensor + 1 :])
        since = (*self.since[:sensor], t, *self.since[sensor + 1 :])
        weight = self.weight + math.log(probability)
        return Hypothesis(modes, since, weight, self.parent, self.turn, mode.is_event)


def branch(
    hypotheses: Sequence[Hypothesis], sensors: Sequence[Sensor], epoch: Epoch
) -> list[Hypothesis]:
    """Each hypothesis goes on as it is, or one of its faults ends, or one more mode begins."""
    possible = [sensor.modes(epoch) for sensor in sensors]
    candidates = []
    for index, old in enumerate(hypotheses):
        parent = _carried_over(old, index, possible, epoch.t)
        hazard = 0.0
        for k, mode in enumerate(parent.modes):
            if mode.is_fault and (chance := sensors[k].elapsed / mode.lasts):
                hazard += chance - sensors[k].evidence(mode)
                if mode.jumps or parent.weight > PLAUSIBLE:
                    ends = -math.expm1(-chance)
                    candidates.append(parent.with_mode(k, possible[k][0], epoch.t, ends))
        candidates.append(parent._replace(weight=parent.weight - hazard) if hazard else parent)
        if index == 0 or (index == 1 and parent.weight > CONTENDER):
            for k, sensor in enumerate(sensors):
                for mode, probability in _beginnings(sensor, possible[k], epoch):
                    if mode is not parent.modes[k] or mode.jumps:
                        probability *= AFTER_FAULT if parent.modes[k].is_fault else 1.0
                        candidates.append(parent.with_mode(k, mode, epoch.t, min(probability, 0.5)))
    return candidates


def _carried_over(
    old: Hypothesis, index: int, possible: Sequence[tuple[Mode, ...]], t: float
) -> Hypothesis:
    """A mode ends at no cost once it is impossible, or is an event that has been decided."""
    parent = Hypothesis(old.modes, old.since, old.weight, index)
    for k, mode in enumerate(old.modes):
        if mode is not possible[k][0]:
            is_decided = mode.is_event and (old.weight > CERTAIN or t - old.since[k] > mode.lasts)
            if is_decided or mode not in possible[k]:
                parent = parent.with_mode(k, possible[k][0], t, 1.0)
    return parent


def _beginnings(
    sensor: Sensor, possible: tuple[Mode, ...], epoch: Epoch
) -> Iterator[tuple[Mode, float]]:
    for mode in possible[1:]:
        if not mode.turns and (exposure := sensor.exposure(mode, epoch)):
            yield mode, mode.per_hour * min(exposure, mode.lasts) / HOUR


def fan(parent: Hypothesis, probability: float, variance: float = math.inf) -> list[Hypothesis]:
    """Headings all around the circle, weighted by a normal distribution of this variance."""
    turns = [math.remainder(k * SECTOR, math.tau) for k in range(HEADINGS)]
    weight = parent.weight + math.log(probability / HEADINGS)
    return [parent._replace(weight=weight - turn**2 / variance / 2, turn=turn) for turn in turns]


def select(
    candidates: Sequence[Hypothesis], log_likelihoods: Sequence[float], headings: Sequence[float]
) -> tuple[list[Hypothesis], list[int]]:
    """The survivors, the likeliest first, and their indices among the candidates.

    Of those that have the same modes and face the same way, the likeliest stands for all, and
    takes their probability. A new event only competes, or an old one would never make way for it.
    """
    weights = [
        c.weight + likelihood for c, likelihood in zip(candidates, log_likelihoods, strict=True)
    ]
    order = sorted((k for k, w in enumerate(weights) if math.isfinite(w)), key=weights.__getitem__)
    if not order:
        raise ArithmeticError("no hypothesis is left")
    best = order[-1]
    # A new event has yet to pay for its freedom, so an old one keeps its place for a while.
    order.sort(key=lambda k: weights[k] - NEWCOMER * candidates[k].is_new_event)
    winners: dict[tuple[tuple[Mode, ...], int], int] = {}
    probabilities: dict[int, float] = {}
    for k in reversed(order):
        if (weight := weights[k] - weights[best]) < HOPELESS:
            continue
        sector = round((headings[k] - headings[best]) / SECTOR) % HEADINGS
        winner = winners.setdefault((candidates[k].modes, sector), k)
        if winner == k:
            probabilities[k] = math.exp(weight)
        elif not (candidates[k].is_new_event or candidates[winner].is_new_event):
            probabilities[winner] += math.exp(weight)
    kept = sorted(probabilities, key=probabilities.__getitem__, reverse=True)[:MOST_HYPOTHESES]
    total = sum(probabilities.values())
    survivors = []
    for k in kept:
        modes, since, _, parent, turn, _ = candidates[k]
        survivors.append(Hypothesis(modes, since, math.log(probabilities[k] / total), parent, turn))
    return survivors, kept
