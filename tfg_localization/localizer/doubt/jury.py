"""The hypotheses that are still in the running. `Jury.follow` is the localizer's main step."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from tfg_localization.estimation import state as at
from tfg_localization.estimation.belief import Belief, Change, faded, replaced
from tfg_localization.estimation.group import TwoFrame
from tfg_localization.localizer.doubt import rivals
from tfg_localization.localizer.doubt.faults import SHORTEST_LIFE, UNSEEN
from tfg_localization.localizer.doubt.hypothesis import SURPRISE, Hypothesis
from tfg_localization.localizer.priors import Robot
from tfg_localization.localizer.sensors.noise import Noise
from tfg_localization.localizer.sensors.reading import UNKNOWN_HEADING, UNKNOWN_POSITION, Leg

MOST_HYPOTHESES = 8
HOPELESS = 20.0  # how far a weight may fall behind
REVIEW_EVERY = 1.0  # the odds of the faults are for this long [s]
ANY_HEADING = math.pi**2 / 3  # the variance of a heading that could be anything


class Jury(NamedTuple):
    """A value, so that the timeline can go back to it."""

    hypotheses: Sequence[Hypothesis]  # the likeliest first, with a weight of 0
    noise: Noise
    reviewed_at: float = -math.inf
    regained_at: float = -math.inf  # when the fixes last came back

    @staticmethod
    def start(robot: Robot, t: float, records: bool = False) -> Jury:
        first = Hypothesis(robot.prior, t)
        first.records = records
        return Jury([first], Noise(robot)).placed(t)

    @property
    def leader(self) -> Hypothesis:
        return self.hypotheses[0]

    @property
    def t(self) -> float:
        return self.hypotheses[0].t

    @property
    def has_position(self) -> bool:
        return self.leader.belief.variance(at.X) < UNKNOWN_POSITION

    def follow(self, leg: Leg) -> Jury:
        """Run every hypothesis over a leg, with new rivals if there is cause, and keep the best."""
        noise, before = self.noise.expecting(leg), self._ready_for(leg)
        after = [hypothesis.follow(leg, noise) for hypothesis in before]
        reviews = leg.t - self.reviewed_at >= REVIEW_EVERY
        if noise.robot.adapts and leg.ticks:
            after += [h.follow(leg, noise) for h in self._rivals(leg, before, after, reviews)]
        best, *_ = survivors = _survivors(after)
        if noise.robot.adapts:
            noise = noise.after(leg, best.step, best.belief, best.judgements, best.doubted)
        old, new = self.noise.receiver.fix, noise.receiver.fix
        regained = old and new and new.t - old.t > SHORTEST_LIFE
        reviewed_at = leg.t if reviews else self.reviewed_at
        return Jury(survivors, noise, reviewed_at, leg.t if regained else self.regained_at)

    def placed(
        self,
        t: float,
        position: complex = 0j,
        heading: float = 0.0,
        variances: tuple[float, float] = (1e4 * UNKNOWN_POSITION, ANY_HEADING),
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
        if belief is not old.belief:
            change = Change(change.belief, 0 * change.jacobian)
        first = Hypothesis(change.belief, t)
        first.records, first.origin = old.records, (old, change) if old.records else None
        first.settled = {"position": t}
        return Jury([first], self.noise)

    def amended(self, robot: Robot, change: Callable[[Belief], Change]) -> Jury:
        """Take what was learned about the robot from outside."""
        noise = self.noise.expecting(Leg(self.t, (), (), True))
        noise.robot = robot
        hypotheses = [h.changed(change(h.belief)) for h in self.hypotheses]
        return self._replace(hypotheses=hypotheses, noise=noise)

    def _ready_for(self, leg: Leg) -> Sequence[Hypothesis]:
        """Try all headings if the robot drives without one, and do without silent wheels."""
        hypotheses, leader = self.hypotheses, self.leader
        seen = not leg.ticks or leg.ticks[-1].from_wheels
        lost = not leader.verified or leader.belief.variance(at.HEADING) > UNKNOWN_HEADING
        if lost and seen and not leg.resting and leg.readings and self.has_position:
            hypotheses = list(rivals.headings(leader, self.noise.robot))
        if seen == (UNSEEN in leader.faults):
            ending, beginning = (UNSEEN, None) if seen else (None, UNSEEN)
            hypotheses = [h.switched(ending, beginning, 0.0) for h in hypotheses]
        return hypotheses

    def _rivals(
        self, leg: Leg, before: Sequence[Hypothesis], after: Sequence[Hypothesis], reviews: bool
    ) -> Iterator[Hypothesis]:
        """Rivals cost nothing until a surprise, or a trend in the innovations, starts them."""
        leader = before[0]
        trending = reviews and any(
            leg.t - t < SHORTEST_LIFE and max(abs(short), abs(long)) ** 2 > SURPRISE * 0.8
            for t, short, long in self.noise.trends.values()
        )
        if after[0].is_surprised or trending:
            yield from rivals.beginnings(leader, leg)
        for old, new in zip(before[:4], after, strict=False):
            if old.faults and old.weight > -HOPELESS / 2 and (reviews or new.is_surprised):
                yield from rivals.endings(old)
        if reviews and leader.faults:
            on_trial = {fault for hypothesis in before for fault in hypothesis.faults}
            yield from rivals.successors(leader, self.noise.robot, self.regained_at, on_trial)


def _survivors(hypotheses: list[Hypothesis]) -> list[Hypothesis]:
    """Of those that doubt the same and face the same way, the likeliest stands for all."""
    hypotheses.sort(key=lambda hypothesis: -hypothesis.weight)
    kept, best = hypotheses[:1], hypotheses[0]
    for rival in hypotheses[1:]:
        behind = best.weight - rival.weight
        if not behind < HOPELESS or len(kept) == MOST_HYPOTHESES:
            break
        further = [fault.odds for fault in rival.faults - best.faults if fault.sizes]
        if further and rival.faults > best.faults and behind > 3 - sum(further):
            continue  # starting it afresh would do better
        if not any(_alike(rival, other) for other in kept):
            kept.append(rival)
    top = best.weight
    for hypothesis in kept:
        hypothesis.weight -= top
    return kept


def _alike(a: Hypothesis, b: Hypothesis) -> bool:
    if a.faults != b.faults or a.belief.values[at.HEADING_SIGN] != b.belief.values[at.HEADING_SIGN]:
        return False
    return abs(math.remainder(a.belief.pose.heading - b.belief.pose.heading, math.tau)) < 0.35
