"""Which state the localizer is in, and what that means for the user."""

from __future__ import annotations

from tfg_localization.estimation.preintegration import Tick
from tfg_localization.localizer.bank.bank import Bank
from tfg_localization.localizer.results import State
from tfg_localization.localizer.sensors.heading import DualAntenna
from tfg_localization.localizer.sensors.pose import PoseSource
from tfg_localization.localizer.sensors.receiver import Receiver

OUTAGE = 3.0  # how long without a fix is dead reckoning [s]
DOUBTFUL = 0.75  # how long fixes are left out before that is a state [s]

_ADVICE = {
    State.WAITING: "waiting for the first valid fix",
    State.ALIGNING: "the heading is not known yet: drive a few metres, roughly straight",
    State.TRACKING: "following the fixes",
    State.DEAD_RECKONING: "no usable fixes: running on the gyro and the wheels",
    State.RECOVERING: "the fixes disagree with the pose: checking which is right",
    State.GNSS_ONLY: "following the fixes, but no sensor gives the speed or none the yaw rate",
}
_UNPROVEN = (
    "following the fixes. The dual antenna's heading has not been checked, so its covariance is "
    "wide: drive a few metres, or set heading_direction and heading_offset"
)


def state_of(bank: Bank, tick: Tick, is_aligned: bool) -> State:
    if bank.leader.lacks_position:
        return State.WAITING
    sources = [s for s in bank.sensors if s.gives_position and bank.t - s.heard_at < OUTAGE]
    has_fixes = bool(sources)
    has_yaw_rate = tick.from_gyro or tick.has_wheel_turn or sees_turns(bank)
    if has_fixes and not (has_yaw_rate and (tick.from_wheels or has_aux(bank))):
        return State.GNSS_ONLY
    if not is_aligned:
        return State.ALIGNING
    if not has_fixes:
        return State.DEAD_RECKONING
    left_out_for = min(sensor.heard_at - sensor.used_at for sensor in sources)
    return State.RECOVERING if left_out_for > DOUBTFUL else State.TRACKING


def sees_turns(bank: Bank) -> bool:
    """Whether any sensor does, besides the gyro and the wheels."""
    baseline = bank.sensor(DualAntenna)
    has_heading = baseline is not None and bank.t - baseline.heard_at < OUTAGE
    return has_heading or has_aux(bank)


def has_aux(bank: Bank) -> bool:
    return any(sensor.gives_motion and bank.t - sensor.heard_at < OUTAGE for sensor in bank.sensors)


def heading_is_unproven(bank: Bank) -> bool:
    """Whether it rests on a baseline that could point any way, or count the other way."""
    return any(sensor.leaves_heading_unproven for sensor in bank.sensors)


def advice(state: State, bank: Bank) -> str:
    has_fixes = any(isinstance(s, Receiver) and bank.t - s.heard_at < OUTAGE for s in bank.sensors)
    if state is State.TRACKING and not has_fixes and bank.sensor(PoseSource):
        return "following the pose input"
    return _UNPROVEN if state is State.TRACKING and heading_is_unproven(bank) else _ADVICE[state]
