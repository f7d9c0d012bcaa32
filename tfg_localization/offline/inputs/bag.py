"""One or more bag files, played as one recording."""

from __future__ import annotations

import re
import shutil
import sqlite3
import struct
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, suppress
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from tfg_localization.localizer import Estimate, Localizer, Settings
from tfg_localization.messages import Feed
from tfg_localization.offline.inputs import db3, mcap, ros1
from tfg_localization.offline.inputs.blocks import (
    ZSTD_MAGIC,
    BagFile,
    Block,
    Message,
    in_time_order,
    unpack_zstd,
)
from tfg_localization.offline.inputs.recording import InputError, Topics
from tfg_localization.offline.inputs.topics import (
    ROLES,
    TF_TYPE,
    Channel,
    choose_topics,
    normalised,
)
from tfg_localization.storage.documents import read_yaml

Receiver = Callable[[bytes, float], None]


class Bag:
    def __init__(
        self, path: Path, files: list[Path], settings: Settings, topics: Topics, stack: ExitStack
    ) -> None:
        self.files, self._settings, self._stack = files, settings, stack
        self.notes = _check_against_metadata(path, files)
        self.progress = 0.0
        self._parts = [self._open(file, file) for file in files]
        counts: Counter[Channel] = Counter()
        for part in self._parts:
            for block in part.blocks:
                for key in block.counts.keys() & part.channels.keys():
                    counts[normalised(part.channels[key])] += block.counts[key]
        if not counts:
            damaged = any(part.damaged for part in self._parts)
            state = "is cut off before its first message" if damaged else "holds no messages"
            raise InputError(f"{path} {state}; record it again")
        chosen = choose_topics(str(path), counts, settings, topics, self._frame_of)
        self.sources = {sensor: channel.topic for sensor, channel in chosen.items()}
        static = [c for c in counts if c.msgtype == TF_TYPE and c.topic.endswith("tf_static")]
        self._channels = [*chosen.values(), *static]
        self._roles = {chosen[role]: role for role in ROLES if role in chosen}

    def _frame_of(self, channel: Channel) -> str:
        for part in self._parts:
            part.wanted = {
                key for key, other in part.channels.items() if normalised(other) == channel
            }
            for block in part.blocks:
                if not part.wanted.isdisjoint(block.counts):
                    for _, _, data in _routed(part, block, dict.fromkeys(part.wanted, 0)):
                        # In either encoding, 12 bytes come before the frame's length.
                        order = (
                            "big" if channel.encoding == "cdr" and data[1:2] == b"\0" else "little"
                        )
                        size = int.from_bytes(data[12:16], order)  # type: ignore[arg-type]
                        return data[16 : 16 + size].rstrip(b"\0").decode(errors="replace")
        return ""

    def play(self, localizer: Localizer) -> Iterator[Estimate]:
        feed, poll = Feed(localizer, self._settings), localizer.poll
        receivers = [_receiver(c, self._roles.get(c), feed, localizer) for c in self._channels]
        blocks: list[tuple[int, Callable[[], list[Message]]]] = []
        for part in self._parts:
            routes = {
                key: self._channels.index(normalised(channel))
                for key, channel in part.channels.items()
                if normalised(channel) in self._channels
            }
            part.wanted = set(routes)
            blocks += [
                (block.start, partial(_routed, part, block, routes))
                for block in part.blocks
                if not part.wanted.isdisjoint(block.counts)
            ]
        for done, messages in enumerate(in_time_order(blocks), start=1):
            for time, route, data in messages:
                receivers[route](data, time / 1e9)
                if estimate := poll():
                    yield estimate
            self.progress = done / len(blocks)
        if feed.mounting:
            self.sources["gyro"] += f"; {feed.mounting}"
        self.notes += [
            f"{part.path.name} is cut off or damaged, as after a power loss; "
            "the part that is readable was used"
            for part in self._parts
            if part.damaged
        ]

    def _open(self, path: Path, content: Path) -> BagFile:
        """Go by the first bytes of `content`, which is `path` itself or its unpacked copy."""
        file = self._stack.enter_context(content.open("rb"))
        head = file.read(16)
        if head.startswith(mcap.MAGIC):
            return mcap.Mcap(path, file)
        if head.startswith(ros1.MAGIC):
            return ros1.Ros1Bag(path, file)
        if head.startswith(db3.MAGIC):
            return db3.Db3(path, self._stack.enter_context(closing(self._connect(content))))
        if head.startswith(ZSTD_MAGIC) and content == path:
            whole = unpack_zstd(path, copy := self._scratch() / "bag")
            part = self._open(path, copy)
            part.damaged |= not whole
            return part
        if len(head) == 16 and any(head):
            raise InputError(f"{path} is not a bag; give a .mcap, .db3 or .bag file, or a folder")
        part = BagFile(path)  # the recorder made the file, and never got to fill it
        part.damaged = True
        return part

    def _connect(self, path: Path) -> sqlite3.Connection:
        logs = [log for end in ("-wal", "-journal") if (log := Path(f"{path}{end}")).exists()]
        if not any(log.stat().st_size for log in logs):
            return sqlite3.connect(f"{path.resolve().as_uri()}?immutable=1", uri=True)
        # Recovering from the log writes to the database, so that is done on a copy.
        folder = self._scratch()
        for file in (path, *logs):
            shutil.copyfile(file, folder / file.name)
        return sqlite3.connect(folder / path.name)

    def _scratch(self) -> Path:
        return Path(self._stack.enter_context(TemporaryDirectory(prefix="tfg-")))


