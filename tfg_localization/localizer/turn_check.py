"""Whether the gyro turns as the robot does: its units and its sign."""

from __future__ import annotations

from cmath import phase
from typing import NamedTuple

MEMORY = 0.98  # per chord
EVIDENCE = 0.3  # the sum of squared turns that is needed for a verdict [rad²]
LEAST_CHORDS = 5
LARGEST_BIAS = 0.1  # [rad/s]
CHORD_SIGMAS = 14.0
SHORTEST_CHORD = 0.3  # [m]
SHORTEST, LONGEST = 0.9, 10.0  # [s]


class Mark(NamedTuple):
    t: float
    position: complex  # of a fix; for a chord, its direction
    angle: float  # the gyro's integral
    distance: float = 0.0  # the wheels'


class TurnCheck:
    """Regresses the gyro's turn on that of the GNSS course, which needs no filter or heading."""

    def __init__(self) -> None:
        self.ratio: float | None = None  # the gyro's turn over the true one, while that is wrong
        self._start: Mark | None = None  # of the open chord
        self._chord: Mark | None = None  # the previous one
        self._angles, self._fixes = 0.0, 0
        self._chords = 0
        self._sums = (0.0, 0.0, 0.0, 0.0)  # course², gyro·course, gyro², time·course

    def interrupt(self) -> None:
        self._start = self._chord = None

    def add_fix(self, mark: Mark, sigma: float) -> None:
        start = self._start
        if start and 0 < mark.t - start.t < LONGEST:
            self._angles += mark.angle
            self._fixes += 1
            chord, rolled = mark.position - start.position, mark.distance - start.distance
            long_enough = min(abs(chord), abs(rolled)) > max(SHORTEST_CHORD, CHORD_SIGMAS * sigma)
            if mark.t - start.t < SHORTEST or not long_enough:
                return
            # A chord points along the mean heading over it, or against it in reverse.
            angle = (self._angles + (start.angle - mark.angle) / 2) / self._fixes
            self._add_chord(Mark((mark.t + start.t) / 2, chord * rolled, angle))
        else:
            self._chord = None
        self._start, self._angles, self._fixes = mark, 0.0, 0

    def _add_chord(self, chord: Mark) -> None:
        previous, self._chord = self._chord, chord
        if previous is None or abs(course := phase(chord.position / previous.position)) > 2:
            return
        turn = chord.angle - previous.angle
        terms = (course**2, turn * course, turn**2, (chord.t - previous.t) * course)
        square, product, gyro_square, by_bias = (
            MEMORY * total + term for total, term in zip(self._sums, terms, strict=True)
        )
        self._sums = (square, product, gyro_square, by_bias)
        self._chords += 1
        correlated = product**2 > 0.6 * square * gyro_square
        if self._chords >= LEAST_CHORDS and square > EVIDENCE and correlated:
            ratio, slack = product / square, LARGEST_BIAS * abs(by_bias) / square
            if ratio < min(-0.5, 0.5 - slack) or ratio > 10 + slack:
                self.ratio = ratio
            elif 0.5 < ratio < 2:
                self.ratio = None
