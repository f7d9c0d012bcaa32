"""A folder of gyro.csv, wheel.csv and gnss.csv, played as the messages would have arrived.

The files keep no arrival times. So each row arrives at its stamp, unless that stamp is wild or
its file's clock has stepped; the stamps themselves are left for the localizer to judge.
"""

from __future__ import annotations

import heapq
import math
from collections import deque
from collections.abc import Callable, Iterator
from itertools import islice
from pathlib import Path
from statistics import median_low

from tfg_localization.localizer import Estimate, Localizer
from tfg_localization.offline.inputs.cells import usual_step
from tfg_localization.offline.inputs.recording import InputError
from tfg_localization.offline.inputs.table import Column, Table

JUMP = 2.0  # a step between stamps that needs explaining [s]
LOOKAHEAD = 4  # rows that tell a wild stamp from a lasting step

_DEGREE = math.pi / 180
_SPEED = {"m/s": 1.0, "km/h": 1 / 3.6}
_RATE = {"rad/s": 1.0, "deg/s": _DEGREE, "°/s": _DEGREE}
_ANGLE = {"rad": 1.0, "deg": _DEGREE}
_DEGREES = {"deg": 1.0, "degrees": 1.0, "°": 1.0}

# In the order of the localizer's arguments.
COLUMNS = {
    "gyro": (
        Column(("wz",), _RATE),
        Column(("pitch",), _ANGLE, 0.0),
        Column(("roll",), _ANGLE, 0.0),
    ),
    "wheels": (
        Column(("vx",), _SPEED),
        Column(("vy",), _SPEED, 0.0),
        Column(("wz",), _RATE, math.nan),
    ),
    "gnss": (
        Column(("lat", "latitude"), _DEGREES),
        Column(("lon", "longitude"), _DEGREES),
        Column(("sigma_h",), {"m": 1.0}, math.nan),
        Column(("status",), {"-": 1.0}, 0.0),
        Column(("alt", "altitude"), {"m": 1.0}, math.nan),
    ),
    "heading": (Column(("yaw",), _ANGLE), Column(("sigma",), _ANGLE, math.nan)),
    "velocity": (
        Column(("ve",), _SPEED),
        Column(("vn",), _SPEED),
        Column(("sigma",), _SPEED, math.nan),
    ),
}
FILE_NAMES = {
    "gyro.csv": "gyro",
    "wheel.csv": "wheels",
    "gnss.csv": "gnss",
    "heading.csv": "heading",
    "velocity.csv": "velocity",
}


def csv_files(folder: Path) -> dict[str, Path]:
    """The file of each sensor that has one, in any letter case."""
    files = {path.name.lower(): path for path in sorted(folder.iterdir())}
    return {sensor: files[name] for name, sensor in FILE_NAMES.items() if name in files}


def _given(value: float) -> float | None:
    return value if value == value else None


class Stream:
    """One file, and the span of its clock."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self.period = usual_step(table.first_times)
        self.jump = max(JUMP, 3 * self.period)
        self.start = min(self._tame(table.first_times[: 2 * LOOKAHEAD + 1]))
        self.end = max(self._tame(table.last_times()[-2 * LOOKAHEAD - 1 :]))

    def _tame(self, times: list[float]) -> list[float]:
        middle = median_low(times)
        return [t for t in times if abs(t - middle) <= self.jump + LOOKAHEAD * self.period]


class CsvFolder:
    def __init__(self, folder: Path) -> None:
        paths = csv_files(folder)
        for name, sensor in FILE_NAMES.items():
            if sensor not in paths and sensor in ("wheels", "gnss"):
                raise InputError(f"{folder} has no {name}; wheel.csv and gnss.csv are both needed")
        self.files = list(paths.values())
        self.sources = {sensor: path.name for sensor, path in paths.items()}
        self.notes: list[str] = []
        self.progress = 0.0
        self._streams = {
            sensor: Stream(Table(path, COLUMNS[sensor], self.notes))
            for sensor, path in paths.items()
        }
        # Of three files, the one that starts second is never the odd one out.
        by_start = sorted(
            (s for n, s in self._streams.items() if n in ("gyro", "wheels", "gnss")),
            key=lambda stream: stream.start,
        )
        self._reference = by_start[1] if len(by_start) == 3 else self._streams["wheels"]

    def play(self, localizer: Localizer) -> Iterator[Estimate]:
        def add_wheels(t: float, speed: float, side_speed: float, yaw_rate: float) -> None:
            side_speed = 0.0 if math.isnan(side_speed) else side_speed
            localizer.add_wheels(t, speed, side_speed, None if math.isnan(yaw_rate) else yaw_rate)

        def add_fix(
            t: float, lat: float, lon: float, sigma: float, status: float, alt: float
        ) -> None:
            status = int(status) if math.isfinite(status) else 0
            localizer.add_fix(t, lat, lon, _given(sigma), status, _given(alt))

        adders: dict[str, Callable[..., None]]
        adders = {"gyro": localizer.add_gyro, "wheels": add_wheels, "gnss": add_fix}
        adders["heading"] = lambda t, yaw, sigma: localizer.add_heading(t, yaw, _given(sigma))
        adders["velocity"] = lambda t, e, n, sigma: localizer.add_velocity(t, e, n, _given(sigma))
        add = [adders[sensor] for sensor in self._streams]
        start, end, poll = self._reference.start, self._reference.end, localizer.poll
        arrivals = (self._arrivals(s, rank) for rank, s in enumerate(self._streams.values()))
        for arrival, rank, row in heapq.merge(*arrivals):
            add[rank](*row)
            if estimate := poll():
                self.progress = (arrival - start) / (end - start) if end > start else 0.0
                yield estimate

    def _arrivals(self, stream: Stream, rank: int) -> Iterator[tuple[float, int, list[float]]]:
        """The rows in their own order, each with its arrival on the reference file's clock."""
        rows, jump, reference = iter(stream.table), stream.jump, self._reference
        ahead: deque[list[float]] = deque()
        offset = stream.start - reference.start
        apart = stream.start > reference.end or stream.end < reference.start
        if abs(offset) > jump and (apart or self._is_clock_step(stream, offset)):
            self._note_offset(stream, offset)
        else:
            offset = 0.0
        arrival = stream.start - offset
        while row := (ahead.popleft() if ahead else next(rows, None)):
            step = row[0] - offset - arrival
            if not abs(step) <= jump:
                ahead.extend(islice(rows, LOOKAHEAD - len(ahead)))
                returns = any(abs(r[0] - offset - arrival) < abs(r[0] - row[0]) for r in ahead)
                if returns or not ahead or not math.isfinite(step):
                    step = 0.0
                elif step < 0 or self._is_clock_step(stream, offset + step - stream.period):
                    offset, step = offset + step - stream.period, stream.period
            if step > 0:
                arrival = row[0] - offset
            yield arrival, rank, row

    def _is_clock_step(self, stream: Stream, offset: float) -> bool:
        """Whether the file ends this much after the reference, which a mere gap would not do."""
        excess, slack = stream.end - self._reference.end, stream.period + self._reference.period
        return abs(excess) > stream.jump and abs(excess - offset) <= slack + 0.25

    def _note_offset(self, stream: Stream, offset: float) -> None:
        self.notes.append(
            f"the clock of {stream.table.path.name} is {offset:+.1f} s from that of "
            f"{self._reference.table.path.name}, so their first rows were lined up; "
            "stamp all files from one clock"
        )
