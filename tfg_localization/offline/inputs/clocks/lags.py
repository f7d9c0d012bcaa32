"""Which sensor is late, and by how much.

Paths repeat themselves and sensors fail, so some lag often fits some of a drive. One is believed
only if it mends pieces of the path without spoiling others, and being on time does not fit too.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from tfg_localization.offline.inputs.clocks.reckoning import Array, Track, Witness

LATENCY = 0.85  # less than this is no other clock, but a driver's delay [s]
GPS_TIME = 18.0  # ahead of UTC since 2017, and so likely that it needs less evidence [s]
RECEIVER = frozenset({"gnss", "heading", "velocity"})
OTHER_PATHS = ("fix2", "pose", "aux")

CLEARLY = math.log(2)  # a piece fits better if its mean square error is halved
TIE = 1.0  # scores closer than this, and a twentieth, decide nothing
PLAIN = 5.0  # and a lead of this much decides all
UNEXPLAINED = 0.04  # the most of a piece's own mean square that a true lag leaves
WIDEST_PEAK = 8.0  # a lag further from zero is a rival of being on time, not a refinement [s]

_COARSE, _NEAR, _FINE = np.arange(-45.0, 46), np.arange(-2, 3) / 5, np.arange(-20, 21) / 20

Suspects = frozenset[str]


class _Guess(NamedTuple):
    late: Suspects
    lag: float
    gains: Array  # by piece: the log of how much better it fits than at most lags; NaN without data
    score: float

    @property
    def is_gps_time(self) -> bool:
        return self.late <= RECEIVER and self.lag == GPS_TIME

    @property
    def strangeness(self) -> float:
        return 2.0 if self.is_gps_time else abs(self.lag)


def find_lags(tracks: dict[str, Track]) -> dict[str, float]:
    """The seconds by which one sensor is late, or all that come from the receiver.

    `tracks` has any of "gnss", "wheels", "gyro", "wheel_turn", "heading", "velocity" and
    `OTHER_PATHS`. Each of the last has a clock of its own, and is compared with the odometry
    once that is on time.
    """
    lags = _lags({name: track for name, track in tracks.items() if name not in OTHER_PATHS})
    late = lags | {"wheel_turn": lags.get("wheels", 0.0)}
    tracks = {name: Track(t - late.get(name, 0.0), x) for name, (t, x) in tracks.items()}
    for name, pair in _with_odometry(tracks).items():
        if lag := _lags(pair).get("gnss"):
            lags[name] = lag
    return lags


def _with_odometry(tracks: dict[str, Track]) -> dict[str, dict[str, Track]]:
    """For each of the other paths: the odometry, and that path in the place of the fixes."""
    odometry = {name: tracks[name] for name in ("gyro", "wheels", "wheel_turn") if name in tracks}
    return {name: odometry | {"gnss": tracks[name]} for name in OTHER_PATHS if name in tracks}


def _lags(tracks: dict[str, Track]) -> dict[str, float]:
    if not _can_compare(tracks):
        return {}
    search = _Search(tracks)
    late, lag, _, _ = guess = search.likeliest()
    if abs(lag) < LATENCY or not search.is_convincing(guess):
        return {}
    if not guess.is_gps_time:  # once lined up, the tracks show their true noise and fit finer
        moved = late | {"wheel_turn"} if "wheels" in late else late
        tracks = {name: Track(t - lag * (name in moved), x) for name, (t, x) in tracks.items()}
        lag += _Search(tracks).best_of(late, _FINE).lag
    return dict.fromkeys(sorted(late), lag) if abs(lag) >= LATENCY else {}


def is_on_time(tracks: dict[str, Track]) -> bool:
    """Whether that is so plain that no more of the drive is needed."""
    groups = [tracks, *_with_odometry(tracks).values()]
    return all(_can_compare(group) and _Search(group).peaks_at_zero() for group in groups)


def _can_compare(tracks: dict[str, Track]) -> bool:
    return {"gnss", "wheels"} <= tracks.keys() and ("gyro" in tracks or "wheel_turn" in tracks)


class _Search:
    """Gyro and wheels against every other witness of the motion."""

    def __init__(self, tracks: dict[str, Track]) -> None:
        rates = (tracks[name] for name in ("gyro", "wheel_turn") if name in tracks)
        turns = [rate.without_bursts().integral() for rate in rates]
        turn, travel = turns[0], tracks["wheels"].integral()
        self._witnesses = witnesses = {"gnss": Witness(tracks["gnss"], turn, travel)}
        if "velocity" in tracks:
            witnesses["velocity"] = Witness(tracks["velocity"].integral(), turn, travel)
        if "heading" in tracks:
            witnesses["heading"] = Witness(tracks["heading"], turn, None)
        # The likeliest first. Without a gyro, nothing tells late wheels from an early receiver.
        alone = [*witnesses, *(("gyro", "wheels") if "gyro" in tracks else ())]
        self._suspects = list(dict.fromkeys([frozenset(witnesses), *map(frozenset, zip(alone))]))
        for t, yaw in turns[1:]:
            witnesses["wheels"] = Witness(Track(t, np.exp(1j * yaw)), turn, None)

        self._known: dict[tuple[object, ...], Array] = {}
        misfits = np.hstack([self._misfit(name, -1, -1, _COARSE) for name in witnesses])
        middle = np.isfinite(misfits).sum(axis=0) // 2
        self._typical = np.sort(misfits, axis=0)[middle, np.arange(len(middle))]
        # A lag that leaves a piece without data must neither win nor lose by that alone.
        self._credit = np.nan_to_num(self._typical - np.fmin.reduce(misfits)) / 2

    def peaks_at_zero(self) -> bool:
        """Whichever sensor is shifted, no lag fits better, and most fit far worse."""
        every = (self._scores(self._gains(late, _COARSE)) for late in self._suspects)
        return all(_COARSE[s.argmax()] == 0 and s.max() > np.median(s) + PLAIN for s in every)

    def likeliest(self) -> _Guess:
        """Of the guesses that fit about as well as any, the one that asks least to be believed."""
        guesses = [guess for late in self._suspects for guess in self._peaks(late)]
        best = max(guess.score for guess in guesses)
        rivals = [guess for guess in guesses if guess.score > best - abs(best) / 20 - TIE]
        least = min(guess.strangeness for guess in rivals)
        return max(
            (guess for guess in rivals if guess.strangeness < least + 1),
            key=lambda g: g.score + TIE * ((g.late == self._suspects[0]) + g.is_gps_time),
        )

    def is_convincing(self, guess: _Guess) -> bool:
        powers = np.hstack([witness.powers for witness in self._witnesses.values()])
        fits = np.exp(self._typical - guess.gains) < UNEXPLAINED * powers
        for turn_sign in (1, -1):  # in a slalom, a turn of the wrong sign looks like a lag
            on_time = self.best_of(guess.late, _NEAR, turn_sign)
            margins = guess.gains - on_time.gains
            mended, spoilt = np.sum(fits & (margins > CLEARLY)), np.sum(margins < -CLEARLY)
            if mended - 4 * spoilt < (1 if guess.is_gps_time else 3):
                return False
            # Where a path repeats itself, a lag can hide a fault that lasts a while.
            beside = self.best_of(guess.late, np.array([-1.5, 1.5]), turn_sign)
            if on_time.score >= beside.score or abs(guess.lag) > WIDEST_PEAK:
                matches = (on_time.gains > 2 * CLEARLY) & ~(margins > CLEARLY) & (margins != 0)
                earned, rival = (np.sum(g.gains[abs(margins) > 0]) for g in (guess, on_time))
                if np.sum(matches) > mended / 3 or rival > 0.4 * abs(earned):
                    return False
        return True

    def best_of(self, late: Suspects, lags: Array, turn_sign: int = 1) -> _Guess:
        gains = self._gains(late, lags, turn_sign)
        scores = self._scores(gains)
        best = scores.argmax()
        return _Guess(late, float(lags[best]), gains[best], float(scores[best]))

    def _peaks(self, late: Suspects) -> list[_Guess]:
        """The lags that fit better than those around them, and those that are to be expected."""
        scores = self._scores(self._gains(late, _COARSE))
        padded = np.pad(scores, 1, constant_values=-np.inf)
        peaks = np.flatnonzero((scores >= padded[:-2]) & (scores >= padded[2:]))
        lags = _COARSE[peaks[np.argsort(-scores[peaks])[:3]]]
        guesses = [self.best_of(late, lag + _NEAR) for lag in sorted({*lags, 0.0})]
        return [*guesses, self.best_of(late, np.array([GPS_TIME]))] if late <= RECEIVER else guesses

    def _scores(self, gains: Array) -> Array:
        return np.asarray(np.where(np.isnan(gains), self._credit, gains).sum(axis=1))

    def _gains(self, late: Suspects, lags: Array, turn_sign: int = 1) -> Array:
        """By lag, and by piece of all witnesses."""
        misfits = []
        for name in self._witnesses:
            turn, travel = ((sensor in late) - (name in late) for sensor in ("gyro", "wheels"))
            misfits.append(self._misfit(name, turn, travel, lags, turn_sign))
        return np.asarray(self._typical - np.hstack(misfits))

    def _misfit(self, name: str, turn: int, travel: int, lags: Array, turn_sign: int = 1) -> Array:
        """Of one witness, with the turn and the travel read so many lags later."""
        witness = self._witnesses[name]
        travel *= witness.travel is not None
        turn_lags, travel_lags = (n * lags if n else np.zeros(1) for n in (turn, travel))
        key = name, turn_lags.tobytes(), travel_lags.tobytes(), turn_sign
        if key not in self._known:
            self._known[key] = witness.misfit(turn_lags, travel_lags, turn_sign)
        return np.broadcast_to(self._known[key], (len(lags), len(witness.powers)))
