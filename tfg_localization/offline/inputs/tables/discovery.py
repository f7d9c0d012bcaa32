"""Which columns of which file are each sensor.

A file with a sensor's own name is that sensor. Other files are searched for what is still missing.
"""

from __future__ import annotations

import re
from contextlib import suppress
from functools import cache, cached_property
from pathlib import Path
from typing import NamedTuple

from tfg_localization.localizer import Settings
from tfg_localization.messages import WHEEL_TYPES, is_receiver_velocity
from tfg_localization.offline.inputs.recording import TABLE_NAMES, InputError, Topics
from tfg_localization.offline.inputs.tables.forms import AS_MESSAGE, BARE_TWIST, PLAIN, TIME, Match
from tfg_localization.offline.inputs.tables.header import Column, key_of
from tfg_localization.offline.inputs.tables.series import frame_of
from tfg_localization.offline.inputs.tables.table import HEADER_WITHIN, Table
from tfg_localization.offline.inputs.topics import ROLES

_FLAGS = {
    "gnss": "fix",
    "heading": "heading",
    "velocity": "velocity",
    "gyro": "imu",
    "wheels": "wheel",
}
_NEEDED = ("wheels", "gnss")


class Candidate(NamedTuple):
    table: Table
    match: Match

    @property
    def topic(self) -> str:
        """As its columns tell it, or else the name of its file."""
        name = self.match.topic or self.table.path.stem
        return "/" + re.sub(r"(_slash_|[-./])+", "/", name).strip("/_ ")

    @property
    def is_command(self) -> bool:
        return "cmd" in self.topic

    @property
    def frame(self) -> str | None:
        return frame_of(self.table, self.match)

    def __str__(self) -> str:
        return f"{self.topic} in {self.table.path.name}"


def sensors_in(path: Path) -> set[str]:
    return {match.form.sensor for match in Table(path).matches}


