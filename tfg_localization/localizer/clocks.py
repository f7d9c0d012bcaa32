"""One time base from the stamps of three sensors, judged only by the order of their arrival.

A stamp is believed if it follows on from its sensor's last one, or agrees with the others'.
Otherwise the message is held until the next ones show what happened: a lone wild stamp,
one clock that is offset, or a jump of time itself.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from statistics import median
from typing import Any, NamedTuple

from tfg_localization.localizer.journal import Journal

FOLLOWS_ON = 1.5  # the longest step between a sensor's stamps that needs no second opinion [s]
IN_STEP = 2.0  # how far apart the sensors' stamps may be [s]
SILENCE = 0.75  # outlasts a stalled process, whose backlog arrives one topic at a time [s]
LONGEST_PERIOD = 10.0
MOST_HELD = 5000


class Held(NamedTuple):
    t: float
    now: float  # the time base when it arrived
    sample: Any


class Stream:
    """The timing of one sensor."""

    def __init__(self, name: str, deliver: Callable[[float, Any], None]) -> None:
        self.name, self.deliver = name, deliver
        self.count = 0
        self.offset = 0.0  # subtracted from its stamps
        self.period = 0.0  # recent mean; 0 while unknown
        self.last = -math.inf  # its newest believed stamp
        self.heard = -math.inf  # the time base when it last arrived
        self.held: list[Held] = []

    @property
    def patience(self) -> float:
        """How long it may go unheard before it counts as silent."""
        return max(SILENCE, 2.5 * self.period) if self.period else FOLLOWS_ON


class Clocks:
    def __init__(
        self, streams: tuple[Stream, ...], journal: Journal, on_jump: Callable[[float], None]
    ) -> None:
        self.streams, self._journal, self._on_jump = streams, journal, on_jump
        self.now = math.nan
        self.started = math.nan

    def admit(self, stream: Stream, stamp: float, sample: Any) -> None:
        """Deliver a sample on the common time base, now, later or never."""
        t = stamp - stream.offset
        step = t - stream.last
        if 0 < step <= FOLLOWS_ON:
            stream.period += (step - stream.period) * (0.05 if stream.period > step / 4 else 0.5)
        elif math.isnan(self.now):
            self.now = self.started = t
        elif abs(t - self.now) > IN_STEP:
            self._hold(stream, t, sample)
            return
        if stream.held:
            self._drop_held(stream)
        stream.heard = self.now
        stream.deliver(t, sample)
        if step > 0:
            stream.last = t

    def is_silent(self, stream: Stream) -> bool:
        return self.now - max(stream.heard, stream.last, self.started) > stream.patience

    def _hold(self, stream: Stream, t: float, sample: Any) -> None:
        held = stream.held
        if held and t == held[-1].t:
            self._journal.drop("duplicate", describe_duplicate(stream.name))
            return
        if held and (not 0 < t - held[-1].t <= LONGEST_PERIOD or len(held) >= MOST_HELD):
            self._drop_held(stream)
        held.append(Held(t, self.now, sample))
        if len(held) < 3:
            return
        span, others_advanced = t - held[0].t, self.now - held[0].now
        seconded = any(
            other is not stream and len(other.held) > 1 and abs(other.held[-1].t - t) <= IN_STEP
            for other in self.streams
        )
        if seconded or (span > IN_STEP and others_advanced < span / 4):
            self._jump(t)
        elif min(span, others_advanced) >= SILENCE / 2 and abs(span - others_advanced) < FOLLOWS_ON:
            self._shift(stream)

    def _shift(self, stream: Stream) -> None:
        """One sensor keeps pace with the others, on another clock."""
        held, stream.held = stream.held, []
        stamps = [entry.t + stream.offset for entry in held]
        offset = stream.offset + median(entry.t - entry.now for entry in held)
        stream.offset = offset if abs(offset) > FOLLOWS_ON else 0.0
        for stamp, entry in zip(stamps, held, strict=True):
            if (t := stamp - stream.offset) > stream.last:
                stream.deliver(t, entry.sample)
                stream.last, stream.heard = t, self.now

    def _jump(self, to: float) -> None:
        """Time itself has moved: a bag looped, or everything paused."""
        waiting = []
        for stream in self.streams:
            if stream.held and abs(stream.held[-1].t - to) > IN_STEP:
                self._drop_held(stream)
            waiting += [(entry.t, stream, entry.sample) for entry in stream.held]
            stream.held, stream.last, stream.heard = [], -math.inf, -math.inf
        waiting.sort(key=lambda entry: entry[0])
        size = waiting[0][0] - self.now
        self.now = self.started = waiting[0][0]
        self._on_jump(size)
        for t, stream, sample in waiting:
            stream.deliver(t, sample)
            stream.last, stream.heard = t, self.now

    def _drop_held(self, stream: Stream) -> None:
        for entry in stream.held:
            self._journal.drop(
                "wild_stamp",
                f"a {stream.name} message was stamped {entry.t - entry.now:+.4g} s from the "
                "others; check how its driver stamps",
            )
        stream.held.clear()


def describe_duplicate(name: str) -> str:
    return f"{name} messages repeat a stamp; check for a second publisher or a relay"
