"""The ROS 1 bag, format 2.0. A record is a header of name=value fields and a body, each sized."""

from __future__ import annotations

import struct
from functools import partial
from pathlib import Path
from typing import BinaryIO

from tfg_localization.offline.inputs.blocks import BagFile, Block, Message
from tfg_localization.offline.inputs.recording import InputError
from tfg_localization.offline.inputs.topics import Channel

MAGIC = b"#ROSBAG V2.0\n"
MESSAGE, BAG_HEADER, INDEX, CHUNK, _, CONNECTION = (bytes([op]) for op in range(2, 8))

_UINT, _TIME = struct.Struct("<I"), struct.Struct("<II")
_DAMAGE = (struct.error, KeyError)


class Ros1Bag(BagFile):
    def __init__(self, path: Path, file: BinaryIO) -> None:
        super().__init__(path)
        self._file = file
        try:
            self._walk()
        except _DAMAGE:
            self.damaged = True
        self.survey()

    def _walk(self) -> None:
        file = self._file
        end, offset = file.seek(0, 2), len(MAGIC)
        while offset < end:
            file.seek(offset)
            header = _fields(file.read(min(_uint(file.read(4)), 2**16)))
            op, size, body = header[b"op"], _uint(file.read(4)), file.tell()
            if op == CHUNK and size == 0:  # the size is only filled in when the chunk is closed
                size = end
            self.damaged |= body + size > end
            size = min(size, end - body)
            if op == BAG_HEADER:
                if header.get(b"encryptor"):
                    raise InputError(f"{self.path} is encrypted; run rosbag decrypt on it")
                self.damaged |= not 0 < int.from_bytes(header[b"index_pos"], "little") <= end
            elif op == CHUNK:
                compression = header[b"compression"].decode(errors="replace")
                self.blocks.append(Block(partial(self._load, body, size, compression)))
            elif op == INDEX and self.blocks:
                block = self.blocks[-1]
                block.counts += {_uint(header[b"conn"]): _uint(header[b"count"])}
                times = struct.iter_unpack("<II4x", file.read(self.check_size(size)))
                block.start = min([block.start, *(s * 10**9 + ns for s, ns in times)])
            elif op == CONNECTION:
                self._define(header, file.read(self.check_size(size)))
            offset = body + size

    def _load(self, offset: int, size: int, compression: str) -> list[Message]:
        self._file.seek(offset)
        records = self.decompress(self._file.read(self.check_size(size)), compression)
        messages, offset = [], 0
        try:
            while offset < len(records):
                header, offset = _sized(records, offset)
                body, offset = _sized(records, offset)
                fields = _fields(header)
                if fields[b"op"] == MESSAGE:
                    seconds, nanoseconds = _TIME.unpack(fields[b"time"])
                    messages.append((seconds * 10**9 + nanoseconds, _uint(fields[b"conn"]), body))
                elif fields[b"op"] == CONNECTION:
                    self._define(fields, body)
        except _DAMAGE:
            self.damaged = True
        return messages

    def _define(self, header: dict[bytes, bytes], body: bytes) -> None:
        topic, msgtype = header[b"topic"], _fields(body)[b"type"]
        self.channels[_uint(header[b"conn"])] = Channel(
            topic.decode(errors="replace"), msgtype.decode(errors="replace"), "ros1"
        )


def _uint(data: bytes) -> int:
    return int(_UINT.unpack(data)[0])


def _sized(data: bytes, offset: int) -> tuple[bytes, int]:
    """The bytes that follow their length, and the offset after them."""
    end = offset + 4 + _UINT.unpack_from(data, offset)[0]
    if end > len(data):
        raise struct.error("a record is cut off")
    return data[offset + 4 : end], end


def _fields(header: bytes) -> dict[bytes, bytes]:
    fields, offset = {}, 0
    while offset < len(header):
        field, offset = _sized(header, offset)
        name, _, value = field.partition(b"=")
        fields[name] = value
    return fields
