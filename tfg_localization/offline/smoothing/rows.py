"""From the smoothed knots to rows, with the live odometry filling in between."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tfg_localization.estimation.belief import Matrix
from tfg_localization.localizer import Estimate, State
from tfg_localization.offline.smoothing.backward import Knot

BATCH = 2000  # rows
LEAST_RATE = 10.0  # of the causal rows, whose odom poses fill in between the knots [Hz]

_STATES = list(State)
_FIELDS = np.dtype([(name, float) for name in Estimate._fields])
_NO_POSE = [_STATES.index(state) for state in (State.ALIGNING, State.RECOVERING)]


class CausalRows:
    """The causal estimates, packed, in laps: a new one starts where time steps back."""

    def __init__(self, batches: Iterable[list[Estimate]]) -> None:
        self._laps: list[list[Matrix]] = []
        end = math.inf
        for batch in batches:
            table = np.array([(e.t, _STATES.index(e.state), *e[2:]) for e in batch])
            for piece in np.split(table, np.flatnonzero(np.diff(table[:, 0]) < 0) + 1):
                if piece[0, 0] < end:
                    self._laps.append([])
                self._laps[-1].append(piece)
                end = piece[-1, 0]

    def smoothed(self, knots: list[Knot], rate: float) -> Iterator[list[Estimate]]:
        """The rows with hindsight, at most `rate` a second."""
        laps = _laps(knots)
        for pieces in self._laps:
            rows = np.concatenate(pieces).view(_FIELDS).ravel()
            pieces.clear()
            start, end = rows["t"][[0, -1]]
            if laps and laps[0][0].t <= end and laps[0][-1].t >= start:  # or it had no heading
                _fill_in(rows, laps.pop(0))
            if rate < LEAST_RATE:
                rows = rows[np.diff(np.floor(rows["t"] * rate), prepend=-np.inf) > 0]
            for start in range(0, len(rows), BATCH):
                batch = rows[start : start + BATCH].tolist()
                yield [Estimate(t, _STATES[int(state)], *rest) for t, state, *rest in batch]


def _laps(knots: list[Knot]) -> list[list[Knot]]:
    starts = [k for k in range(len(knots)) if not k or knots[k].t < knots[k - 1].t]
    return [knots[start:end] for start, end in pairwise([*starts, len(knots)])]


def _fill_in(rows: NDArray[np.void], knots: list[Knot]) -> None:
    """Dead-reckon to each row from the knots on either side, and blend the two."""
    t, times = rows["t"], np.array([knot.t for knot in knots])
    x, yaw, variance, pseudo, with_yaw, yaw_variance, scales = np.array(
        [knot.pose for knot in knots]
    ).T
    odom, odom_yaw = rows["odom_x"] + 1j * rows["odom_y"], np.unwrap(rows["odom_yaw"])
    # Where the odom frame lies in the map, by each knot.
    turn = np.unwrap(yaw.real - np.interp(times, t, odom_yaw))
    origin = x - np.exp(1j * turn) * np.interp(times, t, odom)

    place = np.interp(t, times, np.arange(len(times)))
    before = place.astype(int)
    after, share = np.minimum(before + 1, len(times) - 1), place - before
    forward, backward = (origin[k] + np.exp(1j * turn[k]) * odom for k in (before, after))
    position = forward + share * (backward - forward)
    doubt = share * (1 - share) * abs(backward - forward) ** 2
    yaw_doubt = share * (1 - share) * (turn[after] - turn[before]) ** 2

    def between(values: Any) -> Any:
        return np.interp(t, times, values)

    scale, lever = between(scales.real), between([k.lever_arm for k in knots])
    columns = {
        "yaw": np.angle(np.exp(1j * (odom_yaw + between(turn)))),
        "cov_yaw": between(yaw_variance.real) + yaw_doubt,
        "speed": rows["speed"] * scale / rows["scale"],
        "side_speed": rows["side_speed"] * scale / rows["scale"],
        "scale": scale,
        "lever_x": lever.real,
        "lever_y": lever.imag,
        "x": position.real,
        "y": position.imag,
        "cov_xx": between((variance + pseudo).real) + doubt,
        "cov_xy": between(pseudo.imag),
        "cov_yy": between((variance - pseudo).real) + doubt,
        "cov_x_yaw": between(with_yaw.real),
        "cov_y_yaw": between(with_yaw.imag),
    }
    lost = np.isin(rows["state"], _NO_POSE)
    covered = ~lost | (t <= times[-1] + 1)
    for name, values in columns.items():
        rows[name][covered] = values[covered]
    rows["state"][lost & covered] = _STATES.index(State.TRACKING)
