"""The hypotheses that are still in the running. `Bank.step` is the localizer's main step.

The method is a multiple-model filter with pruning; see Bar-Shalom, Li and Kirubarajan, "Estimation
with Applications to Tracking and Navigation", chapter 11. Each filter is the paper's TFG-IEKF.
"""

from __future__ import annotations

import math
from cmath import rect
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple, TypeVar, cast

import numpy as np

from tfg_localization.estimation import state as at
from tfg_localization.estimation.belief import (
    ANY_HEADING,
    ANY_POSITION,
    Belief,
    Change,
    Marginals,
    including,
    replaced,
)
from tfg_localization.estimation.group import wrapped
from tfg_localization.estimation.preintegration import OdometryErrors
from tfg_localization.localizer.bank.hypotheses import (
    HOUR,
    SECTOR,
    Hypothesis,
    branch,
    fan,
    select,
)
from tfg_localization.localizer.bank.model import Measurement, Model
from tfg_localization.localizer.priors import Robot
from tfg_localization.localizer.sensors.epoch import Epoch
from tfg_localization.localizer.sensors.gyro import HEADING_LOST, UNSEEN, Gyro
from tfg_localization.localizer.sensors.receiver import Fix, Receiver
from tfg_localization.localizer.sensors.sensor import Outcome, Residual, Sensor
from tfg_localization.localizer.sensors.wheels import GRIPPING, Wheels

GYRO, WHEELS = 0, 1  # their places among the sensors
EVENT_PERIOD = 4.0  # events that take long to show are tried this often [s]
GIVEN_WRONG = 0.02  # the probability that a heading which driving has not tested is wrong
RULED_OUT = -9.0  # the weight of another heading that driving has refuted
FIRST_TURN = 0.4
WITHIN_REACH = -12.0
SLOWEST_TURN = 0.05  # that stands out from a gyro's noise [rad/s]
WIDEST_SCALE = math.log(1e4)  # no robot's wheels are further off

_FIRST = Hypothesis((), (), 0.0)
S = TypeVar("S", bound=Sensor)


class Record(NamedTuple):
    """How a bank came from the one before it. The chain of these is kept only for a smoother."""

    previous: Record | None
    hypotheses: Sequence[Hypothesis]
    cause: Model | Callable[[Belief], Change]
    heading_is_new: bool = True


