"""The sqlite3 storage of ROS 2 bags."""

from __future__ import annotations

import sqlite3
from functools import partial
from pathlib import Path

from tfg_localization.offline.inputs.blocks import BagFile, Block, Message
from tfg_localization.offline.inputs.topics import Channel

MAGIC = b"SQLite format 3\0"
ROWS_IN_BLOCK = 2000


class Db3(BagFile):
    def __init__(self, path: Path, database: sqlite3.Connection) -> None:
        super().__init__(path)
        self._database = database
        database.text_factory = partial(bytes.decode, errors="replace")
        try:
            # Only so that a file shorter than its header says is read; nothing is written.
            database.execute("PRAGMA writable_schema = ON")
            topics = database.execute("SELECT id, name, type, serialization_format FROM topics")
            self.channels = {key: Channel(*map(str, channel)) for key, *channel in topics}
            self._find_blocks()
            database.execute("SELECT max(id) FROM messages").fetchall()
        except sqlite3.DatabaseError:
            self.damaged = True

    def _find_blocks(self) -> None:
        ids = [0, 0]  # the range of the newest block, which grows until the next begins
        rows = self._database.execute("SELECT id, topic_id, timestamp FROM messages ORDER BY id")
        for count, (key, channel, time) in enumerate(rows):
            if not isinstance(time, int):
                raise sqlite3.DatabaseError("a page is cut off")
            if count % ROWS_IN_BLOCK == 0:
                ids = [key, key]
                self.blocks.append(block := Block(partial(self._load, ids)))
            ids[1] = key
            block.counts[channel] += 1
            if time < block.start:
                block.start = time

    def _load(self, ids: list[int]) -> list[Message]:
        wanted = ",".join(str(int(key)) for key in self.wanted)
        messages: list[Message] = []
        try:
            messages.extend(
                self._database.execute(
                    "SELECT timestamp, topic_id, CAST(data AS BLOB) FROM messages "
                    f"WHERE id BETWEEN ? AND ? AND topic_id IN ({wanted}) ORDER BY id",
                    ids,
                )
            )
        except sqlite3.DatabaseError:
            self.damaged = True
        return messages
