"""One pose of base_link from all hypotheses, with a covariance that covers the credible ones."""

from __future__ import annotations

import math
from cmath import phase, rect
from typing import NamedTuple

from tfg_localization.estimation import state as at
from tfg_localization.estimation.belief import ANY_HEADING, Belief
from tfg_localization.estimation.group import TwoFrame
from tfg_localization.localizer.bank.bank import Bank
from tfg_localization.localizer.output.usual_robot import for_usual_robot
from tfg_localization.localizer.priors import Robot

CREDIBLE = 0.04  # a hypothesis with this probability lies inside the 95 % bounds
NEGLIGIBLE = 0.01  # and one with less than this does not widen them
NEAR = 3.0  # hypotheses within so many sigmas of the likeliest are averaged with it
YAW_MARGIN = 1.3  # on the heading's variance, since real errors last longer than modelled ones


class Pose(NamedTuple):
    """A pose and its covariance. Vectors of the map are east + i·north."""

    position: complex
    yaw: float
    variance: float  # E[|δx|²] / 2, the mean of the variances of x and y
    pseudo_variance: complex  # E[δx²] / 2, which gives the shape of the ellipse
    with_yaw: complex  # E[δx·δyaw]
    yaw_variance: float
    scale: float

    def shifted(self, way: complex) -> Pose:
        """The pose of a point at this vector from here, which swings with an error of the yaw."""
        position, yaw, variance, pseudo_variance, with_yaw, yaw_variance, scale = self
        swing = 1j * way
        variance += (with_yaw * swing.conjugate()).real + yaw_variance * abs(swing) ** 2 / 2
        pseudo_variance += with_yaw * swing + yaw_variance * swing * swing / 2
        with_yaw += yaw_variance * swing
        return Pose(position + way, yaw, variance, pseudo_variance, with_yaw, yaw_variance, scale)

    def with_any_heading(self, lever_arm: complex) -> Pose:
        """The same pose, with bounds for a robot that may face any way beneath its antenna."""
        variance = self.variance + abs(lever_arm) ** 2
        return self._replace(variance=variance, with_yaw=0j, yaw_variance=ANY_HEADING)


def mixture(bank: Bank) -> Pose:
    shares = [math.exp(hypothesis.weight) for hypothesis in bank.hypotheses]
    shares = shares[:1] + [share for share in shares[1:] if share > NEGLIGIBLE]
    shares = [share / sum(shares) for share in shares]
    belief = for_usual_robot(bank.belief.take(range(len(shares))), bank)
    poses = [pose_of(belief, k, bank.robot) for k in range(len(shares))]

    # Between two places far apart the robot is at neither, so those only widen the bounds.
    pulls = [
        (share**2 * _nearness(pose, poses[0]), pose)
        for share, pose in zip(shares, poses, strict=True)
    ]
    position = sum(pull * pose.position for pull, pose in pulls) / sum(pull for pull, _ in pulls)
    yaw = phase(sum(rect(pull, pose.yaw) for pull, pose in pulls))
    variance, pseudo_variance, with_yaw, yaw_variance = 0.0, 0j, 0j, 0.0
    for share, pose in zip(shares, poses, strict=True):
        credibility = min(share / CREDIBLE, 1.0) ** 2
        # A quarter of a distance's square, as a variance, puts that distance at 2 sigma.
        own, cover = share * credibility, max(share, 0.25) * credibility
        gap, turn = pose.position - position, math.remainder(pose.yaw - yaw, math.tau)
        variance += own * pose.variance + cover * abs(gap) ** 2 / 2
        pseudo_variance += own * pose.pseudo_variance + cover * gap * gap / 2
        with_yaw += own * (pose.with_yaw + gap * turn)
        yaw_variance += own * pose.yaw_variance + cover * turn * turn
    if yaw_variance >= ANY_HEADING:
        with_yaw, yaw_variance = 0j, ANY_HEADING
    return Pose(position, yaw, variance, pseudo_variance, with_yaw, yaw_variance, poses[0].scale)


def _nearness(pose: Pose, other: Pose) -> float:
    spread = NEAR**2 * (abs(pose.variance) + abs(other.variance)) + 1e-12
    return math.exp(-(abs(pose.position - other.position) ** 2) / spread)


def pose_of(belief: Belief, index: int, robot: Robot) -> Pose:
    """Base_link, by one filter of a batch."""
    log_scale, heading, position, arm = belief.mean[index, : len(at.PAPER)].tolist()
    state = TwoFrame(rect(math.exp(log_scale.real), heading.real), position, arm)
    _, turn, x, y, arm_x, arm_y = belief.covariance[index, :6, :6].tolist()
    g, scale, yaw_variance = state.g, abs(state.g), turn[at.HEADING_ROW]
    lacks_heading = yaw_variance > ANY_HEADING / 2

    # Start from the point of the arm that no correction moves. Its error is ξx + k·ξX.
    k = 1.0 if lacks_heading else robot.centre_share
    error_x = [a + k * b for a, b in zip(x, arm_x, strict=True)]
    error_y = [a + k * b for a, b in zip(y, arm_y, strict=True)]
    xx = error_x[at.X_ROW] + k * error_x[at.ARM_X_ROW]
    xy = error_x[at.Y_ROW] + k * error_x[at.ARM_Y_ROW]
    yy = error_y[at.Y_ROW] + k * error_y[at.ARM_Y_ROW]
    unchecked = robot.centre_share * robot.mount_sigma**2  # by any driving
    pose = Pose(
        position + k * g * arm,
        phase(g),
        scale**2 * (xx + yy) / 2 + unchecked,
        g * g * complex((xx - yy) / 2, xy),
        g * complex(error_x[at.HEADING_ROW], error_y[at.HEADING_ROW]),
        min(YAW_MARGIN * yaw_variance, ANY_HEADING) if robot.adapts else yaw_variance,
        scale,
    )
    if not lacks_heading:
        return pose.shifted(-g / scale * (robot.centre(state) + k * state.lever_arm))

    # Base_link is anywhere around the antenna.
    if robot.mount is None:
        plain = belief.take([index]).plain_covariance()[0].diagonal()
        reach = math.sqrt(abs(state.lever_arm) ** 2 + abs(plain[at.ARM_ROWS].sum()))
    else:
        reach = abs(robot.mount)
    return pose.with_any_heading(reach / math.sqrt(2))
