"""Serialised ROS 2 messages, reduced to the same fields as in `fields`.

Building a message object costs many times more than the filter does. A topic's frame names
rarely change, so its layout is worked out once and a message is then a single `struct` call.
"""

from __future__ import annotations

import struct
from collections.abc import Callable
from operator import itemgetter

from tfg_localization.messages import fields
from tfg_localization.messages.fields import Fields, frame_name

_BYTE_ORDERS = {b"\0\0": ">", b"\0\1": "<"}  # by a message's first two bytes
_XCDR2 = {bytes([0, kind]) for kind in (*range(0x06, 0x0C), *range(0x10, 0x16))}
_PAYLOAD = 4  # where alignment is counted from
_NAMES = 12  # where the header's frame_id starts

# What follows the frame names, as struct formats with unused fields skipped.
_TWIST = "2d24xd"
_PLANAR_VARIANCES = "d48xd216xd"  # of x, y and yaw
_POSE_VARIANCES = "d160xd104xd"  # of x, roll and yaw
_BODIES = {
    fields.IMU_TYPE: "5d56xd 4d64x 4d64x",
    fields.FIX_TYPE: "3d d24xd24xd B",
    fields.ODOMETRY_TYPE: f"2d8x 4d {_POSE_VARIANCES} {_TWIST} {_PLANAR_VARIANCES}",
    fields.TWIST_TYPE: _TWIST,
    fields.TWIST_WITH_COVARIANCE_TYPE: f"{_TWIST} {_PLANAR_VARIANCES}",
    fields.QUATERNION_TYPE: "4d",
    fields.POSE_TYPE: f"24x 4d {_POSE_VARIANCES}",
}
_WHOLE_POSES = {
    fields.POSE_STAMPED_TYPE: "7d",
    fields.POSE_TYPE: f"7d {_PLANAR_VARIANCES}",
    fields.ODOMETRY_TYPE: f"7d {_PLANAR_VARIANCES}",
}
_HEAD = 4  # items of a row before those: the encoding, the stamp's two parts and the names
# Where `fields` has another order than the bytes, the place of each of its values in the body.
_ORDERS = {
    fields.ODOMETRY_TYPE: (*range(6), *range(9, 15), 6, 7, 8),
    fields.POSE_TYPE: (*range(4), 5, 6, 4),
}


class MalformedError(ValueError):
    """The bytes are not a message of the expected type."""


class _Cursor:
    """Walks through a message from its frame_id on."""

    def __init__(self, data: bytes) -> None:
        encoding = bytes(data[:2])
        if encoding in _XCDR2:
            raise MalformedError("it is in XCDR2, and only plain CDR (XCDR1) is read")
        if encoding not in _BYTE_ORDERS:
            raise MalformedError("it is not in CDR")
        self.order = _BYTE_ORDERS[encoding]
        self.data, self.at = data, _NAMES

    def skip(self, size: int, alignment: int = 1) -> int:
        """Pass a field, and return the padding that came before it."""
        padding = (_PAYLOAD - self.at) % alignment
        self.at += padding + size
        if self.at > len(self.data):
            raise MalformedError(f"it ends after {len(self.data)} bytes")
        return padding

    def head(self) -> str:
        """The format so far: encoding, stamp, and all that was passed as one string of bytes."""
        return f"{self.order}2s2x iI {self.at - _NAMES}s"

    def length(self) -> int:
        self.skip(4, 4)
        return int(struct.unpack_from(f"{self.order}I", self.data, self.at - 4)[0])

    def doubles(self, count: int) -> str:
        """Pass the items of a sequence, and return their format."""
        return f"{self.skip(8 * count, 8)}x{count}d" if count else ""

    def text(self) -> str:
        size = self.length()
        self.skip(size)
        return bytes(self.data[self.at - size : self.at]).rstrip(b"\0").decode(errors="replace")


def _lay_out(msgtype: str, body: str, data: bytes) -> tuple[struct.Struct, str, str]:
    """The format of this message, its frame, and its header's frame."""
    cursor = _Cursor(data)
    frame = header_frame = cursor.text()
    if msgtype == fields.ODOMETRY_TYPE:
        frame = cursor.text()
    layout = cursor.head()
    if msgtype == fields.FIX_TYPE:  # status, and the service that is skipped
        cursor.skip(1)
        layout += f"b{cursor.skip(2, 2) + 2}x"
    padding = cursor.skip(struct.calcsize(cursor.order + body), 8)
    return struct.Struct(f"{layout}{padding}x{body}"), frame_name(frame), frame_name(header_frame)


def _joint_state_reader() -> Callable[[bytes], Fields]:
    """The layout also depends on how many positions and velocities there are."""
    unpack = struct.Struct("5B").unpack_from
    shape: fields.Values = ()
    names: tuple[str, ...] = ()
    frame, split = "", 4  # where the number of velocities is in a row

    def read(data: bytes) -> Fields:
        nonlocal unpack, shape, names, frame, split
        try:
            row = unpack(data)
        except struct.error:
            row = ()
        if not row or (row[0], row[3], row[split]) != shape:
            cursor = _Cursor(data)
            texts = cursor.text(), tuple(cursor.text() for _ in range(cursor.length()))
            count = cursor.length()
            layout = f"{cursor.head()}{cursor.doubles(count)}I{cursor.doubles(cursor.length())}"
            unpack = struct.Struct(layout).unpack_from
            frame, names, split, row = frame_name(texts[0]), texts[1], 4 + count, unpack(data)
            shape = row[0], row[3], row[split]
        return row[1] + row[2] * 1e-9, frame, (names, row[4:split], row[split + 1 :])

    return read


def reader(msgtype: str, role: str | None = None) -> Callable[[bytes], Fields]:
    """Return a function from one topic's bytes to fields, which raises MalformedError."""
    if msgtype == fields.JOINT_STATE_TYPE:
        return _joint_state_reader()
    unpack = struct.Struct("4B").unpack_from
    encoding, names, frame, header_frame = b"", b"", "", ""

    def whole_pose(row: fields.Values) -> fields.Values:
        return header_frame, *row[_HEAD:]

    values_of: Callable[[fields.Values], fields.Values]
    if role in fields.POSE_ROLES:
        body, values_of = _WHOLE_POSES[msgtype], whole_pose
    else:
        body, places = _BODIES[msgtype], [_HEAD + place for place in _ORDERS.get(msgtype, ())]
        values_of = itemgetter(*places) if places else itemgetter(slice(_HEAD, None))

    def read(data: bytes) -> Fields:
        nonlocal unpack, encoding, names, frame, header_frame
        try:
            row = unpack(data)
        except struct.error:
            row = ()
        if not row or row[3] != names or row[0] != encoding:
            layout, frame, header_frame = _lay_out(msgtype, body, data)
            unpack = layout.unpack_from
            row = unpack(data)
            encoding, names = row[0], row[3]
        return row[1] + row[2] * 1e-9, frame, values_of(row)

    return read
