"""Second thoughts on each jump of the fixes that the live filter came to believe.

If the fixes later jumped back, they were false all along, and the stretch is bridged. If not,
they were right from their first moment, and not only from when they were believed.
"""

from __future__ import annotations

from bisect import bisect_left
from typing import NamedTuple

import numpy as np

from tfg_localization.offline.smoothing.backward import Knot

LONGEST_STRETCH = 600.0  # of false fixes [s]
UNMODELLED_DRIFT = 0.3  # per metre of an outage; a larger mismatch is a real jump


class Jump(NamedTuple):
    start: int  # the first knot with doubted fixes
    end: int  # the first that believes them
    size: complex


def reconsidered(knots: list[Knot]) -> list[Knot]:
    jumps, shifts = _believed(knots), np.zeros(len(knots), complex)
    while jumps:
        first, count = jumps[0], _round_trip(jumps, knots)
        last, total = jumps[count - 1], 0j
        for jump in jumps[: count - 1]:
            shifts[jump.end : last.end] -= jump.size
            total += jump.size
        shifts[last.start : last.end] += [
            knot.offset + total for knot in knots[last.start : last.end]
        ]
        # What is left is the error of dead reckoning, which grew with the way since the last fix.
        since = bisect_left(knots, knots[first.start].fixed_at, 0, first.start, key=lambda k: k.t)
        places = [knot.pose.position for knot in knots[since : last.start]]
        way = np.cumsum(abs(np.diff(places + shifts[since : last.start], prepend=places[:1])))
        rest = total + knots[last.start].offset
        if len(way) and abs(rest) < UNMODELLED_DRIFT * way[-1]:
            shifts[since : last.start] += rest * way / way[-1]
        del jumps[:count]
    return [
        knot._replace(pose=knot.pose._replace(position=knot.pose.position + shift))
        for knot, shift in zip(knots, shifts.tolist(), strict=True)
    ]


def _believed(knots: list[Knot]) -> list[Jump]:
    jumps, start = [], 0
    for index, knot in enumerate(knots[1:], 1):
        previous = knots[index - 1]
        if previous.offset and knot.settled_at == previous.t != previous.settled_at:
            jumps.append(Jump(start, index, previous.offset))
            start = index
        elif not previous.offset:
            start = index
    return jumps


def _round_trip(jumps: list[Jump], knots: list[Knot]) -> int:
    """How many of these jumps end where the first began; 1 if none do."""
    total, began = 0j, knots[jumps[0].start].t
    for count, jump in enumerate(jumps, 1):
        total += jump.size
        if not 0 <= knots[jump.start].t - began < LONGEST_STRETCH:
            break
        if abs(total) < UNMODELLED_DRIFT * abs(jumps[0].size):
            return count
    return 1
