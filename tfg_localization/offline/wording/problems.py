"""The problems in words that are meant for a recording."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from tfg_localization.localizer import Problem
from tfg_localization.offline.episodes import Episode, Sightings
from tfg_localization.offline.results import Outcome, Results
from tfg_localization.offline.wording.units import duration, listed, span

# The node's messages tell what is happening now. Where that reads wrongly afterwards, these
# take their place. Any other code keeps the node's message.
RETOLD = {
    "no_fix": "the receiver reported no fix, or a status below min_fix_status. That is normal "
    "while it starts. Later on, look at what hid the sky; status -2 is one that was never set",
    "gnss_silent": "there were no usable fixes, so only the gyro and the wheels told the motion. "
    "Look at what hid the sky there, and at the receiver's link",
    "gyro_silent": "the gyro sent nothing usable, so only the wheels or the fixes showed the "
    "turns. Check the IMU, and that its topic was recorded",
    "wheels_silent": "the wheels sent nothing usable, so the pose only followed the fixes. "
    "Check their driver, and that their topic was recorded",
    "heading_silent": "no usable heading came, and the pose went on without it. "
    "Check the second antenna's view of the sky",
    "velocity_silent": "no usable velocity came, and the pose went on without it. "
    "Check the receiver's driver",
    "gyro_fault": "the gyro disagreed with the wheels and the fixes, and was left out there. "
    "Check its wiring, and its driver for a dead band or a new zero",
    "wheel_slip": "the wheels did not tell the true motion, and were left out there. Look for mud "
    "or a lifted robot, or for a driver that repeats its last speed or gives reversing no sign",
    "fix_rejected": "fixes lay away from the path that the gyro and the wheels gave, and were left "
    "out. A few are normal. For a stretch of them, look for walls or trees at that place",
    "fix_frozen": "the receiver repeated one position while the wheels turned, and those fixes "
    "were left out. Check the receiver and its driver",
    "sensors_disagree": "the sensors disagreed, and nothing showed at the time which was wrong, so "
    "the bounds covered both accounts. A problem named just after it is the likely cause",
    "heading_rejected": "the dual antenna's heading did not fit the other sensors, and was left "
    "out. Look for what hid the sky from either antenna there",
    "velocity_rejected": "the receiver's velocity fitted neither the wheels nor the fixes, and was "
    "left out. If that lasts, check that it is east and north, in m/s",
    "relocated": "the pose no longer fitted the fixes and was found anew, with the calibration "
    "kept. If nobody moved the robot, check the antenna's view and the gyro",
    "accuracy_limit": "the 95 % bound was wider than position_limit or yaw_limit allows, so a "
    "robot that heeds them would have stopped there",
}

# Every real drive has a few of these. They matter once they last, or keep coming.
EVERYDAY = {"fix_rejected", "no_fix", "fix_invalid", "duplicate", "out_of_order", "gnss_silent"}
BRIEF = 3.0  # [s]
RARE = 0.02  # of the drive, counting a second for each episode


class Finding(NamedTuple):
    """Something wrong with an input. The message says the cure."""

    code: str
    message: str
    is_error: bool = False
    is_minor: bool = False
    extent: str = ""
    episodes: Sequence[Episode] = ()  # none for what concerns the whole recording
    logged: str = ""  # the node's last words on it, if they are not the message

    @property
    def level(self) -> str:
        return "error" if self.is_error else "minor" if self.is_minor else "warning"

    def when(self, most: int) -> str:
        spans = [span(episode.start, episode.end) for episode in self.episodes[:most]]
        return listed(spans + ["later"] * (len(self.episodes) > most)) if spans else ""


def findings(outcome: Outcome) -> list[Finding]:
    """The gravest first."""
    found = [Finding("recording", note) for note in outcome.notes]
    if not outcome.tally.aligned:
        message = "the heading was never found; record a drive of some tens of metres with fixes"
        found.append(Finding("no_heading", message, is_error=True))
    found += [_retold(problem, outcome) for problem in outcome.health.history]
    return sorted(found, key=lambda finding: (not finding.is_error, finding.is_minor))


def disputes(results: Results) -> list[Finding]:
    if not results.disputed:
        return []
    normal = results.disputed == ["gyro_bias"]
    cause = "check that all are of one robot, with the same tyres and mounts"
    message = f"the drives disagree on {listed(results.disputed)}, so the bounds were widened; "
    message += "that is normal between power-ups" if normal else cause
    return [Finding("drives_disagree", message, is_minor=normal)]


def _retold(problem: Problem, outcome: Outcome) -> Finding:
    code, seen = problem.code, outcome.sightings.get(problem.code, Sightings())
    if dropped := outcome.health.drops.get(code):
        extent = f"{dropped:,} dropped"
    elif seen.seconds >= 1:
        extent = duration(seen.seconds) + f" in {seen.count:,} stretches" * (seen.count > 1)
    else:
        extent = f"{seen.count:,} times" if seen.count > 1 else ""
    is_error = problem.is_error or seen.was_error
    brief = all(episode.end - episode.start < BRIEF for episode in seen.episodes)
    rare = seen.seconds + seen.count <= max(RARE * outcome.duration, BRIEF)
    if code == "fix_rejected":  # fixes are left out for a while before they are blamed
        rare &= outcome.tally.fixes_rejected <= RARE * outcome.tally.fixes_used
    return Finding(
        code,
        RETOLD.get(code, problem.message),
        is_error=is_error,
        is_minor=code in EVERYDAY and brief and rare and not is_error,
        extent=extent,
        episodes=seen.episodes,
        logged=problem.message if code in RETOLD else "",
    )
