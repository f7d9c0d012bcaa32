"""One account of the drive: a filter, the sensors that it doubts, and how well it has predicted."""

from __future__ import annotations

import math
from cmath import phase
from collections.abc import Mapping
from typing import NamedTuple

from tfg_localization.estimation import filter as iekf
from tfg_localization.estimation import state as at
from tfg_localization.estimation.belief import Belief, Change, faded, replaced, turned
from tfg_localization.estimation.filter import Innovation, Observation
from tfg_localization.estimation.preintegration import Tilt, fold
from tfg_localization.localizer.doubt.faults import (
    AMENDMENTS,
    LONGEST_LIFE,
    ONSET,
    RESTLESS,
    RESTLESS_FIXES,
    SIDE_SLIP_TIME,
    SKID,
    Fault,
)
from tfg_localization.localizer.sensors.noise import Noise, checkpoint
from tfg_localization.localizer.sensors.reading import (
    UNKNOWN_HEADING,
    Judgement,
    Leg,
    Lookback,
    Reading,
)
from tfg_localization.localizer.sensors.receiver import SMOOTHING
from tfg_localization.localizer.sensors.turn import Turn

SURPRISE = 13.0  # a normalised innovation squared that a healthy sensor seldom gives
LEAP_ODDS = -4.0  # logarithms, as all odds and weights are
SETTLING = 1.9  # [s]
_POSE = (at.SCALE, at.HEADING, at.X, at.Y, at.ARM_X, at.ARM_Y)
SLOWEST_TURN = 0.05  # that stands out from a gyro's noise [rad/s]


class Episode(NamedTuple):
    """The latest stretch in which a hypothesis doubted one suspect."""

    fault: Fault
    start: float
    end: float
    harm: complex = 0
    leaps: int = 0  # in a row
    could_be_carried: bool = False  # the robot had stood since its last good fix


class Run(NamedTuple):
    leg: Leg
    noise: Noise


