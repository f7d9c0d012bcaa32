"""Sensors whose stamps are seconds off the others', found from the motion that they all saw."""

from tfg_localization.offline.inputs.clocks.motion_log import MotionLog, Shift

__all__ = ["MotionLog", "Shift"]
