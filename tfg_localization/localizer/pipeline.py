"""The way of the odometry and the readings: clocks, odometer, timeline, bank, and the output."""

from __future__ import annotations

import math
from collections.abc import Callable

from tfg_localization.estimation.belief import Belief, Change
from tfg_localization.estimation.preintegration import Tick
from tfg_localization.localizer.bank.bank import Bank
from tfg_localization.localizer.intake.clocks import FOLLOWS_ON, MISSED, Clocks, Stream
from tfg_localization.localizer.intake.odometer import Odometer
from tfg_localization.localizer.intake.timeline import HISTORY, Timeline
from tfg_localization.localizer.intake.turn_check import Mark, TurnCheck
from tfg_localization.localizer.output import diagnosis
from tfg_localization.localizer.output.extrapolation import Extrapolator, OdomPose
from tfg_localization.localizer.output.faults import FaultMonitor
from tfg_localization.localizer.output.journal import Journal
from tfg_localization.localizer.priors import Robot
from tfg_localization.localizer.sensors.epoch import Reading
from tfg_localization.localizer.sensors.receiver import Fix
from tfg_localization.localizer.sensors.sensor import Residual

# No robot's speed or yaw rate steps by more, and then changes faster [m/s, m/s²; rad/s, rad/s²].
SPEED_STEP, ACCELERATION, RATE_STEP, TURN_CHANGE = 3.0, 15.0, 3.0, 20.0
LONGEST_SPIKE = 0.25  # [s]
SUPERVISION_PERIOD = 1.0  # how often lasting conditions are named [s]


