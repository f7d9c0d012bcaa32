"""CSV files, played as the messages would have arrived."""

from __future__ import annotations

import heapq
import sys
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import Any

from tfg_localization.localizer import Localizer, Settings
from tfg_localization.messages import Feed
from tfg_localization.offline.inputs.clocks import Shift
from tfg_localization.offline.inputs.playback import Delivery, Input, Playback, Receiver
from tfg_localization.offline.inputs.recording import InputError, Topics
from tfg_localization.offline.inputs.tables.arrivals import Stream
from tfg_localization.offline.inputs.tables.cells import unit_question
from tfg_localization.offline.inputs.tables.discovery import Discovery
from tfg_localization.offline.inputs.tables.series import Series
from tfg_localization.offline.inputs.topics import ROLES

BATCH = 500  # rows
OTHER_UNIT = 300  # a file that lasts so many times longer than another is not in seconds


class CsvFolder(Playback):
    knows_arrivals = False

    def __init__(self, files: list[Path], settings: Settings, topics: Topics) -> None:
        found = Discovery(files, settings, topics)
        sensors_of = Counter(table for table, _ in found.chosen.values())
        super().__init__([table.path for table in sensors_of], settings)
        self.notes += found.notes
        self._optional = {role for role in ROLES if not getattr(topics, role)}
        self._streams: dict[str, Stream] = {}
        self._frames = []
        for sensor, candidate in found.chosen.items():
            with self._noting(sensor, "is not used"):
                table, match = candidate
                frame, stream = candidate.frame, Stream(Series(table, match, sensors_of[table] > 1))
                if sensor in ROLES:
                    _check_time_unit(stream, self._streams["wheels"])
                self._frames.append(frame)
                self._streams[sensor] = stream
        for sensor, stream in self._streams.items():
            self.inputs.append(Input(sensor, stream.series.form.msgtype))
            self.sources[sensor] = str(stream.series)
            self.notes += stream.series.readers.notes
        main = [stream for sensor, stream in self._streams.items() if sensor not in ROLES]
        # Of three files, the one that starts second is never the odd one out.
        by_start = sorted(main, key=lambda stream: stream.start)
        self._reference = by_start[1] if len(main) == 3 else self._streams["wheels"]
        self.end = max(stream.end - stream.offset_from(self._reference) for stream in main)
        for stream in main:
            _check_time_unit(stream, min(main, key=lambda other: other.end - other.start))

    def batches(self, advances: Sequence[float]) -> Iterator[list[Delivery]]:
        reference = self._reference
        rows = heapq.merge(*(self._arrivals(i, advance) for i, advance in enumerate(advances)))
        while batch := list(islice(rows, BATCH)):
            self.progress = (batch[0][0] - reference.start) / (reference.end - reference.start or 1)
            yield batch

    def receiver(self, index: int, feed: Feed, localizer: Localizer, offset: float) -> Receiver:
        sensor, msgtype = self.inputs[index]
        pack, role, frame = (
            self._streams[sensor].series.form.pack,
            self.inputs[index].role,
            self._frames[index],
        )
        frame = self.settings.base_frame if frame is None else frame

        def deliver(row: list[Any], arrival: float) -> None:
            t = row[0] - offset or sys.float_info.min  # a table may start at 0; a stamp may not
            feed.deliver(msgtype, t, frame, pack(row[1:]), arrival, role)

        if msgtype:
            return deliver
        add: Callable[..., None] = getattr(
            localizer, "add_fix" if sensor == "gnss" else f"add_{sensor}"
        )
        return lambda row, _: add(row[0] - offset, *pack(row[1:]))

    def closing_notes(self, shifts: dict[str, Shift]) -> list[str]:
        notes, reference = [], self._reference
        for sensor, stream in self._streams.items():
            table = stream.series.table
            if line := table.cut_off_at:
                notes.append(
                    f"{table.path.name} is cut off in line {line}; the rows before are used"
                )
            if (offset := stream.offset_from(reference)) and sensor not in shifts:
                notes.append(
                    f"the clock of {table.path.name} is {offset:+.1f} s from that of "
                    f"{reference.series.table.path.name}, so their first rows were lined up; "
                    "stamp all files from one clock"
                )
        return list(dict.fromkeys(notes))

    def _arrivals(self, index: int, advance: float) -> Iterator[Delivery]:
        sensor = self.inputs[index].sensor
        with self._noting(sensor, "is used only in part"):
            yield from self._streams[sensor].arrivals(self._reference, index, advance)

    @contextmanager
    def _noting(self, sensor: str, outcome: str) -> Iterator[None]:
        """An optional input that cannot be read costs a note, and not the whole recording."""
        try:
            yield
        except (InputError, OSError) as error:
            if sensor not in self._optional:
                raise
            if (note := f"the {sensor} input {outcome}: {error}") not in self.notes:
                self.notes.append(note)


def _check_time_unit(stream: Stream, other: Stream) -> None:
    """Milliseconds since boot pass for seconds in one file, but not beside another."""
    is_long = stream.end - stream.start > OTHER_UNIT * max(other.end - other.start, 5.0)
    if is_long and stream.period > 0.4 and not stream.series.readers.has_time_unit:
        raise stream.series.table.error(unit_question(stream.period))
