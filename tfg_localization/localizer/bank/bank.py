"""The hypotheses that are still in the running. `Bank.step` is the localizer's main step.

The method is a multiple-model filter with pruning; see Bar-Shalom, Li and Kirubarajan, "Estimation
with Applications to Tracking and Navigation", chapter 11. Each filter is the paper's TFG-IEKF.
"""

from __future__ import annotations

import math
from cmath import rect
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import NamedTuple, TypeVar, cast

import numpy as np

from tfg_localization.estimation import state as at
from tfg_localization.estimation.belief import ANY_HEADING, ANY_POSITION, Belief, Change, Marginals
from tfg_localization.estimation.changes import including, replaced
from tfg_localization.estimation.group import wrapped
from tfg_localization.estimation.preintegration import OdometryErrors
from tfg_localization.localizer.bank.heading_search import HeadingSearch
from tfg_localization.localizer.bank.hypotheses import (
    CONTENDER,
    GYRO,
    SECTOR,
    WHEELS,
    Hypothesis,
    branch,
    select,
)
from tfg_localization.localizer.bank.model import Model
from tfg_localization.localizer.priors import Robot
from tfg_localization.localizer.sensors.epoch import Epoch
from tfg_localization.localizer.sensors.gyro import SLOWEST_TURN, UNSEEN, Gyro
from tfg_localization.localizer.sensors.mode import Mode
from tfg_localization.localizer.sensors.pose import PoseSource
from tfg_localization.localizer.sensors.receiver import Fix, Receiver
from tfg_localization.localizer.sensors.sensor import Outcome, Residual, Sensor
from tfg_localization.localizer.sensors.wheel_modes import GRIPPING, UNSIGNED
from tfg_localization.localizer.sensors.wheels import Wheels

EVENT_PERIOD = 4.0  # events that take long to show are tried this often [s]
RULED_OUT = -9.0  # the weight of another heading that driving has refuted
FIRST_TURN = 0.4  # the least net turn that shows the lever arm [rad]
MEASURED_HEADING = 0.02  # the sigma of one that a dual antenna gives [rad]
WITHIN_REACH = -12.0  # the weight of a pose that was given up, and is still worth short epochs
WIDEST_SCALE = math.log(1e4)  # no robot's wheels are further off

_FIRST = Hypothesis((), (), 0.0)
S = TypeVar("S", bound=Sensor)


class Record(NamedTuple):
    """How a bank came from the one before it. The chain of these is kept only for a smoother."""

    previous: Record | None
    hypotheses: Sequence[Hypothesis]
    cause: Model | Callable[[Belief], Change]
    heading_is_untried: bool = True


