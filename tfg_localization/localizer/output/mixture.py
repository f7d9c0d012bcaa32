"""One pose from all hypotheses, with a covariance that covers the rivals."""

from __future__ import annotations

import math
from cmath import phase, rect
from typing import NamedTuple

from tfg_localization.estimation import state as at
from tfg_localization.estimation.belief import ANY_HEADING, Belief
from tfg_localization.localizer.doubt.faults import FALSE_FIXES
from tfg_localization.localizer.doubt.jury import Jury
from tfg_localization.localizer.intake.odometer import QUIETEST
from tfg_localization.localizer.priors import Robot
from tfg_localization.localizer.sensors.noise import Noise

CREDIBLE = 0.02  # a rival with this probability lies inside the 95 % bounds


class Pose(NamedTuple):
    """Of base_link. The position's covariance is a circle plus an oval, E[δx²] / 2."""

    position: complex
    yaw: float
    circle: float
    oval: complex
    with_yaw: complex  # the covariance of the position with the yaw
    yaw_variance: float
    scale: float


def mixture(jury: Jury) -> Pose:
    robot, leader = jury.noise.robot, jury.leader
    credible = [h for h in jury.hypotheses if h.weight > math.log(CREDIBLE**2 / 4)]
    weights = [math.exp(h.weight) for h in credible]
    shares = [weight / sum(weights) for weight in weights]
    poses = [pose_of(_tempered(h.belief, jury.noise), robot) for h in credible]
    if len(poses) == 1 and not leader.faults:
        return poses[0]
    # Squared, so that a far rival that is merely possible widens the bounds and moves nothing.
    pulls = [(weight**2, pose) for weight, pose in zip(weights, poses, strict=True)]
    position = sum(pull * pose.position for pull, pose in pulls) / sum(pull for pull, _ in pulls)
    yaw = phase(sum(rect(pull, pose.yaw) for pull, pose in pulls))
    circle, oval, with_yaw, yaw_variance = 0.0, 0j, 0j, 0.0
    for share, pose, hypothesis in zip(shares, poses, credible, strict=True):
        # A quarter of a distance's square, as a variance, puts that distance at 2 sigma.
        cover = max(share, min((share / CREDIBLE) ** 2, 1) / 4)
        gap, turn = pose.position - position, math.remainder(pose.yaw - yaw, math.tau)
        circle += share * pose.circle + cover * abs(gap) ** 2 / 2
        oval += share * pose.oval + cover * gap * gap / 2
        with_yaw += share * pose.with_yaw + share * gap * turn
        yaw_variance += share * pose.yaw_variance + cover * turn * turn
        if FALSE_FIXES in hypothesis.faults and jury.t - hypothesis.fixed_at > 1.5:
            gap += hypothesis.belief.vector(at.FIX_ERROR_X)  # they may be right after all
            circle += min(cover, 0.25) * abs(gap) ** 2 / 2 * min(len(hypothesis.doubted) + 0.05, 2)
            oval += min(cover, 0.25) * gap * gap / 2 * 0.95 * (len(hypothesis.doubted) == 1)
    with_yaw *= yaw_variance < ANY_HEADING
    return Pose(
        position, yaw, circle, oval, with_yaw, min(yaw_variance, ANY_HEADING), poses[0].scale
    )


def widened(pose: Pose, belief: Belief, noise: Noise, more: float = 0.0) -> Pose:
    """Add what the filter cannot see: the receiver's lasting error, and its smoothness.

    The bounds also grow while evidence against the model builds up, before any rival has won.
    """
    position, yaw, circle, oval, with_yaw, yaw_variance, scale = pose
    fixes, receiver = noise.records.get("gnss"), noise.receiver
    factor = max(1.3, fixes.overcount, abs(fixes.long) ** 2 / 2.5) if fixes else 1.0
    yaw_variance = min(yaw_variance * factor, max(yaw_variance, ANY_HEADING))
    adrift = max(abs(belief.vector(at.DRIFT_X)) ** 2 - 6 * receiver.drift, 0.0) / 4
    circle += receiver.lasting + adrift + more
    return Pose(position, yaw, circle, oval, with_yaw, yaw_variance, scale)


