"""The localizer's time per input message, beside a textbook NumPy filter on the same stream."""

import argparse
import gc
import math
import time
from dataclasses import replace
from statistics import median

import numpy as np

from benchmarks.textbook import Textbook
from benchmarks.workload import WORKLOAD
from tfg_localization import Localizer
from tfg_localization.study.simulator import simulate


def seconds_per_message(estimator, drive, events):
    calls = [(getattr(estimator, f"add_{sensor}"), values) for _, sensor, values in events]
    gc.freeze()  # or each full collection would walk the whole drive
    poll, start = estimator.poll, time.process_time()
    for add, values in calls:
        add(*values)
        poll()
    spent = time.process_time() - start
    t, _, x, y, *_ = estimator.estimate()
    if not math.dist((x, y), drive.truth(t)[:2]) < 0.5:
        raise RuntimeError(f"{type(estimator).__name__} lost the robot, so its time means nothing")
    return spent / len(calls)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--duration", type=float, default=600, help="of the drive [s]")
    parser.add_argument("--rounds", type=int, default=7)
    options = parser.parse_args()
    drive = simulate(replace(WORKLOAD, duration=options.duration))
    events = list(drive.events())
    rounds = [
        [
            seconds_per_message(kind(datum=drive.datum), drive, events)
            for kind in (Localizer, Textbook)
        ]
        for _ in range(options.rounds)
    ]
    ours, textbook = np.median(rounds, axis=0) * 1e6
    print(
        f"Localizer: {ours:.2f} µs per message; textbook filter: {textbook:.2f} µs; "
        f"{median(theirs / mine for mine, theirs in rounds):.2f} times as fast (target 5)"
    )


if __name__ == "__main__":
    main()
