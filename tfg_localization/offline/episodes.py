"""When and where each problem was seen, in memory that does not grow with the drive."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

from tfg_localization.localizer import Estimate, Health, State

LONGEST_PAUSE = 3600.0  # a longer step of the stamps is a clock being set [s]
SAME_EPISODE = 4.0  # sightings this close together are one episode [s]
MOST_EPISODES = 200  # of one problem; beyond that the closest are joined


class Stopwatch:
    """Seconds into the recording. They run on evenly where its stamps jump."""

    def __init__(self, elapsed: float = 0.0) -> None:
        self.elapsed, self._stamp = elapsed, math.nan

    def advance(self, stamp: float) -> float:
        if 0 < (step := stamp - self._stamp) < LONGEST_PAUSE:
            self.elapsed += step
        self._stamp = stamp
        return self.elapsed

    def at(self, stamp: float) -> float:
        """The reading at a stamp near the newest."""
        step = stamp - self._stamp
        return max(self.elapsed + step, 0.0) if abs(step) < LONGEST_PAUSE else self.elapsed


@dataclass
class Episode:
    start: float  # seconds into the recording
    end: float
    stamp: float  # of its start, on the input's clock
    place: tuple[float, float] | None  # in the map at its start; None before the first fix


@dataclass
class Sightings:
    """All of one problem. The totals stay exact when episodes are joined."""

    episodes: list[Episode] = field(default_factory=list)
    count: int = 0
    seconds: float = 0.0
    was_error: bool = False
    occurrences: int = 0  # the localizer's count, at the last look

    def add(self, new: Episode, within: float) -> None:
        episodes = self.episodes
        if episodes and new.start - episodes[-1].end <= within:
            self.seconds += max(new.end - episodes[-1].end, 0.0)
            episodes[-1].end = max(episodes[-1].end, new.end)
            return
        episodes.append(new)
        self.count += 1
        self.seconds += new.end - new.start
        if len(episodes) > MOST_EPISODES:
            k = min(range(MOST_EPISODES), key=lambda k: episodes[k + 1].start - episodes[k].end)
            episodes[k].end = episodes.pop(k + 1).end


class ProblemLog:
    """Turns repeated looks at a localizer's health into episodes."""

    def __init__(self, stopwatch: Stopwatch) -> None:
        self.sightings: dict[str, Sightings] = {}
        self._stopwatch, self._looked_at = stopwatch, 0.0

    def look(self, health: Health, estimate: Estimate) -> None:
        """`estimate` is the newest, and the stopwatch stands at its stamp."""
        before, now = self._looked_at, self._stopwatch.elapsed
        place = None if estimate.state is State.WAITING else (estimate.x, estimate.y)
        for problem in health.history:
            seen = self.sightings.setdefault(problem.code, Sightings())
            if problem.occurrences == seen.occurrences:
                continue
            first = problem.last_seen if seen.occurrences else problem.first_seen
            start, end = (
                min(max(self._stopwatch.at(stamp), before), now)
                for stamp in (first, problem.last_seen)
            )
            episode = Episode(min(start, end), end, estimate.t - (now - start), place)
            seen.add(episode, SAME_EPISODE + now - before)
            seen.occurrences = problem.occurrences
            seen.was_error |= problem.is_error
        self._looked_at = now
