"""The TFG-IEKF's predict and update over one epoch, for a whole batch of hypotheses."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple, cast

import numpy as np

from tfg_localization.estimation import filter as iekf
from tfg_localization.estimation import state as at
from tfg_localization.estimation.belief import (
    Belief,
    Change,
    Marginals,
    Matrix,
    diffused,
    identities,
    set_vector,
    transformed,
    turned,
)
from tfg_localization.estimation.preintegration import OdometryErrors, fold
from tfg_localization.estimation.state import Quantity
from tfg_localization.localizer.bank.hypotheses import GYRO, Hypothesis
from tfg_localization.localizer.bank.mode_table import table_of
from tfg_localization.localizer.priors import Robot
from tfg_localization.localizer.sensors import receiver
from tfg_localization.localizer.sensors.epoch import Epoch, Reading
from tfg_localization.localizer.sensors.gyro import Gyro
from tfg_localization.localizer.sensors.lookback import Lookback
from tfg_localization.localizer.sensors.mode import Mode
from tfg_localization.localizer.sensors.sensor import Residual, Sensor

SMALLEST_JUMP = 4.0  # in sigmas of the innovation
# A jump is as likely in one decade of size as in the next. This is the density of that, over the
# density of the normal distribution of just the right size that stands in for it.
JUMP_DENSITY = 0.25

# At rest the same multipath persists, so more of it is no evidence on these.
_NOT_FROM_PARKED_FIXES = (
    at.SCALE,
    at.HEADING,
    at.ARM,
    at.GYRO_BIAS,
    at.GYRO_SCALE,
    receiver.LATENCY,
)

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
        wheel_mode: Mode,
    ) -> None:
        self.robot, self.epoch, self.sensors = robot, epoch, sensors
        self._shows_arm, self._slips = shows_arm, wheel_mode.is_fault and not epoch.resting
        self._is_parked = robot.adapts and epoch.resting and not wheel_mode.is_fault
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
        if afresh := [k for k in turning if hypotheses[k].turn_sigma]:
            turns, sigmas = np.transpose(
                [(hypotheses[k].turn, hypotheses[k].turn_sigma) for k in afresh]
            )
            part = belief.take(afresh)
            belief = belief.put(afresh, _traced(trace, part, self._turned(part, turns, sigmas)))
        if backwards := [k for k in turning if k not in afresh]:
            part = belief.take(backwards)
            belief = belief.put(backwards, _traced(trace, part, self._reversed(part)))
        if self.robot.adapts:
            belief = _traced(trace, belief, diffused(belief, *self._processes(belief, hypotheses)))
        return _traced(trace, belief, iekf.propagate(belief, self.step))

    def update(
        self, belief: Belief, hypotheses: Sequence[Hypothesis], trace: Trace | None = None
    ) -> tuple[Belief, Matrix, list[Measurement]]:
        """Take each reading. Also gives how likely each hypothesis made them all, as a logarithm."""
        log_likelihoods, measurements = np.zeros(len(belief)), []
        jumps = self._jumps(hypotheses)
        begun = {(sensor, k) for sensor, _, indices in jumps for k in indices}
        unseen = {(sensor, k) for sensor, k in begun if hypotheses[k].twin is None}
        for index, reading, lookback in self._readings:
            sensor = self.sensors[index]
            if start := sensor.start(belief, reading, lookback):
                belief = _traced(trace, belief, start)
            observation = sensor.observe(belief, reading, lookback)
            innovation = iekf.innovate(belief, observation)
            own_jumps = [jump for jump in jumps if jump[0] == index]
            if own_jumps and (sizes := _jump_sizes(observation, innovation, own_jumps, unseen)):
                belief = _traced(trace, belief, Change(belief.widened(sizes)))
                innovation = iekf.innovate(belief, observation)
            measurements.append(Measurement(reading, observation, innovation))
            log_likelihoods += innovation.log_likelihood
            belief = iekf.update(belief, innovation, self._held_from(sensor, belief))
        if at.ARM in self.robot.fixed:
            belief = _traced(trace, belief, _pinned(belief, self.robot.prior.first.pose.lever_arm))
        for sensor_index, k in begun:
            has_jumped = (sensor_index, k) not in unseen
            log_likelihoods[k] += math.log(JUMP_DENSITY) if has_jumped else -math.inf
        return belief, log_likelihoods, measurements

    def _held_from(self, sensor: Sensor, belief: Belief) -> tuple[Quantity, ...]:
        """What a sensor's reading may not change."""
        if self._is_parked and sensor.name == receiver.Receiver.name:
            return _NOT_FROM_PARKED_FIXES
        held = () if self._shows_arm else (at.ARM,)
        if self._slips and sensor.gives_position:
            held = (at.ARM, at.WHEEL_LATENCY, *([sensor.latency] if sensor.latency else []))
        is_blind = sensor.gives_position and belief.lacks_heading
        return (*held, at.HEADING) if is_blind else held

    def _turned(self, belief: Belief, turns: Matrix, sigmas: Matrix) -> Change:
        headings, lean = belief[at.HEADING] + turns, self.epoch.ticks[0].tilt.lean
        after, jacobian = turned(belief, headings, sigmas**2, receiver.HEIGHT, lean)
        for sensor in self.sensors:
            after = sensor.turned(after, turns, belief.lacks_heading)
        return Change(after, jacobian)

    def _reversed(self, belief: Belief) -> Change:
        """The same robot in the same place, with its front and its back exchanged."""
        layout = belief.layout
        signs = np.ones((len(belief), layout.size))
        signs[:, layout.rows([at.ARM])] = signs[:, layout.map_rows] = signs[
            :, layout.map_rows + 1
        ] = -1
        covariance = belief.covariance * signs[:, :, None] * signs[:, None, :]
        values = {at.HEADING: belief[at.HEADING] + math.pi, at.ARM: -belief[at.ARM]}
        after = Belief(layout, belief.mean, covariance).with_values(values)
        for sensor in self.sensors:
            after = sensor.turned(after, math.pi, False)
        return Change(after, signs)

    def _processes(
        self, belief: Belief, hypotheses: Sequence[Hypothesis]
    ) -> tuple[Matrix, Matrix, Matrix]:
        epoch, layout = self.epoch, belief.layout
        table = table_of(tuple(sensor.all_modes for sensor in self.sensors), layout)
        sizes = [sensor.size(mode) for sensor in self.sensors for mode in sensor.all_modes]
        swerve = cast(Gyro, self.sensors[GYRO]).swerve
        kept, shift, variances = table.processes(hypotheses, epoch, swerve, sizes)
        driven = 0.0 if epoch.resting else epoch.duration
        own_kept = (1.0 - table.is_error).tolist()
        own_variances = [quantity.walk**2 * driven for quantity in layout.quantities]
        for sensor in self.sensors:
            for quantity, process in sensor.processes(epoch).items():
                own_kept[layout.column[quantity]] = process.kept
                own_variances[layout.column[quantity]] += process.variance
        variances += own_variances
        for quantity in self.robot.fixed & layout.column.keys():
            variances[:, layout.column[quantity]] = 0
        return kept + own_kept, shift, variances

    def _jumps(self, hypotheses: Sequence[Hypothesis]) -> list[tuple[int, Quantity, list[int]]]:
        """By sensor and quantity, the hypotheses in which that jumps now."""
        jumps: dict[tuple[int, Quantity], list[int]] = {}
        for k, hypothesis in enumerate(hypotheses):
            if self.epoch.t in hypothesis.since:
                for sensor, mode in enumerate(hypothesis.modes):
                    if mode.jumps and hypothesis.since[sensor] == self.epoch.t:
                        for quantity in mode.jumps:
                            jumps.setdefault((sensor, quantity), []).append(k)
        return [(sensor, quantity, indices) for (sensor, quantity), indices in jumps.items()]


