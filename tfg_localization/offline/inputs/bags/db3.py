"""The sqlite3 storage of ROS 2 bags."""

from __future__ import annotations

import sqlite3
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from tfg_localization.offline.inputs.bags.blocks import BagFile, Block, Message
from tfg_localization.offline.inputs.topics import Channel

MAGIC = b"SQLite format 3\0"
ROWS_IN_BLOCK = 2000
LAST_ID = 2**40


class Db3(BagFile):
    def __init__(self, path: Path, database: sqlite3.Connection) -> None:
        super().__init__(path)
        self._database = database
        database.text_factory = partial(bytes.decode, errors="replace")
        self.cut_off = True
        with suppress(sqlite3.DatabaseError):
            # Only so that a file shorter than its header says is read; nothing is written.
            database.execute("PRAGMA writable_schema = ON")
            topics = database.execute("SELECT id, name, type, serialization_format FROM topics")
            self.channels = {key: Channel(*map(str, channel)) for key, *channel in topics}
            self._find_blocks()
            ((last,),) = database.execute("SELECT max(id) FROM messages")
            self.stated_count, self.cut_off = last or 0, False
        with suppress(sqlite3.DatabaseError):  # bags have this table from Iron on
            query = "SELECT topic_type, encoded_message_definition FROM message_definitions"
            self.definitions = {str(name): str(text) for name, text in database.execute(query)}

    def _find_blocks(self) -> None:
        ids = [0, 0]  # the range of the newest block, which grows until the next begins
        for count, (key, time, channel) in enumerate(self._rows("topic_id", "1", 0, LAST_ID)):
            if count % ROWS_IN_BLOCK == 0:
                ids = [key, key]
                self.blocks.append(block := Block(partial(self._read, ids)))
            ids[1] = key
            block.counts[channel] += 1
            if time < block.start:
                block.start = time
            if time > block.end:
                block.end = time

    def _read(self, ids: list[int]) -> list[Message]:
        wanted = f"topic_id IN ({','.join(str(int(key)) for key in self.wanted)})"
        rows = self._rows("topic_id, CAST(data AS BLOB)", wanted, *ids)
        return [(time, channel, data or b"") for _, time, channel, data in rows]

    def _rows(self, columns: str, condition: str, first: int, last: int) -> Iterator[Any]:
        """Id, time and `columns`. A damaged page is leapt over, in ever longer leaps."""
        query = (
            f"SELECT id, timestamp, {columns} FROM messages "
            f"WHERE id BETWEEN ? AND ? AND {condition} ORDER BY id"
        )
        leap = 1
        while first <= last:
            try:
                for row in self._database.execute(query, (first, last)):
                    if not (isinstance(row[1], int) and first <= row[0] <= last):
                        raise sqlite3.DatabaseError("a page is cut off")
                    first, leap = row[0] + 1, 1
                    yield row
                return
            except sqlite3.DatabaseError:
                self.lose(0)
                first, leap = first + leap, leap + leap // 2 + 1

    def recount(self, block: Block, messages: list[Message]) -> None:
        others = {key: count for key, count in block.counts.items() if key not in self.wanted}
        block.describe(messages)
        block.counts += Counter(others)
