"""When the node may sleep. Waking up is most of what a message costs, and few lead to an output."""

from __future__ import annotations

import math
from collections import deque

MARGIN = 0.0005  # awake this long before an output can be due [s]
LONGEST_REST = 0.05  # [s]
REMEMBERED = 50  # outputs


class Pacer:
    """Foresees the earliest moment at which a message can bring the next output."""

    def __init__(self, output_rate: float) -> None:
        self._rate = output_rate
        self._lags: deque[float] = deque(maxlen=REMEMBERED)  # of our clock behind the stamps
        self._due = -math.inf

    def note_output(self, stamp: float, now: float) -> None:
        self._lags.append(now - stamp)
        least = min(self._lags)  # that of a message which nothing held up
        if self._lags[0] - least > REMEMBERED * MARGIN / 2:  # the stamps outrun our clock
            self._due = now
        else:
            next_stamp = (math.floor(stamp * self._rate + 1e-3) + 1) / self._rate
            self._due = next_stamp + least - MARGIN

    def slack(self, now: float) -> float:
        """For how long the messages can be left to gather [s]."""
        return min(max(self._due - now, 0.0), LONGEST_REST)
