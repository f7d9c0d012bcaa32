"""A bag file is told by its first bytes, whatever it is called."""

from __future__ import annotations

import shutil
import sqlite3
from contextlib import ExitStack, closing
from pathlib import Path
from tempfile import TemporaryDirectory

from tfg_localization.offline.inputs.bags import db3, mcap, ros1
from tfg_localization.offline.inputs.bags.blocks import BagFile
from tfg_localization.offline.inputs.bags.compression import ZSTD_MAGIC, unpack_zstd


def open_file(path: Path, stack: ExitStack, content: Path | None = None) -> BagFile | None:
    """None if it is no bag. `content` is the unpacked copy of a compressed `path`."""
    file = stack.enter_context((content or path).open("rb"))
    head = file.read(16)
    if head.startswith(mcap.MAGIC):
        return mcap.Mcap(path, file)
    if head.startswith(ros1.MAGIC):
        return ros1.Ros1Bag(path, file)
    if head.startswith(db3.MAGIC):
        return db3.Db3(path, stack.enter_context(closing(_connect(content or path, stack))))
    if head.startswith(ZSTD_MAGIC) and not content:
        unread = unpack_zstd(path, copy := _scratch(stack) / "bag")
        if (part := open_file(path, stack, copy)) and unread:
            lost = round(part.size * unread / (1 - unread))
            part.size += lost
            part.lose(lost)
        return part
    # With its start destroyed, a file still shows in its end what it is.
    file.seek(max(file.seek(0, 2) - 256, 0))
    tail = file.read()
    if tail.endswith(mcap.MAGIC):
        return mcap.Mcap(path, file)
    if b"chunk_pos=" in tail:
        return ros1.Ros1Bag(path, file)
    if len(head) == 16 and any(head):
        return None
    part = BagFile(path)  # the recorder made the file, and never got to fill it
    part.cut_off = True
    return part


def _connect(path: Path, stack: ExitStack) -> sqlite3.Connection:
    logs = [log for end in ("-wal", "-journal") if (log := Path(f"{path}{end}")).exists()]
    if not any(log.stat().st_size for log in logs):
        return sqlite3.connect(f"{path.resolve().as_uri()}?immutable=1", uri=True)
    # Recovering from the log writes to the database, so that is done on a copy.
    folder = _scratch(stack)
    for file in (path, *logs):
        shutil.copyfile(file, folder / file.name)
    return sqlite3.connect(folder / path.name)


def _scratch(stack: ExitStack) -> Path:
    return Path(stack.enter_context(TemporaryDirectory(prefix="tfg-")))
