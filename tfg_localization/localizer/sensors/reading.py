"""What every measurement has in common, and the legs that a drive is cut into."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar, NamedTuple

from tfg_localization.estimation import state as at
from tfg_localization.estimation.belief import Belief, Change
from tfg_localization.estimation.filter import Innovation, Observation
from tfg_localization.estimation.preintegration import Tick, Tilt

if TYPE_CHECKING:
    from tfg_localization.localizer.sensors.noise import Noise


class Lookback(NamedTuple):
    """The odometry between the instant that a reading shows and the end of its leg."""

    age: float  # of the stamp
    latency: float  # by which that instant was taken to lie before the stamp
    since: Tick  # all of it, as one tick
    then: Tick  # the tick of that instant
    tilt: Tilt  # at that instant


@dataclass(slots=True)
class Reading(ABC):
    """Rewinding, doubt, the learning of its noise and its diagnosis come with this class."""

    SENSOR: ClassVar[str]
    AXES: ClassVar[int] = 1
    LATENCY: ClassVar[int] = at.GNSS_LATENCY
    GAINS: ClassVar[tuple[float, float, float]] = 1.0, 1.0, 25.0  # least, first and largest

    t: float

    @abstractmethod
    def observe(self, belief: Belief, lookback: Lookback, noise: Noise) -> Observation:
        """This reading against what the belief predicts."""

    def start(self, belief: Belief, lookback: Lookback) -> Change | None:
        """Give a first value to what is too unknown for an update."""
        return None

    def excuse(
        self, belief: Belief, lookback: Lookback, noise: Noise, surprise: Innovation
    ) -> Change | None:
        """A rare event of a healthy sensor that would explain a surprise."""
        return None


class Judgement(NamedTuple):
    """How a reading fared under one hypothesis."""

    reading: Reading
    innovation: Innovation  # as it came, before any excuse
    variance: float  # of its white noise
    leaps: int  # how many readings in a row took a leap of their sensor's error to explain
    miss: complex  # what the update left of the residual


class Leg(NamedTuple):
    """The odometry from one step of the filter to the next, and the readings at its end."""

    t: float
    ticks: Sequence[Tick]
    readings: Sequence[tuple[Reading, Lookback]]
    resting: bool  # by the wheels

    @property
    def has_fix(self) -> bool:
        return any(reading.SENSOR == "gnss" for reading, _ in self.readings)
