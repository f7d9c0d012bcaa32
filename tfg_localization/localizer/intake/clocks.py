"""One time base from the stamps of all sensors, judged only by the order of their arrival.

A stamp is believed if it follows on from its sensor's last one, or agrees with the others'.
Otherwise the message is held until the next ones show what happened: a lone wild stamp,
one clock that is offset, or a jump of time itself.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from statistics import median
from typing import Any, NamedTuple

from tfg_localization.localizer.output.journal import Journal

FOLLOWS_ON = 1.5  # the longest step between a sensor's stamps that needs no second opinion [s]
IN_STEP = 2.0  # how far apart the sensors' stamps may be [s]
SILENCE = 0.75  # outlasts a stalled process, whose backlog arrives one topic at a time [s]
LONGEST_PAUSE = 30.0  # after a longer silence of all inputs the pose is not worth keeping [s]
MISSED = 2.5  # a slow sensor is silent after so many of its periods
PERIOD_MEMORY = 20  # over which the period is averaged, in messages
LONGEST_PERIOD = 10.0  # stamps further apart are not a run of one clock [s]
MOST_HELD = 5000  # messages of one sensor, which bounds the memory


class Held(NamedTuple):
    t: float
    now: float  # the time base when it arrived
    sample: Any


class Stream:
    """The timing of one sensor."""

    def __init__(self, name: str, deliver: Callable[[float, Any], None], device: str = "") -> None:
        self.name, self.deliver = name, deliver
        self.device = device or name  # streams of one device share a clock, and so one vote
        self.count = 0
        self.offset = 0.0  # subtracted from its stamps
        self.period = 0.0  # recent mean; 0 while unknown
        self.patience = FOLLOWS_ON  # how long it may go unheard before it counts as silent
        self.last = -math.inf  # its newest believed stamp
        self.heard = -math.inf  # the later of that, and the time base when it last arrived
        self.held: list[Held] = []

    def take(self, t: float, sample: Any, now: float) -> None:
        self.heard = t if t > now else now
        self.deliver(t, sample)
        if t > self.last:
            self.last = t


class Clocks:
    def __init__(self, journal: Journal, on_jump: Callable[[float, bool], None]) -> None:
        self._journal, self._on_jump = journal, on_jump
        self.streams: list[Stream] = []
        self.now = self.started = math.nan

    def stream(self, name: str, deliver: Callable[[float, Any], None], device: str = "") -> Stream:
        self.streams.append(Stream(name, deliver, device))
        return self.streams[-1]

    def admit(self, stream: Stream, stamp: float, sample: Any) -> None:
        """Deliver a sample on the common time base, now, later or never."""
        t = stamp - stream.offset
        step = t - stream.last
        if 0.0 < step <= FOLLOWS_ON and not stream.held:  # as nearly every message does
            period = stream.period
            stream.period = period = period + (step - period) / PERIOD_MEMORY if period else step
            stream.patience = MISSED * period if MISSED * period > SILENCE else SILENCE
            stream.heard = t if t > self.now else self.now
            stream.deliver(t, sample)
            stream.last = t
            return
        if math.isnan(self.now):
            self._restart(t)
        elif not 0 < step <= FOLLOWS_ON and abs(t - self.now) > IN_STEP:
            return self._hold(stream, t, sample)
        self._drop_held(stream)
        stream.take(t, sample, self.now)

    def is_silent(self, stream: Stream) -> bool:
        return self.now - stream.heard > stream.patience

    def drop_stale(self, stream: Stream, t: float) -> None:
        """Count a message that is no newer than one already taken."""
        if t == stream.last:
            seen = f"{stream.name} messages repeat a stamp; look for a second publisher or a relay"
            self._journal.drop("duplicate", seen)
        else:
            seen = f"{stream.name} stamps step backwards; check how its driver stamps"
            self._journal.drop("out_of_order", seen)

    def _others(self, stream: Stream) -> list[Stream]:
        return [other for other in self.streams if other.device != stream.device]

    def _hold(self, stream: Stream, t: float, sample: Any) -> None:
        held = stream.held
        if held and t == held[-1].t:
            return self.drop_stale(stream, stream.last)
        if held and (not 0 < t - held[-1].t <= LONGEST_PERIOD or len(held) >= MOST_HELD):
            self._drop_held(stream)
        held.append(Held(t, self.now, sample))
        if len(held) < 3:
            return
        span, others_advanced = t - held[0].t, self.now - held[0].now
        seconded = any(
            len(other.held) > 1 and abs(other.held[-1].t - t) <= IN_STEP
            for other in self._others(stream)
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
        for other in self._others(stream):
            if other.offset and abs(other.offset - offset) < FOLLOWS_ON:
                return self._outvote(stream, other)
        for stamp, entry in zip(stamps, held, strict=True):
            if (t := stamp - stream.offset) > stream.last:
                stream.take(t, entry.sample, self.now)

    def _outvote(self, *majority: Stream) -> None:
        """Two sensors with the same offset are right, and the third is the one that is off."""
        offset, devices = majority[0].offset, [stream.device for stream in majority]
        for stream in self.streams:
            stream.offset = 0.0 if stream.device in devices else stream.offset - offset
            self._drop_held(stream)
        self._restart(self.now + offset, keep_pose=False)

    def _jump(self, to: float) -> None:
        """Time itself has moved: a bag looped, or everything paused."""
        waiting = []
        for stream in self.streams:
            if stream.held and abs(stream.held[-1].t - to) > IN_STEP:
                self._drop_held(stream)
            waiting += [(entry.t, stream, entry.sample) for entry in stream.held]
            stream.held = []
        waiting.sort(key=lambda entry: entry[0])
        self._restart(waiting[0][0])
        for t, stream, sample in waiting:
            stream.take(t, sample, self.now)

    def _restart(self, t: float, keep_pose: bool = True) -> None:
        size = t - self.now
        self.now = self.started = t
        for stream in self.streams:
            stream.last, stream.heard = -math.inf, t
        self._on_jump(size, keep_pose and 0 < size < LONGEST_PAUSE)

    def _drop_held(self, stream: Stream) -> None:
        for entry in stream.held:
            self._journal.drop(
                "wild_stamp",
                f"a {stream.name} message was stamped {entry.t - entry.now:+.4g} s from the "
                "others; check how its driver stamps",
            )
        stream.held.clear()
