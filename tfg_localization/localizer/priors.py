"""From settings and a stored calibration to the filter's belief, and back."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from tfg_localization.estimation import state as at
from tfg_localization.estimation.belief import Belief, Change, Matrix, replaced
from tfg_localization.estimation.group import TwoFrame
from tfg_localization.localizer.results import Calibration
from tfg_localization.localizer.settings import Settings

MEASURED = 0.15  # a lever arm with a sigma up to this was measured, and defines base_link [m]
# How much each quantity may have changed while the robot was off: load, tyres, temperature.
OVERNIGHT = {"wheel_scale": 0.005, "lever_arm": 0.01, "gyro_bias": 0.01, "gnss_latency": 0.01}
STORED = {
    quantity.name: index
    for index, quantity in enumerate(at.QUANTITIES)
    if quantity.name in Calibration.__dataclass_fields__
}


class Robot(NamedTuple):
    """What is known before any driving.

    The filter follows the turning centre, and its arm leads from there to the antenna. A measured
    antenna says where base_link is; without one, base_link is the turning centre.
    """

    settings: Settings
    prior: Belief
    mount: complex | None  # the measured antenna in base_link
    mount_sigma: float
    adapts: bool  # otherwise this is the paper's filter
    free: Matrix  # 0 for each quantity that the user has fixed

    @staticmethod
    def of(settings: Settings, stored: Calibration | None = None) -> Robot:
        adapts, sigma = settings.model == "field", settings.lever_arm_sigma
        lever, mount = complex(*settings.lever_arm), None
        if adapts and sigma <= MEASURED:
            mount, lever = lever, lever - complex(*settings.turning_centre)
            sigma = settings.turning_centre_sigma
        values, sigmas = ([q.value for q in at.QUANTITIES], [q.sigma for q in at.QUANTITIES])
        for name, index in STORED.items():
            values[index], sigmas[index] = _better_known(settings, stored, name, values[index])
            sigmas[index] *= adapts or name not in ("gyro_bias", "gnss_latency")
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
        return Robot(settings, prior, mount, settings.lever_arm_sigma, adapts, free)

    def centre(self, belief: Belief) -> complex:
        """The turning centre in base_link."""
        return 0j if self.mount is None else self.mount - belief.pose.lever_arm

    def calibration(self, belief: Belief, variances: Matrix) -> Calibration:
        """With these plain variances."""
        sigma, scale = np.sqrt(np.maximum(variances, 0) * self.free).tolist(), belief.pose.scale
        lever, centre = belief.pose.lever_arm, self.centre(belief)
        arm_sigma, measured = (sigma[at.ARM_X], sigma[at.ARM_Y]), self.mount is not None
        fields: dict[str, Any] = {name: belief.values[index] for name, index in STORED.items()}
        fields |= {f"{name}_sigma": sigma[index] for name, index in STORED.items()}
        fields["heading_offset"] = math.remainder(fields["heading_offset"], math.tau)
        return Calibration(
            wheel_scale=scale,
            wheel_scale_sigma=scale * sigma[at.SCALE],
            lever_arm=((lever + centre).real, (lever + centre).imag),
            lever_arm_sigma=(self.mount_sigma,) * 2 if measured else arm_sigma,
            turning_centre=(centre.real, centre.imag),
            turning_centre_sigma=arm_sigma if measured else (0.0, 0.0),
            **fields,
        )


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
