"""The MCAP container (mcap.dev/spec). A record is an opcode, a length and a body."""

from __future__ import annotations

import re
import struct
import zlib
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import BinaryIO

from tfg_localization.offline.inputs.bags.blocks import Block, Message
from tfg_localization.offline.inputs.bags.compression import check_size
from tfg_localization.offline.inputs.bags.records import DAMAGE, RecordFile
from tfg_localization.offline.inputs.topics import Channel

MAGIC = b"\x89MCAP0\r\n"
FOOTER, SCHEMA, CHANNEL, MESSAGE, CHUNK, MESSAGE_INDEX = range(2, 8)
STATISTICS, DATA_END = 0x0B, 0x0F
LARGEST = 2**40  # a larger size is garbage [bytes]
LONGEST_SCHEMA = 2**20  # no more of a definition is read [bytes]

_RECORD = struct.Struct("<BQ")
_MESSAGE = struct.Struct("<H4xQ8x")  # channel id, log time
_CHUNK = struct.Struct("<QQQI")  # start and end time, decompressed size, its checksum
_INDEX = struct.Struct("<HI")  # channel id, size of its entries at 16 bytes each
_START = re.compile(rb"(?=[\x03-\x07\x0f](?!\0{4}).{4}\0{4})", re.DOTALL)


class Mcap(RecordFile):
    def __init__(self, path: Path, file: BinaryIO) -> None:
        self._types = {0: ""}  # by schema id
        self._untyped: dict[int, tuple[str, int, str]] = {}  # channels that await their schema
        self._closed = False
        super().__init__(path, file, len(MAGIC))
        self.cut_off = not self._closed
        self.survey()

    def take_record(self, offset: int) -> int:
        end, body = self.record_end(self.file, offset), offset + _RECORD.size
        opcode, size = self.read(offset, 1)[0], end - body
        if opcode == CHUNK:  # which may be cut off, and still give its start
            records_end = self._add_chunk(body, size)
            if records_end < end and not self._is_record(end):
                return records_end
        elif end > self.size:
            raise struct.error("a record is cut off")
        elif opcode == FOOTER and size == 20:
            self._closed = True
            return self.size
        elif opcode == MESSAGE:
            self.add_loose_message(offset, end)
        elif opcode == MESSAGE_INDEX and self.blocks:
            channel, entries = _INDEX.unpack(self.read(body, _INDEX.size))
            self.blocks[-1].counts += {channel: entries // 16}
        elif opcode == STATISTICS:
            self.stated_count = int.from_bytes(self.read(body, 8), "little")
        elif opcode in (SCHEMA, CHANNEL):
            self._define(opcode, self.read(body, min(size, LONGEST_SCHEMA)))
        if opcode not in (CHUNK, MESSAGE) and end < self.size and not self._is_record(end):
            raise struct.error("it may be this record's length that is wrong")
        return end

    def _is_record(self, offset: int) -> bool:
        with suppress(*DAMAGE):
            return self.record_end(self.file, offset) > offset
        return False

    def record_end(self, file: BinaryIO, offset: int) -> int:
        file.seek(min(offset, LARGEST))
        opcode, size = _RECORD.unpack(file.read(_RECORD.size))
        if not 0 < size + (opcode > DATA_END) < LARGEST or opcode == 0:
            raise struct.error("no record starts here")
        return int(offset + _RECORD.size + size)

    def likely_starts(self, window: bytes) -> Iterator[int]:
        return (match.start() for match in _START.finditer(window))

    def _add_chunk(self, body: int, size: int) -> int:
        """Return where its records end."""
        head = self.read(body, 128)
        start, end, full_size, checksum = _CHUNK.unpack_from(head)
        compression, place = _string(head, _CHUNK.size)
        (packed,), place = struct.unpack_from("<Q", head, place), place + 8
        if place + packed > size or full_size > LARGEST or not re.fullmatch(r"\w*", compression):
            raise struct.error("no chunk starts here")
        packed = min(packed, self.size - body - place)
        read = partial(self._read_chunk, body + place, packed, compression, full_size, checksum)
        self.blocks.append(Block(read, start, end))
        return int(body + place + packed)

    def _read_chunk(
        self, offset: int, size: int, compression: str, full_size: int, checksum: int
    ) -> list[Message]:
        if compression:
            check_size(self.path, full_size)
        records = self.unpack(offset, size, compression, full_size)
        if checksum and len(records) == full_size and zlib.crc32(records) != checksum:
            self.lose(size)
            return []
        return self.messages(records, size)

    def take_messages(self, records: bytes, offset: int, messages: list[Message]) -> int:
        total, record, message = len(records), _RECORD.unpack_from, _MESSAGE.unpack_from
        head, data = _RECORD.size, _RECORD.size + _MESSAGE.size
        with suppress(*DAMAGE):
            while offset < total:
                opcode, size = record(records, offset)
                end = offset + head + size
                if end > total or opcode == 0:
                    break
                if opcode == MESSAGE:
                    channel, time = message(records, offset + head)
                    messages.append((time, channel, records[offset + data : end]))
                elif opcode in (SCHEMA, CHANNEL):
                    self._define(opcode, records[offset + head : end])
                offset = end
        return offset

    def _define(self, opcode: int, body: bytes) -> None:
        """A summary may repeat a channel without its schema, which is then in some chunk."""
        key, schema = struct.unpack_from("<HH", body)
        if opcode == SCHEMA:
            self._types[key], position = _string(body, 2)
            with suppress(struct.error):  # only --field needs it
                _, position = _string(body, position)
                self.definitions[self._types[key]] = _string(body, position)[0]
        else:
            topic, position = _string(body, 4)
            self._untyped[key] = topic, schema, _string(body, position)[0]
        for key, (topic, schema, encoding) in list(self._untyped.items()):
            if schema in self._types:
                self.channels[key] = Channel(topic, self._types[schema], encoding)
                del self._untyped[key]

    def survey(self) -> None:
        for block in self.blocks:
            if self._untyped:
                self.load(block)
        super().survey()


def _string(data: bytes, offset: int) -> tuple[str, int]:
    """The text, and the offset after it."""
    end = offset + 4 + struct.unpack_from("<I", data, offset)[0]
    if end > len(data):
        raise struct.error("a string is cut off")
    return data[offset + 4 : end].decode(errors="replace"), end