class Discovery:
    def __init__(self, files: list[Path], settings: Settings, topics: Topics) -> None:
        self._files, self._settings, self._table = files, settings, cache(Table)
        self._where = files[0] if len(files) == 1 else files[0].parent
        by_name = {file.name.lower(): file for file in files}
        self._named = {s: by_name[name] for s, name in TABLE_NAMES.items() if name in by_name}
        self.notes: list[str] = []
        self._taken: dict[str, Candidate] = {}
        for sensor, flag in _FLAGS.items():
            topic = getattr(topics, flag)
            try:
                if found := self._choose(sensor, topic):
                    self._taken[sensor] = found
            except (InputError, OSError) as error:
                if topic or sensor not in ROLES:
                    raise
                self.notes.append(f"the {sensor} input is not used: {error}")
        self.chosen = {s: self._taken[s] for s in TABLE_NAMES if s in self._taken}
        self._pair_up()

    def _pair_up(self) -> None:
        """Plain columns beside an export become messages too, unless that would lose a tilt."""
        pair = {sensor: self.chosen[sensor] for sensor in AS_MESSAGE if sensor in self.chosen}
        if any(match.form.msgtype for _, match in pair.values()):
            for sensor, (table, match) in pair.items():
                if not match.form.msgtype and not (sensor == "gyro" and any(match.places[1:])):
                    self.chosen[sensor] = Candidate(table, match._replace(form=AS_MESSAGE[sensor]))

    @cached_property
    def _tables(self) -> list[Table]:
        tables = []
        for file in self._files:
            with suppress(InputError, OSError):  # a folder may hold any other text
                tables.append(self._table(file))
        return tables

    def _choose(self, sensor: str, topic: str) -> Candidate | None:
        if topic:
            everything = self._candidates(sensor, self._tables)
            found = [c for c in everything if key_of(c.topic) == key_of(topic)]
            if not found:
                raise InputError(
                    f"{self._where} has no topics named {topic} for --{_FLAGS[sensor]}-topic; give "
                    f"one of those it has ({_listed(everything) or 'none'}), or leave the flag out"
                )
        elif sensor in self._named:
            table = self._table(self._named[sensor])
            found = self._best(sensor, self._candidates(sensor, [table]), is_named=True)
            if not found:
                raise _refusal(table, sensor)
        else:
            found = self._best(sensor, self._unnamed(sensor), is_named=False)
            if not found and sensor in _NEEDED:
                raise self._missing(sensor)
        if len(found) > 1:
            are_apart = found[0].table is not found[1].table
            other_cure = f", or rename its file {TABLE_NAMES[sensor]}" if are_apart else ""
            raise InputError(
                f"{self._where} has several sets of columns for the {sensor}: {_listed(found)}; "
                f"pick with --{_FLAGS[sensor]}-topic{other_cure}"
            )
        return found[0] if found else None

    def _candidates(self, sensor: str, tables: list[Table]) -> list[Candidate]:
        """A message that is the heading or the velocity is not also the gyro or the wheels."""
        taken = {(c.table, c.match.prefix) for c in self._taken.values() if c.match.form.msgtype}
        return [
            Candidate(table, match)
            for table in tables
            for match in table.matches
            if match.form.sensor == sensor
            if not (match.form.msgtype and (table, match.prefix) in taken and sensor != "gnss")
        ]

    def _unnamed(self, sensor: str) -> list[Candidate]:
        """The candidates for a sensor that has no file of its own."""
        found = self._candidates(sensor, self._tables)
        if sensor == "gnss":
            return found
        fix = self._taken["gnss"]
        if sensor == "wheels":
            return [c for c in found if not c.is_command and not _is_receivers(c, fix)]
        is_complete = self._named.keys() >= set(_NEEDED)
        with_fixes = fix.table if "gnss" not in self._named else None
        if sensor != "gyro":
            return [
                c
                for c in found
                if key_of(c.topic).endswith(f"gps{sensor}")
                or (c.match.form is PLAIN["velocity"] and c.table is with_fixes)
            ]
        # Beside vx, a plain wz is the wheels', unless the one table holds every sensor.
        found = [
            c
            for c in found
            if c.match.form.msgtype
            or c.table is with_fixes
            or not (is_complete or any(m.form is PLAIN["wheels"] for m in c.table.matches))
        ]
        if not is_complete:
            return found
        others = [c for c in found if c.table.path not in self._named.values()]
        self.notes += [
            f"{c.table.path.name} holds a gyro that is not used; rename it gyro.csv" for c in others
        ]
        return [c for c in found if c not in others]

    def _best(self, sensor: str, found: list[Candidate], is_named: bool) -> list[Candidate]:
        settings = self._settings

        def rank(candidate: Candidate) -> tuple[bool, ...]:
            form, has_prefix = candidate.match.form, bool(key_of(candidate.match.prefix))
            is_joints = form.msgtype == WHEEL_TYPES["joint_state"]
            return (
                is_named and not form.msgtype and not has_prefix,
                form.msgtype == WHEEL_TYPES.get(settings.wheel_type),
                is_joints == bool(settings.left_joints and sensor == "wheels"),
                not candidate.is_command,
                form is not BARE_TWIST,
                bool(form.msgtype),
                bool(form.msgtype) or not has_prefix,
            )

        best = max(map(rank, found), default=())
        return [candidate for candidate in found if rank(candidate) == best]

    def _missing(self, sensor: str) -> InputError:
        columns = "; ".join(f"{table.path.name} has {table.header}" for table in self._tables)
        return InputError(
            f"{self._where} has no {TABLE_NAMES[sensor]}, and no other table of the {sensor} "
            f"({columns:.1000}); add one with the columns {_example(sensor)}"
        )


def _is_receivers(twist: Candidate, fix: Candidate) -> bool:
    """A twist with a covariance is read as an Odometry that lacks its pose."""
    has_pose = twist.table.header.find(twist.match.prefix, Column(("pose.pose.position.x",)))
    if has_pose or not twist.match.form.msgtype:
        return False
    return is_receiver_velocity(twist.topic, twist.frame or "", fix.topic, fix.frame or "")


def _refusal(table: Table, sensor: str) -> InputError:
    required = [TIME, *PLAIN[sensor].required]
    missing = [column.names[0] for column in required if not table.header.find("", column)]
    return table.error(
        f"no column is named {' or '.join(missing) or 'as expected'}; "
        f"found {str(table.header) or 'none'}. Name the columns as in {_example(sensor)}, in a "
        f"header within the first {HEADER_WITHIN} lines, or export all fields of the topic"
    )


def _example(sensor: str) -> str:
    return ",".join(column.names[0] for column in (TIME, *PLAIN[sensor].required))


def _listed(candidates: list[Candidate]) -> str:
    return f"{', '.join(map(str, candidates)):.1000}"
