"""The hypotheses that are still in the running. `Jury.follow` is the localizer's main step."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from tfg_localization.estimation import state as at
from tfg_localization.estimation.belief import ANY_HEADING, Belief, Change, faded, replaced
from tfg_localization.estimation.group import TwoFrame
from tfg_localization.localizer.doubt import rivals
from tfg_localization.localizer.doubt.faults import RESTLESS_FIXES, TURN_OFF, TURN_WILD, UNSEEN
from tfg_localization.localizer.doubt.hypothesis import SURPRISE, Hypothesis
from tfg_localization.localizer.priors import Robot
from tfg_localization.localizer.sensors.heading import USELESS, Heading
from tfg_localization.localizer.sensors.noise import Noise
from tfg_localization.localizer.sensors.reading import Leg
from tfg_localization.localizer.sensors.turn import Turn

MOST_HYPOTHESES = rivals.HEADINGS + 2  # for each direction in which the heading input may count
HOPELESS = 20.0  # how far a weight may fall behind
TREND = 10.0  # in the innovations, squared and in sigmas, that starts rivals
REWIND = 12.0  # how far back the rivals to a slow trend begin [s]
REVIEW_EVERY = 1.0  # the odds of the faults are for this long [s]


class Lead(NamedTuple):
    """Who led into a leg, and what the best hypothesis then gained."""

    leader: Hypothesis
    leg: Leg
    noise: Noise
    gain: float


class Jury(NamedTuple):
    """A value, so that the timeline can go back to it."""

    hypotheses: Sequence[Hypothesis]  # the likeliest first, with a weight of 0
    noise: Noise
    reviewed_at: float = -math.inf
    alarmed_at: float = -math.inf
    past: tuple[Lead, ...] = ()  # for as long as nothing was doubted

    @staticmethod
    def start(robot: Robot, t: float, records: bool = False) -> Jury:
        return Jury([Hypothesis(robot.prior, t, records)], Noise(robot)).placed(t)

    @property
    def leader(self) -> Hypothesis:
        return self.hypotheses[0]

    @property
    def t(self) -> float:
        return self.hypotheses[0].t

    @property
    def heading_is_unproven(self) -> bool:
        """Whether it rests on a baseline that could point any way, or count the other way."""
        return self.leader.on_baseline and not self.noise.trusts_baseline

    def follow(self, leg: Leg) -> Jury:
        """Run every hypothesis over a leg, with new rivals if there is cause, and keep the best."""
        noise, before = self.noise.expecting(leg), self._ready_for(leg)
        after = [hypothesis.follow(leg, noise) for hypothesis in before]
        if not noise.robot.adapts:
            survivors = _survivors(after, calm=True)
            _check_baseline(survivors, leg, noise)
            return Jury(survivors, noise)

        # Rivals cost nothing until a surprise, or a trend in the innovations, starts them.
        reviews, trend = leg.t - self.reviewed_at >= REVIEW_EVERY, noise.trend(leg.t)
        alarmed = after[0].is_surprised or (reviews and trend > TREND)
        new = list(rivals.beginnings(before[0], leg, noise)) if alarmed else []
        new += _alternatives(before, after, noise, reviews)
        past = self.past if before is self.hypotheses and not before[0].doubted else ()
        if past and noise.trend(leg.t, slow=True) > TREND and leg.t - past[0].leg.t > REWIND / 2:
            new, past = [*new, *_from_the_past(past)], ()
        after += [rival.follow(leg, noise) for rival in new]

        lead = Lead(before[0], leg, noise.as_it_is(), max(h.weight for h in after))
        past = (*past[bool(past) and leg.t - past[0].leg.t > REWIND :], lead)
        alarmed_at = leg.t if alarmed else self.alarmed_at
        survivors = _survivors(after, leg.t - alarmed_at > 1.5 * REVIEW_EVERY and trend < TREND / 2)
        _check_baseline(survivors, leg, noise)
        best, restless = survivors[0], RESTLESS_FIXES in survivors[0].faults
        noise.learn(leg, best.step, best.belief, best.judgements, best.is_clean, restless)
        return Jury(survivors, noise, leg.t if reviews else self.reviewed_at, alarmed_at, past)

    def placed(
        self,
        t: float,
        position: complex = 0j,
        heading: float = 0.0,
        variances: tuple[float, float] = (1e12, ANY_HEADING),
        belief: Belief | None = None,
    ) -> Jury:
        """Start over, by default with no pose. The calibration stays, unless a belief is given."""
        old, robot = self.leader, self.noise.robot
        belief = belief or old.belief
        errors = dict.fromkeys(range(at.DRIFT_X, at.SIZE), 0.0)
        g = belief.pose.scale * complex(math.cos(heading), math.sin(heading))
        pose = TwoFrame(g, position + g / abs(g) * robot.centre(belief), belief.pose.arm)
        fresh = {at.X: variances[0], at.Y: variances[0], at.HEADING: variances[1]} | errors
        fresh |= dict.fromkeys((at.DRIFT_X, at.DRIFT_Y), self.noise.receiver.tuned)
        change = replaced(faded(belief, errors, {}).belief, pose, fresh)
        noise = self.noise
        if belief is not old.belief:
            change = Change(change.belief, 0 * change.jacobian)
            noise = noise.as_it_is()
            noise.baseline_proven = False
        first = Hypothesis(change.belief, t, old.records)
        first.origin = (old, change) if old.records else None
        return Jury([first], noise)

    def amended(self, robot: Robot, change: Callable[[Belief], Change]) -> Jury:
        """Take what was learned about the robot from outside."""
        noise = self.noise.expecting(Leg(self.t, (), (), True))
        noise.robot = robot
        hypotheses = [h.changed(change(h.belief)) for h in self.hypotheses]
        return Jury(hypotheses, noise)

    def _ready_for(self, leg: Leg) -> Sequence[Hypothesis]:
        """Try all headings if the robot drives without one, and do without silent wheels."""
        hypotheses, leader, seen = self.hypotheses, self.leader, leg.ticks[-1].from_wheels
        untried = not leader.verified and (leg.has_fix or not leader.belief.lacks_position)
        lost = leader.belief.variance(at.HEADING) > 1 and leg.has_fix  # by dead reckoning
        if (untried or lost) and seen and not leg.resting:
            hypotheses = list(rivals.headings(leader, self.noise.robot))
        if seen == (UNSEEN in leader.faults):
            ending, beginning = (UNSEEN, None) if seen else (None, UNSEEN)
            hypotheses = [h.switched(ending, beginning) for h in hypotheses]
        for fault in TURN_OFF, TURN_WILD:  # wheels that say nothing of the turn are not wrong
            if any(fault in h.faults for h in hypotheses) and not Turn.over(leg.ticks):
                hypotheses = [
                    h.switched(fault, None) if fault in h.faults else h for h in hypotheses
                ]
        return hypotheses


def _check_baseline(survivors: Sequence[Hypothesis], leg: Leg, noise: Noise) -> None:
    """Once driving has ruled out every other heading, a reading that fits proves the baseline."""
    best = survivors[0]
    if noise.baseline_proven or leg.resting or not best.verified:
        return
    credible = [rival for rival in survivors[1:] if rival.weight > -HOPELESS / 2]
    if not all(_faces_alike(best, rival) for rival in credible):
        return
    for hypothesis in survivors:
        hypothesis.on_baseline = False
    for reading, innovation, *_ in best.judgements:
        if isinstance(reading, Heading) and reading.sigma <= USELESS and innovation.nis < SURPRISE:
            counts_alike = all(_sign(rival) == _sign(best) for rival in credible)
            noise.baseline_proven = counts_alike and not best.doubted


def _alternatives(
    before: Sequence[Hypothesis], after: Sequence[Hypothesis], noise: Noise, reviews: bool
) -> Iterator[Hypothesis]:
    """To the faults that are already suspected."""
    for old, new in zip(before[:4], after, strict=False):
        if old.faults and old.weight > -HOPELESS / 2 and (reviews or new.is_surprised):
            yield from rivals.endings(old, noise.jolt)
    if reviews and before[0].faults:
        on_trial = {fault for h in before if not h.doubted for fault in h.faults}
        yield from rivals.successors(before[0], noise, on_trial)


def _from_the_past(past: Sequence[Lead]) -> Iterator[Hypothesis]:
    """A slow fault began long before it showed, so its rivals go back to where they part."""
    first = past[0]
    for rival in rivals.slow_beginnings(first.leader, first.leg, first.noise, REWIND):
        for _, leg, noise, gain in past:
            rival = rival.follow(leg, noise)
            rival.weight -= gain
            if rival.weight < rival.entered - HOPELESS / 3:
                break
        else:
            yield rival


def _survivors(hypotheses: list[Hypothesis], calm: bool) -> list[Hypothesis]:
    """Of those that doubt the same and face the same way, the likeliest stands for all."""
    hypotheses.sort(key=lambda hypothesis: -hypothesis.weight)
    best, kept = hypotheses[0], hypotheses[:1]
    if not best.weight > -math.inf:
        raise ArithmeticError("no hypothesis is left")
    for rival in hypotheses[1:]:
        rival.weight -= best.weight
        if not rival.weight > -HOPELESS:
            break
        if sum(_sign(k) == _sign(rival) for k in kept) == MOST_HYPOTHESES:
            continue
        # A suspicion that has gained nothing may as well be started afresh when there is cause.
        idle = calm and not best.doubted
        needless = rival.weight < (-HOPELESS / 3 if idle else rival.entered - 3)
        if not (needless and rival.entered > -math.inf) and not any(_alike(rival, k) for k in kept):
            kept.append(rival)
    best.weight, best.entered = 0.0, -math.inf
    return kept


def _alike(a: Hypothesis, b: Hypothesis) -> bool:
    return a.faults == b.faults and _sign(a) == _sign(b) and _faces_alike(a, b)


def _sign(hypothesis: Hypothesis) -> float:
    return hypothesis.belief.values[at.HEADING_SIGN]


def _faces_alike(a: Hypothesis, b: Hypothesis) -> bool:
    return abs(math.remainder(a.belief.pose.heading - b.belief.pose.heading, math.tau)) < 0.35