@dataclass(frozen=True)
class Bank:
    """A value, so that the timeline can go back to it."""

    robot: Robot
    t: float
    sensors: tuple[Sensor, ...]
    hypotheses: Sequence[Hypothesis]  # the likeliest first
    belief: Belief  # one filter for each
    search: HeadingSearch = field(default_factory=HeadingSearch)
    events_at: float = -math.inf  # when they were last tried
    turned: float = 0.0  # in clear turns, until that is enough to show the lever arm [rad]
    alert_until: float = -math.inf  # a look ahead has shown trouble by then
    model: Model | None = None  # of the step that led here
    residuals: Sequence[Residual] = ()  # of its readings, under the likeliest hypothesis
    record: Record | None = None

    @staticmethod
    def start(robot: Robot, t: float, records: bool = False) -> Bank:
        belief, sensors = robot.first_belief(), (Gyro(robot.settings), Wheels())
        record = Record(None, [_FIRST], partial(_instead, belief)) if records else None
        return Bank(robot, t, sensors, [_FIRST], belief, record=record).placed(t)

    @property
    def leader(self) -> Marginals:
        return self.belief.first

    @property
    def gyro(self) -> Gyro:
        return cast(Gyro, self.sensors[GYRO])

    @cached_property
    def wheel_gain(self) -> float:
        return cast(Wheels, self.sensors[WHEELS]).turn_gain.value

    @cached_property
    def errors(self) -> OdometryErrors:
        return OdometryErrors.of_one(self.leader)

    def sensor(self, kind: type[S]) -> S | None:
        """None until it has been heard."""
        return next((sensor for sensor in self.sensors if type(sensor) is kind), None)

    def step(self, epoch: Epoch) -> Bank:
        """Branch, predict, update, select. The sensors then learn from the likeliest hypothesis."""
        for reading in epoch.readings:
            if all(sensor.name != reading.sensor for sensor in self.sensors):
                return self._with_sensor(self.robot.new_sensor(reading.sensor)).step(epoch)
        model = self._model(epoch)
        candidates, search = self._branch(model)
        with np.errstate(all="ignore"):  # a hopeless hypothesis may overflow, and is then dropped
            belief = model.predict(self.belief.take([c.parent for c in candidates]), candidates)
            belief, log_likelihoods, measurements = model.update(belief, candidates)
            log_likelihoods[~(abs(belief[at.SCALE]) < WIDEST_SCALE)] = -np.inf
        survivors, kept = select(candidates, log_likelihoods.tolist(), belief[at.HEADING].tolist())

        bank = Bank(
            self.robot,
            epoch.t,
            tuple(sensor.copy() for sensor in model.sensors),
            survivors,
            belief.take(kept).symmetric(),
            search,
            events_at=epoch.t if model.epoch.event_time else self.events_at,
            turned=self._turned(model),
            alert_until=self.alert_until,
            model=model,
            residuals=[measurement.residual_of(kept[0]) for measurement in measurements],
            record=self.record and Record(self.record, survivors, model, search.is_untried),
        )
        bank._teach_sensors(model.epoch)
        return bank

    def _model(self, epoch: Epoch) -> Model:
        receivers = [sensor for sensor in self.sensors if isinstance(sensor, Receiver)]
        has_fix = any(isinstance(reading, Fix) for reading in epoch.readings)
        last_fix = max((receiver.heard_at for receiver in receivers), default=-math.inf)
        epoch = epoch._replace(
            event_time=EVENT_PERIOD if epoch.t - self.events_at >= EVENT_PERIOD else 0.0,
            fixed_at=epoch.t if has_fix else last_fix,
            posed_at=source.heard_at if (source := self.sensor(PoseSource)) else -math.inf,
            known_antennas=self.robot.known_antennas,
        )
        sensors = tuple(sensor.copy() for sensor in self.sensors)
        for sensor in sensors:
            sensor.prepare(epoch, self.leader)
        # Only a turn shows the lever arm. Until then the gyro's noise would pass for one.
        shows_arm = abs(self.turned) > FIRST_TURN or not self.robot.adapts
        return Model(self.robot, epoch, sensors, self.leader, self.wheel_gain, shows_arm)

    def _branch(self, model: Model) -> tuple[list[Hypothesis], HeadingSearch]:
        epoch, sensors, leader = model.epoch, model.sensors, Hypothesis(*self.hypotheses[0][:3])
        if split := self.search.split(leader, self.leader, sensors, epoch):
            return split
        if not self.robot.adapts:
            return [Hypothesis(*h[:3], k) for k, h in enumerate(self.hypotheses)], self.search
        arm = self.robot.known_arm
        others, search = self.search.other_headings(leader, self.leader, sensors, epoch, arm)
        return branch(self.hypotheses, sensors, epoch) + others, search

    def _turned(self, model: Model) -> float:
        """Only turns count that neither noise nor an unknown error of the yaw rate explains."""
        variances = self.leader.variances
        if model.epoch.ticks[-1].from_gyro:
            unknown = variances[at.GYRO_BIAS]
        else:  # the yaw rate is an estimate, but errors in that cannot add up past a known heading
            unknown = variances[at.GYRO_ERROR] * (variances[at.HEADING] > MEASURED_HEADING**2)
        slowest = SLOWEST_TURN + 3 * math.sqrt(abs(unknown))
        is_clear = abs(model.step.turn) > slowest * model.epoch.duration
        return self.turned + model.step.turn * (is_clear and abs(self.turned) <= FIRST_TURN)

    def _teach_sensors(self, epoch: Epoch) -> None:
        modes, since = self.hypotheses[0][:2]
        is_faultless = not any(mode.is_fault and mode.errors for mode in modes)
        for sensor, mode, start in zip(self.sensors, modes, since, strict=True):
            if own := [r for r in self.residuals if r.reading.sensor == sensor.name]:
                is_tested = bool(epoch.readings) and self.heading_is_tested
                sensor.learn(
                    epoch,
                    Outcome(self.leader, mode, start == epoch.t, is_faultless, is_tested, own),
                )

    @cached_property
    def read_at(self) -> float:
        return max(sensor.heard_at for sensor in self.sensors)

    @cached_property
    def is_calm(self) -> bool:
        """Whether the odometry is right, and no pose is kept for fixes that may jump back."""
        modes = self.hypotheses[0].modes
        slips = modes[WHEELS].errors.keys() - GRIPPING.errors.keys()
        if slips or modes[GYRO] is UNSEEN or self.t < self.alert_until:
            return False
        return not any(
            hypothesis.weight > CONTENDER or self._is_worth_naming(k, sensor, mode)
            for k, hypothesis in enumerate(self.hypotheses)
            if hypothesis.weight > WITHIN_REACH
            for sensor, mode in zip(self.sensors, hypothesis.modes, strict=True)
            if mode.jumps and mode.is_fault
        )

    def _is_worth_naming(self, k: int, sensor: Sensor, mode: Mode) -> bool:
        """Whether hypothesis `k` takes a sensor to be off by more than a fluke of its noise."""
        if not self.model:
            return True
        error = sensor.error(self.belief.marginals(k).values, self.model.epoch)
        return sensor.complaint(mode, error, 0.0) is not None

    @cached_property
    def heading_is_tested(self) -> bool:
        """Whether other headings have been tried, and have all been ruled out."""
        headings = self.belief[at.HEADING].tolist()
        return not self.search.is_untried and all(
            hypothesis.weight < RULED_OUT
            or hypothesis.modes[WHEELS] is UNSIGNED
            or abs(wrapped(heading - headings[0])) < SECTOR / 2
            for hypothesis, heading in zip(self.hypotheses, headings, strict=True)
        )

    def _with_sensor(self, sensor: Sensor) -> Bank:
        """A sensor joins the state with its first reading, so one that is lacking costs nothing."""
        bank = self.changed(
            partial(including, quantities=sensor.quantities, prior=self.robot.prior)
        )
        hypotheses = [
            h._replace(modes=(*h.modes, sensor.all_modes[0]), since=(*h.since, -math.inf))
            for h in self.hypotheses
        ]
        return replace(bank, sensors=(*self.sensors, sensor), hypotheses=hypotheses)

    def changed(self, change: Callable[[Belief], Change], robot: Robot | None = None) -> Bank:
        """Change every filter from outside."""
        hypotheses = [h._replace(parent=k) for k, h in enumerate(self.hypotheses)]
        return replace(
            self,
            robot=robot or self.robot,
            hypotheses=hypotheses,
            belief=change(self.belief).belief,
            model=None,
            record=self.record and Record(self.record, hypotheses, change, self.search.is_untried),
        )

    def placed(
        self,
        t: float,
        position: complex = 0j,
        heading: float = 0.0,
        variances: tuple[float, float] = (ANY_POSITION, ANY_HEADING),
    ) -> Bank:
        """Start over from the likeliest hypothesis's calibration, by default with no pose."""
        sensors = tuple(sensor.copy() for sensor in self.sensors)
        for sensor in sensors:
            sensor.restart()
        passing = {q for sensor in sensors for mode in sensor.all_modes for q in mode.errors}
        passing |= {q for q in self.belief.layout.quantities if q.kind is at.Kind.MAP_VECTOR}
        values = dict.fromkeys(passing, 0j)
        values[at.POSITION] = position + rect(1.0, heading) * self.robot.centre(self.leader.pose)
        values[at.HEADING] = heading
        fresh = dict.fromkeys(passing, 0.0) | {at.POSITION: variances[0], at.HEADING: variances[1]}
        modes = tuple(sensor.all_modes[0] for sensor in sensors)
        only = Hypothesis(modes, (-math.inf,) * len(modes), 0.0)
        bank = Bank(self.robot, t, sensors, [only], self.belief.take([0]), record=self.record)
        return bank.changed(partial(replaced, values=values, variances=fresh))

    def forgotten(self, t: float) -> Bank:
        """Start over with nothing that driving has taught."""
        bank = Bank.start(self.robot, t)
        record = self.record and Record(self.record, [_FIRST], partial(_instead, bank.belief))
        return replace(bank, record=record)


def _instead(new: Belief, old: Belief) -> Change:
    return Change(new, np.zeros((1, new.layout.size, old.layout.size)))
