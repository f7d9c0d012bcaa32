"""The files and columns that look like an input and are not used."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

from tfg_localization.offline.inputs import lookalikes, suggestions
from tfg_localization.offline.inputs.names import mentions
from tfg_localization.offline.inputs.selection import Topics
from tfg_localization.offline.inputs.sensors import GNSS, OPTIONAL, SENSORS, WHEELS, Sensor
from tfg_localization.offline.inputs.suggestions import Signal
from tfg_localization.offline.inputs.tables.candidates import Candidate, candidates_in
from tfg_localization.offline.inputs.tables.series import Series
from tfg_localization.offline.inputs.tables.signals import signals_in
from tfg_localization.offline.inputs.tables.table import Table


class Unused:
    def __init__(self, tables: Sequence[Table], used: Mapping[str, Series], topics: Topics) -> None:
        self._tables, self._used, self._topics = tables, used, topics
        self._fix = used.get(GNSS.name)
        self._positions: dict[Table, set[int]] = {table: set() for table in tables}
        for series in used.values():
            self._positions[series.table] |= series.readers.used.keys() | series.readers.left_out

    def alternatives(self, sensor: Sensor) -> str:
        """What else could have been a sensor that is in use. That is no fault, so it is no note."""
        others = [c for c in self._candidates(sensor) if not c.is_command]
        if sensor in OPTIONAL and sensor not in lookalikes.LOOKALIKES:
            others = [c for c in others if mentions(c.topic, sensor.words)]
        return suggestions.alternatives(sensor, [(str(c), c.topic) for c in others])

    def columns(self, sensor: Sensor) -> Iterator[str]:
        """A note on each column beside a sensor's own that would add to them."""
        series = self._used[sensor.name]
        filled = {
            name
            for column, place in zip(series.form.columns, series.match.places, strict=True)
            for name in column.names * bool(place)
        }
        if series.form.msgtype and any("covariance" in name for name in filled):
            return  # a whole message has nothing else
        signals = [s for s in self._signals(series.table) if not _is_anothers(s.name, sensor)]
        if sensor is WHEELS and self._fix and series.table is self._fix.table:
            # In a wide file a yaw rate is more likely the gyro's, and is named as that.
            signals = [s for s in signals if mentions(s.name, WHEELS.words)]
        for column in sensor.columns:
            is_settled = column.name in self._topics.fields_of(sensor)
            if column.default is None or is_settled or not filled.isdisjoint(column.names):
                continue
            if series.form.msgtype and (sensor.measures != GNSS.measures or "q" in filled):
                continue
            for signal in suggestions.named_like(column, signals)[:1]:
                flags = suggestions.field_flag(sensor.quantity(column), column, signal)
                yield suggestions.unused_note(signal.source, sensor, column, flags)

    def sensor(self, sensor: Sensor) -> list[str]:
        """A note on what looks like a sensor that the recording lacks."""
        first = sensor.required[0]
        found = [c for c in self._candidates(sensor) if self._may_hold(c.table, sensor, c)]
        if found:
            flags = [sensor.option, found[0].topic]
            what = " or ".join(map(str, found[: suggestions.MOST_LISTED]))
            return [suggestions.unused_note(what, sensor, first, flags)]
        if sensor in lookalikes.LOOKALIKES or sensor.is_required:
            return []  # a guess at single columns would be wrong too often
        for table in self._tables:
            if self._may_hold(table, sensor) and (
                notes := suggestions.unused_signals(sensor, self._signals(table))
            ):
                return notes
        for table in self._tables:
            if mentions(table.path.stem, sensor.words) and not (
                table.matches or self._positions[table]
            ):
                flags = []
                for column in sensor.required:
                    unknown = Signal(f"{table.path.name}:COLUMN", "", ())
                    flags += suggestions.field_flag(sensor.quantity(column), column, unknown)
                what = f"{table.path.name}, with the columns {table.header},"
                return [suggestions.unused_note(what, sensor, first, flags)]
        return []

    def _candidates(self, sensor: Sensor) -> list[Candidate]:
        """Those with no column in use, and that are no part of a message in use."""
        messages = {(s.table, s.match.prefix) for s in self._used.values() if s.form.msgtype}
        return [
            c
            for c in candidates_in(self._tables, sensor)
            if self._positions[c.table].isdisjoint(c.match.required) and not c.is_doubtful
            if not (c.match.form.msgtype and (c.table, c.match.prefix) in messages)
            if not lookalikes.plainly_another(c.topic, sensor)
            if sensor not in lookalikes.LOOKALIKES or lookalikes.may_be(c.topic, sensor)
        ]

    def _may_hold(self, table: Table, sensor: Sensor, found: Candidate | None = None) -> bool:
        """The yaw of an IMU, of an odometry or of a reference track is no receiver's heading."""
        is_by_product = sensor.is_receiver and sensor.measures != GNSS.measures
        if not is_by_product or mentions(table.path.stem, sensor.words):
            return not (found and found.is_command)
        fix = Candidate(self._fix.table, self._fix.match) if self._fix else None
        if found and found.match.form.msgtype:
            names = f"{sensor.words} {GNSS.words}"
            is_velocity = found.is_receivers_velocity(fix)
            return not found.is_command and (is_velocity or mentions(found.topic, names))
        holds = [match.sensor for match in table.matches]
        is_others = self._positions[table] or any(s.is_required or not s.is_receiver for s in holds)
        return bool(fix and table is fix.table) or not is_others

    def _signals(self, table: Table) -> list[Signal]:
        return signals_in(table, self._tables, self._positions[table])


def _is_anothers(name: str, sensor: Sensor) -> bool:
    """Beside the fixes, heading_accuracy is not their accuracy."""
    is_its_own = mentions(name, sensor.words)
    return not is_its_own and any(mentions(name, other.words) for other in SENSORS)
