"""What is known of the robot before any driving, from the settings and a stored calibration."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import NamedTuple

from tfg_localization.estimation import state as at
from tfg_localization.estimation.belief import Belief, Change
from tfg_localization.estimation.changes import replaced
from tfg_localization.estimation.group import TwoFrame
from tfg_localization.estimation.state import Quantity, layout_of
from tfg_localization.localizer.results import HEADING_SIGNS, KNOWN_BELOW, Calibration
from tfg_localization.localizer.sensors import (
    aux_odometry,
    heading,
    pose,
    receiver,
    second_receiver,
    velocity,
)
from tfg_localization.localizer.sensors.lookback import Point
from tfg_localization.localizer.sensors.sensor import Sensor
from tfg_localization.localizer.settings import RULES, Settings

MEASURED = 0.15  # a lever arm with a sigma up to this was measured, and places base_link [m]
# How much each quantity may have changed while the robot was off: load, tyres, temperature.
OVERNIGHT = {"wheel_scale": 0.005, "lever_arm": 0.01, "gyro_bias": 0.01, "gnss_latency": 0.01}

_AIDS = (
    *(receiver.Receiver, heading.DualAntenna, velocity.Doppler),
    *(second_receiver.SecondReceiver, aux_odometry.AuxOdometry, pose.PoseSource),
)
QUANTITIES = at.CORE + tuple(quantity for sensor in _AIDS for quantity in sensor.quantities)
STORED = tuple(quantity for quantity in QUANTITIES if quantity.name in KNOWN_BELOW)
# The paper's model has none of these.
_NOT_IN_PAPER = (at.GYRO_BIAS, at.GYRO_SCALE, at.WHEEL_LATENCY, at.SIDE_SCALE, receiver.LATENCY)
_DEFAULTS = Settings()


class Robot(NamedTuple):
    """The priors, and where base_link lies.

    The filter follows the turning centre, and its arm leads from there to the antenna. A measured
    antenna says where base_link is; without one, base_link is the turning centre. Driving shows
    only the arm, so where it differs from what was given, the antenna and the turning centre
    share the difference in proportion to their variances.
    """

    settings: Settings
    prior: Belief  # of all `QUANTITIES`
    fixed: frozenset[Quantity]  # by a sigma of 0
    given: Mapping[str, float]  # the sigma of each value that a setting or tf vouches for
    knows_direction: bool  # of the heading input, by the settings or the stored calibration
    mount: complex | None = None  # the measured antenna in base_link
    mount_sigma: float = 0.0

    @staticmethod
    def of(settings: Settings, stored: Calibration | None = None) -> Robot:
        values = {quantity: quantity.value for quantity in QUANTITIES}
        sigmas = {quantity: quantity.sigma for quantity in QUANTITIES}
        for quantity in STORED:
            known = _better_known(settings, stored, quantity.name, quantity.value.real)
            values[quantity], sigmas[quantity] = known
        sign, values[heading.OFFSET], sigmas[heading.OFFSET] = _baseline(settings, stored)
        values[heading.SIGN] = sign or 1.0
        scale, scale_sigma = _better_known(settings, stored, "wheel_scale", 1.0)
        values[at.SCALE], sigmas[at.SCALE] = math.log(scale), scale_sigma / scale
        mount, lever_arm, arm_sigmas = _lever_arm(settings, stored)
        values[at.ARM], sigmas[at.ARM] = lever_arm / scale, arm_sigmas[0]
        values[second_receiver.ARM], sigmas[second_receiver.ARM] = _second_arm(settings, stored)
        if settings.model == "paper":
            sigmas |= dict.fromkeys(_NOT_IN_PAPER, 0.0)
            values |= {quantity: quantity.value for quantity in (at.GYRO_SCALE, at.WHEEL_LATENCY)}

        layout = layout_of(QUANTITIES)
        variances = [sigmas[QUANTITIES[column]] ** 2 for column in layout.column_of_row]
        variances[at.ARM_Y_ROW] = arm_sigmas[1] ** 2
        prior = Belief.from_plain(QUANTITIES, values, variances)
        fixed = frozenset(
            q for q in (at.SCALE, at.ARM, second_receiver.ARM, *STORED) if not sigmas[q]
        )
        given = _given(settings)
        return Robot(settings, prior, fixed, given, bool(sign), mount, settings.lever_arm_sigma)

    @property
    def adapts(self) -> bool:
        """Otherwise this is the paper's filter."""
        return self.settings.model == "field"

    def first_belief(self) -> Belief:
        """The prior of the core of the state."""
        layout, prior = layout_of(at.CORE), self.prior
        size = layout.size
        return Belief(layout, prior.mean[:, : len(at.CORE)], prior.covariance[:, :size, :size])

    def new_sensor(self, name: str) -> Sensor:
        if name == heading.DualAntenna.name:
            is_given = self.knows_direction or "heading_offset" in self.given
            return heading.DualAntenna(self.settings, is_given, self.prior.first)
        if name == receiver.Receiver.name:
            return receiver.Receiver(self.settings)
        if name == second_receiver.SecondReceiver.name:
            return second_receiver.SecondReceiver(self.settings)
        plain: tuple[type[Sensor], ...] = (
            velocity.Doppler,
            aux_odometry.AuxOdometry,
            pose.PoseSource,
        )
        return next(kind for kind in plain if kind.name == name)()

    @property
    def base(self) -> Point:
        """Where base_link lies."""
        if self.mount is None:
            return Point(0.0, 0j)
        share = self.centre_share
        return Point(share, -self._given_centre[0] - share * self.given_arm[0])

    @property
    def known_antennas(self) -> tuple[bool, bool]:
        """Whether the place of each on the robot was measured or stored."""
        variances = self.prior.first.variances
        is_first_known = self.mount is not None or variances[at.ARM] <= MEASURED**2
        return is_first_known, variances[second_receiver.ARM] <= MEASURED**2

    @property
    def known_arm(self) -> complex:
        """From the turning centre to the first antenna, as measured or stored; otherwise 0."""
        if self.mount is not None:
            return self.given_arm[0]
        return complex(self.prior.first.pose.lever_arm) if self.known_antennas[0] else 0j

    def with_antenna(self, antenna: complex, sigma: float) -> Robot:
        """The same robot, with this measurement of its antenna in base_link."""
        given = {**self.given, "lever_arm": sigma}
        return self._replace(mount=antenna, mount_sigma=sigma, given=given)

    @property
    def given_arm(self) -> tuple[complex, float]:
        """From the turning centre to the measured antenna, and the sigma of that."""
        centre, sigma = self._given_centre
        return (self.mount or 0j) - centre, math.hypot(self.mount_sigma, sigma)

    @property
    def centre_share(self) -> float:
        """How much of a correction to the arm is the turning centre's. The antenna has the rest."""
        variance = self._given_centre[1] ** 2
        return variance and variance / (variance + self.mount_sigma**2)

    @property
    def _given_centre(self) -> tuple[complex, float]:
        if self.mount is None or not self.adapts:
            return 0j, 0.0
        return complex(*self.settings.turning_centre), self.settings.turning_centre_sigma

    def centre(self, state: TwoFrame) -> complex:
        """The turning centre in base_link."""
        if self.mount is None:
            return 0j
        correction: complex = state.lever_arm - self.given_arm[0]
        return self._given_centre[0] - self.centre_share * correction


