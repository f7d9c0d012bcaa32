"""The pieces that a drive is cut into, for the filter to follow, and to follow again."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from tfg_localization.estimation.filter import Lookback
from tfg_localization.estimation.preintegration import Tick


class Fix(NamedTuple):
    t: float
    position: complex
    variance: float  # per axis
    is_stated: bool = True  # by the receiver; otherwise the variance is a setting


class Leg(NamedTuple):
    """The odometry from one step of the filter to the next. It ends at a fix or ends a block."""

    t: float
    ticks: Sequence[Tick]
    lookback: Lookback
    fix: Fix | None = None
    block: Sequence[Tick] = ()  # the last second or so, to be examined for a standstill
