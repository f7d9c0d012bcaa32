"""A lidar's or camera's odometry: a third witness of each step's travel and turn.

Only the steps of its pose count, so its frame may drift. In its own frame the sensor moves at
C·v + i·ω·M, where the complex C holds its scale and the angle of its mounting, and M is C times its
lever arm. That is linear in both, so neither needs a first guess.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from tfg_localization.estimation import state as at
from tfg_localization.estimation.belief import Belief, Marginals
from tfg_localization.estimation.filter import Observation
from tfg_localization.estimation.group import Numbers
from tfg_localization.estimation.preintegration import OdometryErrors, Tick, partials
from tfg_localization.estimation.state import Kind, Quantity
from tfg_localization.localizer.sensors.epoch import Epoch, Reading
from tfg_localization.localizer.sensors.gyro import SLOWEST_TURN
from tfg_localization.localizer.sensors.lookback import Lookback
from tfg_localization.localizer.sensors.mode import NOMINAL, Error, Mode
from tfg_localization.localizer.sensors.noise_level import NoiseLevel
from tfg_localization.localizer.sensors.receiver_noise import LONGEST_GAP
from tfg_localization.localizer.sensors.sensor import Message, Outcome, Sensor

MOUNTING = Quantity("aux_mounting", 1.0, 1.0, 1e-4, Kind.VECTOR)  # C
ARM = Quantity("aux_arm", 0j, 1.0, 1e-4, Kind.VECTOR)  # M [m]
LATENCY = Quantity("aux_latency", 0.0, 0.1, 1e-4)  # [s]
TURN_SCALE = Quantity("aux_turn_scale", 1.0, 0.01)
YAW_DRIFT = Quantity("aux_yaw_drift", 0.0, 0.001, 2e-5)  # [rad/s]
VELOCITY_ERROR = Quantity("aux_velocity_error", kind=Kind.VECTOR)  # [m/s]
RATE_ERROR = Quantity("aux_rate_error")  # [rad/s]

# With nothing in sight it stands still, or slides along a wall.
LOST = Mode(
    "lost",
    per_hour=2,
    lasts=15,
    errors={VELOCITY_ERROR: Error(onset=0.5, walk=0.3, fades=20, grows_above=1.5)},
)
BLIND = Mode(
    "blind",
    per_hour=2,
    lasts=15,
    errors={**LOST.errors, RATE_ERROR: Error(onset=0.3, walk=0.3, fades=3)},
)
# As large as the gyro's offset and the wheels', so that two of the three outvote the third.
VEERING = Mode("veering", per_hour=0.3, lasts=30, errors={RATE_ERROR: Error(0.015, walk=0.003)})
# It is knocked, or a single camera takes on another scale.
REMOUNTED = Mode("remounted", per_hour=0.5, lasts=120, changes={MOUNTING: 0.2, ARM: 0.2})
# It closes a loop, or starts again from zero. That spoils one step.
JUMPED = Mode(
    "jumped",
    per_hour=30,
    lasts=0.1,
    errors=dict.fromkeys((VELOCITY_ERROR, RATE_ERROR), Error(fades=0.01)),
    jumps=(VELOCITY_ERROR, RATE_ERROR),
)

STEP_SIGMA, TURN_SIGMA = 0.02, 0.004  # of one step, until they are learned [m, rad]
GAIN = NoiseLevel(1.0, memory=100, window=20, least=0.04, most=100.0)  # on those variances
# A smaller change of the yaw rate is mostly noise, and says nothing of the latency [rad/s²].
TELLING_SWERVE = 0.3
WORTH_NAMING = 0.5, 0.2  # [m, rad]


@dataclass(slots=True)
class AuxStep(Reading):
    """The motion up to its stamp."""

    duration: float
    travel: complex  # along the heading at the middle of the turn
    turn: float


@dataclass(slots=True)
class AuxTurn(Reading):
    duration: float
    turn: float


class AuxOdometry(Sensor):
    name = "aux"
    quantities = (MOUNTING, ARM, LATENCY, TURN_SCALE, YAW_DRIFT, VELOCITY_ERROR, RATE_ERROR)
    latency = LATENCY
    all_modes = (NOMINAL, LOST, BLIND, VEERING, REMOUNTED, JUMPED)
    adds_up = gives_motion = True

    def __init__(self) -> None:
        self._travel_gain = self._turn_gain = GAIN

    def prepare(self, epoch: Epoch, leader: Marginals) -> None:
        super().prepare(epoch, leader)
        turns = [AuxTurn(self.name, step.t, step.duration, step.turn) for step in self.readings]
        self.readings = [*turns, *self.readings]

    def exposure(self, mode: Mode, epoch: Epoch) -> float:
        if mode is REMOUNTED and epoch.t - epoch.fixed_at > LONGEST_GAP:
            return 0.0  # only fixes tell that from wheels that slip, which is far more common
        return super().exposure(mode, epoch)

    def span(self, reading: Any) -> float:
        return float(reading.duration)

    def observe(
        self, belief: Belief, reading: AuxStep | AuxTurn, lookback: Lookback
    ) -> Observation:
        errors, then = OdometryErrors.of_batch(belief), lookback.then
        later = lookback.latency - belief[LATENCY]  # than the instants of `then`
        swerve = lookback.swerve if abs(lookback.swerve) > TELLING_SWERVE else 0.0
        rate = lookback.yaw_rate(then, errors) + swerve * later
        if isinstance(reading, AuxTurn):
            scale = belief[TURN_SCALE]
            slopes = zip(at.ODOMETRY, partials(then, errors, lookback.wheel_gain), strict=True)
            jacobian: dict[Quantity, Numbers]
            jacobian = {q: scale * (by_turn / then.dt) for q, (by_turn, _) in slopes}
            jacobian |= {YAW_DRIFT: 1, RATE_ERROR: 1, LATENCY: -swerve * scale}
            jacobian[TURN_SCALE] = rate * _is_clear_turn(then)
            predicted = scale * rate + belief[YAW_DRIFT] + belief[RATE_ERROR]
            variance = TURN_SIGMA**2 * self._turn_gain.value + lookback.turn_variance
            return Observation(reading.turn / then.dt - predicted, jacobian, variance / then.dt**2)

        gain = belief[MOUNTING] * belief.pose.scale
        acceleration = then.smooth_speed_change / then.dt
        steady = errors.corrected(then.smooth_velocity, 1.0)
        velocity = errors.travel(then) / then.dt + acceleration * later
        jacobian = {
            at.SCALE: gain * steady,
            at.WHEEL_LATENCY: gain * acceleration,
            at.SIDE_SCALE: 1j * gain * then.smooth_velocity.imag,
            at.SLIP_RATIO: gain * then.smooth_velocity.real,
            at.SLIP_ANGLE: 1j * gain * then.smooth_velocity.real,
            at.SPEED_ERROR: gain,
            at.SIDE_SLIP: 1j * gain,
            MOUNTING: belief.pose.scale * steady,
            ARM: 1j * rate * _is_clear_turn(then),
            LATENCY: -gain * acceleration - 1j * swerve * belief[ARM],
            VELOCITY_ERROR: 1,
        }
        predicted = gain * velocity + 1j * rate * belief[ARM] + belief[VELOCITY_ERROR]
        variance = STEP_SIGMA**2 * self._travel_gain.value + then.along_variance
        return Observation(reading.travel / then.dt - predicted, jacobian, variance / then.dt**2)

    def learn(self, epoch: Epoch, outcome: Outcome) -> None:
        if epoch.resting:  # at rest it is far better than it can be later
            return
        for residual in outcome.residuals:
            if isinstance(residual.reading, AuxTurn):
                self._turn_gain = residual.gain_after(self._turn_gain)
            else:
                self._travel_gain = residual.gain_after(self._travel_gain)

    def error(self, values: Mapping[Quantity, Any], epoch: Epoch) -> complex:
        """Of the speed, + i·that of the yaw rate."""
        return complex(abs(values[VELOCITY_ERROR]), abs(values[RATE_ERROR]))

    def complaint(self, mode: Mode, harm: complex, resolution: float) -> Message | None:
        distance, angle = harm.real, harm.imag
        if mode in (JUMPED, REMOUNTED) or (distance < WORTH_NAMING[0] and angle < WORTH_NAMING[1]):
            return None
        return Message(
            "aux_rejected",
            f"the second odometry differs by {distance:.1f} m and {math.degrees(angle):.0f}° from "
            "the other sensors, which are used instead; it may see too few features",
        )


def _is_clear_turn(tick: Tick) -> bool:
    """The noise of a turn would pass for information on what it multiplies."""
    return max(abs(tick.turn), abs(tick.wheel_turn)) > SLOWEST_TURN * tick.dt or not tick.from_gyro
