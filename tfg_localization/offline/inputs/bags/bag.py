"""One or more bag files, played as one recording."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path

from tfg_localization.localizer import Localizer, Settings
from tfg_localization.messages import Feed, cdr
from tfg_localization.offline.inputs import lookalikes
from tfg_localization.offline.inputs.bags import unused
from tfg_localization.offline.inputs.bags.contents import Contents
from tfg_localization.offline.inputs.bags.decoding import input_decoder
from tfg_localization.offline.inputs.bags.mapped import MappedSensor
from tfg_localization.offline.inputs.bags.opening import open_file
from tfg_localization.offline.inputs.bags.parts import one_recording
from tfg_localization.offline.inputs.clocks import Shift
from tfg_localization.offline.inputs.playback import (
    Delivery,
    Input,
    Playback,
    Receiver,
    plain_route,
    row_receiver,
)
from tfg_localization.offline.inputs.recording import InputError
from tfg_localization.offline.inputs.selection import Topics
from tfg_localization.offline.inputs.sensors import OPTIONAL, SENSORS, WHEELS, Pack, Sensor
from tfg_localization.offline.inputs.topics import TF_TYPE, Channel, NoTopicError, choose_topics


class Bag(Playback):
    knows_arrivals = True

    def __init__(
        self, path: Path, files: list[Path], settings: Settings, topics: Topics, stack: ExitStack
    ) -> None:
        super().__init__(files, settings)
        self._mapped: dict[int, tuple[MappedSensor, Pack]] = {}  # by the index of the input
        opened = {file: open_file(file, stack) for file in files}
        self._parts = [part for part in opened.values() if part]
        if not self._parts:
            raise InputError(
                f"{files[0]} is not a bag; give a .mcap, .db3 or .bag file, a .csv file or a folder"
            )
        if files != [path]:
            self._parts, self.notes = one_recording(files[0].parent, self._parts)
        self.notes += [f"{f.name} is not a bag, and is left out" for f in files if not opened[f]]
        self._contents = contents = Contents(self._parts)
        damage = "; ".join(self.closing_notes({}))
        if not contents.counts:
            state = "is cut off before its first message" if damage else "holds no messages"
            raise InputError(f"{path} {state}; record it again")
        try:
            chosen = self._choose(path, topics)
            mapped = self._map(topics)
        except InputError as error:
            raise InputError(f"{error.cause}. {damage}".strip(". "), error.flags) from None
        self.end = max(block.end for part in self._parts for block in part.blocks) / 1e9
        self._connect(chosen, mapped)
        self._describe(chosen, mapped, topics)

    def batches(self, advances: Sequence[float]) -> Iterator[list[Delivery]]:
        """The messages of a sensor that --field gives are already joined to rows here."""
        channels, indices = zip(*self._taps, strict=True)
        makers = {index: sensor.row_maker() for index, (sensor, _) in self._mapped.items()}
        for batch in self._contents.batches(channels, [advances[index] for index in indices]):
            self.progress = self._contents.progress
            if not makers:  # then each input has one tap, with the same index
                yield batch
                continue
            deliveries = []
            for arrival, tap, data in batch:
                index = indices[tap]
                if index in makers:
                    data = makers[index](channels[tap], data, arrival + advances[index])
                if data is not None:
                    deliveries.append((arrival, index, data))
            yield deliveries
        self.progress = 1.0

    def receiver(self, index: int, feed: Feed, localizer: Localizer, offset: float) -> Receiver:
        kind = self.inputs[index]
        if index in self._mapped:
            _, pack = self._mapped[index]
            return row_receiver(kind, pack, self.settings.base_frame, feed, localizer, offset)
        channel = next(channel for channel, tapped in self._taps if tapped == index)
        (topic, msgtype, encoding), role = channel, kind.role
        if encoding == "cdr" and msgtype != TF_TYPE and not offset:
            return feed.raw_receiver(msgtype, role)
        decode = input_decoder(channel, role)

        def receive(data: bytes, arrival: float) -> None:
            try:
                decoded = decode(data)
            except cdr.MalformedError:
                cause = f"a message on {topic} is not a valid {msgtype}; check its publisher"
                return localizer.drop("malformed_message", cause)
            if msgtype == TF_TYPE:
                return feed.add_static_transforms(decoded)
            t, frame, values = decoded
            feed.deliver(msgtype, t and t - offset, frame, values, arrival, role)

        return receive

    def closing_notes(self, shifts: dict[str, Shift]) -> list[str]:
        malformed = {topic for sensor, _ in self._mapped.values() for topic in sensor.malformed}
        return [part.damage() for part in self._parts if part.is_damaged] + [
            f"some messages on {topic} are damaged or lack the field, and are left out; "
            "check its publisher"
            for topic in sorted(malformed)
        ]

    def _choose(self, path: Path, topics: Topics) -> dict[str, Channel]:
        contents = self._contents
        for sensor in SENSORS:
            fields = [field for field in topics.fields_of(sensor).values() if not field.is_off]
            lacking = [c for c in sensor.required if c.name not in topics.fields_of(sensor)]
            if fields and lacking:
                names = " and ".join(map(sensor.quantity, lacking))
                cause = f"--field {fields[0]} needs a --field for {names} too"
                raise unused.incomplete(cause, contents, topics, [sensor])
        try:
            return choose_topics(
                str(path), contents.counts, self.settings, topics, contents.frame_of
            )
        except NoTopicError as error:
            absent = [s for s in SENSORS if s not in OPTIONAL and self._lacks(s, topics)]
            raise unused.incomplete(error.cause, contents, topics, absent or [WHEELS]) from None

    def _lacks(self, sensor: Sensor, topics: Topics) -> bool:
        has_type = any(channel.msgtype in sensor.types for channel in self._contents.counts)
        return not (has_type or topics.is_mapped(sensor) or topics.is_off(sensor))

    def _map(self, topics: Topics) -> dict[str, MappedSensor]:
        mapped = {
            sensor.name: MappedSensor(sensor, self._contents, topics)
            for sensor in SENSORS
            if topics.is_mapped(sensor) and not topics.is_off(sensor)
        }
        readers = Counter(channel for sensor in mapped.values() for channel in sensor.channels)
        for sensor in mapped.values():
            sensor.is_wide = readers[sensor.channels[0]] > 1
        used = [time.field for sensor in mapped.values() for time in sensor.times.values()]
        for field in topics.times:
            if not any(time.source == field.source for time in used):
                raise InputError(
                    f"--field {field} would not be used; in a bag, give a time only for a topic "
                    "from which another --field reads"
                )
        return mapped

    def _connect(self, chosen: dict[str, Channel], mapped: dict[str, MappedSensor]) -> None:
        self._taps: list[tuple[Channel, int]] = []  # each with the index of the input that it feeds
        self.inputs = [Input(name, channel.msgtype) for name, channel in chosen.items()]
        self._taps += [(channel, index) for index, channel in enumerate(chosen.values())]
        as_recorded = list(self.inputs)
        for name, sensor in mapped.items():
            msgtype, pack = plain_route(sensor.sensor, sensor.has_optional_columns, as_recorded)
            self._mapped[len(self.inputs)] = sensor, pack
            self._taps += [(channel, len(self.inputs)) for channel in sensor.channels]
            self.inputs.append(Input(name, msgtype))
        for channel in self._contents.counts:
            if channel.msgtype == TF_TYPE and channel.topic.endswith("tf_static"):
                self._taps.append((channel, len(self.inputs)))
                self.inputs.append(Input("tf", TF_TYPE))

    def _describe(
        self, chosen: dict[str, Channel], mapped: dict[str, MappedSensor], topics: Topics
    ) -> None:
        read = [channel for sensor in mapped.values() for channel in sensor.channels]
        others = unused.Unused(self._contents, chosen, read)
        for sensor in SENSORS:
            name = sensor.name
            if name in chosen or name in mapped:
                source = chosen[name].topic if name in chosen else mapped[name]
                self.sources[name] = f"{source}{others.alternatives(sensor)}"
                if name in chosen and not topics.of(sensor):
                    self.notes += lookalikes.doubt(chosen[name].topic, sensor)
            elif not topics.is_off(sensor):
                self.notes += others.sensor(sensor)
