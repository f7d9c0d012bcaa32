"""The problems in words that are meant for a recording."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from tfg_localization.localizer import Problem
from tfg_localization.offline.episodes import Episode, Sightings
from tfg_localization.offline.results import Outcome, Results
from tfg_localization.offline.wording.units import duration, listed, span

HELP_PAGE = "docs/troubleshooting.md"

# The node's messages tell what is happening now. Where that reads wrongly afterwards, these
# take their place. Any other code keeps the node's message. Only a gyro's own problems name the
# gyro, since a robot may have none.
RETOLD = {
    "no_fix": "the receiver reported no fix, or a status below min_fix_status. That is normal "
    "while it starts up. Later in a drive, check what blocked the antenna's view of the sky. If "
    "the driver never sets the status, set min_fix_status to -2",
    "gnss_silent": "there were no usable fixes, so the pose came from odometry alone (dead "
    "reckoning). Check what blocked the antenna's view of the sky, and the receiver's connection",
    "gyro_silent": "no usable gyro messages arrived, so turns were estimated from the wheels or "
    "the fixes alone. Check the IMU, and that its topic was recorded",
    "wheels_silent": "no usable wheel odometry arrived, so the pose only followed the fixes. "
    "Check the wheel driver, and that its topic was recorded",
    "heading_silent": "no usable heading messages arrived, so the heading was estimated from the "
    "other inputs. Check the second antenna's view of the sky",
    "velocity_silent": "no usable velocity messages arrived from the receiver, so only the other "
    "inputs were used. Check the receiver's driver",
    "gyro_fault": "the gyro's yaw rate disagreed with the wheels and the fixes, so it was not used "
    "at those times. Check its wiring, and whether its driver rounds slow turns to zero or "
    "re-zeroes the gyro while it runs",
    "wheel_slip": "the wheel odometry disagreed with the other sensors, so it was not used at "
    "those times. The wheels may have slipped, or the robot was lifted. If not, check whether the "
    "driver repeats an old speed, or reports a positive speed in reverse",
    "fix_rejected": "some fixes were too far from the position that odometry predicted, and were "
    "rejected as outliers. A few are normal. If many come in a row, look for walls or trees near "
    "that place",
    "fix_frozen": "the receiver kept repeating one position while the wheels were turning, so "
    "those fixes were not used. Check the receiver and its driver",
    "fix_out_of_time": "some of the receiver's messages were stamped too far from the odometry's "
    "time to be used. Check the receiver's connection, and that all drivers use one clock",
    "sensors_disagree": "the sensors disagreed, and the filter could not yet tell which one was "
    "wrong, so it increased its covariance. If another problem starts just after this one, that "
    "is the likely cause",
    "heading_rejected": "the dual antenna's heading disagreed with the other sensors, so it was "
    "not used at those times. Check both antennas' view of the sky. If it never agrees, check "
    "heading_direction and heading_offset; ublox_gps 2.3.0 mirrors its heading, and 3.0.0 does not",
    "velocity_rejected": "the receiver's velocity disagreed with the wheels and the fixes, so it "
    "was not used at those times. If that lasts, check that its x is east and its y north, in m/s",
    "aux_silent": "no usable messages arrived from the second odometry, so only the other inputs "
    "were used. Check the node that sends it, and that its topic was recorded",
    "aux_rejected": "the second odometry disagreed with the other sensors, so it was not used at "
    "those times. A lidar or a camera loses track where it sees little, as in an open field",
    "pose_rejected": "the pose input disagreed with the other sensors, so it was not used at "
    "those times. Check the localizer that sends it, and whether its map is up to date",
    "fix2_silent": "there were no usable fixes from the second receiver. Check what blocked its "
    "antenna's view of the sky, and its connection",
    "relocated": "the pose stopped agreeing with the fixes or the pose input, so it was reset to "
    "follow them. The calibration was kept. If nobody moved the robot, check the antenna's view "
    "of the sky and the odometry",
    "accuracy_limit": "the estimated error (its 95 % bound) was larger than position_limit or "
    "yaw_limit. The node would have reported an error at those times",
    "pieces_disagree": "the start, the middle and the end of this drive were also calibrated "
    "separately, and their results differ by more than expected. The calibration's bounds were "
    "widened to cover that. A longer drive with turns, under open sky, gives a better result",
}
# These silences read differently if the recording has one of the inputs that fill in.
FILLED_IN = {
    "gnss_silent": (
        {"pose", "fix2"},
        "there were no usable fixes from the first receiver, so only the other inputs were used. "
        "That is normal indoors. Outdoors, check the antenna's view of the sky, and its connection",
    ),
    "wheels_silent": (
        {"aux"},
        "no usable wheel odometry arrived, so only the other inputs were used. Check the wheel "
        "driver, and that its topic was recorded",
    ),
}
NEVER_ALIGNED = (
    "the robot's heading was never determined. Record a drive of some tens of metres with fixes"
)

# Every real drive has a few of these. They matter once they last, or keep coming.
EVERYDAY = {"fix_rejected", "no_fix", "fix_invalid", "duplicate", "out_of_order", "gnss_silent"}
EVERYDAY |= {"fix2_rejected", "fix2_no_fix", "fix2_invalid", "fix2_silent"}
BRIEF = 3.0  # [s]
RARE = 0.02  # of the drive, counting a second for each episode


class Finding(NamedTuple):
    """Something wrong with an input. The message says the cure."""

    code: str
    message: str
    is_error: bool = False
    is_minor: bool = False  # a warning that every real drive has, and that needs no action
    extent: str = ""
    episodes: Sequence[Episode] = ()  # none for what concerns the whole recording
    logged: str = ""  # the node's last words on it, if they are not the message

    @property
    def level(self) -> str:
        """The same in the node's log, the printed summary, summary.json and the report."""
        return "error" if self.is_error else "warning"

    def when(self, most: int) -> str:
        spans = [span(episode.start, episode.end) for episode in self.episodes[:most]]
        return listed(spans + ["later"] * (len(self.episodes) > most)) if spans else ""


