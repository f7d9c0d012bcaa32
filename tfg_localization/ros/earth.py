"""REP 105's static transform from the Earth's centre to the map."""

from __future__ import annotations

import math

from tfg_localization.localizer import Datum
from tfg_localization.localizer.geodesy import WGS84
from tfg_localization.messages.outgoing import Pose, quaternion


def map_in_earth(datum: Datum) -> Pose:
    """The pose in ECEF of the frame at the datum whose axes point east, north and up."""
    latitude, longitude = math.radians(datum.latitude), math.radians(datum.longitude)
    prime_vertical = WGS84.a / math.sqrt(1 - WGS84.es * math.sin(latitude) ** 2)
    from_axis = (prime_vertical + datum.height) * math.cos(latitude)
    return (
        from_axis * math.cos(longitude),
        from_axis * math.sin(longitude),
        (prime_vertical * (1 - WGS84.es) + datum.height) * math.sin(latitude),
        *quaternion(roll=math.pi / 2 - latitude, pitch=0.0, yaw=math.pi / 2 + longitude),
    )
