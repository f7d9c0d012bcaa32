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

# Which hypotheses are worth their time.
MOST_HYPOTHESES = 24
HOPELESS = -22.0  # the weight at which one is dropped
PLAUSIBLE = -6.0  # from this weight on its faults may end, and not only those that jump back
CONTENDER = math.log(0.05)  # from this weight on, further modes may begin in it
CERTAIN = math.log(0.95)  # an event with this weight has happened

AFTER_FAULT = 10.0  # a sensor that is already wrong is so many times likelier to change its mode
LIKELIEST = 0.5  # no mode begins with a larger probability
OVERTAKING = 0.9  # the odds at which an event is offered, so that it still has to win a reading

# Of candidates with the same modes, the one with the most weight less its handicap survives.
# An event that is tried anew, or a fault that takes over from another, has yet to pay for learning
# its size. Without a handicap it would always displace the older one, and none would ever mature.
NEWCOMER = 4.0
TWIN = 0.3  # the handicap of one that shares another's likelihood, so a tie goes to the older


class Hypothesis(NamedTuple):
    modes: tuple[Mode, ...]  # one for each sensor
    since: tuple[float, ...]  # when each began
    weight: float
    parent: int = 0  # its index in the bank of the epoch before
    # The rest is about how it came from that parent.
    handicap: float = 0.0
    adds_up: bool = True  # whether its probability adds to that of others with the same modes
    twin: int | None = None  # the candidate whose likelihood it shares
    turn: float | None = None  # by which its heading is set anew [rad]
    turn_sigma: float = SECTOR / 2  # of that heading; 0 if the robot only faces back

    def with_mode(self, sensor: int, mode: Mode, t: float, probability: float) -> Hypothesis:
        modes, since = list(self.modes), list(self.since)
        is_newcomer = mode.is_event or (modes[sensor].is_fault and mode.is_fault and not mode.jumps)
        modes[sensor], since[sensor] = mode, t
        weight = self.weight + math.log(probability)
        return Hypothesis(
            tuple(modes), tuple(since), weight, self.parent, NEWCOMER * is_newcomer, not is_newcomer
        )

    def as_twin_of(self, candidate: int) -> Hypothesis:
        return self._replace(twin=candidate, handicap=TWIN, adds_up=False)


def branch(
    hypotheses: Sequence[Hypothesis], sensors: Sequence[Sensor], epoch: Epoch
) -> list[Hypothesis]:
    """Each hypothesis goes on as it is, or one of its faults ends, or one more mode begins."""
    possible = [sensor.modes(epoch) for sensor in sensors]
    defaults, t = tuple(modes[0] for modes in possible), epoch.t
    candidates: list[Hypothesis] = []
    for index, old in enumerate(hypotheses):
        modes, since, weight = _carried_over(old, possible, defaults, t)
        parent, endings = Hypothesis(modes, since, weight, index), []
        hazard = 0.0
        for k, mode in enumerate(modes):
            if mode.is_fault and (chance := sensors[k].elapsed / mode.lasts):
                hazard += chance
                if mode.jumps or weight > PLAUSIBLE or sensors[k].ending_odds:
                    probability = sensors[k].ending_odds or -math.expm1(-chance)
                    endings.append(parent.with_mode(k, defaults[k], t, probability))
        stay = len(candidates)
        candidates += Hypothesis(modes, since, weight - hazard, index), *endings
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
        can_begin = mode.per_hour and not mode.turns and mode not in old.excludes
        if not (can_begin and (exposure := sensor.exposure(mode, epoch))):
            continue
        probability = mode.per_hour * exposure / HOUR
        if not old.is_fault:
            if mode is not old or mode.jumps:
                yield parent.with_mode(k, mode, epoch.t, min(probability, LIKELIEST))
        elif mode.is_fault:  # a sensor that is wrong goes wrong another way, or by another amount
            yield parent.with_mode(k, mode, epoch.t, min(probability * AFTER_FAULT, LIKELIEST))
        elif mode.jumps and old.jumps and not mode.scales:
            # The jump was for good. That explains the same readings, and never had to end.
            odds = mode.per_hour / old.per_hour * outlived(epoch.t - parent.since[k], old.lasts)
            yield parent.with_mode(k, mode, epoch.t, min(odds, OVERTAKING)).as_twin_of(stay)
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
    takes their probability.
    """
    weights = [
        c.weight + (own if c.twin is None or not math.isfinite(own) else log_likelihoods[c.twin])
        for c, own in zip(candidates, log_likelihoods, strict=True)
    ]
    order = sorted((k for k, w in enumerate(weights) if math.isfinite(w)), key=weights.__getitem__)
    if not order:
        raise ArithmeticError("no hypothesis is left")
    best = order[-1]
    order.sort(key=lambda k: weights[k] - candidates[k].handicap)
    winners: dict[tuple[tuple[Mode, ...], int], int] = {}
    probabilities: dict[int, float] = {}
    for k in reversed(order):
        if (weight := weights[k] - weights[best]) < HOPELESS:
            continue
        sector = round((headings[k] - headings[best]) / SECTOR) % HEADINGS
        winner = winners.setdefault((candidates[k].modes, sector), k)
        if winner == k:
            probabilities[k] = math.exp(weight)
        elif candidates[k].adds_up and candidates[winner].adds_up:
            probabilities[winner] += math.exp(weight)
    kept = sorted(probabilities, key=probabilities.__getitem__, reverse=True)[:MOST_HYPOTHESES]
    total = sum(probabilities.values())
    survivors = []
    for k in kept:
        weight = math.log(probabilities[k] / total)
        survivors.append(Hypothesis._make((*candidates[k][:2], weight, *candidates[k][3:])))
    return survivors, kept
