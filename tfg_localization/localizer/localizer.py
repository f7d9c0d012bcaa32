"""The library's entry point."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

from tfg_localization.localizer import priors
from tfg_localization.localizer.geodesy import Datum
from tfg_localization.localizer.pipeline import Pipeline
from tfg_localization.localizer.results import Calibration, Estimate, FixOutcome, Health
from tfg_localization.localizer.screened_filter import Epoch
from tfg_localization.localizer.settings import Settings
from tfg_localization.localizer.supervisor import health_of, state_of, supervise

# Beyond these a number is garbage. NaN fails every comparison, so they screen that too.
LATEST = 1e11  # [s]
FASTEST, FASTEST_WHEEL_TURN, FASTEST_GYRO = 150.0, 20.0, 2000.0  # the last admits degrees
WORST_SIGMA = 1e4  # [m]
NUDGE = 1e-3  # of the output period
MOUNTING_SIGMA = 0.1  # of an antenna frame in tf [m]


class Localizer:
    """Gyro, wheels and fixes in; pose, calibration and health out.

    Add messages in the order of their arrival, each with its own stamp in seconds. Bad input
    never raises: it is dropped, counted and named in `health()`.
    """

    def __init__(
        self,
        settings: Settings | None = None,
        *,
        calibration: Calibration | None = None,
        datum: Datum | None = None,
        on_fix: Callable[[FixOutcome], None] | None = None,
    ) -> None:
        """`settings.datum` wins over `datum`, and a prior with sigma 0 over `calibration`."""
        settings = settings or Settings()
        prior = priors.to_belief(priors.prior_calibration(settings, calibration))
        datum = Datum(*settings.datum) if settings.datum else datum
        self._pipeline = pipeline = Pipeline(settings, prior, datum, on_fix, supervise)
        self._clocks = pipeline.clocks
        self._lever_arm_is_open = settings.lever_arm == (0, 0) and settings.lever_arm_sigma > 0
        self._output_rate, self._slot_start, self._slot_end = settings.output_rate, 0.0, 0.0

    def add_gyro(
        self,
        t: float,
        yaw_rate: float,
        pitch: float = 0.0,
        roll: float = 0.0,
        tilt_sigma: float | None = None,
    ) -> None:
        """The yaw rate about the vertical [rad/s], and the robot's pitch if it is known [rad]."""
        stream = self._pipeline.gyro
        stream.count += 1
        if -LATEST < t < LATEST and -FASTEST_GYRO < yaw_rate < FASTEST_GYRO:
            self._clocks.admit(stream, t, (yaw_rate, pitch if -1.5 < pitch < 1.5 else 0.0))
        else:
            self.drop("gyro_invalid", f"the gyro gave {yaw_rate} rad/s at {t} s; check its driver")

    def add_wheels(
        self, t: float, speed: float, side_speed: float = 0.0, yaw_rate: float | None = None
    ) -> None:
        """Speeds forward and to the left [m/s]. The yaw rate serves when the gyro is silent."""
        stream = self._pipeline.wheels
        stream.count += 1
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
        """Degrees, the reported accuracy per axis if there is one [m], and a NavSatStatus."""
        stream = self._pipeline.gnss
        stream.count += 1
        on_earth = abs(latitude) <= 90 and abs(longitude) <= 360 and (latitude or longitude)
        if status < 0:
            cure = "wait for open sky" if status == -1 else "its driver must set status.status"
            self.drop("no_fix", f"the receiver reports no fix (status {status}); {cure}")
        elif not (on_earth and abs(t) < LATEST):
            seen = f"{latitude}, {longitude} at {t} s"
            self.drop("fix_invalid", f"a fix at {seen} is no position; check the GNSS driver")
        else:
            sigma = min(max(sigma, 1e-3), WORST_SIGMA) if sigma is not None and sigma > 0 else 0.0
            self._clocks.admit(stream, t, (latitude, longitude, sigma))

    def add_heading(self, t: float, yaw: float, sigma: float | None = None) -> None:
        """The direction of a dual antenna's baseline [rad from east, counter-clockwise]."""

    def add_velocity(self, t: float, east: float, north: float, sigma: float | None = None) -> None:
        """The receiver's own measure of the antenna's velocity [m/s]."""

    def use_fixes(self, enabled: bool) -> None:
        """Stop or resume the use of all that the receiver gives."""

    def suggest_heading_offset(self, angle: float) -> None:
        """A measured angle of the baseline, used unless the settings or the driving gave one."""

    def poll(self) -> Estimate | None:
        """The estimate, if one is due at `output_rate`. Call it after every message."""
        now = self._clocks.now
        if self._slot_start <= now < self._slot_end:
            return None
        # The nudge keeps stamps that lie on the grid from falling either side by rounding.
        slot = (now * self._output_rate + NUDGE) // 1 - NUDGE
        self._slot_start, self._slot_end = slot / self._output_rate, (slot + 1) / self._output_rate
        return self.estimate()

    def estimate(self) -> Estimate | None:
        """The estimate at the newest stamp, or None before any message."""
        pipeline, now = self._pipeline, self._clocks.now
        if math.isnan(now):
            return None
        tracker = pipeline.timeline.tracker
        return pipeline.output.estimate(now, state_of(pipeline), tracker, pipeline.odometer)

    def calibration(self) -> Calibration:
        return priors.to_calibration(self._pipeline.timeline.tracker.belief)

    def health(self) -> Health:
        return health_of(self._pipeline)

    @property
    def datum(self) -> Datum | None:
        """The origin of the map, once it is known."""
        return self._pipeline.datum

    def reset(self) -> None:
        """Forget the pose. The calibration and the datum stay."""
        self._pipeline.restart()

    def set_pose(
        self, x: float, y: float, yaw: float, position_sigma: float, yaw_sigma: float
    ) -> None:
        """Take a pose in the map on the user's word. Fixes that contradict it still win."""
        if not all(abs(value) < 1e7 for value in (x, y, yaw, position_sigma, yaw_sigma)):
            return self.drop("pose_invalid", f"the pose {x}, {y}, {yaw} or its sigma is not usable")
        variances = (max(position_sigma, 1e-3) ** 2, min(max(yaw_sigma, 1e-3), 1.0) ** 2)
        self._pipeline.place(complex(x, y), yaw, variances)

    def suggest_lever_arm(self, x: float, y: float, z: float | None = None) -> None:
        """A measured antenna position, used unless the settings or the driving gave one."""
        unknown = min(self.calibration().lever_arm_sigma) > MOUNTING_SIGMA * 1.5
        if self._lever_arm_is_open and unknown and abs(complex(x, y)) < 50:
            self._pipeline.amend(lambda b: priors.with_lever_arm(b, complex(x, y), MOUNTING_SIGMA))

    def report(self, code: str, message: str, is_error: bool = False) -> None:
        """Name a problem that was found outside, such as while decoding a message."""
        self._pipeline.journal.report(code, message, is_error)

    def drop(self, code: str, message: str) -> None:
        """Name a problem, and count one dropped message under it."""
        self._pipeline.journal.drop(code, message)


class RecordingLocalizer(Localizer):
    """Also keeps every step of the filter, for a smoother, so its memory grows with the drive."""

    def __init__(self, settings: Settings, **options: Any) -> None:
        super().__init__(settings, **options)
        self._pipeline.timeline.tracker.record()

    @property
    def last_epoch(self) -> Epoch | None:
        """The newest step; `previous` leads back to the first."""
        return self._pipeline.timeline.tracker.epoch
