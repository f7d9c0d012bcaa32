"""From the filter's last step to the present.

The odom pose is calibrated dead reckoning, and the filter only says where that frame lies in
the map. So an output costs a few scalar operations and no matrix.
"""

from __future__ import annotations

import math
from bisect import bisect_left
from cmath import rect
from typing import NamedTuple

from tfg_localization.estimation import state as at
from tfg_localization.estimation.preintegration import Tick, motion
from tfg_localization.localizer.doubt.faults import FALSE_FIXES
from tfg_localization.localizer.doubt.jury import Jury
from tfg_localization.localizer.intake.odometer import UNSEEN_NOISE, Odometer, is_still
from tfg_localization.localizer.intake.timeline import HISTORY
from tfg_localization.localizer.output.height import Height
from tfg_localization.localizer.output.mixture import Pose, mixture, widened, with_any_heading
from tfg_localization.localizer.results import Estimate, State

ALIGNED = 0.35  # the heading counts as known from this sigma on [rad]
OUTAGE = 3.0  # how long without a used fix is dead reckoning [s]
HOLD = 0.15  # how long a gyro sample stands for the present [s]
_PLANAR = (0.0,) * 6


class Anchor(NamedTuple):
    """What the filter knew at its last step, and the odom pose at the same time."""

    pose: Pose
    state: State
    to_map: complex  # turns odom travel into map travel
    travel_variance: float  # per square metre driven, along the way
    rate_variance: float  # of the errors that last, in the yaw rate and in the speed
    speed_variance: float
    scale: float
    lever_arm: complex
    centre: complex
    odom: tuple[float, complex, float, complex, float]


