"""From the filter's last step to the newest stamp.

The odom pose is calibrated dead reckoning, and the filter only says where that frame lies in
the map. So an output costs a few scalar operations and no matrix.
"""

from __future__ import annotations

import math
from bisect import bisect_left
from cmath import rect
from typing import NamedTuple

from tfg_localization.estimation import state as at
from tfg_localization.estimation.preintegration import OdometryErrors, Tick, turn_variance
from tfg_localization.localizer.bank.bank import Bank
from tfg_localization.localizer.bank.hypotheses import GYRO, WHEELS
from tfg_localization.localizer.intake.odometer import Odometer
from tfg_localization.localizer.intake.odometry_noise import UNSEEN_NOISE
from tfg_localization.localizer.intake.timeline import HISTORY
from tfg_localization.localizer.output.height import Height
from tfg_localization.localizer.output.mixture import Pose, mixture
from tfg_localization.localizer.output.status import heading_is_unproven, state_of
from tfg_localization.localizer.results import Estimate, State
from tfg_localization.localizer.sensors import gyro, receiver
from tfg_localization.localizer.sensors.epoch import is_still, stamp_of

ALIGNED, UNALIGNED = 0.35, 1.4  # the sigmas at which the heading is found, and lost again [rad]
GYRO_HOLD = 0.15  # how long a gyro sample stands for the present [s]
SAMPLE_RATE = 100.0  # at which the variance of a gyro sample is stated [Hz]
WHEEL_RATE_SIGMA = 0.05  # of one sample of the wheels' yaw rate [rad/s]
SWERVE = 0.3  # how fast a yaw rate may change before a gyro that lags shows it [rad/s²]
STILL_SIGMAS = 4.0  # a parked robot's yaw rate within so many sigmas is reported as 0
_PLANAR = (0.0,) * 6


class OdomPose(NamedTuple):
    """After a tick, with the variances summed since the start."""

    t: float
    position: complex
    yaw: float
    along_variance: float = 0.0
    across_variance: float = 0.0
    turn_variance: float = 0.0


class Anchor(NamedTuple):
    """What the bank knew at its last step, and the odom pose at the same time."""

    bank: Bank
    odom: OdomPose
    pose: Pose
    state: State
    to_map: complex  # turns travel in odom into travel in the map
    errors: OdometryErrors  # these two are the likeliest hypothesis's, as in the odom pose
    scale: float
    lever_arm: complex  # these two are in base_link
    centre: complex
    lag: float  # of the filter's time behind the true one [s]
    scale_variance: float  # these three are of errors that last
    rate_variance: float
    speed_variance: float


def _lag(bank: Bank) -> float:
    """No sensor is stamped before it measures, so the one with the least latency sets the time."""
    values = bank.leader.values
    odometry = 0.0 if bank.gyro.is_present else values[at.WHEEL_LATENCY]
    return -float(min(values.get(receiver.LATENCY, 0.0), odometry))


