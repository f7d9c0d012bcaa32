"""The topics of the files that make up one recording, and their messages in order of time."""

from __future__ import annotations

from bisect import bisect_right
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import chain, islice
from operator import itemgetter
from typing import Any

from tfg_localization.messages import cdr
from tfg_localization.offline.inputs.bags import decoding
from tfg_localization.offline.inputs.bags.blocks import BagFile, Block
from tfg_localization.offline.inputs.bags.compression import ZSTD_MAGIC, decompress
from tfg_localization.offline.inputs.playback import Delivery
from tfg_localization.offline.inputs.topics import Channel, normalised

SAMPLE = 50  # messages that show what a topic holds
BULKY = 10_000  # a larger message is an image, a scan or a map [bytes]

Routes = dict[int, list[int]]  # by a channel's id in its file: the indices that ask for it


class Contents:
    def __init__(self, parts: list[BagFile]) -> None:
        self._parts = parts
        self.progress = 0.0  # of the latest `batches`
        self.counts: Counter[Channel] = Counter()
        self._definitions: dict[Channel, str] = {}
        self._decoders: dict[Channel, decoding.Decoder] = {}
        for part in parts:
            for block in part.blocks:
                for key in block.counts.keys() & part.channels.keys():
                    self.counts[normalised(part.channels[key])] += block.counts[key]
            for channel in part.channels.values():
                if definition := part.definitions.get(channel.msgtype):
                    self._definitions[normalised(channel)] = definition

    def decoder(self, channel: Channel) -> decoding.Decoder:
        """To message objects, of whatever type."""
        if channel not in self._decoders:
            definition = self._definitions.get(channel, "")
            self._decoders[channel] = decoding.message_decoder(channel, definition)
        return self._decoders[channel]

    def first_messages(self, channel: Channel, skips_bulky: bool = False) -> list[Any]:
        messages = []
        for data in islice(self._payloads(channel), SAMPLE):
            if skips_bulky and len(data) > BULKY:
                break
            with suppress(cdr.MalformedError):
                messages.append(self.decoder(channel)(data))
        return messages

    def frame_of(self, channel: Channel) -> str:
        """Of a topic with a standard input's type."""
        with suppress(StopIteration, cdr.MalformedError):
            return str(decoding.input_decoder(channel)(next(self._payloads(channel)))[1])
        return ""

    def batches(
        self, channels: Sequence[Channel], advances: Sequence[float]
    ) -> Iterator[list[Delivery]]:
        """After each block, the messages that are due before the next one starts.

        Each comes with its channel's index. A channel that is listed twice is delivered twice.
        """
        blocks = []
        for part in self._parts:
            routes: Routes = {}
            for key, channel in part.channels.items():
                if indices := [i for i, c in enumerate(channels) if c == normalised(channel)]:
                    routes[key] = indices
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

    def _payloads(self, channel: Channel) -> Iterator[bytes]:
        return map(itemgetter(2), chain.from_iterable(self.batches([channel], [0.0])))


def _deliveries(
    part: BagFile, block: Block, routes: Routes, advances: Sequence[float]
) -> list[Delivery]:
    messages = [
        (time / 1e9 - advances[index], index, data)
        for time, key, data in part.load(block)
        if key in routes
        for index in routes[key]
    ]
    is_ros2 = part.channels[next(iter(routes))].encoding == "cdr"
    if is_ros2 and messages and messages[0][2].startswith(ZSTD_MAGIC):
        return [(t, index, decompress(part.path, data, "zstd")[0]) for t, index, data in messages]
    return messages
