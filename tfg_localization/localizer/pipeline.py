"""The path of a sample that is valid and on the common clock: odometer, timeline, output."""

from __future__ import annotations

import math
from collections.abc import Callable

from tfg_localization.estimation.belief import Belief
from tfg_localization.estimation.preintegration import Tick
from tfg_localization.localizer.clocks import FOLLOWS_ON, Clocks, Stream
from tfg_localization.localizer.geodesy import Datum
from tfg_localization.localizer.journal import Journal
from tfg_localization.localizer.legs import Fix
from tfg_localization.localizer.odometer import Odometer
from tfg_localization.localizer.output import Output
from tfg_localization.localizer.results import FixOutcome
from tfg_localization.localizer.screening import Judgement, Verdict
from tfg_localization.localizer.settings import Settings
from tfg_localization.localizer.timeline import HISTORY, Timeline
from tfg_localization.localizer.tracker import Tracker
from tfg_localization.localizer.turn_check import Mark, TurnCheck

FARTHEST = 3e6  # from the datum, where the map plane has long stopped being useful [m]
FURTHEST_AHEAD = 10.0  # of the odometry, for a fix that waits for it [s]
# A change larger than the step plus the acceleration over a period is a glitch, unless it stays.
SPEED_STEP, ACCELERATION = 3.0, 15.0
RATE_STEP, TURN_ACCELERATION = 6.0, 50.0
LONGEST_SPIKE = 2  # samples
SUPERVISE_EVERY = 1.0  # [s]


