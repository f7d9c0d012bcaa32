"""What each sensor saw of the start of a drive, and what that says of its clock."""

from __future__ import annotations

import cmath
import math
from array import array
from collections import Counter, defaultdict
from typing import Any, NamedTuple

import numpy as np

from tfg_localization.localizer import Datum, Localizer, Settings
from tfg_localization.offline.inputs.clocks.lags import LATENCY, find_lags, is_on_time
from tfg_localization.offline.inputs.clocks.reckoning import Array, Track
from tfg_localization.offline.inputs.sensors import BY_NAME

FIRST_LOOK, ENOUGH_DRIVING = 60.0, 240.0  # of driving with fixes [s]
MOVING = 0.05  # [m/s]
IN_STEP = 2.0  # a stamp that strays further from its arrival is not believed [s]
FASTEST = 150.0  # no speed [m/s] or yaw rate [rad/s] is higher
LONGEST_STEP = 2.0  # between two poses that still give a speed [s]
LARGEST = 1e11  # no time [s] or coordinate [m] is larger

_AS_WHEELS = {"aux_velocity": "wheels", "aux_turn": "wheel_turn"}  # on a robot that has none


class Shift(NamedTuple):
    """What to take off a sensor's stamps, and off its times of arrival [s]."""

    stamp: float = 0.0
    arrival: float = 0.0


