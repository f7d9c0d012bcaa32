"""What a GNSS receiver publishes: fixes, a dual antenna's heading, and its own velocity."""

from __future__ import annotations

import math
from cmath import rect

from tfg_localization.localizer import Localizer
from tfg_localization.messages import fields
from tfg_localization.messages.fields import Values, yaw_of
from tfg_localization.messages.frames import Transform
from tfg_localization.messages.marks import InvalidMark
from tfg_localization.messages.odometry_pose import (
    FRAME_PERIOD,
    Steps,
    TwistFrame,
    pose_yaw,
    twist_velocity,
)
from tfg_localization.messages.wheels import LONGEST

COVARIANCE_TYPE_UNKNOWN = 0
STATUS_NO_FIX = -1
NO_SOLUTION = 1.0  # drivers mark a heading that is none with a variance far above this [rad²]
UBLOX_UNKNOWN = 1000.0  # the variance that ublox_gps gives to an angle that it lacks [rad²]
# ublox_gps 2.3.0 states this for 0.02°, which no receiver beats. Otherwise it means 11° [rad²].
UBLOX_2_LEAST = 0.04


def _sigma(variance: float) -> float | None:
    """None for a variance that says nothing."""
    return math.sqrt(variance) if 0 < variance < math.inf else None


def _horizontal_sigma(east: float, north: float) -> float | None:
    return _sigma((east + north) / 2) if east > 0 and north > 0 else None


class FixInput:
    """One receiver's fixes. Also keeps what a NavSatFix output needs."""

    def __init__(self, localizer: Localizer, is_second: bool = False) -> None:
        self._localizer, self._mark = localizer, InvalidMark()
        self._add = localizer.add_fix2 if is_second else localizer.add_fix
        self._invalid_code = "fix2_invalid" if is_second else "fix_invalid"
        self.altitude, self.status = math.nan, STATUS_NO_FIX

    def receive(self, t: float, values: Values) -> None:
        self.status, latitude, longitude, altitude, east, north, up, covariance_type = values
        has_fix = self.status != STATUS_NO_FIX
        if covariance_type == COVARIANCE_TYPE_UNKNOWN:
            east = north = up = 0.0
        elif has_fix and self._mark.is_set(min(east, north)):
            self._localizer.drop(
                self._invalid_code,
                "the receiver marks its position as invalid (position_covariance[0] is -1), so "
                "the fix is not used; if that lasts under open sky, check the receiver's driver",
            )
            return
        placed = math.isfinite(latitude + longitude + altitude) and (latitude or longitude)
        if has_fix and placed:
            self.altitude = altitude
        height = (altitude, _sigma(up)) if placed else (None, None)
        sigma = _horizontal_sigma(east, north)
        self._add(t, latitude, longitude, sigma, self.status, *height)


class _Orientation:
    """The orientations of one topic."""

    def __init__(self, msgtype: str) -> None:
        self._msgtype, self._mark = msgtype, InvalidMark()

    def read(self, values: Values) -> tuple[float | None, float]:
        """The yaw, or None if the driver says that it has none, and the yaw's variance."""
        quaternion, roll_variance, variance, position_variance = self._pick(values)
        is_placeholder = not any(quaternion[:3])
        # Two antennas give a yaw without a roll, so a stated variance outweighs the other marks.
        is_stated = variance > 0 and not is_placeholder
        least = variance if is_stated else min(variance, roll_variance, position_variance)
        # In an Imu, the message's definition leaves no doubt about what -1 means.
        is_certain = is_placeholder or self._msgtype == fields.IMU_TYPE
        if self._mark.is_set(least, is_certain) or not 0.9 < math.hypot(*quaternion) < 1.1:
            return None, variance
        return yaw_of(*quaternion), variance

    def _pick(self, values: Values) -> tuple[Values, float, float, float]:
        """The quaternion, and the variances of the roll, the yaw and the position."""
        if self._msgtype == fields.ODOMETRY_TYPE:
            position, roll, yaw = values[fields.ODOMETRY_POSE_VARIANCES] or (0.0, 0.0, 0.0)
            return values[fields.ODOMETRY_QUATERNION], roll, yaw, position
        roll, yaw = values[fields.ANGLE_VARIANCES] or (0.0, 0.0)
        rest = values[fields.ANGLE_VARIANCES.stop :] if self._msgtype == fields.POSE_TYPE else ()
        return values[fields.QUATERNION], roll, yaw, rest[0] if rest else 0.0


