"""Values that come one at a time, as on a topic each or in CAN frames, joined to measurements."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

KEPT_FOR = 3  # an optional value counts for so many of its own periods, so one or two may be lost


class _Sample(NamedTuple):
    value: Any
    at: float
    period: float  # since the one before; 0 for the first


class Join:
    """Completes a measurement once each required value has come anew, at about the same time."""

    def __init__(self, required: Collection[int]) -> None:
        self._required = set(required)
        self._latest: dict[int, _Sample] = {}
        self._unused: set[int] = set()

    def add(self, at: float, values: Mapping[int, Any]) -> dict[int, Any] | None:
        """Take the values of one message or row. `at` is its time, or the number of its line."""
        for key, value in values.items():
            before = self._latest.get(key)
            self._latest[key] = _Sample(value, at, abs(at - before.at) if before else 0.0)
        arrived = self._required.intersection(values)
        self._unused |= arrived
        if self._unused != self._required or not arrived:
            return None
        # A value that is older than half a period belongs to the measurement before.
        reach = min(self._latest[key].period for key in arrived) / 2
        if any(abs(at - self._latest[key].at) > reach for key in self._required):
            return None
        self._unused.clear()
        return {
            key: sample.value
            for key, sample in self._latest.items()
            if key in self._required
            or not sample.period
            or abs(at - sample.at) <= KEPT_FOR * sample.period
        }
