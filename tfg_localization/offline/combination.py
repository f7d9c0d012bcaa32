"""One calibration from several drives of the same robot."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from tfg_localization.localizer import Calibration
from tfg_localization.localizer.results import KNOWN_BELOW

# Drives that lie further apart than this, in sigmas, do not show the same value.
DISAGREEMENT = 3.5


def combine(
    calibrations: Sequence[Calibration], prior: Calibration
) -> tuple[Calibration, list[str]]:
    """The combination, and the quantities that the drives disagree on.

    Each drive counts by what it added to the prior, so that the prior they share counts once.
    """
    if len(calibrations) == 1:
        return calibrations[0], []
    fields: dict[str, Any] = {}
    disputed = []
    for name in KNOWN_BELOW:
        values, sigmas = (
            np.array([np.atleast_1d(getattr(c, key)) for c in (prior, *calibrations)], dtype=float)
            for key in (name, f"{name}_sigma")
        )
        value, sigma = values[0], sigmas[0]
        if sigmas.all():
            weights = sigmas**-2
            learned = weights[1:] > weights[0]
            weight = weights[0] + (learned * (weights[1:] - weights[0])).sum(axis=0)
            value = value + (learned * weights[1:] * (values[1:] - value)).sum(axis=0) / weight
            sigma = weight**-0.5
            misses = values[1:] - value
            if (abs(misses) > DISAGREEMENT * sigmas[1:]).any():
                disputed.append(name)
                # The next drive may then differ as much as these do.
                sigma = np.maximum(sigma, np.sqrt((learned * misses**2).sum(axis=0) / len(misses)))
        for key, numbers in ((name, value.tolist()), (f"{name}_sigma", sigma.tolist())):
            fields[key] = tuple(numbers) if len(numbers) > 1 else numbers[0]
    return Calibration(**fields), disputed
