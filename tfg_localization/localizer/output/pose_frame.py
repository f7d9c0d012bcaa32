"""The frame of the pose input, between the map and the Earth, to which it is tied for storing."""

from __future__ import annotations

import math
from cmath import phase

from tfg_localization.localizer.geodesy import Datum
from tfg_localization.localizer.results import PoseFrame
from tfg_localization.localizer.sensors.pose import Frame

_EAST = 1e-5  # a step that shows which way east lies in the map [deg]


def on_earth(frame: Frame, name: str, datum: Datum) -> PoseFrame:
    latitude, longitude = datum.to_geodetic(frame.position.real, frame.position.imag)
    return PoseFrame(
        name=name,
        x=frame.local.real,
        y=frame.local.imag,
        latitude=latitude,
        longitude=longitude,
        height=datum.height,
        yaw=math.remainder(frame.angle - _east(datum, latitude, longitude), math.tau),
        sigma=math.sqrt(abs(frame.variance)),
        yaw_sigma=math.sqrt(abs(frame.angle_variance)),
    )


def in_map(frame: PoseFrame, datum: Datum) -> Frame | None:
    """None if it is on the far side of the Earth."""
    position = complex(*datum.to_map(frame.latitude, frame.longitude))
    angle = frame.yaw + _east(datum, frame.latitude, frame.longitude)
    if not math.isfinite(abs(position) + angle):
        return None
    return Frame(complex(frame.x, frame.y), position, angle, frame.sigma**2, frame.yaw_sigma**2)


def _east(datum: Datum, latitude: float, longitude: float) -> float:
    here, ahead = (complex(*datum.to_map(latitude, longitude + step)) for step in (0, _EAST))
    return phase(ahead - here)
