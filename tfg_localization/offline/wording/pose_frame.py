"""The frame of the pose input in words."""

from __future__ import annotations

import math
from collections.abc import Sequence

from tfg_localization.localizer import Calibration, Datum
from tfg_localization.localizer.output.pose_frame import in_map
from tfg_localization.offline.accuracy import SIGMAS_95
from tfg_localization.offline.pose_frames import moved_to
from tfg_localization.offline.results import Outcome
from tfg_localization.offline.wording.calibration import UNCERTAIN, Quantity, Value, bounded, has

# A frame that is known this well lets a robot drive out of a gate on its poses alone [m, rad].
KNOWN_SIGMA, KNOWN_YAW_SIGMA = 0.25, 0.02

_QUANTITY = Quantity(
    "Pose frame",
    "",
    ("pose",),
    "Drive some tens of metres where there are both good fixes and poses.",
)


def pose_frame_value(calibration: Calibration, drives: Sequence[Outcome]) -> Value | None:
    """Its origin and angle in the map of the first drive, if the robot has such a frame."""
    stored = calibration.pose_frame
    frame = in_map(stored, Datum(*drives[0].origin)) if stored and has("pose", drives) else None
    if not (stored and frame):
        return None
    origin, yaw = moved_to(frame, 0j), math.remainder(frame.angle, math.tau)
    x, y = (bounded(v, origin.variance**0.5) for v in (origin.position.real, origin.position.imag))
    text = f"x {x}, y {y} m, yaw {bounded(yaw, stored.yaw_sigma)} rad"
    whose = f"the map frame of {drives[0].name}" if drives[1:] else "the map frame"
    meaning = (
        f"This is the origin of the frame {stored.name!r:.60} in {whose}. Its point "
        f"({stored.x:.2f}, {stored.y:.2f}) is within {SIGMAS_95 * stored.sigma:.2f} m of latitude "
        f"{stored.latitude:.7f}, longitude {stored.longitude:.7f}."
    )
    is_known = stored.sigma < KNOWN_SIGMA and stored.yaw_sigma < KNOWN_YAW_SIGMA
    return Value("pose_frame", _QUANTITY, text, "known" if is_known else UNCERTAIN, meaning, False)
