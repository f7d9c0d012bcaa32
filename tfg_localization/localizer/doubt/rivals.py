"""The other accounts that a hypothesis gives rise to."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator

from tfg_localization.estimation import state as at
from tfg_localization.estimation.belief import IDENTITY, Change, turned
from tfg_localization.localizer.doubt import faults
from tfg_localization.localizer.doubt.faults import FAULTS, LONGEST_LIFE, SHORTEST_LIFE, Fault
from tfg_localization.localizer.doubt.hypothesis import Hypothesis
from tfg_localization.localizer.priors import Robot
from tfg_localization.localizer.sensors.noise import Noise
from tfg_localization.localizer.sensors.reading import Leg

HEADINGS = 8  # so many filters around the circle, each near enough to converge
END_ODDS, RESIZE_ODDS = -1.0, -3.0
RELAPSE_ODDS = -5.0  # of a fault that has just ended
FURTHER_ODDS = -5.0  # of a second fault at once, against a first that is badly modelled
MISTAKE_ODDS = -8.0  # that a heading which was given is wrong
PIVOT_ODDS = 7.0  # wheels that give no yaw rate hide every turn on the spot


def beginnings(
    parent: Hypothesis, leg: Leg, noise: Noise, slow: bool = False
) -> Iterator[Hypothesis]:
    """One more sensor goes wrong."""
    for rival in _suspicions(parent, leg, noise):
        if not slow or rival.faults - parent.faults <= {
            faults.SLIP,
            faults.GYRO_OFF,
            faults.TURNED,
        }:
            rival.entered = rival.weight
            yield rival


def _suspicions(parent: Hypothesis, leg: Leg, noise: Noise) -> Iterator[Hypothesis]:
    present = {judged.SENSOR for judged, _ in leg.readings}
    present |= {"sky"} if "gnss" in present else set()
    last, doubted = leg.ticks[-1], parent.doubted
    if last.from_gyro:
        present.add("gyro")
    if last.from_wheels:
        present |= {"wheels", "wheel_turn"} if last.wheel_turn_variance < math.inf else {"wheels"}
    for fault in FAULTS:
        if fault.suspect in present and fault.suspect not in doubted and fault not in parent.faults:
            odds, episode = fault.odds, parent.episodes.get(fault.suspect)
            if last.assumes_rest and fault.suspect == "wheel_turn":
                odds += PIVOT_ODDS
            elif fault.suspect == "wheel_turn":  # wheels that often err a little may err a lot
                odds += min(2 * math.log(noise.wheels.turn), PIVOT_ODDS)
            elif fault.suspect == "gyro" and "wheel_turn" in present and not leg.resting:
                odds += 1.0 if noise.gyro_is_still else -4.0  # a gyro that fails stops responding
            if episode and leg.t - episode.end < LONGEST_LIFE and fault.sizes:
                odds = (
                    max(odds, RELAPSE_ODDS) if abs(episode.harm) > 4 * fault.matters > 0 else odds
                )
            yield parent.switched(
                None,
                fault,
                odds + FURTHER_ODDS * bool(doubted - {"unseen", "wheel_turn"}),
                noise.jolt,
            )
    if not leg.resting and faults.TURNED not in parent.faults:
        unnoticed = FURTHER_ODDS * ("wheel_turn" in present)  # by two witnesses
        yield _amended(parent, faults.TURNED, parent.belief.pose.heading, unnoticed)


def endings(parent: Hypothesis, jolt: float) -> Iterator[Hypothesis]:
    """A fault ends, or becomes larger or smaller."""
    for fault in FAULTS:
        if fault in parent.faults:
            yield parent.switched(fault, None, END_ODDS)
            for other in FAULTS:
                if other.suspect == fault.suspect and other is not fault:
                    yield parent.switched(fault, other, RESIZE_ODDS, jolt)


def successors(
    parent: Hypothesis, robot: Robot, regained_at: float, on_trial: Collection[Fault]
) -> Iterator[Hypothesis]:
    """No fault wins for ever. Once it has outlasted the model, the model may be what is wrong."""
    for fault in FAULTS:
        if fault not in parent.faults:
            continue
        episode, suspect = parent.episodes[fault.suspect], fault.suspect

        def outlasts(since: float, start: float = episode.start) -> bool:
            return parent.t - start > min(SHORTEST_LIFE + max(start - since, 0), LONGEST_LIFE)

        if suspect == "gnss":
            since = math.inf if episode.could_be_carried else parent.settled["position"]
            if outlasts(since):
                yield _moved(parent.changed(_offset_to_position(parent)), fault)
            continue
        healed = parent.switched(fault, None, 0.0)
        if suspect == "heading" and not parent.verified:
            if outlasts(parent.settled["position"]):
                heading = parent.belief.pose.heading + parent.belief.values[at.HEADING_ERROR]
                yield _amended(healed, faults.TURNED, heading, -faults.TURNED.odds + 5)
            continue
        since = max(parent.settled.get("heading", math.inf), regained_at)
        if suspect in ("gyro", "wheels") and outlasts(since) and faults.TURNED not in on_trial:
            yield from _fan(healed, [MISTAKE_ODDS] * HEADINGS, faults.TURNED)
        since = parent.settled.get("calibration", math.inf)
        if suspect in faults.QUESTIONS and outlasts(since) and faults.RECALIBRATED not in on_trial:
            opened = {k: s * s * robot.free[k] for k, s in faults.QUESTIONS[suspect].items()}
            if parent.has_stood:  # standing still calls no scale into question
                opened.pop(at.GYRO_SCALE, None)
            belief = healed.belief.widened(opened)
            yield _marked(healed.changed(Change(belief)), faults.RECALIBRATED)
            if suspect == "heading":
                mirrored = belief.with_values({at.HEADING_SIGN: -belief.values[at.HEADING_SIGN]})
                yield _marked(healed.changed(Change(mirrored)), faults.MIRRORED)


def headings(parent: Hypothesis, robot: Robot) -> Iterator[Hypothesis]:
    """The robot begins to drive on a heading that is unknown, or was only given."""
    variance, apart = parent.belief.variance(at.HEADING), math.tau / HEADINGS
    parent = parent.changed(Change(parent.belief))
    parent.verified, parent.settled = True, {"calibration": parent.t, **parent.settled}
    if variance > apart**2 / 4:
        offsets = (math.remainder(k * apart, math.tau) for k in range(HEADINGS))
        yield from _fan(parent, [-0.5 * d * d / variance * (variance < 3) for d in offsets], None)
        return
    parent.settled = {**parent.settled, "heading": parent.t}
    yield parent
    if robot.adapts:
        opened = {at.HEADING_OFFSET: 4.0 * robot.free[at.HEADING_OFFSET]}
        if parent.belief.covariance[at.HEADING, at.HEADING_OFFSET]:  # it came from that baseline
            parent = parent.changed(Change(parent.belief.widened(opened)))
        yield from _fan(parent, [MISTAKE_ODDS] * HEADINGS, faults.TURNED)


def _fan(parent: Hypothesis, odds: list[float], mark: Fault | None) -> Iterator[Hypothesis]:
    for k, chance in enumerate(odds):
        heading = parent.belief.pose.heading + k * math.tau / HEADINGS
        child = _amended(parent, mark, heading, chance - (mark.odds if mark else 0))
        child.settled = {**child.settled, "heading": child.t}
        yield child


def _amended(parent: Hypothesis, mark: Fault | None, heading: float, odds: float = 0) -> Hypothesis:
    child = parent.changed(turned(parent.belief, heading, (1.0 * math.pi / HEADINGS) ** 2), odds)
    return _marked(child, mark) if mark else child


def _marked(child: Hypothesis, mark: Fault) -> Hypothesis:
    return child.switched(None, mark, mark.odds)


def _moved(parent: Hypothesis, fault: Fault) -> Hypothesis:
    child = parent.switched(fault, faults.MOVED, faults.MOVED.odds)
    child.settled = {**child.settled, "position": child.t}
    child.episodes = {k: e for k, e in child.episodes.items() if k != "gnss"}
    return child


def _offset_to_position(parent: Hypothesis) -> Change:
    belief, jacobian = parent.belief, IDENTITY.copy()
    jacobian[(at.X, at.Y), (at.FIX_ERROR_X, at.FIX_ERROR_Y)] = 1
    pose = belief.pose._replace(x=belief.pose.x + belief.vector(at.FIX_ERROR_X))
    covariance = jacobian @ belief.covariance @ jacobian.T
    return Change(belief._replace(pose=pose, covariance=covariance), jacobian)
