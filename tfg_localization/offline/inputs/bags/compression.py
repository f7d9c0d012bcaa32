"""Decompression that gives as much as it can. A library is imported when a bag needs it."""

from __future__ import annotations

import sys
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import Any

from tfg_localization.offline.inputs.recording import InputError

MAX_BLOCK = 2**30  # bytes, decompressed
ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"

_ZSTD = "compression.zstd" if sys.version_info >= (3, 14) else "backports.zstd"
_DECOMPRESSORS = {
    "zstd": (_ZSTD, "ZstdDecompressor"),
    "lz4": ("lz4.frame", "LZ4FrameDecompressor"),
    "bz2": ("bz2", "BZ2Decompressor"),
}
_PIECE = 2**16


def library(name: str) -> Any:
    """rosbags, or one of the decompressors that it brings."""
    try:
        return import_module(name)
    except ImportError as error:
        raise InputError(
            f"this bag needs a library that is missing ({error}); run pip install --upgrade rosbags"
        ) from None


def check_size(path: Path, size: int) -> int:
    if size > MAX_BLOCK:
        raise InputError(
            f"{path} has a chunk over the limit of {MAX_BLOCK >> 20} MiB; "
            "convert it with smaller chunks"
        )
    return size


def decompress(path: Path, data: bytes, compression: str) -> tuple[bytes, bool]:
    """The data as far as it can be restored, and whether that is all of it."""
    if compression in ("", "none"):
        return data, True
    if compression not in _DECOMPRESSORS:
        raise InputError(f"{path} is compressed as {compression!r:.40}; use zstd or lz4")
    module_name, class_name = _DECOMPRESSORS[compression]
    module = library(module_name)
    decompressor, pieces, size = getattr(module, class_name)(), [], 0
    with suppress(getattr(module, "ZstdError", OSError), RuntimeError):
        while not decompressor.eof and (piece := decompressor.decompress(data, _PIECE)):
            data, size = b"", check_size(path, size + len(piece))
            pieces.append(piece)
    return b"".join(pieces), decompressor.eof


def unpack_zstd(source: Path, target: Path) -> float:
    """Decompress a whole file, as far as it goes. Return the share of it that was left unread."""
    zstd = library(_ZSTD)
    with source.open("rb") as raw, zstd.open(raw) as packed, target.open("wb") as file:
        try:
            while piece := packed.read1(_PIECE):
                file.write(piece)
        except (zstd.ZstdError, EOFError):
            return 1 - (raw.tell() - 1) / source.stat().st_size
    return 0.0
