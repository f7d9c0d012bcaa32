"""A second odometry: from the 3D poses of a lidar or a camera to poses in the robot's plane.

Each step is taken in the sensor's own frame, so it does not matter how the fixed frame lies.
"""

from __future__ import annotations

import math
from cmath import rect

import numpy as np

from tfg_localization.messages.aux_plane import OPTICAL_UP, Plane
from tfg_localization.messages.fields import Values, yaw_of
from tfg_localization.messages.frames import Transform
from tfg_localization.messages.mounting import Vector, Z, usual_axes
from tfg_localization.messages.outgoing import Pose
from tfg_localization.messages.poses import (
    IDENTITY,
    chained,
    checked,
    inverse,
    of_transform,
    rotation_vector,
)
from tfg_localization.messages.wheels import Wheels

PLANE_PERIOD = 0.1  # between looks at the plane; a shorter step is mostly noise [s]


class AuxInput:
    def __init__(self, wheels: Wheels) -> None:
        self._wheels, self._localizer = wheels, wheels.localizer
        self._plane: Plane | None = None  # while it has to be found from the motion
        self._level = IDENTITY  # a frame of the sensor that has the robot's up as its z
        self._last: Pose | None = None
        self._last_look = -math.inf, IDENTITY
        self._position, self._yaw = 0j, 0.0  # the sum of the planar steps

    def mount(self, frame: str, transform: Transform | None) -> None:
        """`transform` is the sensor's frame in the base frame, if that is known."""
        if transform is None:
            self._plane = Plane(OPTICAL_UP if "optical" in frame else Z)
            self._level = of_transform(_level_frame(self._plane.up))
            return
        x, y, z, height = transform[2].tolist()
        # At the height of the base frame, the robot's pitching and rolling cause no travel.
        self._plane, level = None, _level_frame((x, y, z), below=height)
        self._level = of_transform(level)
        (cosine, _, _, x), (sine, _, _, y), *_ = (transform @ level).tolist()
        self._localizer.suggest_aux_mounting(x, y, math.atan2(sine, cosine))

    def receive(self, t: float, values: Values) -> None:
        pose = checked(values[1:8])
        if pose is None:
            self._localizer.drop(
                "aux_invalid",
                "the second odometry has NaN or no unit quaternion, as when it has lost track; "
                "if that lasts, check the node that sends it",
            )
            return
        if self._plane and not 0 <= t - self._last_look[0] < PLANE_PERIOD:
            self._look_for_plane(self._plane, t, pose)
        before, after = chained(self._last or pose, self._level), chained(pose, self._level)
        x, y, _, *turn = chained(inverse(before), after)
        self._last = pose
        self._position += complex(x, y) * rect(1.0, self._yaw)
        self._yaw = math.remainder(self._yaw + yaw_of(*turn), math.tau)
        self._localizer.add_aux_odometry(t, self._position.real, self._position.imag, self._yaw)

    def _look_for_plane(self, plane: Plane, t: float, pose: Pose) -> None:
        (then, before), self._last_look = self._last_look, (t, pose)
        if then == -math.inf:
            return
        step, up = chained(inverse(before), pose), plane.up
        yaw_rates = [rate for rate in (self._wheels.gyro_rate, self._wheels.yaw_rate) if rate]
        plane.add(t - then, step[:3], rotation_vector(step), yaw_rates)
        if plane.up != up:
            self._level = of_transform(_level_frame(plane.up))
        if plane.is_settled:
            self._plane = None


def _level_frame(up: Vector, below: float = 0.0) -> Transform:
    """In the sensor's frame. It keeps the sensor's x, so that a learned mounting stays true."""
    frame = np.eye(4)
    frame[:3, :3] = np.transpose(usual_axes(up))
    frame[:3, 3] = -below * np.array(up)
    return frame
