"""Which way is up for a lidar or a camera that tf does not describe, from how it moves."""

from __future__ import annotations

import math

from tfg_localization.messages.mounting import SQUARE, ZERO, Vector, dot, mix, nearest_axis, unit

OPTICAL_UP: Vector = (0.0, -1.0, 0.0)  # REP 103: z looks forward, and y down
CLEAR_RISE = 0.1  # travel out of the plane that no noise explains [m]
CLEAR_TURN = 0.3  # in all, after which the axis of the turns is believed [rad]
SETTLED_TURN = 4 * math.pi  # in all, after which the axis is no longer watched [rad]
TURNING = 0.1  # a slower turn may be a gyro's bias [rad/s]
FASTEST = 30.0, 5.0  # a faster step is a jump [m/s, rad/s]
LOOKS_UP = math.cos(math.radians(45))  # travel this near to z shows that z is not up but forward


class Plane:
    """A robot turns about its up axis, and travels at right angles to it."""

    def __init__(self, up: Vector) -> None:
        self.up = up  # in the sensor's frame
        self.is_settled = False
        self._travel = self._turns = ZERO

    def add(self, dt: float, travel: Vector, turn: Vector, yaw_rates: list[float]) -> None:
        """Take in a step in the sensor's frame, and the yaw rates that other sensors give."""
        angle = math.hypot(*turn)
        if not (math.hypot(*travel) < FASTEST[0] * dt and angle < FASTEST[1] * dt):
            return
        self._travel = mix(1, self._travel, math.copysign(1, dot(travel, self._travel)), travel)
        if angle > TURNING * dt and all(abs(rate) > TURNING for rate in yaw_rates):
            # If nobody knows which way the robot turned, or they disagree, up stays on its side.
            signs = {math.copysign(1, rate) for rate in yaw_rates}
            sign = signs.pop() if len(signs) == 1 else math.copysign(1, dot(turn, self.up))
            self._turns = mix(1, self._turns, sign, turn)
        turned = math.hypot(*self._turns)
        self.is_settled = turned > SETTLED_TURN
        up = unit(self._turns) if turned > CLEAR_TURN else self._up_by_travel()
        if dot(up, self.up) < SQUARE:
            axis = nearest_axis(up)  # most sensors are mounted square
            self.up = axis if dot(axis, up) > SQUARE else up

    def _up_by_travel(self) -> Vector:
        if abs(dot(self._travel, self.up)) < CLEAR_RISE:
            return self.up
        way = unit(self._travel)
        guess = OPTICAL_UP if abs(way[2]) > LOOKS_UP else self.up
        up = unit(mix(1, guess, -dot(guess, way), way))
        return self.up if up == ZERO else up