def _lever_arm(
    settings: Settings, stored: Calibration | None
) -> tuple[complex | None, complex, tuple[float, float]]:
    """The antenna if it was measured, and the arm to it from the turning centre with its sigmas."""
    mount, arm, sigma = None, complex(*settings.lever_arm), settings.lever_arm_sigma
    if settings.model == "field" and sigma <= MEASURED:
        mount, arm = arm, arm - complex(*settings.turning_centre)
        sigma = math.hypot(sigma, settings.turning_centre_sigma)
    if stored:
        has_centre = any(stored.turning_centre_sigma)
        known = stored.turning_centre_sigma if has_centre else stored.lever_arm_sigma
        if 0 < min(known) < sigma:
            x, y = (math.hypot(axis, OVERNIGHT["lever_arm"]) for axis in known)
            return mount, complex(*stored.lever_arm) - complex(*stored.turning_centre), (x, y)
    return mount, arm, (sigma, sigma)


def _second_arm(settings: Settings, stored: Calibration | None) -> tuple[complex, float]:
    if stored and 0 < (known := max(stored.lever_arm2_sigma)) < settings.lever_arm2_sigma:
        return complex(*stored.lever_arm2), math.hypot(known, OVERNIGHT["lever_arm"])
    return complex(*settings.lever_arm2), settings.lever_arm2_sigma


def _given(settings: Settings) -> dict[str, float]:
    """A setting vouches for a value if its sigma is small. With a wider one it is a first guess."""
    limits = KNOWN_BELOW | {
        "lever_arm": MEASURED,
        "lever_arm2": MEASURED,
        "heading_offset": math.inf,
    }
    given = {}
    for name in filter(RULES.__contains__, limits):
        value, sigma = getattr(settings, name), getattr(settings, f"{name}_sigma")
        is_set = value != getattr(_DEFAULTS, name) or sigma < getattr(_DEFAULTS, f"{name}_sigma")
        if is_set and sigma <= limits[name] and (value or name != "antenna_height"):
            given[name] = sigma
    return given


def _baseline(settings: Settings, stored: Calibration | None) -> tuple[float, float, float]:
    """The heading input's sign or 0, and the baseline's angle and sigma, which hold only for it."""
    sign = HEADING_SIGNS[settings.heading_direction]
    if stored and sign * stored.heading_sign < 0:
        stored = None
    angle, sigma = _better_known(settings, stored, "heading_offset", 0.0)
    if not (stored and stored.heading_sign):
        return sign, angle, sigma
    if "heading_offset" not in _given(settings):  # a rough angle beats a default that looks exact
        angle, sigma = stored.heading_offset, stored.heading_offset_sigma or sigma
    return math.copysign(1.0, stored.heading_sign), angle, sigma


def _better_known(
    settings: Settings, stored: Calibration | None, name: str, nominal: float
) -> tuple[float, float]:
    """A quantity's value and sigma, by the settings or by the stored calibration."""
    sigma_name = f"{name}_sigma"
    value, sigma = getattr(settings, name, nominal), getattr(settings, sigma_name, None)
    if sigma is None or (name == "antenna_height" and not value):  # not given
        sigma = getattr(Calibration, sigma_name)
    if stored and 0 < (known := getattr(stored, sigma_name)) < sigma:
        return getattr(stored, name), math.hypot(known, OVERNIGHT.get(name, 0.0))
    return value, sigma


def measured(belief: Belief, quantity: Quantity, value: complex, sigma: float) -> Change:
    """Take a measured lever arm or other quantity, unless it is known better already."""
    if quantity not in belief:
        return Change(belief)
    rows = belief.layout.rows([quantity])
    if belief.plain_covariance()[0, rows, rows].min() < 0.99 * sigma**2:
        return Change(belief)
    values = value / belief.pose.scale if quantity is at.ARM else value
    return replaced(belief, {quantity: values}, {quantity: sigma**2})
