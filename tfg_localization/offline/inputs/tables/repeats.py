"""A wide table repeats a slow sensor's last values in the rows of the others."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator

from tfg_localization.offline.inputs.tables.table import Row

# Longer than a 1 Hz receiver takes, and shorter than the localizer takes to miss it [s].
RENEWED_AFTER = 1.5
STANDING = 0.01  # a robot that is slower stands [m/s]

Cell = Callable[[list[str]], float]  # from a row; NaN if it has no such value


def without_repeats(
    rows: Iterable[Row | None], identity: Callable[[list[str]], object], time: Cell, speed: Cell
) -> Iterator[Row]:
    """The rows with a new measurement. None stands for a row in which the sensor has no value.

    A parked receiver may well give the same digits again and again. So a value counts anew now
    and then, as long as the robot has stood since it came.
    """
    above: object = None
    first = due = math.nan  # when the value came, and when it counts anew
    is_parked = has_moved = False
    for numbered in rows:
        if numbered is None:
            above = None
            continue
        row = numbered[1]
        if identity(row) != above:
            above, first = identity(row), time(row)
            due, is_parked, has_moved = first + RENEWED_AFTER, False, False
            yield numbered
        elif not has_moved:
            t, size = time(row), abs(speed(row))
            is_parked = is_parked if math.isnan(size) else size < STANDING
            has_moved = size >= STANDING and t - first > RENEWED_AFTER
            if is_parked and t >= due:
                due = t + RENEWED_AFTER
                yield numbered
