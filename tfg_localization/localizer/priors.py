"""From settings and a stored calibration to the filter's belief, and back."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from tfg_localization.estimation import state as at
from tfg_localization.estimation.belief import ARM, Belief, Change, Matrix, replaced
from tfg_localization.estimation.group import TwoFrame
from tfg_localization.localizer.results import HEADING_SIGNS, KNOWN_BELOW, Calibration
from tfg_localization.localizer.settings import RULES, Settings

MEASURED = 0.15  # a lever arm with a sigma up to this was measured, and places base_link [m]
CHECKED = 0.7  # at this share of its first sigma, driving has told as much as was known before
# How much each quantity may have changed while the robot was off: load, tyres, temperature.
OVERNIGHT = {"wheel_scale": 0.005, "lever_arm": 0.01, "gyro_bias": 0.01, "gnss_latency": 0.01}
STORED = {q.name: index for index, q in enumerate(at.QUANTITIES) if q.name in KNOWN_BELOW}
_DEFAULTS = Settings()


class Robot(NamedTuple):
    """What is known before any driving.

    The filter follows the turning centre, and its arm leads from there to the antenna. A measured
    antenna says where base_link is; without one, base_link is the turning centre. Driving shows
    only the arm, so where it differs from what was given, the antenna and the turning centre
    share the difference in proportion to their variances.
    """

    settings: Settings
    prior: Belief
    adapts: bool  # otherwise this is the paper's filter
    free: Matrix  # 0 for each quantity that the user has fixed
    given: Mapping[str, float]  # the sigma of each value that a setting or tf vouches for
    knows_direction: bool  # of the heading input, by the settings or the stored calibration
    mount: complex | None = None  # the measured antenna in base_link
    mount_sigma: float = 0.0

    @staticmethod
    def of(settings: Settings, stored: Calibration | None = None) -> Robot:
        adapts, sigma = settings.model == "field", settings.lever_arm_sigma
        lever, mount = complex(*settings.lever_arm), None
        if adapts and sigma <= MEASURED:
            mount, lever = lever, lever - complex(*settings.turning_centre)
            sigma = math.hypot(sigma, settings.turning_centre_sigma)
        values, sigmas = ([q.value for q in at.QUANTITIES], [q.sigma for q in at.QUANTITIES])
        for name, index in STORED.items():
            values[index], sigmas[index] = _better_known(settings, stored, name, values[index])
            sigmas[index] *= adapts or name not in ("gyro_bias", "gnss_latency")
        sign, values[at.HEADING_OFFSET], sigmas[at.HEADING_OFFSET] = _baseline(settings, stored)
        values[at.HEADING_SIGN] = sign or 1.0
        scale, scale_sigma = _better_known(settings, stored, "wheel_scale", 1.0)
        sigmas[at.SCALE], sigmas[at.ARM_X], sigmas[at.ARM_Y] = scale_sigma / scale, sigma, sigma
        if stored:
            known = stored.lever_arm_sigma
            known = stored.turning_centre_sigma if any(stored.turning_centre_sigma) else known
            if 0 < min(known) < sigma:
                lever = complex(*stored.lever_arm) - complex(*stored.turning_centre)
                sigmas[at.ARM_X : at.ARM_Y + 1] = np.hypot(known, OVERNIGHT["lever_arm"])
        if not adapts:
            for index in (at.GYRO_SCALE, at.WHEEL_LATENCY):
                values[index], sigmas[index] = at.QUANTITIES[index].value, 0.0
        pose = TwoFrame(complex(scale), 0j, lever / scale)
        prior = Belief.from_plain(pose, np.diag(np.square(sigmas)), values)
        free = np.array([s > 0 or k not in at.CALIBRATION for k, s in enumerate(sigmas)], float)
        given = _given(settings)
        return Robot(
            settings, prior, adapts, free, given, bool(sign), mount, settings.lever_arm_sigma
        )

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

    def centre(self, belief: Belief) -> complex:
        """The turning centre in base_link."""
        if self.mount is None:
            return 0j
        correction = belief.pose.lever_arm - self.given_arm[0]
        return self._given_centre[0] - self.centre_share * correction

    def has_learned_arm(self, belief: Belief) -> bool:
        """Whether driving since the start has shown the arm as well as a tape measure would."""
        now = min(_arm_sigmas(belief))
        return now <= MEASURED and now < CHECKED * min(_arm_sigmas(self.prior))

    def unchecked(self, belief: Belief) -> tuple[str, ...]:
        """The given values that driving has added little to."""
        return tuple(
            name
            for name, sigma in self.given.items()
            if self._sigma(name, belief) >= CHECKED * sigma
        )

    def _sigma(self, name: str, belief: Belief) -> float:
        if name == "wheel_scale":
            return belief.pose.scale * math.sqrt(max(belief.variance(at.SCALE), 0))
        if name == "lever_arm":
            return self._antenna_sigma(max(_arm_sigmas(belief)))
        if name == "turning_centre":
            return max(_arm_sigmas(belief))
        return math.sqrt(max(belief.variance(STORED[name]), 0))

    def _antenna_sigma(self, arm_sigma: float) -> float:
        """What driving leaves of the antenna's sigma. It stays as given until that is much less."""
        share = self.centre_share
        sigma = math.sqrt(share * self.mount_sigma**2 + ((1 - share) * arm_sigma) ** 2)
        return self.mount_sigma if share and sigma >= CHECKED * self.mount_sigma else sigma

    def calibration(self, belief: Belief, variances: Matrix, baseline_proven: bool) -> Calibration:
        """With these plain variances. The turning centre's sigma is as seen from the antenna."""
        sigma, scale = np.sqrt(np.maximum(variances, 0) * self.free).tolist(), belief.pose.scale
        lever, centre = belief.pose.lever_arm, self.centre(belief)
        arm_sigma = sigma[at.ARM_X], sigma[at.ARM_Y]
        fields: dict[str, Any] = {name: belief.values[index] for name, index in STORED.items()}
        fields |= {f"{name}_sigma": sigma[index] for name, index in STORED.items()}
        fields["heading_offset"] = math.remainder(fields["heading_offset"], math.tau)
        has_direction = self.knows_direction or baseline_proven
        return Calibration(
            wheel_scale=scale,
            wheel_scale_sigma=scale * sigma[at.SCALE],
            lever_arm=((lever + centre).real, (lever + centre).imag),
            lever_arm_sigma=(self._antenna_sigma(arm_sigma[0]), self._antenna_sigma(arm_sigma[1])),
            turning_centre=(centre.real, centre.imag),
            turning_centre_sigma=arm_sigma if self.centre_share else (0.0, 0.0),
            heading_sign=belief.values[at.HEADING_SIGN] if has_direction else 0.0,
            **fields,
        )


def _arm_sigmas(belief: Belief) -> list[float]:
    variances = belief.plain_covariance().diagonal()[ARM].tolist()
    return [math.sqrt(max(variance, 0)) for variance in variances]


def _given(settings: Settings) -> dict[str, float]:
    """A setting vouches for a value if its sigma is small. With a wider one it is a first guess."""
    limits = KNOWN_BELOW | {"lever_arm": MEASURED, "heading_offset": math.inf}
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


def measured(belief: Belief, index: int, value: complex, sigma: float) -> Change:
    """Take a measured lever arm or other quantity, unless it is known better already."""
    indices = (at.ARM_X, at.ARM_Y) if index == at.ARM_X else (index,)
    if belief.plain_covariance()[indices, indices].min() < 0.99 * sigma**2:
        return Change(belief)
    if index == at.ARM_X:
        pose = belief.pose._replace(arm=value / belief.pose.scale)
    else:
        pose, belief = belief.pose, belief.with_values({index: value.real})
    return replaced(belief, pose, dict.fromkeys(indices, sigma**2))
