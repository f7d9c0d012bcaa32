"""The screened filter on the move: it learns the sensors' noise, and doubts the wheels."""

from __future__ import annotations

import math

from tfg_localization.estimation import belief as at
from tfg_localization.estimation import filter as iekf
from tfg_localization.estimation.belief import Belief
from tfg_localization.estimation.filter import Innovation, Wander
from tfg_localization.estimation.preintegration import NO_STEP, Step, Tick, fold
from tfg_localization.localizer.legs import Fix, Leg
from tfg_localization.localizer.noise import BLOCK, Block, Noise, lasting_variance
from tfg_localization.localizer.screened_filter import ScreenedFilter
from tfg_localization.localizer.screening import Judgement, Verdict
from tfg_localization.localizer.settings import Settings
from tfg_localization.localizer.traction import GRIP, could_be_slip, doubted

DOUBT = 1.5  # how long the wheels stay in doubt after a sign of slip [s]
LONGEST_GAP = 3.0  # fixes further apart are not compared with each other [s]
ROUNDING = 1e-4  # a fix that moves by less than this share of its sigma is a repeat
MOVED = 0.05  # travel that no parked robot makes, and no live receiver misses [m]


class Follower(ScreenedFilter):
    def __init__(self, settings: Settings, belief: Belief, t: float) -> None:
        super().__init__(settings, belief, t)
        self.fix: Fix | None = None  # the last one
        self.miss: complex | None = None  # how far it lay from the antenna after its update
        self.fitted_at = -math.inf  # when a fix was last no surprise
        self.block = Block()
        self.traction = GRIP
        self.doubted_at = self.slipped_at = -math.inf  # when slip was last suspected, and certain
        self.ground_speed = 0.0  # stands in for silent wheels
        self.proven_distance = 0.0  # driven with grip since alignment
        # Since the last fix: the travel used, the travel that the wheels gave, and its variances.
        self.driven = self.rolled = self.rolled_variances = 0j

    @property
    def doubts_wheels(self) -> bool:
        return self.t - self.doubted_at < DOUBT

    def ground_travel(self, tick: Tick) -> complex:
        """How far the robot went in a tick, in wheel units, even if they slip or are silent."""
        if not tick.from_wheels:
            return complex(self.ground_speed * tick.dt)
        return tick.travel * self.traction.ratio.real if self.traction.slipping else tick.travel

    def is_frozen(self, leg: Leg, fix: Fix) -> bool:
        """Whether a fix repeats the last one, though the wheels have rolled on."""
        if self.fix is None or not self.adapts:
            return False
        if abs(fix.position - self.fix.position) ** 2 > ROUNDING**2 * fix.variance:
            return False
        return abs(self.rolled) + abs(sum(tick.travel for tick in leg.ticks)) > MOVED

    def drive(self, leg: Leg) -> tuple[Step, Wander]:
        """Propagate over a leg, and return what it was made of."""
        sensors, scale, ticks = self.belief.sensors, self.belief.pose.scale, leg.ticks
        step = fold(ticks, sensors, self.noise.wheel_gains)
        self.t = leg.t
        self.rolled += step.travel * scale
        self.rolled_variances += step.travel_variances
        if ticks and (self.doubts_wheels or not ticks[-1].from_wheels):
            step = fold([doubted(tick, self.ground_travel(tick)) for tick in ticks], sensors)
        elif ticks:
            self.ground_speed = leg.lookback.trend.real
        if self.traction.slipping and not self.doubts_wheels:
            self.traction = GRIP
        self.parked &= abs(step.travel) < MOVED
        self.driven += step.travel * scale

        wander = self.wander(step.duration)
        if leg.fix and self.adapts:
            self.noise, wander = self.noise.hinted(leg.fix.variance, wander)
        elif leg.fix:
            self.noise = Noise(leg.fix.variance, white_share=1.0, drift_share=0.0)
        self.propagate(step, wander)
        return step, wander

    def take(self, leg: Leg, fix: Fix, in_doubt: bool) -> Judgement:
        """Correct with the fix at the end of a leg, and learn from it."""
        before = self.belief
        innovation = iekf.innovate(before, fix.position, leg.lookback)
        judgement = self.correct(leg, fix, innovation, in_doubt or self.doubts_wheels)
        if self.adapts:
            self._learn(leg, fix, before, innovation, judgement.verdict)
        if judgement.verdict is Verdict.USED:
            self.fitted_at = leg.t
        return judgement

    def pass_fix(self, fix: Fix) -> None:
        if self.adapts and self.fix:
            stated = fix.variance * fix.is_stated
            self.lasting = lasting_variance(self.lasting, fix.t - self.fix.t, stated, self.noise)
        self.fix, self.driven, self.rolled, self.rolled_variances = fix, 0j, 0j, 0j

    def learn_drift(self, block: Block) -> None:
        self.block = self.block.plus(block)
        if self.block.duration >= BLOCK:
            noise, self.block = self.noise.after_block(self.block, self.parked), Block()
            self.revise(noise)

    def revise(self, noise: Noise) -> None:
        """Take a new noise model. If the old one was far off, so is the belief built on it."""
        old, self.noise = self.noise, noise
        if noise.drift < old.drift / 2:
            self.propagate(NO_STEP, noise.change_from(old, Wander()))
        elif noise.drift > old.drift * 1.5:
            # As part of the last update: to a smoother, a step would let the position jump.
            self._accept(iekf.blurred(self.belief, noise.drift - old.drift))

    def _learn(
        self, leg: Leg, fix: Fix, before: Belief, innovation: Innovation, verdict: Verdict
    ) -> None:
        """Compare how the fixes moved with how the robot did."""
        last_miss, self.miss = self.miss, fix.position - iekf.antenna(self.belief, leg.lookback)
        if self.fix is None or last_miss is None or (dt := fix.t - self.fix.t) > LONGEST_GAP:
            self.traction, self.noise = GRIP, self.noise._replace(increment=None)
            return
        g = before.pose.g
        increment = innovation.residual + before.drift - last_miss
        residual, variances = innovation.seen_from(g, self.noise.white)
        self._judge_wheels(dt, increment * abs(g) / g + self.driven)
        speed, unexplained = abs(leg.lookback.velocity), leg.t - self.fitted_at
        if verdict is Verdict.REJECTED and could_be_slip(residual, speed, unexplained):
            self.doubted_at = leg.t
        if leg.ticks and not leg.ticks[-1].from_wheels:
            self.ground_speed += ((self.belief.pose.x - before.pose.x) / g).real / max(1.0, 2 * dt)
        elif verdict is not Verdict.REJECTED and not self.doubts_wheels:
            self.learn_drift(Block(dt, residual, variances, self.rolled_variances))
        self.noise = self.noise.after_increment(increment, self.parked)

    def _judge_wheels(self, dt: float, ground: complex) -> None:
        old = GRIP if self.parked else self.traction
        self.traction = new = old.after(dt, ground, self.rolled, self.noise)
        if not new.alike:
            self.proven_distance += abs(self.rolled)
        if new.slipping:
            self.doubted_at = self.slipped_at = self.t
        if new.slipping and not old.slipping:
            # Until it was noticed, the slip was taken for GNSS drift: let the next fix undo that.
            slip = (1 - new.ratio.real) * new.off_distance
            self.propagate(NO_STEP, Wander(drift=self.noise.drift, drift_kept=0.0))
            self.predict(iekf.widened(self.belief, {at.X: (2 * slip) ** 2}))