@dataclass(frozen=True)
class Bank:
    """A value, so that the timeline can go back to it."""

    robot: Robot
    t: float
    sensors: tuple[Sensor, ...]
    hypotheses: Sequence[Hypothesis]  # the likeliest first
    belief: Belief  # one filter for each
    events_at: float = -math.inf  # when they were last tried
    heading_is_new: bool = True  # no other headings have been tried against it yet
    turned: float = 0.0  # in clear turns, until that is enough to show the lever arm [rad]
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
        candidates, after = self._branch(model)
        with np.errstate(all="ignore"):  # a hopeless hypothesis may overflow, and is then dropped
            belief = model.predict(self.belief.take([c.parent for c in candidates]), candidates)
            belief, log_likelihoods, measurements = model.update(belief, candidates)
            log_likelihoods[
                ~(abs(belief[at.SCALE]) + abs(belief[at.HEADING]) * 0 < WIDEST_SCALE)
            ] = -np.inf
        survivors, kept = select(candidates, log_likelihoods.tolist(), belief[at.HEADING].tolist())
        belief = belief.take(kept).symmetric()
        record = self.record and Record(self.record, survivors, model, after.heading_is_new)
        after = replace(
            after, t=epoch.t, hypotheses=survivors, belief=belief, model=model, record=record
        )
        return after._learned(model, measurements, kept[0])

    def _model(self, epoch: Epoch) -> Model:
        receivers = [sensor for sensor in self.sensors if isinstance(sensor, Receiver)]
        has_fix = any(isinstance(reading, Fix) for reading in epoch.readings)
        epoch = epoch._replace(
            event_time=EVENT_PERIOD if epoch.t - self.events_at >= EVENT_PERIOD else 0.0,
            fixed_at=epoch.t
            if has_fix
            else max((r.heard_at for r in receivers), default=-math.inf),
            known_antennas=self.robot.known_antennas,
        )
        sensors = tuple(sensor.copy() for sensor in self.sensors)
        for sensor in sensors:
            sensor.prepare(epoch, self.leader)
        # Only a turn shows the lever arm. Until then the gyro's noise would pass for one.
        held = () if abs(self.turned) > FIRST_TURN or not self.robot.adapts else (at.ARM,)
        return Model(self.robot, epoch, sensors, self.leader, self.wheel_gain, held)

    def _branch(self, model: Model) -> tuple[list[Hypothesis], Bank]:
        """The candidates, and this bank with a note of what has now been tried."""
        epoch, sensors, variance = model.epoch, model.sensors, self.leader.variances[at.HEADING]
        is_testable = any(sensor.shows_heading(epoch) for sensor in sensors)
        modes = tuple(sensor.modes(epoch)[0] for sensor in sensors)
        sees_travel = epoch.ticks[-1].from_wheels or any(sensor.gives_motion for sensor in sensors)
        if (
            is_testable
            and sees_travel
            and variance > ((SECTOR / 2) ** 2 if self.heading_is_new else 1.0)
        ):
            # One filter cannot cover so wide a heading, so it is split.
            since = tuple(
                epoch.t if new is not old else t
                for new, old, t in zip(modes, *self.hypotheses[0][:2], strict=True)
            )
            width = math.inf if self.leader.lacks_heading else variance
            candidates = fan(Hypothesis(modes, since, 0.0), 1.0, width)
            return candidates, replace(self, heading_is_new=False, events_at=epoch.t)
        if not self.robot.adapts:
            return [h._replace(parent=k, turn=None) for k, h in enumerate(self.hypotheses)], self

        tests_first = is_testable and self.heading_is_new and not self.leader.lacks_heading
        candidates = branch(self.hypotheses, sensors, epoch)
        if not (epoch.event_time or tests_first):
            return candidates, self
        if is_testable and HEADING_LOST in sensors[GYRO].modes(epoch):
            # A wrong heading makes the wheels seem wrong, so they get a fresh start with it.
            lost = (
                self.hypotheses[0]._replace(parent=0).with_mode(WHEELS, modes[WHEELS], epoch.t, 1)
            )
            lost = lost.with_mode(GYRO, HEADING_LOST, epoch.t, 1.0)
            usual = HEADING_LOST.per_hour * EVENT_PERIOD / HOUR
            candidates += fan(lost, GIVEN_WRONG if tests_first else usual)
        is_new = self.heading_is_new and not tests_first
        return candidates, replace(self, events_at=epoch.t, heading_is_new=is_new)

    def _learned(self, model: Model, measurements: Sequence[Measurement], best: int) -> Bank:
        epoch, leader, (modes, since, *_) = model.epoch, self.leader, self.hypotheses[0]
        residuals = [(m.sensor, m.residual_of(best)) for m in measurements]
        is_faultless = not any(mode.is_fault for mode in modes)
        sensors = tuple(sensor.copy() for sensor in model.sensors)
        for k, sensor in enumerate(sensors):
            own = [residual for index, residual in residuals if index == k]
            if own:
                outcome = (
                    leader,
                    modes[k],
                    since[k] == epoch.t,
                    is_faultless,
                    self.heading_is_tested,
                )
                sensor.learn(epoch, Outcome(*outcome, own))
        # An unsettled bias would pass for a turn.
        slowest = SLOWEST_TURN + 3 * math.sqrt(abs(leader.variances[at.GYRO_BIAS]))
        is_turning = abs(model.step.turn) > slowest * epoch.duration
        turned = self.turned + model.step.turn * (is_turning and abs(self.turned) <= FIRST_TURN)
        return replace(self, sensors=sensors, turned=turned, residuals=[r for _, r in residuals])

    @cached_property
    def read_at(self) -> float:
        return max(sensor.heard_at for sensor in self.sensors)

    @cached_property
    def is_calm(self) -> bool:
        """Whether the odometry is right, and no pose is kept for fixes that may jump back."""
        modes = self.hypotheses[0].modes
        if modes[WHEELS].errors.keys() - GRIPPING.errors.keys() or modes[GYRO] is UNSEEN:
            return False
        credible = (h for h in self.hypotheses if h.weight > WITHIN_REACH)
        return not any(mode.jumps and mode.is_fault for h in credible for mode in h.modes)

    @cached_property
    def heading_is_tested(self) -> bool:
        """Whether other headings have been tried, and have all been ruled out."""
        headings = self.belief[at.HEADING].tolist()
        return not self.heading_is_new and all(
            hypothesis.weight < RULED_OUT or abs(wrapped(heading - headings[0])) < SECTOR / 2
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
            record=self.record and Record(self.record, hypotheses, change, self.heading_is_new),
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
