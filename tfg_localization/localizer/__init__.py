"""Stamped measurements in; estimates and health out. No clock, no I/O, no ROS."""

from tfg_localization.localizer.geodesy import Datum
from tfg_localization.localizer.localizer import Localizer
from tfg_localization.localizer.results import (
    Calibration,
    Estimate,
    FixOutcome,
    Health,
    PoseFrame,
    Problem,
    State,
)
from tfg_localization.localizer.settings import Settings, SettingsError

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
