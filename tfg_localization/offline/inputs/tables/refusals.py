"""What to say when the tables lack a sensor, with the flags that would supply it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from difflib import get_close_matches
from pathlib import Path
from typing import NamedTuple

from tfg_localization.offline.inputs import suggestions
from tfg_localization.offline.inputs.recording import InputError
from tfg_localization.offline.inputs.selection import Field, Topics
from tfg_localization.offline.inputs.sensors import GYRO, SENSORS, TIME, Column, Sensor
from tfg_localization.offline.inputs.suggestions import Signal, Wanted
from tfg_localization.offline.inputs.tables.candidates import Candidate
from tfg_localization.offline.inputs.tables.signals import signals_in
from tfg_localization.offline.inputs.tables.table import HEADER_WITHIN, Table


class Gap(NamedTuple):
    """A sensor that cannot be read."""

    sensor: Sensor
    found: Candidate | None  # its table, if that is known, with the columns that it does have
    where: Path

    @property
    def lacking(self) -> list[Column]:
        if not self.found:
            return self.sensor.required
        pairs = zip(self.sensor.columns, self.found.match.places, strict=True)
        return [column for column, place in pairs if column.default is None and not place]

    def cause(self, tables: Sequence[Table]) -> str:
        example = ",".join(column.name for column in (TIME, *self.sensor.required))
        if not self.found:
            no_file = f"no {self.sensor.file}, and " if self.where.is_dir() else ""
            return (
                f"{self.where} has {no_file}no columns that are recognised as "
                f"{self.sensor.meaning}, such as {example} ({_headers(tables)})"
            )
        table, match = self.found
        names = [column.name for column in [TIME] * (not match.times) + self.lacking]
        cause = f"no column is named {' or '.join(names)}; found {str(table.header) or 'none'}"
        if len(table.header.cells) < 2:
            cause += f". Put a header such as {example} within the first {HEADER_WITHIN} lines"
        return table.error(cause).cause


def missing(
    gaps: list[Gap],
    taken: Mapping[str, Candidate],
    tables: Sequence[Table],
    topics: Topics,
) -> InputError:
    """The first gap as the cause, and flags for all of them, so that one more run is enough."""
    cause, signals = gaps[0].cause(tables), {}
    for table in tables:
        used = [p for found, match in taken.values() if found is table for p in match.required]
        signals[table] = signals_in(table, tables, used)
    everywhere = [signal for found in signals.values() for signal in found]
    lacks_gyro = GYRO.name not in taken and all(gap.sensor is not GYRO for gap in gaps)
    may_add_gyro = gaps[0].sensor.is_required and lacks_gyro and not topics.is_off(GYRO)
    if may_add_gyro and suggestions.named_like(GYRO.required[0], everywhere):
        gaps = [*gaps, Gap(GYRO, None, gaps[0].where)]

    wanted: list[Wanted] = []
    sources: dict[Table, Sensor] = {}  # the tables that the flags would read
    for gap in sorted(gaps, key=lambda gap: SENSORS.index(gap.sensor)):
        pool = signals[gap.found.table] if gap.found else everywhere
        sources |= {gap.found.table: gap.sensor} if gap.found else {}
        for column in gap.lacking:
            likely = suggestions.candidates(gap.sensor, column, pool)
            wanted.append((gap.sensor.quantity(column), column, likely))
            sources |= {t: gap.sensor for t in tables if likely and likely[0] in signals[t]}
    if not sources and len(tables) == 1:
        sources = {tables[0]: gaps[0].sensor}
    return suggestions.incomplete(cause, [*_times(sources, signals), *wanted], "COLUMN")


def check_fields(found: Candidate, topics: Topics) -> None:
    """Each column that --field gives for a sensor must be in that sensor's table."""
    table = found.table
    for field in topics.fields_of(found.match.sensor).values():
        if not field.is_off and not table.matcher.place_of(field):
            raise not_in_one_table([field], [], [table], table.path)


def not_in_one_table(
    fields: list[Field], holding: Sequence[Table], tables: Sequence[Table], where: Path
) -> InputError:
    if holding:
        field, names = fields[0], [table.path.name for table in holding]
        example = field._replace(source=f"{names[0]}:{field.source}")
        return InputError(
            f"--field {field}: {' and '.join(names):.300} each have that column; "
            f"put the file before it, as in --field '{example}'"
        )
    for field in fields:
        if not any(table.matcher.place_of(field) for table in tables):
            names = [t.header.name(i) for t in tables for i in range(len(t.header.cells))]
            nearest = get_close_matches(field.source, names, n=1)
            guess = f"; the nearest name is {nearest[0]}" if nearest else ""
            return InputError(
                f"--field {field}: {where} has no such column{guess} ({_headers(tables)})"
            )
    return InputError(
        f"{' and '.join(field.source for field in fields)} are in different files of {where}; "
        "put the columns of one sensor into one file"
    )


def _times(
    sources: Mapping[Table, Sensor], signals: Mapping[Table, list[Signal]]
) -> Iterator[Wanted]:
    for table, sensor in sources.items():
        if not table.matcher.times(sensor):
            yield TIME.name, TIME, suggestions.candidates(sensor, TIME, signals[table])


def _headers(tables: Sequence[Table]) -> str:
    headers = (f"{table.path.name} has {str(table.header) or 'no columns'}" for table in tables)
    return f"{'; '.join(headers):.1000}"