class Pipeline:
    def __init__(
        self,
        settings: Settings,
        prior: Belief,
        datum: Datum | None,
        on_fix: Callable[[FixOutcome], None] | None,
        supervise: Callable[[Pipeline], None],
    ) -> None:
        self._supervise, self._supervised_at = supervise, math.inf
        self.settings, self.datum, self._on_fix = settings, datum, on_fix
        self.journal = Journal(lambda: self.clocks.now)
        self.gyro = Stream("gyro", self._take_gyro)
        self.wheels = Stream("wheels", self._take_wheels)
        self.gnss = Stream("gnss", self._take_fix)
        self.clocks: Clocks = Clocks((self.gyro, self.wheels, self.gnss), self.journal, self._jump)
        self.turns = TurnCheck()
        self.output = Output(prior, 0.0)
        self.timeline = Timeline(Tracker(settings, prior, 0.0), self._judged)
        self.odometer = Odometer(settings, 0.0, self._take_tick)
        self._prior = prior
        self._first_pose: tuple[complex, float, tuple[float, float]] | None = None
        self._gyro_spikes = self._wheel_spikes = 0
        self._now_at_last_fix = math.nan

    def restart(self, belief: Belief | None = None) -> None:
        """Forget the pose. The calibration stays, unless another belief is given."""
        old = self.timeline.tracker
        tracker = Tracker(self.settings, old.belief, self.odometer.t)
        tracker.epoch = old.epoch
        tracker.unplace(belief or old.belief)
        self.timeline = Timeline(tracker, self._judged)

    def place(self, position: complex, heading: float, variances: tuple[float, float]) -> None:
        if math.isnan(self.clocks.now):
            self._first_pose = (position, heading, variances)
        else:
            self.timeline.catch_up().place(position, heading, variances)
            self.timeline.forget()

    def amend(self, change: Callable[[Belief], Belief]) -> None:
        """Change what is believed about the calibration, now and after any restart."""
        tracker, self._prior = self.timeline.tracker, change(self._prior)
        tracker.predict(change(tracker.belief))
        tracker.trial = None
        self.timeline.forget()

    def _jump(self, size: float, keep_pose: bool) -> None:
        if keep_pose:
            return
        now, was_running = self.clocks.now, self.timeline.tracker.fix is not None
        self.odometer = Odometer(self.settings, now, self._take_tick)
        self.odometer.uses_gyro = self.turns.ratio is None
        self.output = Output(self._prior, now, *self.output.odom_pose)
        self.turns.interrupt()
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

    def _take_gyro(self, t: float, sample: tuple[float, float]) -> None:
        odometer, (rate, pitch) = self.odometer, sample
        dt = t - odometer.gyro_time
        if dt <= 0.0:
            return self.clocks.drop_stale(self.gyro, t)
        if abs(rate - odometer.gyro_rate) > RATE_STEP + TURN_ACCELERATION * dt:
            self._gyro_spikes += 1
            if self._gyro_spikes <= LONGEST_SPIKE:
                message = f"the gyro leapt to {rate:.4g} rad/s; check its wiring and its units"
                return self.journal.drop("gyro_spike", message)
        self._gyro_spikes = 0
        odometer.add_gyro(t, rate, pitch, self.gyro.patience)
        if t > self.clocks.now:
            self.clocks.now = t
        if t >= odometer.due:
            self._advance()

    def _take_wheels(self, t: float, sample: tuple[complex, float | None]) -> None:
        if t <= self.wheels.last:
            return self.clocks.drop_stale(self.wheels, t)
        last, (velocity, yaw_rate) = self.odometer.wheels, sample
        if last and abs(velocity - last.velocity) > SPEED_STEP + ACCELERATION * (t - last.t):
            self._wheel_spikes += 1
            if self._wheel_spikes <= LONGEST_SPIKE:
                message = f"the wheel speed leapt to {velocity.real:.4g} m/s; check the encoders"
                return self.journal.drop("wheel_spike", message)
        self._wheel_spikes = 0
        self.odometer.add_wheels(t, velocity, yaw_rate, self.wheels.patience)
        if t > self.clocks.now:
            self.clocks.now = t
        if t >= self.odometer.due:
            self._advance()

    def _take_fix(self, t: float, sample: tuple[float, float, float]) -> None:
        clocks, timeline, (latitude, longitude, sigma) = self.clocks, self.timeline, sample
        if timeline.has_fix_at(t):
            return clocks.drop_stale(self.gnss, self.gnss.last)
        # Time is the odometry's, and the fixes' only once that has stopped.
        stopped = clocks.now == self._now_at_last_fix and t - clocks.now > FOLLOWS_ON
        alone = stopped or (clocks.is_silent(self.gyro) and clocks.is_silent(self.wheels))
        if alone:
            clocks.now = max(clocks.now, t)
        self._now_at_last_fix = clocks.now
        if not timeline.earliest < t < clocks.now + FURTHEST_AHEAD:
            return self.journal.drop(
                "fix_out_of_time",
                f"a fix was stamped {t - clocks.now:+.3g} s from the odometry, and at most "
                f"{HISTORY:g} s can be made up; check the receiver's link and its clock",
            )
        self.datum = self.datum or Datum(latitude, longitude)
        position = complex(*self.datum.to_map(latitude, longitude))
        if not abs(position) < FARTHEST:
            return self.journal.drop(
                "fix_far_from_datum",
                f"a fix at {latitude:.4f}, {longitude:.4f} is thousands of kilometres from "
                f"{self.datum}; set the datum parameter near the robot",
            )
        try:
            timeline.add_fix(Fix(t, position, (sigma or self.settings.gnss_sigma) ** 2, sigma > 0))
        except ArithmeticError:
            self._start_over()
        if alone:
            self._advance()

    def _advance(self) -> None:
        clocks, wheels = self.clocks, self.wheels
        self.odometer.advance(
            clocks.now, clocks.is_silent(self.gyro), clocks.is_silent(wheels), wheels.patience
        )
        if not abs(clocks.now - self._supervised_at) < SUPERVISE_EVERY:
            self._supervised_at = clocks.now
            self._supervise(self)

    def _take_tick(self, tick: Tick) -> None:
        self.output.add_tick(tick, self.timeline.tracker)
        try:
            self.timeline.add_tick(tick)
        except ArithmeticError:
            self._start_over()

    def _start_over(self) -> None:
        self.restart(self._prior)
        self.journal.report(
            "diverged",
            "the inputs contradict each other so badly that the filter starts over; check their "
            "units, and the settings",
            True,
        )

    def _judged(self, fix: Fix, judgement: Judgement) -> None:
        verdict, residual, nis = judgement
        if verdict is Verdict.FROZEN:
            self.journal.drop(
                "fix_frozen",
                "the receiver repeats one position while the wheels turn; dead reckoning goes "
                "on. Check the receiver and its driver",
            )
        elif verdict is Verdict.REJECTED:
            self.journal.drop(
                "fix_rejected",
                f"a fix lay {abs(residual):.3g} m from the prediction and was left out; if this "
                "is frequent, give the antenna a clearer sky",
            )
        self._check_turns(fix)
        if self._on_fix:
            noise = self.timeline.tracker.noise
            used = verdict in (Verdict.USED, Verdict.JUMPED)
            x, y, sigma = fix.position.real, fix.position.imag, math.sqrt(noise.white + noise.drift)
            self._on_fix(FixOutcome(fix.t, x, y, used, sigma, residual.real, residual.imag, nis))

    def _check_turns(self, fix: Fix) -> None:
        odometer = self.odometer
        if odometer.t - odometer.gyro_time > self.gyro.patience:
            self.turns.interrupt()
        else:
            self.turns.add_fix(Mark(fix.t, fix.position, odometer.angle, odometer.distance))

    def review_gyro(self) -> None:
        """Do without a gyro that turns wrongly, and unlearn what it has taught."""
        usable = self.turns.ratio is None
        if self.odometer.uses_gyro and not usable:
            self.restart(self._prior)
        self.odometer.uses_gyro = usable
