"""NavSatFix messages to fixes."""

from __future__ import annotations

import math

from tfg_localization.localizer import Localizer
from tfg_localization.messages.fields import Values

COVARIANCE_TYPE_UNKNOWN = 0
STATUS_NO_FIX = -1


class FixInput:
    """Also keeps what the localizer has no use for, and a NavSatFix output needs."""

    def __init__(self, localizer: Localizer) -> None:
        self._localizer = localizer
        self.altitude, self.status = math.nan, STATUS_NO_FIX

    def receive(self, t: float, values: Values) -> None:
        self.status, latitude, longitude, altitude, east, north, covariance_type = values
        placed = math.isfinite(latitude + longitude + altitude) and (latitude or longitude)
        if self.status > STATUS_NO_FIX and placed:
            self.altitude = altitude
        stated = covariance_type != COVARIANCE_TYPE_UNKNOWN and east > 0 and north > 0
        sigma = math.sqrt((east + north) / 2) if stated and east + north < math.inf else None
        self._localizer.add_fix(t, latitude, longitude, sigma, self.status)
