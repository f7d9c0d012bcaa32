"""What MCAP and ROS 1 bags share: sized records, one after another, some of which are chunks.

After damage, reading goes on at the next place that looks like the start of a record.
"""

from __future__ import annotations

import struct
from abc import ABC, abstractmethod
from collections.abc import Iterator
from functools import partial
from io import BytesIO
from pathlib import Path
from typing import BinaryIO

from tfg_localization.offline.inputs.bags.blocks import BagFile, Block, Message
from tfg_localization.offline.inputs.bags.compression import check_size, decompress

LOOSE_BLOCK = 2**20  # messages outside chunks are loaded this many bytes at a time
WINDOW, MARGIN = 2**18, 2**10  # bytes that are searched at a time, and that windows share

DAMAGE = (struct.error, KeyError)  # what reading a record that is none raises


class RecordFile(BagFile, ABC):
    def __init__(self, path: Path, file: BinaryIO, first_record: int) -> None:
        super().__init__(path)
        self.file, self.size = file, file.seek(0, 2)
        self._loose = [0, 0]
        offset = first_record
        while offset < self.size:
            try:
                offset = self.take_record(offset)
            except DAMAGE:
                resumed = self._next_record(file, offset)
                self.lose(resumed - offset)
                offset = resumed

    @abstractmethod
    def take_record(self, offset: int) -> int:
        """Note what a record of the file tells, and return where the next starts."""

    @abstractmethod
    def take_messages(self, records: bytes, offset: int, messages: list[Message]) -> int:
        """Add the messages from `offset` on, and return where the records end or are damaged."""

    @abstractmethod
    def likely_starts(self, window: bytes) -> Iterator[int]:
        """Places in these bytes where a record may start."""

    @abstractmethod
    def record_end(self, file: BinaryIO, offset: int) -> int:
        """Raises one of `DAMAGE` if no record starts there."""

    def read(self, offset: int, size: int) -> bytes:
        self.file.seek(offset)
        return self.file.read(check_size(self.path, size))

    def add_loose_message(self, start: int, end: int) -> None:
        if self._loose[1] != start or start - self._loose[0] > LOOSE_BLOCK:
            self._loose = [start, start]
            self.blocks.append(Block(partial(self._read_loose, self._loose)))
        self._loose[1] = end

    def _read_loose(self, span: list[int]) -> list[Message]:
        return self.messages(self.read(span[0], span[1] - span[0]), span[1] - span[0])

    def unpack(self, offset: int, size: int, compression: str, full_size: int) -> bytes:
        """The records of a chunk."""
        records, whole = decompress(self.path, self.read(offset, size), compression)
        if not whole:
            self.lose(size * (1 - len(records) / max(full_size, len(records), 1)))
        return records

    def messages(self, records: bytes, size_in_file: int) -> list[Message]:
        messages: list[Message] = []
        offset = 0
        while (broken := self.take_messages(records, offset, messages)) < len(records):
            offset = self._next_record(BytesIO(records), broken)
            self.lose((offset - broken) * size_in_file / len(records))
        return messages

    def _next_record(self, file: BinaryIO, after: int) -> int:
        """The first of three records in a row, or of those that end the file."""
        end = file.seek(0, 2)
        for base in range(after + 1, end, WINDOW - MARGIN):
            file.seek(base)
            for start in self.likely_starts(file.read(WINDOW)):
                offset = base + start
                try:
                    for _ in range(3):
                        if offset != end:
                            offset = self.record_end(file, offset)
                except DAMAGE:
                    continue
                if offset <= end:
                    return base + start
        return end
