"""When the rows of a table would have arrived, had they been messages.

Each row arrives at its stamp, unless that stamp is wild or its file's clock has stepped. The stamps
themselves are left for the localizer to judge.
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterator
from itertools import islice
from statistics import median_low
from typing import Any

from tfg_localization.offline.inputs.tables.series import Series
from tfg_localization.offline.inputs.tables.times import usual_step

JUMP = 2.0  # a step between stamps that needs explaining [s]
LOOKAHEAD = 4  # rows that tell a wild stamp from a lasting step


class Stream:
    """One sensor, and the span of its clock."""

    def __init__(self, series: Series) -> None:
        self.series = series
        self.period = usual_step(series.first_times)
        self.jump = max(JUMP, 3 * self.period)
        self.start = min(self._tame(series.first_times[: 2 * LOOKAHEAD + 1]))
        self.end = max(self._tame(series.last_times()[-2 * LOOKAHEAD - 1 :]))

    def offset_from(self, reference: Stream) -> float:
        """If the two never overlap, or start and end equally far apart; else 0."""
        offset = self.start - reference.start
        apart = self.start > reference.end or self.end < reference.start
        is_offset = abs(offset) > self.jump and (apart or self._ends_later_by(offset, reference))
        return offset if is_offset else 0.0

    def arrivals(
        self, reference: Stream, index: int, advance: float
    ) -> Iterator[tuple[float, int, list[Any]]]:
        """The rows in their own order, each with its arrival on the reference's clock."""
        rows, jump, offset = iter(self.series), self.jump, self.offset_from(reference)
        ahead: deque[list[Any]] = deque()
        arrival = self.start - offset
        while row := (ahead.popleft() if ahead else next(rows, None)):
            step = row[0] - offset - arrival
            if not abs(step) <= jump:
                ahead.extend(islice(rows, LOOKAHEAD - len(ahead)))
                returns = any(abs(r[0] - offset - arrival) < abs(r[0] - row[0]) for r in ahead)
                if returns or not ahead or not math.isfinite(step):
                    step = 0.0
                elif step < 0 or self._ends_later_by(offset + step - self.period, reference):
                    offset, step = offset + step - self.period, self.period
            if step > 0:
                arrival = row[0] - offset
            yield arrival - advance, index, row

    def _ends_later_by(self, offset: float, reference: Stream) -> bool:
        """A clock that stepped ends so much after the reference, which a mere gap would not."""
        excess, slack = self.end - reference.end, self.period + reference.period
        return abs(excess) > self.jump and abs(excess - offset) <= slack + 0.25

    def _tame(self, times: list[float]) -> list[float]:
        middle = median_low(times)
        return [t for t in times if abs(t - middle) <= self.jump + LOOKAHEAD * self.period]