def with_any_heading(pose: Pose, lever_arm: complex) -> Pose:
    """The same pose, with bounds for a robot that may face any way beneath its antenna."""
    circle = pose.circle + abs(lever_arm) ** 2
    return pose._replace(circle=circle, with_yaw=0j, yaw_variance=ANY_HEADING)


def pose_of(belief: Belief, robot: Robot) -> Pose:
    g, position, arm = belief.pose
    _, turn, x, y, arm_x, arm_y = belief.covariance[:6, :6].tolist()
    xx, xy, yy, with_yaw = x[at.X], x[at.Y], y[at.Y], complex(turn[at.X], turn[at.Y])
    scale, variance = abs(g), turn[at.HEADING]
    unknown = belief.lacks_heading
    # Go by the point of the arm that no correction moves in base_link. Its error is ξx + k·ξX.
    k = 1.0 if unknown else robot.centre_share
    if k:
        xx += 2 * k * x[at.ARM_X] + k * k * arm_x[at.ARM_X]
        xy += k * (x[at.ARM_Y] + y[at.ARM_X]) + k * k * arm_x[at.ARM_Y]
        yy += 2 * k * y[at.ARM_Y] + k * k * arm_y[at.ARM_Y]
        with_yaw += k * complex(turn[at.ARM_X], turn[at.ARM_Y])
        position += k * g * arm
    circle, oval = scale**2 * (xx + yy) / 2, g * g * complex((xx - yy) / 2, xy)
    circle += robot.centre_share * robot.mount_sigma**2  # the part that no driving can check
    with_yaw *= g
    if unknown:  # base_link is anywhere around it
        reach = abs(robot.mount) ** 2 if robot.mount is not None else 0.0
        if robot.mount is None:
            plain = belief.plain_covariance()
            reach = abs(g * arm) ** 2 + plain[at.ARM_X, at.ARM_X] + plain[at.ARM_Y, at.ARM_Y]
        return Pose(position, phase(g), circle + float(reach) / 2, oval, 0j, ANY_HEADING, scale)
    if robot.mount is not None:
        back = -g / scale * (robot.centre(belief) + k * belief.pose.lever_arm)
        position, swing = position + back, 1j * back
        circle += (with_yaw * swing.conjugate()).real + variance * abs(swing) ** 2 / 2
        oval += with_yaw * swing + variance * swing * swing / 2
        with_yaw += variance * swing
    return Pose(position, phase(g), circle, oval, with_yaw, variance, scale)


def _tempered(belief: Belief, noise: Noise) -> Belief:
    """The mean under a prior that mixes the usual robot with the few that are far off.

    The filter's own prior is wide enough for those few, so at first a wandering fix can talk it
    into any bias or scale. Narrowing a prior is the same as measuring its mean once more.
    """
    prior = noise.robot.prior
    # The usual sigmas and their odds. Drivers zero a gyro, and a quiet one stays near that zero.
    biases = (
        (0.003, 0.7),
        (QUIETEST / 2, 0.5 * (QUIETEST**2 / noise.gyro_variance) ** 2),
    )
    for index, usuals in (at.GYRO_BIAS, biases), (at.SCALE, ((0.02, 8.0),)):
        variance, wide, pull, total = belief.variance(index), prior.variance(index), 0.0, 1.0
        surprise = prior.values[index] - belief.values[index]
        surprise = surprise if index != at.SCALE else math.log(prior.pose.scale / belief.pose.scale)
        for sigma, odds in usuals:
            if 0.05 * sigma**2 < variance and 4 * sigma**2 < wide:
                extra = 1 / (1 / sigma**2 - 1 / wide)
                spread = variance + extra
                odds *= math.sqrt((wide + extra) / spread) * math.exp(-(surprise**2) / spread / 2)
                pull, total = pull + odds * surprise / spread, total + odds
        if (pull / total) ** 2 * variance > 0.01:
            shift = belief.covariance[index] * (pull / total)
            belief = belief.moved(shift.tolist(), belief.covariance + shift * shift[:, None])
    return belief
