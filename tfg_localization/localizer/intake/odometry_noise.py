"""The white noise of each tick: what motion brings, and what the samples' own roughness shows.

Steering and speed change smoothly, so a second difference of either is mostly noise.
"""

from __future__ import annotations

from tfg_localization.localizer.intake.gyro_track import GyroTrack
from tfg_localization.localizer.settings import Settings

SKID = 0.02  # a turn slides the robot [m/√rad]
TURN_NOISE = 0.0007  # and tilts the gyro [rad/√rad]
# The least error of the wheels' turn: by distance [rad/√m], by turn [rad/√rad] and by lag [s].
WHEEL_TURN_BY_DISTANCE, WHEEL_TURN_BY_TURN, WHEEL_LAG = 0.004, 0.012, 0.03
UNSEEN_NOISE = 0.45  # of the paper's model, with no yaw rate or no wheels [rad/√s, m/√s]
UNSEEN_JITTER = 0.05  # the same where the filter estimates the missing rate
QUIETEST = 1e-4  # no gyro is better [rad/√s]
STILLEST = 2.5e-5  # and no parked robot stiller [rad/√s]
GYRO_MEMORY = 3.0  # over which the gyro's noise is averaged [s]
OUTLIER = 6.0  # a sample of it counts for at most so many times that average
GYRO_FILTER = 5.0  # a gyro's own filter hides up to this factor of its noise between samples
SHARPEST = 3.0  # no robot's yaw rate changes faster [rad/s²]
CLEAR_SWERVE = 4.0  # a change of the yaw rate by so many sigmas is no noise
# The share of a swerve that counts a tick later, while the wheels lag. Those that stand do not.
SWERVE_KEPT, SWERVE_KEPT_AT_REST = 0.85, 0.5
ROUGHNESS_KEPT = 0.7  # the same for a kink in the wheels' own yaw rate


class OdometryNoise:
    def __init__(self, settings: Settings) -> None:
        self._adapts = settings.model == "field"
        self._wheel_variance = settings.wheel_noise**2
        self.unseen_variance = (UNSEEN_JITTER if self._adapts else UNSEEN_NOISE) ** 2  # per second
        self.gyro_variance = settings.gyro_noise**2  # per second
        self._gyro_levels = [self.gyro_variance] * 2  # from tick to tick, and sample to sample
        self._gyro_rates = self._wheel_rates = (0.0, 0.0)  # in the last two ticks
        self._swerve = 0.0  # the recent squared change of the yaw rate
        self._wheel_roughness = 0.0  # the recent variance of the wheels' yaw rate

    def of_gyro(self, turn: float, dt: float, track: GyroTrack) -> float:
        """The variance of a tick's turn."""
        (older, old), rate = self._gyro_rates, turn / dt
        self._gyro_rates = old, rate
        beyond_noise = (rate - old) ** 2 - CLEAR_SWERVE**2 * 2 * self.gyro_variance / dt
        fading = SWERVE_KEPT if self._wheel_rates[1] else SWERVE_KEPT_AT_REST
        self._swerve = max(min(beyond_noise, (SHARPEST * dt) ** 2), self._swerve * fading)
        if not self._adapts:
            return self.gyro_variance * dt

        # From tick to tick the roughness also holds a robot's real wobble, and from sample to
        # sample its vibration. Neither adds up to an error, so the smaller of the two counts.
        unshared = max(1 - 0.75 * track.period / dt, 0.25)  # neighbouring ticks share a sample
        by_tick = (rate - 2 * old + older) ** 2 / 6 * dt / unshared
        by_sample = (GYRO_FILTER * track.kink) ** 2 / 6 * track.period
        self._gyro_levels = [
            level + (max(min(sample, OUTLIER * level), QUIETEST**2) - level) * dt / GYRO_MEMORY
            for level, sample in zip(self._gyro_levels, (by_tick, by_sample), strict=True)
        ]
        self.gyro_variance = min(self._gyro_levels)
        return self.gyro_variance * dt + TURN_NOISE**2 * abs(turn)

    def of_travel(
        self, distance: float, turn: float, roughness: float, dt: float
    ) -> tuple[float, float]:
        """The variances along and across the way. `roughness` is that of the speed, per second."""
        if not self._adapts:
            return self._wheel_variance * dt, self._wheel_variance * dt
        across = self._wheel_variance * distance + SKID**2 * abs(turn) * bool(distance)
        return across + roughness * dt, across

    def of_wheel_turn(self, turn: float, distance: float, dt: float, is_moving: bool) -> float:
        (older, old), rate = self._wheel_rates, turn / dt
        self._wheel_rates = old, rate
        # Wheels at rest are silent, and are as rough as before once they roll again.
        rolls = bool(rate or old or older or is_moving)
        fading = ROUGHNESS_KEPT if rolls else 1.0
        kink = (rate - 2 * old + older) ** 2 / 10
        self._wheel_roughness = max(kink, self._wheel_roughness * fading)
        return (
            WHEEL_TURN_BY_DISTANCE**2 * distance
            + WHEEL_TURN_BY_TURN**2 * abs(turn)
            + WHEEL_LAG**2 * self._swerve
            + self._wheel_roughness * dt * dt * rolls
            + STILLEST**2 * dt
        )
