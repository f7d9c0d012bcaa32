"""Which sensor is wrong, decided with a little hindsight.

At its first reading one fault looks much like another. So each epoch is judged only once the next
ones have been seen, by the ancestors of the hypotheses that are likeliest by then.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from tfg_localization.localizer.bank.bank import Bank
from tfg_localization.localizer.bank.hypotheses import WHEELS
from tfg_localization.localizer.output.journal import Journal
from tfg_localization.localizer.output.status import heading_is_unproven
from tfg_localization.localizer.sensors.mode import Mode

HINDSIGHT = 1.5  # [s]
SURE = 0.8  # the probability from which a sensor is named
UNDECIDED = 3.0  # how long a fault may stay less likely than that without a message [s]
FORGOTTEN = 10.0  # a fault that pauses for longer than this counts afresh [s]


class Spell(NamedTuple):
    """A stretch in which one sensor was at fault."""

    start: float
    end: float
    harm: complex  # its error, or the integral of that if it is a rate


class FaultMonitor:
    def __init__(self, journal: Journal) -> None:
        self._journal = journal
        self._judged_until = self._unproven_at = -math.inf
        self._spells: dict[str, Spell] = {}

    def review(self, banks: Sequence[Bank]) -> None:
        """Judge the new epochs among these consecutive banks, of which the last is the newest."""
        for bank, ancestors in reversed(list(self._ancestry(banks))):
            self._judged_until = bank.t
            if heading_is_unproven(bank):
                self._unproven_at = bank.t
            for k in range(len(bank.sensors)):
                self._judge(bank, k, ancestors, banks[-1])

    def _ancestry(self, banks: Sequence[Bank]) -> Iterator[tuple[Bank, dict[int, float]]]:
        """Back in time, the probability of each hypothesis by its heirs. The first is the leader's."""
        newest = banks[-1]
        ancestors = {k: math.exp(h.weight) for k, h in enumerate(newest.hypotheses)}
        for bank in reversed(banks):
            if bank.t <= self._judged_until or not bank.model:
                return
            if bank.t <= newest.t - HINDSIGHT:
                yield bank, ancestors
            parents: dict[int, float] = defaultdict(float)
            for k, probability in ancestors.items():
                parents[bank.hypotheses[k].parent] += probability
            ancestors = parents

    def _judge(self, bank: Bank, k: int, ancestors: dict[int, float], newest: Bank) -> None:
        index, sensor = next(iter(ancestors)), bank.sensors[k]
        mode: Mode = bank.hypotheses[index].modes[k]
        if not (mode.per_hour and bank.model):
            return
        witnesses = [
            s for s in newest.sensors if s.gives_position and newest.t - s.heard_at < FORGOTTEN
        ]
        best = min(witnesses, key=lambda witness: witness.sigma, default=None)
        if k == WHEELS and best and newest.t - best.changed_at < FORGOTTEN:
            self._spells.pop(sensor.name, None)  # the fixes may have changed before they said so
            return
        epoch, last = bank.model.epoch, self._spells.get(sensor.name)
        harm, start = sensor.error(bank.belief.marginals(index).values, epoch), epoch.t
        if sensor.adds_up:
            harm *= epoch.duration
        if last and epoch.t - last.end < FORGOTTEN:
            harm, start = harm + last.harm * sensor.adds_up, last.start
        if mode.is_fault and mode.errors:
            self._spells[sensor.name] = Spell(start, epoch.t, harm)
        if not (message := sensor.complaint(mode, harm, best.sigma if best else 0.0)):
            return

        if (
            mode.turns and bank.hypotheses[index].since[k] <= self._unproven_at
        ):  # then it was the baseline that was wrong
            return

        def agrees(other: Mode) -> bool:
            if mode.is_fault:  # whether a jump is for good shows only later
                return other.is_fault or bool(other.jumps and mode.jumps)
            return other.is_event

        if sum(p for i, p in ancestors.items() if agrees(bank.hypotheses[i].modes[k])) > SURE:
            if mode.is_fault and sensor.gives_position:
                self._journal.drop(*message, len(sensor.readings))
            else:
                self._journal.report(*message)
        elif mode.is_fault and epoch.t - start > UNDECIDED:
            self._journal.report(
                "sensors_disagree",
                "the sensors disagree, and nothing shows yet which one is wrong. The covariance is "
                "wide enough for either to be right. Driving under open sky will decide it",
            )
