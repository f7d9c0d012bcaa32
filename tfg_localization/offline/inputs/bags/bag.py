"""One or more bag files, played as one recording."""

from __future__ import annotations

import struct
from bisect import bisect_right
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, suppress
from functools import cache
from itertools import chain
from operator import itemgetter
from pathlib import Path
from typing import Any

from tfg_localization.localizer import Localizer, Settings
from tfg_localization.messages import Feed, cdr, fields
from tfg_localization.offline.inputs.bags.blocks import BagFile, Block
from tfg_localization.offline.inputs.bags.compression import ZSTD_MAGIC, decompress, library
from tfg_localization.offline.inputs.bags.opening import open_file
from tfg_localization.offline.inputs.bags.parts import one_recording
from tfg_localization.offline.inputs.clocks import Shift
from tfg_localization.offline.inputs.playback import Delivery, Input, Playback, Receiver
from tfg_localization.offline.inputs.recording import InputError, Topics
from tfg_localization.offline.inputs.topics import TF_TYPE, Channel, choose_topics, normalised


class Bag(Playback):
    knows_arrivals = True

    def __init__(
        self, path: Path, files: list[Path], settings: Settings, topics: Topics, stack: ExitStack
    ) -> None:
        super().__init__(files, settings)
        opened = {file: open_file(file, stack) for file in files}
        self._parts = [part for part in opened.values() if part]
        if not self._parts:
            raise InputError(
                f"{files[0]} is not a bag; give a .mcap, .db3 or .bag file, or a folder"
            )
        if files != [path]:
            self._parts, self.notes = one_recording(files[0].parent, self._parts)
        self.notes += [f"{f.name} is not a bag, and is left out" for f in files if not opened[f]]
        counts: Counter[Channel] = Counter()
        for part in self._parts:
            for block in part.blocks:
                for key in block.counts.keys() & part.channels.keys():
                    counts[normalised(part.channels[key])] += block.counts[key]
        damage = "; ".join(self.closing_notes({}))
        if not counts:
            state = "is cut off before its first message" if damage else "holds no messages"
            raise InputError(f"{path} {state}; record it again")
        try:
            chosen = choose_topics(str(path), counts, settings, topics, self._frame_of)
        except InputError as error:
            raise InputError(f"{error}. {damage}" if damage else str(error)) from None
        static = [c for c in counts if c.msgtype == TF_TYPE and c.topic.endswith("tf_static")]
        self.end = max(block.end for part in self._parts for block in part.blocks) / 1e9
        self._channels = [*chosen.values(), *static]
        self.sources = {sensor: channel.topic for sensor, channel in chosen.items()}
        self.inputs = [Input(sensor, channel.msgtype) for sensor, channel in chosen.items()]
        self.inputs += [Input("tf", TF_TYPE)] * len(static)

    def batches(self, advances: Sequence[float]) -> Iterator[list[Delivery]]:
        return self._batches(self._channels, advances)

    def receiver(self, index: int, feed: Feed, localizer: Localizer, offset: float) -> Receiver:
        channel, role = self._channels[index], self.inputs[index].role
        topic, msgtype, encoding = channel
        if encoding == "cdr" and msgtype != TF_TYPE and not offset:
            return feed.raw_receiver(msgtype, role)
        decode = _decoder(channel)

        def receive(data: bytes, arrival: float) -> None:
            try:
                decoded = decode(data)
            except cdr.MalformedError:
                cause = f"a message on {topic} is no valid {msgtype}; check its publisher"
                return localizer.drop("malformed_message", cause)
            if msgtype == TF_TYPE:
                return feed.add_static_transforms(decoded)
            t, frame, values = decoded
            feed.deliver(msgtype, t and t - offset, frame, values, arrival, role)

        return receive

    def closing_notes(self, shifts: dict[str, Shift]) -> list[str]:
        return [part.damage() for part in self._parts if part.is_damaged]

    def _frame_of(self, channel: Channel) -> str:
        with suppress(StopIteration, cdr.MalformedError):
            _, _, data = next(chain.from_iterable(self._batches([channel], [0.0])))
            return str(_decoder(channel)(data)[1])
        return ""

    def _batches(
        self, channels: list[Channel], advances: Sequence[float]
    ) -> Iterator[list[Delivery]]:
        """After each block, the messages that are due before the next one starts."""
        blocks = []
        for part in self._parts:
            known = {key: normalised(channel) for key, channel in part.channels.items()}
            routes = {key: channels.index(c) for key, c in known.items() if c in channels}
            part.wanted = set(routes)
            blocks += [
                (block.start / 1e9 - max(advances), part, block, routes)
                for block in part.blocks
                if not part.wanted.isdisjoint(block.counts)
            ]
        blocks.sort(key=(by_time := itemgetter(0)))
        waiting: list[Delivery] = []
        for done, (_, part, block, routes) in enumerate(blocks, start=1):
            waiting += _deliveries(part, block, routes, advances)
            waiting.sort(key=by_time)
            more = done < len(blocks)
            count = bisect_right(waiting, blocks[done][0], key=by_time) if more else len(waiting)
            due, waiting = waiting[:count], waiting[count:]
            self.progress = (done - 1) / len(blocks)
            yield due
            due.clear()  # before the next block is loaded, so that only one is in memory
        self.progress = 1.0


def _deliveries(
    part: BagFile, block: Block, routes: dict[int, int], advances: Sequence[float]
) -> list[Delivery]:
    messages = [
        (time / 1e9 - advances[routes[key]], routes[key], data)
        for time, key, data in part.load(block)
        if key in routes
    ]
    is_ros2 = part.channels[next(iter(routes))].encoding == "cdr"
    if is_ros2 and messages and messages[0][2].startswith(ZSTD_MAGIC):
        return [(t, index, decompress(part.path, data, "zstd")[0]) for t, index, data in messages]
    return messages


def _decoder(channel: Channel) -> Callable[[bytes], Any]:
    """From bytes to `fields.Fields`, or for tf to the message. It raises MalformedError."""
    _, msgtype, encoding = channel
    if encoding == "cdr" and msgtype != TF_TYPE:
        return cdr.reader(msgtype)
    store, failure = _typestore(encoding), library("rosbags.serde").SerdeError
    deserialize = store.deserialize_ros1 if encoding == "ros1" else store.deserialize_cdr

    def decode(data: bytes) -> Any:
        try:
            message = deserialize(data, msgtype)
        except (failure, struct.error, AssertionError, IndexError, ValueError) as error:
            raise cdr.MalformedError(str(error)) from None
        return message if msgtype == TF_TYPE else fields.read(msgtype, message)

    return decode


@cache
def _typestore(encoding: str) -> Any:
    typesys = library("rosbags.typesys")
    stores = typesys.Stores
    store = typesys.get_typestore(stores.ROS1_NOETIC if encoding == "ros1" else stores.ROS2_HUMBLE)
    if TF_TYPE not in store.types:
        definition = "geometry_msgs/TransformStamped[] transforms"
        store.register(typesys.get_types_from_msg(definition, TF_TYPE))
    return store
