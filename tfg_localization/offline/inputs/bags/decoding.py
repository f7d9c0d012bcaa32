"""From a message's bytes to its fields. Only the standard inputs in ROS 2 bags need no rosbags."""

from __future__ import annotations

import re
import struct
from collections.abc import Callable, Iterator
from dataclasses import fields as fields_of
from dataclasses import is_dataclass
from functools import cache
from numbers import Real
from typing import Any

import numpy as np

from tfg_localization.messages import cdr, fields
from tfg_localization.offline.inputs.bags.compression import library
from tfg_localization.offline.inputs.recording import InputError
from tfg_localization.offline.inputs.topics import TF_TYPE, Channel

LONGEST_ARRAY = 16  # a longer one is data or a covariance, and its items are not listed

Decoder = Callable[[bytes], Any]  # raises cdr.MalformedError

_IDL_FILE = re.compile(r"^=+\nIDL: .*\n", re.MULTILINE)


def input_decoder(channel: Channel, role: str | None = None) -> Decoder:
    """To `fields.Fields`, or for tf to the message."""
    _, msgtype, encoding = channel
    if encoding == "cdr" and msgtype != TF_TYPE:
        return cdr.reader(msgtype, role)
    decode = _decoder(channel, _standard_types(encoding))
    return decode if msgtype == TF_TYPE else lambda data: fields.read(msgtype, decode(data), role)


def message_decoder(channel: Channel, definition: str) -> Decoder:
    """To an object, for any type: by the `definition` in the bag, or else as a standard type."""
    typesys, standard = library("rosbags.typesys"), _standard_types(channel.encoding)
    cause = "the bag does not hold its definition"
    if definition.strip():
        store = typesys.get_typestore(typesys.Stores.EMPTY)
        try:
            if _IDL_FILE.match(definition):
                for text in _IDL_FILE.split(definition)[1:]:
                    store.register(typesys.get_types_from_idl(text))
            else:
                store.register(typesys.get_types_from_msg(definition, channel.msgtype))
            store.get_msgdef(channel.msgtype)
            return _decoder(channel, store)
        except (typesys.TypesysError, KeyError, SyntaxError, RecursionError):
            cause = "its definition in the bag is incomplete or damaged"
    if channel.msgtype in standard.types:
        return _decoder(channel, standard)
    raise InputError(
        f"{channel.topic} has the type {channel.msgtype}, and {cause}; record in MCAP, which "
        "keeps the definitions, or export the topic to CSV"
    )


def numeric_fields(value: Any, path: str = "") -> Iterator[tuple[str, float]]:
    """Each number in a message, with its path."""
    if isinstance(value, Real | np.bool_):
        yield path, float(value)
    elif isinstance(value, list | np.ndarray):
        for index, item in enumerate(value if len(value) <= LONGEST_ARRAY else ()):
            yield from numeric_fields(item, f"{path}[{index}]")
    elif is_dataclass(value):
        for field in fields_of(value):
            if not (field.name.isupper() or field.name.startswith("_")):  # but no constant
                inner = f"{path}.{field.name}".lstrip(".")
                yield from numeric_fields(getattr(value, field.name), inner)


def number_getter(path: str) -> Callable[[Any], float]:
    """For a path such as twist.linear.x or data[2]. It raises LookupError if there is none."""
    steps = [int(s) if s.isdecimal() else s for s in re.findall(r"[^./\[\]]+", path)]

    def get(value: Any) -> float:
        for step in steps:
            if isinstance(step, int) and isinstance(value, list | np.ndarray):
                value = value[step]
            elif is_dataclass(value):
                value = vars(value)[str(step)]
            else:
                raise LookupError(path)
        if hasattr(value, "nanosec"):  # a Time
            return float(value.sec + value.nanosec * 1e-9)
        if not isinstance(value, Real | np.bool_):
            raise LookupError(path)
        return float(value)

    return get


def _decoder(channel: Channel, store: Any) -> Decoder:
    failure = library("rosbags.serde").SerdeError
    deserialize = store.deserialize_ros1 if channel.encoding == "ros1" else store.deserialize_cdr

    def decode(data: bytes) -> Any:
        try:
            return deserialize(data, channel.msgtype)
        except (failure, struct.error, AssertionError, IndexError, ValueError) as error:
            raise cdr.MalformedError(str(error)) from None

    return decode


@cache
def _standard_types(encoding: str) -> Any:
    typesys = library("rosbags.typesys")
    stores = typesys.Stores
    store = typesys.get_typestore(stores.ROS1_NOETIC if encoding == "ros1" else stores.ROS2_HUMBLE)
    if TF_TYPE not in store.types:
        definition = "geometry_msgs/TransformStamped[] transforms"
        store.register(typesys.get_types_from_msg(definition, TF_TYPE))
    return store
