"""Any recording into a localizer, with its sensors on one clock."""

from __future__ import annotations

import math
import sys
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

from tfg_localization.localizer import Estimate, Localizer, Settings
from tfg_localization.messages import WHEEL_TYPES, Feed
from tfg_localization.offline.inputs.clocks import MotionLog, Shift
from tfg_localization.offline.inputs.sensors import BY_NAME, FIX2, GNSS, GYRO, Pack, Sensor
from tfg_localization.offline.inputs.topics import TF_TYPE

PREVIEW = 1800.0  # the most of a recording that is searched for motion [s]
PREVIEW_STEP = 0.095  # between the messages of a sensor that are looked at then [s]

Delivery = tuple[float, int, Any]  # when it arrives [s], the index of its input, and its data
Receiver = Callable[[Any, float], None]  # takes that data and that time

_NEVER_THINNED = (TF_TYPE, WHEEL_TYPES["joint_state"])  # each message may hold something else


class Input(NamedTuple):
    sensor: str
    msgtype: str  # empty for plain numbers, which go straight to the localizer

    @property
    def role(self) -> str | None:
        return BY_NAME[self.sensor].role if self.sensor in BY_NAME else None


def row_receiver(
    kind: Input, pack: Pack, frame: str, feed: Feed, localizer: Localizer, offset: float
) -> Receiver:
    """What takes rows of a time and values, which `pack` makes a message's fields or arguments."""
    msgtype, role = kind.msgtype, kind.role

    def deliver(row: list[Any], arrival: float) -> None:
        t = row[0] - offset or sys.float_info.min  # a table may start at 0; a stamp may not
        feed.deliver(msgtype, t, frame, pack(row[1:]), arrival, role)

    if msgtype:
        return deliver
    add: Callable[..., None] = getattr(localizer, BY_NAME[kind.sensor].method)
    return lambda row, _: add(row[0] - offset, *pack(row[1:]))


def plain_route(sensor: Sensor, has_tilt: bool, others: Sequence[Input]) -> tuple[str, Pack]:
    """The message type, if any, as which a sensor's plain numbers are delivered, and the `pack`.

    Feed checks the gyro and the wheels against each other, so if one is a message, both must be.
    But a tilt would be lost that way.
    """
    is_paired = any(other.msgtype and BY_NAME[other.sensor].as_message for other in others)
    if sensor.as_message and is_paired and not (sensor is GYRO and has_tilt):
        return sensor.as_message
    return "", sensor.arguments


class Playback(ABC):
    """A `Recording`. A subclass knows where the messages are, and how to decode them."""

    knows_arrivals: bool  # or else it guesses them

    def __init__(self, files: list[Path], settings: Settings) -> None:
        self.files, self.settings = files, settings
        self.inputs: list[Input] = []
        self.sources: dict[str, str] = {}
        self.notes: list[str] = []
        self.progress = 0.0
        self.end = math.inf  # when the last message arrives

    @abstractmethod
    def batches(self, advances: Sequence[float]) -> Iterator[list[Delivery]]:
        """All messages in order, with those of each input arriving so many seconds sooner."""

    @abstractmethod
    def receiver(self, index: int, feed: Feed, localizer: Localizer, offset: float) -> Receiver:
        """What takes the data of an input, and `offset` off its stamps."""

    @abstractmethod
    def closing_notes(self, shifts: dict[str, Shift]) -> list[str]:
        """What is wrong with the files, and only known once they were played."""

    def play(self, localizer: Localizer) -> Iterator[Estimate]:
        log = self._preview()
        # A sensor that truly arrives late, with the right stamps, does so live too.
        found = {name: s for name, s in log.shifts().items() if s.stamp or not self.knows_arrivals}
        shifts = [found.get(sensor, Shift()) for sensor, _ in self.inputs]
        feed, poll = Feed(localizer, self.settings), localizer.poll
        receivers = [self.receiver(i, feed, localizer, s.stamp) for i, s in enumerate(shifts)]
        batches = self.batches([shift.arrival for shift in shifts])
        for batch in self._without_overhang(batches, log.start(found)) if found else batches:
            for arrival, index, data in batch:
                receivers[index](data, arrival)
                if estimate := poll():
                    if found:
                        _name_offsets(localizer, found)
                    yield estimate
        if feed.mounting:
            self.sources["gyro"] += f"; {feed.mounting}"
        for sensor in log.without_accuracy():
            self.sources[sensor] += f"; {self._assumed_accuracy(sensor)}"
        self.notes += self.closing_notes(found)

    def _assumed_accuracy(self, sensor: str) -> str:
        if sensor not in (GNSS.name, FIX2.name):
            return "it states no accuracy, so a typical one is assumed"
        sigma = self.settings.gnss_sigma
        return f"it states no accuracy, so {sigma:g} m is assumed at first (parameter gnss_sigma)"

    def _without_overhang(
        self, batches: Iterator[list[Delivery]], start: float
    ) -> Iterator[list[Delivery]]:
        """Only the time that all sensors share, or else the unshifted ones would seem silent."""
        static = {index for index, (_, msgtype) in enumerate(self.inputs) if msgtype == TF_TYPE}
        for batch in batches:
            yield [item for item in batch if start <= item[0] <= self.end or item[1] in static]

    def _preview(self) -> MotionLog:
        log = MotionLog(self.settings)
        feed, count = Feed(log, self.settings), len(self.inputs)
        receivers = [self.receiver(index, feed, log, 0.0) for index in range(count)]
        steps = [0.0 if msgtype in _NEVER_THINNED else PREVIEW_STEP for _, msgtype in self.inputs]
        due, elapsed = [-math.inf] * count, 0.0
        for arrival, index, data in chain.from_iterable(self.batches([0.0] * count)):
            if arrival >= due[index]:
                due[index] = arrival + steps[index]
                elapsed += min(abs(arrival - log.arrival), 1.0)
                log.arrival = arrival
                receivers[index](data, arrival)
                if log.has_enough() or elapsed > PREVIEW:
                    break
        return log


def _name_offsets(localizer: Localizer, shifts: dict[str, Shift]) -> None:
    for sensor, (offset, _) in shifts.items():
        if offset:
            localizer.report(
                f"{sensor}_clock_offset",
                f"{sensor} stamps are {offset:+.1f} s off the other sensors' stamps, judging by "
                "the motion that each measured. They were shifted for this run; put all drivers "
                "on one clock",
            )
