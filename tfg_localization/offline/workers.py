"""Several recordings at once, each in a process of its own."""

from __future__ import annotations

import multiprocessing
import os
import signal
import threading
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from pathlib import Path

from tqdm import tqdm

from tfg_localization.offline.inputs import InputError
from tfg_localization.offline.replay import replay
from tfg_localization.offline.results import Options, Outcome

Job = tuple[Path, Path, Options, str]  # the first arguments of `replay`


def replay_in_parallel(jobs: Sequence[Job]) -> list[Outcome]:
    """Ctrl-C, or the first failure, stops them all at once and leaves no half-written file."""
    count, others = min(len(jobs), os.cpu_count() or 1), set(multiprocessing.active_children())
    with ProcessPoolExecutor(count, multiprocessing.get_context("spawn")) as pool:
        try:
            # Ctrl-C goes to the workers too. They inherit this deafness, and so print nothing.
            handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
            try:
                futures = [pool.submit(_work, job, line) for line, job in enumerate(jobs)]
            finally:
                signal.signal(signal.SIGINT, handler)
            for future in as_completed(futures):
                future.result()
        except BrokenProcessPool:
            raise InputError(
                "a worker was killed, probably for lack of memory; give fewer inputs at a time"
            ) from None
        except BaseException:
            for worker in set(multiprocessing.active_children()) - others:
                worker.terminate()
            raise
    return [future.result() for future in futures]


def _work(job: Job, line: int) -> Outcome:
    tqdm.set_lock(threading.RLock())  # its own is a semaphore, which a stopped worker would leak
    signal.signal(signal.SIGTERM, _unwind)
    try:
        return replay(*job, line)
    except KeyboardInterrupt:
        os._exit(1)  # or the pool would hand out the next job
    finally:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)


def _unwind(*_: object) -> None:
    signal.signal(signal.SIGTERM, signal.SIG_IGN)  # once, so that the cleaning up can finish
    raise KeyboardInterrupt
