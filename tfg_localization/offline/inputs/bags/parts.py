"""Which of the bag files in a folder are one recording, and which of its parts are missing.

Contents and times decide. A count in the names, wherever it stands, can only confirm that two
parts belong together, and name one that is gone.
"""

from __future__ import annotations

import re
from collections.abc import Collection
from contextlib import suppress
from itertools import pairwise
from pathlib import Path
from statistics import median
from typing import Any

from tfg_localization.offline.inputs.bags.blocks import BagFile, Block
from tfg_localization.offline.inputs.recording import InputError
from tfg_localization.offline.inputs.sensors import SENSORS
from tfg_localization.offline.inputs.topics import normalised
from tfg_localization.storage.documents import read_yaml

SEAMLESS = 2.0  # the longest that a recorder takes to begin its next file [s]

_SENSOR_TYPES = {msgtype for sensor in SENSORS for msgtype in sensor.types}
_DATE_AND_TIME = re.compile(r"(?<!\d)(?:19|20)\d\d(?:[-_:.T]?\d\d){5}Z?(?!\d)")


class Part:
    """A file, by the sensors' messages in it."""

    def __init__(self, file: BagFile, types: Collection[str]) -> None:
        self.file, self.name = file, file.path.name
        channels = {key: normalised(channel) for key, channel in file.channels.items()}
        self._keys = {key: c for key, c in channels.items() if c.msgtype in types}
        self._blocks = [b for b in file.blocks if not self._keys.keys().isdisjoint(b.counts)]
        present = {key for block in self._blocks for key in block.counts if key in self._keys}
        self.topics = {self._keys[key].topic for key in present}
        self.start = min((block.start for block in self._blocks), default=0) / 1e9
        self.end = max((block.end for block in self._blocks), default=0) / 1e9
        self.duration = self.end - self.start
        # The name as text and numbers by turns, without the time at which the file was begun.
        self.words = re.split(r"(\d+)", _DATE_AND_TIME.sub("*", _stem(self.name)))

    def clashes_with(self, other: Part) -> bool:
        """Whether both have a topic, for most of the time that one of them lasts."""
        shared = min(self.end, other.end) - max(self.start, other.start)
        shorter = min(self.duration, other.duration)
        return shared > shorter / 2 and not self.topics.isdisjoint(other.topics)

    def is_copy_of(self, other: Part) -> bool:
        """Be it whole, trimmed, filtered or converted."""
        if not (self.clashes_with(other) and self.topics <= other.topics):
            return False
        block = self._blocks[len(self._blocks) // 2]
        there = [b for b in other._blocks if b.start <= block.end and block.start <= b.end]
        encodings = {c.encoding for part in (self, other) for c in part._keys.values()}
        ours, theirs = self._sample([block], encodings), other._sample(there, encodings)
        return len(ours & theirs) > 0.9 * len(ours)

    def _sample(self, blocks: list[Block], encodings: set[str]) -> set[tuple[Any, ...]]:
        """A message of either ROS ends with the same bytes."""
        self.file.wanted, start = set(self._keys), 0 if len(encodings) == 1 else -8
        return {
            (time, self._keys[key].topic, data[start:])
            for block in blocks
            for time, key, data in self.file.load(block)
            if key in self._keys
        }

    def count_to(self, later: Part) -> tuple[int, int]:
        """Where in `words` a number is all that differs, and by how much; else zeros."""
        if len(self.words) == len(later.words):
            places = [i for i, word in enumerate(self.words) if word != later.words[i]]
            if len(places) == 1 and places[0] % 2:
                return places[0], int(later.words[places[0]]) - int(self.words[places[0]])
        return 0, 0

    def sibling(self, place: int, step: int) -> str:
        """The name that the part so many further on would have."""
        words, digits = list(self.words), self.words[place]
        words[place] = str(int(digits) + step).zfill(len(digits) if digits[0] == "0" else 0)
        return "".join(words) + self.name[len(_stem(self.name)) :].removesuffix(".active")


def one_recording(folder: Path, files: list[BagFile]) -> tuple[list[BagFile], list[str]]:
    """The files to play, and notes on what is missing. Unrelated bags are refused."""
    listed = _listed_in_metadata(folder)
    for file in files:
        file.stated_count = file.stated_count or listed.get(_listed_name(file.path.name), 0)
    types = {normalised(channel).msgtype for file in files for channel in file.channels.values()}
    # A recording that is only read with --field may have none of the usual types.
    parts = [Part(file, types & _SENSOR_TYPES or types) for file in files]
    without_sensors = [part.file for part in parts if not part.topics]  # tf, perhaps, or damage
    parts = _without_copies([part for part in parts if part.topics], listed)
    recordings = _recordings(parts, listed)
    declared = [r for r in recordings if any(_listed_name(part.name) in listed for part in r)]
    if len(recordings) > 1 and len(declared) != 1:
        names = "; ".join(r[0].name + f" to {r[-1].name}" * (len(r) > 1) for r in recordings)
        raise InputError(
            f"{folder} holds several bags ({names:.300}); give one file, "
            "or put the parts of each recording into a folder of its own"
        )
    chosen = (declared or recordings or [[]])[0]
    lost = sorted(listed.keys() - {_listed_name(file.path.name) for file in files})
    notes = [f"{name} is listed in metadata.yaml but missing; copy it too" for name in lost]
    notes = notes or _missing(chosen, {file.path.name for file in without_sensors})
    notes += [
        f"{part.name} is of another recording than metadata.yaml lists, and is left out"
        for part in parts
        if part not in chosen
    ]
    return [*(part.file for part in chosen), *without_sensors], notes


def _without_copies(parts: list[Part], listed: Collection[str]) -> list[Part]:
    """Backups and conversions. Of two that hold the same, the fuller and sounder one stays."""
    kept: list[Part] = []
    for part in sorted(
        parts,
        key=lambda p: (-p.file.count, p.file.is_damaged, p.name not in listed, len(p.name)),
    ):
        if not any(map(part.is_copy_of, kept)):
            kept.append(part)
    return sorted(kept, key=lambda part: part.start)


def _recordings(parts: list[Part], listed: Collection[str]) -> list[list[Part]]:
    """The parts in order of time, parted where one does not go with those before."""
    longest = max((part.duration for part in parts), default=0.0)
    recordings = [[part] for part in parts[:1]]
    for part in parts[1:]:
        before = recordings[-1]
        last = max(before, key=lambda other: other.end)
        gap, (place, step) = part.start - last.end, last.count_to(part)
        if {_listed_name(last.name), _listed_name(part.name)} <= {*listed}:
            goes_on = True
        elif any(map(part.clashes_with, before)):
            goes_on = step > 0 and (last.file.is_damaged or part.file.is_damaged)  # times garbled
        elif step > 0 or gap < SEAMLESS:
            goes_on = True
        else:  # a part may be gone, unless the count began anew
            counted = place or (last.words == part.words and len(part.words) > 1)
            goes_on = not counted and gap < 1.2 * longest * (len(parts) - 1)
        if goes_on:
            before.append(part)
        else:
            recordings.append([part])
    return recordings


def _missing(parts: list[Part], unreadable: set[str]) -> list[str]:
    """A note on each gap between the parts, and on a count that does not begin at 0."""
    notes, end = [], 0.0
    for index, (before, after) in enumerate(pairwise(parts)):
        end = max(end, before.end)
        gap, (place, step) = after.start - end, before.count_to(after)
        if index == 0 and step == 1 and 0 < (first := int(before.words[place])) < 1000:
            names = _names(before, place, -first, -1)
            if names not in unreadable:
                notes.append(
                    f"the recording lacks its start, {names}; copy that too if you have it"
                )
        if step > 1 and gap > median(part.duration for part in parts) / 4:
            if (names := _names(before, place, 1, step - 1)) not in unreadable:
                notes.append(
                    f"the recording lacks {names}, so {gap:.1f} s are missing; copy it too"
                )
        elif gap > SEAMLESS and not (before.file.is_damaged or after.file.is_damaged):
            notes.append(
                f"{gap:.1f} s are missing between {before.name} and {after.name}; copy the part "
                "between them too, or if they are separate drives, give each as its own input"
            )
    return notes


def _names(part: Part, place: int, first: int, last: int) -> str:
    return " to ".join(dict.fromkeys(part.sibling(place, step) for step in (first, last)))


def _listed_in_metadata(folder: Path) -> dict[str, int]:
    """The files that metadata.yaml lists, if there is one, and their counts of messages or 0."""
    listed: dict[str, int] = {}
    with suppress(OSError, ValueError, LookupError, TypeError):
        metadata = read_yaml(folder / "metadata.yaml")["rosbag2_bagfile_information"]
        listed = dict.fromkeys(map(_listed_name, metadata["relative_file_paths"]), 0)
        if len(listed) == 1:  # those of a split bag are running totals in some releases
            listed = dict.fromkeys(listed, int(metadata["message_count"]))
    return listed


def _listed_name(name: str) -> str:
    return Path(name).name.removesuffix(".zstd")


def _stem(name: str) -> str:
    return re.sub(r"\.(bag|mcap|db3)(\.active|\.zstd)?$", "", name, flags=re.IGNORECASE)
