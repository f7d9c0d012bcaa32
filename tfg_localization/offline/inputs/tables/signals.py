"""The columns of tables, as `suggestions` weighs them."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator
from contextlib import suppress
from itertools import islice

from tfg_localization.offline.inputs.names import key_of
from tfg_localization.offline.inputs.recording import InputError
from tfg_localization.offline.inputs.sensors import SENSORS
from tfg_localization.offline.inputs.suggestions import Signal
from tfg_localization.offline.inputs.tables.cells import or_nan
from tfg_localization.offline.inputs.tables.table import Table

SAMPLE = 200  # rows


def signals_in(table: Table, folder: Collection[Table], used: Collection[int] = ()) -> list[Signal]:
    """The columns that hold numbers or times, but for those at the positions that are `used`."""
    return list(_signals(table, folder, used))


def _signals(table: Table, folder: Collection[Table], used: Collection[int]) -> Iterator[Signal]:
    rows: list[list[str]] = []
    with suppress(InputError, OSError):
        rows.extend(row for _, row in islice(table.rows(), SAMPLE))
    header, number = table.header, or_nan(float)
    columns = [column for sensor in SENSORS for column in sensor.required]
    for position in range(len(header.cells)):
        name = header.name(position)
        if position in used or not key_of(name):
            continue
        cells = [row[position].replace(",", ".") for row in rows]
        values = list(filter(math.isfinite, map(number, cells)))
        if values or any(":" in cell for cell in cells):
            source = f"{table.path.name}:{name}" if len(folder) > 1 else name
            has_unit = any(header.unit_of(position, column) for column in columns)
            yield Signal(source, name, values, has_unit)
