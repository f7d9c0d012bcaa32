"""A drive against itself: each piece, run from nothing, should find the same calibration."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from tfg_localization.estimation.belief import Matrix
from tfg_localization.localizer import Calibration
from tfg_localization.localizer.bank.bank import Bank
from tfg_localization.localizer.output.calibration import calibration_of
from tfg_localization.localizer.priors import Robot
from tfg_localization.localizer.sensors.epoch import Epoch

PIECES = 3
SHORTEST = 20.0  # of the driving in a piece [s]
WORTH_SAYING = 2.0  # honest pieces exceed this spread once in fifty drives


def checked(
    whole: Calibration, epochs: Sequence[Epoch], robot: Robot
) -> tuple[Calibration, list[str]]:
    """Widen the bounds to the pieces' spread, and name the quantities where that is plain."""
    driven = np.cumsum([epoch.duration * (not epoch.resting) for epoch in epochs])
    if driven[-1] < PIECES * SHORTEST:
        return whole, []
    cuts = [0, *np.searchsorted(driven, driven[-1] * np.arange(1, PIECES) / PIECES), len(epochs)]
    pieces = [_calibrate(epochs[start:end], robot) for start, end in pairwise(cuts)]
    widened: dict[str, Any] = {}
    disputed = []
    for name in ("wheel_scale", "turning_centre" if robot.centre_share else "lever_arm"):
        sigma = np.array(getattr(whole, f"{name}_sigma"))
        if sigma.all():
            ratio = spread(pieces, name)
            wider = (sigma * np.maximum(ratio, 1)).tolist()
            widened[f"{name}_sigma"] = tuple(wider) if sigma.ndim else wider
            disputed += [name] if ratio.max() > WORTH_SAYING else []
    return replace(whole, **widened), disputed


def spread(pieces: Sequence[Calibration], name: str) -> Matrix:
    """How far the pieces lie from their weighted mean, in their own sigmas: 1 is honest."""
    values, sigmas = (
        np.array([getattr(c, key) for c in pieces]) for key in (name, f"{name}_sigma")
    )
    mean = np.average(values, axis=0, weights=sigmas**-2)
    return np.asarray(np.sqrt((((values - mean) / sigmas) ** 2).sum(axis=0) / (len(pieces) - 1)))


def _calibrate(epochs: Sequence[Epoch], robot: Robot) -> Calibration:
    bank = Bank.start(robot, -np.inf)
    with suppress(ArithmeticError, ValueError):  # a piece that diverges counts as far as it came
        for epoch in epochs:
            start = epoch.t - epoch.duration
            bank = (bank if abs(start - bank.t) < 1e-3 else bank.placed(start)).step(epoch)
    return calibration_of(bank)
