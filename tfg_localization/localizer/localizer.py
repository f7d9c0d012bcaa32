"""The library's entry point."""

from __future__ import annotations

import math
from cmath import rect
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from tfg_localization.estimation import state as at
from tfg_localization.estimation.state import Quantity
from tfg_localization.localizer.aids import Aids
from tfg_localization.localizer.geodesy import Datum
from tfg_localization.localizer.inputs import FARTHEST, Inputs
from tfg_localization.localizer.output.calibration import calibration_of, has_learned_arm, unchecked
from tfg_localization.localizer.output.status import advice
from tfg_localization.localizer.pipeline import Pipeline
from tfg_localization.localizer.priors import MEASURED, Robot, measured
from tfg_localization.localizer.reals import NotANumberError, real
from tfg_localization.localizer.results import Calibration, Estimate, FixOutcome, Health, State
from tfg_localization.localizer.sensors import aux_odometry, heading, receiver, second_receiver
from tfg_localization.localizer.settings import Settings

TF_SIGMA = 0.02  # of a frame in tf [m]
MOUNT_SIGMA = 0.1  # of such a frame, as seen from a turning centre that is taken as exact [m]
LONGEST_ARM = 50.0  # [m]
# Of a second odometry in tf: its scale and angle, and its arm from the unknown turning centre [m].
AUX_SIGMAS = 0.03, 0.3
INITIAL_POSE_SIGMAS = 0.1, 0.03  # [m, rad]


class Localizer(Inputs):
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
        settings = settings or Settings()
        datum = Datum(*settings.datum) if settings.datum else datum
        pipeline = Pipeline(Robot.of(settings, calibration), self._RECORDS)
        pose_frame = calibration.pose_frame if calibration else None
        super().__init__(pipeline, Aids(pipeline, datum, pose_frame, on_fix))
        self._slot_start = self._slot_end = 0.0
        if settings.initial_pose:
            x, y, yaw = settings.initial_pose
            self.set_pose(x, y, yaw, *INITIAL_POSE_SIGMAS)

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
        return pipeline.extrapolator.estimate(now, pipeline.bank, pipeline.odometer)

    def calibration(self) -> Calibration:
        return replace(calibration_of(self._pipeline.bank), pose_frame=self._aids.pose_frame)

    def health(self) -> Health:
        clocks, journal = self._clocks, self._pipeline.journal
        bank = self._pipeline.bank
        state = self._pipeline.extrapolator.anchor(bank).state
        streams = [s for s in clocks.streams if s.count or s.name in ("gyro", "wheels", "gnss")]
        return Health(
            state=state,
            advice=advice(state, bank),
            problems=journal.current(),
            history=tuple(journal.problems.values()),
            rates={
                s.name: 0.0 if clocks.is_silent(s) else 1 / (s.period or math.inf) for s in streams
            },
            counts={stream.name: stream.count for stream in streams},
            drops=dict(journal.drops),
            given=unchecked(bank),
        )

    @property
    def datum(self) -> Datum | None:
        """The origin of the map, once it is known."""
        return self._aids.datum

    def set_datum(self, datum: Datum) -> None:
        """Move the origin of the map. The robot keeps its place on Earth."""
        if not isinstance(datum, Datum):
            return self._refuse("set_datum", f"{datum!r:.40} is not a Datum")
        old, e, pipeline = self.datum, self.estimate(), self._pipeline
        is_placed = e is not None and e.state is not State.WAITING
        if old and is_placed:
            pipeline.restart()
        self._aids.datum = datum
        if old and e and is_placed:
            here, ahead = (
                complex(*datum.to_map(*old.to_geodetic(x, y)))
                for x, y in ((e.x, e.y), (e.x + math.cos(e.yaw), e.y + math.sin(e.yaw)))
            )
            pipeline.extrapolator.height.shift(old.height - datum.height)
            if abs(here) < FARTHEST:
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
        if not all(abs(value) < FARTHEST for value in (x, y, yaw, position_sigma, yaw_sigma)):
            return self.drop("pose_invalid", f"the pose {x}, {y}, {yaw} or its sigma is not usable")
        variances = min(max(position_sigma, 1e-3), 1e3) ** 2, min(max(yaw_sigma, 1e-3), 1.0) ** 2
        self._pipeline.place(complex(x, y), yaw, variances)

    def suggest_lever_arm(self, x: float, y: float, z: float | None = None) -> None:
        """A measured antenna position, used unless the settings or the driving gave one."""
        try:
            x, y, z = real(x), real(y), real(z, 0.0)
        except NotANumberError as error:
            return self._refuse("suggest_lever_arm", error)
        if not (0 < math.hypot(x, y, z) < LONGEST_ARM):  # all zero is a placeholder
            return
        settings, bank = self._settings, self._pipeline.bank
        robot = bank.robot
        is_open = settings.lever_arm == (0, 0) and settings.lever_arm_sigma > MEASURED
        if is_open and not has_learned_arm(bank):
            # Without a turning centre to take up a disagreement, the antenna must be free to.
            turns_freely = robot.adapts and settings.turning_centre_sigma > 0
            robot = robot.with_antenna(complex(x, y), TF_SIGMA if turns_freely else MOUNT_SIGMA)
            arm, sigma = robot.given_arm
            self._pipeline.amend(robot, partial(measured, quantity=at.ARM, value=arm, sigma=sigma))
        if z and not settings.antenna_height:
            self._suggest(receiver.HEIGHT, z, TF_SIGMA)

    def suggest_lever_arm2(self, x: float, y: float, z: float | None = None) -> None:
        """The same for the second receiver's antenna."""
        try:
            x, y, z = real(x), real(y), real(z, 0.0)
        except NotANumberError as error:
            return self._refuse("suggest_lever_arm2", error)
        if 0 < math.hypot(x, y, z) < LONGEST_ARM:
            if self._settings.lever_arm2 == (0, 0) and self._settings.lever_arm2_sigma > MEASURED:
                self._suggest(second_receiver.ARM, complex(x, y), TF_SIGMA)
            if z:
                self._suggest(second_receiver.HEIGHT, z, TF_SIGMA)

    def suggest_aux_mounting(self, x: float, y: float, yaw: float) -> None:
        """The measured pose in base_link of the sensor that gives the second odometry."""
        try:
            x, y, yaw = real(x), real(y), real(yaw)
        except NotANumberError as error:
            return self._refuse("suggest_aux_mounting", error)
        if math.hypot(x, y, yaw) < LONGEST_ARM:
            turn = rect(1.0, -yaw)
            self._suggest(aux_odometry.MOUNTING, turn, AUX_SIGMAS[0])
            self._suggest(aux_odometry.ARM, turn * complex(x, y), AUX_SIGMAS[1])

    def suggest_heading_offset(self, angle: float) -> None:
        """A measured angle of the baseline, used unless the settings or the driving gave one."""
        try:
            angle = real(angle)
        except NotANumberError as error:
            return self._refuse("suggest_heading_offset", error)
        sigma = self._settings.heading_offset_sigma
        if abs(angle) < 7 and sigma and not self._settings.heading_offset:
            self._suggest(heading.OFFSET, angle, sigma)

    def _suggest(self, quantity: Quantity, value: complex, sigma: float) -> None:
        robot = self._pipeline.bank.robot
        if quantity.name in Calibration.__dataclass_fields__:
            robot = robot._replace(given={**robot.given, quantity.name: sigma})
        self._pipeline.amend(robot, partial(measured, quantity=quantity, value=value, sigma=sigma))

    def _refuse(self, method: str, cause: object) -> None:
        self.drop("argument_invalid", f"a call of {method} was ignored, since {cause}")
