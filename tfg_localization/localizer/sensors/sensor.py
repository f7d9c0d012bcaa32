"""What the bank needs of a sensor. Its module has its model, noise, modes and messages."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple, TypeVar

from tfg_localization.estimation.belief import Belief, Change, Marginals
from tfg_localization.estimation.filter import Observation
from tfg_localization.estimation.state import Quantity
from tfg_localization.localizer.sensors.epoch import Epoch, Reading
from tfg_localization.localizer.sensors.lookback import Lookback
from tfg_localization.localizer.sensors.mode import NOMINAL, Mode
from tfg_localization.localizer.sensors.noise_level import NoiseLevel

# A fault that began longer ago than this has mostly ended again [s].
LONGEST_EXPOSURE = 20.0

T = TypeVar("T")


class Process(NamedTuple):
    """x → kept·x + noise, over one epoch."""

    kept: float
    variance: float


class Residual(NamedTuple):
    """How a reading fared under the likeliest hypothesis."""

    reading: Any
    before: complex  # the reading less its prediction
    nis: float  # per axis
    noise_share: float  # of the reading's white noise in the variance of that

    @property
    def after(self) -> complex:
        """What the update left of it."""
        return self.before * self.noise_share

    def gain_after(self, gain: NoiseLevel) -> NoiseLevel:
        """The factor on the reading's stated variance, once this residual is counted."""
        return gain.after(gain.value * (1 + self.noise_share * (self.nis - 1)))


class Outcome(NamedTuple):
    """What a sensor may learn from, after an epoch."""

    leader: Marginals  # the likeliest hypothesis
    mode: Mode  # this sensor's in that
    has_begun: bool  # that mode, in this epoch
    is_faultless: bool  # whether all sensors are right in it
    heading_is_tested: bool  # whether driving has ruled out every other heading
    residuals: Sequence[Residual]


class Message(NamedTuple):
    code: str
    text: str


class Revisable:
    """Each epoch works on a fresh copy, so attributes are rebound and never mutated."""

    def copy(self: T) -> T:
        twin = object.__new__(type(self))  # several times quicker than `copy.copy`
        twin.__dict__ = self.__dict__.copy()
        return twin


class Sensor(Revisable):
    name = ""
    quantities: tuple[Quantity, ...] = ()  # which it adds to the state
    latency: Quantity | None = None
    all_modes: tuple[Mode, ...] = (NOMINAL,)
    gives_position = gives_motion = False
    swerves: Mapping[Quantity, float] = {}  # squared changes of its reading; see `Error.follows`
    leaves_heading_unproven = False  # whether it gave the heading, and may mean another
    adds_up = False  # whether its error is a rate, so that the harm is its integral

    # These are set for each epoch by `prepare`.
    readings: Sequence[Any] = ()
    ending_odds = 0.0  # that its faults end now, if its readings have said something on that
    elapsed = 0.0  # the time in which a mode may have begun or ended unseen [s]
    changed_at = -math.inf  # when its accuracy last did
    unconfirmed = 0.0  # a variance of the position that its readings may be hiding [m²]
    sigma = 0.0  # of a position that it gives, but for any lasting error [m]
    heard_at = used_at = -math.inf  # when it last gave a reading, and one that was believed

    def restart(self) -> None:
        """The pose has been forgotten, or set from outside."""
        self.heard_at = self.used_at = -math.inf

    def prepare(self, epoch: Epoch, leader: Marginals) -> None:
        """Take in what the epoch's readings say of themselves."""
        self.readings = [reading for reading in epoch.readings if reading.sensor == self.name]
        self.elapsed = 0.0
        if self.readings:
            self.elapsed, self.heard_at = epoch.t - self.heard_at, epoch.t

    def modes(self, epoch: Epoch) -> tuple[Mode, ...]:
        """Those that it can be in now. The first is the default."""
        return self.all_modes

    def exposure(self, mode: Mode, epoch: Epoch) -> float:
        """The time in which a mode may have begun, since that was last tried [s]."""
        return epoch.event_time if mode.changes else min(self.elapsed, LONGEST_EXPOSURE)

    def size(self, mode: Mode) -> float:
        """The factor on a mode's declared sigmas."""
        return 1.0

    def processes(self, epoch: Epoch) -> Mapping[Quantity, Process]:
        """How its quantities change in every mode, beyond their declared random walks."""
        return {}

    def start(self, belief: Belief, reading: Any, lookback: Lookback) -> Change | None:
        """Give a first value to what is too unknown for an update."""
        return None

    def observe(self, belief: Belief, reading: Any, lookback: Lookback) -> Observation:
        raise NotImplementedError

    def updated(self, before: Belief, after: Belief) -> Change | None:
        """Correct its quantities after the update by any reading, beyond the first order."""
        return None

    def span(self, reading: Reading) -> float:
        """The time over which a reading averages a rate [s]."""
        return 0.0

    def shows_heading(self, epoch: Epoch) -> bool:
        """Whether its readings could tell a wrong heading from the right one now."""
        return False

    def doubts(self) -> tuple[Mode, ...]:
        """If it gave an unproven heading, the modes in which it may mean another."""
        return self.all_modes[:1]

    def turned(self, belief: Belief, angle: Any, is_unknown: bool) -> Belief:
        """The heading was just changed by this angle. Keep what must not change with it."""
        return belief

    def learn(self, epoch: Epoch, outcome: Outcome) -> None:
        """Adapt its noise."""

    def error(self, values: Mapping[Quantity, Any], epoch: Epoch) -> complex:
        """How wrong a hypothesis takes it to be."""
        return 0j

    def complaint(self, mode: Mode, harm: complex, resolution: float) -> Message | None:
        """What to tell the user of a mode, unless it is too slight for a word."""
        return None

    def remarks(self, leader: Marginals, prior: Marginals) -> Iterator[Message]:
        """What is compensated, but too far from what was expected to be an accident."""
        yield from ()
