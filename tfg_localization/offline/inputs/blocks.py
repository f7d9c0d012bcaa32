"""A bag file as blocks of messages, each of which can be loaded on its own.

The readers of rosbags need a file's closing index, and hold that of a ROS 1 bag in memory.
Walking the blocks from the front needs neither, so one path serves whole and cut-off files.
"""

from __future__ import annotations

import bz2
import sys
from bisect import bisect_right
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from operator import itemgetter
from pathlib import Path
from typing import Any

import lz4.frame  # type: ignore[import-untyped]

from tfg_localization.offline.inputs.recording import InputError
from tfg_localization.offline.inputs.topics import Channel

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

MAX_BLOCK = 2**30  # bytes, decompressed
ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"

Message = tuple[int, int, bytes]  # when it was recorded [ns], its channel's id, its bytes
_DECOMPRESSORS: dict[str, Callable[[], Any]] = {
    "zstd": zstd.ZstdDecompressor,
    "lz4": lz4.frame.LZ4FrameDecompressor,
    "bz2": bz2.BZ2Decompressor,
}
_PIECE = 2**16


@dataclass
class Block:
    load: Callable[[], list[Message]]
    start: int = 2**64  # the time of its first message
    counts: Counter[int] = field(default_factory=Counter)  # messages by channel id


class BagFile:
    """A subclass finds the blocks when it is made. Loading one may add channels."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.channels: dict[int, Channel] = {}
        self.blocks: list[Block] = []
        self.wanted: set[int] = set()  # a block may leave out the other channels
        self.damaged = False

    def survey(self) -> None:
        """Look inside the blocks that no index has described."""
        unfinished = self.damaged
        for block in self.blocks:
            if unfinished or not block.counts or not block.counts.keys() <= self.channels.keys():
                messages = block.load()
                block.counts = Counter(map(itemgetter(1), messages))
                block.start = min(map(itemgetter(0), messages), default=0)

    def check_size(self, size: int) -> int:
        if size > MAX_BLOCK:
            raise InputError(
                f"{self.path} has a chunk over the limit of {MAX_BLOCK >> 20} MiB; "
                "convert it with smaller chunks"
            )
        return size

    def decompress(self, data: bytes, compression: str) -> bytes:
        """As much of the data as can be restored."""
        if compression in ("", "none"):
            return data
        if compression not in _DECOMPRESSORS:
            raise InputError(f"{self.path} is compressed as {compression!r:.40}; use zstd or lz4")
        return b"".join(self._pieces(data, _DECOMPRESSORS[compression]()))

    def _pieces(self, data: bytes, decompressor: Any) -> Iterator[bytes]:
        size = 0
        try:
            while not decompressor.eof and (piece := decompressor.decompress(data, _PIECE)):
                data, size = b"", self.check_size(size + len(piece))
                yield piece
        except (zstd.ZstdError, RuntimeError, OSError):
            pass
        self.damaged |= not decompressor.eof


def unpack_zstd(source: Path, target: Path) -> bool:
    """Decompress a whole file, as far as it goes. Return whether that was to its end."""
    with zstd.open(source) as packed, target.open("wb") as file:
        try:
            while piece := packed.read1(_PIECE):
                file.write(piece)
        except (zstd.ZstdError, EOFError):
            return False
    return True


def in_time_order(
    blocks: Sequence[tuple[int, Callable[[], list[Message]]]],
) -> Iterator[list[Message]]:
    """For each (start, load), the messages that are due before the next block starts."""
    ordered, by_time = sorted(blocks, key=itemgetter(0)), itemgetter(0)
    waiting: list[Message] = []
    for (_, load), (limit, _) in zip(ordered, [*ordered[1:], (2**64, list)], strict=False):
        waiting += load()
        waiting.sort(key=by_time)
        count = bisect_right(waiting, limit, key=by_time)
        due, waiting = waiting[:count], waiting[count:]
        yield due
        due.clear()  # before the next block is loaded, so that only one is in memory
