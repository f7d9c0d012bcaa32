"""What the pose of an Odometry shows about its twist. Planar vectors are complex: x + iy."""

from __future__ import annotations

import math
from cmath import rect
from typing import NamedTuple

from tfg_localization.messages.fields import Values, yaw_of

FRAME_PERIOD = 0.2  # between checks of the frame; a shorter step is mostly jitter [s]
FRAME_MEMORY = 0.95  # share of the misfits that each check keeps: a few seconds of driving
CLEAR_MISFIT = 0.1  # more than encoder ticks and jitter add up to [m]
CLEAR_RATIO = 3.0  # by which one frame must fit better than the other
LARGEST = 1e12  # beyond this, complex arithmetic may overflow, which raises


class Step(NamedTuple):
    """The motion between two messages."""

    dt: float
    turn: float
    in_parent: complex  # the pose's travel in header.frame_id
    in_child: complex  # the same in child_frame_id
    by_twist: complex  # the travel that the twist claims, in whichever frame that is


class Steps:
    """Makes a step of each message that it is given, and the one before."""

    def __init__(self) -> None:
        self.t, self._position, self._yaw, self._velocity = -math.inf, 0j, 0.0, 0j

    def take(self, t: float, values: Values) -> Step:
        position = complex(_bounded(values[0]), _bounded(values[1]))
        yaw, velocity = pose_yaw(values), twist_velocity(values)
        dt, travel = t - self.t, position - self._position
        turn = math.remainder(yaw - self._yaw, math.tau)
        by_twist = (self._velocity + velocity) / 2 * _bounded(dt)
        self.t, self._position, self._yaw, self._velocity = t, position, yaw, velocity
        return Step(dt, turn, travel, travel * rect(1, turn / 2 - yaw), by_twist)


class TwistFrame:
    """Whether a twist is in its pose's frame. The message's definition asks for the child frame."""

    def __init__(self) -> None:
        self.is_parent: bool | None = None  # None until one frame fits clearly better
        self._in_child = self._in_parent = 0.0

    def weigh(self, misfit_in_child: float, misfit_in_parent: float) -> None:
        """Take in by how much the twist missed a step of the pose, in each frame [m]."""
        self._in_child = FRAME_MEMORY * self._in_child + misfit_in_child
        self._in_parent = FRAME_MEMORY * self._in_parent + misfit_in_parent
        if self._in_child > CLEAR_MISFIT + CLEAR_RATIO * self._in_parent:
            self.is_parent = True
        elif self._in_parent > CLEAR_MISFIT + CLEAR_RATIO * self._in_child:
            self.is_parent = False


def twist_velocity(values: Values) -> complex:
    return complex(_bounded(values[6]), _bounded(values[7]))


def pose_yaw(values: Values) -> float:
    """0 if the pose has none."""
    yaw = yaw_of(*values[2:6])
    return 0.0 if math.isnan(yaw) else yaw


def _bounded(value: float) -> float:
    return value if abs(value) < LARGEST else math.nan
