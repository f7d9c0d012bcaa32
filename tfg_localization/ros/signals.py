"""An orderly stop on SIGINT and SIGTERM."""

from __future__ import annotations

import signal
from collections.abc import Iterator
from contextlib import contextmanager

STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)


@contextmanager
def stop_requests() -> Iterator[list[int]]:
    """A list that stays empty until the process is told to stop."""
    stops: list[int] = []
    for number in STOP_SIGNALS:
        signal.signal(number, lambda number, _: stops.append(number))
    try:
        yield stops
    finally:
        for number in STOP_SIGNALS:  # Ctrl-C under `ros2 launch` arrives twice
            signal.signal(number, signal.SIG_IGN)
