"""The pose input: from a message of AMCL, SLAM or the like to the planar pose of the base frame."""

from __future__ import annotations

import math

from tfg_localization.messages.fields import Values, yaw_of
from tfg_localization.messages.frames import StaticFrames
from tfg_localization.messages.marks import InvalidMark
from tfg_localization.messages.poses import IDENTITY, chained, checked, inverse, of_transform
from tfg_localization.messages.wheels import Wheels

# A variance nearer to 0 is a placeholder, or a particle filter's rounding error [m², rad²].
LEAST_VARIANCE = 1e-8
LOST_VARIANCE = 100.0  # a localizer that is unsure by more than 10 m has no pose [m²]
STEEPEST = math.radians(45)  # a robot that leans further is in a frame whose z is not up


class PoseInput:
    """`child_frame` is what the messages give the pose of; empty for the base frame."""

    def __init__(self, wheels: Wheels, frames: StaticFrames, child_frame: str) -> None:
        self._wheels, self._localizer = wheels, wheels.localizer
        self._frames, self._mark = frames, InvalidMark()
        transform = frames.in_base(child_frame)
        self._base_in_child = IDENTITY if transform is None else inverse(of_transform(transform))
        is_base = child_frame in ("", frames.base_frame)
        self._unplaced_child = child_frame if transform is None and not is_base else ""
        self._fixed_frame = ""  # the last one that was found not to be on the robot

    def receive(self, t: float, values: Values) -> None:
        frame, child = values[0], checked(values[1:8])
        variances = values[8:] or (0.0, 0.0, 0.0)
        variance, yaw_variance = max(variances[:2]), variances[2]
        if child is None:
            return self._drop("has NaN or no unit quaternion; check the localizer that sends it")
        if self._mark.is_set(variances[0] + LEAST_VARIANCE):
            return self._drop("is marked as invalid by a covariance of -1; check its localizer")
        if variance > LOST_VARIANCE:
            return self._drop(
                f"states a variance of {variance:.3g} m², so it is not used; give its localizer "
                "an initial pose, or make it send a true covariance, or zeros for an unknown one"
            )
        # Septentrio's driver sends degrees on the topic `pose`. Some fixes misname a map, though.
        if frame and frame == self._wheels.fix_frame and "map" not in frame:
            return self._drop(
                f"is in the frame of the fixes, {frame!r:.60}, so it seems to be a receiver's "
                "latitude and longitude; give it as the heading topic, or name another pose topic"
            )
        if self._is_on_robot(frame):
            return self._drop(
                f"is in the frame {frame!r:.60}, which moves with the robot; send the robot's "
                "pose in a fixed frame, and not a marker's pose as the robot sees it"
            )
        x, y, _, i, j, k, w = chained(child, self._base_in_child)
        if 1 - 2 * (i * i + j * j) < math.cos(STEEPEST):
            return self._drop(
                f"has the robot on its side in the frame {frame!r:.60}; send it in a frame whose "
                "z axis points up, and put its child frame on /tf_static"
            )
        if self._unplaced_child:
            self._localizer.report(
                "pose_child_frame",
                f"the pose input is that of {self._unplaced_child!r:.60}, which /tf_static does "
                f"not link to {self._frames.base_frame}, so the two are taken to be the same; "
                "publish the static transform between them",
            )
        sigmas = _sigma(variance), _sigma(yaw_variance)
        self._localizer.add_pose(t, x, y, yaw_of(i, j, k, w), *sigmas, frame)

    def _is_on_robot(self, frame: str) -> bool:
        if frame != self._fixed_frame:
            if frame == self._frames.base_frame or self._frames.in_base(frame) is not None:
                return True
            self._fixed_frame = frame
        return False

    def _drop(self, fault: str) -> None:
        self._localizer.drop("pose_invalid", f"the pose input {fault}")


def _sigma(variance: float) -> float | None:
    """None for a variance that says nothing."""
    return math.sqrt(variance) if variance > LEAST_VARIANCE else None
