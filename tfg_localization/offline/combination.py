"""One calibration from several drives of the same robot."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from tfg_localization.localizer import Calibration
from tfg_localization.localizer.results import KNOWN_BELOW
from tfg_localization.offline.pose_frames import best_frame

# Values that lie further apart than this, in sigmas, are not the same.
DISAGREEMENT = 3.5


class Reading(NamedTuple):
    """One number, before and after one drive."""

    prior: float
    prior_sigma: float
    value: float
    sigma: float


def combine(
    calibrations: Sequence[Calibration], priors: Sequence[Calibration]
) -> tuple[Calibration, list[str]]:
    """The combination, and the quantities that the drives disagree on.

    Each drive counts by what it added to its prior, so that a prior they share counts once.
    """
    if len(calibrations) == 1:
        return calibrations[0], []
    # A baseline's angle holds for one direction of counting, and the best known one decides.
    surest = min(calibrations, key=lambda c: (not c.heading_sign, c.heading_offset_sigma))
    fields: dict[str, Any] = {"heading_sign": surest.heading_sign}
    alike = [k for k, c in enumerate(calibrations) if c.heading_sign == surest.heading_sign]
    disputed = ["heading_offset"] * any(
        c.heading_sign * surest.heading_sign < 0 for c in calibrations
    )
    for name in (*KNOWN_BELOW, "lever_arm2"):
        drives = alike if name == "heading_offset" else range(len(calibrations))
        readings = _readings(name, [calibrations[k] for k in drives], [priors[k] for k in drives])
        axes = [_combine_axis(axis) for axis in readings]
        values, sigmas, disputes = zip(*axes, strict=True)
        fields[name], fields[f"{name}_sigma"] = (values, sigmas) if axes[1:] else axes[0][:2]
        disputed += [name] * (any(disputes) and name not in disputed)
    # The turning centre is seen from the antenna, whose error is the same in every drive.
    best = np.min([calibration.turning_centre_sigma for calibration in calibrations], axis=0)
    floor = np.minimum(best, fields["lever_arm_sigma"])
    fields["turning_centre_sigma"] = tuple(
        np.maximum(fields["turning_centre_sigma"], floor).tolist()
    )
    fields["pose_frame"], frames_differ = best_frame(
        [c.pose_frame for c in calibrations], [prior.pose_frame for prior in priors], DISAGREEMENT
    )
    return Calibration(**fields), disputed + ["pose_frame"] * frames_differ


def _readings(
    name: str, calibrations: Sequence[Calibration], priors: Sequence[Calibration]
) -> list[list[Reading]]:
    """For each axis of the quantity, a reading of each drive."""
    table = np.array(
        [
            [np.atleast_1d(getattr(c, key)) for c in pair for key in (name, f"{name}_sigma")]
            for pair in zip(priors, calibrations, strict=True)
        ],
        dtype=float,
    )
    if name == "heading_offset":  # an angle, so 179° and -179° are neighbours
        angles, nearest = table[:, ::2], table[table[:, 3, 0].argmin(), 2]
        angles -= math.tau * np.rint((angles - nearest) / math.tau)
    return [[Reading(*row) for row in axis] for axis in table.transpose(2, 0, 1).tolist()]


def _combine_axis(readings: list[Reading]) -> tuple[float, float, bool]:
    """The value, its sigma, and whether the drives disagree."""
    free = [r for r in readings if r.sigma]
    if not free:
        return readings[0].value, 0.0, False
    witnesses = [r for r in free if r.value != r.prior or r.sigma < r.prior_sigma]
    # A drive that contradicts its prior has given it up, and owes it nothing.
    afresh = [r for r in witnesses if abs(r.value - r.prior) > DISAGREEMENT * r.prior_sigma]
    learned = [r for r in witnesses if r.sigma < r.prior_sigma and r not in afresh]
    terms = [(r.sigma**-2, r.value) for r in afresh + learned]
    terms += [(-(r.prior_sigma**-2), r.prior) for r in learned]
    if learned:
        shared = min(learned, key=lambda r: r.prior_sigma)
        terms.append((shared.prior_sigma**-2, shared.prior))
    if terms:
        total = sum(weight for weight, _ in terms)
        value, sigma = sum(weight * x for weight, x in terms) / total, total**-0.5
    else:
        _, _, value, sigma = min(free, key=lambda r: r.sigma)

    if all(abs(r.value - value) <= DISAGREEMENT * r.sigma for r in witnesses):
        return value, sigma, False
    # The next drive may then differ as much as these do.
    scatter = math.sqrt(sum((r.value - value) ** 2 for r in witnesses) / len(witnesses))
    return value, max(sigma, scatter), True