class Pipeline:
    def __init__(self, robot: Robot, records: bool) -> None:
        self.settings = robot.settings
        self.journal = Journal(lambda: self.clocks.now)
        self.clocks: Clocks = Clocks(self.journal, self._jump)
        self.gyro = self.clocks.stream("gyro", self._take_gyro)
        self.wheels = self.clocks.stream("wheels", self._take_wheels)
        self.odometer = Odometer(self.settings, 0.0, self._take_tick)
        self.timeline = Timeline(Bank.start(robot, 0.0, records), self._pass_on)
        self.extrapolator = Extrapolator(OdomPose(0.0, 0j, 0.0))
        self.uses_gnss = True
        self.on_residual: Callable[[Residual], None] = lambda residual: None
        self.before_restart: Callable[[], None] = lambda: None
        self._faults, self._turns = FaultMonitor(self.journal), TurnCheck()
        self._first_pose: tuple[complex, float, tuple[float, float]] | None = None
        self._now_at_last_reading = self._supervised_at = math.nan

    @property
    def bank(self) -> Bank:
        return self.timeline.bank

    def restart(self, keep_calibration: bool = True) -> None:
        """Forget the pose."""
        if keep_calibration:
            self.before_restart()
        t = self.odometer.t
        bank = self.bank.placed(t) if keep_calibration else self.bank.forgotten(t)
        self.timeline = Timeline(bank, self._pass_on)
        self._faults, self.extrapolator.is_aligned = FaultMonitor(self.journal), False

    def place(self, position: complex, heading: float, variances: tuple[float, float]) -> None:
        if math.isnan(self.clocks.now):
            self._first_pose = (position, heading, variances)
        else:
            self.before_restart()
            self.timeline.restart(self.bank.placed(self.odometer.t, position, heading, variances))

    def amend(self, robot: Robot, change: Callable[[Belief], Change]) -> None:
        """Change what is believed about the calibration, now and after any restart."""
        robot = robot._replace(prior=change(robot.prior).belief)
        self.timeline.restart(self.bank.changed(change, robot))

    def take(self, stream: Stream, t: float, make: Callable[[], Reading | None]) -> None:
        """Add the reading that `make` gives, if its stamp allows."""
        clocks = self.clocks
        # Time is the odometry's, and the readings' only once that has stopped.
        has_stopped = clocks.now == self._now_at_last_reading and t - clocks.now > FOLLOWS_ON
        is_alone = has_stopped or (clocks.is_silent(self.gyro) and clocks.is_silent(self.wheels))
        if is_alone:
            clocks.now = max(clocks.now, t)
        self._now_at_last_reading = clocks.now
        if self._is_in_time(stream, t) and (reading := make()):
            self.timeline.add_reading(reading, clocks.now)
            self.odometer.due = -math.inf  # the next sample runs it, with those of the same instant
            if isinstance(reading, Fix) and stream.name == "gnss":
                self._check_turns(reading)
        if is_alone:
            self._advance()

    def run(self) -> None:
        try:
            if self.timeline.run(self.clocks.now):
                self._faults.review(self.timeline.history)
        except (ArithmeticError, ValueError):
            self.restart(keep_calibration=False)
            self.journal.report(
                "diverged",
                "the inputs contradict each other so badly that the filter starts over; check "
                "their units, and the settings",
                True,
            )

    def _jump(self, size: float, keep_pose: bool) -> None:
        if keep_pose:
            return
        # A fix may be older than the first message of the odometry.
        start, was_running = self.clocks.now - 1e-3, not self.bank.leader.lacks_position
        self.odometer = Odometer(self.settings, start, self._take_tick)
        self.odometer.trusts_gyro = self._turns.ratio is None
        self.extrapolator = Extrapolator(self.extrapolator.odom_pose._replace(t=start))
        self._turns.interrupt()
        self.restart()
        if math.isnan(size):  # the first message
            if self._first_pose:
                self.place(*self._first_pose)
        elif was_running:
            self.journal.report(
                "time_jump",
                f"time jumped by {size:+.4g} s, as when a bag loops; the pose is found again from "
                "the fixes, and the calibration is kept",
            )

    def _take_gyro(self, t: float, sample: tuple[float, tuple[float, float, float]]) -> None:
        track, (rate, tilt) = self.odometer.gyro, sample
        dt = t - track.t
        if dt <= 0.0:
            return self.clocks.drop_stale(self.gyro, t)
        if dt < LONGEST_SPIKE and abs(rate - track.rate) > RATE_STEP + TURN_CHANGE * dt:
            message = f"the gyro leapt to {rate:.4g} rad/s; check its wiring and its units"
            return self.journal.drop("gyro_spike", message)
        track.add(t, rate, tilt, self.gyro.patience)
        if t > self.clocks.now:
            self.clocks.now = t
        if t >= self.odometer.due:
            self._advance()

    def _take_wheels(self, t: float, sample: tuple[complex, float | None]) -> None:
        if t <= self.wheels.last:
            return self.clocks.drop_stale(self.wheels, t)
        last, (velocity, yaw_rate) = self.odometer.wheels, sample
        dt = t - last.t if last else math.inf
        leaps = last and abs(velocity - last.velocity) > SPEED_STEP + ACCELERATION * dt
        if leaps and dt < max(LONGEST_SPIKE, MISSED * self.wheels.period):
            message = f"the wheel speed leapt to {velocity.real:.4g} m/s; check the encoders"
            return self.journal.drop("wheel_spike", message)
        self.odometer.add_wheels(t, velocity, yaw_rate, self.wheels.patience)
        if t > self.clocks.now:
            self.clocks.now = t
        if t >= self.odometer.due:
            self._advance()

    def _check_turns(self, fix: Fix) -> None:
        odometer = self.odometer
        if odometer.t - odometer.gyro.t > self.gyro.patience or odometer.gyro.is_frozen:
            self._turns.interrupt()
        else:
            self._turns.add_fix(Mark(fix.t, fix.position, odometer.angle, odometer.distance))

    def _is_in_time(self, stream: Stream, t: float) -> bool:
        if t <= stream.last and self.timeline.has(t, stream.name):
            self.clocks.drop_stale(stream, stream.last)
        elif self.timeline.earliest < t < self.clocks.now + 4 * HISTORY:
            return True
        elif abs(t - self.clocks.now) > HISTORY:  # otherwise it is from just before a fresh start
            self.journal.drop(
                "fix_out_of_time" if stream.device == "gnss" else f"{stream.name}_out_of_time",
                f"a {stream.name} message was stamped {t - self.clocks.now:+.3g} s from the "
                f"odometry, and was dropped, as it may be at most {HISTORY:g} s late; check its "
                "link and its clock",
            )
        return False

    def _take_tick(self, tick: Tick) -> None:
        self.extrapolator.add_tick(tick, self.bank)
        self.timeline.add_tick(tick)

    def _pass_on(self, residual: Residual) -> None:
        self.on_residual(residual)

    def _advance(self) -> None:
        clocks, wheels = self.clocks, self.wheels
        self.odometer.advance(
            clocks.now, clocks.is_silent(self.gyro), clocks.is_silent(wheels), wheels.patience
        )
        self.run()
        if not abs(clocks.now - self._supervised_at) < SUPERVISION_PERIOD:
            self._supervised_at = clocks.now
            self._supervise()

    def _supervise(self) -> None:
        """Name every condition that lasts."""
        journal, odometer, ratio = self.journal, self.odometer, self._turns.ratio
        if ratio is not None and odometer.trusts_gyro:  # unlearn what a wrong gyro has taught
            self.restart(keep_calibration=False)
        odometer.trusts_gyro, bank = ratio is None, self.bank
        diagnosis.name_gyro(journal, ratio, odometer.gyro.is_frozen)
        diagnosis.name_calibration(journal, bank)
        diagnosis.name_silences(journal, self.clocks, bank, odometer, self.uses_gnss)
        estimate = self.extrapolator.estimate(self.clocks.now, bank, odometer)
        diagnosis.name_limits(journal, estimate, self.settings)
