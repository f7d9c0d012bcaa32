"""The half of the library's entry point that takes measurements, and drops the unusable."""

from __future__ import annotations

import math

from tfg_localization.localizer.aids import Aids, RawPose
from tfg_localization.localizer.intake.clocks import Stream
from tfg_localization.localizer.intake.fixes import RawFix
from tfg_localization.localizer.pipeline import Pipeline
from tfg_localization.localizer.reals import NotANumberError, real

# Beyond these a number is garbage. NaN fails every comparison, so they screen that too.
LATEST, FASTEST, FARTHEST = 1e11, 150.0, 1e7  # [s, m/s, m]
FASTEST_TURN, FASTEST_WHEEL_TURN = 2000.0, 20.0  # the first admits degrees [rad/s]
LARGEST_ANGLE, STEEPEST, HIGHEST = 1e3, 1.5, 1e5  # [rad, rad, m]
# The sigmas of a tilt and of a pose that state none [rad, m, rad].
TILT_SIGMA, POSE_SIGMA, POSE_YAW_SIGMA = 0.005, 0.1, 0.03
UNNAMED_FRAME = "pose_map"


class Inputs:
    def __init__(self, pipeline: Pipeline, aids: Aids) -> None:
        self._pipeline, self._aids = pipeline, aids
        self._settings, self._clocks = pipeline.settings, pipeline.clocks

    def add_gyro(
        self,
        t: float,
        yaw_rate: float,
        pitch: float = 0.0,
        roll: float = 0.0,
        tilt_sigma: float | None = None,
    ) -> None:
        """The rate of the heading [rad/s], and the robot's tilt if it is known [rad]."""
        stream = self._pipeline.gyro
        stream.count += 1
        are_floats = type(t) is type(yaw_rate) is type(pitch) is type(roll) is float
        if not (are_floats and (tilt_sigma is None or type(tilt_sigma) is float)):
            try:
                t, yaw_rate = real(t), real(yaw_rate)
                pitch, roll, tilt_sigma = real(pitch, 0.0), real(roll, 0.0), real(tilt_sigma, 0.0)
            except NotANumberError as error:
                return self.drop("gyro_invalid", f"in a gyro message, {error}; check its driver")
        if -LATEST < t < LATEST and -FASTEST_TURN < yaw_rate < FASTEST_TURN:
            tilt = (0.0, 0.0, 0.0)
            if abs(pitch) < STEEPEST and abs(roll) < STEEPEST and (pitch or roll or tilt_sigma):
                tilt = pitch, roll, tilt_sigma if tilt_sigma and 0 < tilt_sigma < 2 else TILT_SIGMA
            self._clocks.admit(stream, t, (yaw_rate, tilt))
        else:
            self.drop("gyro_invalid", f"the gyro gave {yaw_rate} rad/s at {t} s; check its driver")

    def add_wheels(
        self, t: float, speed: float, side_speed: float = 0.0, yaw_rate: float | None = None
    ) -> None:
        """Speeds forward and to the left [m/s], and the yaw rate if the wheels give one."""
        stream = self._pipeline.wheels
        stream.count += 1
        are_floats = type(t) is type(speed) is type(side_speed) is float
        if not (are_floats and (yaw_rate is None or type(yaw_rate) is float)):
            try:
                t, speed = real(t), real(speed)
                side_speed, yaw_rate = real(side_speed, 0.0), real(yaw_rate, math.nan)
            except NotANumberError as error:
                return self.drop("wheels_invalid", f"in a wheel message, {error}; check its driver")
        if yaw_rate is not None and not abs(yaw_rate) < FASTEST_WHEEL_TURN:
            yaw_rate = None
        if abs(t) < LATEST and abs(speed) < FASTEST and abs(side_speed) < FASTEST:
            self._clocks.admit(stream, t, (complex(speed, side_speed), yaw_rate))
        else:
            seen = f"{speed}, {side_speed} m/s at {t} s"
            self.drop("wheels_invalid", f"the wheels gave {seen}; check their driver")

    def add_fix(
        self,
        t: float,
        latitude: float,
        longitude: float,
        sigma: float | None = None,
        status: int = 0,
        altitude: float | None = None,
        altitude_sigma: float | None = None,
    ) -> None:
        """Degrees, the stated accuracy per axis if there is one [m], and a NavSatStatus."""
        stream, values = (
            self._aids.gnss,
            (latitude, longitude, sigma, status, altitude, altitude_sigma),
        )
        self._add_fix(stream, "fix", t, *values)

    def add_fix2(
        self,
        t: float,
        latitude: float,
        longitude: float,
        sigma: float | None = None,
        status: float = 0,
        altitude: float | None = None,
        altitude_sigma: float | None = None,
    ) -> None:
        """The same from a second receiver, which has an antenna of its own."""
        stream, values = (
            self._aids.fix2,
            (latitude, longitude, sigma, status, altitude, altitude_sigma),
        )
        self._add_fix(stream, "fix2", t, *values)

    def add_heading(self, t: float, yaw: float, sigma: float | None = None) -> None:
        """The direction of a dual antenna's baseline [rad from east, counter-clockwise]."""
        stream = self._aids.heading
        stream.count += 1
        try:
            t, yaw, sigma = real(t), real(yaw), real(sigma, 0.0)
        except NotANumberError as error:
            return self.drop("heading_invalid", f"in a heading message, {error}; check its driver")
        if not (abs(t) < LATEST and abs(yaw) < LARGEST_ANGLE):
            self.drop("heading_invalid", "the heading has no value; both antennas need open sky")
        elif self._pipeline.uses_gnss:
            self._clocks.admit(stream, t, (yaw, *_sigma(sigma)))

    def add_velocity(self, t: float, east: float, north: float, sigma: float | None = None) -> None:
        """The receiver's own measure of the antenna's velocity [m/s]."""
        stream = self._aids.velocity
        stream.count += 1
        try:
            t, east, north, sigma = real(t), real(east), real(north), real(sigma, 0.0)
        except NotANumberError as error:
            return self.drop("velocity_invalid", f"in a velocity, {error}; check the GNSS driver")
        if not (abs(t) < LATEST and abs(east) < FASTEST and abs(north) < FASTEST):
            self.drop(
                "velocity_invalid", "the velocity has no value; some receivers give none at rest"
            )
        elif self._pipeline.uses_gnss:
            self._clocks.admit(stream, t, (complex(east, north), *_sigma(sigma)))

    def add_aux_odometry(self, t: float, x: float, y: float, yaw: float) -> None:
        """The pose of a lidar or a camera in a frame of its own, which may drift and jump."""
        stream = self._aids.aux
        stream.count += 1
        if pose := self._planar_pose("aux_invalid", "the second odometry", t, x, y, yaw):
            self._clocks.admit(stream, pose[0], pose[1:])

    def add_pose(
        self,
        t: float,
        x: float,
        y: float,
        yaw: float,
        sigma: float | None = None,
        yaw_sigma: float | None = None,
        frame: str = "",
    ) -> None:
        """The pose of base_link by another localizer.

        Unless `frame` is the map frame, where it lies in the map is learned. The setting
        `pose_frame` replaces that name.
        """
        stream = self._aids.pose
        stream.count += 1
        try:
            sigma, yaw_sigma = real(sigma, 0.0), real(yaw_sigma, 0.0)
        except NotANumberError as error:
            return self.drop("pose_invalid", f"in the pose input, {error}; check what sends it")
        if pose := self._planar_pose("pose_invalid", "the pose input", t, x, y, yaw):
            (sigma,), (yaw_sigma,) = (
                _sigma(sigma) or (POSE_SIGMA,),
                _sigma(yaw_sigma) or (POSE_YAW_SIGMA,),
            )
            name = self._settings.pose_frame or str(frame or UNNAMED_FRAME)
            self._clocks.admit(stream, pose[0], RawPose(*pose[1:], sigma**2, yaw_sigma**2, name))

    def report(self, code: str, message: str, is_error: bool = False) -> None:
        """Name a problem that was found outside, such as while decoding a message."""
        self._pipeline.journal.report(code, message, bool(is_error))

    def drop(self, code: str, message: str) -> None:
        """Name a problem, and count one dropped message under it."""
        self._pipeline.journal.drop(code, message)

    def _add_fix(self, stream: Stream, code: str, t: float, *values: float | None) -> None:
        stream.count += 1
        try:
            t, latitude, longitude = real(t), real(values[0]), real(values[1])
            sigma, status = real(values[2], 0.0), real(values[3], 0.0)
            altitude, altitude_sigma = real(values[4], math.nan), real(values[5], 0.0)
        except NotANumberError as error:
            return self.drop(f"{code}_invalid", f"in a fix, {error}; check the GNSS driver")
        least = self._settings.min_fix_status
        on_earth = abs(latitude) <= 90 and abs(longitude) <= 360 and (latitude or longitude)
        if not self._pipeline.uses_gnss:
            self.drop(
                "fixes_off", "fixes are ignored, since use_gnss or use_fixes was set to false"
            )
        elif status == -1 or status < least:
            cure = "set it in the driver, or min_fix_status to -2" if status < -1 else "wait for it"
            seen = f"the receiver's status is {status:g}, and a fix needs {max(least, 0):g}"
            self.drop("no_fix" if code == "fix" else f"{code}_no_fix", f"{seen}; {cure}")
        elif not (on_earth and abs(t) < LATEST):
            seen = f"{latitude}, {longitude} at {t} s"
            self.drop(f"{code}_invalid", f"a fix at {seen} is no position; check the GNSS driver")
        else:
            (stated,), (vertical,) = _sigma(sigma) or (0.0,), _sigma(altitude_sigma) or (0.0,)
            altitude = altitude if abs(altitude) < HIGHEST else math.nan
            status = int(status) if abs(status) <= 2 else 0
            raw = RawFix(latitude, longitude, stated, status, altitude, vertical)
            self._clocks.admit(stream, t, raw)

    def _planar_pose(
        self, code: str, source: str, t: float, x: float, y: float, yaw: float
    ) -> tuple[float, complex, float] | None:
        try:
            t, x, y, yaw = map(real, (t, x, y, yaw))
        except NotANumberError as error:
            self.drop(code, f"in {source}, {error}; check what sends it")
            return None
        if abs(t) < LATEST and abs(x) < FARTHEST and abs(y) < FARTHEST and abs(yaw) < FARTHEST:
            return t, complex(x, y), yaw
        self.drop(code, f"{source} gave {x}, {y}, {yaw} at {t} s; check what sends it")
        return None


def _sigma(stated: float) -> tuple[float, ...]:
    """A usable sigma, or nothing."""
    return (min(max(stated, 1e-3), 1e3),) if stated > 0 else ()