class MotionLog(Localizer):
    """Takes a localizer's place, and only takes notes. Set `arrival` before each message."""

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self.arrival = 0.0
        self._rows: dict[str, array[float]] = defaultdict(lambda: array("d"))
        self._speed = self._driven = self._last_fix = 0.0
        self._last_aux = (-math.inf, 0j, 0.0)  # its stamp, position and yaw
        self._is_on_time: bool | None = None
        self._unstated: Counter[str] = Counter()  # messages with no accuracy, less those with one

    def without_accuracy(self) -> list[str]:
        """The sensors of which most messages could have stated an accuracy, and did not."""
        return list(+self._unstated)

    def has_enough(self) -> bool:
        if self._is_on_time is None and self._driven > FIRST_LOOK:
            self._is_on_time = is_on_time(self._tracks()[0])
        return self._is_on_time or self._driven > ENOUGH_DRIVING

    def add_gyro(self, t: float, yaw_rate: float, *_: Any, **__: Any) -> None:
        self._note("gyro", t, yaw_rate)

    def add_wheels(
        self, t: float, speed: float, side_speed: float = 0.0, yaw_rate: float | None = None
    ) -> None:
        self._speed = speed
        self._note("wheels", t, complex(speed, side_speed))
        if yaw_rate is not None:
            self._note("wheel_turn", t, yaw_rate)

    def add_fix(self, *values: Any, **named: Any) -> None:
        self._note_fix("gnss", *values, **named)

    def add_fix2(self, *values: Any, **named: Any) -> None:
        self._note_fix("fix2", *values, **named)

    def add_aux_odometry(self, t: float, x: float, y: float, yaw: float) -> None:
        if not math.isfinite(t + x + y + yaw):
            return
        self._rows["aux"].extend((self.arrival, t, x, y))
        (before, start, first_yaw), end = self._last_aux, complex(x, y)
        self._last_aux = t, end, yaw
        if 0 < (step := t - before) < LONGEST_STEP and "wheels" not in self._rows:
            turn = math.remainder(yaw - first_yaw, math.tau)
            velocity = (end - start) / step * cmath.rect(1, -first_yaw - turn / 2)
            self._speed = math.hypot(velocity.real, velocity.imag)
            self._note("aux_velocity", t - step / 2, velocity)
            self._note("aux_turn", t - step / 2, turn / step)

    def add_pose(
        self, t: float, x: float, y: float, yaw: float, sigma: Any = None, *_: Any, **__: Any
    ) -> None:
        self._rows["pose"].extend((self.arrival, t, x, y))
        self._note_accuracy("pose", sigma)
        if "gnss" not in self._rows:
            self._count_driving()

    def add_heading(self, t: float, yaw: float, sigma: float | None = None) -> None:
        if abs(yaw) < FASTEST:
            self._note("heading", t, cmath.rect(1, yaw))
            self._note_accuracy("heading", sigma)

    def add_velocity(self, t: float, east: float, north: float, sigma: float | None = None) -> None:
        self._note("velocity", t, complex(east, north))
        self._note_accuracy("velocity", sigma)

    def _note_fix(
        self,
        name: str,
        t: float,
        latitude: float,
        longitude: float,
        sigma: Any = None,
        status: float = 0,
        *_: Any,
        **__: Any,
    ) -> None:
        on_earth = abs(latitude) <= 90 and abs(longitude) <= 360 and (latitude or longitude)
        if status != -1 and on_earth:
            self._rows[name].extend((self.arrival, t, latitude, longitude))
            self._note_accuracy(name, sigma)
            self._count_driving()

    def _count_driving(self) -> None:
        if abs(self._speed) > MOVING:
            self._driven += min(abs(self.arrival - self._last_fix), 1.0)
        self._last_fix = self.arrival

    def _note_accuracy(self, name: str, sigma: float | None) -> None:
        self._unstated[name] += -1 if sigma and sigma > 0 else 1

    def _note(self, name: str, t: float, value: complex) -> None:
        if abs(value.real) < FASTEST and abs(value.imag) < FASTEST:
            self._rows[name].extend((self.arrival, t, value.real, value.imag))

    def start(self, shifts: dict[str, Shift]) -> float:
        """When the gyro and the wheels have both begun, once they are shifted."""
        names = self._rows.keys() & {"gyro", self._sensor_of("wheels")}
        return max(self._rows[n][0] - shifts.get(n, Shift()).arrival for n in names) - 0.1

    def shifts(self) -> dict[str, Shift]:
        """For each sensor whose messages do not come when its motion happens.

        One that only has wrong stamps, and arrives on time, is left to the localizer.
        """
        if self._is_on_time:
            return {}
        (tracks, leads), shifts = self._tracks(), {}
        for name, lag in find_lags(tracks).items():
            offset = lag if abs(leads[name]) < IN_STEP else lag + leads[name]
            # The stamps may turn out to be right, and only the arrivals to be off.
            stamp = offset * (abs(offset) >= LATENCY)
            shifts[self._sensor_of(name)] = Shift(stamp, offset - leads[name])
        return shifts

    def _sensor_of(self, track: str) -> str:
        """The sensor of that name, or the one that stands in for it."""
        if track in self._rows or track not in BY_NAME:
            return track
        return BY_NAME[track].stand_in or track

    def _tables(self) -> dict[str, Array]:
        """Rows of an arrival, a stamp and two values, by the names that `find_lags` knows."""
        tables = {name: np.array(rows).reshape(-1, 4) for name, rows in self._rows.items()}
        tables = {name: rows[(abs(rows) < LARGEST).all(axis=1)] for name, rows in tables.items()}
        from_aux = {track: tables.pop(name) for name, track in _AS_WHEELS.items() if name in tables}
        if from_aux and "wheels" not in tables:
            tables |= from_aux
            del tables["aux"]
        if "pose" in tables and "gnss" not in tables:
            tables["gnss"] = tables.pop("pose")
        return tables

    def _tracks(self) -> tuple[dict[str, Track], dict[str, float]]:
        """And how much further each sensor's stamps run ahead of their arrival than is usual."""
        tables = self._tables()
        leads = {name: _middle(rows[:, 1] - rows[:, 0]) for name, rows in tables.items()}
        usual = _middle(
            [leads.get(n, leads.get("wheels", 0.0)) for n in ("gyro", "wheels", "gnss")]
        )
        tracks = {}
        for name, rows in tables.items():
            arrival, stamp, x, y = rows.T
            t = np.where(abs(stamp - usual - arrival) < IN_STEP, stamp - usual, arrival)
            t, first = np.unique(t, return_index=True)
            if len(t) > 2:
                if self._sensor_of(name) in ("gnss", "fix2"):
                    x, y = Datum(_middle(x), (_middle(y) + 180) % 360 - 180).to_map(x, y)
                tracks[name] = Track(t, (x + 1j * y)[first])
        return tracks, {name: lead - usual for name, lead in leads.items()}


def _middle(values: Any) -> float:
    return float(np.sort(values)[len(values) // 2]) if len(values) else 0.0
