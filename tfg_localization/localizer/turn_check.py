"""Whether the gyro turns as the robot does: its units and its sign."""

from __future__ import annotations

from cmath import phase

from tfg_localization.estimation.preintegration import Tick

MEMORY = 0.98  # per sample
EVIDENCE = 0.15  # the sum of squared turns that is needed for a verdict [rad²]
LARGEST_BIAS = 0.1  # [rad/s]
CHORD_SIGMAS = 12.0


class TurnCheck:
    """Regresses the gyro's turn on that of the GNSS course, which needs no filter and no heading."""

    def __init__(self) -> None:
        self._angle = self._distance = 0.0  # integrals of the gyro and the wheels
        self._start: tuple[float, complex, float] | None = None  # of the open chord
        self._angle_sum, self._fixes = 0.0, 0
        self._chord: tuple[float, complex, float] | None = None  # time, direction, gyro angle
        self._product = self._square = self._gyro_square = self._bias_share = 0.0

    def add_tick(self, tick: Tick) -> None:
        if not tick.from_gyro:
            self._start = self._chord = None
        self._angle += tick.turn
        self._distance += tick.travel.real

    def add_fix(self, t: float, position: complex, sigma: float) -> None:
        if self._start is None or not 0 < t - self._start[0] < 10:
            self._start, self._chord = (t, position, self._distance), None
            self._angle_sum, self._fixes = self._angle / 2, 0
            return
        self._angle_sum += self._angle
        self._fixes += 1
        since, origin, distance = self._start
        chord, rolled = position - origin, self._distance - distance
        if t - since < 0.9 or min(abs(chord), abs(rolled)) < max(0.3, CHORD_SIGMAS * sigma):
            return
        # A chord points along the mean heading over it.
        middle, angle = (t + since) / 2, (self._angle_sum - self._angle / 2) / self._fixes
        if self._chord and abs(course := phase(chord * rolled / self._chord[1])) < 2:
            turn = angle - self._chord[2]
            self._product = MEMORY * self._product + turn * course
            self._square = MEMORY * self._square + course**2
            self._gyro_square = MEMORY * self._gyro_square + turn**2
            self._bias_share = MEMORY * self._bias_share + course * (middle - self._chord[0])
        self._chord, self._start = (middle, chord * rolled, angle), (t, position, self._distance)
        self._angle_sum, self._fixes = self._angle / 2, 0

    def fault(self) -> float | None:
        """The gyro's turn over the true one, if that is clearly negative or far too large."""
        if self._square < EVIDENCE or self._product**2 < 0.5 * self._square * self._gyro_square:
            return None
        ratio = self._product / self._square
        slack = LARGEST_BIAS * abs(self._bias_share) / self._square  # what a bias could explain
        return ratio if ratio < min(-0.5, 0.7 - slack) or ratio > 10 + slack else None
