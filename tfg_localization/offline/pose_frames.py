"""Where the frame of the pose input lies, by one drive or by several."""

from __future__ import annotations

import math
from cmath import rect
from collections.abc import Sequence

from tfg_localization.localizer import Datum
from tfg_localization.localizer.output.pose_frame import in_map
from tfg_localization.localizer.results import PoseFrame
from tfg_localization.localizer.sensors.pose import Frame


def moved_to(frame: Frame, local: complex) -> Frame:
    """The same frame, described at another of its points."""
    reach = local - frame.local
    return frame._replace(
        local=local,
        position=frame.position + reach * rect(1.0, frame.angle),
        variance=frame.variance + abs(reach) ** 2 * frame.angle_variance,
    )


def best_frame(
    frames: Sequence[PoseFrame | None], priors: Sequence[PoseFrame | None], sigmas: float
) -> tuple[PoseFrame | None, bool]:
    """The best known of the drives' frames, and whether another is over `sigmas` away from it.

    They are not averaged, since the errors of the other localizer's map are the same every day.
    """
    learned = [f for f, prior in zip(frames, priors, strict=True) if f and f != prior]
    if not learned:
        return next(filter(None, frames), None), False
    best = min(learned, key=lambda frame: frame.sigma)
    datum = Datum(best.latitude, best.longitude, best.height)
    sigma, yaw_sigma, is_disputed = best.sigma, best.yaw_sigma, False
    for frame in learned:
        other = in_map(frame, datum) if frame.name == best.name else None
        if other is None:
            is_disputed = True
            continue
        other = moved_to(other, complex(best.x, best.y))
        distance = abs(other.position)
        angle = abs(math.remainder(other.angle - best.yaw, math.tau))
        if distance > sigmas * math.sqrt(other.variance + best.sigma**2):
            sigma, is_disputed = max(sigma, distance), True
        if angle > sigmas * math.hypot(frame.yaw_sigma, best.yaw_sigma):
            yaw_sigma, is_disputed = max(yaw_sigma, angle), True
    return best._replace(sigma=sigma, yaw_sigma=yaw_sigma), is_disputed
