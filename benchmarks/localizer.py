"""The localizer's time per input message, over the last release's on the same stream."""

import argparse
import gc
import math
import time
from dataclasses import replace

import numpy as np

from benchmarks.release import RELEASE, released_localizer
from benchmarks.workload import WORKLOAD
from tfg_localization import localizer as today
from tfg_localization.study.simulator import simulate

START, END = 60.0, 90.0  # of a fault, and of the time that is measured [s]
# The table, its column, and what is added to it.
FAULTS = {
    "healthy": ("gyro", "yaw_rate", 0.0),
    "false fixes": ("fixes", "x", 20.0),
    "spinning wheels": ("wheels", "speed", 1.0),
    "a gyro that is off": ("gyro", "yaw_rate", 0.1),
}


def seconds_per_message(package, drive, events):
    localizer = package.Localizer(datum=drive.datum)

    def spent_on(part):
        calls = [(getattr(localizer, f"add_{sensor}"), values) for _, sensor, values in part]
        gc.freeze()  # or each full collection would walk the whole drive
        poll, start = localizer.poll, time.process_time()
        for add, values in calls:
            add(*values)
            poll()
        return (time.process_time() - start) / len(calls)

    spent_on([event for event in events if event[0] < START])
    t, _, x, y, *_ = localizer.estimate()
    if not math.dist((x, y), drive.truth(t)[:2]) < 0.5:
        raise RuntimeError("the robot was lost before the fault, so the time means nothing")
    return spent_on([event for event in events if event[0] >= START])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=3)
    rounds, packages = range(parser.parse_args().rounds), (today, released_localizer())
    print(f"{'':20}{'now, µs':>10}{RELEASE:>10}{'ratio':>8}")
    for name, (sensor, column, error) in FAULTS.items():
        drive = simulate(replace(WORKLOAD, duration=END))
        table = getattr(drive, sensor)
        table[column][table.t >= START] += error
        events = list(drive.events())
        times = np.array(
            [[seconds_per_message(p, drive, events) for p in packages] for _ in rounds]
        )
        now, then = np.median(times, axis=0) * 1e6
        print(f"{name:20}{now:10.1f}{then:10.1f}{np.median(times[:, 0] / times[:, 1]):8.2f}")


if __name__ == "__main__":
    main()
