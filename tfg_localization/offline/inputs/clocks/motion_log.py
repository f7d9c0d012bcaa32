"""What each sensor saw of the start of a drive, and what that says of its clock."""

from __future__ import annotations

import cmath
from array import array
from collections import Counter, defaultdict
from typing import Any, NamedTuple

import numpy as np

from tfg_localization.localizer import Datum, Localizer, Settings
from tfg_localization.offline.inputs.clocks.lags import LATENCY, find_lags, is_on_time
from tfg_localization.offline.inputs.clocks.reckoning import Track

FIRST_LOOK, ENOUGH_DRIVING = 60.0, 240.0  # of driving with fixes [s]
MOVING = 0.05  # [m/s]
IN_STEP = 2.0  # a stamp that strays further from its arrival is not believed [s]
FASTEST = 150.0  # no speed [m/s] or yaw rate [rad/s] is higher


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

    def add_fix(
        self,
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
            self._rows["gnss"].extend((self.arrival, t, latitude, longitude))
            self._note_accuracy("gnss", sigma)
            if abs(self._speed) > MOVING:
                self._driven += min(abs(self.arrival - self._last_fix), 1.0)
            self._last_fix = self.arrival

    def add_heading(self, t: float, yaw: float, sigma: float | None = None) -> None:
        if abs(yaw) < FASTEST:
            self._note("heading", t, cmath.rect(1, yaw))
            self._note_accuracy("heading", sigma)

    def add_velocity(self, t: float, east: float, north: float, sigma: float | None = None) -> None:
        self._note("velocity", t, complex(east, north))
        self._note_accuracy("velocity", sigma)

    def _note_accuracy(self, name: str, sigma: float | None) -> None:
        self._unstated[name] += -1 if sigma and sigma > 0 else 1

    def _note(self, name: str, t: float, value: complex) -> None:
        if abs(value.real) < FASTEST and abs(value.imag) < FASTEST:
            self._rows[name].extend((self.arrival, t, value.real, value.imag))

    def start(self, shifts: dict[str, Shift]) -> float:
        """When the gyro and the wheels have both begun, once they are shifted."""
        names = self._rows.keys() & {"gyro", "wheels"}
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
            shifts[name] = Shift(offset * (abs(offset) >= LATENCY), offset - leads[name])
        return shifts

    def _tracks(self) -> tuple[dict[str, Track], dict[str, float]]:
        """And how much further each sensor's stamps run ahead of their arrival than is usual."""
        tables = {name: np.array(rows).reshape(-1, 4) for name, rows in self._rows.items()}
        tables = {name: rows[np.isfinite(rows).all(axis=1)] for name, rows in tables.items()}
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
                if name == "gnss":
                    x, y = Datum(_middle(x), (_middle(y) + 180) % 360 - 180).to_map(x, y)
                tracks[name] = Track(t, (x + 1j * y)[first])
        return tracks, {name: lead - usual for name, lead in leads.items()}


def _middle(values: Any) -> float:
    return float(np.sort(values)[len(values) // 2]) if len(values) else 0.0
