"""The other accounts that a hypothesis gives rise to."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator

from tfg_localization.estimation import state as at
from tfg_localization.estimation.belief import Belief, Change
from tfg_localization.estimation.preintegration import motion
from tfg_localization.localizer.doubt import errors, faults
from tfg_localization.localizer.doubt.faults import FAULTS, LONGEST_LIFE, Fault
from tfg_localization.localizer.doubt.hypothesis import Hypothesis
from tfg_localization.localizer.priors import Robot
from tfg_localization.localizer.sensors.noise import Noise
from tfg_localization.localizer.sensors.reading import Leg
from tfg_localization.localizer.sensors.turn import Turn

HEADINGS = 8  # so many filters around the circle, each near enough to converge
SHORTEST_SLIDE = 0.7  # or it could pass for a jump of the fixes [s]
END_ODDS, RESIZE_ODDS = -1.0, -3.0
RELAPSE_ODDS = -5.0  # of a fault that has just ended
FURTHER_ODDS = -5.0  # of a second fault at once, against a first that is badly modelled
MISTAKE_ODDS = -8.0  # that a heading which was given is wrong
GRIP = 0.7  # each such sideways acceleration makes a skid e times as likely [m/s²]
PIVOT_ODDS = 7.0  # wheels that give no yaw rate hide every turn on the spot


def beginnings(parent: Hypothesis, leg: Leg, noise: Noise) -> Iterator[Hypothesis]:
    """One more sensor goes wrong, or the robot turns unseen."""
    for fault in FAULTS:
        if (odds := _odds(fault, parent, leg, noise)) > -math.inf:
            yield _suspicion(parent.switched(None, fault, odds, noise.jolt))
    if not leg.resting and faults.TURNED not in parent.faults:
        odds = faults.TURNED.odds + FURTHER_ODDS * bool(Turn.over(leg.ticks))
        yield _suspicion(_turned(parent, parent.belief.pose.heading, odds))


def slow_beginnings(
    parent: Hypothesis, leg: Leg, noise: Noise, span: float
) -> Iterator[Hypothesis]:
    """The faults that take long to show. Each stands for any beginning within `span` seconds."""
    for fault in faults.SLIP, faults.GYRO_OFF:
        if (odds := _odds(fault, parent, leg, noise)) > -math.inf:
            yield _suspicion(parent.switched(None, fault, odds + math.log(span)))
    # Half a turn is left out, since reversing with an unsigned speed looks the same.
    for k in range(1 - HEADINGS // 2, HEADINGS // 2) if not noise.has_wheel_turn else (0,):
        odds = faults.TURNED.odds + math.log(span) + FURTHER_ODDS * noise.has_wheel_turn
        yield _suspicion(
            _turned(parent, parent.belief.pose.heading + k * math.tau / HEADINGS, odds)
        )


def _suspicion(rival: Hypothesis) -> Hypothesis:
    rival.entered = rival.weight
    return rival


def _odds(fault: Fault, parent: Hypothesis, leg: Leg, noise: Noise) -> float:
    """That a fault begins in this leg. Only a sensor that speaks can be wrong."""
    suspect, odds, last, turn = fault.suspect, fault.odds, leg.ticks[-1], Turn.over(leg.ticks)
    speaks = {reading.SENSOR: True for reading, _ in leg.readings}
    speaks |= {"gyro": last.from_gyro, "wheels": last.from_wheels, "wheel_turn": bool(turn)}
    if not speaks.get("gnss" if suspect == "sky" else suspect):
        return -math.inf
    if any(other.suspect == suspect for other in parent.faults):
        return -math.inf
    if turn and suspect == "wheel_turn":  # wheels that often err a little may also err a lot
        usual = 2 * math.log(noise.wheels.turn)
        odds += PIVOT_ODDS if turn.ticks[0].assumes_rest else min(usual, PIVOT_ODDS)
    elif turn and suspect == "gyro" and not leg.resting:  # a gyro that fails stops responding
        odds += 2.5 if noise.gyro_is_still else -4.0
    elif fault is faults.SKID:  # tyres let go under load
        load = abs(last.travel * motion(last, parent.belief.values, noise.wheels)[0]) / last.dt**2
        odds += min(load / GRIP, -FURTHER_ODDS / 2)
    episode = parent.episodes.get(suspect)
    if episode and leg.t - episode.end < LONGEST_LIFE and abs(episode.harm) > 4 * fault.matters > 0:
        odds = max(odds, RELAPSE_ODDS)
    return odds + FURTHER_ODDS * bool(parent.doubted - {"unseen", "wheel_turn"})


def endings(parent: Hypothesis, jolt: float) -> Iterator[Hypothesis]:
    """A fault ends, or becomes larger or smaller."""
    for fault in FAULTS:
        if fault in parent.faults:
            began = parent.episodes[fault.suspect].start
            if fault.suspect == "wheels" and parent.t - began < SHORTEST_SLIDE and jolt < 1:
                continue
            yield parent.switched(fault, None, END_ODDS)
            for other in FAULTS:
                if other.suspect == fault.suspect and other is not fault:
                    yield parent.switched(fault, other, RESIZE_ODDS, jolt)


def successors(
    parent: Hypothesis, noise: Noise, on_trial: Collection[Fault]
) -> Iterator[Hypothesis]:
    """No fault wins for ever. Once it has outlasted the model, the model may be what is wrong."""
    for fault in FAULTS:
        if fault not in parent.faults:
            continue
        episode, suspect, settled = parent.episodes[fault.suspect], fault.suspect, parent.settled
        if suspect == "gnss":
            slight = abs(episode.harm) ** 2 < faults.SLIGHT**2 * (
                noise.receiver.white + noise.receiver.drift
            )
            held_since = math.inf if episode.could_be_carried or slight else settled["position"]
            if episode.overdue(held_since) > 0:
                yield _moved(parent, None if slight else faults.MOVED)
        elif suspect == "heading" and not parent.verified:  # nothing else vouches for the heading
            # An unproven baseline is the weaker witness against a pose that was given.
            may_win = noise.trusts_baseline or parent.on_baseline
            if may_win and episode.overdue(settled["position"]) > 0:
                heading = parent.belief.pose.heading + parent.belief.values[at.HEADING_ERROR]
                yield _turned(parent.switched(fault, None, faults.MOVED.odds), heading)
        elif suspect == "wheels" and _is_stuck(parent):
            continue  # which no heading and no scale explains
        elif suspect in faults.QUESTIONS:
            lost = episode.overdue(max(settled.get("heading", math.inf), noise.regained_at)) > 0
            if lost and suspect in ("gyro", "wheels") and faults.TURNED not in on_trial:
                yield from _fan(_acquitted(parent))
            overdue = episode.overdue(settled.get("calibration", math.inf))
            if overdue > 0 and faults.RECALIBRATED not in on_trial:
                yield from _recalibrated(parent, fault, min(overdue / 3, 6), noise.robot)


def _is_stuck(parent: Hypothesis) -> bool:
    slipped = parent.belief.vector(at.SLIP_X) * parent.step.duration
    return abs(parent.step.travel) < 0.35 * abs(parent.step.travel - slipped)


def _acquitted(parent: Hypothesis) -> Hypothesis:
    """With the heading wrong, every sensor seems to be. So doubt none, and take the fixes."""
    child = parent.changed(errors.handed_to_position(parent.belief), MISTAKE_ODDS)
    child = child.changed(Change(_with_any_baseline(child.belief)))
    for fault in FAULTS:
        child = child.switched(fault, None, 0.0) if fault in child.faults else child
    return child


def _recalibrated(
    parent: Hypothesis, fault: Fault, odds: float, robot: Robot
) -> Iterator[Hypothesis]:
    """Reopen the calibration that could explain the error, by as much as that error asks for."""
    share = max(abs(parent.belief.values[k]) / size for k, size in fault.sizes.items())
    questions = faults.QUESTIONS[fault.suspect]
    opened = {k: (s * min(share + 0.1, 1)) ** 2 * robot.free[k] for k, s in questions.items()}
    if parent.has_stood:  # standing still calls no scale into question
        opened.pop(at.GYRO_SCALE, None)
    healed = parent.switched(fault, faults.RECALIBRATED, faults.RECALIBRATED.odds + odds)
    belief = healed.belief.widened(opened)
    yield healed.changed(Change(belief))
    if fault is faults.FALSE_HEADING and robot.settings.heading_direction == "auto":
        yield healed.changed(Change(_mirrored(belief)))


def headings(parent: Hypothesis, robot: Robot) -> Iterator[Hypothesis]:
    """The robot begins to drive on a heading that is unknown, or was only given."""
    belief, parent = parent.belief, parent.changed(Change(parent.belief))
    parent.verified = True
    parent.settled = {"calibration": parent.t, **parent.settled, "heading": parent.t}
    if (variance := belief.variance(at.HEADING)) > (math.pi / HEADINGS) ** 2:
        for k in range(HEADINGS):
            turn = math.remainder(k * math.tau / HEADINGS, math.tau)
            odds = -0.5 * turn**2 / variance * (variance < 3)
            yield parent.facing(belief.pose.heading + turn, math.pi / HEADINGS, odds)
        return
    yield parent
    if robot.adapts:  # if a dual antenna gave it, a wrong heading means a wrong baseline
        from_baseline = bool(belief.covariance[at.HEADING, at.HEADING_OFFSET])
        mark = faults.RECALIBRATED if from_baseline else faults.TURNED
        yield from _fan(parent.changed(Change(_with_any_baseline(belief)), MISTAKE_ODDS), mark)
        if from_baseline and robot.settings.heading_direction == "auto":
            bearing = math.pi / 2 - belief.pose.heading - 2 * belief.values[at.HEADING_OFFSET]
            mirrored = parent.changed(Change(_mirrored(belief)), MISTAKE_ODDS)
            yield _turned(mirrored, bearing, 0.0, mark)
            # Both may be wrong, and only a turn tells that from a baseline that is merely askew.
            askew = Change(_with_any_baseline(mirrored.belief))
            yield from _fan(mirrored.changed(askew, FURTHER_ODDS), mark)


def _with_any_baseline(belief: Belief) -> Belief:
    is_in_use = bool(belief.covariance[at.HEADING, at.HEADING_OFFSET])
    return belief.widened({at.HEADING_OFFSET: 4.0 * is_in_use})


def _mirrored(belief: Belief) -> Belief:
    return belief.with_values({at.HEADING_SIGN: -belief.values[at.HEADING_SIGN]})


def _fan(parent: Hypothesis, mark: Fault = faults.TURNED) -> Iterator[Hypothesis]:
    for k in range(HEADINGS):
        child = _turned(parent, parent.belief.pose.heading + k * math.tau / HEADINGS, 0.0, mark)
        child.settled = {**child.settled, "heading": child.t}
        yield child


def _turned(
    parent: Hypothesis, heading: float, odds: float = 0.0, mark: Fault = faults.TURNED
) -> Hypothesis:
    return parent.facing(heading, math.pi / HEADINGS).switched(None, mark, odds)


def _moved(parent: Hypothesis, mark: Fault | None) -> Hypothesis:
    child = parent.changed(errors.handed_to_position(parent.belief))
    child = child.switched(faults.FALSE_FIXES, mark, faults.MOVED.odds)
    child.settled = {**child.settled, "position": child.t} if mark else child.settled
    child.episodes = {k: e for k, e in child.episodes.items() if k != "gnss"}
    return child
