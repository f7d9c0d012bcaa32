"""Hypotheses that face other ways. One filter converges only from within some tens of degrees."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

from tfg_localization.estimation import state as at
from tfg_localization.estimation.belief import Marginals
from tfg_localization.localizer.bank.hypotheses import (
    AFTER_FAULT,
    GYRO,
    HEADINGS,
    HOUR,
    OVERTAKING,
    SECTOR,
    WHEELS,
    Hypothesis,
    outlived,
)
from tfg_localization.localizer.sensors.epoch import Epoch
from tfg_localization.localizer.sensors.gyro import HEADING_LOST, START_ODDS, UNMEASURED
from tfg_localization.localizer.sensors.receiver_noise import LONGEST_GAP
from tfg_localization.localizer.sensors.sensor import Sensor
from tfg_localization.localizer.sensors.wheel_modes import SPEED_WRONG, UNSIGNED

TOO_WIDE = 1.0  # the sigma of a heading that one filter can no longer cover [rad]
# The probability that a heading is wrong, if it was given, and if an unproven baseline gave it.
GIVEN_WRONG, BASELINE_WRONG = 0.03, 0.3
LONGEST_REVERSE = 45.0  # a speed with the wrong sign for longer is a heading that is wrong [s]


class HeadingSearch(NamedTuple):
    tried_at: float = math.inf  # when other headings were first tried
    faultless_at: float = math.inf  # when the wheels last seemed right

    @property
    def is_untried(self) -> bool:
        return self.tried_at == math.inf

    def split(
        self, leader: Hypothesis, state: Marginals, sensors: Sequence[Sensor], epoch: Epoch
    ) -> tuple[list[Hypothesis], HeadingSearch] | None:
        """Once it can be found, a heading that is too wide becomes a sum of narrow ones."""
        variance, widest = state.variances[at.HEADING], SECTOR / 2 if self.is_untried else TOO_WIDE
        sees_travel = epoch.ticks[-1].from_wheels or any(sensor.gives_motion for sensor in sensors)
        if not (variance > widest**2 and sees_travel and _is_testable(sensors, epoch)):
            return None
        for k, sensor in enumerate(sensors):
            if (default := sensor.modes(epoch)[0]) is not leader.modes[k]:
                leader = leader.with_mode(k, default, epoch.t, 1.0)
        spread = math.inf if state.lacks_heading else variance
        parents = [leader]
        if state.variances[at.GYRO_BIAS] > UNMEASURED**2 and epoch.ticks[-1].from_gyro:
            parents += [leader.with_mode(GYRO, m, epoch.t, odds) for m, odds in START_ODDS.items()]
        members = [member for parent in parents for member in _fan(parent, 1.0, spread)]
        return members, HeadingSearch(epoch.t, epoch.t)

    def other_headings(
        self,
        leader: Hypothesis,
        state: Marginals,
        sensors: Sequence[Sensor],
        epoch: Epoch,
        known_arm: complex,
    ) -> tuple[list[Hypothesis], HeadingSearch]:
        """The beginnings of the mode "heading lost". `known_arm` is 0 if none was given."""
        t, wheel_mode, search = epoch.t, leader.modes[WHEELS], self
        if not wheel_mode.is_fault or epoch.resting:
            search = self._replace(faultless_at=t)
        is_due = (epoch.event_time or self.is_untried) and not state.lacks_heading
        source = next((k for k, s in enumerate(sensors) if s.leaves_heading_unproven), None)
        if self.is_untried and source and t - sensors[source].heard_at < LONGEST_GAP:
            is_due = is_due and bool(sensors[source].readings)
        if not (is_due and _is_testable(sensors, epoch)):
            return [], search
        search = search._replace(tried_at=min(self.tried_at, t))
        if HEADING_LOST not in sensors[GYRO].modes(epoch):
            return [], search

        # A wrong heading makes the wheels seem wrong, so they get a fresh start with another.
        lost = leader.with_mode(WHEELS, sensors[WHEELS].modes(epoch)[0], t, 1.0)
        lost = lost.with_mode(GYRO, HEADING_LOST, t, 1.0)
        probability = HEADING_LOST.per_hour * epoch.event_time / HOUR
        if self.is_untried and source and sensors[source].readings:
            # With another baseline each explains the reading just as well as the leader does.
            doubts = [lost.with_mode(source, mode, t, 1.0) for mode in sensors[source].doubts()]
            fans = (_fan(h.as_twin_of(0), BASELINE_WRONG / len(doubts), math.inf) for h in doubts)
            return [member for fan in fans for member in fan], search
        if self.is_untried:
            probability = GIVEN_WRONG
        elif search.faultless_at < t:
            probability *= AFTER_FAULT * outlived(t - search.faultless_at, SPEED_WRONG.lasts)
            probability = min(probability, GIVEN_WRONG)
        others = _fan(lost, probability, math.inf)

        if wheel_mode is UNSIGNED:  # or the sign was wrong until then, and the robot faces back
            began = leader.since[WHEELS]
            before = min(began - search.tried_at, LONGEST_REVERSE)
            odds = min(outlived(t - began - before, UNSIGNED.lasts), OVERTAKING)
            # An arm that was learned in reverse turns round with the robot, and a given one stays.
            is_as_given = (state.pose.arm * known_arm.conjugate()).real > 0
            sigma = math.sqrt(abs(state.variances[at.HEADING])) if is_as_given else 0.0
            weight = lost.weight + math.log(odds)
            others.append(lost._replace(weight=weight, turn=math.pi, turn_sigma=sigma))
        return others, search


def _is_testable(sensors: Sequence[Sensor], epoch: Epoch) -> bool:
    return any(sensor.shows_heading(epoch) for sensor in sensors)


def _fan(parent: Hypothesis, probability: float, variance: float) -> list[Hypothesis]:
    """Headings all around the circle, weighted by a normal distribution of this variance."""
    turns = [math.remainder(k * SECTOR, math.tau) for k in range(HEADINGS)]
    weight = parent.weight + math.log(probability / HEADINGS)
    return [parent._replace(weight=weight - turn**2 / variance / 2, turn=turn) for turn in turns]
