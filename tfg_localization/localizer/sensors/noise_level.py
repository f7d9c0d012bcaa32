"""A variance that is learned from its own samples."""

from __future__ import annotations

from typing import NamedTuple

OUTLIER = 8.0  # a sample counts for at most so many times the level
HEADROOM = 3.0  # the level is at most so many times the largest recent sample


class NoiseLevel(NamedTuple):
    """A running mean that ignores outliers, and yet follows a real change within one window."""

    value: float
    memory: int  # of the mean, in samples
    window: int  # the number of samples that tell a change from outliers
    least: float = 0.0
    most: float = 1e12
    recent: tuple[float, ...] = ()
    samples: int = 2  # the first value is worth so many samples

    def after(self, sample: float) -> NoiseLevel:
        count = min(self.samples + 1, self.memory)
        recent = (*self.recent[1 - self.window :], sample)
        value = self.value + (min(sample, OUTLIER * self.value) - self.value) / count
        if len(recent) == self.window:
            ordered = sorted(recent)
            value = min(max(value, ordered[self.window // 3]), HEADROOM * ordered[-1])
        value = min(max(value, self.least), self.most)
        return NoiseLevel(value, self.memory, self.window, self.least, self.most, recent, count)
