"""The TFG-IEKF's predict and update over one epoch, for a whole batch of hypotheses."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tfg_localization.estimation import filter as iekf
from tfg_localization.estimation import state as at
from tfg_localization.estimation.belief import (
    Belief,
    Change,
    Marginals,
    Matrix,
)
from tfg_localization.estimation.changes import diffused, facing_back, pinned, turned
from tfg_localization.estimation.preintegration import OdometryErrors, fold
from tfg_localization.estimation.state import Quantity
from tfg_localization.localizer.bank.hypotheses import Hypothesis
from tfg_localization.localizer.bank.jumps import Jumps
from tfg_localization.localizer.bank.mode_table import table_of
from tfg_localization.localizer.priors import Robot
from tfg_localization.localizer.sensors import receiver
from tfg_localization.localizer.sensors.epoch import Epoch, Reading
from tfg_localization.localizer.sensors.lookback import Lookback
from tfg_localization.localizer.sensors.sensor import Residual, Sensor

Trace = list[tuple[Belief, Change]]


class Measurement(NamedTuple):
    """A reading, and how each hypothesis of the batch had predicted it."""

    reading: Reading
    observation: iekf.Observation
    innovation: iekf.Innovation

    def residual_of(self, index: int) -> Residual:
        (residual, _, variance), innovation = self.observation, self.innovation
        whitened = innovation.residual[index].tolist()
        spread = math.exp(innovation.log_determinant[index] / len(whitened))
        white = variance[index] if np.ndim(variance) else variance
        nis = sum(part * part for part in whitened) / len(whitened)
        return Residual(self.reading, complex(residual[index]), nis, float(white / spread))


class Model:
    """All that the hypotheses of an epoch have in common. A smoother runs it again on one."""

    def __init__(
        self,
        robot: Robot,
        epoch: Epoch,
        sensors: Sequence[Sensor],
        leader: Marginals,
        wheel_gain: float,
        shows_arm: bool,
    ) -> None:
        self.robot, self.epoch, self.sensors = robot, epoch, sensors
        self._shows_arm = shows_arm
        self.step = fold(epoch.ticks, OdometryErrors.of_one(leader), wheel_gain)
        self._readings: list[tuple[int, Reading, Lookback]] = []
        base = robot.base
        for index, sensor in enumerate(sensors):
            latency = leader.values[sensor.latency] if sensor.latency else 0.0
            for reading in sensor.readings:
                lookback = Lookback.of(
                    epoch, reading.t, latency, sensor.span(reading), wheel_gain, base
                )
                self._readings.append((index, reading, lookback))

    def predict(
        self, belief: Belief, hypotheses: Sequence[Hypothesis], trace: Trace | None = None
    ) -> Belief:
        """Let each hypothesis's modes act on its errors, and then drive."""
        turning = [k for k, h in enumerate(hypotheses) if h.turn is not None]
        afresh = [k for k in turning if hypotheses[k].turn_sigma]
        for indices in filter(None, (afresh, [k for k in turning if k not in afresh])):
            part = belief.take(indices)
            change = self._turned(part, [hypotheses[k] for k in indices])
            belief = belief.put(indices, _traced(trace, part, change))
        if self.robot.adapts:
            belief = _traced(trace, belief, diffused(belief, *self._processes(belief, hypotheses)))
        return _traced(trace, belief, iekf.propagate(belief, self.step))

    def update(
        self, belief: Belief, hypotheses: Sequence[Hypothesis], trace: Trace | None = None
    ) -> tuple[Belief, Matrix, list[Measurement]]:
        """Take each reading. Also gives each hypothesis's log-likelihood of them all."""
        log_likelihoods, measurements = np.zeros(len(belief)), []
        jumps = Jumps(hypotheses, self.epoch.t)
        for index, reading, lookback in self._readings:
            sensor = self.sensors[index]
            if start := sensor.start(belief, reading, lookback):
                belief = _traced(trace, belief, start)
            observation = sensor.observe(belief, reading, lookback)
            innovation = iekf.innovate(belief, observation)
            if variances := jumps.variances(index, observation, innovation):
                belief = _traced(trace, belief, Change(belief.widened(variances)))
                innovation = iekf.innovate(belief, observation)
            measurements.append(Measurement(reading, observation, innovation))
            log_likelihoods += innovation.log_likelihood
            before = belief
            belief = iekf.update(belief, innovation, self._held_from(sensor, belief))
            for other in self.sensors:
                if correction := other.updated(before, belief):
                    belief = _traced(trace, belief, correction)
        if at.ARM in self.robot.fixed:
            belief = _traced(trace, belief, pinned(belief, self.robot.prior.first.pose.lever_arm))
        return belief, log_likelihoods + jumps.log_likelihoods(), measurements

    def _held_from(self, sensor: Sensor, belief: Belief) -> tuple[Quantity, ...]:
        """What a sensor's reading may not change."""
        held = () if self._shows_arm else (at.ARM,)
        is_blind = sensor.gives_position and belief.lacks_heading
        return (*held, at.HEADING) if is_blind else held

    def _turned(self, belief: Belief, hypotheses: Sequence[Hypothesis]) -> Change:
        """With the new headings of these hypotheses, of which all or none only face back."""
        turns, sigmas = np.transpose([(h.turn, h.turn_sigma) for h in hypotheses])
        if sigmas.any():
            headings, lean = belief[at.HEADING] + turns, self.epoch.ticks[0].tilt.lean
            after, jacobian = turned(belief, headings, sigmas**2, receiver.HEIGHT, lean)
        else:
            after, jacobian = facing_back(belief)
        for sensor in self.sensors:
            after = sensor.turned(after, turns, belief.lacks_heading)
        return Change(after, jacobian)

    def _processes(
        self, belief: Belief, hypotheses: Sequence[Hypothesis]
    ) -> tuple[Matrix, Matrix, Matrix]:
        """The modes' processes, plus those that hold in every mode; see `diffused`."""
        epoch, layout = self.epoch, belief.layout
        table = table_of(tuple(sensor.all_modes for sensor in self.sensors), layout)
        sizes = [sensor.size(mode) for sensor in self.sensors for mode in sensor.all_modes]
        swerves = np.zeros(len(layout.quantities))
        for sensor in self.sensors:
            for quantity, swerve in sensor.swerves.items():
                swerves[layout.column[quantity]] = swerve
        kept, shift, variances = table.processes(hypotheses, epoch, swerves, sizes)
        driven = 0.0 if epoch.resting else epoch.duration
        own_kept = np.where(table.is_error, 0.0, 1.0)
        own_variances = [quantity.walk**2 * driven for quantity in layout.quantities]
        for sensor in self.sensors:
            for quantity, process in sensor.processes(epoch).items():
                own_kept[layout.column[quantity]] = process.kept
                own_variances[layout.column[quantity]] += process.variance
        variances += own_variances
        for quantity in self.robot.fixed & layout.column.keys():
            variances[:, layout.column[quantity]] = 0
        return kept + own_kept, shift, variances


def _traced(trace: Trace | None, before: Belief, change: Change) -> Belief:
    if trace is not None:
        trace.append((before, change))
    return change.belief
