"""The input to one step of the filter: a stretch of odometry, and the readings at its end."""

from __future__ import annotations

import math
from bisect import bisect_left
from cmath import rect
from collections.abc import Sequence
from dataclasses import dataclass
from operator import attrgetter
from typing import NamedTuple

from tfg_localization.estimation.preintegration import Tick

# Below these the wheels count as standing [m/s, rad/s].
STILL_SPEED, STILL_RATE = 0.01, 0.003

stamp_of = attrgetter("t")


@dataclass(slots=True)
class Reading:
    sensor: str
    t: float


class Epoch(NamedTuple):
    t: float  # its end
    duration: float
    ticks: Sequence[Tick]  # which all have the same sensors behind them
    readings: Sequence[Reading]
    recent: Sequence[Tick]  # the same ticks, after those of the last few seconds
    resting: bool  # by the wheels
    # Events that no single reading shows are tried only now and then, for so long at once [s].
    event_time: float = 0.0
    fixed_at: float = -math.inf  # the time of the last fix, of any receiver
    posed_at: float = -math.inf  # when a pose input was last used
    known_antennas: tuple[bool, bool] = (False, False)  # see `Robot`

    @property
    def speed(self) -> float:
        return abs(self.ticks[-1].smooth_velocity)


def is_still(tick: Tick) -> bool:
    speed, rate = abs(tick.travel) / tick.dt, abs(tick.wheel_turn) / tick.dt
    return tick.from_wheels and speed < STILL_SPEED and rate < STILL_RATE


def joined(ticks: Sequence[Tick], start: float, end: float) -> Tick:
    """The part of some ticks between two times, as one tick. The last one's rates go on."""
    first = bisect_left(ticks, start, 0, len(ticks) - 1, key=stamp_of)
    last = bisect_left(ticks, end, first, len(ticks) - 1, key=stamp_of)
    heading = turn = wheel_turn = speed_change = smooth_change = 0.0
    turn_variance = wheel_turn_variance = along_variance = 0.0
    travel = smooth_travel = 0j
    for index in range(first, last + 1):
        tick = ticks[index]
        since = start if index == first else tick.t - tick.dt
        until = end if index == last else tick.t
        share = (until - since) / tick.dt
        turn += share * tick.turn
        wheel_turn += share * tick.wheel_turn
        bend = share * (tick.turn if tick.from_gyro else tick.wheel_turn)
        travel += share * tick.travel * rect(1.0, heading + bend / 2)
        heading += bend
        speed_change += share * tick.speed_change
        smooth_change += share * tick.smooth_speed_change
        turn_variance += share * tick.turn_variance
        wheel_turn_variance += max(share, 1e-9) * tick.wheel_turn_variance
        along_variance += share * tick.along_variance
        smooth_travel += (until - since) * tick.smooth_velocity
    return ticks[last]._replace(
        t=end,
        dt=end - start,
        turn=turn,
        travel=travel * rect(1.0, -heading / 2),
        wheel_turn=wheel_turn,
        turn_variance=turn_variance,
        wheel_turn_variance=wheel_turn_variance,
        along_variance=along_variance,
        speed_change=speed_change,
        smooth_speed_change=smooth_change,
        smooth_velocity=smooth_travel / (end - start),
    )
