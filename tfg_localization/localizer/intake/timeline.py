"""Ticks and readings in the order of their stamps, with a short history for late ones."""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right, insort
from collections.abc import Callable
from operator import attrgetter

from tfg_localization.estimation.preintegration import Tick, Tilt
from tfg_localization.localizer.doubt.jury import Jury
from tfg_localization.localizer.intake.odometer import is_still
from tfg_localization.localizer.sensors.reading import Judgement, Leg, Lookback, Reading

HISTORY = 2.5  # how late a reading may come [s]
# A leg ends at a reading, or where two witnesses of the turn can be compared [s].
SHORT_LEG, LONG_LEG = 0.17, 0.95
_STAMP = attrgetter("t")


class Timeline:
    def __init__(self, jury: Jury, on_judged: Callable[[Judgement], None]) -> None:
        self._on_judged = on_judged
        self._ticks: list[Tick] = []
        self._readings: list[Reading] = []
        self._unjudged: set[tuple[float, str]] = set()
        self.restart(jury)

    def restart(self, jury: Jury) -> None:
        """Go on from a jury that was changed from outside; there is no way back past it."""
        self.jury, self._checkpoints = jury, [jury]

    @property
    def earliest(self) -> float:
        """Readings stamped up to this can no longer be applied."""
        return self._checkpoints[0].t

    def has(self, t: float, sensor: str) -> bool:
        return any(r.t == t and sensor == r.SENSOR for r in reversed(self._readings))

    def add_tick(self, tick: Tick) -> None:
        self._ticks.append(tick)

    def add_reading(self, reading: Reading) -> None:
        insort(self._readings, reading, key=lambda r: (r.t, r.SENSOR))
        self._unjudged.add((reading.t, reading.SENSOR))
        while self.jury.t >= reading.t:
            self._checkpoints.pop()
            self.jury = self._checkpoints[-1]

    def run(self) -> None:
        """Follow each leg that the ticks have completed."""
        ticks, readings = self._ticks, self._readings
        while (start := bisect_right(ticks, self.jury.t, key=_STAMP)) < len(ticks):
            t, first = self.jury.t, bisect_right(readings, self.jury.t, key=_STAMP)
            due = t + (SHORT_LEG if ticks[start].wheel_turn_variance < math.inf else LONG_LEG)
            next_reading = readings[first].t if first < len(readings) else math.inf
            end = bisect_left(ticks, min(due, max(next_reading, t + SHORT_LEG)), key=_STAMP) + 1
            if end > len(ticks):
                return
            t, driven = ticks[end - 1].t, ticks[start:end]
            taken = readings[first : bisect_right(readings, t, key=_STAMP)]
            if end == len(ticks) and not (taken and taken[-1].t > t - driven[-1].dt):
                return  # a reading of that last tick may be on its way
            lookbacks = [(reading, self._lookback(reading, end)) for reading in taken]
            self.jury = self.jury.follow(Leg(t, driven, lookbacks, all(map(is_still, driven))))
            self._checkpoints.append(self.jury)
            for judgement in self.jury.leader.judgements:
                if (key := (judgement.reading.t, judgement.reading.SENSOR)) in self._unjudged:
                    self._unjudged.remove(key)
                    self._on_judged(judgement)
            if self.earliest < t - 1.5 * HISTORY:
                self._trim()

    def _lookback(self, reading: Reading, end: int) -> Lookback:
        ticks, last = self._ticks, self._ticks[end - 1]
        latency = self.jury.leader.belief.values[reading.LATENCY]
        instant = reading.t - latency
        index = bisect_left(ticks, instant, 0, end - 1, key=_STAMP)
        then, since = ticks[index], last
        if index < end - 1:
            share, later = (then.t - instant) / then.dt, ticks[index + 1 : end]
            since = last._replace(
                dt=last.t - instant,
                turn=share * then.turn + sum(tick.turn for tick in later),
                travel=share * then.travel + sum(tick.travel for tick in later),
                wheel_turn=share * then.wheel_turn + sum(tick.wheel_turn for tick in later),
                speed_change=share * then.speed_change + sum(tick.speed_change for tick in later),
            )
        tilt, early = then.tilt, min(max((then.t - instant) / then.dt, -1.0), 1.0)
        if index and (tilt.pitch or tilt.roll):
            tilt = Tilt(
                *(a + early * (b - a) for a, b in zip(tilt, ticks[index - 1].tilt, strict=True))
            )
        if reading.LATENCY != Reading.LATENCY:  # a speed, which is wanted at that very instant
            then = then._replace(travel=then.travel + (0.5 - early) * then.trend_change * then.dt)
        return Lookback(last.t - reading.t, latency, since, then, tilt)

    def _trim(self) -> None:
        checkpoints = self._checkpoints
        del checkpoints[: max(bisect_left(checkpoints, self.jury.t - HISTORY, key=_STAMP) - 1, 0)]
        del self._ticks[: bisect_left(self._ticks, self.earliest - HISTORY, key=_STAMP)]
        del self._readings[: bisect_left(self._readings, self.earliest, key=_STAMP)]
        self._unjudged = {key for key in self._unjudged if key[0] > self.earliest}
