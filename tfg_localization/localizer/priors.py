"""From settings and a stored calibration to the filter's belief, and back."""

from __future__ import annotations

import numpy as np

from tfg_localization.estimation import belief as at
from tfg_localization.estimation.alignment import WHEEL_TURN_SCALE_SIGMA
from tfg_localization.estimation.belief import Belief, Sensors
from tfg_localization.estimation.group import TwoFrame
from tfg_localization.localizer.results import Calibration
from tfg_localization.localizer.settings import Settings

# How much each quantity may have changed while the robot was off: load, tyres, temperature.
OVERNIGHT = {"wheel_scale": 0.005, "lever_arm": 0.01, "gyro_bias": 0.01, "gnss_latency": 0.01}
_SETTABLE = tuple(OVERNIGHT)


def prior_calibration(settings: Settings, stored: Calibration | None) -> Calibration:
    """What the settings fix, else what was stored, else the settings' priors."""
    values = dict(vars(stored)) if stored else {}
    for name in _SETTABLE:
        value, sigma = getattr(settings, name), getattr(settings, f"{name}_sigma")
        if stored and sigma:
            sigma = np.hypot(values[f"{name}_sigma"], OVERNIGHT[name]).tolist()
            value = values[name]
        if name == "lever_arm":
            sigma = tuple(np.broadcast_to(sigma, 2).tolist())
        values[name], values[f"{name}_sigma"] = value, sigma
    if settings.model == "paper":
        values |= {"gyro_scale": 1.0, "wheel_latency": 0.0}
        values |= {"gyro_bias": settings.gyro_bias, "gnss_latency": settings.gnss_latency}
        for name in ("gyro_bias", "gnss_latency", "gyro_scale", "wheel_latency"):
            values[f"{name}_sigma"] = 0.0
    return Calibration(**values)


def to_belief(calibration: Calibration) -> Belief:
    """A belief with this calibration, and a pose that is yet to be placed."""
    c = calibration
    sigmas = np.zeros(at.SIZE)
    sigmas[list(at.CALIBRATION)] = (
        c.wheel_scale_sigma / c.wheel_scale,
        *c.lever_arm_sigma,
        c.gyro_bias_sigma,
        c.gyro_scale_sigma,
        WHEEL_TURN_SCALE_SIGMA,
        c.wheel_latency_sigma,
        c.gnss_latency_sigma,
    )
    pose = TwoFrame(complex(c.wheel_scale), 0j, complex(*c.lever_arm) / c.wheel_scale)
    sensors = Sensors(c.gyro_bias, c.gyro_scale, 1.0, c.wheel_latency, c.gnss_latency)
    return Belief.from_plain(pose, np.diag(sigmas**2), sensors)


def to_calibration(belief: Belief) -> Calibration:
    sigma = np.sqrt(np.maximum(belief.plain_covariance().diagonal(), 0)).tolist()
    scale, lever, sensors = belief.pose.scale, belief.pose.lever_arm, belief.sensors
    return Calibration(
        wheel_scale=scale,
        wheel_scale_sigma=scale * sigma[at.SCALE],
        lever_arm=(lever.real, lever.imag),
        lever_arm_sigma=(sigma[at.ARM_X], sigma[at.ARM_Y]),
        gyro_bias=sensors.gyro_bias,
        gyro_bias_sigma=sigma[at.GYRO_BIAS],
        gnss_latency=sensors.gnss_latency,
        gnss_latency_sigma=sigma[at.GNSS_LATENCY],
        gyro_scale=sensors.gyro_scale,
        gyro_scale_sigma=sigma[at.GYRO_SCALE],
        wheel_latency=sensors.wheel_latency,
        wheel_latency_sigma=sigma[at.WHEEL_LATENCY],
    )


def with_lever_arm(belief: Belief, lever_arm: complex, sigma: float) -> Belief:
    """Replace what is believed about the lever arm."""
    covariance = belief.plain_covariance()
    arm = slice(at.ARM_X, at.ARM_Y + 1)
    covariance[arm] = covariance[:, arm] = 0
    covariance[arm, arm] = sigma**2 * np.eye(2)
    pose = belief.pose._replace(arm=lever_arm / belief.pose.scale)
    return Belief.from_plain(pose, covariance, belief.sensors, belief.drift)