class Hypothesis:
    """Attributes are only ever rebound, and only on a fresh copy."""

    def __init__(self, belief: Belief, t: float) -> None:
        self.t, self.belief = t, belief
        self.weight = 0.0
        self.entered = -math.inf  # its first weight, if it was started on suspicion and never led
        self.faults: frozenset[Fault] = frozenset()
        self.episodes: Mapping[str, Episode] = {}
        self.settled: Mapping[str, float] = {}  # since when each part of the model has held
        self.verified = False  # whether driving has tested the heading
        self.has_turned = self.has_stood = False  # ever; and since the last good fix on the move
        self.moved_at = t
        self.fixed_at = -math.inf  # the time of that fix, moving or not
        self.step, self.tilt = fold(()), Tilt()  # of the last leg
        self.judgements: tuple[Judgement, ...] = ()
        # For a smoother, if it records: its parent, and what led from there to here.
        self.records = False
        self.origin: tuple[Hypothesis, Change | Run] | None = None
        self.trace: list[tuple[Belief, Change]] | None = None

    @property
    def is_surprised(self) -> bool:
        return any(judgement.innovation.nis > SURPRISE for judgement in self.judgements)

    @property
    def doubted(self) -> set[str]:
        return {fault.suspect for fault in self.faults if fault.sizes}

    @property
    def convicted(self) -> set[str]:
        """Those of them that have done harm. Less than that is noise, to be learned."""
        return {
            fault.suspect
            for fault in self.faults
            if fault.sizes
            and abs(self.episodes[fault.suspect].harm) >= fault.matters * (fault.shown_by == "turn")
        }

    def changed(self, change: Change, odds: float = 0.0) -> Hypothesis:
        child = checkpoint(self)
        child.belief, child.weight = change.belief, self.weight + odds
        child.origin = (self, change) if self.records else None
        return child

    def facing(self, heading: float, sigma: float, odds: float = 0.0) -> Hypothesis:
        return self.changed(turned(self.belief, heading, sigma**2, self.tilt.lean), odds)

    def switched(
        self, ending: Fault | None, beginning: Fault | None, odds: float, jolt: float = 0.0
    ) -> Hypothesis:
        """End a fault, begin one, or both. An error that both of them free carries over."""
        new, old = beginning.sizes if beginning else {}, ending.sizes if ending else {}
        gone = {index: 0.0 for index in old if index not in new}
        fresh = {index: size**2 for index, size in new.items() if size > old.get(index, 0)}
        if beginning is SKID:
            fresh[at.SLIP_X] += jolt
        change = faded(self.belief, gone, fresh)
        for index in fresh.keys() & ONSET.keys():  # it began some time before it was noticed
            moved, delay = ONSET[index]
            covariance, variance = change.belief.covariance, fresh[index]
            covariance[(index, moved), (moved, index)] += delay * variance
            covariance[moved, moved] += delay**2 * variance
        child = self.changed(change, odds)
        child.faults = frozenset(f for f in (*self.faults, beginning) if f and f is not ending)
        if beginning:
            episode = self.episodes.get(beginning.suspect)
            if not (episode and beginning.sizes and self.t - episode.end < LONGEST_LIFE / 5):
                episode = Episode(beginning, self.t, self.t, could_be_carried=self.has_stood)
            episode = episode._replace(fault=beginning, leaps=0)
            child.episodes = {**self.episodes, beginning.suspect: episode}
        return child

    def follow(self, leg: Leg, noise: Noise, traced: bool = False) -> Hypothesis:
        """One step of the filter: compare the turn's witnesses, drive, and take the readings."""
        after = checkpoint(self)
        after.t, after.judgements, after.trace = leg.t, (), [] if traced else None
        after.origin = (self, Run(leg, noise.as_it_is())) if self.records else None
        held, duration = self._held(), leg.t - self.t
        if self.faults:
            after._let_errors_wander(duration, noise)
        if noise.robot.adapts and (turn := Turn.over(leg.ticks)):
            last = turn.ticks[-1]
            # A better bias corrects the way that led here, but not for ever.
            parked = leg.resting and not self.faults and leg.t - self.moved_at > SETTLING
            after._take(
                turn, Lookback(0, 0, last, last, last.tilt), noise, _POSE if parked else held
            )
        after._drive(leg, noise, duration)
        for reading, lookback in leg.readings:
            if start := reading.start(after.belief, lookback):
                after._change(start)
            after._take(reading, lookback, noise, held + after._unrevealed(leg, reading, noise))
        after._keep_books(leg, duration, noise)
        return after

    def _let_errors_wander(self, duration: float, noise: Noise) -> None:
        """Before the motion, which they act on. A fault is also ever less likely to go on."""
        gained = {k: s * s * duration / f.lasts for f in self.faults for k, s in f.sizes.items()}
        if SKID in self.faults:  # a jolt of the reading may be one of its error
            gained[at.SLIP_X] += noise.jolt
        if at.SLIP_Y in gained:
            kept = math.exp(-duration / SIDE_SLIP_TIME)
            size = max(fault.sizes.get(at.SLIP_Y, 0.0) for fault in self.faults)
            gained[at.SLIP_Y] = size**2 * (1 - kept**2)
            self._change(faded(self.belief, {at.SLIP_Y: kept}, gained))
        elif gained:
            self._change(Change(self.belief.widened(gained)))
        self.weight -= sum(f.hazard for f in self.faults if f.sizes and f.odds) * duration

    def _drive(self, leg: Leg, noise: Noise, duration: float) -> None:
        self.step = step = fold(leg.ticks, self.belief.values, noise.wheels)
        self.tilt = leg.ticks[-1].tilt
        wander = noise.wander(duration, leg.resting)
        if RESTLESS_FIXES in self.faults:
            scatter = noise.receiver.white * duration / SMOOTHING * 2  # which may be wander too
            wander = wander._replace(drift=max(wander.drift * RESTLESS, scatter))
        self._change(iekf.propagate(self.belief, step, wander))
        if noise.retune:
            self._change(noise.retune.new_drift(self.belief))
            self.belief = noise.retune.second_thoughts(self.belief, noise.robot.prior)
        if not self.has_turned:  # an unsettled bias would pass for a turn
            least = SLOWEST_TURN + 3 * math.sqrt(self.belief.variance(at.GYRO_BIAS))
            self.has_turned = abs(phase(step.rotation)) > least * duration or not noise.robot.adapts

    def _take(
        self, reading: Reading, lookback: Lookback, noise: Noise, held: tuple[int, ...]
    ) -> None:
        """Update with a reading, and weigh the hypothesis by how well it foresaw it."""
        observation = reading.observe(self.belief, lookback, noise)
        first = innovation = iekf.innovate(self.belief, observation)
        likelihood, leaper = first.log_likelihood, None
        if first.nis > SURPRISE / 2 and noise.robot.adapts:
            best = None
            for fault, odds, change in self._ways_out(reading, lookback, noise, observation, first):
                tried = iekf.innovate(
                    change.belief, reading.observe(change.belief, lookback, noise)
                )
                odds += 0.0 if fault else tried.log_likelihood
                if odds > likelihood:
                    likelihood, leaper, best, innovation = odds, fault, change, tried
            if best:
                self._change(best)
        self.belief = iekf.update(self.belief, innovation, held)
        self.weight += likelihood / noise.record(reading).overcount
        leaps = self._count_leaps(reading, leaper) if self.faults else 0
        miss = innovation.residual * 2 * observation.variance / (innovation.xx + innovation.yy)
        self.judgements += (Judgement(reading, first, observation.variance, leaps, miss),)

    def _ways_out(
        self,
        reading: Reading,
        lookback: Lookback,
        noise: Noise,
        observation: Observation,
        surprise: Innovation,
    ) -> list[tuple[Fault | None, float, Change]]:
        """Errors are heavy-tailed: one that is in doubt may leap by any size, at a price."""
        belief, residual = self.belief, surprise.residual
        ways: list[tuple[Fault | None, float, Change]] = []
        if surprise.nis > SURPRISE and (
            excuse := reading.excuse(belief, lookback, noise, surprise)
        ):
            ways.append((None, LEAP_ODDS, excuse))
        for fault in self.faults:
            if fault.shown_by != reading.SENSOR:
                continue
            slope = observation.jacobian[min(fault.sizes)]
            if abs(leap := residual / slope) < fault.largest_leap:
                error = [0.0] * at.SIZE
                for index, part in zip(fault.sizes, (leap.real, leap.imag), strict=False):
                    error[index] = part
                variances = dict.fromkeys(fault.sizes, 100 * surprise.xx / abs(slope) ** 2)
                leapt = belief.moved(error, belief.covariance).widened(variances)
                # As likely as under a Gaussian of just that size.
                axes, spread = reading.AXES, abs(residual) ** 2 / reading.AXES
                odds = -0.5 * (axes + math.log(spread * (spread if axes == 2 else surprise.yy)))
                # An offset that leaps twice in a row is more likely another sensor's ramp.
                again = self.episodes[fault.suspect].leaps == 1 and not fault.adds_up
                odds += LEAP_ODDS * (2.25 if again else 1)
                ways.append((fault, odds, Change(leapt)))
        return ways

    def _count_leaps(self, reading: Reading, leaper: Fault | None) -> int:
        episodes = dict(self.episodes)
        for fault in self.faults:
            if fault.shown_by == reading.SENSOR:
                old = episodes[fault.suspect]
                episodes[fault.suspect] = old._replace(leaps=(old.leaps + 1) * (fault is leaper))
        self.episodes = episodes
        return episodes[leaper.suspect].leaps if leaper else 0

    def _held(self) -> tuple[int, ...]:
        """While a sensor is in doubt, it teaches the calibration nothing."""
        held = () if self.has_turned else (at.ARM_X, at.ARM_Y)  # only a turn shows the lever arm
        return tuple({*held, *(k for fault in self.faults for k in fault.holds)})

    def _unrevealed(self, leg: Leg, reading: Reading, noise: Noise) -> tuple[int, ...]:
        """At rest the same multipath persists, so more fixes are not more evidence."""
        if reading.AXES == 1 or not noise.robot.adapts:
            return ()
        if leg.resting and not self.faults:
            return (*at.CALIBRATION, at.HEADING)
        return (at.HEADING,) if self.belief.variance(at.HEADING) > 2 * UNKNOWN_HEADING else ()

    def _keep_books(self, leg: Leg, duration: float, noise: Noise) -> None:
        belief, robot = self.belief, noise.robot
        if not (
            1e-4 < belief.pose.scale < 1e4 and sum(map(abs, belief.values[: at.DRIFT_X])) < 1e3
        ):
            raise ArithmeticError("no robot could have this calibration")
        if not robot.free[at.ARM_X] and leg.readings:  # an update moves it in second order
            pose = belief.pose._replace(arm=robot.prior.pose.lever_arm / belief.pose.scale)
            self._change(replaced(belief, pose, {at.ARM_X: 0.0, at.ARM_Y: 0.0}))
        if "gnss" not in self.doubted and any(r.SENSOR == "gnss" for r, _ in leg.readings):
            self.fixed_at, self.has_stood = leg.t, False
        self.has_stood |= leg.resting
        self.moved_at = self.moved_at if leg.resting else leg.t
        if self.faults:
            episodes = dict(self.episodes)
            for fault in self.faults:
                error, old = (
                    complex(*(belief.values[k] for k in fault.sizes)),
                    episodes[fault.suspect],
                )
                harm = old.harm + error * duration if fault.adds_up else error
                if old.leaps and not fault.adds_up and abs(harm) > 5 * abs(old.harm):  # a new one
                    old = old._replace(start=leg.t - duration, could_be_carried=self.has_stood)
                episodes[fault.suspect] = old._replace(end=leg.t, harm=harm)
                if fault in AMENDMENTS and leg.t - old.start > LONGEST_LIFE / 3:
                    self.faults -= {fault}
            self.episodes = episodes

    def _change(self, change: Change) -> None:
        if self.trace is not None:
            self.trace.append((self.belief, change))
        self.belief = change.belief
