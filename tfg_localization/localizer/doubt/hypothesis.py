"""One account of the drive: a filter, the sensors that it doubts, and how well it has predicted."""

from __future__ import annotations

import math
from cmath import phase
from collections.abc import Mapping
from typing import NamedTuple

from tfg_localization.estimation import filter as iekf
from tfg_localization.estimation import state as at
from tfg_localization.estimation.belief import Belief, Change, replaced, turned
from tfg_localization.estimation.preintegration import Tilt, fold
from tfg_localization.localizer.doubt import errors
from tfg_localization.localizer.doubt.faults import AMENDMENTS, RESTLESS_FIXES, Episode, Fault
from tfg_localization.localizer.sensors.noise import Noise, checkpoint
from tfg_localization.localizer.sensors.reading import Judgement, Leg, Lookback, Reading
from tfg_localization.localizer.sensors.turn import Turn

SURPRISE = 13.0  # a normalised innovation squared that a healthy sensor seldom gives
LEAP_ODDS = -4.0
SETTLING = 1.9  # after this long at rest, a better bias no longer corrects the pose [s]
SLOWEST_TURN = 0.05  # that stands out from a gyro's noise [rad/s]


class Run(NamedTuple):
    leg: Leg
    noise: Noise


class Hypothesis:
    """Attributes are only ever rebound, and only on a fresh copy."""

    def __init__(self, belief: Belief, t: float, records: bool) -> None:
        self.t, self.belief = t, belief
        self.weight = 0.0  # a logarithm, as all odds and likelihoods are
        self.entered = -math.inf  # its first weight, if it was started on suspicion and never led
        self.faults: frozenset[Fault] = frozenset()
        self.episodes: Mapping[str, Episode] = {}  # the latest for each suspect
        self.settled = {"position": t}  # since when each part of the model has held
        self.verified = False  # whether driving has tested the heading
        self.on_baseline = False  # whether a dual antenna gave it, and driving has yet to agree
        self.has_turned = self.has_stood = False  # ever; and since its last good fix on the move
        self.moved_at, self.fixed_at = t, -math.inf
        self.step, self.tilt = fold(()), Tilt()  # of the last leg
        self.judgements: tuple[Judgement, ...] = ()
        # For a smoother, if it records: its parent, and what led from there to here.
        self.records = records
        self.origin: tuple[Hypothesis, Change | Run] | None = None
        self.trace: list[tuple[Belief, Change]] | None = None

    @property
    def is_surprised(self) -> bool:
        return any(judgement.innovation.nis > SURPRISE for judgement in self.judgements)

    @property
    def doubted(self) -> set[str]:
        return {fault.suspect for fault in self.faults if fault.sizes}

    @property
    def is_clean(self) -> bool:
        """Whether its innovations show the sensors' noise, as a slight quarrel does."""
        return all(
            fault.shown_by == "turn" and abs(self.episodes[fault.suspect].harm) < fault.matters
            for fault in self.faults
            if fault.sizes
        )

    def follow(self, leg: Leg, noise: Noise, traced: bool = False) -> Hypothesis:
        """One step of the filter: compare the turn's witnesses, drive, and take the readings."""
        after, duration = checkpoint(self), leg.t - self.t
        after.t, after.judgements, after.trace = leg.t, (), [] if traced else None
        after.origin = (self, Run(leg, noise.as_it_is())) if self.records else None
        if self.faults:
            after._change(errors.wandered(self.belief, self.faults, duration, noise.jolt))
            after.weight -= sum(fault.hazard for fault in self.faults) * duration
        if noise.robot.adapts and (turn := Turn.over(leg.ticks)):
            after._take(turn, Lookback(0, 0, leg.ticks[-1], leg.ticks[-1], self.tilt), leg, noise)
        after._drive(leg, noise, duration)
        for reading, lookback in leg.readings:
            if start := reading.start(after.belief, lookback):
                after._change(start)
            unsure = reading.SENSOR == "heading" and after.belief.variance(at.HEADING) > 0.05
            if unsure and not after.faults:
                after.verified = False  # the heading will rest on a baseline that is unproven
                after.on_baseline = True
            after._take(reading, lookback, leg, noise)
        after._keep_books(leg, noise, duration)
        return after

    def changed(self, change: Change, odds: float = 0.0) -> Hypothesis:
        child = checkpoint(self)
        child.belief, child.weight = change.belief, self.weight + odds
        child.origin = (self, change) if self.records else None
        return child

    def facing(self, heading: float, sigma: float, odds: float = 0.0) -> Hypothesis:
        return self.changed(turned(self.belief, heading, sigma**2, self.tilt.lean), odds)

    def switched(
        self, ending: Fault | None, beginning: Fault | None, odds: float = 0.0, jolt: float = 0.0
    ) -> Hypothesis:
        """End a fault, begin one, or both."""
        child = self.changed(errors.switched(self.belief, ending, beginning, jolt), odds)
        child.faults = frozenset(f for f in (*self.faults, beginning) if f and f is not ending)
        if beginning:
            last = self.episodes.get(beginning.suspect)
            episode = Episode.begin(beginning, self.t, self.has_stood, last)
            child.episodes = {**self.episodes, beginning.suspect: episode}
        return child

    def _drive(self, leg: Leg, noise: Noise, duration: float) -> None:
        self.step, self.tilt = fold(leg.ticks, self.belief.values, noise.wheels), leg.ticks[-1].tilt
        wander = noise.wander(duration, leg.resting, RESTLESS_FIXES in self.faults)
        self._change(iekf.propagate(self.belief, self.step, wander))
        if noise.retune:
            self._change(noise.retune.new_drift(self.belief))
            self.belief = noise.retune.second_thoughts(self.belief, noise.robot.prior)

    def _take(self, reading: Reading, lookback: Lookback, leg: Leg, noise: Noise) -> None:
        """Update with a reading, and weigh the hypothesis by how well it foresaw it."""
        observation = reading.observe(self.belief, lookback, noise)
        first = innovation = iekf.innovate(self.belief, observation)
        likelihood, leaper, way_out = first.log_likelihood, None, None
        if first.nis > SURPRISE and noise.robot.adapts:
            excuse = reading.excuse(self.belief, lookback, noise, first)
            tried = excuse and self._innovate(excuse.belief, reading, lookback, noise)
            if tried and tried.log_likelihood + LEAP_ODDS > likelihood:
                likelihood, way_out = tried.log_likelihood + LEAP_ODDS, excuse
        seen = [fault for fault in self.faults if fault.shown_by == reading.SENSOR]
        for fault in seen if first.nis > SURPRISE / 2 else ():
            leap, odds = errors.leapt(self.belief, fault, observation, first)
            # An offset that leaps twice in a row is more likely another sensor's ramp.
            again = self.episodes[fault.suspect].leaps == 1 and not fault.adds_up
            if (odds := odds + LEAP_ODDS * (2.25 if again else 1)) > likelihood:
                likelihood, leaper, way_out = odds, fault, leap
        if way_out:
            self._change(way_out)
            innovation = self._innovate(self.belief, reading, lookback, noise)
        if innovation.nis < SURPRISE**3 or not noise.robot.adapts:  # or it could only do damage
            self.belief = iekf.update(self.belief, innovation, self._held(reading, leg, noise))
        self.weight += likelihood / noise.record(reading).overcount
        for fault in seen:
            old = self.episodes[fault.suspect]
            leaps = (old.leaps + 1) * (fault is leaper)
            self.episodes = {**self.episodes, fault.suspect: old._replace(leaps=leaps)}
        leaps = self.episodes[leaper.suspect].leaps if leaper else 0
        miss = innovation.residual * 2 * observation.variance / (innovation.xx + innovation.yy)
        self.judgements += (Judgement(reading, first, observation.variance, leaps, miss),)

    @staticmethod
    def _innovate(
        belief: Belief, reading: Reading, back: Lookback, noise: Noise
    ) -> iekf.Innovation:
        return iekf.innovate(belief, reading.observe(belief, back, noise))

    def _held(self, reading: Reading, leg: Leg, noise: Noise) -> tuple[int, ...]:
        """What a reading may not change. While a sensor is in doubt, it teaches nothing."""
        if not noise.robot.adapts:
            return ()
        if leg.resting and not self.faults:
            if reading.AXES == 2:  # the same multipath persists, so more of it is no more evidence
                return (*at.CALIBRATION, at.HEADING)
            if reading.SENSOR == "turn" and leg.t - self.moved_at > SETTLING:
                return (at.SCALE, at.HEADING, at.X, at.Y, at.ARM_X, at.ARM_Y)
        held = {index for fault in self.faults for index in fault.holds}
        if not self.has_turned:  # only a turn shows the lever arm
            held |= {at.ARM_X, at.ARM_Y}
        if reading.AXES == 2 and self.belief.lacks_heading:
            held.add(at.HEADING)
        return tuple(held)

    def _keep_books(self, leg: Leg, noise: Noise, duration: float) -> None:
        belief, robot = self.belief, noise.robot
        if not 1e-4 < belief.pose.scale < 1e4 > sum(map(abs, belief.values[: at.DRIFT_X])):
            self.weight = -math.inf  # no robot could have this calibration
            return
        if not robot.free[at.ARM_X] and leg.readings:  # an update moves it in second order
            pose = belief.pose._replace(arm=robot.prior.pose.lever_arm / belief.pose.scale)
            self._change(replaced(belief, pose, {at.ARM_X: 0.0, at.ARM_Y: 0.0}))
        if not self.has_turned:  # an unsettled bias would pass for a turn
            least = SLOWEST_TURN + 3 * math.sqrt(belief.variance(at.GYRO_BIAS))
            self.has_turned = abs(phase(self.step.rotation)) > least * duration
        if leg.has_fix and not belief.variance(at.FIX_ERROR_X):
            self.fixed_at, self.has_stood = leg.t, False
        self.has_stood |= leg.resting
        self.moved_at = self.moved_at if leg.resting else leg.t
        for fault in self.faults:
            episode = self.episodes[fault.suspect].after(belief, leg.t, self.has_stood)
            self.episodes = {**self.episodes, fault.suspect: episode}
            if fault in AMENDMENTS and episode.has_had_its_trial:
                self.faults -= {fault}

    def _change(self, change: Change) -> None:
        if self.trace is not None:
            self.trace.append((self.belief, change))
        self.belief = change.belief
