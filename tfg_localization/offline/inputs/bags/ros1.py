"""The ROS 1 bag, format 2.0. A record is a header of name=value fields and a body, each sized."""

from __future__ import annotations

import re
import struct
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import BinaryIO

from tfg_localization.offline.inputs.bags.blocks import Block, Message
from tfg_localization.offline.inputs.bags.records import DAMAGE, RecordFile
from tfg_localization.offline.inputs.recording import InputError
from tfg_localization.offline.inputs.topics import Channel

MAGIC = b"#ROSBAG V2.0\n"
MESSAGE, BAG_HEADER, INDEX, CHUNK, CHUNK_INFO, CONNECTION = (bytes([op]) for op in range(2, 8))
LONGEST_HEADER = 2**16

_UINT, _TIME = struct.Struct("<I"), struct.Struct("<II")
_START = re.compile(rb"(?=..\0\0.\0\0\0(?:op|co[mnu][a-z]*|time|topic|size|ver|chunk_pos)=)", re.S)


class Ros1Bag(RecordFile):
    def __init__(self, path: Path, file: BinaryIO) -> None:
        super().__init__(path, file, len(MAGIC))
        self.survey()

    def take_record(self, offset: int) -> int:
        header, body, size = _head(self.file, offset)
        op, left = header[b"op"], self.size - body
        if op == CHUNK and self.cut_off and not 0 < size <= left:
            size = left  # a size is only filled in when its chunk is closed
        if size > left:
            raise struct.error("a record is cut off")
        if op == BAG_HEADER:
            self._take_bag_header(header)
        elif op == CHUNK:
            compression = header[b"compression"].decode(errors="replace")
            if not compression.isalnum():
                raise struct.error("no chunk starts here")
            read = partial(self._read_chunk, body, size, compression, _uint(header[b"size"]))
            self.blocks.append(Block(read))
        elif op == MESSAGE:
            self.add_loose_message(offset, body + size)
        elif op == INDEX and self.blocks:
            block = self.blocks[-1]
            block.counts += {_uint(header[b"conn"]): _uint(header[b"count"])}
            times = [s * 10**9 + ns for s, ns in struct.iter_unpack("<II4x", self.read(body, size))]
            block.start, block.end = min([block.start, *times]), max([block.end, *times])
        elif op == CHUNK_INFO:
            self.stated_count += sum(
                n for (n,) in struct.iter_unpack("<4xI", self.read(body, size))
            )
        elif op == CONNECTION:
            self._define(header, self.read(body, size))
        return body + size

    def _take_bag_header(self, header: dict[bytes, bytes]) -> None:
        if header.get(b"encryptor"):
            raise InputError(f"{self.path} is encrypted; run rosbag decrypt on it")
        index = int.from_bytes(header[b"index_pos"], "little")
        self.cut_off = not 0 < index <= self.size

    def record_end(self, file: BinaryIO, offset: int) -> int:
        header, body, size = _head(file, offset)
        if not MESSAGE <= header[b"op"] <= CONNECTION:
            raise struct.error("no record starts here")
        return body + size

    def likely_starts(self, window: bytes) -> Iterator[int]:
        return (match.start() for match in _START.finditer(window))

    def _read_chunk(self, offset: int, size: int, compression: str, full: int) -> list[Message]:
        return self.messages(self.unpack(offset, size, compression, full), size)

    def take_messages(self, records: bytes, offset: int, messages: list[Message]) -> int:
        with suppress(*DAMAGE):
            while offset < len(records):
                header, middle = _sized(records, offset)
                body, end = _sized(records, middle)
                fields = _fields(header)
                if fields[b"op"] == MESSAGE:
                    seconds, nanoseconds = _TIME.unpack(fields[b"time"])
                    messages.append((seconds * 10**9 + nanoseconds, _uint(fields[b"conn"]), body))
                elif fields[b"op"] == CONNECTION:
                    self._define(fields, body)
                offset = end
        return offset

    def _define(self, header: dict[bytes, bytes], body: bytes) -> None:
        described = _fields(body)
        topic, msgtype = (
            t.decode(errors="replace") for t in (header[b"topic"], described[b"type"])
        )
        self.channels[_uint(header[b"conn"])] = Channel(topic, msgtype, "ros1")
        definition = described.get(b"message_definition", b"")
        self.definitions[msgtype] = definition.decode(errors="replace")


def _head(file: BinaryIO, offset: int) -> tuple[dict[bytes, bytes], int, int]:
    """The fields of a record's header, where its body starts, and the size of that."""
    file.seek(offset)
    header = _fields(file.read(min(_uint(file.read(4)), LONGEST_HEADER)))
    size = _uint(file.read(4))
    return header, file.tell(), size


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
