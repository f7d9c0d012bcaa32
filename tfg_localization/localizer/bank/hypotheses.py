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

GYRO, WHEELS = 0, 1  # their places among the sensors
HOUR = 3600.0
HEADINGS = 8  # so many filters around the circle, each near enough to the truth to converge
SECTOR = math.tau / HEADINGS
MOST_HYPOTHESES = 24  # which bounds the time of a step
HOPELESS = -22.0  # the weight at which a hypothesis is dropped
CONTENDER = math.log(0.05)  # from this weight on, further modes may begin in a hypothesis
CERTAIN = math.log(0.95)  # an event with this weight has happened
PLAUSIBLE = -6.0  # a fault that cannot jump back is only ended from this weight on
NEWCOMER = 4.0
LIKELIEST = 0.5
OVERTAKING = 0.9
TIE = 0.3
AFTER_FAULT = 10.0  # a sensor that is already wrong is so many times likelier to change its mode


class Hypothesis(NamedTuple):
    modes: tuple[Mode, ...]  # one for each sensor
    since: tuple[float, ...]  # when each began
    weight: float
    parent: int = 0  # its index in the bank of the epoch before
    turn: float | None = None  # by which its heading was set anew in this epoch
    is_newcomer: bool = False
    turn_sigma: float = SECTOR / 2  # of that heading; 0 for a robot that only faces back
    twin: int | None = None  # the candidate whose likelihood it shares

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
    defaults = tuple(modes[0] for modes in possible)
    candidates: list[Hypothesis] = []
    for index, old in enumerate(hypotheses):
        modes, since, weight = _carried_over(old, possible, defaults, epoch.t)
        parent, endings, stays = Hypothesis(modes, since, weight, index), [], weight
        for k, mode in enumerate(modes):
            if mode.is_fault and (chance := sensors[k].elapsed / mode.lasts):
                stays += sensors[k].evidence(mode) - chance
                if mode.jumps or weight > PLAUSIBLE:
                    endings.append(parent.with_mode(k, defaults[k], epoch.t, -math.expm1(-chance)))
        stay = len(candidates)
        candidates.append(parent if stays == weight else Hypothesis(modes, since, stays, index))
        candidates += endings
        if index == 0 or (index == 1 and weight > CONTENDER):
            for k, sensor in enumerate(sensors):
                candidates += _beginnings(parent, k, sensor, possible[k], epoch, stay)
    return candidates


def _carried_over(
    old: Hypothesis, possible: Sequence[tuple[Mode, ...]], defaults: tuple[Mode, ...], t: float
) -> tuple[tuple[Mode, ...], tuple[float, ...], float]:
    """A mode ends at no cost once it is impossible, or is an event that has been decided."""
    for k, mode in enumerate(old.modes):
        if mode is not defaults[k]:
            is_decided = mode.is_event and (old.weight > CERTAIN or t - old.since[k] > mode.lasts)
            if is_decided or mode not in possible[k]:
                old = old.with_mode(k, defaults[k], t, 1.0)
    return old[:3]


def _beginnings(
    parent: Hypothesis, k: int, sensor: Sensor, modes: tuple[Mode, ...], epoch: Epoch, stay: int
) -> Iterator[Hypothesis]:
    """Of the modes of sensor `k`. `stay` is the index of the candidate in which nothing changes."""
    old = parent.modes[k]
    for mode in modes[1:]:
        if mode.turns or not (exposure := sensor.exposure(mode, epoch)):
            continue
        probability = mode.per_hour * exposure / HOUR
        if not old.is_fault:
            if mode is not old or mode.jumps:
                yield parent.with_mode(k, mode, epoch.t, min(probability, LIKELIEST))
        elif mode.is_fault:  # a sensor that is wrong goes wrong another way, or by another amount
            child = parent.with_mode(k, mode, epoch.t, min(probability * AFTER_FAULT, LIKELIEST))
            yield child._replace(is_newcomer=True) if mode is old and not mode.jumps else child
        elif mode.jumps and old.jumps and not mode.negates:
            # The jump was for good. That explains the same readings, and never had to end.
            odds = mode.per_hour / old.per_hour * outlived(epoch.t - parent.since[k], old.lasts)
            yield parent.with_mode(k, mode, epoch.t, min(odds, OVERTAKING))._replace(twin=stay)
        else:
            probability *= AFTER_FAULT
            if mode.changes:  # what has passed for a fault may have been this event all along
                probability *= outlived(epoch.t - parent.since[k], old.lasts)
            yield parent.with_mode(k, mode, epoch.t, min(probability, LIKELIEST))


def outlived(age: float, mean_duration: float) -> float:
    """The odds against a fault's lasting so long."""
    return math.exp(min(age / mean_duration, -HOPELESS))


def select(
    candidates: Sequence[Hypothesis], log_likelihoods: Sequence[float], headings: Sequence[float]
) -> tuple[list[Hypothesis], list[int]]:
    """The survivors, the likeliest first, and their indices among the candidates.

    Of those that have the same modes and face the same way, the likeliest stands for all, and
    takes their probability. A new event only competes, or an old one would never make way for it.
    """
    weights = [
        c.weight + (own if c.twin is None or not math.isfinite(own) else log_likelihoods[c.twin])
        for c, own in zip(candidates, log_likelihoods, strict=True)
    ]
    order = sorted((k for k, w in enumerate(weights) if math.isfinite(w)), key=weights.__getitem__)
    if not order:
        raise ArithmeticError("no hypothesis is left")
    best = order[-1]
    # A new event has yet to pay for its freedom, so an old one keeps its place for a while.
    order.sort(key=lambda k: weights[k] - _handicap(candidates[k]))
    winners: dict[tuple[tuple[Mode, ...], int], int] = {}
    probabilities: dict[int, float] = {}
    for k in reversed(order):
        if (weight := weights[k] - weights[best]) < HOPELESS:
            continue
        sector = round((headings[k] - headings[best]) / SECTOR) % HEADINGS
        winner = winners.setdefault((candidates[k].modes, sector), k)
        if winner == k:
            probabilities[k] = math.exp(weight)
        elif not (candidates[k].is_newcomer or candidates[winner].is_newcomer):
            probabilities[winner] += math.exp(weight)
    kept = sorted(probabilities, key=probabilities.__getitem__, reverse=True)[:MOST_HYPOTHESES]
    total = sum(probabilities.values())
    survivors = []
    for k in kept:
        weight = math.log(probabilities[k] / total)
        survivors.append(Hypothesis._make((*candidates[k][:2], weight, *candidates[k][3:])))
    return survivors, kept


def _handicap(candidate: Hypothesis) -> float:
    if not candidate.is_newcomer:
        return 0.0
    return NEWCOMER if candidate.twin is None else TIE
