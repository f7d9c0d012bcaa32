"""What do `tfg replay` and `tfg calibrate` cost, beside the last release and only reading the bag?

The drive has a 200 Hz gyro, 50 Hz wheels and 10 Hz fixes, and is written at 50 Hz. Each figure is
the median ratio of whole processes, start-up included, in CPU time or peak resident memory.
"""

from __future__ import annotations

import argparse
import heapq
import subprocess
import sys
from dataclasses import replace
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from tqdm import tqdm

from benchmarks.release import unpack_release
from benchmarks.workload import WORKLOAD
from test.offline import bags
from tfg_localization.study.simulator import simulate

CAMERA_RATE, CAMERA_BYTES = 10, 100_000

ROSBAGS = """
from pathlib import Path
from rosbags.highlevel import AnyReader
with AnyReader([Path(sys.argv[1])]) as bag:
    inputs = [c for c in bag.connections if c.topic != "/camera"]
    for connection, _, data in bag.messages(inputs):
        bag.deserialize(data, connection.msgtype)
"""
TFG = """
from tfg_localization.cli import main
assert main(sys.argv[1:]) == 0
"""
RELEASED_TFG = """
sys.path.insert(0, sys.argv.pop(1))
from tfg_localization import cli
assert cli.__file__.startswith(sys.path[0]) and cli.main(sys.argv[1:]) == 0
"""
# Not getrusage, whose peak is inherited from the parent.
MEASURE = """
status = open("/proc/self/status").read()
print(time.process_time(), int(status.split("VmHWM:")[1].split()[0]) / 1024)
"""


def cost(program: str, *arguments: object) -> tuple[float, float]:
    """CPU seconds and peak MiB."""
    code = f"import os, sys, time\nos.environ['OPENBLAS_NUM_THREADS'] = '1'{program}{MEASURE}"
    printed = subprocess.check_output([sys.executable, "-c", code, *map(str, arguments)], text=True)
    seconds, memory = map(float, printed.split()[-2:])
    return seconds, memory


def record(folder: Path, duration: float) -> None:
    for name, length in (("long", duration), ("short", duration / 10)):
        drive = simulate(replace(WORKLOAD, duration=length))
        drive.write_csv(folder / f"{name} csv")
        bags.write_bag(folder / f"{name} bag", bags.records(drive))
    frames = (bags.blob(n / CAMERA_RATE, CAMERA_BYTES) for n in range(int(length * CAMERA_RATE)))
    messages = heapq.merge(bags.records(drive), frames, key=lambda message: message[2])
    bags.write_bag(folder / "camera bag", messages)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--duration", type=float, default=900, help="of the long drive [s]")
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    comparisons = [  # what is measured, and its baseline
        ("replay long bag", "release long bag"),
        ("replay long bag", "rosbags long bag"),
        ("replay camera bag", "rosbags camera bag"),
        ("replay long bag", "replay short bag"),
        ("replay long csv", "replay short csv"),
        ("calibrate long bag", "calibrate short bag"),
    ]
    costs: dict[str, list[tuple[float, float]]] = {n: [] for row in comparisons for n in row}
    with TemporaryDirectory() as scratch:
        folder = Path(scratch)
        record(folder, options.duration)
        unpack_release(folder)
        for name in tqdm(list(costs) * options.repeats, leave=False, disable=None):
            command, source = name.split(" ", 1)
            files = folder / source, "--out", folder / f"{command} out"
            if command == "rosbags":
                costs[name].append(cost(ROSBAGS, folder / source))
            elif command == "release":
                costs[name].append(cost(RELEASED_TFG, folder, "replay", *files))
            else:
                costs[name].append(cost(TFG, command, *files))

    print(f"long: {options.duration:g} s; short, and short with a camera: a tenth of that")
    for name, runs in costs.items():
        seconds, memory = map(median, zip(*runs, strict=True))
        print(f"  {name:20} {seconds:6.2f} s {memory:6.0f} MiB")
    for name, baseline in comparisons:
        pairs = list(zip(costs[name], costs[baseline], strict=True))
        time, memory = (median(ours[i] / theirs[i] for ours, theirs in pairs) for i in (0, 1))
        print(f"{name} / {baseline}: time {time:.2f}, memory {memory:.2f}")


if __name__ == "__main__":
    main()
