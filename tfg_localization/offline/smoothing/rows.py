"""From smoothed epochs to rows: joined where the filter started afresh, then filled in."""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tfg_localization.estimation.belief import HEADING, Matrix, X, Y
from tfg_localization.localizer import Estimate, State
from tfg_localization.offline.smoothing.backward import Knot

BATCH = 2000  # rows
LEAST_RATE = 10.0  # of the causal rows, whose odom poses fill in between the knots [Hz]
UNMODELLED_DRIFT = 0.3  # per metre of an outage; a larger mismatch is a real jump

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

    def smoothed(
        self, knots: list[Knot], fixes: Sequence[float], rate: float
    ) -> Iterator[list[Estimate]]:
        """The rows with hindsight, at most `rate` a second. `fixes` are the times of those used."""
        laps = _laps(knots)
        for pieces in self._laps:
            rows = np.concatenate(pieces).view(_FIELDS).ravel()
            pieces.clear()
            middle = rows["t"][len(rows) // 2]
            while laps and not laps[0][0].t <= middle <= laps[0][-1].t + 2:
                del laps[0]  # it had no fix, and so no rows
            if laps and (lap := _bridged([k for k in laps.pop(0) if k.aligned], sorted(fixes))):
                _fill_in(rows, lap)
            if rate < LEAST_RATE:
                rows = rows[np.diff(np.floor(rows["t"] * rate), prepend=-np.inf) > 0]
            for start in range(0, len(rows), BATCH):
                batch = rows[start : start + BATCH].tolist()
                yield [Estimate(t, _STATES[int(state)], *rest) for t, state, *rest in batch]


def _laps(knots: list[Knot]) -> list[list[Knot]]:
    """In each lap one knot for each time. An alignment runs over its past again, and wins."""
    laps: list[list[Knot]] = [[]]
    for knot in knots:
        lap = laps[-1]
        if lap and knot.t < lap[-1].t and knot.placed and not knot.aligned:
            laps.append(lap := [])
        elif lap and knot.t < lap[-1].t and not knot.placed:
            continue  # a widened prior, ahead of the alignment
        same, start = None, bisect_left(lap, knot.t, key=lambda k: k.t)
        if start < len(lap):
            same = lap[start]
            del lap[start:]
        if same and knot.aligned and knot.placed:
            _attach(lap, same, knot)
        lap.append(knot._replace(placed=True) if same and same.placed else knot)
    return [lap for lap in laps if lap]


def _attach(lap: list[Knot], reckoned: Knot, anchor: Knot) -> None:
    """Move the unaligned end of the lap into the map, so that `reckoned` lies on `anchor`."""
    turn = anchor.pose.g / reckoned.pose.g
    for index in reversed(range(len(lap))):
        knot = lap[index]
        if knot.aligned:
            return
        g, x, arm = knot.pose
        d = (x - reckoned.pose.x) * turn
        jacobian, covariance = np.eye(4), anchor.covariance.copy()
        jacobian[X:, :X] = (d.real, -d.imag), (d.imag, d.real)
        covariance[HEADING, HEADING] += abs(
            (reckoned.covariance - knot.covariance)[HEADING, HEADING]
        )
        pose = knot.pose._replace(g=g * turn, x=anchor.pose.x + d, arm=arm)
        first = knot.placed or not index or lap[index - 1].aligned
        lap[index] = Knot(knot.t, pose, jacobian @ covariance @ jacobian.T, True, first)
        if first:
            return


def _bridged(knots: list[Knot], fixes: list[float]) -> list[Knot]:
    """Without the knots of an outage that ended in a fresh start, so that rows span it evenly."""
    kept: list[Knot] = []
    for knot in knots:
        if knot.placed and kept and (count := bisect_left(fixes, knot.t - 1)):
            start = bisect_right(kept, fixes[count - 1], key=lambda k: k.t)
            driven = sum(abs(b.pose.x - a.pose.x) for a, b in pairwise(kept[start:]))
            if abs(knot.pose.x - kept[-1].pose.x) < UNMODELLED_DRIFT * driven:
                del kept[start + 1 :]
        kept.append(knot)
    return kept


def _fill_in(rows: NDArray[np.void], knots: list[Knot]) -> None:
    """Dead-reckon to each row from the knots on either side, and blend the two."""
    t, times = rows["t"], np.array([knot.t for knot in knots])
    g, x, arm = np.array([knot.pose for knot in knots]).T
    odom, odom_yaw = rows["odom_x"] + 1j * rows["odom_y"], np.unwrap(rows["odom_yaw"])
    # Where the odom frame lies in the map, by each knot.
    turn = np.unwrap(np.angle(g) - np.interp(times, t, odom_yaw))
    origin = x - np.exp(1j * turn) * np.interp(times, t, odom)

    place = np.interp(t, times, np.arange(len(times)))
    before = place.astype(int)
    after, share = np.minimum(before + 1, len(times) - 1), place - before
    forward, backward = (origin[k] + np.exp(1j * turn[k]) * odom for k in (before, after))
    position = forward + share * (backward - forward)
    doubt = share * (1 - share) * abs(backward - forward) ** 2
    yaw_doubt = share * (1 - share) * (turn[after] - turn[before]) ** 2

    covariance = np.array([knot.covariance for knot in knots])

    def between(values: Any) -> Any:
        return np.interp(t, times, values)

    scale, lever = between(abs(g)), between(arm * abs(g))
    heading = {
        "yaw": np.angle(np.exp(1j * (odom_yaw + between(turn)))),
        "cov_yaw": between(covariance[:, HEADING, HEADING]) + yaw_doubt,
        "speed": rows["speed"] * scale / rows["scale"],
        "side_speed": rows["side_speed"] * scale / rows["scale"],
        "scale": scale,
        "lever_x": lever.real,
        "lever_y": lever.imag,
    }
    location = {
        "x": position.real,
        "y": position.imag,
        "cov_xx": between(covariance[:, X, X]) + doubt,
        "cov_xy": between(covariance[:, X, Y]),
        "cov_yy": between(covariance[:, Y, Y]) + doubt,
        "cov_x_yaw": between(covariance[:, X, HEADING]),
        "cov_y_yaw": between(covariance[:, Y, HEADING]),
    }
    lost = np.isin(rows["state"], _NO_POSE)
    covered = ~lost | (t <= times[-1])
    # Without a heading the rows followed the fixes, which in the long run beats dead reckoning.
    worse = lost & (location["cov_xx"] + location["cov_yy"] > 4 * (rows["cov_xx"] + rows["cov_yy"]))
    for columns, where in ((heading, covered), (location, covered & ~worse)):
        for name, values in columns.items():
            rows[name][where] = values[where]
    rows["state"][lost & covered] = _STATES.index(State.TRACKING)
