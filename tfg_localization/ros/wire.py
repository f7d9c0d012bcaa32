"""The frequent messages as CDR bytes.

Building and converting an rclpy message costs several times what the filter does. The frames
never change, so each layout is worked out once and a message is a single struct.pack.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from math import atan2, cos, sin
from struct import Struct, calcsize, unpack_from
from typing import NamedTuple

from tfg_localization.localizer import Estimate

LITTLE_ENDIAN = b"\0\1\0\0"  # CDR's header; alignment counts from its end
FLAT = 1e-6  # the variance of height, roll and pitch, which a planar pose holds at 0
LAST_SECOND = 2**31 - 1

# Doubles that are given (d) and that stay zero (.), row by row.
POSE = "dd. ..dd"
POSE_COVARIANCE = "dd...d dd...d ..d... ...d.. ....d. dd...d"
TWIST = "dd. ..d"
TWIST_COVARIANCE = "d..... .d.... ..d... ...d.. ....d. .....d"


class Edge(NamedTuple):
    """The planar part of a transform."""

    parent: str
    child: str
    t: float
    position: complex
    yaw: float


def stamp(t: float) -> tuple[int, int]:
    """Seconds and nanoseconds, to the microsecond: a float holds little more of a Unix time."""
    seconds, microseconds = divmod(round(t * 1e6), 1_000_000)
    return (seconds, microseconds * 1000) if 0 <= seconds <= LAST_SECOND else (0, 0)


def yaw_of(x: float, y: float, z: float, w: float) -> float:
    return atan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z)


def _doubles(pattern: str) -> str:
    return pattern.replace(".", "8x")


def _names(offset: int, *names: str, align: int = 8) -> bytes:
    """Strings that start at this offset, padded for what follows them."""
    packed = b""
    for name in names:
        text = name.encode() + b"\0"
        packed += bytes(-(offset + len(packed)) % 4) + len(text).to_bytes(4, "little") + text
    return packed + bytes(-(offset + len(packed)) % align)


class OdometryPacker:
    def __init__(self, frame: str, child_frame: str) -> None:
        self._names = _names(8, frame, child_frame)
        body = _doubles(POSE + POSE_COVARIANCE + TWIST + TWIST_COVARIANCE)
        self._pack = Struct(f"<4s iI {len(self._names)}s {body}").pack

    def pack(self, e: Estimate) -> bytes:
        return self._pack(
            LITTLE_ENDIAN, *stamp(e.t), self._names,
            e.x, e.y, sin(e.yaw / 2), cos(e.yaw / 2),
            e.cov_xx, e.cov_xy, e.cov_x_yaw,
            e.cov_xy, e.cov_yy, e.cov_y_yaw,
            FLAT, FLAT, FLAT,
            e.cov_x_yaw, e.cov_y_yaw, e.cov_yaw,
            e.speed, e.side_speed, e.yaw_rate,
            e.cov_speed, e.cov_speed, FLAT, FLAT, FLAT, e.cov_yaw_rate,
        )  # fmt: skip


class FixPacker:
    GPS_SERVICE, COVARIANCE_KNOWN, UNKNOWN_HEIGHT = 1, 3, 1e6

    def __init__(self, frame: str) -> None:
        self._name = _names(8, frame, align=1)
        head = f"iI {len(self._name)}s b {(len(self._name) + 1) % 2}x H"
        body = _doubles("ddd dd. dd. ..d")
        self._pack = Struct(f"<4s {head} {-calcsize('<' + head) % 8}x {body} B").pack

    def pack(self, e: Estimate, status: int, place: tuple[float, float, float]) -> bytes:
        return self._pack(
            LITTLE_ENDIAN, *stamp(e.t), self._name, status, self.GPS_SERVICE, *place,
            e.cov_xx, e.cov_xy, e.cov_xy, e.cov_yy, self.UNKNOWN_HEIGHT, self.COVARIANCE_KNOWN,
        )  # fmt: skip


class TransformPacker:
    """A TFMessage of fixed (parent, child) frames."""

    def __init__(self, *frames: tuple[str, str]) -> None:
        self._head = LITTLE_ENDIAN + len(frames).to_bytes(4, "little")
        # The first transform follows the count; the others start aligned.
        names = [_names(8 if index else 12, *pair) for index, pair in enumerate(frames)]
        self._parts = [(n, Struct(f"<iI {len(n)}s {_doubles(POSE)}").pack) for n in names]

    def pack(self, *poses: Sequence[float]) -> bytes:
        """Each pose is t, x, y, yaw."""
        data = self._head
        for (names, pack), (t, x, y, yaw) in zip(self._parts, poses, strict=True):
            data += pack(*stamp(t), names, x, y, sin(yaw / 2), cos(yaw / 2))
        return data


def unpack_transforms(data: bytes) -> Iterator[Edge]:
    order = "<" if data[1] & 1 else ">"
    at = 8
    for _ in range(unpack_from(order + "I", data, 4)[0]):
        seconds, nanoseconds = unpack_from(order + "iI", data, at)
        at += 8
        frames = []
        for _ in range(2):
            at += -at % 4 + 4
            (size,) = unpack_from(order + "I", data, at - 4)
            frames.append(data[at : at + size].decode(errors="replace").strip("/\0"))
            at += size
        at += (4 - at) % 8
        x, y, _, *rotation = unpack_from(order + "7d", data, at)
        at += 56
        t = seconds + nanoseconds * 1e-9
        yield Edge(frames[0], frames[1], t, complex(x, y), yaw_of(*rotation))
