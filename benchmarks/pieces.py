"""Are the calibration's bounds honest on real drives? Each piece of a drive is run from nothing.

Prints how far the pieces' values lie from each other, in their own sigmas. 1 is honest.
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from itertools import pairwise
from pathlib import Path

import numpy as np

from tfg_localization import Localizer
from tfg_localization.offline.smoothing.pieces import spread

CUTS = {
    "kingston_downtown_2008": (5, 10),
    "husky_parking_lot": (2, 3),
    "smartloc_berlin_potsdamer": (2, 3),
}
COLUMNS = {"gyro": ["wz"], "wheel": ["vx"], "gnss": ["lat", "lon", "sigma_h", "status"]}
METHODS = {"gyro": "add_gyro", "wheel": "add_wheels", "gnss": "add_fix"}


def pieces(folder, count):
    calls = []
    for name, columns in COLUMNS.items():
        table = np.genfromtxt(folder / f"{name}.csv", delimiter=",", names=True)
        calls += [(row, METHODS[name]) for row in table[["t", *columns]].tolist()]
    calls.sort(key=lambda call: call[0][0])
    found = []
    for start, end in pairwise(np.linspace(0, len(calls), count + 1).astype(int)):
        localizer = Localizer()
        for values, method in calls[start:end]:
            getattr(localizer, method)(*values)
        found.append(localizer.calibration())
    return found


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("recordings", type=Path, help="the folder that holds the three drives")
    folder = parser.parse_args().recordings
    cases = [(name, count) for name, counts in CUTS.items() for count in counts]
    with ProcessPoolExecutor() as pool:
        runs = [pool.submit(pieces, folder / name, count) for name, count in cases]
    ratios = [
        np.hstack([spread(run.result(), q) for q in ("wheel_scale", "lever_arm")]) for run in runs
    ]
    pooled = np.average(np.square(ratios), axis=0, weights=[count - 1 for _, count in cases]) ** 0.5
    print(f"{'':34}{'scale':>9}{'lever x':>9}{'lever y':>9}")
    labels = [f"{name} in {count}" for name, count in cases]
    for label, row in zip([*labels, "pooled"], [*ratios, pooled], strict=True):
        print(f"{label:34}" + "".join(f"{ratio:9.2f}" for ratio in row))


if __name__ == "__main__":
    main()
