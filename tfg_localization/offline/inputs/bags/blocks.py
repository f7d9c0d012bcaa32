"""A bag file as blocks of messages, each of which can be loaded on its own.

The readers of rosbags need a file's closing index, and hold that of a ROS 1 bag in memory.
Walking the blocks from the front needs neither, so one path serves whole and damaged files.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from operator import itemgetter
from pathlib import Path

from tfg_localization.offline.inputs.topics import Channel

Message = tuple[int, int, bytes]  # when it was recorded [ns], its channel's id, its bytes


@dataclass
class Block:
    read: Callable[[], list[Message]]
    start: int = 2**64  # the times of its first and last message
    end: int = 0
    counts: Counter[int] = field(default_factory=Counter)  # messages by channel id
    lost_bytes: float = 0.0

    def describe(self, messages: list[Message]) -> None:
        times = list(map(itemgetter(0), messages))
        self.start, self.end = min(times, default=self.start), max(times, default=self.end)
        self.counts = Counter(map(itemgetter(1), messages))


class BagFile:
    """A subclass finds the blocks when it is made. Loading one may add channels."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.channels: dict[int, Channel] = {}
        self.definitions: dict[str, str] = {}  # of the message types, as far as the file has them
        self.blocks: list[Block] = []
        self.wanted: set[int] = set()  # a block may leave out the other channels
        self.size = path.stat().st_size  # decompressed, if the file is compressed as a whole
        self.stated_count = 0  # of messages, if that is known
        self.cut_off = False
        self.skipped_bytes = 0.0  # between the blocks
        self.loading: Block | None = None

    @property
    def count(self) -> int:
        return sum(sum(block.counts.values()) for block in self.blocks)

    @property
    def lost_bytes(self) -> float:
        return self.skipped_bytes + sum(block.lost_bytes for block in self.blocks)

    @property
    def is_damaged(self) -> bool:
        return self.cut_off or self.lost_bytes > 0

    def lose(self, size: float) -> None:
        """Count bytes that cannot be read."""
        if self.loading:
            self.loading.lost_bytes += max(size, 1)
        else:
            self.skipped_bytes += max(size, 1)

    def load(self, block: Block) -> list[Message]:
        self.loading, block.lost_bytes = block, 0.0
        messages = block.read()
        self.loading = None
        if block.lost_bytes:
            self.recount(block, messages)
        return messages

    def recount(self, block: Block, messages: list[Message]) -> None:
        block.describe(messages)

    def survey(self) -> None:
        """Look inside the blocks that no index has described, or none that can be trusted."""
        doubtful = self.is_damaged
        for block in self.blocks:
            if doubtful or not block.counts or not block.counts.keys() <= self.channels.keys():
                block.describe(self.load(block))

    def damage(self) -> str:
        """What was lost, in words."""
        spans = [(block.start, block.end) for block in self.blocks if block.counts]
        seconds = (max(map(itemgetter(1), spans)) - min(spans)[0]) / 1e9 if spans else 0.0
        state = "cut off, as after a power loss" if self.cut_off else "damaged"
        count, opening = self.count, f"{self.path.name} is {state}"
        if not count:
            return f"{opening}, and all of its {self.size:,} bytes are lost"
        if self.stated_count == count:
            return f"{opening}, but no message is lost"
        if self.stated_count > count:
            share = 1 - count / self.stated_count
            loss = f"{self.stated_count - count:,} of its {self.stated_count:,} messages"
        elif self.cut_off:  # the count of messages would have been at the end
            return (
                f"{opening}: the {seconds:.1f} s before the cut were used, "
                "and it is unknown how much was lost"
            )
        else:
            share = min(self.lost_bytes / self.size, 0.99)
            loss = f"{self.lost_bytes:,.0f} of its {self.size:,} bytes"
        lost_seconds = seconds * share / (1 - share * self.cut_off)
        extent = f"about {lost_seconds:.1f} s" if lost_seconds >= 0.1 else "less than 0.1 s"
        return f"{opening}: {loss} are lost, or {extent}; the rest was used"