class Present:
    def __init__(self, t: float, position: complex = 0j, yaw: float = 0.0) -> None:
        # After each tick: time, odom position and yaw, and the summed variances of the travel
        # (along + i·across) and of the turn.
        self._path = [(t, position, yaw, 0j, 0.0)]
        self._anchored: tuple[Jury, Anchor] | None = None
        self._tick = Tick(t, 1.0, 0.0, 0j, 0.0, 1.0, 1.0)
        self.height = Height()
        self.aligned = False

    @property
    def odom_pose(self) -> tuple[complex, float]:
        return self._path[-1][1:3]

    def add_tick(self, tick: Tick, jury: Jury) -> None:
        belief, gains, path, self._tick = jury.leader.belief, jury.noise.wheels, self._path, tick
        turn, travel, share = motion(tick, belief.values, gains)
        travel = travel * belief.pose.scale - 1j * turn * jury.noise.robot.centre(belief)
        _, position, yaw, travel_sum, turn_sum = path[-1]
        position += rect(1.0, yaw + turn / 2) * travel
        travel_sum += complex(
            tick.along_variance * gains.along, tick.across_variance * gains.across
        )
        turn_sum += tick.turn_variance * (1 - share)
        path.append((tick.t, position, yaw + turn, travel_sum, turn_sum))
        if path[0][0] < tick.t - 6 * HISTORY:
            del path[: bisect_left(path, (tick.t - 3 * HISTORY,))]
        if not jury.noise.robot.settings.planar:
            self.height.drive(tick, travel)

    def anchor(self, jury: Jury) -> Anchor:
        if self._anchored is None or self._anchored[0] is not jury:
            self._anchored = jury, self._anchor_at(jury)
        return self._anchored[1]

    def estimate(self, now: float, jury: Jury, odometer: Odometer) -> Estimate:
        anchor = self.anchor(jury)
        position, yaw, circle, oval, with_yaw, yaw_variance, told_scale = anchor.pose
        _, state, to_map, along, rate_variance, speed_variance, scale, lever, centre, _ = anchor
        then, origin, origin_yaw, travel_0, turn_0 = anchor.odom
        _, odom, odom_yaw, travel_sum, turn_sum = self._path[-1]
        tick = self._tick
        velocity, travel, unseen = self._rolling(now, jury, odometer)
        yaw_rate, turn, white_rate = self._turning(now, jury, odometer)
        velocity = velocity * scale - 1j * yaw_rate * centre
        odom += rect(1.0, odom_yaw + turn * 0.5) * (travel * scale - 1j * turn * centre)
        odom_yaw += turn

        # A heading error moves the position by i·d for travel d, and a scale error by d.
        d, since, slip = (odom - origin) * to_map, now - then, travel_sum - travel_0
        yaw += odom_yaw - origin_yaw
        swing = 1j * d
        circle += (with_yaw * swing.conjugate()).real + abs(d) ** 2 * (yaw_variance + along) * 0.5
        circle += (slip.real + slip.imag) * 0.5 + speed_variance * since * since + unseen**4
        oval += with_yaw * swing + d * d * (along - yaw_variance) * 0.5
        oval += rect((slip.real - slip.imag) * 0.5, yaw + yaw)
        with_yaw += swing * yaw_variance
        position += d
        planar = jury.noise.robot.settings.planar
        fields = (
            *(now, state, position.real, position.imag, math.remainder(yaw, math.tau)),
            *(circle + oval.real, oval.imag, circle - oval.real, with_yaw.real, with_yaw.imag),
            yaw_variance + turn_sum - turn_0 + rate_variance * since * since,
            *(velocity.real, velocity.imag, yaw_rate),
            tick.along_variance / tick.dt**2 + speed_variance + along * abs(velocity) ** 2 + 1e-6,
            *(white_rate + rate_variance, told_scale, lever.real, lever.imag),
            *(odom.real, odom.imag, math.remainder(odom_yaw, math.tau)),
            *(_PLANAR if planar else self.height.fields(jury.leader.belief, odometer.tilt, travel)),
        )
        return tuple.__new__(Estimate, fields)  # skips a call with two dozen arguments

    def _anchor_at(self, jury: Jury) -> Anchor:
        path, leader, robot = self._path, jury.leader, jury.noise.robot
        odom = path[min(bisect_left(path, (jury.t,)), len(path) - 1)]
        pose, belief = mixture(jury), leader.belief
        sigma = math.sqrt(pose.yaw_variance)
        self.aligned = sigma < (4 * ALIGNED if self.aligned else ALIGNED)
        tilt = self._tick.tilt  # without a heading, nobody knows which way the mast leans
        sway = (
            (tilt.sigma + abs(tilt.lean) * (not self.aligned)) * belief.values[at.ANTENNA_HEIGHT]
        ) ** 2
        centre, bounded = robot.centre(belief), widened(pose, belief, jury.noise, sway)
        lever_arm = belief.pose.lever_arm + centre
        return Anchor(
            with_any_heading(bounded, lever_arm) if jury.heading_is_unproven else bounded,
            self._state(jury),
            rect(math.exp(-0.5 * pose.yaw_variance) if not self.aligned else 1, pose.yaw - odom[2]),
            belief.variance(at.SCALE) + (not self.aligned) * pose.yaw_variance,
            belief.variance(at.GYRO_BIAS) + belief.variance(at.GYRO_ERROR),
            belief.variance(at.SLIP_X),
            belief.pose.scale,
            lever_arm,
            centre,
            odom,
        )

    def _state(self, jury: Jury) -> State:
        leader, tick, fix = jury.leader, self._tick, jury.noise.receiver.fix
        if leader.belief.lacks_position:
            return State.WAITING
        has_fixes = jury.t - max(leader.fixed_at, fix.t if fix else -math.inf) < OUTAGE
        if has_fixes and not (tick.from_wheels and (tick.from_gyro or tick.turn_variance > 1)):
            return State.GNSS_ONLY
        if not self.aligned:
            return State.ALIGNING
        if not has_fixes:
            return State.DEAD_RECKONING
        doubts = FALSE_FIXES in leader.faults and jury.t - leader.fixed_at > OUTAGE / 4
        return State.RECOVERING if doubts else State.TRACKING

    def _rolling(
        self, now: float, jury: Jury, odometer: Odometer
    ) -> tuple[complex, complex, float]:
        """In wheel units: the velocity, the travel since the last tick, and the time unheard."""
        wheels, tick, since = odometer.wheels, self._tick, now - odometer.t
        slip = jury.hypotheses[0].belief.vector(at.SLIP_X)
        if wheels is None:
            velocity = tick.travel / tick.dt + slip
            return velocity, velocity * since, since
        level = math.cos(odometer.tilt[0])
        travel = odometer.wheel_travel(wheels, now) * level + slip * since
        return wheels.velocity * level + slip, travel, now - wheels.t

    def _turning(self, now: float, jury: Jury, odometer: Odometer) -> tuple[float, float, float]:
        """The yaw rate, the turn since the last tick, and the rate's white variance."""
        leader, wheels, since = jury.hypotheses[0], odometer.wheels, now - odometer.t
        values, has_gyro = (
            leader.belief.values,
            odometer.uses_gyro and now - odometer.gyro_time <= HOLD,
        )
        wheel_rate = wheels.yaw_rate if wheels else None
        if wheel_rate is not None and not (has_gyro and not leader.belief.variance(at.GYRO_ERROR)):
            rate = wheel_rate * values[at.WHEEL_TURN_SCALE] + values[at.WHEEL_TURN_ERROR]
            return rate, rate * since, 0.05**2
        offset, scale = values[at.GYRO_BIAS] + values[at.GYRO_ERROR], values[at.GYRO_SCALE]
        turn, seen = odometer.gyro_turn(now) if odometer.uses_gyro else (0.0, 0.0)
        rate, variance = (odometer.gyro_rate - offset) * scale, odometer.gyro_variance * 100.0
        if not has_gyro:
            rate, variance = 0.0, UNSEEN_NOISE**2
        elif wheels and not wheels.velocity and rate * rate < 16 * variance and self._stands(jury):
            return 0.0, 0.0, variance
        return rate, (turn - offset * seen) * scale + rate * (since - seen), variance

    def _stands(self, jury: Jury) -> bool:
        return is_still(self._tick) and not jury.leader.belief.variance(at.WHEEL_TURN_ERROR)
