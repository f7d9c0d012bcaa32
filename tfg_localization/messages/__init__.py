"""ROS-shaped messages to measurements, once, for live topics and bags alike."""

from tfg_localization.messages.east_north import is_receiver_velocity
from tfg_localization.messages.feed import Feed
from tfg_localization.messages.fields import (
    AUX_TYPES,
    FIX_TYPE,
    HEADING_TYPES,
    IMU_TYPE,
    POSE_TYPES,
    VELOCITY_TYPES,
    WHEEL_TYPES,
)

__all__ = [
    "AUX_TYPES",
    "FIX_TYPE",
    "HEADING_TYPES",
    "IMU_TYPE",
    "POSE_TYPES",
    "VELOCITY_TYPES",
    "WHEEL_TYPES",
    "Feed",
    "is_receiver_velocity",
]
