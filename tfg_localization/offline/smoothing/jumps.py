"""A jump at the end of an outage is the error of dead reckoning, which grew along the way.

The bank takes such an error all at once, when the fixes show it. With hindsight it is spread out.
"""

from __future__ import annotations

import numpy as np

from tfg_localization.localizer.output.status import OUTAGE
from tfg_localization.offline.smoothing.backward import Knot

UNMODELLED_DRIFT = 0.3  # per metre of an outage; with a larger jump the robot was carried


def without_jumps(knots: list[Knot]) -> list[Knot]:
    shifts, last_fix = np.zeros(len(knots), complex), 0
    for index, knot in enumerate(knots[1:], 1):
        if knot.has_position:
            if knot.t - knots[last_fix].t > OUTAGE:
                way = np.cumsum([abs(k.travel) for k in knots[last_fix + 1 : index + 1]])
                jump = knot.pose.position - knots[index - 1].pose.position - knot.travel
                if abs(jump) < UNMODELLED_DRIFT * way[-1]:
                    shifts[last_fix + 1 : index] = jump * way[:-1] / way[-1]
            last_fix = index
    return [
        knot._replace(pose=knot.pose._replace(position=knot.pose.position + shift))
        for knot, shift in zip(knots, shifts.tolist(), strict=True)
    ]