def findings(outcome: Outcome) -> list[Finding]:
    """The gravest first."""
    found = [Finding("recording", note) for note in outcome.notes]
    by_code = {problem.code: _retold(problem, outcome) for problem in outcome.health.history}
    if "gnss" not in outcome.sources:  # poses took their place, so none were to be expected
        by_code.pop("gnss_silent", None)
    if not outcome.tally.aligned:  # a receiver without a heading has this code too
        receivers = by_code.get("no_heading", Finding("no_heading", ""))
        message = NEVER_ALIGNED + f". Also, {receivers.message}" * bool(receivers.message)
        by_code["no_heading"] = receivers._replace(message=message, is_error=True)
    found += by_code.values()
    return sorted(found, key=lambda finding: (not finding.is_error, finding.is_minor))


def disputes(results: Results) -> list[Finding]:
    if not results.disputed:
        return []
    normal = results.disputed == ["gyro_bias"]
    message = f"the drives give different values for {listed(results.disputed)}, "
    message += "so the combined bounds were widened to cover them all. "
    if normal:
        message += "A gyro's bias changes each time it is switched on"
    elif results.disputed == ["pose_frame"]:
        message += "Check that the poses of all are in one map, under one frame name"
    else:
        message += "Check that all are of one robot, with the same tyres and sensor mounts"
    return [Finding("drives_disagree", message, is_minor=normal)]


def _retold(problem: Problem, outcome: Outcome) -> Finding:
    code, seen = problem.code, outcome.sightings.get(problem.code, Sightings())
    if dropped := outcome.health.drops.get(code):
        extent = f"{dropped:,} dropped"
    elif seen.seconds >= 1:
        extent = duration(seen.seconds) + f" in total, {seen.count:,} times" * (seen.count > 1)
    else:
        extent = f"{seen.count:,} times" if seen.count > 1 else ""
    is_error = problem.is_error or seen.was_error
    brief = all(episode.end - episode.start < BRIEF for episode in seen.episodes)
    rare = seen.seconds + seen.count <= max(RARE * outcome.duration, BRIEF)
    if code == "fix_rejected":  # fixes are left out for a while before they are blamed
        rare &= outcome.tally.fixes_rejected <= RARE * outcome.tally.fixes_used
    message = RETOLD.get(code, problem.message)
    if code in FILLED_IN and FILLED_IN[code][0] & outcome.sources.keys():
        message = FILLED_IN[code][1]
    return Finding(
        code,
        message,
        is_error=is_error,
        is_minor=code in EVERYDAY and brief and rare and not is_error,
        extent=extent,
        episodes=seen.episodes,
        logged=problem.message if code in RETOLD else "",
    )
