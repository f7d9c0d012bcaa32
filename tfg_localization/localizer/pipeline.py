"""The way of a valid sample: clocks, odometer, timeline, jury, and on to the output."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial

from tfg_localization.estimation.belief import Belief, Change
from tfg_localization.estimation.preintegration import Tick
from tfg_localization.localizer.doubt.faults import FALSE_FIXES
from tfg_localization.localizer.doubt.jury import Jury
from tfg_localization.localizer.geodesy import Datum
from tfg_localization.localizer.intake.clocks import FOLLOWS_ON, Clocks, Stream
from tfg_localization.localizer.intake.odometer import Odometer
from tfg_localization.localizer.intake.repeats import Repeats
from tfg_localization.localizer.intake.timeline import HISTORY, Timeline
from tfg_localization.localizer.intake.turn_check import Mark, TurnCheck
from tfg_localization.localizer.output import diagnosis
from tfg_localization.localizer.output.journal import Journal
from tfg_localization.localizer.output.present import Present
from tfg_localization.localizer.priors import Robot
from tfg_localization.localizer.results import FixOutcome
from tfg_localization.localizer.sensors.fix import Fix
from tfg_localization.localizer.sensors.heading import Heading
from tfg_localization.localizer.sensors.reading import Judgement, Reading
from tfg_localization.localizer.sensors.velocity import Velocity
from tfg_localization.localizer.settings import Settings

FARTHEST = 3e6  # from the datum, where the map plane has long stopped being useful [m]
# No robot's speed or yaw rate steps by more, and then changes faster [m/s, m/s²; rad/s, rad/s²].
SPEED_STEP, ACCELERATION, RATE_STEP, TURN_CHANGE = 3.0, 15.0, 3.0, 20.0
LONGEST_SPIKE = 0.25  # [s]


class Pipeline:
    def __init__(
        self,
        robot: Robot,
        datum: Datum | None,
        on_fix: Callable[[FixOutcome], None] | None,
        records: bool,
    ) -> None:
        self.settings, self.datum, self._on_fix = robot.settings, datum, on_fix
        self.journal = Journal(lambda: self.clocks.now)
        self.gyro = Stream("gyro", self._take_gyro)
        self.wheels = Stream("wheels", self._take_wheels)
        self.gnss = Stream("gnss", self._take_fix)
        self.heading = Stream("heading", partial(self._take_optional, Heading), "gnss")
        self.velocity = Stream("velocity", partial(self._take_optional, Velocity), "gnss")
        streams = self.gyro, self.wheels, self.gnss, self.heading, self.velocity
        self.clocks: Clocks = Clocks(streams, self.journal, self._jump)
        self.odometer = Odometer(self.settings, 0.0, self._take_tick)
        self.timeline = Timeline(Jury.start(robot, 0.0, records), self._judged)
        self.present = Present(0.0)
        self.uses_gnss = True
        self._turns = TurnCheck()
        self._first_pose: tuple[complex, float, tuple[float, float]] | None = None
        self._repeats = Repeats()
        self._now_at_last_fix = math.nan
        self._supervised_at = math.inf
        self._unused_fixes: list[float] = []

    def restart(self, belief: Belief | None = None) -> None:
        """Forget the pose. The calibration stays, unless another belief is given."""
        jury = self.timeline.jury.placed(self.odometer.t, belief=belief)
        self.timeline, self.present.aligned = Timeline(jury, self._judged), False

    def place(self, position: complex, heading: float, variances: tuple[float, float]) -> None:
        if math.isnan(self.clocks.now):
            self._first_pose = (position, heading, variances)
        else:
            jury = self.timeline.jury.placed(self.odometer.t, position, heading, variances)
            self.timeline.restart(jury)

    def amend(self, robot: Robot, change: Callable[[Belief], Change]) -> None:
        """Change what is believed about the calibration, now and after any restart."""
        robot = robot._replace(prior=change(robot.prior).belief)
        self.timeline.restart(self.timeline.jury.amended(robot, change))

    def _jump(self, size: float, keep_pose: bool) -> None:
        if keep_pose:
            return
        # A fix may be older than the first message of the odometry.
        start, was_running = (
            self.clocks.now - 1e-3,
            not self.timeline.jury.leader.belief.lacks_position,
        )
        self.odometer = Odometer(self.settings, start, self._take_tick)
        self.odometer.uses_gyro = self._turns.ratio is None
        self.present = Present(start, *self.present.odom_pose)
        self._turns.interrupt()
        self.restart()
        if math.isnan(size):  # the first message
            if self._first_pose:
                self.place(*self._first_pose)
        elif was_running:
            self.journal.report(
                "time_jump",
                f"time jumped by {size:+.4g} s, as when a bag loops; the pose starts afresh "
                "and the calibration is kept",
            )

    def _take_gyro(self, t: float, sample: tuple[float, tuple[float, float, float]]) -> None:
        odometer, (rate, tilt) = self.odometer, sample
        dt = t - odometer.gyro_time
        if dt <= 0.0:
            return self.clocks.drop_stale(self.gyro, t)
        if dt < LONGEST_SPIKE and abs(rate - odometer.gyro_rate) > RATE_STEP + TURN_CHANGE * dt:
            message = f"the gyro leapt to {rate:.4g} rad/s; check its wiring and its units"
            return self.journal.drop("gyro_spike", message)
        odometer.add_gyro(t, rate, tilt, self.gyro.patience)
        if t > self.clocks.now:
            self.clocks.now = t
        if t >= odometer.due:
            self._advance()

    def _take_wheels(self, t: float, sample: tuple[complex, float | None]) -> None:
        if t <= self.wheels.last:
            return self.clocks.drop_stale(self.wheels, t)
        last, (velocity, yaw_rate) = self.odometer.wheels, sample
        dt = t - last.t if last else math.inf
        leaps = last and abs(velocity - last.velocity) > SPEED_STEP + ACCELERATION * dt
        if leaps and dt < max(LONGEST_SPIKE, 2.5 * self.wheels.period):
            message = f"the wheel speed leapt to {velocity.real:.4g} m/s; check the encoders"
            return self.journal.drop("wheel_spike", message)
        self.odometer.add_wheels(t, velocity, yaw_rate, self.wheels.patience)
        if t > self.clocks.now:
            self.clocks.now = t
        if t >= self.odometer.due:
            self._advance()

    def _take_fix(self, t: float, sample: tuple[float, float, float, int, float, float]) -> None:
        clocks, (latitude, longitude, sigma, status, altitude, altitude_sigma) = self.clocks, sample
        # Time is the odometry's, and the fixes' only once that has stopped.
        stopped = clocks.now == self._now_at_last_fix and t - clocks.now > FOLLOWS_ON
        alone = stopped or (clocks.is_silent(self.gyro) and clocks.is_silent(self.wheels))
        if alone:
            clocks.now = max(clocks.now, t)
        self._now_at_last_fix = clocks.now
        if not self._is_in_time(self.gnss, t):
            return
        if self.datum is None:
            height = altitude if -500 < altitude < 7000 else 0.0
            self.datum = Datum(latitude, math.remainder(longitude, 360), height)
        position = complex(*self.datum.to_map(latitude, longitude))
        if not abs(position) < FARTHEST:
            return self.journal.drop(
                "fix_far_from_datum",
                f"a fix at {latitude:.4f}, {longitude:.4f} is thousands of kilometres from "
                f"{self.datum}; set the datum parameter near the robot",
            )
        given = bool(sigma) or self.settings.gnss_sigma != Settings.gnss_sigma
        variance, repeats = (sigma or self.settings.gnss_sigma) ** 2, self._repeats
        frozen = self._robot.adapts and repeats.is_frozen(
            latitude, longitude, self.odometer.distance
        )
        if repeats.grid**2 > 100 * variance:
            seen = f"the fixes lie on a grid of {repeats.grid:.2g} m"
            self.journal.report("fix_degraded", f"{seen}; make the driver keep all their digits")
        variance += repeats.grid**2 / 12
        fix = Fix(t, position, variance, given, status, altitude, altitude_sigma, repeats.grid)
        if frozen:
            seen = "the receiver repeats one position while the wheels turn"
            self.journal.drop("fix_frozen", f"{seen}; dead reckoning goes on. Check its driver")
            self._report(fix, False, 0j, 0.0)
        else:
            self._add(fix)
            self._check_turns(fix)
        if alone:
            self._advance()

    def _check_turns(self, fix: Fix) -> None:
        odometer = self.odometer
        if odometer.t - odometer.gyro_time > self.gyro.patience:
            self._turns.interrupt()
        else:
            self._turns.add_fix(Mark(fix.t, fix.position, odometer.angle, odometer.distance))

    def _take_optional(self, kind: Callable[..., Reading], t: float, values: tuple[float]) -> None:
        reading = kind(t, *values)
        if self._is_in_time(getattr(self, reading.SENSOR), t):
            self._add(reading)

    def _is_in_time(self, stream: Stream, t: float) -> bool:
        if t <= stream.last and self.timeline.has(t, stream.name):
            self.clocks.drop_stale(stream, stream.last)
        elif self.timeline.earliest < t < self.clocks.now + 4 * HISTORY:
            return True
        elif abs(t - self.clocks.now) > HISTORY:  # otherwise it is from just before a fresh start
            self.journal.drop(
                "fix_out_of_time",
                f"a {stream.name} message was stamped {t - self.clocks.now:+.3g} s from the "
                f"odometry, and {HISTORY:g} s can be made up; check the receiver's link and clock",
            )
        return False

    def _add(self, reading: Reading) -> None:
        self.timeline.add_reading(reading)
        self.odometer.due = -math.inf  # the next sample runs it, with those of the same instant

    @property
    def _robot(self) -> Robot:
        return self.timeline.jury.noise.robot

    def _take_tick(self, tick: Tick) -> None:
        self.present.add_tick(tick, self.timeline.jury)
        self.timeline.add_tick(tick)

    def _advance(self) -> None:
        clocks, wheels = self.clocks, self.wheels
        self.odometer.advance(
            clocks.now, clocks.is_silent(self.gyro), clocks.is_silent(wheels), wheels.patience
        )
        self.run()
        if not abs(clocks.now - self._supervised_at) < 1.0:
            self._supervised_at = clocks.now
            self._supervise()

    def run(self) -> None:
        try:
            self.timeline.run()
        except (ArithmeticError, ValueError):
            self.restart(self._robot.prior)
            self.journal.report(
                "diverged",
                "the inputs contradict each other so badly that the filter starts over; check "
                "their units, and the settings",
                True,
            )

    def _judged(self, judgement: Judgement) -> None:
        fix, jury = judgement.reading, self.timeline.jury
        if not isinstance(fix, Fix):
            return
        used, receiver = FALSE_FIXES not in jury.leader.faults, jury.noise.receiver
        if not used:
            self._unused_fixes.append(fix.t)
        elif not self.settings.planar and self.datum and abs(fix.altitude) < 1e4:
            variance = max(fix.altitude_sigma**2, 4 * receiver.white)
            height, belief = fix.altitude - self.datum.height, jury.leader.belief
            self.present.height.add_fix(fix.t, height, variance, 3 * receiver.lasting, belief)
        self._report(fix, used, judgement.innovation.residual, judgement.innovation.nis)

    def _report(self, fix: Fix, used: bool, miss: complex, nis: float) -> None:
        if self._on_fix:
            receiver, x, y = self.timeline.jury.noise.receiver, fix.position.real, fix.position.imag
            judged = used, math.sqrt(receiver.white + receiver.drift), miss.real, miss.imag, nis
            altitude = None if math.isnan(fix.altitude) else fix.altitude
            self._on_fix(FixOutcome(fix.t, x, y, *judged, altitude, fix.status))

    def _supervise(self) -> None:
        """Name every condition that lasts, about once a second."""
        journal, now, ratio = self.journal, self.clocks.now, self._turns.ratio
        if ratio is not None:  # do without a gyro that turns wrongly, and unlearn what it taught
            if self.odometer.uses_gyro:
                self.restart(self._robot.prior)
            diagnosis.name_gyro_ratio(journal, ratio)
        self.odometer.uses_gyro, jury = ratio is None, self.timeline.jury
        counted = journal.drops["fix_rejected"]
        diagnosis.name_faults(journal, jury, len(self._unused_fixes))
        waiting = journal.drops["fix_rejected"] == counted  # for a verdict
        self._unused_fixes = [t for t in self._unused_fixes if waiting and now - t < 2 * HISTORY]
        diagnosis.name_calibration(journal, jury)
        diagnosis.name_silences(journal, self.clocks, self.odometer.has_yaw_rate, self.uses_gnss)
        diagnosis.name_limits(
            journal, self.present.estimate(now, jury, self.odometer), self.settings
        )
