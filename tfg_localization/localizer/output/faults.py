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
from tfg_localization.localizer.sensors.sensor import Sensor

HINDSIGHT = 1.2  # [s]
SURE = 0.8  # the probability from which a sensor is named
UNDECIDED = 3.0  # how long a fault may stay less likely than that without a message [s]
FORGOTTEN = 10.0  # a fault that pauses for longer than this counts afresh [s]

# By a hypothesis's index, the probability of its descendants. The leader's ancestor comes first.
Ancestors = dict[int, float]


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
        self._named_events: dict[str, Mode] = {}  # by sensor, while that event leads

    def review(self, banks: Sequence[Bank]) -> None:
        """Judge the new epochs among these consecutive banks, of which the last is the newest."""
        witness = _best_witness(banks[-1])
        for bank, ancestors in reversed(list(self._ancestry(banks))):
            self._judged_until = bank.t
            if heading_is_unproven(bank):
                self._unproven_at = bank.t
            modes, since = bank.hypotheses[next(iter(ancestors))][:2]
            for k, (sensor, mode) in enumerate(zip(bank.sensors, modes, strict=True)):
                is_named = self._named_events.pop(sensor.name, None) is mode
                if mode.is_fault and mode.errors:
                    self._judge_fault(bank, k, ancestors, witness)
                elif mode.is_event:
                    self._named_events[sensor.name] = mode
                    is_baseline = mode.turns and since[k] <= self._unproven_at  # that was wrong
                    if not (is_named or is_baseline) and (message := sensor.complaint(mode, 0, 0)):
                        self._journal.report(*message)

    def _ancestry(self, banks: Sequence[Bank]) -> Iterator[tuple[Bank, Ancestors]]:
        """Back in time."""
        newest = banks[-1]
        ancestors = {k: math.exp(h.weight) for k, h in enumerate(newest.hypotheses)}
        for bank in reversed(banks):
            if bank.t <= self._judged_until or not bank.model:
                return
            if bank.t <= newest.t - HINDSIGHT:
                yield bank, ancestors
            parents: Ancestors = defaultdict(float)
            for k, probability in ancestors.items():
                parents[bank.hypotheses[k].parent] += probability
            ancestors = parents

    def _judge_fault(
        self, bank: Bank, k: int, ancestors: Ancestors, witness: Sensor | None
    ) -> None:
        index, sensor = next(iter(ancestors)), bank.sensors[k]
        if k == WHEELS and witness and bank.t - witness.changed_at < FORGOTTEN:
            self._spells.pop(sensor.name, None)  # the fixes may have changed before they said so
            return
        mode, spell = bank.hypotheses[index].modes[k], self._spell(bank, sensor, index)
        if not (message := sensor.complaint(mode, spell.harm, witness.sigma if witness else 0.0)):
            return
        agreement = 0.0
        for other_index, probability in ancestors.items():
            other = bank.hypotheses[other_index].modes[k]
            # Whether a jump is for good shows only later, and until then it counts as a fault.
            agreement += probability * (other.is_fault or bool(other.jumps and mode.jumps))
        if agreement > SURE and sensor.gives_position:
            self._journal.drop(*message, len({reading.t for reading in sensor.readings}))
        elif agreement > SURE:
            self._journal.report(*message)
        elif spell.end - spell.start > UNDECIDED:
            self._journal.report(
                "sensors_disagree",
                "the sensors disagree, and nothing shows yet which one is wrong. The covariance is "
                "wide enough for either to be right. Driving under open sky will decide it",
            )

    def _spell(self, bank: Bank, sensor: Sensor, index: int) -> Spell:
        assert bank.model
        epoch, last = bank.model.epoch, self._spells.get(sensor.name)
        if not last or epoch.t - last.end > FORGOTTEN:
            last = Spell(epoch.t, epoch.t, 0j)
        error = sensor.error(bank.belief.marginals(index).values, epoch)
        harm = last.harm + error * epoch.duration if sensor.adds_up else error
        self._spells[sensor.name] = Spell(last.start, epoch.t, harm)
        return self._spells[sensor.name]


def _best_witness(bank: Bank) -> Sensor | None:
    """The most accurate sensor that has lately given a position."""
    sensors = [s for s in bank.sensors if s.gives_position and bank.t - s.heard_at < FORGOTTEN]
    return min(sensors, key=lambda sensor: sensor.sigma, default=None)
