"""One receiver's fixes, screened for what their raw coordinates show."""

from __future__ import annotations

import math
from typing import NamedTuple

from tfg_localization.localizer.geodesy import Datum
from tfg_localization.localizer.intake.repeats import Repeats
from tfg_localization.localizer.output.journal import Journal
from tfg_localization.localizer.sensors.receiver import Fix
from tfg_localization.localizer.settings import Settings

FARTHEST = 3e6  # from the datum, where the map plane has long stopped being useful [m]
COARSE = 10.0  # a grid of so many stated sigmas is worth a message
# Over a second no real receiver is steady to a millimetre, let alone several times in a row. A
# simulator's is, and its fixes are then taken to state the accuracy of RTK.
CHORD_TIME, SHORTEST_CHORD = 0.9, 0.1  # [s, m]
STEADY, STEADY_CHORDS, EXACT_SIGMA = 0.001, 3, 0.01  # [m, a count, m]


class RawFix(NamedTuple):
    latitude: float
    longitude: float
    sigma: float  # 0 if it states none
    status: int
    altitude: float
    altitude_sigma: float


class FixScreen:
    def __init__(self, name: str, code: str, settings: Settings, journal: Journal) -> None:
        """`name` is the receiver's, and `code` starts the codes of its problems."""
        self._name, self._code, self._settings, self._journal = name, code, settings, journal
        self._repeats = Repeats()
        self._chord_start = (-math.inf, 0j, 0.0)  # a fix's stamp and position, and the wheels' way
        self._last_chord = (0.0, 0.0)  # its speed, and its length over the wheels' way
        self._steady_chords = 0
        self.is_frozen = False  # the last fix

    def fix(self, t: float, raw: RawFix, datum: Datum, distance: float) -> Fix | None:
        """In the map, with the accuracy to credit it with. `distance` is the wheels' so far."""
        settings, repeats = self._settings, self._repeats
        position = complex(*datum.to_map(raw.latitude, raw.longitude))
        if not abs(position) < FARTHEST:
            self._journal.drop(
                f"{self._code}_far_from_datum",
                f"a fix at {raw.latitude:.4f}, {raw.longitude:.4f} is thousands of kilometres from "
                f"{datum}; set the datum parameter near the robot",
            )
            return None
        sigma = raw.sigma or settings.gnss_sigma
        is_stated = bool(raw.sigma) or sigma != Settings.gnss_sigma
        if settings.model == "field":
            self.is_frozen = repeats.is_frozen(raw.latitude, raw.longitude, distance)
            if not is_stated and self._is_noise_free(t, position, distance):
                sigma, is_stated = EXACT_SIGMA, True
        if self.is_frozen:
            seen = "the receiver repeats one position while the wheels turn"
            cure = "dead reckoning goes on. Check its driver"
            self._journal.drop(f"{self._code}_frozen", f"{seen}; {cure}")
        if repeats.grid > COARSE * sigma:
            seen = f"the fixes lie on a grid of {repeats.grid:.2g} m"
            cure = "make the driver keep all their digits"
            self._journal.report(f"{self._code}_degraded", f"{seen}; {cure}")
        rounding = repeats.grid**2 / 12
        return Fix(self._name, t, position, sigma**2 + rounding, is_stated, *raw[3:], rounding)

    def _is_noise_free(self, t: float, position: complex, distance: float) -> bool:
        start, origin, first_distance = self._chord_start
        if self._steady_chords < STEADY_CHORDS and not 0 <= t - start < CHORD_TIME:
            length, way = abs(position - origin), abs(distance - first_distance)
            speed, scale = length / (t - start), length / max(way, SHORTEST_CHORD)
            last_speed, last_scale = self._last_chord
            miss = min(abs(speed - last_speed) * abs(t - start), abs(scale - last_scale) * way)
            is_steady = min(length, way) > SHORTEST_CHORD and miss < STEADY
            self._steady_chords = self._steady_chords + 1 if is_steady else 0
            self._chord_start, self._last_chord = (t, position, distance), (speed, scale)
        return self._steady_chords >= STEADY_CHORDS and not self._repeats.grid
