"""How well the path that gyro and wheels reckon fits another sensor's, if either is read late.

A short piece of path is fitted whatever its start, heading, scale, lever arm and gyro bias. All of
those enter linearly, so that only the timing is left to search.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

Array = NDArray[Any]

PIECE = 20.0  # short for a gyro's drift, and doubled to outgrow a noisy receiver's wander [s]
NOISY = 0.025  # as a share of a piece's spread
POINTS = 20  # in a piece, about
OVERLAP = 3  # pieces that share each point
MOST_PIECES = 24
LONGEST_GAP = 4.0  # between a witness's samples [s]
OVERHANG = 1.0  # how far a track is taken to go on past its ends [s]
FINEST = 0.02  # a closer fit than this says no more [m], or for a heading [rad]
LEVER_ARM, GYRO_BIAS = 2.0, 0.02  # so much of them counts as badly as the noise [m, rad/s]


class Track(NamedTuple):
    """Values at increasing times. Those in a plane are complex."""

    t: Array
    values: Array

    def at(self, t: Array) -> Array:
        """NaN outside the track."""
        return np.asarray(np.interp(t, self.t, self.values, np.nan, np.nan))

    def without_bursts(self) -> Track:
        """The median of each five real values."""
        fives = sliding_window_view(np.pad(self.values.real, 2, "edge"), 5)
        return Track(self.t, np.sort(fives)[:, 2])

    def integral(self) -> Track:
        t = np.concatenate([self.t[:1] - OVERHANG, self.t, self.t[-1:] + OVERHANG])
        rates = np.pad(self.values, 1, "edge")
        return Track(t, _summed(np.diff(t) * (rates[1:] + rates[:-1]) / 2))


class Witness:
    """A path, cut into overlapping pieces. Without `travel`, it is the tip of a compass needle."""

    def __init__(self, path: Track, turn: Track, travel: Track | None) -> None:
        self._turn, self.travel = turn, travel
        self._cut(path, PIECE)
        if self._noise > NOISY**2 * self._spread and np.ptp(path.t) > 5 * PIECE:
            self._cut(path, 2 * PIECE)

    def _cut(self, path: Track, seconds: float) -> None:
        period = float(np.median(np.diff(path.t)))
        stride = max(round(seconds / POINTS / period), 1)
        length = max(round(seconds / period / stride), POINTS // 2)
        lasts = np.arange(len(path.t) - 1, (length - 1) * stride - 1, -(length // OVERLAP) * stride)
        rows = lasts[:, None] - stride * np.arange(length)[::-1]
        rows = rows[np.diff(path.t[rows]).max(axis=1) < stride * period + LONGEST_GAP]
        points = _centred(path.values[rows])
        liveliest = np.argsort(-_power(points))[:MOST_PIECES]
        self._t, self._points = path.t[rows][liveliest], points[liveliest].astype(np.complex64)
        self.powers = _power(self._points)
        self._noise = self._spread = 0.0
        if len(rows):
            lags = np.arange(-40.0, 41, 4)
            closest = np.fmin.reduce(self.misfit(lags, lags))
            self._noise = float(np.exp(np.median(np.nan_to_num(closest))))
            self._spread = float(np.median(self.powers))

    def misfit(self, turn_lags: Array, travel_lags: Array, turn_sign: int = 1) -> Array:
        """The log of the mean square error, by pair of lags and by piece; NaN where data ends."""
        yaw = (turn_sign * self._turn.at(self._t + turn_lags[:, None, None])).astype(np.float32)
        facing = np.cos(yaw) + 1j * np.sin(yaw)
        elapsed = _centred(self._t).astype(np.float32)
        # Each shape comes with the size that is to be expected of it. The path may have any.
        if self.travel is None:
            shapes = [(facing, np.inf), (facing * elapsed, GYRO_BIAS)]
        else:
            half = np.diff(yaw) / 2
            chords = facing[..., :-1] * (np.cos(half) + 1j * np.sin(half)) * np.sinc(half / np.pi)
            distances = np.diff(self.travel.at(self._t + travel_lags[:, None, None]))
            steps = distances.astype(np.complex64) * chords
            bend = _summed(steps * elapsed[:, 1:])
            shapes = [(_summed(steps), np.inf), (facing, LEVER_ARM), (bend, GYRO_BIAS)]
        error = _least_error(self._points, [(s, self._noise / size**2) for s, size in shapes])
        return np.asarray(np.log(abs(error) + FINEST**2 + 0.004**2 * self.powers))


def _least_error(points: Array, shapes: list[tuple[Array, float]]) -> Array:
    """Ridge regression on (shape, penalty): elimination leaves the error in the last corner."""
    columns = [*(_centred(shape) for shape, _ in shapes), points]
    products = {
        (i, j): np.einsum("...k,...k", conjugate, columns[j]).astype(complex) / points.shape[1]
        for i, conjugate in enumerate(map(np.conj, columns))
        for j in range(i, len(columns))
    }
    for k, (_, penalty) in enumerate(shapes):
        weight = 1 / (products[k, k].real + penalty + 1e-5 * _power(columns[k]) + 1e-8)
        for i, j in products:
            if i > k:
                products[i, j] = products[i, j] - products[k, i].conj() * products[k, j] * weight
    return np.asarray(products[len(shapes), len(shapes)].real)


def _summed(steps: Array) -> Array:
    return np.concatenate([np.zeros_like(steps[..., :1]), np.cumsum(steps, axis=-1)], axis=-1)


def _centred(points: Array) -> Array:
    return np.asarray(points - points.mean(axis=-1, keepdims=True))


def _power(points: Array) -> Array:
    return np.asarray(np.mean(points.real**2 + points.imag**2, axis=-1))
