"""CSV files, played as the messages would have arrived."""

from __future__ import annotations

import heapq
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path

from tfg_localization.localizer import Localizer, Settings
from tfg_localization.messages import Feed
from tfg_localization.messages.fields import POSE_ROLES
from tfg_localization.offline.inputs import lookalikes
from tfg_localization.offline.inputs.clocks import Shift
from tfg_localization.offline.inputs.playback import (
    Delivery,
    Input,
    Playback,
    Receiver,
    plain_route,
    row_receiver,
)
from tfg_localization.offline.inputs.recording import InputError
from tfg_localization.offline.inputs.selection import Topics
from tfg_localization.offline.inputs.sensors import (
    BY_NAME,
    OPTIONAL,
    SENSORS,
    WHEELS,
    Pack,
    lacking,
)
from tfg_localization.offline.inputs.tables.arrivals import Stream
from tfg_localization.offline.inputs.tables.discovery import Discovery
from tfg_localization.offline.inputs.tables.series import Series
from tfg_localization.offline.inputs.tables.times import TimeUnitError
from tfg_localization.offline.inputs.tables.unused import Unused

BATCH = 500  # rows
OTHER_UNIT = 300  # a file that lasts so many times longer than another is not in seconds


class CsvFolder(Playback):
    knows_arrivals = False

    def __init__(self, path: Path, files: list[Path], settings: Settings, topics: Topics) -> None:
        self._found = found = Discovery(path, files, settings, topics)
        sensors_of = Counter(table for table, _ in found.chosen.values())
        super().__init__([table.path for table in sensors_of], settings)
        self._streams: dict[str, Stream] = {}
        self._frames: dict[str, str | None] = {}
        for name, (table, match) in found.chosen.items():
            with found.noting(match.sensor, "is not used"):
                self._frames[name] = found.chosen[name].frame
                self._streams[name] = Stream(Series(table, match, sensors_of[table] > 1))
        self._check_needed()
        self._check_time_units()
        self._check_needed()
        self._check_given_file()

        main = self._main_streams()
        # Of three files, the one that starts second is never the odd one out.
        by_start = sorted(main, key=lambda stream: stream.start)
        self._reference = by_start[1] if len(main) == 3 else main[0]
        self.end = max(stream.end - stream.offset_from(self._reference) for stream in main)

        self._packs: list[Pack] = []
        used = {name: stream.series for name, stream in self._streams.items()}
        as_read = [Input(name, series.form.msgtype) for name, series in used.items()]
        for name, series in used.items():
            if WHEELS.name in used:
                series.watch_speed(used[WHEELS.name])
            msgtype, pack = series.form.msgtype, series.form.pack
            if not msgtype:
                msgtype, pack = plain_route(BY_NAME[name], any(series.match.places[1:]), as_read)
            self.inputs.append(Input(name, msgtype))
            self._packs.append(pack)
        self._describe(used, topics)

    def batches(self, advances: Sequence[float]) -> Iterator[list[Delivery]]:
        reference = self._reference
        rows = heapq.merge(*(self._arrivals(i, advance) for i, advance in enumerate(advances)))
        while batch := list(islice(rows, BATCH)):
            self.progress = (batch[0][0] - reference.start) / (reference.end - reference.start or 1)
            yield batch

    def receiver(self, index: int, feed: Feed, localizer: Localizer, offset: float) -> Receiver:
        kind = self.inputs[index]
        frame = self._frames[kind.sensor]
        if frame is None:  # a lidar is rarely at the base frame, so its mounting is learned
            frame = "" if kind.role in POSE_ROLES else self.settings.base_frame
        return row_receiver(kind, self._packs[index], frame, feed, localizer, offset)

    def closing_notes(self, shifts: dict[str, Shift]) -> list[str]:
        notes, reference = list(self._found.notes.values()), self._reference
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
                    "check that both are of one drive, and stamp all files from one clock"
                )
        return list(dict.fromkeys(notes))

    def _arrivals(self, index: int, advance: float) -> Iterator[Delivery]:
        name = self.inputs[index].sensor
        with self._found.noting(BY_NAME[name], "is used only in part"):
            yield from self._streams[name].arrivals(self._reference, index, advance)

    def _describe(self, used: dict[str, Series], topics: Topics) -> None:
        unused = Unused(self._found.tables, used, topics)
        for sensor in SENSORS:
            if series := used.get(sensor.name):
                self.sources[sensor.name] = f"{series}{unused.alternatives(sensor)}"
                self.notes += [*series.readers.notes, *unused.columns(sensor)]
                if not (topics.of(sensor) or topics.is_mapped(sensor)):
                    self.notes += lookalikes.doubt(self._found.chosen[sensor.name].topic, sensor)
            elif not topics.is_off(sensor) and sensor.name not in self._found.notes:
                self.notes += unused.sensor(sensor)

    def _main_streams(self) -> list[Stream]:
        """The gyro's, the wheels' and the fixes', or those that stand in for them."""
        streams = self._streams
        names = (s.name if s.name in streams else s.stand_in for s in SENSORS if s not in OPTIONAL)
        return [streams[name] for name in names if name in streams]

    def _check_needed(self) -> None:
        """An input that stands in for a required one must be readable."""
        for sensor in lacking(self._streams):
            raise InputError(
                f"the recording lacks {sensor.meaning}, and {self._found.notes[sensor.stand_in]}"
            )

    def _check_time_units(self) -> None:
        """Milliseconds since boot pass for seconds in one file, but not beside the others."""
        shortest = max(min(stream.end - stream.start for stream in self._main_streams()), 5.0)
        for name, stream in list(self._streams.items()):
            is_long = stream.end - stream.start > OTHER_UNIT * shortest and stream.period > 0.4
            if is_long and not stream.series.readers.stamps.has_unit:
                del self._streams[name]
                with self._found.noting(BY_NAME[name], "is not used"):
                    raise stream.series.time_unit_error(TimeUnitError(stream.period))

    def _check_given_file(self) -> None:
        """A file that joins or displaces its folder's own must be of the same drive as they are."""
        found = self._found
        own = [s for s in self._streams.values() if s.series.table is found.given]
        others = [s for s in self._streams.values() if s not in own]
        for stream in own:
            is_needed = (
                not found.is_complete and stream.series.form.sensor.name not in found.own_files
            )
            shares_time = any(stream.start <= s.end and s.start <= stream.end for s in others)
            if others and not (is_needed or shares_time):
                raise InputError(
                    f"{stream.series.table.path} has no time in common with the other files in "
                    "its folder, so they are of another drive; put the files of each drive into "
                    "a folder of its own"
                )
