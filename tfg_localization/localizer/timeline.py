"""Ticks and fixes in the order of their stamps, with a short history for fixes that come late."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Callable

from tfg_localization.estimation.filter import Lookback
from tfg_localization.estimation.preintegration import Tick
from tfg_localization.localizer.legs import Fix, Leg
from tfg_localization.localizer.screening import Judgement
from tfg_localization.localizer.tracker import Tracker

HISTORY = 2.5  # how late a fix may come [s]
BLOCK = 1.0  # the filter steps at least this often, and then looks for a standstill [s]
SHORTEST_LOOKBACK = 0.05  # [s]


class Timeline:
    def __init__(self, tracker: Tracker, on_judged: Callable[[Fix, Judgement], None]) -> None:
        self.tracker, self._on_judged = tracker, on_judged
        self._ticks: list[Tick] = []
        self._tick_times: list[float] = []
        self._fixes: list[Fix] = []
        self._fix_times: list[float] = []
        self._unjudged: set[float] = set()
        self._next_fix = 0
        self._checkpoints: list[tuple[Tracker, float]] = []  # each with its last fix's stamp
        self._due = tracker.block_start + BLOCK
        self.forget()

    def forget(self) -> None:
        """Make the present the earliest point to rewind to, after the tracker was changed."""
        last = self._fix_times[self._next_fix - 1] if self._next_fix else -float("inf")
        self._checkpoints = [(self.tracker.copy(), last)]

    def catch_up(self) -> Tracker:
        """Bring the tracker to the last tick."""
        ticks = self._ticks[bisect_right(self._tick_times, self.tracker.t) :]
        if ticks:
            self.tracker.follow(Leg(ticks[-1].t, ticks, self._lookback(len(self._ticks), 0)))
        return self.tracker

    @property
    def earliest(self) -> float:
        """Fixes stamped up to this can no longer be applied."""
        tracker, last_fix = self._checkpoints[0]
        return max(last_fix, tracker.t - BLOCK)

    def has_fix_at(self, t: float) -> bool:
        return t in self._fix_times

    def add_tick(self, tick: Tick) -> None:
        self._ticks.append(tick)
        self._tick_times.append(tick.t)
        if tick.t >= self._due:
            self._run()

    def add_fix(self, fix: Fix) -> None:
        index = bisect_left(self._fix_times, fix.t)
        self._fixes.insert(index, fix)
        self._fix_times.insert(index, fix.t)
        self._unjudged.add(fix.t)
        if fix.t <= self.tracker.t:
            checkpoints = self._checkpoints
            while len(checkpoints) > 1 and checkpoints[-1][0].t >= fix.t:
                checkpoints.pop()
            tracker, last_fix = checkpoints[-1]
            self.tracker, self._next_fix = tracker.copy(), bisect_right(self._fix_times, last_fix)
        self._run()

    def _run(self) -> None:
        """Step the tracker to each fix and each block's end that the ticks have reached."""
        tracker, ticks, times = self.tracker, self._ticks, self._tick_times
        while True:
            fix = self._fixes[self._next_fix] if self._next_fix < len(self._fixes) else None
            self._due = tracker.block_start + BLOCK
            if fix and fix.t <= self._due:
                self._due = fix.t
            else:
                fix = None
            start = bisect_right(times, tracker.t)
            end = max(bisect_left(times, self._due) + 1, start)
            if end > len(ticks):
                return
            t = times[end - 1]
            lookback = self._lookback(end, t - fix.t if fix else 0.0)
            block = () if fix else ticks[bisect_right(times, tracker.block_start) : end]
            judgement = tracker.follow(Leg(t, ticks[start:end], lookback, fix, block))
            if fix is None:
                self._trim()
            else:
                self._next_fix += 1
                if judgement and fix.t in self._unjudged:
                    self._unjudged.remove(fix.t)
                    self._on_judged(fix, judgement)
            last_fix = fix.t if fix else self._checkpoints[-1][1]
            self._checkpoints.append((tracker.copy(), last_fix))

    def _lookback(self, end: int, age: float) -> Lookback:
        """The mean twist from the instant of a fix to the end of a tick."""
        tracker, ticks = self.tracker, self._ticks
        bias, gyro_scale, wheel_turn_scale, wheel_latency, latency = tracker.belief.sensors
        window = left = max(age + latency, SHORTEST_LOOKBACK)
        travel, turn, index = 0j, 0.0, end
        while left > 0 and index:
            index -= 1
            tick = ticks[index]
            share = left / tick.dt if left < tick.dt or not index else 1.0
            left -= tick.dt
            travel += share * (tracker.ground_travel(tick) + wheel_latency * tick.speed_change)
            if tick.from_gyro:
                turn += share * (tick.turn - bias * tick.dt) * gyro_scale
            else:
                turn += share * tick.turn * wheel_turn_scale
        return Lookback(age, travel / window, turn / window, ticks[end - 1].trend)

    def _trim(self) -> None:
        checkpoints = self._checkpoints
        horizon = self.tracker.t - HISTORY
        stale = bisect_left(checkpoints, horizon, key=lambda checkpoint: checkpoint[0].t) - 1
        del checkpoints[: max(stale, 0)]
        oldest, last_fix = checkpoints[0]
        stale = bisect_left(self._tick_times, oldest.block_start - BLOCK)
        del self._ticks[:stale], self._tick_times[:stale]
        stale = max(bisect_left(self._fix_times, last_fix), 0)
        del self._fixes[:stale], self._fix_times[:stale]
        self._next_fix -= stale