class HeadingInput:
    """The yaw of a frame in east, north and up. `transform` is that frame in the base frame."""

    def __init__(self, localizer: Localizer, msgtype: str, transform: Transform | None) -> None:
        self._localizer, self._msgtype = localizer, msgtype
        self._orientation = _Orientation(msgtype)
        if transform is not None:
            x, y, z = transform[:3, 0].tolist()
            # Most drivers give the antenna's frame, which few bother to turn along the baseline.
            if abs(angle := math.atan2(y, x)) > 1e-6 and abs(z) < 0.7:
                localizer.suggest_heading_offset(angle)

    def receive(self, t: float, values: Values) -> None:
        yaw, variance = self._orientation.read(values)
        is_ublox = self._msgtype == fields.IMU_TYPE and values[4] == UBLOX_UNKNOWN
        if yaw is None or variance == UBLOX_UNKNOWN:
            fault = (
                "the receiver reports that it has no heading; if that lasts under open sky, "
                "check the second antenna and the driver's settings"
            )
        elif is_ublox and variance > UBLOX_2_LEAST:
            fault = (
                f"the heading is not used, because its variance is {variance:.3g} rad². "
                "ublox_gps 2.3.0 states such variances for a good heading, and also mirrors it; "
                "install ublox_gps 3.0.0 or newer. If you have that, check the second antenna"
            )
        elif variance > NO_SOLUTION:
            fault = (
                f"the heading is not used, because its variance is {variance:.3g} rad²; check "
                "that both antennas see the sky, and that the driver gives the variance in rad²"
            )
        else:
            self._localizer.add_heading(t, yaw, _sigma(variance))
            return
        self._localizer.drop("no_heading", fault)


class VelocityInput:
    """The antenna's velocity, with x east and y north whatever the frame is called."""

    def __init__(self, localizer: Localizer) -> None:
        self._localizer, self._mark = localizer, InvalidMark()

    def receive(self, t: float, values: Values) -> None:
        east, north = values[:2]
        variances = values[3:5] or (0.0, 0.0)
        if self._mark.is_set(min(variances), is_placeholder=not (east or north)):
            self._localizer.drop(
                "velocity_invalid",
                "the receiver marks its velocity as invalid (twist.covariance[0] is -1), so it is "
                "not used; that is normal while the receiver has no fix",
            )
        else:
            self._localizer.add_velocity(t, east, north, _horizontal_sigma(*variances))


class OdometryVelocityInput(VelocityInput):
    """Some receivers give an Odometry's twist east and north, and others in the child frame."""

    def __init__(self, localizer: Localizer) -> None:
        super().__init__(localizer)
        self._orientation = _Orientation(fields.ODOMETRY_TYPE)
        self._steps, self._frame = Steps(), TwistFrame()
        self._has_yaw_rate = False

    def receive(self, t: float, values: Values) -> None:
        yaw, _ = self._orientation.read(values)
        if yaw is not None and not 0 <= t - self._steps.t < FRAME_PERIOD:
            self._check_frame(t, values)
        # Until the pose shows the frame: only a receiver with an IMU turns its twist into its own.
        self._has_yaw_rate |= abs(values[8]) > 0
        is_parent = self._frame.is_parent
        in_child = self._has_yaw_rate if is_parent is None else not is_parent
        if not in_child:
            super().receive(t, values[6:])
        elif yaw is None:
            self._localizer.drop(
                "velocity_invalid",
                "the receiver's velocity is in its own frame, and cannot be used while the "
                "receiver has no heading; that is normal until it has aligned",
            )
        else:
            velocity = twist_velocity(values) * rect(1, pose_yaw(values))
            super().receive(t, (velocity.real, velocity.imag, *values[8:]))

    def _check_frame(self, t: float, values: Values) -> None:
        step = self._steps.take(t, values)
        misfits = abs(step.by_twist - step.in_child), abs(step.by_twist - step.in_parent)
        # If neither fits, the robot stands, or the pose has jumped or is not filled in.
        if 0 < step.dt < LONGEST and min(misfits) < abs(step.by_twist) / 2:
            self._frame.weigh(*misfits)
