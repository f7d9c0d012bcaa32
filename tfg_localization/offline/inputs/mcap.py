"""The MCAP container (mcap.dev/spec). A record is an opcode, a length and a body."""

from __future__ import annotations

import struct
import zlib
from functools import partial
from pathlib import Path
from typing import BinaryIO

from tfg_localization.offline.inputs.blocks import BagFile, Block, Message
from tfg_localization.offline.inputs.topics import Channel

MAGIC = b"\x89MCAP0\r\n"
FOOTER, SCHEMA, CHANNEL, MESSAGE, CHUNK, MESSAGE_INDEX = range(2, 8)
LOOSE_BLOCK = 2**20  # records outside chunks are loaded this many bytes at a time

_RECORD = struct.Struct("<BQ")
_MESSAGE = struct.Struct("<H4xQ8x")  # channel id, log time
_CHUNK = struct.Struct("<Q8xQI")  # start time, decompressed size, its checksum
_INDEX = struct.Struct("<HI")  # channel id, size of its entries at 16 bytes each


class Mcap(BagFile):
    def __init__(self, path: Path, file: BinaryIO) -> None:
        super().__init__(path)
        self._file, self._types = file, {0: ""}
        try:
            self._walk()
        except struct.error:
            self.damaged = True
        self.survey()

    def _read(self, offset: int, size: int) -> bytes:
        self._file.seek(offset)
        return self._file.read(self.check_size(size))

    def _walk(self) -> None:
        end = self._file.seek(0, 2)
        offset, opcode, loose = len(MAGIC), 0, [0, 0]
        while opcode != FOOTER:
            opcode, size = _RECORD.unpack(self._read(offset, _RECORD.size))
            body = offset + _RECORD.size
            size = min(size, end - body)
            if opcode == 0:
                raise struct.error("zeros where a record should start")
            if opcode == CHUNK:
                start = _CHUNK.unpack(self._read(body, _CHUNK.size))[0]
                self.blocks.append(Block(partial(self._load_chunk, body, size), start))
            elif opcode == MESSAGE_INDEX and self.blocks:
                channel, entries = _INDEX.unpack(self._read(body, _INDEX.size))
                self.blocks[-1].counts += {channel: entries // 16}
            elif opcode in (SCHEMA, CHANNEL):
                self._define(opcode, self._read(body, size))
            elif opcode == MESSAGE:
                if loose[1] != offset or offset - loose[0] > LOOSE_BLOCK:
                    loose = [offset, offset]
                    self.blocks.append(Block(partial(self._load_loose, loose)))
                loose[1] = body + size
            offset = body + size

    def _load_loose(self, span: list[int]) -> list[Message]:
        return self._messages(self._read(span[0], span[1] - span[0]))

    def _load_chunk(self, offset: int, size: int) -> list[Message]:
        body = self._read(offset, size)
        try:
            _, size, checksum = _CHUNK.unpack_from(body)
            compression, position = _string(body, _CHUNK.size)
        except struct.error:
            self.damaged = True
            return []
        self.check_size(size)
        records = self.decompress(body[position + 8 :], compression)
        del body
        if checksum and len(records) == size and zlib.crc32(records) != checksum:
            self.damaged = True
            return []
        return self._messages(records)

    def _messages(self, records: bytes) -> list[Message]:
        messages, offset, total = [], 0, len(records)
        record, message = _RECORD.unpack_from, _MESSAGE.unpack_from
        try:
            while offset < total:
                opcode, size = record(records, offset)
                body = offset + _RECORD.size
                offset = body + size
                if offset > total or opcode == 0:
                    raise struct.error("a record is cut off")
                if opcode == MESSAGE:
                    channel, time = message(records, body)
                    messages.append((time, channel, records[body + _MESSAGE.size : offset]))
                elif opcode in (SCHEMA, CHANNEL):
                    self._define(opcode, records[body:offset])
        except struct.error:
            self.damaged = True
        return messages

    def _define(self, opcode: int, body: bytes) -> None:
        key, schema = struct.unpack_from("<HH", body)
        if opcode == SCHEMA:
            self._types[key] = _string(body, 2)[0]
        else:
            topic, position = _string(body, 4)
            encoding = _string(body, position)[0]
            self.channels[key] = Channel(topic, self._types.get(schema, ""), encoding)


def _string(data: bytes, offset: int) -> tuple[str, int]:
    """The text, and the offset after it."""
    end = offset + 4 + struct.unpack_from("<I", data, offset)[0]
    if end > len(data):
        raise struct.error("a string is cut off")
    return data[offset + 4 : end].decode(errors="replace"), end