class Extrapolator:
    def __init__(self, start: OdomPose) -> None:
        self._path = [start]
        self._anchor: Anchor | None = None
        self.tick = Tick(start.t, 1.0, 0.0, 0j, 0.0, 1.0, 1.0)
        self.height = Height()
        self.is_aligned = False

    @property
    def odom_pose(self) -> OdomPose:
        return self._path[-1]

    def add_tick(self, tick: Tick, bank: Bank) -> None:
        pose, errors, path, self.tick = bank.leader.pose, bank.errors, self._path, tick
        turn, last = errors.turn(tick, bank.wheel_gain), path[-1]
        travel = errors.travel(tick) * pose.scale - 1j * turn * bank.robot.centre(pose)
        path.append(
            OdomPose(
                tick.t,
                last.position + rect(1.0, last.yaw + turn / 2) * travel,
                last.yaw + turn,
                last.along_variance + tick.along_variance,
                last.across_variance + tick.across_variance,
                last.turn_variance + turn_variance(tick, bank.wheel_gain),
            )
        )
        if path[0].t < tick.t - 6 * HISTORY:
            del path[: bisect_left(path, tick.t - 3 * HISTORY, key=stamp_of)]
        if not bank.robot.settings.planar:
            self.height.drive(tick, travel)

    def anchor(self, bank: Bank) -> Anchor:
        if self._anchor is None or self._anchor.bank is not bank:
            self._anchor = self._anchor_at(bank)
        return self._anchor

    def estimate(self, now: float, bank: Bank, odometer: Odometer) -> Estimate:
        anchor, last, tick = self.anchor(bank), self._path[-1], self.tick
        then, centre, scale = anchor.odom, anchor.centre, anchor.scale

        # Dead-reckon from the last tick to now.
        velocity, travel, unheard = self._rolling(now, anchor, odometer)
        yaw_rate, turn, rate_noise = self._turning(now, anchor, odometer)
        velocity = velocity * scale - 1j * yaw_rate * centre
        odom = last.position + rect(1.0, last.yaw + turn / 2) * (
            travel * scale - 1j * turn * centre
        )
        odom_yaw = last.yaw + turn

        # Carry the filter's pose along that way. A gyro that lags has not seen the last of it.
        way = odom - then.position
        if anchor.lag:
            way += rect(anchor.lag, odom_yaw + yaw_rate * anchor.lag / 2) * velocity
        way *= anchor.to_map
        position, yaw, variance, pseudo, with_yaw, yaw_variance, _ = anchor.pose.shifted(way)
        yaw += odom_yaw - then.yaw + yaw_rate * anchor.lag

        # Add the odometry's noise on that way, and what its lasting errors do.
        since = now - then.t
        along = last.along_variance - then.along_variance
        across = last.across_variance - then.across_variance
        variance += (along + across + abs(way) ** 2 * anchor.scale_variance) / 2
        variance += anchor.speed_variance * since**2 + unheard**4  # at 2 m/s²
        pseudo += (rect(along - across, 2 * yaw) + way * way * anchor.scale_variance) / 2
        yaw_variance += last.turn_variance - then.turn_variance + anchor.rate_variance * since**2
        yaw_variance += (SWERVE * anchor.lag**2 / 2) ** 2
        speed_variance = tick.along_variance / tick.dt**2 + anchor.speed_variance + 1e-6
        planar = bank.robot.settings.planar
        return Estimate(
            *(now, anchor.state, position.real, position.imag, math.remainder(yaw, math.tau)),
            *(abs(variance + pseudo.real), pseudo.imag, abs(variance - pseudo.real)),
            *(with_yaw.real, with_yaw.imag, yaw_variance),
            *(velocity.real, velocity.imag, yaw_rate),
            speed_variance + anchor.scale_variance * abs(velocity) ** 2,
            rate_noise + anchor.rate_variance,
            *(anchor.pose.scale, anchor.lever_arm.real, anchor.lever_arm.imag),
            *(odom.real, odom.imag, math.remainder(odom_yaw, math.tau)),
            *(_PLANAR if planar else self.height.fields(bank, odometer.tilt, travel)),
        )

    def _anchor_at(self, bank: Bank) -> Anchor:
        path, (state, values, variances) = self._path, bank.leader
        odom = path[min(bisect_left(path, bank.t, key=stamp_of), len(path) - 1)]
        pose, centre = mixture(bank), bank.robot.centre(state)
        self.is_aligned = pose.yaw_variance < (UNALIGNED if self.is_aligned else ALIGNED) ** 2
        to_map = rect(1.0, pose.yaw - odom.yaw)
        tilt, scale_variance = self.tick.tilt, variances[at.SCALE]
        lean = tilt.sigma
        if not self.is_aligned:  # then nobody knows which way it drives, or its mast leans
            to_map *= math.exp(-pose.yaw_variance / 2)
            lean, scale_variance = lean + abs(tilt.lean), scale_variance + pose.yaw_variance
        unconfirmed = max(sensor.unconfirmed for sensor in bank.sensors)
        sway = lean * values.get(receiver.HEIGHT, 0.0)
        pose = pose._replace(variance=pose.variance + sway**2 + unconfirmed)
        if heading_is_unproven(bank):
            pose = pose.with_any_heading(state.lever_arm + centre)
        return Anchor(
            bank,
            odom,
            pose,
            state_of(bank, self.tick, self.is_aligned),
            to_map,
            bank.errors,
            state.scale,
            state.lever_arm + centre,
            centre,
            _lag(bank),
            scale_variance,
            variances[at.GYRO_BIAS] + variances[at.GYRO_ERROR],
            variances[at.SPEED_ERROR],
        )

    def _rolling(
        self, now: float, anchor: Anchor, odometer: Odometer
    ) -> tuple[complex, complex, float]:
        """In wheel units: the velocity, the travel since the last tick, and the time unheard."""
        wheels, errors, since = odometer.wheels, anchor.errors, now - odometer.t
        if wheels is None:
            velocity = errors.travel(self.tick) / self.tick.dt
            return velocity, velocity * since, since
        level = math.cos(odometer.tilt[0])
        velocity = errors.corrected(wheels.velocity * level, 1.0)
        travel = errors.corrected(odometer.wheel_travel(wheels, now) * level, since)
        return velocity, travel, now - wheels.t if wheels.velocity else 0.0

    def _turning(
        self, now: float, anchor: Anchor, odometer: Odometer
    ) -> tuple[float, float, float]:
        """The yaw rate, the turn since the last tick, and the rate's white variance."""
        wheels, errors, since = odometer.wheels, anchor.errors, now - odometer.t
        modes, track = anchor.bank.hypotheses[0].modes, odometer.gyro
        has_gyro = odometer.uses_gyro and now - track.t <= GYRO_HOLD
        if wheels and wheels.yaw_rate is not None and (not has_gyro or modes[GYRO] is gyro.WRONG):
            rate = wheels.yaw_rate * errors.wheel_turn_scale + errors.wheel_turn_error
            return rate, rate * since, WHEEL_RATE_SIGMA**2
        offset = errors.gyro_bias * errors.gyro_scale + errors.gyro_error
        turn, seen = track.turn(odometer.t, now) if odometer.uses_gyro else (0.0, 0.0)
        turn = turn * errors.gyro_scale - offset * seen
        if not has_gyro:
            rate = -errors.gyro_error if modes[GYRO] is gyro.UNSEEN else 0.0
            return rate, turn + rate * (since - seen), UNSEEN_NOISE**2
        rate = track.rate * errors.gyro_scale - offset
        noise = odometer.noise.gyro_variance * SAMPLE_RATE
        is_quiet = wheels and not wheels.velocity and rate**2 < STILL_SIGMAS**2 * noise
        if is_quiet and is_still(self.tick) and not modes[WHEELS].is_fault:
            return 0.0, 0.0, noise
        return rate, turn + rate * (since - seen), noise
