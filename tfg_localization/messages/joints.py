"""JointState messages, from raw encoders, to speed and yaw rate."""

from __future__ import annotations

import math

from tfg_localization.localizer import Localizer, Settings
from tfg_localization.messages.fields import Values
from tfg_localization.messages.wheels import LONGEST, SHORTEST, Wheels, is_jump


class _Wheel:
    """One joint. Its velocity is used if it ever has one, and else the change of its position."""

    def __init__(self, localizer: Localizer, name: str, radius: float) -> None:
        self._localizer, self._name, self._radius = localizer, name, radius
        self._has_velocity = False
        self._last = -math.inf, 0.0  # time and angle
        self._speed: float | None = None

    def speed(self, t: float, angle: float, velocity: float) -> float | None:
        """In m/s, or None if this message does not tell."""
        self._has_velocity |= abs(velocity) > 0
        if self._has_velocity or not math.isfinite(angle):
            return velocity * self._radius
        then, before = self._last
        dt, turn = t - then, angle - before
        if 0 <= dt < SHORTEST:
            return None
        self._last = t, angle
        last_speed, self._speed = self._speed, None
        if not 0 < dt < LONGEST:
            return None
        if max(abs(angle), abs(before)) <= math.tau:  # it may be an angle that wraps every turn
            expected = (last_speed or 0.0) * dt / self._radius
            turn = expected + math.remainder(turn - expected, math.tau)
        if is_jump(turn * self._radius, dt, last_speed):
            self._localizer.drop(
                "wheel_reset",
                f"joint {self._name!r} jumped from {before:.4g} to {angle:.4g} rad, as when a "
                "counter resets or wraps; that step is left out. If this goes on, "
                "check that its position is in radians",
            )
            return None
        self._speed = turn * self._radius / dt
        return self._speed


class JointInput:
    """The wheels may share their topic with other joints, and may each come in its own message."""

    def __init__(self, wheels: Wheels, settings: Settings) -> None:
        self._localizer = localizer = wheels.localizer
        self._add, self._settings = wheels.add, settings
        names = (*settings.left_joints, *settings.right_joints)
        self._wheels = {name: _Wheel(localizer, name, settings.wheel_radius) for name in names}
        self._unseen = set(names)
        self._speeds: dict[str, float] = {}

    def receive(self, t: float, values: Values) -> None:
        names, positions, velocities = values
        settings = self._settings
        self._unseen.difference_update(names)
        if fault := self._fault(names):
            self._localizer.drop("wheel_joints", fault)
            return
        for index, name in enumerate(names):
            if name in self._wheels:
                angle = positions[index] if index < len(positions) else math.nan
                velocity = velocities[index] if index < len(velocities) else math.nan
                speed = self._wheels[name].speed(t, angle, velocity)
                if speed is not None:
                    self._speeds[name] = speed
        if len(self._speeds) == len(self._wheels):
            left, right = self._mean(settings.left_joints), self._mean(settings.right_joints)
            self._speeds.clear()
            track = settings.wheel_separation
            yaw_rate = (right - left) / track if track else None
            self._add(t, (left + right) / 2, 0.0, yaw_rate)

    def _mean(self, names: tuple[str, ...]) -> float:
        return sum(self._speeds[name] for name in names) / len(names)

    def _fault(self, names: tuple[str, ...]) -> str:
        settings = self._settings
        if not (settings.left_joints and settings.right_joints):
            return (
                f"the wheel input is a JointState with the joints {list(names)!r:.300}; "
                "set left_joints and right_joints, and wheel_radius"
            )
        if not settings.wheel_radius:
            return (
                "the wheel input is a JointState; set wheel_radius to the nominal radius in metres"
            )
        if self._unseen:
            return (
                f"no JointState has had the joints {sorted(self._unseen)}, but one has "
                f"{list(names)!r:.300}; correct left_joints and right_joints"
            )
        return ""
