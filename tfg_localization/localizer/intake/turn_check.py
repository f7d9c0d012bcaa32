"""Whether the gyro turns as the robot does: its units and its sign.

Each way to read the gyro gives the last few metres another shape. The right one fits the fixes
best, whatever the heading, the wheel scale and the bias. So this needs no filter.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from tfg_localization.estimation.belief import Matrix

# Of the gyro's turn to the true one. The last is a gyro that says nothing, and is never believed.
RATIOS = np.array([1, -1, math.degrees(1), -math.degrees(1), math.inf])
BIASES = np.linspace(-0.1, 0.1, 21)  # [rad/s]
CHORDS = 8  # in one shape
SPANS = (1, 3)  # if the fixes are too noisy for single chords, this many are joined
SHORTEST_CHORD = 0.15  # [m]
SHORTEST, LONGEST = 0.7, 6.0  # a chord's duration [s]
WORST_FIT = 0.3  # the share of the fixes' motion that the best shape may leave unexplained
MEMORY = 0.95  # per shape
MOST_EVIDENCE, VERDICT = 14.0, 15.0  # log-likelihood ratios; no single shape can decide


class Mark(NamedTuple):
    """Where things stand at a fix. For a chord: its travels, and its mean time and angle."""

    t: float
    position: complex
    angle: float  # the gyro's integral
    distance: float  # the wheels'


class TurnCheck:
    def __init__(self) -> None:
        self._start: Mark | None = None  # of the open chord
        self._angles, self._fixes = 0.0, 0
        self._chords: list[Mark] = []
        self._against = np.zeros((len(RATIOS), len(BIASES)))  # the evidence against each pair
        self._believed = 0

    @property
    def ratio(self) -> float | None:
        """The gyro's turn over the true one, while that is wrong."""
        return float(RATIOS[self._believed]) if self._believed else None

    def interrupt(self) -> None:
        self._start, self._chords = None, []

    def add_fix(self, mark: Mark) -> None:
        start = self._start
        if start and 0 < mark.t - start.t < LONGEST:
            self._angles += mark.angle
            self._fixes += 1
            moved, rolled = mark.position - start.position, mark.distance - start.distance
            if mark.t - start.t < SHORTEST or abs(rolled) < SHORTEST_CHORD:
                return
            angle = (self._angles + (start.angle - mark.angle) / 2) / self._fixes
            self._add_chord(Mark((mark.t + start.t) / 2, moved, angle, rolled))
        else:
            self._chords = []
        self._start, self._angles, self._fixes = mark, 0.0, 0

    def _add_chord(self, chord: Mark) -> None:
        self._chords.append(chord)
        if len(self._chords) % CHORDS:
            return
        for span in SPANS:
            if len(self._chords) >= span * CHORDS:
                misfits = _misfits(self._chords[-span * CHORDS :])
                if misfits.min() < WORST_FIT:
                    self._chords = []
                    return self._weigh(misfits)
        del self._chords[: -SPANS[-1] * CHORDS]

    def _weigh(self, misfits: Matrix) -> None:
        evidence = (CHORDS - 2) * np.log(misfits / misfits.min())
        self._against = MEMORY * self._against + np.minimum(evidence, MOST_EVIDENCE)
        against = self._against.min(axis=1)
        if min(against[self._believed] - VERDICT, against[-1] - VERDICT / 5) > against.min():
            self._believed = int(against.argmin())


def _misfits(chords: list[Mark]) -> Matrix:
    """By ratio and bias, the share of the fixes' motion that the best g leaves unexplained."""
    t, moved, angle, rolled = map(np.array, zip(*chords, strict=True))
    headings = (angle - angle[0]) / RATIOS[:, None, None] - BIASES[:, None] * (t - t[0])
    shapes = (rolled * np.exp(1j * headings)).reshape(len(RATIOS), len(BIASES), CHORDS, -1).sum(-1)
    moved = moved.reshape(CHORDS, -1).sum(-1)
    power = np.sum(abs(shapes) ** 2, axis=-1) * np.sum(abs(moved) ** 2)
    explained = abs(shapes.conj() @ moved) ** 2 / (power + 1e-12)
    return np.asarray(np.maximum(1 - explained, 1e-3))
