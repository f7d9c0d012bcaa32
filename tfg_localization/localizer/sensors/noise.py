"""The noise of every sensor, as the likeliest hypothesis finds it. All hypotheses share it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from tfg_localization.estimation import state as at
from tfg_localization.estimation.belief import Belief, Matrix
from tfg_localization.estimation.filter import Wander
from tfg_localization.estimation.preintegration import Gains, Step
from tfg_localization.localizer.priors import Robot
from tfg_localization.localizer.results import Calibration
from tfg_localization.localizer.sensors.fix import Fix
from tfg_localization.localizer.sensors.reading import Judgement, Leg, Reading
from tfg_localization.localizer.sensors.receiver import BLOCK, Block, Receiver, Retune
from tfg_localization.localizer.sensors.turn import Turn

LONGEST_GAP = 3.0  # fixes further apart are not compared with each other [s]
MEMORIES = (1.5, 10.0)  # over which a sensor's innovations are watched for a trend [s]
# How much of each metre of the drift passes for calibration [1/m, 1, 1, s/m].
FOLLOWS = {at.SCALE: 0.002, at.ARM_X: 0.22, at.ARM_Y: 0.22, at.GNSS_LATENCY: 0.02}
RESTLESS = 12.0  # under trees, the drift wanders this many times faster
STEADINESS = (0.003, 300)  # the range of the factor on a declared random walk's variance
_WALKS = np.array([quantity.wander**2 for quantity in at.QUANTITIES])
_AT_REST = np.arange(at.SIZE) == at.GYRO_BIAS
T = TypeVar("T")


def checkpoint(original: T) -> T:
    """A shallow copy, several times quicker than `copy.copy`."""
    twin = object.__new__(type(original))
    twin.__dict__ = original.__dict__.copy()
    return twin


class Record(NamedTuple):
    """How one sensor's innovations have behaved."""

    gain: float  # the factor on the variance that its readings state
    t: float = -math.inf
    short: complex = 0  # running means, whitened: standard normal if the model is right
    long: complex = 0
    # Real sensors err smoothly, so each piece of their evidence comes this many times over.
    overcount: float = 2.0
    watched: float = MEMORIES[1]  # the time behind that and the gain, with that of their priors

    def after(
        self, judgement: Judgement, residual: complex, variances: complex, learns: bool
    ) -> Record:
        reading, innovation = judgement.reading, judgement.innovation
        dt = min(max(reading.t - self.t, 0.02), 60.0)
        a, b = math.exp(-dt / MEMORIES[0]), math.exp(-dt / MEMORIES[1])
        score = complex(residual.real / variances.real**0.5, residual.imag / variances.imag**0.5)
        score /= max(1.0, abs(score) / 4)  # one outlier is no trend
        short = a * self.short + (1 - a * a) ** 0.5 * score
        long = b * self.long + (1 - b * b) ** 0.5 * score
        gain, _, _, _, overcount, watched = self
        if learns:
            watched = min(watched + min(dt, 1), 10 * MEMORIES[1])
            rate, (least, _, largest) = min(dt, 1) / watched, reading.GAINS
            overcount += rate * (min(abs(long) ** 2 / reading.AXES, 3 * overcount) - overcount)
            # The trend counts too, since errors that keep their sign do not average out.
            seen = (abs(score) ** 2 + abs(short) ** 2) / 2 / reading.AXES
            gain *= 1 + 2 * rate * judgement.variance / innovation.xx * (seen - 1)
            gain = min(max(gain, least), largest)
        return Record(gain, reading.t, short, long, max(overcount, 1.0), watched)


