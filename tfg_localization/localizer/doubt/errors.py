"""How the error of a doubted sensor begins, wanders, leaps and ends."""

from __future__ import annotations

import math
from collections.abc import Collection

from tfg_localization.estimation import state as at
from tfg_localization.estimation.belief import IDENTITY, Belief, Change, faded
from tfg_localization.estimation.filter import Innovation, Observation
from tfg_localization.localizer.doubt.faults import SKID, Fault

ONSET = 0.25  # for how long slip has moved the robot when the first fix shows it [s]
SIDE_SLIP_TIME = 2.0  # wheels can spin for ever, but not slide sideways [s]
_MOVES = {at.SLIP_X: at.X, at.SLIP_Y: at.Y}


def switched(belief: Belief, ending: Fault | None, beginning: Fault | None, jolt: float) -> Change:
    """An error that both faults free carries over. A `jolt` of the speed may be one of slip."""
    new, old = beginning.sizes if beginning else {}, ending.sizes if ending else {}
    gone = {index: 0.0 for index in old if index not in new}
    fresh = {index: size**2 for index, size in new.items() if size > old.get(index, 0)}
    if beginning is SKID:
        fresh[at.SLIP_X] += jolt
    overshot = {
        _MOVES[k]: (belief.values[k] ** 2 + belief.variance(k)) * (ONSET / 2) ** 2
        for k in gone.keys() & _MOVES
    }
    change = faded(belief, gone, fresh | overshot)
    for slip in fresh.keys() & _MOVES:
        covariance, moved = change.belief.covariance, _MOVES[slip]
        covariance[(slip, moved), (moved, slip)] += ONSET * fresh[slip]
        covariance[moved, moved] += ONSET**2 * fresh[slip]
    return change


def wandered(belief: Belief, faults: Collection[Fault], duration: float, jolt: float) -> Change:
    gained = {k: s * s * duration / f.lasts for f in faults for k, s in f.sizes.items()}
    if at.SLIP_Y not in gained:
        return Change(belief.widened(gained))
    kept = math.exp(-duration / SIDE_SLIP_TIME)
    gained[at.SLIP_X] += jolt * (SKID in faults)
    gained[at.SLIP_Y] = max(f.sizes.get(at.SLIP_Y, 0.0) for f in faults) ** 2 * (1 - kept**2)
    return faded(belief, {at.SLIP_Y: kept}, gained)


def leapt(
    belief: Belief, fault: Fault, observation: Observation, surprise: Innovation
) -> tuple[Change, float]:
    """Errors are heavy-tailed. This is the leap that explains a surprise, with its likelihood."""
    slope, axes = observation.jacobian[min(fault.sizes)], len(fault.sizes)
    leap, error = surprise.residual / slope, [0.0] * at.SIZE
    for index, part in zip(fault.sizes, (leap.real, leap.imag), strict=False):
        error[index] = part
    variances = dict.fromkeys(fault.sizes, 100 * surprise.xx / abs(slope) ** 2)
    change = Change(belief.moved(error, belief.covariance).widened(variances))
    spread = abs(surprise.residual) ** 2 / axes  # as under a Gaussian of just that size
    likelihood = -0.5 * (axes + math.log(spread * (spread if axes == 2 else surprise.yy)))
    return change, likelihood if abs(leap) < fault.largest_leap else -math.inf


def handed_to_position(belief: Belief) -> Change:
    """The fixes were right after all, so their offset is the robot's."""
    jacobian = IDENTITY.copy()
    jacobian[(at.X, at.Y), (at.FIX_ERROR_X, at.FIX_ERROR_Y)] = 1
    pose = belief.pose._replace(x=belief.pose.x + belief.vector(at.FIX_ERROR_X))
    return Change(Belief(pose, belief.values, jacobian @ belief.covariance @ jacobian.T), jacobian)
