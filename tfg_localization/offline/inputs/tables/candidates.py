"""The sets of columns that might be a sensor, and which of them are likelier than others."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import NamedTuple

from tfg_localization.localizer import Settings
from tfg_localization.messages import WHEEL_TYPES, is_receiver_velocity
from tfg_localization.offline.inputs.locate import has_sensors_name
from tfg_localization.offline.inputs.names import key_of, mentions
from tfg_localization.offline.inputs.sensors import GNSS, GYRO, WHEELS, Sensor
from tfg_localization.offline.inputs.tables.forms import BARE_TWIST
from tfg_localization.offline.inputs.tables.matching import Match
from tfg_localization.offline.inputs.tables.series import frame_of
from tfg_localization.offline.inputs.tables.table import Table

# In a file with such a name, a column called speed or yaw_rate is no measurement of the robot's.
_OTHER_THINGS = "truth reference command commands target setpoint wind weather motor engine"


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

    @property
    def is_doubtful(self) -> bool:
        """Whether its everyday names may well mean something else in this file."""
        sensor, table = self.match.sensor, self.table
        if not self.match.is_everyday or mentions(self.topic, sensor.words):
            return False
        if has_sensors_name(table.path) or mentions(table.path.stem, _OTHER_THINGS):
            return True
        # A receiver's own log has a speed too, but no gyro.
        holds = {match.sensor.name for match in table.matches}
        is_receivers_log = GNSS.name in holds and GYRO.name not in holds
        return is_receivers_log or mentions(table.path.stem, GNSS.words)

    def is_same_as(self, other: Candidate) -> bool:
        """Whether both are one message, or need the same columns."""
        if self.table is not other.table:
            return False
        ours, theirs = self.match, other.match
        if ours.form.msgtype and theirs.form.msgtype:
            return ours.prefix == theirs.prefix
        is_alike = ours.sensor.measures == theirs.sensor.measures
        return is_alike and ours.required == theirs.required

    def is_receivers_velocity(self, fix: Candidate | None) -> bool:
        if not (self.match.form.msgtype and fix):
            return False
        return is_receiver_velocity(self.topic, self.frame or "", fix.topic, fix.frame or "")

    def __str__(self) -> str:
        return f"{self.topic} in {self.table.path.name}"


def candidates_in(tables: Iterable[Table], sensor: Sensor) -> list[Candidate]:
    return [Candidate(t, match) for t in tables for match in t.matches if match.sensor is sensor]


def best_of(found: list[Candidate], settings: Settings) -> list[Candidate]:
    """More than one, if nothing speaks for either."""

    def rank(candidate: Candidate) -> tuple[bool, ...]:
        match, form = candidate.match, candidate.match.form
        is_in_own_file = candidate.table.path.name.lower() == match.sensor.file
        has_prefix = bool(key_of(match.prefix))
        is_joints = form.msgtype == WHEEL_TYPES["joint_state"]
        return (
            not match.is_everyday,
            is_in_own_file and not form.msgtype and not has_prefix,
            form.msgtype == WHEEL_TYPES.get(settings.wheel_type),
            is_joints == bool(settings.left_joints and match.sensor is WHEELS),
            not candidate.is_command,
            form.columns is not BARE_TWIST,
            bool(form.msgtype),
            match.is_everyday and mentions(candidate.topic, match.sensor.words),
            bool(form.msgtype) or not has_prefix,
        )

    best = max(map(rank, found), default=())
    return [candidate for candidate in found if rank(candidate) == best]


def listed(candidates: Iterable[Candidate]) -> str:
    return f"{', '.join(map(str, candidates)):.1000}"
