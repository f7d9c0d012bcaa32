"""A dual antenna's heading: the direction of its baseline in the map."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

from tfg_localization.estimation import state as at
from tfg_localization.estimation.belief import Belief, Change, turned
from tfg_localization.estimation.filter import Observation
from tfg_localization.estimation.preintegration import motion
from tfg_localization.localizer.sensors.reading import Lookback, Reading

if TYPE_CHECKING:
    from tfg_localization.localizer.sensors.noise import Noise

USELESS = 0.5  # a heading with a larger sigma is nothing to start from [rad]


@dataclass(slots=True)
class Heading(Reading):
    SENSOR = "heading"

    yaw: float
    sigma: float = 0.01  # of a baseline of half a metre [rad]

    def start(self, belief: Belief, lookback: Lookback) -> Change | None:
        if belief.variance(at.HEADING) < 1 or self.sigma > USELESS:
            return None
        heading = self._baseline(belief) - belief.values[at.HEADING_OFFSET]
        return turned(belief, heading, 0.5, lookback.tilt.lean)

    def observe(self, belief: Belief, lookback: Lookback, noise: Noise) -> Observation:
        values = belief.values
        rate = motion(lookback.since, values, noise.wheels)[0] / lookback.since.dt
        then = belief.pose.heading - rate * (lookback.age + values[at.GNSS_LATENCY])
        predicted = then + values[at.HEADING_OFFSET] + values[at.HEADING_ERROR]
        return Observation(
            math.remainder(self._baseline(belief) - predicted, math.tau),
            {at.HEADING: 1, at.HEADING_OFFSET: 1, at.HEADING_ERROR: 1, at.GNSS_LATENCY: -rate},
            self.sigma**2 * noise.record(self).gain,
        )

    def _baseline(self, belief: Belief) -> float:
        return self.yaw if belief.values[at.HEADING_SIGN] > 0 else math.pi / 2 - self.yaw
