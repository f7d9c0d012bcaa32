"""The noise of every sensor, as the likeliest hypothesis finds it. All hypotheses share it."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from tfg_localization.estimation import state as at
from tfg_localization.estimation.belief import Belief, Matrix
from tfg_localization.estimation.filter import Wander
from tfg_localization.estimation.preintegration import Gains, Step
from tfg_localization.localizer.priors import Robot
from tfg_localization.localizer.sensors.fix import Fix
from tfg_localization.localizer.sensors.reading import Judgement, Leg, Reading
from tfg_localization.localizer.sensors.receiver import BLOCK, Block, Receiver, Retune
from tfg_localization.localizer.sensors.turn import Turn

LONGEST_GAP = 3.0  # fixes further apart are not compared with each other [s]
MEMORIES = (1.5, 10.0)  # over which a sensor's innovations are watched for a trend [s]
STEADINESS = (0.003, 300.0)  # the range of the factor on a declared random walk's variance
_WALKS = np.array([quantity.wander**2 for quantity in at.QUANTITIES])
_AT_REST = np.arange(at.SIZE) == at.GYRO_BIAS
T = TypeVar("T")


def checkpoint(original: T) -> T:
    """A shallow copy, several times quicker than `copy.copy`."""
    twin = object.__new__(type(original))
    twin.__dict__ = original.__dict__.copy()
    return twin


class Trend(NamedTuple):
    """Running means of whitened innovations, each standard normal if the model is right."""

    t: float = -math.inf
    short: complex = 0
    long: complex = 0

    def after(self, t: float, score: complex) -> Trend:
        a, b = (math.exp(min(self.t - t, -0.02) / memory) for memory in MEMORIES)
        score /= max(1.0, abs(score) / 4)  # one outlier is no trend
        short, long = a * self.short + (1 - a * a) ** 0.5 * score, b * self.long
        return Trend(t, short, long + (1 - b * b) ** 0.5 * score)


class Noise:
    """Attributes are only ever rebound, so a shallow copy is a checkpoint."""

    def __init__(self, robot: Robot) -> None:
        self.robot = robot
        self.receiver = Receiver(robot.settings.gnss_sigma**2)
        self.retune: Retune | None = None  # in this leg
        self.wheels = Gains(turn=Turn.GAINS[1])
        self.has_wheel_turn = False  # as opposed to wheels that only stand
        self.trends: dict[str, Trend] = {}
        self._gains: dict[str, float] = {}
        self._gyro_variance = robot.settings.gyro_noise**2  # per second
        self._steadiness, self._corrections = np.ones(at.SIZE), np.zeros(at.SIZE)
        self._block: tuple[float, Matrix, Matrix] | None = None  # its start, values and variances
        self._walks = self._walks_now()
        self._miss: complex | None = None  # from the antenna to the last fix, after its update
        self._rolled = 0j  # the variances of the wheels' travel since then

    def gain(self, reading: Reading) -> float:
        """The learned factor on the variance that a reading states."""
        return self._gains.get(reading.SENSOR, reading.GAINS[1])

    def lasting(self) -> Matrix:
        """The variances of the calibration's errors that no innovation shows."""
        variances = np.zeros(at.SIZE)
        return variances

    def wander(self, duration: float, resting: bool) -> Wander:
        if not self.robot.adapts:
            return Wander()
        return Wander(self._walks[resting] * duration, *self.receiver.decay(duration))

    def expecting(self, leg: Leg) -> Noise:
        """The noise to run a leg with."""
        noise = checkpoint(self)
        noise.retune = None
        for fix, _ in leg.readings:
            if isinstance(fix, Fix):
                noise.receiver = checkpoint(self.receiver)
                if self.robot.adapts:
                    noise.retune = noise.receiver.expect(fix)
                else:
                    noise.receiver = Receiver(fix.variance, white_share=1.0, drift_share=0.0)
                break
        return noise

    def after(
        self,
        leg: Leg,
        step: Step,
        belief: Belief,
        judgements: Sequence[Judgement],
        doubted: Collection[str],
    ) -> Noise:
        """Learn from a leg. A sensor in doubt counts only once its error leaps again and again."""
        noise = checkpoint(self)
        noise._rolled += step.travel_variances
        noise.has_wheel_turn |= bool(leg.ticks and leg.ticks[-1].wheel_turn)
        for judgement in judgements:
            reading = judgement.reading
            residual, variances = judgement.innovation.seen_from(
                belief.pose.g if reading.AXES == 2 else 1
            )
            score = complex(
                residual.real / variances.real**0.5, residual.imag / variances.imag**0.5
            )
            trend = noise.trends.get(reading.SENSOR, Trend()).after(reading.t, score)
            noise.trends = noise.trends | {reading.SENSOR: trend}
            if isinstance(reading, Fix):
                noise._learn_fix(reading, judgement, belief, leg.resting, doubted)
            elif judgement.leaps > 1 or not (doubted or (leg.resting and reading.SENSOR == "turn")):
                noise._learn_gain(judgement, trend)
        noise.wheels = Gains(*noise.receiver.wheel_gains, noise._gains.get("turn", Turn.GAINS[1]))
        if doubted:
            noise._block = None
        elif noise._block is None or leg.t - noise._block[0] >= BLOCK:
            noise._learn_steadiness(leg, belief)
        return noise

    def _learn_gain(self, judgement: Judgement, trend: Trend) -> None:
        """The trend counts too, since errors that keep their sign do not average out."""
        reading, innovation = judgement.reading, judgement.innovation
        seen = min((innovation.nis + abs(trend.short) ** 2) / 2 / reading.AXES, 9.0)
        least, _, largest = reading.GAINS
        gain = self.gain(reading) * (1 + 0.03 * judgement.variance / innovation.xx * (seen - 1))
        self._gains = self._gains | {reading.SENSOR: min(max(gain, least), largest)}

    def _learn_fix(
        self, fix: Fix, judgement: Judgement, belief: Belief, parked: bool, doubted: Collection[str]
    ) -> None:
        """Compare how the fixes moved with how the robot did."""
        receiver = self.receiver = checkpoint(self.receiver)
        last, last_miss, rolled = receiver.fix, self._miss, self._rolled
        receiver.fix, self._miss, self._rolled = fix, judgement.miss, 0j
        if last is None or last_miss is None or (dt := fix.t - last.t) > LONGEST_GAP:
            return receiver.learn_white(None, parked)
        receiver.learn_white(judgement.innovation.residual - last_miss, parked)
        if judgement.leaps > 1 or not doubted:
            residual, variances = judgement.innovation.seen_from(belief.pose.g)
            receiver.learn_drift(Block(dt, residual, variances, rolled), parked)

    def _learn_steadiness(self, leg: Leg, belief: Belief) -> None:
        """A value whose corrections keep their sign wanders faster than assumed; else slower."""
        lever, variances = belief.pose.lever_arm, belief.plain_covariance().diagonal()
        values = np.array(belief.values)
        values[[at.SCALE, at.ARM_X, at.ARM_Y]] = math.log(belief.pose.scale), lever.real, lever.imag
        if self._block:
            start, old_values, old_variances = self._block
            learned = old_variances + self._walks[leg.resting] * (leg.t - start) - variances
            telling = learned > 1e-4 * variances + 1e-18
            scores = np.clip(
                (values - old_values) / np.sqrt(np.where(telling, learned, np.inf)), -3, 3
            )
            factors = self._steadiness**0.995 * np.exp(0.2 * scores * self._corrections)
            self._steadiness = np.clip(factors, *STEADINESS)
            trend = 0.9 * self._corrections + 0.19**0.5 * scores
            self._corrections = np.where(telling, trend, self._corrections)
        if leg.ticks and (tick := leg.ticks[-1]).from_gyro:
            self._gyro_variance = tick.turn_variance / tick.dt
        self._block, self._walks = (leg.t, values, variances), self._walks_now()

    def _walks_now(self) -> tuple[Matrix, Matrix]:
        """The variances gained in a second of driving, and of rest."""
        walks = _WALKS * self._steadiness * self.robot.free
        # A rough ride adds to the gyro's noise, and leaves its bias alone.
        walks[at.GYRO_BIAS] *= min(self._gyro_variance, self.robot.settings.gyro_noise**2)
        return walks, walks * _AT_REST
