"""The pose that is kept across a restart."""

from __future__ import annotations

import math
from typing import NamedTuple

from tfg_localization.localizer import Datum, Estimate, State

RESTING_SPEED = 0.01  # [m/s]
RESTING_TURN = 0.03  # above a gyro's noise [rad/s]
_WITHOUT_POSE = (State.WAITING, State.ALIGNING, State.RECOVERING)


class LastPose(NamedTuple):
    """On the Earth and not in the map, so that it outlasts a change of the datum."""

    latitude: float
    longitude: float
    yaw: float
    position_sigma: float
    yaw_sigma: float
    at_rest: bool


def is_at_rest(estimate: Estimate) -> bool:
    """Whether a pose saved now would be trusted at the next start. Save when this changes."""
    speed = math.hypot(estimate.speed, estimate.side_speed)
    return speed < RESTING_SPEED and abs(estimate.yaw_rate) < RESTING_TURN


def pose_to_keep(
    old: LastPose | None, estimate: Estimate | None, datum: Datum | None
) -> LastPose | None:
    """The estimate's pose. If it has none, the old one stays until something speaks against it."""
    if estimate is None:
        return old
    at_rest = is_at_rest(estimate)
    if datum and estimate.state is not State.WAITING:
        mean = (estimate.cov_xx + estimate.cov_yy) / 2
        widest = mean + math.hypot(estimate.cov_xx - mean, estimate.cov_xy)
        sigma, yaw_sigma = math.sqrt(max(widest, 0)), math.sqrt(max(estimate.cov_yaw, 0))
        if estimate.state not in _WITHOUT_POSE:
            place = datum.to_geodetic(estimate.x, estimate.y)
            yaw = math.remainder(estimate.yaw, math.tau)
            usable = math.isfinite(sum(place) + yaw) and sigma < 1e4 and yaw_sigma < 1
            return LastPose(*place, yaw, sigma, yaw_sigma, at_rest) if usable else None
        if old:
            apart = math.dist(datum.to_map(old.latitude, old.longitude), (estimate.x, estimate.y))
            if not apart < 4 * math.hypot(sigma, old.position_sigma):
                return None
    return old._replace(at_rest=old.at_rest and at_rest) if old else None
