"""The wheels. Their speed drives the prediction, and their yaw rate checks the gyro's."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from tfg_localization.estimation import state as at
from tfg_localization.estimation.belief import Belief, Marginals
from tfg_localization.estimation.filter import Observation
from tfg_localization.estimation.preintegration import OdometryErrors, Tick
from tfg_localization.estimation.state import Quantity
from tfg_localization.localizer.sensors.epoch import Epoch, Reading, joined
from tfg_localization.localizer.sensors.lookback import Lookback
from tfg_localization.localizer.sensors.mode import TRIAL, UNTRIED, Error, Mode
from tfg_localization.localizer.sensors.noise_level import NoiseLevel
from tfg_localization.localizer.sensors.receiver_noise import LONGEST_GAP
from tfg_localization.localizer.sensors.sensor import Message, Outcome, Process, Sensor

# Even on firm ground, the tyres' grip changes by a few parts in a thousand from metre to metre.
_GRIP = {at.SLIP_RATIO: Error(onset=0.004, walk=0.0025, fades=5)}
_ANY_SPEED = {
    at.SPEED_ERROR: Error(onset=0.5, walk=0.3, fades=20, grows_above=4),
    at.SIDE_SLIP: Error(onset=0.1, walk=0.15, fades=2, grows_above=1.5),
}
_ANY_TURN = {at.WHEEL_TURN_ERROR: Error(onset=0.3, walk=0.3, fades=3)}
# The same size as the gyro's offset, so that a mere disagreement of the two favours neither.
_SLOW_TURN = {at.WHEEL_TURN_ERROR: Error(onset=0.015, walk=0.003)}
# Wheels that stand miss all of a turn.
_UNSEEN_TURN = {at.WHEEL_TURN_ERROR: Error(onset=0.03, walk=0.003, follows=True)}

GRIPPING = Mode("nominal", errors=_GRIP)
SLIPPING = Mode(
    "slipping", per_hour=5, lasts=30, errors={at.SLIP_RATIO: Error(0.1, walk=0.01, fades=100)}
)
SLIDING = Mode(
    "sliding",
    per_hour=5,
    lasts=25,
    errors={**_GRIP, at.SLIP_ANGLE: Error(onset=0.03, walk=0.012, fades=30)},
)
SPEED_WRONG = Mode("speed wrong", per_hour=2, lasts=10, errors=_ANY_SPEED)
STUCK = Mode("stuck", per_hour=2, lasts=15, errors={at.SLIP_RATIO: Error(mean=-1)})
UNSIGNED = Mode(
    "sign wrong",
    per_hour=1,
    lasts=15,
    errors={at.SLIP_RATIO: _GRIP[at.SLIP_RATIO]._replace(mean=-2)},
)
TURN_OFFSET = Mode("turn offset", per_hour=0.3, lasts=20, errors=_GRIP | _SLOW_TURN)
TURN_WRONG = Mode("turn wrong", per_hour=2, lasts=5, errors=_GRIP | _ANY_TURN)
ALL_WRONG = Mode("both wrong", per_hour=2, lasts=10, errors=_ANY_SPEED | _ANY_TURN)
PUSHED = Mode(
    "pushed",
    per_hour=10,
    lasts=10,
    errors=_ANY_SPEED | _UNSEEN_TURN,
)
LOAD_CHANGED = Mode(
    "load changed",
    per_hour=2,
    lasts=120,
    errors=_GRIP,
    changes={at.SCALE: 0.02, at.WHEEL_TURN_SCALE: 0.03, at.WHEEL_CURVATURE: 0.005},
)
REBUILT = Mode(
    "rebuilt",
    per_hour=0.005,
    lasts=60,
    errors=_GRIP,
    changes={
        **{at.SCALE: 0.3, at.ARM: 0.5, at.GYRO_SCALE: 0.05},
        **{at.WHEEL_TURN_SCALE: 0.5, at.WHEEL_CURVATURE: 0.05},
    },
)
# Wheels without a yaw rate only say that they stand, and so hide every turn on the spot.
PIVOTING = Mode("pivoting", per_hour=100, lasts=5, errors=_ANY_TURN)
SLOW_PIVOT = Mode("pivoting slowly", per_hour=20, lasts=10, errors=_UNSEEN_TURN)
# With no speed from the wheels, the filter estimates how it differs from the last one.
SILENT = Mode(
    "silent",
    errors={
        at.SPEED_ERROR: Error(onset=0.3, walk=0.4, grows_above=2),
        at.SIDE_SLIP: Error(onset=0.1, walk=0.25, fades=3, grows_above=4),
    },
)

_OF_SPEED = (GRIPPING, SLIPPING, SLIDING, SPEED_WRONG, STUCK, UNSIGNED, LOAD_CHANGED, REBUILT)
_WITH_YAW_RATE = (*_OF_SPEED, TURN_OFFSET, TURN_WRONG, ALL_WRONG, PUSHED)
# Wheels that stand while the robot moves say nothing of its turn either.
_STANDING_WITH_YAW_RATE = tuple(mode for mode in _WITH_YAW_RATE if mode is not SPEED_WRONG)
_STANDING = (*_STANDING_WITH_YAW_RATE, PIVOTING, SLOW_PIVOT)
# Factors on the rates. While the wheels stand only these can begin, and robots are seldom lifted.
_AT_REST = dict.fromkeys((SPEED_WRONG, ALL_WRONG, PUSHED, PIVOTING, SLOW_PIVOT), 1.0) | {
    TURN_WRONG: 0.5
}
# Until the scale is known, nothing tells slip from it.
_AT_FIRST = {REBUILT: UNTRIED, SLIPPING: 0.0, PUSHED: 0.0}

# The factor on the variance of the wheels' turn. It starts wide, since many robots skid.
TURN_GAIN = NoiseLevel(16.0, memory=200, window=30, least=1.0, most=400.0)
SKID_SHARE = 0.5  # skid steering is off by this share of a turn, and is not worth a message
WORTH_NAMING = 0.3, 0.5  # [m, rad]
TELLING = 4.0
SKID_WALK = 0.05
IMPLAUSIBLE_SCALE = 0.29  # as a logarithm: a third too large, or a quarter too small


@dataclass(slots=True)
class Turn(Reading):
    """The gyro's turn less the wheels' is 0. Resting wheels make that a very precise reading."""

    tick: Tick  # the whole epoch


class Wheels(Sensor):
    name = "wheels"
    all_modes = (*_WITH_YAW_RATE, PIVOTING, SLOW_PIVOT, SILENT)
    adds_up = True

    def __init__(self) -> None:
        self.turn_gain = TURN_GAIN
        self._checked = 0.0  # the time driven with fixes

    def prepare(self, epoch: Epoch, leader: Marginals) -> None:
        ticks, self.elapsed, self.readings = epoch.ticks, epoch.duration, []
        if not epoch.resting and epoch.t - epoch.fixed_at < LONGEST_GAP:
            self._checked += epoch.duration
        if ticks[-1].from_gyro and ticks[-1].has_wheel_turn:
            whole = joined(ticks, ticks[0].t - ticks[0].dt, epoch.t)
            self.readings = [Turn(self.name, epoch.t, whole)]

    def modes(self, epoch: Epoch) -> tuple[Mode, ...]:
        tick = epoch.ticks[-1]
        if not tick.from_wheels:
            return (SILENT,)
        if epoch.resting and tick.has_wheel_turn:
            return _STANDING if tick.assumes_rest else _STANDING_WITH_YAW_RATE
        return _WITH_YAW_RATE if tick.has_wheel_turn else _OF_SPEED

    def exposure(self, mode: Mode, epoch: Epoch) -> float:
        if epoch.resting:
            factor = _AT_REST.get(mode, 0.0)
        elif self._checked < TRIAL and epoch.t - epoch.fixed_at < LONGEST_GAP:
            factor = _AT_FIRST.get(mode, 1.0)
        else:
            factor = float(mode is not PUSHED)
        return factor * super().exposure(mode, epoch)

    def processes(self, epoch: Epoch) -> Mapping[Quantity, Process]:
        turn = sum(abs(reading.tick.wheel_turn) for reading in self.readings)
        return {at.WHEEL_TURN_SCALE: Process(1.0, SKID_WALK**2 * turn)}

    def observe(self, belief: Belief, reading: Turn, lookback: Lookback) -> Observation:
        errors, tick = OdometryErrors.of_batch(belief), reading.tick
        by_gyro, by_wheels = errors.gyro_turn(tick), errors.wheel_turn(tick)
        wheel_variance = tick.wheel_turn_variance * self.turn_gain.value
        variance = tick.turn_variance + wheel_variance
        jacobian = {
            at.GYRO_BIAS: tick.dt * errors.gyro_scale,
            at.GYRO_ERROR: tick.dt,
            at.WHEEL_CURVATURE: tick.travel.real,
            at.WHEEL_TURN_ERROR: tick.dt,
        }
        if tick.wheel_turn**2 > 4 * variance:  # noise says nothing of a scale
            # Only the ratio of the scales shows. Each sensor's own noisy turn would teach that both
            # are smaller, so both slopes come from the mean, which the difference leaves alone.
            mean = by_gyro + tick.turn_variance / variance * (by_wheels - by_gyro)
            wheel_scale = np.copysign(abs(errors.wheel_turn_scale) + 1e-3, errors.wheel_turn_scale)
            jacobian[at.GYRO_SCALE] = -mean / errors.gyro_scale
            jacobian[at.WHEEL_TURN_SCALE] = tick.wheel_turn + (mean - by_wheels) / wheel_scale
        return Observation(by_gyro - by_wheels, jacobian, variance)

    def learn(self, epoch: Epoch, outcome: Outcome) -> None:
        if not epoch.resting:  # at rest the wheels are far better than they can be later
            for residual in outcome.residuals:
                self.turn_gain = residual.gain_after(self.turn_gain)

    def error(self, values: Mapping[Quantity, Any], epoch: Epoch) -> complex:
        """Of the speed, + i·that of the yaw rate."""
        tick = epoch.ticks[-1]
        forward = values[at.SLIP_RATIO] * tick.smooth_velocity.real + values[at.SPEED_ERROR]
        usual = SKID_SHARE * abs(tick.wheel_turn) / tick.dt
        rate = 0.0 if tick.assumes_rest else max(abs(values[at.WHEEL_TURN_ERROR]) - usual, 0.0)
        left = values[at.SLIP_ANGLE] * tick.smooth_velocity.real + values[at.SIDE_SLIP]
        return complex(math.hypot(forward, left), rate)

    def complaint(self, mode: Mode, harm: complex, resolution: float) -> Message | None:
        distance, angle = harm.real * (harm.real > TELLING * resolution), harm.imag
        if not mode.is_fault or (distance < WORTH_NAMING[0] and angle < WORTH_NAMING[1]):
            return None
        size = f"{distance:.1f} m" if distance > WORTH_NAMING[0] else f"{math.degrees(angle):.0f}°"
        return Message(
            "wheel_slip",
            f"the wheels differ by {size} from the other sensors, which are used instead. They may "
            "slip, the robot may be lifted or pushed, or the driver may repeat its last speed or "
            "drop its sign",
        )

    def remarks(self, leader: Marginals, prior: Marginals) -> Iterator[Message]:
        change = leader.values[at.SCALE] - prior.values[at.SCALE]
        if abs(change) > IMPLAUSIBLE_SCALE + 3 * math.sqrt(abs(leader.variances[at.SCALE])):
            yield Message(
                "wheel_scale_implausible",
                f"the robot goes {math.exp(change):.2f} times as far as expected, which is being "
                "compensated; check the wheel radius, the gear ratio and the units",
            )
