"""The gyro. It drives the prediction, so its errors are in the core of the state."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

from tfg_localization.estimation import state as at
from tfg_localization.estimation.belief import Marginals
from tfg_localization.estimation.state import Quantity
from tfg_localization.localizer.sensors.epoch import Epoch
from tfg_localization.localizer.sensors.mode import NOMINAL, Error, Mode
from tfg_localization.localizer.sensors.sensor import Message, Process, Sensor
from tfg_localization.localizer.settings import Settings

# The errors are in rad/s. Vibration, or a dead band, shifts the rate for a while.
OFFSET = Mode("offset", per_hour=2, lasts=30, errors={at.GYRO_ERROR: Error(0.015, walk=0.003)})
WRONG = Mode("wrong", per_hour=0.03, lasts=10, errors={at.GYRO_ERROR: Error(0.3, 0.3, fades=3)})
# The motors heat it; and a driver that zeroes it anew.
WARMING = Mode("warming", per_hour=3, lasts=300, walks={at.GYRO_BIAS: 2e-4})
BIAS_CHANGED = Mode("bias changed", per_hour=2, lasts=120, changes={at.GYRO_BIAS: 0.015})
# The robot turned unseen. Beside a working gyro that is far rarer than a jump of the fixes.
HEADING_LOST = Mode("heading lost", per_hour=0.005, lasts=30, turns=True)
# Most gyros are far better than the prior allows: the driver has zeroed them (0.004 rad/s), or the
# factory has trimmed them (0.013 rad/s). A robot that sets off before its bias has been measured at
# rest starts with these too, so that wandering fixes cannot teach it a wild one. A larger bias must
# refute them, and not pass for an offset.
ZEROED = Mode("zeroed", lasts=200, scales={at.GYRO_BIAS: 0.06}, excludes=(OFFSET,))
TRIMMED = Mode("trimmed", lasts=200, scales={at.GYRO_BIAS: 0.18}, excludes=(OFFSET,))
START_ODDS = {ZEROED: 1.0, TRIMMED: 0.5}  # against the prior as it is
# The sigmas of a bias that is still unknown, and of one that has outgrown its prior [rad/s].
UNMEASURED, MEASURED = 0.04, 0.0005
# With no yaw rate from any sensor, the filter estimates it: robots steer smoothly.
UNSEEN = Mode("unseen", errors={at.GYRO_ERROR: Error(onset=0.3, walk=0.25, fades=3)})
_WHILE_HEARD = (NOMINAL, OFFSET, WRONG, WARMING, BIAS_CHANGED, HEADING_LOST)

BIAS_WALK = 0.03  # a noisy gyro also drifts more: by this share of its noise, per second
CLEAR = 2.0  # a change of its reading by so many sigmas is no noise
SLOWEST_TURN = 0.05  # that stands out from its noise [rad/s]
PARKED_SHARE = 0.3  # of the unseen turning, that a robot does while its wheels report no speed
WORTH_NAMING = 0.05  # [rad]


class Gyro(Sensor):
    name = "gyro"
    all_modes = (*_WHILE_HEARD, *START_ODDS, UNSEEN)
    adds_up = True

    def __init__(self, settings: Settings) -> None:
        self._noisiest = self.noise = settings.gyro_noise**2  # [rad²/s]
        self.is_present = self._is_parked = self._is_measured = False
        self._rate = 0.0  # its mean in the last epoch [rad/s]

    def prepare(self, epoch: Epoch, leader: Marginals) -> None:
        tick, self.elapsed = epoch.ticks[-1], epoch.duration
        self._is_parked = epoch.resting
        self._is_measured = leader.variances[at.GYRO_BIAS] < MEASURED**2
        if tick.from_gyro:
            self.is_present = True
            rate = sum(tick.turn for tick in epoch.ticks) / epoch.duration
            noise = 2 * tick.turn_variance / tick.dt / epoch.duration
            swerve = max((rate - self._rate) ** 2 - CLEAR**2 * noise, 0.0)
            self.swerves, self._rate = {at.WHEEL_TURN_ERROR: swerve}, rate
            self.noise = min(tick.turn_variance / tick.dt, self._noisiest)

    def modes(self, epoch: Epoch) -> tuple[Mode, ...]:
        tick = epoch.ticks[-1]
        if tick.from_gyro:
            return _WHILE_HEARD if self._is_measured else (*_WHILE_HEARD, *START_ODDS)
        return (NOMINAL, HEADING_LOST) if tick.has_wheel_turn else (UNSEEN,)

    def size(self, mode: Mode) -> float:
        return PARKED_SHARE if mode is UNSEEN and self._is_parked else 1.0

    def processes(self, epoch: Epoch) -> Mapping[Quantity, Process]:
        return {at.GYRO_BIAS: Process(1.0, BIAS_WALK**2 * self.noise * epoch.duration)}

    def error(self, values: Mapping[Quantity, Any], epoch: Epoch) -> complex:
        return complex(values[at.GYRO_ERROR])

    def complaint(self, mode: Mode, harm: complex, resolution: float) -> Message | None:
        if mode is HEADING_LOST:
            return Message(
                "relocated",
                "the robot faced another way than was estimated, and the heading has been "
                "corrected. If nobody turned the robot or gave it a wrong pose, check the gyro",
            )
        if mode.is_fault and abs(harm) > WORTH_NAMING:
            return Message(
                "gyro_fault",
                f"the gyro's turn differs by {math.degrees(abs(harm)):.0f}° from what the other "
                "sensors show, and they are used instead; check it for vibration, a dead band, "
                "automatic zeroing or heat",
            )
        return None
