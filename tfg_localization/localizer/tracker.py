"""Finding the pose, following it, doubting it and finding it again, one leg at a time."""

from __future__ import annotations

import math

from tfg_localization.estimation import belief as at
from tfg_localization.estimation import filter as iekf
from tfg_localization.estimation.alignment import hand_over, placed
from tfg_localization.estimation.belief import Belief, Matrix
from tfg_localization.estimation.filter import Innovation, Wander
from tfg_localization.estimation.preintegration import NO_STEP, Step, Tick, fold
from tfg_localization.localizer.noise import Noise
from tfg_localization.localizer.screened_filter import ScreenedFilter
from tfg_localization.localizer.screening import Judgement, Verdict
from tfg_localization.localizer.search import Fix, Leg, Search
from tfg_localization.localizer.settings import Settings
from tfg_localization.localizer.traction import GRIP, could_be_slip, doubted

PATIENCE = 5.0  # rejected fixes that agree with each other for this long are believed [s]
DOUBT = 1.5  # how long the wheels stay in doubt after a sign of slip [s]
LONGEST_GAP = 3.0  # fixes further apart are not compared with each other [s]
LOST_HEADING = 2.0  # a variance at which dead reckoning has nothing left to say [rad²]
FROZEN_AFTER = 0.05  # no live receiver repeats a position over this much travel [m]


