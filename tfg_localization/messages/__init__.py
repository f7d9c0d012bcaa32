"""ROS-shaped messages to measurements, once, for live topics and bags alike."""

from tfg_localization.messages.feed import Feed
from tfg_localization.messages.fields import FIX_TYPE, IMU_TYPE, WHEEL_TYPES

__all__ = ["FIX_TYPE", "IMU_TYPE", "WHEEL_TYPES", "Feed"]
