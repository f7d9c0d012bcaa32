"""The calibration that a bank has found, with bounds that allow for what no residual shows."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from tfg_localization.estimation import state as at
from tfg_localization.estimation.belief import Belief, Matrix
from tfg_localization.estimation.changes import including
from tfg_localization.localizer.bank.bank import Bank
from tfg_localization.localizer.priors import MEASURED, QUANTITIES, STORED, Robot
from tfg_localization.localizer.results import Calibration
from tfg_localization.localizer.sensors import heading, receiver, second_receiver

CHECKED = 0.7  # at this share of its first sigma, driving has told as much as was known before
# Part of a receiver's drift follows the robot's turns and speed, just as a calibration does. This
# is how much of each metre of it passes for each quantity [1/m, 1, s/m].
MIMICRY = {at.SCALE: 0.002, at.ARM: 0.22, receiver.LATENCY: 0.02}


def calibration_of(bank: Bank, belief: Belief | None = None) -> Calibration:
    """By the likeliest hypothesis, unless another single filter is given."""
    robot = bank.robot
    belief = _whole(belief or bank.belief, robot)
    row, (pose, values, _) = belief.layout.row, belief.first
    sigmas = np.sqrt(_widened_variances(belief, bank)).tolist()
    fields: dict[str, Any] = {quantity.name: values[quantity] for quantity in STORED}
    fields |= {f"{quantity.name}_sigma": sigmas[row[quantity]] for quantity in STORED}
    fields["heading_offset"] = math.remainder(fields["heading_offset"], math.tau)
    baseline = bank.sensor(heading.DualAntenna)
    has_direction = robot.knows_direction or (baseline and baseline.is_proven)
    centre, (arm_x, arm_y) = robot.centre(pose), sigmas[at.ARM_ROWS]
    antenna = pose.lever_arm + centre
    second_arm, second_row = values[second_receiver.ARM], row[second_receiver.ARM]
    return Calibration(
        wheel_scale=pose.scale,
        wheel_scale_sigma=pose.scale * sigmas[at.SCALE_ROW],
        lever_arm=(antenna.real, antenna.imag),
        lever_arm_sigma=(_antenna_sigma(robot, arm_x), _antenna_sigma(robot, arm_y)),
        turning_centre=(centre.real, centre.imag),
        turning_centre_sigma=(arm_x, arm_y) if robot.centre_share else (0.0, 0.0),
        heading_sign=values[heading.SIGN] if has_direction else 0.0,
        lever_arm2=(second_arm.real, second_arm.imag),
        lever_arm2_sigma=(sigmas[second_row], sigmas[second_row + 1]),
        **fields,
    )


def has_learned_arm(bank: Bank) -> bool:
    """Whether driving since the start has shown the arm as well as a tape measure would."""
    now, first = (min(_variances(b)[at.ARM_ROWS]) ** 0.5 for b in (bank.belief, bank.robot.prior))
    return bool(now <= MEASURED and now < CHECKED * first)


def unchecked(bank: Bank) -> tuple[str, ...]:
    """The given values that driving has added little to."""
    robot = bank.robot
    if not robot.given:
        return ()
    belief = _whole(bank.belief, robot)
    sigmas = np.sqrt(_variances(belief)).tolist()
    now = {
        quantity.name: sigmas[belief.layout.row[quantity]]
        for quantity in (*STORED, second_receiver.ARM)
    }
    now["wheel_scale"] = belief.first.pose.scale * sigmas[at.SCALE_ROW]
    now["turning_centre"] = max(sigmas[at.ARM_ROWS])
    now["lever_arm"] = _antenna_sigma(robot, now["turning_centre"])
    return tuple(name for name, sigma in robot.given.items() if now[name] >= CHECKED * sigma)


def _whole(belief: Belief, robot: Robot) -> Belief:
    """The first filter, with the priors of the sensors that have not been heard."""
    return including(belief.take([0]), QUANTITIES, robot.prior).belief


def _variances(belief: Belief) -> Matrix:
    return np.array(belief.take([0]).plain_covariance()[0].diagonal()).clip(0)


def _widened_variances(belief: Belief, bank: Bank) -> Matrix:
    robot, variances = bank.robot, _variances(belief)
    if gnss := bank.sensor(receiver.Receiver):
        first = _variances(robot.prior)
        for quantity, share in MIMICRY.items():
            rows, first_rows = (b.layout.rows([quantity]) for b in (belief, robot.prior))
            widened = np.minimum(variances[rows] + share**2 * gnss.usual_drift, first[first_rows])
            variances[rows] = np.maximum(variances[rows], widened)
    variances[belief.layout.rows(robot.fixed)] = 0
    return variances


def _antenna_sigma(robot: Robot, arm_sigma: float) -> float:
    """What driving leaves of the antenna's sigma. It stays as given until that is much less."""
    share, given = robot.centre_share, robot.mount_sigma
    sigma = math.sqrt(share * given**2 + ((1 - share) * arm_sigma) ** 2)
    return given if share and sigma >= CHECKED * given else sigma
