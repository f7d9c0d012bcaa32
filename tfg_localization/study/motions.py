"""Ways to drive. A motion maps times to true speed, yaw rate and, optionally, side speed."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Motion = Callable[[Array], tuple[Array | float, ...]]


def twist(motion: Motion, t: Array) -> Array:
    """Speed, yaw rate and side speed as three rows, whatever short form the motion returns."""
    rows = np.zeros((3, len(t)))
    for row, values in enumerate(motion(t)):
        rows[row] = values
    return rows


def arc(speed: float, yaw_rate: float) -> Motion:
    """A circle; a pivot on the spot if the speed is 0."""
    return lambda t: (speed, yaw_rate)


def straight(speed: float = 1.0) -> Motion:
    return arc(speed, 0.0)


def parked() -> Motion:
    return arc(0.0, 0.0)


def weave(*, reverse: bool = False) -> Motion:
    """A small robot at 0.6 to 1.8 m/s. Speed and turn vary apart, which reveals everything."""
    sign = -1 if reverse else 1
    return lambda t: (
        sign * (1.2 + 0.6 * np.sin(0.37 * t)),
        0.4 * np.sin(0.5 * t) + 0.2 * np.sin(0.13 * t),
    )


def chain(*segments: tuple[float, Motion], blend: float = 1.0) -> Motion:
    """(duration, motion) pairs in turn. Each fades in over `blend` seconds; the last goes on."""
    starts = np.cumsum([0.0] + [duration for duration, _ in segments[:-1]])

    def chained(t: Array) -> tuple[Array, ...]:
        rows = twist(segments[0][1], t)
        for start, (_, motion) in zip(starts[1:], segments[1:], strict=True):
            share = np.clip((t - start) / blend, 0, 1) if blend else 1.0 * (t >= start)
            share = share * share * (3 - 2 * share)
            rows = (1 - share) * rows + share * twist(motion, t - start)
        return tuple(rows)

    return chained


def lanes(speed: float = 0.6, length: float = 15.0) -> Motion:
    """A mower: lanes of `length` seconds, joined by two quarter turns on the spot."""
    lane, step = (length, straight(speed)), (2.0, straight(speed / 2))
    left, right = ((2.5, arc(0.0, sign * np.pi / 5)) for sign in (1, -1))
    lap = chain(*[(1.0, parked()), lane, left, step, left, lane, right, step, right], (1, parked()))
    return lambda t: lap(t % (2 * length + 16))


def town() -> Motion:
    """A car that pulls away, takes corners at 4 m/s, reaches 13 m/s and stops, every 150 s."""
    left, right = arc(4.0, np.pi / 12), arc(4.0, -np.pi / 12)
    slow = straight(4.0)
    lap = chain(
        *[(3, parked()), (14, straight(9.0)), (5, slow), (6, left)],
        *[(5, slow), (13, straight(13.0)), (5, slow), (6, right)],
        *[(12, arc(8.0, 0.03)), (12, parked()), (5, slow), (6, right)],
        *[(14, straight(10.0)), (5, slow), (12, left), (17, arc(9.0, -0.02)), (10, parked())],
        blend=5.0,
    )
    return lambda t: lap(t % 150.0)
