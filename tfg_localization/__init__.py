"""Outdoor localization from a gyro, wheels and GNSS. The names here are the library's API."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from tfg_localization.localizer import (
        Calibration,
        Datum,
        Estimate,
        FixOutcome,
        Health,
        Localizer,
        PoseFrame,
        Problem,
        Settings,
        SettingsError,
        State,
    )

__all__ = [
    "Calibration",
    "Datum",
    "Estimate",
    "FixOutcome",
    "Health",
    "Localizer",
    "PoseFrame",
    "Problem",
    "Settings",
    "SettingsError",
    "State",
]


def __getattr__(name: str) -> object:
    # On first use, so that the executables can limit BLAS threads before NumPy loads.
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from tfg_localization import localizer

    return getattr(localizer, name)