def _jump_sizes(
    observation: iekf.Observation,
    innovation: iekf.Innovation,
    jumps: Sequence[tuple[int, Quantity, list[int]]],
    unseen: set[tuple[int, int]],
) -> dict[Quantity, Matrix]:
    """The variances that let each jump explain its residual. Strikes those off `unseen`."""
    residual, jacobian, _ = observation
    sizes: dict[Quantity, Matrix] = {}
    if jumps:
        square = abs(residual) ** 2
        is_jump = (innovation.nis > SMALLEST_JUMP**2).tolist()
        for sensor, quantity, indices in jumps:
            if quantity in jacobian and (seen := [k for k in indices if is_jump[k]]):
                axes = 2 if residual.dtype.kind == "c" else 1
                sizes[quantity] = np.zeros(len(square))
                sizes[quantity][seen] = (square / abs(jacobian[quantity]) ** 2 / axes)[seen]
                unseen -= {(sensor, k) for k in seen}
    return sizes


def _pinned(belief: Belief, lever_arm: complex) -> Change:
    """Restore a lever arm that the user has fixed, since updates move it in second order."""
    arm = lever_arm / belief.pose.scale
    jacobian = identities(belief)
    jacobian[:, at.ARM_ROWS] = 0
    set_vector(jacobian, at.ARM_X_ROW, at.HEADING_ROW, 1j * arm)
    return transformed(belief.with_values({at.ARM: arm}), jacobian)


def _traced(trace: Trace | None, before: Belief, change: Change) -> Belief:
    if trace is not None:
        trace.append((before, change))
    return change.belief
