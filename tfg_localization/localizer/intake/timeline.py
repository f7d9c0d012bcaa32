"""Ticks and readings in the order of their stamps, with a short history for late ones."""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right, insort
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple, cast

from tfg_localization.estimation.preintegration import Tick
from tfg_localization.localizer.bank.bank import Bank
from tfg_localization.localizer.sensors.epoch import Epoch, Reading, is_still, stamp_of
from tfg_localization.localizer.sensors.receiver import Fix, Receiver
from tfg_localization.localizer.sensors.sensor import Residual

HISTORY = 2.5  # how late a reading may come [s]
# An epoch ends at a reading. While all is well, dead reckoning is as good, so readings are
# gathered for longer to save time [s].
ALERT_EPOCH, CALM_EPOCH = 0.085, 0.47
# With no reading it ends after the first if the wheels check the gyro, or else the second [s].
CHECKED_EPOCH, LONGEST_EPOCH = 0.55, 0.95
# An epoch also waits for sensors that come up to this late. Otherwise each of their readings would
# have it run again [s].
LONGEST_WAIT = 0.3


class Arrival(NamedTuple):
    stamp: float
    delay: float  # from then until it came
    period: float  # since the stamp before it


class Timeline:
    def __init__(self, bank: Bank, on_residual: Callable[[Residual], None]) -> None:
        """`on_residual` hears of each reading once, however often that is run again."""
        self._on_residual = on_residual
        self._ticks: list[Tick] = []
        self._readings: list[Reading] = []
        self._unreported: set[tuple[float, str]] = set()
        self._screened_for, self._surprises = bank, dict[float, bool]()  # by the stamp of a fix
        self._arrivals: dict[str, Arrival] = {}  # the last one of each sensor
        self.restart(bank)

    def restart(self, bank: Bank) -> None:
        """Go on from a bank that was changed from outside; there is no way back past it."""
        self.bank, self.history = bank, [bank]

    @property
    def earliest(self) -> float:
        """Readings stamped up to this can no longer be applied."""
        return self.history[0].t

    def has(self, t: float, sensor: str) -> bool:
        return any(r.t == t and r.sensor == sensor for r in reversed(self._readings))

    def add_tick(self, tick: Tick) -> None:
        self._ticks.append(tick)

    def add_reading(self, reading: Reading, now: float) -> None:
        last = self._arrivals.get(reading.sensor)
        period = reading.t - last.stamp if last else 0.0
        self._arrivals[reading.sensor] = Arrival(reading.t, now - reading.t, period)
        insort(self._readings, reading, key=lambda r: (r.t, r.sensor))
        self._unreported.add((reading.t, reading.sensor))
        self._rewind(reading.t)

    def withdraw(self, reading: Reading) -> None:
        """Undo a reading, if it is recent enough."""
        if reading.t > self.earliest and reading in self._readings:
            self._readings.remove(reading)
            self._rewind(reading.t)

    def _rewind(self, t: float) -> None:
        while self.bank.t >= t:
            self.history.pop()
            self.bank = self.history[-1]

    def run(self, now: float) -> bool:
        """Step through each epoch that the ticks have completed. Returns whether there was any."""
        before = self.bank
        while epoch := self._next_epoch():
            if self._awaits_reading(epoch, now):
                break
            bank = self.bank.step(epoch)
            if self.bank.is_calm and not bank.is_calm and len(epoch.readings) > 1:
                # Go over it again in short epochs, to find the reading at which the trouble began.
                self.bank = self.history[-1] = replace(self.bank, alert_until=epoch.t)
                continue
            self.bank = bank
            self.history.append(self.bank)
            for residual in self.bank.residuals:
                if (key := (residual.reading.t, residual.reading.sensor)) in self._unreported:
                    self._unreported.remove(key)
                    self._on_residual(residual)
            self._trim()
        return self.bank is not before

    def _awaits_reading(self, epoch: Epoch, now: float) -> bool:
        """Whether a sensor's next reading may belong to the epoch, and still be on its way."""
        return bool(epoch.readings) and any(
            stamp + period / 2 < epoch.t and now - epoch.t < delay < LONGEST_WAIT
            for stamp, delay, period in self._arrivals.values()
        )

    def _next_epoch(self) -> Epoch | None:
        ticks, readings, t = self._ticks, self._readings, self.bank.t
        start = bisect_right(ticks, t, key=stamp_of)
        if start == len(ticks):
            return None
        first = bisect_right(readings, t, key=stamp_of)
        due = t + (CHECKED_EPOCH if ticks[start].has_wheel_turn else LONGEST_EPOCH)
        if first < len(readings):
            read_at = self.bank.read_at
            shortest = CALM_EPOCH if self.bank.is_calm else ALERT_EPOCH
            due = min(due, max(readings[first].t, read_at + shortest))
            due = next(
                (r.t for r in readings[first:] if r.t < due and self._surprises_bank(r)), due
            )
        end = start + 1
        while ticks[end - 1].t < due:
            if end == len(ticks):
                return None
            if _sources(ticks[end]) != _sources(ticks[start]):
                break
            end += 1
        driven, last = ticks[start:end], ticks[end - 1]
        taken = readings[first : bisect_right(readings, last.t, key=stamp_of)]
        if end == len(ticks) and not (taken and taken[-1].t > last.t - last.dt):
            return None  # a reading of that last tick may be on its way
        duration = math.fsum(tick.dt for tick in driven)
        return Epoch(last.t, duration, driven, taken, ticks[:end], all(map(is_still, driven)))

    def _surprises_bank(self, reading: Reading) -> bool:
        """Whether it is a fix so far from dead reckoning that a calm epoch should end there."""
        bank, receiver = self.bank, self.bank.sensor(Receiver)
        if not (receiver and reading.sensor == receiver.name and reading.t <= self._ticks[-1].t):
            return False
        if bank is not self._screened_for:
            self._screened_for, self._surprises = bank, {}
        if reading.t not in self._surprises:
            self._surprises[reading.t] = bank.is_calm and receiver.is_surprised(
                cast(Fix, reading), bank.t, bank.leader, self._ticks, bank.wheel_gain
            )
        return self._surprises[reading.t]

    def _trim(self) -> None:
        history = self.history
        if history[1].t < self.bank.t - HISTORY:
            del history[: bisect_left(history, self.bank.t - HISTORY, key=stamp_of) - 1]
            del self._ticks[: bisect_left(self._ticks, self.earliest - HISTORY, key=stamp_of)]
            del self._readings[: bisect_left(self._readings, self.earliest, key=stamp_of)]
            self._unreported = {key for key in self._unreported if key[0] > self.earliest}


def _sources(tick: Tick) -> tuple[bool, ...]:
    return tick.from_gyro, tick.from_wheels, tick.has_wheel_turn, tick.assumes_rest