def _routed(part: BagFile, block: Block, routes: dict[int, int]) -> list[Message]:
    """The wanted messages of a block, with the number of their route for a channel id."""
    messages = [(time, routes[key], data) for time, key, data in block.load() if key in routes]
    if messages and messages[0][2].startswith(ZSTD_MAGIC) and not isinstance(part, ros1.Ros1Bag):
        return [(time, route, part.decompress(data, "zstd")) for time, route, data in messages]
    return messages


def _receiver(channel: Channel, role: str | None, feed: Feed, localizer: Localizer) -> Receiver:
    _, msgtype, encoding = channel
    if encoding == "cdr" and msgtype != TF_TYPE:
        return feed.raw_receiver(msgtype, role)

    from rosbags.serde import SerdeError
    from rosbags.typesys import Stores, get_types_from_msg, get_typestore

    store = get_typestore(Stores.ROS1_NOETIC if encoding == "ros1" else Stores.ROS2_HUMBLE)
    if TF_TYPE not in store.types:
        store.register(get_types_from_msg("geometry_msgs/TransformStamped[] transforms", TF_TYPE))
    deserialize = store.deserialize_ros1 if encoding == "ros1" else store.deserialize_cdr

    def receive(data: bytes, arrival: float) -> None:
        try:
            message: Any = deserialize(data, msgtype)
        except (SerdeError, struct.error, AssertionError, IndexError, ValueError):
            cause = f"a message on {channel.topic} is no valid {msgtype}; check its publisher"
            localizer.drop("malformed_message", cause)
        else:
            if msgtype == TF_TYPE:
                feed.add_static_transforms(message)
            else:
                feed.receive(msgtype, message, arrival, role)

    return receive


def _check_against_metadata(path: Path, files: list[Path]) -> list[str]:
    """metadata.yaml is not needed, but it tells of lost files. Unrelated bags are refused."""
    if files == [path]:
        return []
    with suppress(OSError, ValueError, LookupError, TypeError):
        metadata = read_yaml(files[0].with_name("metadata.yaml"))["rosbag2_bagfile_information"]
        listed = {Path(name).name.removesuffix(".zstd") for name in metadata["relative_file_paths"]}
        lost = sorted(listed - {file.name.removesuffix(".zstd") for file in files})
        return [f"{name} is listed in metadata.yaml but missing; copy it too" for name in lost]
    stems = {re.sub(r"(_[\d-]{19})?_\d+$", "", file.name.split(".")[0]) for file in files}
    if len(stems) > 1:
        names = ", ".join(file.name for file in files)
        raise InputError(f"{path} holds several bags ({names:.200}); give one of them")
    return []