class Noise:
    """Attributes are only ever rebound, so a shallow copy is a checkpoint."""

    def __init__(self, robot: Robot) -> None:
        self.robot = robot
        self.receiver = Receiver(robot.settings.gnss_sigma**2)
        self.retune: Retune | None = None  # in this leg
        self.wheels = Gains(turn=Turn.GAINS[1])
        self.has_wheel_turn = False  # as opposed to wheels that only stand
        self.baseline_proven = False  # whether driving has borne out a dual antenna's heading
        self.jolt = 0.0  # the square of the recent sudden change of the wheel speed
        self._rates = 0j  # the gyro's and the wheels' recent yaw rates, as real and imaginary part
        self.gyro_is_still = False  # while the wheels' yaw rate has changed
        self.regained_at = -math.inf  # when the fixes last came back
        self.records: dict[str, Record] = {}
        self.gyro_variance = robot.settings.gyro_noise**2  # per second, when it is quietest
        self._steadiness, self._corrections = np.ones(at.SIZE), np.zeros(at.SIZE)
        self._block: tuple[float, Matrix, Matrix] | None = None  # its start, values and variances
        self._walks = self._walks_now()
        self._driven = self._information = 0.0  # the time with fixes, and its sum over the drift
        self._miss = 0j  # from the antenna to the last fix, after its update
        self._rolled = 0j  # the variances of the wheels' travel since then

    @property
    def trusts_baseline(self) -> bool:
        """Whether the heading input is known to mean what it is taken for."""
        robot = self.robot
        return self.baseline_proven or robot.knows_direction or "heading_offset" in robot.given

    def as_it_is(self) -> Noise:
        """A copy that stays as it is when this one learns."""
        twin = checkpoint(self)
        twin.receiver = checkpoint(self.receiver)
        return twin

    def record(self, reading: Reading) -> Record:
        return self.records.get(reading.SENSOR) or Record(reading.GAINS[1])

    @property
    def overcount(self) -> float:
        return self.records["gnss"].overcount if "gnss" in self.records else 1.0

    def calibration(self, belief: Belief) -> Calibration:
        """With bounds that allow for what no innovation shows.

        Part of a receiver's error follows the robot's turns and speed, as a calibration does.
        """
        variances, taught = belief.plain_covariance().diagonal().copy(), list(FOLLOWS)
        if self.robot.adapts and self._information:
            drift, own = self._driven / self._information, variances[taught]
            honest = own * self.overcount + drift * np.square(list(FOLLOWS.values()))
            before = self.robot.prior.plain_covariance().diagonal()[taught]
            variances[taught] = np.maximum(own, np.minimum(honest, before))
        return self.robot.calibration(belief, variances, self.baseline_proven)

    def wander(self, duration: float, resting: bool, restless: bool) -> Wander:
        if not self.robot.adapts:
            return Wander()
        gained, kept = self.receiver.decay(duration)
        if restless:  # what has passed for white noise may be wander too
            gained = max(gained * RESTLESS, 4 * self.receiver.white * duration)
        return Wander(self._walks[resting] * duration, gained, kept)

    def expecting(self, leg: Leg) -> Noise:
        """A fresh copy to run a leg with, which may then learn from it."""
        noise = checkpoint(self)
        change = sum(tick.speed_change for tick in leg.ticks)
        noise.retune, noise.jolt = None, max(change * change, self.jolt * 0.5 ** len(leg.ticks))
        if leg.ticks:
            last = leg.ticks[-1]
            swing = complex(last.turn, last.wheel_turn) / last.dt - self._rates
            noise._rates += swing * min(len(leg.ticks) * last.dt / (MEMORIES[0] / 3), 1)
            noise.gyro_is_still = abs(swing.imag) > 3 * abs(swing.real)
        for fix, _ in leg.readings:
            if isinstance(fix, Fix):
                noise.receiver = checkpoint(self.receiver)
                if self.robot.adapts:
                    noise.retune = noise.receiver.expect(fix)
                else:
                    noise.receiver = Receiver(fix.variance, white_share=1.0, drift_share=0.0)
                break
        return noise

    def trend(self, t: float, slow: bool = False) -> float:
        """How far some sensor's innovations have kept their sign, in sigmas squared."""
        worst = 0.0
        for record in self.records.values():
            if t - record.t < LONGEST_GAP:
                short = 0.0 if slow else abs(record.short) ** 2
                worst = max(worst, short, abs(record.long) ** 2 / record.overcount**0.5)
        return worst

    def learn(
        self,
        leg: Leg,
        step: Step,
        belief: Belief,
        judgements: Sequence[Judgement],
        clean: bool,
        restless: bool,
    ) -> None:
        """A sensor in doubt counts only once its error leaps again and again."""
        self._rolled += step.travel_variances
        self.has_wheel_turn |= bool(leg.ticks[-1].wheel_turn)
        self.records = records = dict(self.records)
        for judgement in judgements:
            reading = judgement.reading
            seen = judgement.innovation.seen_from(belief.pose.g if reading.AXES == 2 else 1)
            counts = judgement.leaps > 1 or clean
            # At rest the wheels are far better than they can be later, and multipath persists.
            learns = counts and not (leg.resting and reading.SENSOR in ("turn", "gnss"))
            records[reading.SENSOR] = self.record(reading).after(judgement, *seen, learns)
            if isinstance(reading, Fix):
                self._learn_fix(reading, judgement, seen if counts else None, leg.resting)
                if restless:  # lasting weather is climate
                    self.receiver.drift_share *= 1 + step.duration / 8 / len(leg.readings)
        turn = records["turn"].gain if "turn" in records else Turn.GAINS[1]
        self.wheels = Gains(*self.receiver.wheel_gains, turn)
        if not clean:
            self._block = None
        elif self._block is None or leg.t - self._block[0] >= BLOCK:
            self._learn_steadiness(leg, belief)

    def _learn_fix(
        self, fix: Fix, judgement: Judgement, seen: tuple[complex, complex] | None, parked: bool
    ) -> None:
        """Compare how the fixes moved with how the robot did."""
        receiver = self.receiver
        last, last_miss, rolled = receiver.fix, self._miss, self._rolled
        receiver.fix, self._miss, self._rolled = fix, judgement.miss, 0j
        if last is None or (dt := fix.t - last.t) > LONGEST_GAP:
            self.regained_at = fix.t
            return receiver.learn_white(None, parked)
        receiver.learn_white(judgement.innovation.residual - last_miss, parked)
        if not parked:
            self._driven, self._information = (
                self._driven + dt,
                self._information + dt / receiver.drift,
            )
        if seen:
            receiver.learn_drift(Block(dt, *seen, rolled), parked)

    def _learn_steadiness(self, leg: Leg, belief: Belief) -> None:
        """A value whose corrections keep their sign wanders faster than assumed; else slower."""
        lever, variances = belief.pose.lever_arm, belief.plain_covariance().diagonal()
        values = np.array(belief.values)
        values[[at.SCALE, at.ARM_X, at.ARM_Y]] = math.log(belief.pose.scale), lever.real, lever.imag
        if self._block:
            start, old_values, old_variances = self._block
            learned = old_variances + self._walks[leg.resting] * (leg.t - start) - variances
            telling = learned > 1e-4 * abs(variances) + 1e-18
            scores = np.clip(
                (values - old_values) / np.sqrt(np.where(telling, learned, np.inf)), -3, 3
            )
            factors = self._steadiness**0.995 * np.exp(0.2 * scores * self._corrections)
            self._steadiness = np.clip(factors, *STEADINESS)
            trend = 0.9 * self._corrections + 0.19**0.5 * scores
            self._corrections = np.where(telling, trend, self._corrections)
        if leg.ticks and (tick := leg.ticks[-1]).from_gyro:
            # A rough ride adds to the gyro's noise, and leaves its bias alone.
            self.gyro_variance = min(tick.turn_variance / tick.dt, self.gyro_variance * 1.02)
        self._block, self._walks = (leg.t, values, variances), self._walks_now()

    def _walks_now(self) -> tuple[Matrix, Matrix]:
        """The variances gained in a second of driving, and of rest."""
        walks = _WALKS * self._steadiness * self.robot.free
        walks[at.GYRO_BIAS] *= min(self.gyro_variance, self.robot.settings.gyro_noise**2)
        return walks, walks * _AT_REST
