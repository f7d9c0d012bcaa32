"""How a way to be wrong is declared: how often it begins, how long it lasts, and how large it is.

Each sensor's module lists its own modes. Every probability in the bank follows from those lists.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from tfg_localization.estimation.state import Quantity


class Error(NamedTuple):
    """A Gauss-Markov process, in the unit of its quantity. Outside its mode it is exactly 0."""

    onset: float = 0.0  # its sigma when the mode begins
    walk: float = 0.0  # the sigma that it gains, per √s
    fades: float = math.inf  # its correlation time [s]
    mean: float = 0.0
    grows_above: float = math.inf  # beyond this speed its sigmas are in proportion to it [m/s]
    follows: bool = False  # whether it also changes by as much as the measured rate or speed does


@dataclass(frozen=True, eq=False)
class Mode:
    """A *fault* comes and goes. An *event* changes the state for good, and is then over."""

    name: str
    per_hour: float = 0.0  # how often it begins, while it can
    # A fault's mean duration, or how long an event is given to prove itself [s].
    lasts: float = math.inf
    errors: Mapping[Quantity, Error] = field(default_factory=dict)
    walks: Mapping[Quantity, float] = field(default_factory=dict)  # of the calibration, per √s
    changes: Mapping[Quantity, float] = field(default_factory=dict)  # the sigmas of an event
    jumps: tuple[Quantity, ...] = ()  # these step by any size, so by what a reading shows
    scales: Mapping[Quantity, float] = field(default_factory=dict)  # an event multiplies these
    turns: bool = False  # the heading becomes any other
    excludes: tuple[Mode, ...] = ()  # these cannot begin while it lasts

    def __repr__(self) -> str:
        return self.name

    @cached_property
    def is_event(self) -> bool:
        for_good = any(quantity not in self.errors for quantity in self.jumps)
        return bool(self.changes or self.scales) or self.turns or for_good

    @cached_property
    def is_fault(self) -> bool:
        return self.per_hour > 0 and not self.is_event


NOMINAL = Mode("nominal")
