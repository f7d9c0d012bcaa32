"""A dual antenna's heading: the direction of its baseline in the map."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from tfg_localization.estimation import state as at
from tfg_localization.estimation.belief import Belief, Change, Marginals
from tfg_localization.estimation.changes import turned
from tfg_localization.estimation.filter import Observation
from tfg_localization.estimation.group import Numbers, wrapped
from tfg_localization.estimation.preintegration import OdometryErrors
from tfg_localization.estimation.state import Quantity
from tfg_localization.localizer.sensors import receiver
from tfg_localization.localizer.sensors.epoch import Epoch, Reading
from tfg_localization.localizer.sensors.lookback import Lookback
from tfg_localization.localizer.sensors.mode import NOMINAL, Error, Mode
from tfg_localization.localizer.sensors.noise_level import NoiseLevel
from tfg_localization.localizer.sensors.sensor import Message, Outcome, Sensor
from tfg_localization.localizer.settings import Settings

OFFSET = Quantity("heading_offset")  # the baseline's angle on the robot [rad]
SIGN = Quantity("heading_sign", 1.0)  # −1 for a compass bearing
LATENCY = Quantity("heading_latency", 0.0, 0.15, 1e-4)  # drivers stamp it apart from the fix [s]
ERROR = Quantity("heading_error")

FALSE = Mode("false", per_hour=10, lasts=20, errors={ERROR: Error(walk=0.002)}, jumps=(ERROR,))
# With no baseline solution, some receivers go on with a gyro of their own.
COASTING = Mode("coasting", per_hour=1, lasts=30, errors={ERROR: Error(walk=0.015)})
REMOUNTED = Mode("remounted", per_hour=0.5, lasts=120, jumps=(OFFSET,))
MIRRORED = Mode("mirrored", per_hour=0.1, lasts=30, jumps=(OFFSET,), scales={SIGN: -1})

GAIN = NoiseLevel(1.0, memory=100, window=20, least=1.0, most=25.0)  # on the stated variance
USELESS = 0.5  # a heading with a larger sigma is nothing to start from [rad]
UNSURE = 0.2  # the sigma of a heading that the first reading replaces [rad]
TELLING = 0.1  # a mirrored heading would be off by over this much, where this one fits [rad]
WORTH_NAMING = 0.05  # [rad]
UBLOX = (
    "ublox_gps 2.3.0 publishes a mirrored navheading with a variance that is far too large, and "
    "3.0.0 corrects both"
)


@dataclass(slots=True)
class Heading(Reading):
    yaw: float
    sigma: float = 0.01  # of a baseline of half a metre [rad]


class DualAntenna(Sensor):
    name = "heading"
    quantities = (OFFSET, SIGN, LATENCY, ERROR)
    latency = LATENCY
    all_modes = (NOMINAL, FALSE, COASTING, REMOUNTED, MIRRORED)

    def __init__(self, settings: Settings, is_given: bool, prior: Marginals) -> None:
        self._expected = prior.values[OFFSET]
        self._gain, self._is_given = GAIN, is_given
        self._may_mirror = settings.heading_direction == "auto"
        self.is_proven = False  # whether driving has borne out its angle and its direction
        self._fitted: tuple[float, float] | None = None  # the least and the largest such heading
        self.restart()

    def restart(self) -> None:
        super().restart()
        self.leaves_heading_unproven = False

    @property
    def is_trusted(self) -> bool:
        """Whether the readings are known to mean what they are taken for."""
        return self._is_given or self.is_proven

    def prepare(self, epoch: Epoch, leader: Marginals) -> None:
        super().prepare(epoch, leader)
        if self.readings and leader.variances[at.HEADING] > UNSURE**2 and not self.is_trusted:
            self.leaves_heading_unproven = True

    def exposure(self, mode: Mode, epoch: Epoch) -> float:
        if mode.is_event and epoch.resting:  # only driving can show that the baseline is wrong
            return 0.0
        return super().exposure(mode, epoch) if self._may_mirror or mode is not MIRRORED else 0.0

    def start(self, belief: Belief, reading: Heading, lookback: Lookback) -> Change | None:
        if not belief.lacks_heading or reading.sigma > USELESS:
            return None
        heading = _baseline(belief, reading) - belief[OFFSET]
        return turned(belief, heading, USELESS**2, receiver.HEIGHT, lookback.then.tilt.lean)

    def observe(self, belief: Belief, reading: Heading, lookback: Lookback) -> Observation:
        errors = OdometryErrors.of_batch(belief)
        rate = lookback.yaw_rate(lookback.since, errors)
        ago = lookback.age + belief[LATENCY]
        predicted = belief[at.HEADING] - rate * ago + belief[OFFSET] + belief[ERROR]
        jacobian: dict[Quantity, Numbers] = {at.HEADING: 1, OFFSET: 1, ERROR: 1}
        if lookback.since.from_gyro or lookback.since.has_wheel_turn:
            jacobian[LATENCY] = -lookback.yaw_rate(lookback.then, errors)
        else:  # the readings alone give the yaw rate, so nothing times them
            jacobian[at.GYRO_ERROR] = ago
        residual = wrapped(_baseline(belief, reading) - predicted)
        return Observation(residual, jacobian, reading.sigma**2 * self._gain.value)

    def shows_heading(self, epoch: Epoch) -> bool:
        return self.is_trusted and bool(self.readings)

    def doubts(self) -> tuple[Mode, ...]:
        return (NOMINAL, MIRRORED) if self._may_mirror else (NOMINAL,)

    def turned(self, belief: Belief, angle: Numbers, is_unknown: bool) -> Belief:
        """If the baseline is unproven, another heading means that it lies another way."""
        if self.is_trusted:
            return belief
        quantity = ERROR if belief.variance(ERROR).any() else OFFSET
        return belief.with_values({quantity: belief[quantity] - angle}).widened(
            {quantity: USELESS**2}
        )

    def learn(self, epoch: Epoch, outcome: Outcome) -> None:
        for residual in outcome.residuals:
            self._gain = residual.gain_after(self._gain)
        fits = outcome.mode is NOMINAL and any(
            r.reading.sigma <= USELESS for r in outcome.residuals
        )
        if not outcome.residuals or self.is_proven:
            return
        if not (fits and outcome.heading_is_tested and outcome.is_faultless):
            self._fitted = None
            return
        heading = outcome.leader.values[at.HEADING]
        least, largest = self._fitted or (heading, heading)
        self._fitted = least, largest = min(least, heading), max(largest, heading)
        self.leaves_heading_unproven = False
        # A mirrored heading would not have followed a turn, or would need another baseline.
        offset, yaw = outcome.leader.values[OFFSET], outcome.residuals[-1].reading.yaw
        is_expected = abs(wrapped(offset - self._expected)) < TELLING
        mirror_differs = abs(wrapped(2 * yaw - math.pi / 2)) > 2 * TELLING
        self.is_proven = 2 * (largest - least) > TELLING or (is_expected and mirror_differs)

    def error(self, values: Mapping[Quantity, Any], epoch: Epoch) -> complex:
        return complex(wrapped(values[ERROR]))

    def complaint(self, mode: Mode, harm: complex, resolution: float) -> Message | None:
        if not mode.is_fault or abs(harm) < WORTH_NAMING:
            return None
        seen = f"the dual antenna's heading is {math.degrees(abs(harm)):.0f}° off, and is left out"
        cure = "give both antennas a clear sky"
        if not self.is_proven:  # it has never fitted, so the sky may not be to blame
            cure += f", and check heading_direction and heading_offset. {UBLOX}"
        return Message("heading_rejected", f"{seen}; {cure}")

    def remarks(self, leader: Marginals, prior: Marginals) -> Iterator[Message]:
        offset = math.remainder(leader.values[OFFSET], math.tau)
        change = math.remainder(offset - prior.values[OFFSET], math.tau)
        if leader.values[SIGN] < 0 and self._may_mirror:
            yield Message(
                "heading_clockwise",
                "the heading counts clockwise, like a compass bearing, which is being compensated; "
                f"set heading_direction to clockwise and heading_offset to {offset:.3f}, or make "
                f"the driver count counter-clockwise from east. {UBLOX}",
            )
        elif self.is_trusted and abs(change) > 0.1 + 3 * math.sqrt(abs(leader.variances[OFFSET])):
            yield Message(
                "heading_offset",
                f"the antennas' baseline lies at {math.degrees(offset):.0f}° on the robot, which "
                f"is being compensated; set heading_offset to {offset:.3f}, or correct its frame "
                "in tf",
            )


def _baseline(belief: Belief, reading: Heading) -> Numbers:
    return np.where(belief[SIGN] > 0, reading.yaw, math.pi / 2 - reading.yaw)