class Tracker(ScreenedFilter):
    def __init__(self, settings: Settings, belief: Belief, t: float) -> None:
        super().__init__(settings, belief, t)
        self.search: Search | None = None  # runs while unaligned, and while fixes are rejected
        self.traction = GRIP
        self.fix: Fix | None = None  # the last one
        self.miss: complex | None = None  # how far it lay from the antenna after its update
        self.rejections = 0  # in a row
        self.used_at = self.fitted_at = self.slipped_at = self.lost_at = -math.inf
        self.slip_seen_at = -math.inf  # when slip was last certain, not just suspected
        self.ground_speed = 0.0  # stands in for silent wheels
        self.proven_distance = 0.0  # driven with grip since alignment
        # Since the last fix: the travel used, the travel that the wheels gave, and its variance.
        self.driven = self.rolled = 0j
        self.rolled_variance = 0.0

    def copy(self) -> Tracker:
        twin = object.__new__(Tracker)
        twin.__dict__ = self.__dict__.copy()
        return twin

    def follow(self, leg: Leg) -> Judgement | None:
        """Drive a leg, and judge its fix."""
        step, fix, judgement = self._drive(leg), leg.fix, None
        wander = self.wander(step.duration)
        if fix and self._is_frozen(fix):
            judgement, self.miss = Judgement(Verdict.FROZEN), None
            fix, leg = None, leg._replace(fix=None)
        if fix and self.adapts:
            self.noise, wander = self.noise.hinted(fix.variance, wander)
        elif fix:
            self.noise = Noise(fix.variance, white_share=1.0, drift_share=0.0)
        self.propagate(step, wander)
        if self.search:
            self.search = self.search.after(leg, step, wander, self.noise, self.belief)
        if fix:
            judgement = self._track(leg, fix) if self.aligned else self._align(leg, fix)
            self.fix, self.driven, self.rolled, self.rolled_variance = fix, 0j, 0j, 0.0
        elif self.aligned and self.belief.covariance[at.HEADING, at.HEADING] > LOST_HEADING:
            self._lose_heading(leg)
        return judgement

    def place(self, position: complex, heading: float, variances: tuple[float, float]) -> None:
        """Take a pose, with the variances of its position and heading, on the user's word."""
        self._restart(*placed(self.belief, position, heading, (*variances, self.noise.drift)))
        self.used_at = self.fitted_at = self.t

    def unplace(self, belief: Belief) -> None:
        """Take the calibration of a belief, and no pose."""
        self.predict(*placed(belief, 0j, 0.0, (0.0, 0.0, self.noise.drift)))

    def ground_travel(self, tick: Tick) -> complex:
        """How far the robot went in a tick, in wheel units, even if the wheels slip or are silent."""
        if not tick.from_wheels:
            return complex(self.ground_speed * tick.dt)
        return tick.travel * self.traction.ratio.real if self.traction.slipping else tick.travel

    def _drive(self, leg: Leg) -> Step:
        sensors, scale, ticks = self.belief.sensors, self.belief.pose.scale, leg.ticks
        step = fold(ticks, sensors, self.noise.wheel_gain)
        self.t = leg.t
        self.rolled += step.travel * scale
        self.rolled_variance += step.travel_variance
        if ticks and (self.traction.slipping or self._doubts_wheels() or not ticks[-1].from_wheels):
            step = fold([doubted(tick, self.ground_travel(tick)) for tick in ticks], sensors)
            if self.parked or leg.t - self.used_at > LONGEST_GAP:
                self.traction = GRIP
        elif ticks:
            self.ground_speed = leg.lookback.velocity.real
        self.parked &= abs(step.travel) < FROZEN_AFTER
        self.driven += step.travel * scale
        return step

    def _doubts_wheels(self) -> bool:
        return self.t - self.slipped_at < DOUBT

    def _is_frozen(self, fix: Fix) -> bool:
        repeats = self.fix is not None and fix.position == self.fix.position
        return repeats and self.adapts and abs(self.rolled) > FROZEN_AFTER

    def _align(self, leg: Leg, fix: Fix) -> Judgement:
        self.search = search = self.search or Search.start(self.belief, leg, fix, self.noise)
        if self.fix and self.adapts and fix.t - self.fix.t < LONGEST_GAP:
            travel = search.alignment.g * self.driven / self.belief.pose.scale
            self.noise = self.noise.after_increment(fix.position - self.fix.position - travel)
            if search.started == leg.t:
                self.noise = self.noise.worse()
        self.used_at = self.fitted_at = leg.t
        if search.has_heading(self.belief):
            self._lock(search)
        return Judgement(Verdict.REJECTED if search.misses else Verdict.USED)

    def _track(self, leg: Leg, fix: Fix) -> Judgement:
        before = self.belief
        innovation = iekf.innovate(before, fix.position, leg.lookback)
        in_doubt = self._doubts_wheels() or self.rejections > 1
        judgement = self.correct(fix.position, leg.lookback, innovation, in_doubt)
        rejected = judgement.verdict is Verdict.REJECTED
        if self.adapts:
            self._learn(leg, fix, before, innovation, rejected)
        if judgement.verdict is Verdict.USED:
            self.fitted_at = leg.t
        if self.traction.shows_lost(self.proven_distance):
            self._lose_heading(leg)
        elif rejected:
            self._doubt(leg, fix)
        else:
            self.used_at, self.rejections, self.search = leg.t, 0, None
        return judgement

    def _learn(
        self, leg: Leg, fix: Fix, before: Belief, innovation: Innovation, rejected: bool
    ) -> None:
        """Compare how the fixes moved with how the robot did, to learn noise and traction."""
        last_miss, self.miss = self.miss, fix.position - iekf.antenna(self.belief, leg.lookback)
        if self.fix is None or last_miss is None or (dt := fix.t - self.fix.t) > LONGEST_GAP:
            self.traction, self.noise = GRIP, self.noise._replace(increment=None)
            return
        noise, g, slipped = self.noise, before.pose.g, self.traction.slipping
        increment = innovation.residual + before.drift - last_miss
        self.traction = self.traction.after(
            dt, increment * abs(g) / g + self.driven, self.rolled, noise
        )
        if not self.traction.alike:
            self.proven_distance += abs(self.rolled)
        if self.traction.slipping:
            self.slip_seen_at = leg.t
            if not slipped:
                self._give_back_slip()
        unexplained = leg.t - self.fitted_at
        suspect = rejected and unexplained < PATIENCE
        speed = abs(leg.lookback.velocity)
        if self.traction.slipping or (
            suspect and could_be_slip(innovation.residual / g, speed, unexplained)
        ):
            self.slipped_at = leg.t
        if leg.ticks and not leg.ticks[-1].from_wheels:
            self.ground_speed += ((self.belief.pose.x - before.pose.x) / g).real / max(1.0, 2 * dt)
        elif not rejected and not self._doubts_wheels():
            noise = noise.after_innovation(dt, innovation, self.rolled_variance, self.parked)
        self.noise = noise.after_increment(increment, self.parked)

    def _give_back_slip(self) -> None:
        """Until it was noticed, the slip was taken for GNSS drift: let the next fix undo that."""
        slip = (1 - self.traction.ratio.real) * self.traction.off_distance
        self.propagate(NO_STEP, Wander(drift=self.noise.drift, drift_kept=0.0))
        self.predict(iekf.widened(self.belief, {at.X: (2 * slip) ** 2}))

    def _doubt(self, leg: Leg, fix: Fix) -> None:
        """Follow the rejected fixes with a search, and go over to it if it holds up."""
        self.rejections += 1
        if self.search is None:
            self.search = Search.start(self.belief, leg, fix, self.noise)
        elif self.search.started == leg.t and leg.t - self.used_at > PATIENCE / 2:
            self.noise = self.noise.worse()  # they do not even agree with each other
        elif leg.t - self.search.started >= PATIENCE and not self.search.misses:
            self.aligned, self.lost_at = False, leg.t
            if self.search.has_heading(self.belief):
                self._lock(self.search)

    def _lose_heading(self, leg: Leg) -> None:
        self.aligned, self.lost_at, self.traction = False, leg.t, GRIP
        if leg.fix:
            self.search = Search.start(self.belief, leg, leg.fix, self.noise)
        else:
            self.search = Search.resume(self.belief, leg.t, self.noise)

    def _lock(self, search: Search) -> None:
        """Start the filter where the search began, and run it over the same legs."""
        old, (first, *rest) = self.belief, search.legs
        assert first.fix is not None
        self.t, self.parked, self.slipped_at = first.t, False, -math.inf
        if search.contradicts_scale(old) and self.settings.wheel_scale_sigma:
            self.predict(iekf.widened(old, {at.SCALE: 1.0}))
        rotation = fold([tick for leg in rest for tick in leg.ticks], old.sensors).rotation
        start, drift = first.fix.position, self.noise.drift
        self._restart(*hand_over(self.belief, search.alignment, start, rotation, drift))
        for leg in (first._replace(ticks=()), *rest):
            step = self._drive(leg)
            self.propagate(step, self.wander(step.duration))
            if leg.fix:
                innovation = iekf.innovate(self.belief, leg.fix.position, leg.lookback)
                self.correct(leg.fix.position, leg.lookback, innovation)
        self.used_at = self.fitted_at = self.t
        if self.lost_at > -math.inf and self.settings.gyro_bias_sigma:
            self._question_bias(old)

    def _question_bias(self, old: Belief) -> None:
        """A heading that went wrong may have done so through a bias that was too sure."""
        turn = (old.pose.inverse() @ self.belief.pose).heading
        allowed = 9 * (old.covariance + self.belief.covariance)[at.HEADING, at.HEADING]
        variance = min((turn**2 - allowed) / PATIENCE**2, self.settings.gyro_bias_sigma**2)
        if variance > 0:
            self.predict(iekf.widened(self.belief, {at.GYRO_BIAS: variance}))

    def _restart(self, belief: Belief, jacobian: Matrix) -> None:
        self.aligned, self.search, self.miss = True, None, None
        self.traction, self.rejections, self.proven_distance = GRIP, 0, 0.0
        self.stabilities = {}
        self.predict(belief, jacobian)
