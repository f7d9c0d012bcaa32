"""Which columns of which file are each sensor.

A flag decides first, then the file that the user gave, then a file with the sensor's own name.
The other files are searched for what is still missing.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache, partial
from pathlib import Path

from tfg_localization.localizer import Settings
from tfg_localization.offline.inputs import lookalikes
from tfg_localization.offline.inputs.locate import has_sensors_name
from tfg_localization.offline.inputs.names import key_of, mentions
from tfg_localization.offline.inputs.recording import InputError
from tfg_localization.offline.inputs.selection import Topics
from tfg_localization.offline.inputs.sensors import (
    GNSS,
    GYRO,
    OPTIONAL,
    POSE,
    SENSORS,
    WHEELS,
    Sensor,
    lacking,
)
from tfg_localization.offline.inputs.suggestions import advice
from tfg_localization.offline.inputs.tables import refusals
from tfg_localization.offline.inputs.tables.candidates import (
    Candidate,
    best_of,
    candidates_in,
    listed,
)
from tfg_localization.offline.inputs.tables.table import Table
from tfg_localization.offline.inputs.topics import choosing_order


class Discovery:
    def __init__(self, path: Path, files: list[Path], settings: Settings, topics: Topics) -> None:
        self._settings, self._topics = settings, topics
        self._where = files[0] if len(files) == 1 else files[0].parent
        self._open = cache(partial(Table, topics=topics))
        self.tables: list[Table] = []
        for file in files:
            with suppress(InputError, OSError):  # a folder may hold any other text
                self.tables.append(self._open(file))
        by_name = {file.name.lower(): file for file in files}
        self.own_files = {s.name: by_name[s.file] for s in SENSORS if s.file in by_name}
        self.given = self._open(path) if path in files and not has_sensors_name(path) else None
        self.is_complete = not lacking(self.own_files)
        self.notes: dict[str, str] = {}  # by sensor: why it is not used, or only in part
        self._taken: dict[str, Candidate] = {}
        self._gaps: list[refusals.Gap] = []

        for sensor in choosing_order(topics):
            if not topics.is_off(sensor):
                with self.noting(sensor, "is not used"):
                    self._take(sensor)
        topics.check_left_out(self._taken)
        if gaps := [gap for gap in self._gaps if not self._is_covered(gap)]:
            error = refusals.missing(gaps, self._taken, self.tables, topics)
            stand_ins = [
                self.notes[g.sensor.stand_in] for g in gaps if g.sensor.stand_in in self.notes
            ]
            raise InputError(". Also, ".join([error.cause, *stand_ins]), error.flags)
        self.chosen = {s.name: self._taken[s.name] for s in SENSORS if s.name in self._taken}
        self._check_requests()
        self._release_shared_columns()

    @contextmanager
    def noting(self, sensor: Sensor, outcome: str) -> Iterator[None]:
        """An optional input that cannot be read costs a note, and not the whole recording."""
        try:
            yield
        except (InputError, OSError) as error:
            if not self._is_optional(sensor):
                raise
            cause = str(error)
            if isinstance(error, InputError) and error.flags:
                cause = f"{error.cause}. {advice(sensor, sensor.required[0], error.flags)}"
            self.notes[sensor.name] = f"the {sensor.name} input {outcome}: {cause}"

    def _is_optional(self, sensor: Sensor) -> bool:
        """Not if a flag asks for it. A gyro is, if it was only found beside a complete drive."""
        if self._topics.of(sensor) or self._topics.fields_of(sensor) or sensor.is_required:
            return False
        return sensor in OPTIONAL or (self.is_complete and sensor.name not in self.own_files)

    def _is_covered(self, gap: refusals.Gap) -> bool:
        """A stand-in makes up for an input that is not there, and not for one that is broken."""
        is_asked_for = gap.found or self._topics.fields_of(gap.sensor)
        return gap.sensor.stand_in in self._taken and not is_asked_for

    def _take(self, sensor: Sensor) -> None:
        is_mapped = self._topics.is_mapped(sensor)
        found = self._by_fields(sensor) if is_mapped else self._by_names(sensor)
        if found and (is_mapped or self._changes(sensor, found)):
            found = Candidate(found.table, found.table.matcher.mapped(sensor, found.match.prefix))
            refusals.check_fields(found, self._topics)
        if found and found.match.is_complete:
            self._taken[sensor.name] = found
            return
        own_file = self._own_file(sensor)
        if found or own_file or sensor.is_required or self._topics.fields_of(sensor):
            if own_file and not found:
                table = self._open(own_file)
                found = Candidate(table, table.matcher.mapped(sensor, ""))
            gap = refusals.Gap(sensor, found, self._where)
            if self._is_optional(sensor):
                flags = refusals.missing([gap], {}, self.tables, self._topics).flags
                raise InputError(gap.cause(self.tables), flags)
            self._gaps.append(gap)

    def _own_file(self, sensor: Sensor) -> Path | None:
        """Unless a required input found nothing else, and took it."""
        file = self.own_files.get(sensor.name)
        is_taken = any(c.table.path == file for c in self._taken.values())
        return None if is_taken and sensor in lookalikes.LOOKALIKES else file

    def _changes(self, sensor: Sensor, found: Candidate) -> bool:
        """Whether --field adds a column or takes one away. An export has only its own fields."""
        fields = self._topics.fields_of(sensor).values()
        return any(not (field.is_off and found.match.form.msgtype) for field in fields)

    def _by_fields(self, sensor: Sensor) -> Candidate:
        """The table that has the columns which --field names."""
        fields = [field for field in self._topics.fields_of(sensor).values() if not field.is_off]
        tables = [t for t in self.tables if all(map(t.matcher.place_of, fields))]
        preferred = [t for t in tables if t is self.given]
        preferred += [t for t in tables if t.path == self.own_files.get(sensor.name)]
        if len(tables) != 1 and not preferred:
            raise refusals.not_in_one_table(fields, tables, self.tables, self._where)
        table = (preferred or tables)[0]
        # Its other columns stand under the prefix by which it would have been found.
        matches = [
            table.matcher.mapped(sensor, c.match.prefix) for c in candidates_in([table], sensor)
        ]
        plain = table.matcher.mapped(sensor, "")
        has_all = len(plain.required) == len(sensor.required)
        return Candidate(table, plain if has_all or not matches else matches[0])

    def _by_names(self, sensor: Sensor) -> Candidate | None:
        own_file = self._own_file(sensor)
        searched = [] if self._topics.of(sensor) else self._searched(sensor)
        if topic := self._topics.of(sensor):
            everything = self._candidates(sensor, self.tables)
            found = [c for c in everything if key_of(c.topic) == key_of(topic)]
            if not found:
                raise InputError(
                    f"{self._where} has no topics named {topic} for {sensor.option}; give one of "
                    f"those that it has ({listed(everything) or 'none'}), or leave the flag out"
                )
        elif given := [c for c in searched if c.table is self.given]:
            found = best_of(given, self._settings)
        elif own_file:
            found = best_of(self._candidates(sensor, [self._open(own_file)]), self._settings)
        else:
            found = best_of(searched, self._settings)
        if len(found) > 1:
            are_apart = found[0].table is not found[1].table
            other_cure = f", or rename its file {sensor.file}" if are_apart else ""
            raise InputError(
                f"{self._where} has several sets of columns for {sensor.meaning}: {listed(found)}; "
                f"pick one with {sensor.option}{other_cure}"
            )
        return found[0] if found else None

    def _candidates(self, sensor: Sensor, tables: list[Table]) -> list[Candidate]:
        """A message is one input, unless a flag or its file's name makes it a second."""
        found = candidates_in(tables, sensor)
        if sensor is not WHEELS and self._topics.of(sensor):
            return found
        return [c for c in found if not any(map(c.is_same_as, self._taken.values()))]

    def _searched(self, sensor: Sensor) -> list[Candidate]:
        """The candidates that need neither a flag nor a file with the sensor's own name."""
        found = [c for c in self._candidates(sensor, self.tables) if not c.is_doubtful]
        fix = self._taken.get(GNSS.name)
        wide = fix.table if fix and fix.table.path != self.own_files.get(GNSS.name) else None
        if sensor is WHEELS:
            found = [c for c in found if not c.is_command and not c.is_receivers_velocity(fix)]
        if sensor.is_required:
            likely = [c for c in found if not lookalikes.plainly_another(c.topic, sensor)]
            return likely if likely or sensor.stand_in in self._taken else found
        if sensor is GYRO:
            return [c for c in found if self._may_be_gyro(c, wide)]
        if sensor is POSE:  # a logger's pose_x is as likely to be the robot's own estimate
            found = [c for c in found if c.match.form.msgtype]
        return [
            c
            for c in found
            if lookalikes.is_default(c.topic, sensor)
            or (sensor.in_wide_file and c.table is wide and _has_own_plain_names(c))
        ]

    def _may_be_gyro(self, found: Candidate, wide: Table | None) -> bool:
        if found.table is wide:
            return True
        if self.is_complete and found.table is not self.given:
            is_export = found.match.form.msgtype and has_sensors_name(found.table.path)
            return bool(is_export) or mentions(found.topic, GYRO.words)
        return not _is_wheels_rate(found)

    def _check_requests(self) -> None:
        used = [candidate.table for candidate in self.chosen.values()]
        for field in self._topics.times:
            tables = [c.table for name, c in self.chosen.items() if field.sensor in ("", name)]
            if not any(table.matcher.place_of(field) for table in tables):
                raise refusals.not_in_one_table([field], [], tables or used, self._where)
        if self.given and self.given not in used:
            raise InputError(
                f"{self.given.path} would not be used, since its folder has other files for the "
                "same sensors; give the folder, or name this file's columns with --field"
            )

    def _release_shared_columns(self) -> None:
        """One column is one witness: the gyro's wz in a wide file is not also the wheels'."""
        for name, (table, match) in self.chosen.items():
            others = [m for other, (t, m) in self.chosen.items() if t is table and other != name]
            required = {position for other in others for position in other.required}
            named = {p.position for m in others for p in m.places if p and not p.is_everyday}
            places = list(match.places)
            for index, (column, place) in enumerate(zip(match.form.columns, places, strict=True)):
                if place and column.default is not None and not match.form.msgtype:
                    theirs = required | named if place.is_everyday else required
                    if place.position in theirs and not place.is_mapped:
                        places[index] = None
            self.chosen[name] = Candidate(table, match._replace(places=places))


def _has_own_plain_names(candidate: Candidate) -> bool:
    return not (candidate.match.form.msgtype or candidate.match.is_everyday)


def _is_wheels_rate(gyro: Candidate) -> bool:
    """Beside vx, a plain wz is the wheels', unless a name says that it is a gyro's."""
    if gyro.match.form.msgtype or mentions(gyro.topic, GYRO.words):
        return False
    wheels = [match for match in gyro.table.matches if match.sensor is WHEELS]
    columns = {place.position for match in wheels for place in match.places if place}
    return not columns.isdisjoint(gyro.match.required)
