"""The problems seen so far, and the count of dropped messages."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable

from tfg_localization.localizer.results import Problem

CURRENT_FOR = 5.0  # how long a problem stays current after it was last seen [s]


class Journal:
    def __init__(self, clock: Callable[[], float]) -> None:
        self._clock = clock
        self.problems: dict[str, Problem] = {}
        self.drops: Counter[str] = Counter()

    def report(self, code: str, message: str, is_error: bool = False) -> None:
        now, old = self._now(), self.problems.get(code)
        first, count = (old.first_seen, old.occurrences) if old else (now, 0)
        self.problems[code] = Problem(code, message, is_error, first, now, count + 1)

    def drop(self, code: str, message: str, count: int = 1) -> None:
        self.drops[code] += count
        self.report(code, message)

    def current(self) -> tuple[Problem, ...]:
        now = self._now()
        return tuple(p for p in self.problems.values() if abs(now - p.last_seen) <= CURRENT_FOR)

    def _now(self) -> float:
        now = self._clock()
        return 0.0 if math.isnan(now) else now
