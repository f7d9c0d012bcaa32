"""A second GNSS receiver. It is like the first, with a lever arm, latency and noise of its own."""

from __future__ import annotations

import math

import numpy as np

from tfg_localization.estimation import state as at
from tfg_localization.estimation.belief import Belief, Change, Marginals
from tfg_localization.estimation.changes import swung
from tfg_localization.estimation.group import Numbers
from tfg_localization.estimation.state import Kind, Quantity
from tfg_localization.localizer.sensors import receiver
from tfg_localization.localizer.sensors.epoch import Epoch
from tfg_localization.localizer.sensors.lookback import Lookback, Place, Point, place_of
from tfg_localization.localizer.sensors.mode import NOMINAL, Mode
from tfg_localization.localizer.sensors.receiver_noise import LONGEST_GAP
from tfg_localization.localizer.settings import Settings

ARM = Quantity("lever_arm2", 0j, 1.0, 1e-4, Kind.VECTOR)  # in base_link [m]
LATENCY = Quantity("fix2_latency", 0.0, 0.1, 1e-4)  # [s]
HEIGHT = Quantity("antenna2_height", 0.0, 1.5)
DRIFT = Quantity("fix2_drift", kind=Kind.MAP_VECTOR)
BIAS = Quantity("fix2_bias", kind=Kind.MAP_VECTOR)
OFFSET = Quantity("fix2_offset", kind=Kind.MAP_VECTOR)
SWELL = Quantity("fix2_swell", kind=Kind.MAP_VECTOR, rate_of=OFFSET)
RETIMED = Mode("retimed", per_hour=0.2, lasts=60, changes={LATENCY: 0.3})
LONGEST_BASELINE = 3.0  # between the two antennas [m]
NEGLIGIBLE = 0.05  # a second-order error below this share of the fixes' sigma is left alone


class SecondReceiver(receiver.Receiver):
    name = code = "fix2"
    latency, height, drift, bias, offset, swell = LATENCY, HEIGHT, DRIFT, BIAS, OFFSET, SWELL
    faults = receiver.faults_of(OFFSET, SWELL)
    quantities = (ARM, LATENCY, HEIGHT, DRIFT, BIAS, OFFSET, SWELL)
    all_modes = (NOMINAL, *faults, receiver.DISPLACED, receiver.ADRIFT, RETIMED)

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._has_known_arm = self._has_baseline = self._swings = False

    def prepare(self, epoch: Epoch, leader: Marginals) -> None:
        super().prepare(epoch, leader)
        self._has_known_arm = epoch.known_antennas[1]
        # From the first fix that meets one of the other receiver, in whichever order they come.
        is_heard = epoch.t - self.heard_at < LONGEST_GAP and epoch.fixed_at == epoch.t
        has_company = is_heard and receiver.BIAS in leader.values
        self._has_baseline = has_company and all(epoch.known_antennas)
        swing = math.sqrt(abs(leader.variances[at.HEADING] * leader.variances[ARM]))
        self._swings = swing > NEGLIGIBLE * self.sigma

    def updated(self, before: Belief, after: Belief) -> Change | None:
        """Make the update of its arm an invariant one, as that of the paper's arm is.

        The fixes show where the antenna is, and so ξ = δarm + i·arm·δθ. An update must leave that
        error the same meaning, or a new estimate of the arm would pass for a measured heading.
        """
        if not self._swings or before.lacks_heading:
            return None
        arm, turn = before[ARM], after[at.HEADING] - before[at.HEADING]
        new_arm = (after[ARM] + 1j * arm * turn) * np.exp(-1j * turn)
        return swung(after.with_values({ARM: new_arm}), ARM, 1j * (arm - new_arm))

    def _antenna(self, belief: Belief, lookback: Lookback) -> tuple[Point, Place]:
        point = Point(lookback.base.arm_share, lookback.base.offset + belief[ARM])
        place = place_of(point, belief, lookback, LATENCY)
        place.jacobian[ARM] = place.facing
        return point, place

    def shows_heading(self, epoch: Epoch) -> bool:
        return super().shows_heading(epoch) or self._has_baseline

    def turned(self, belief: Belief, angle: Numbers, is_unknown: bool) -> Belief:
        """The robot turns about its first antenna, so what this one has shown no longer holds."""
        if not is_unknown:
            return belief
        arm = 0.0 if self._has_known_arm else ARM.sigma**2
        return belief.widened({ARM: arm, at.POSITION: LONGEST_BASELINE**2})
