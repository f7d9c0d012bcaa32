"""The library's entry point."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial

from tfg_localization.estimation import state as at
from tfg_localization.localizer.geodesy import Datum
from tfg_localization.localizer.output.diagnosis import advice
from tfg_localization.localizer.pipeline import Pipeline
from tfg_localization.localizer.priors import MEASURED, Robot, measured
from tfg_localization.localizer.reals import NotANumberError, real
from tfg_localization.localizer.results import Calibration, Estimate, FixOutcome, Health, State
from tfg_localization.localizer.settings import Settings

# Beyond these a number is garbage. NaN fails every comparison, so they screen that too.
LATEST, FASTEST, FASTEST_TURN = 1e11, 150.0, 2000.0  # [s, m/s, rad/s]; the last admits degrees
TF_SIGMA = 0.02  # of a frame in tf [m]
MOUNT_SIGMA = 0.1  # of such a frame, as seen from a turning centre that is taken as exact [m]


class Localizer:
    """Gyro, wheels and fixes in; pose, calibration and health out.

    Add messages in the order of their arrival, each with its own stamp in seconds. Any real
    number will do, and None leaves an optional argument out. Bad input never raises: it is
    dropped, counted and named in `health()`.
    """

    _RECORDS = False  # every step, for a smoother

    def __init__(
        self,
        settings: Settings | None = None,
        *,
        calibration: Calibration | None = None,
        datum: Datum | None = None,
        on_fix: Callable[[FixOutcome], None] | None = None,
    ) -> None:
        """`settings.datum` wins over `datum`, and of two values for a quantity the better known."""
        self._settings = settings = settings or Settings()
        datum = Datum(*settings.datum) if settings.datum else datum
        self._pipeline = Pipeline(Robot.of(settings, calibration), datum, on_fix, self._RECORDS)
        self._clocks = self._pipeline.clocks
        self._slot_start = self._slot_end = 0.0
        if settings.initial_pose:
            x, y, yaw = settings.initial_pose
            self.set_pose(x, y, yaw, 0.1, 0.03)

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
            if -1.5 < pitch < 1.5 and -1.5 < roll < 1.5 and (pitch or roll or tilt_sigma):
                tilt = pitch, roll, tilt_sigma if tilt_sigma and 0 < tilt_sigma < 2 else 0.005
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
        if yaw_rate is not None and not abs(yaw_rate) < FASTEST_TURN / 100:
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
        stream, least = self._pipeline.gnss, self._settings.min_fix_status
        stream.count += 1
        try:
            t, latitude, longitude = real(t), real(latitude), real(longitude)
            sigma, quality = real(sigma, 0.0), real(status, 0.0)
            altitude, altitude_sigma = real(altitude, math.nan), real(altitude_sigma, 0.0)
        except NotANumberError as error:
            return self.drop("fix_invalid", f"in a fix, {error}; check the GNSS driver")
        on_earth = abs(latitude) <= 90 and abs(longitude) <= 360 and (latitude or longitude)
        if not self._pipeline.uses_gnss:
            self.drop("fixes_off", "the receiver is switched off by request; switch it on again")
        elif quality == -1 or quality < least:
            is_unset = quality < -1
            cure = "set it in the driver, or min_fix_status to -2" if is_unset else "wait for it"
            seen = f"the receiver's status is {quality:g}, and a fix needs {max(least, 0):g}"
            self.drop("no_fix", f"{seen}; {cure}")
        elif not (on_earth and abs(t) < LATEST):
            seen = f"{latitude}, {longitude} at {t} s"
            self.drop("fix_invalid", f"a fix at {seen} is no position; check the GNSS driver")
        else:
            (stated,), (vertical,) = _sigma(sigma) or (0.0,), _sigma(altitude_sigma) or (0.0,)
            altitude = altitude if abs(altitude) < 1e5 else math.nan
            status = int(quality) if abs(quality) <= 2 else 0
            self._clocks.admit(stream, t, (latitude, longitude, stated, status, altitude, vertical))

    def add_heading(self, t: float, yaw: float, sigma: float | None = None) -> None:
        """The direction of a dual antenna's baseline [rad from east, counter-clockwise]."""
        stream = self._pipeline.heading
        stream.count += 1
        try:
            t, yaw, sigma = real(t), real(yaw), real(sigma, 0.0)
        except NotANumberError as error:
            return self.drop("heading_invalid", f"in a heading message, {error}; check its driver")
        if not (abs(t) < LATEST and abs(yaw) < 1e3):
            self.drop("heading_invalid", "the heading has no value; both antennas need open sky")
        elif self._pipeline.uses_gnss:
            self._clocks.admit(stream, t, (yaw, *_sigma(sigma)))

    def add_velocity(self, t: float, east: float, north: float, sigma: float | None = None) -> None:
        """The receiver's own measure of the antenna's velocity [m/s]."""
        stream = self._pipeline.velocity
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

    def use_fixes(self, enabled: bool) -> None:
        """Stop or resume the use of all that the receiver gives."""
        self._pipeline.uses_gnss = bool(enabled)

    def poll(self) -> Estimate | None:
        """The estimate, if one is due at `output_rate`. Call it after every message."""
        now = self._clocks.now
        if self._slot_start <= now < self._slot_end:
            return None
        # The nudge keeps stamps that lie on the grid from falling either side by rounding.
        rate = self._settings.output_rate
        slot = (now * rate + 1e-3) // 1 - 1e-3
        self._slot_start, self._slot_end = slot / rate, (slot + 1) / rate
        return self.estimate()

    def estimate(self) -> Estimate | None:
        """The estimate at the newest stamp, or None before any message."""
        pipeline, now = self._pipeline, self._clocks.now
        if math.isnan(now):
            return None
        if pipeline.odometer.due == -math.inf:  # a reading is waiting
            pipeline.run()
        return pipeline.present.estimate(now, pipeline.timeline.jury, pipeline.odometer)

    def calibration(self) -> Calibration:
        jury = self._pipeline.timeline.jury
        return jury.noise.calibration(jury.leader.belief)

    def health(self) -> Health:
        clocks, journal = self._clocks, self._pipeline.journal
        jury = self._pipeline.timeline.jury
        state = self._pipeline.present.anchor(jury).state
        streams = [s for s in clocks.streams if s.count or s.name == s.device]
        return Health(
            state=state,
            advice=advice(state, jury),
            problems=journal.current(),
            history=tuple(journal.problems.values()),
            rates={
                s.name: 0.0 if clocks.is_silent(s) else 1 / (s.period or math.inf) for s in streams
            },
            counts={stream.name: stream.count for stream in streams},
            drops=dict(journal.drops),
            given=jury.noise.robot.unchecked(jury.leader.belief),
        )

    @property
    def datum(self) -> Datum | None:
        """The origin of the map, once it is known."""
        return self._pipeline.datum

    def set_datum(self, datum: Datum) -> None:
        """Move the origin of the map. The robot keeps its place on Earth."""
        if not isinstance(datum, Datum):
            return self._refuse("set_datum", f"{datum!r:.40} is not a Datum")
        old, e, pipeline = self.datum, self.estimate(), self._pipeline
        pipeline.datum = datum
        if old and e and e.state is not State.WAITING:
            here, ahead = (
                complex(*datum.to_map(*old.to_geodetic(x, y)))
                for x, y in ((e.x, e.y), (e.x + math.cos(e.yaw), e.y + math.sin(e.yaw)))
            )
            pipeline.restart()
            pipeline.present.height.shift(old.height - datum.height)
            if abs(here) < 1e7:
                yaw = math.atan2((ahead - here).imag, (ahead - here).real)
                pipeline.place(here, yaw, (max(e.cov_xx, e.cov_yy), e.cov_yaw))

    def reset(self) -> None:
        """Forget the pose. The calibration and the datum stay."""
        self._pipeline.restart()

    def set_pose(
        self, x: float, y: float, yaw: float, position_sigma: float, yaw_sigma: float
    ) -> None:
        """Take a pose in the map on the user's word. Fixes that contradict it still win."""
        try:
            x, y, yaw, position_sigma, yaw_sigma = map(real, (x, y, yaw, position_sigma, yaw_sigma))
        except NotANumberError as error:
            return self.drop("pose_invalid", f"in a pose that was set, {error}")
        if not all(abs(value) < 1e7 for value in (x, y, yaw, position_sigma, yaw_sigma)):
            return self.drop("pose_invalid", f"the pose {x}, {y}, {yaw} or its sigma is not usable")
        variances = min(max(position_sigma, 1e-3), 1e3) ** 2, min(max(yaw_sigma, 1e-3), 1.0) ** 2
        self._pipeline.place(complex(x, y), yaw, variances)

    def suggest_lever_arm(self, x: float, y: float, z: float | None = None) -> None:
        """A measured antenna position, used unless the settings or the driving gave one."""
        try:
            x, y, z = real(x), real(y), real(z, 0.0)
        except NotANumberError as error:
            return self._refuse("suggest_lever_arm", error)
        if not (0 < math.hypot(x, y, z) < 50):  # all zero is a placeholder
            return
        settings, jury = self._settings, self._pipeline.timeline.jury
        robot = jury.noise.robot
        is_open = settings.lever_arm == (0, 0) and settings.lever_arm_sigma > MEASURED
        if is_open and not robot.has_learned_arm(jury.leader.belief):
            # Without a turning centre to take up a disagreement, the antenna must be free to.
            turns_freely = robot.adapts and settings.turning_centre_sigma > 0
            robot = robot.with_antenna(complex(x, y), TF_SIGMA if turns_freely else MOUNT_SIGMA)
            arm, sigma = robot.given_arm
            self._pipeline.amend(robot, partial(measured, index=at.ARM_X, value=arm, sigma=sigma))
        if z and not settings.antenna_height:
            self._suggest(at.ANTENNA_HEIGHT, z, TF_SIGMA)

    def suggest_heading_offset(self, angle: float) -> None:
        """A measured angle of the baseline, used unless the settings or the driving gave one."""
        try:
            angle = real(angle)
        except NotANumberError as error:
            return self._refuse("suggest_heading_offset", error)
        sigma = self._settings.heading_offset_sigma
        if abs(angle) < 7 and sigma and not self._settings.heading_offset:
            self._suggest(at.HEADING_OFFSET, angle, sigma)

    def _suggest(self, index: int, value: float, sigma: float) -> None:
        robot = self._pipeline.timeline.jury.noise.robot
        robot = robot._replace(given={**robot.given, at.QUANTITIES[index].name: sigma})
        self._pipeline.amend(robot, partial(measured, index=index, value=value, sigma=sigma))

    def _refuse(self, method: str, cause: object) -> None:
        self.drop("argument_invalid", f"a call of {method} was ignored, since {cause}")

    def report(self, code: str, message: str, is_error: bool = False) -> None:
        """Name a problem that was found outside, such as while decoding a message."""
        self._pipeline.journal.report(code, message, bool(is_error))

    def drop(self, code: str, message: str) -> None:
        """Name a problem, and count one dropped message under it."""
        self._pipeline.journal.drop(code, message)


def _sigma(stated: float) -> tuple[float, ...]:
    """A usable sigma, or nothing."""
    return (min(max(stated, 1e-3), 1e3),) if stated > 0 else ()
