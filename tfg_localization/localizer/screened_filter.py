"""The TFG-IEKF with its noise model, its screening of fixes and its handling of standstills.

Attributes are only ever rebound to new values, so a shallow copy is a checkpoint.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

from tfg_localization.estimation import belief as at
from tfg_localization.estimation import filter as iekf
from tfg_localization.estimation.belief import Belief, Matrix
from tfg_localization.estimation.filter import Innovation, Wander
from tfg_localization.estimation.preintegration import NO_STEP, Step, Tick, fold
from tfg_localization.localizer.legs import Fix, Leg
from tfg_localization.localizer.noise import Noise
from tfg_localization.localizer.screening import (
    GATE,
    Judgement,
    Verdict,
    drift_jump,
    has_diverged,
    is_adrift,
)
from tfg_localization.localizer.settings import Settings
from tfg_localization.localizer.stability import Stability
from tfg_localization.localizer.standstill import find_rest

SCALE_WALK = 1e-4  # tyres and load [1/√s]
BIAS_WALK = 0.03  # as a share of the gyro's noise [1/s]
LATENCY_WALK = 1e-4  # [s/√s]
SETTLING = 2.5  # after this long at rest, a better bias no longer corrects the pose [s]
SLOWEST_TURN = 0.05  # that stands out from a gyro's noise [rad/s]
POSE = (at.HEADING, at.X, at.Y)


class Epoch(NamedTuple):
    """One step of the filter, for a smoother. `transition` maps the error of `previous`."""

    t: float
    transition: Matrix
    predicted: Belief
    updated: Belief
    aligned: bool  # otherwise only the calibration means anything
    previous: Epoch | None
    lasting: float = 0.0


class ScreenedFilter:
    def __init__(self, settings: Settings, belief: Belief, t: float) -> None:
        self.settings = settings
        self.adapts = settings.model == "field"
        self.t = self.block_start = t
        self.belief = belief
        self.aligned = False
        self.parked = False
        self.reveals_arm = False
        self.rested = 0.0  # for how long
        self.noise = Noise(settings.gnss_sigma**2)
        self.lasting = 0.0  # the variance of the GNSS error that the filter cannot see
        self.gyro_variance = settings.gyro_noise**2  # per second
        self.stabilities: dict[int, Stability] = {}
        self.epoch: Epoch | None = None  # the newest, if they are being recorded

    def record(self) -> None:
        self.epoch = Epoch(self.t, at.IDENTITY, self.belief, self.belief, self.aligned, None)

    def wander(self, duration: float) -> Wander:
        if not self.adapts:
            return Wander()
        settings = self.settings
        # A rough ride adds to the gyro's noise, and leaves its bias alone.
        quiet = min(self.gyro_variance, settings.gyro_noise**2)
        return Wander(
            SCALE_WALK**2 * duration if settings.wheel_scale_sigma and not self.parked else 0.0,
            BIAS_WALK**2 * quiet * duration if settings.gyro_bias_sigma else 0.0,
            LATENCY_WALK**2 * duration if settings.gnss_latency_sigma else 0.0,
            *self.noise.decay(duration),
        )

    def propagate(self, step: Step, wander: Wander) -> None:
        if self.parked:  # the heading will be put back, so the gyro's noise never reaches it
            step = step._replace(turn_variance=0.0, travel_turn=0j)
        jacobian = (
            iekf.transition(self.belief.pose, step, wander.drift_kept) if self.epoch else None
        )
        self.predict(iekf.propagate(self.belief, step, wander), jacobian)

    def predict(self, belief: Belief, jacobian: Matrix | None = at.IDENTITY) -> None:
        """Move on to a belief that no measurement informed."""
        self.belief = belief
        if self.epoch and jacobian is not None:
            self.epoch = Epoch(
                self.t, jacobian, belief, belief, self.aligned, self.epoch, self.lasting
            )

    def correct(
        self, leg: Leg, fix: Fix, innovation: Innovation, in_doubt: bool = False
    ) -> Judgement:
        """Screen a fix and update with it. In doubt, it may not change the calibration."""
        noise, white, verdict = self.noise, self.noise.white, Verdict.USED
        residual, nis = innovation.residual, innovation.nis(white)
        if self.adapts and (nis > GATE or is_adrift(self.belief, noise)):
            jump = drift_jump(self.belief, fix.position, leg.lookback, innovation, noise)
            if jump is None:
                return Judgement(Verdict.REJECTED, residual, nis)
            self.propagate(NO_STEP, jump)
            innovation = iekf.innovate(self.belief, fix.position, leg.lookback)
            verdict = Verdict.JUMPED
        self._accept(iekf.update(self.belief, innovation, white, self._held(leg, in_doubt)))
        return Judgement(verdict, residual, nis)

    def end_block(self, ticks: Sequence[Tick]) -> None:
        """If the robot stood still through these ticks, take back their turn and learn the bias."""
        duration, self.block_start = sum(tick.dt for tick in ticks), self.t
        if not self.adapts:
            return
        self._follow_change(self.wander(duration))
        if ticks[-1].from_gyro:
            self.gyro_variance = ticks[-1].turn_variance / ticks[-1].dt
        rest = find_rest(ticks, self.belief, self.gyro_variance)
        self.parked, self.rested = rest is not None, self.rested + duration if rest else 0.0
        if rest:
            back = Tick(self.t, -duration, -rest.rate * duration, 0j, 0, 0, 0)
            self.propagate(fold([back], self.belief.sensors), Wander())
            surprise = rest.rate - self.belief.sensors.gyro_bias
            held = (*POSE, at.SCALE, at.ARM_X, at.ARM_Y) if self.rested > SETTLING else ()
            self._accept(iekf.observe(self.belief, at.GYRO_BIAS, surprise, rest.variance, held))

    def _follow_change(self, wander: Wander) -> None:
        (pose, sensors, *_), stabilities = self.belief, {}
        variances = self.belief.plain_covariance().diagonal().tolist()
        for index, value, walk in (
            (at.SCALE, math.log(pose.scale), wander.scale),
            (at.ARM_X, pose.lever_arm.real, 0.0),
            (at.ARM_Y, pose.lever_arm.imag, 0.0),
            (at.GYRO_BIAS, sensors.gyro_bias, wander.gyro_bias),
            (at.GNSS_LATENCY, sensors.gnss_latency, wander.latency),
        ):
            variance = variances[index]
            before = self.stabilities.get(index) or Stability(value, variance)
            stabilities[index], opening = before.after(value, variance, walk)
            if opening:
                self.predict(iekf.widened(self.belief, {index: opening}))
        self.stabilities = stabilities

    def _held(self, leg: Leg, in_doubt: bool) -> tuple[int, ...]:
        """What a fix may not change just now."""
        belief = self.belief
        if self.parked:
            # At rest the same multipath persists, so more fixes are not more evidence.
            drift = self.noise.drift
            settled = belief.covariance[at.DRIFT_X, at.DRIFT_X] * belief.pose.scale**2 < drift * 0.6
            stays = settled and abs(belief.drift) ** 2 < 9 * drift
            return (*at.CALIBRATION, *POSE) if stays else (*at.CALIBRATION, at.HEADING)
        if in_doubt:
            return at.CALIBRATION
        if not self.reveals_arm:
            # Only a turn shows the lever arm, and an unsettled bias would pass for one.
            least = SLOWEST_TURN + 3 * math.sqrt(belief.covariance[at.GYRO_BIAS, at.GYRO_BIAS])
            self.reveals_arm = abs(leg.lookback.yaw_rate) > least or not self.adapts
        return () if self.reveals_arm else (at.ARM_X, at.ARM_Y)

    def _accept(self, belief: Belief) -> None:
        if has_diverged(belief):
            raise ArithmeticError
        if not self.settings.lever_arm_sigma:
            belief = iekf.pinned(belief, complex(*self.settings.lever_arm))
        self.belief = belief
        if self.epoch:
            self.epoch = self.epoch._replace(updated=belief)
