"""The live node: its CPU and delay beside the last release's, a 1 kHz gyro, and its memory."""

import argparse
import re
import signal
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from nav_msgs.msg import Odometry
from rclpy.serialization import deserialize_message, serialize_message
from sensor_msgs.msg import NavSatFix

from benchmarks.release import RELEASE, unpack_release
from benchmarks.workload import WORKLOAD
from tfg_localization.localizer import Settings
from tfg_localization.study.simulator import simulate
from tools.rig import RELIABLE, bench, seconds
from tools.streams import (
    aux_stream,
    farthest_apart,
    fix2_stream,
    heading_stream,
    merged,
    offline_track,
    pose_stream,
    sensor_stream,
    velocity_stream,
)

ROOT = Path(__file__).parents[1]
WARM_UP = 4.0  # long enough to align [s]
PARAMETERS = {"tf_mode": "both", "calibration_file": "calibration.yaml"}
EVERY_FEATURE = {**PARAMETERS, "planar": False, "keep_pose": True, "position_limit": 5.0}
START = """
import gc, signal, sys
sys.path.insert(0, {folder!r})
def count(*_):
    gc.collect()
    sys._clear_type_cache()  # which fills up slowly, but has a limit
    print(f"blocks: {{sys.getallocatedblocks()}}", flush=True)
signal.signal(signal.SIGUSR1, count)
from tfg_localization.ros import main
assert main.__file__.startswith({folder!r})
sys.exit(main.main())
"""


class Contender(NamedTuple):
    command: list
    parameters: dict
    stream: list


def node_in(folder):
    return [sys.executable, "-c", START.format(folder=str(folder))]


def with_every_input(drive):
    rate = drive.scenario.receiver.rate
    extras = heading_stream(drive, rate=rate), velocity_stream(drive, rate=rate)
    return merged(sensor_stream(drive), *extras)


def with_more_sensors(drive):
    """A lidar's odometry at 10 Hz, a pose at 2 Hz, and a second receiver as fast as the first."""
    poses = pose_stream(drive, np.arange(0.5, drive.scenario.duration, 0.5))
    fixes = fix2_stream(drive, rate=drive.scenario.receiver.rate)
    return merged(sensor_stream(drive), aux_stream(drive), poses, fixes)


def cpu_seconds(pid):
    return time.clock_gettime(~pid << 3 | 2)  # Linux's id for the CPU clock of a process


def measure(command, parameters, stream):
    """The share of a core, and the median and 99th percentile of the delay [s]."""
    with bench(parameters, command=command) as (node, robot):
        robot.listen("gps/filtered", NavSatFix)
        publishers = {s.topic: robot.publisher(s.topic, type(s.message)) for s in stream}
        for publisher in publishers.values():
            robot.wait_for(publisher.get_subscription_count, "the node")
        # The robot is not spun from here on, so the answers wait with their DDS timestamps.
        answers = robot.node.create_subscription(Odometry, "odometry/filtered", print, RELIABLE)
        packed = [serialize_message(sent.message) for sent in stream]
        time.sleep(1)

        sent_at, began, start = {}, None, time.monotonic() - stream[0].t
        for (t, topic, message), data in zip(stream, packed, strict=True):
            time.sleep(max(0, start + t - time.monotonic()))
            if began is None and t > stream[0].t + WARM_UP:
                began = cpu_seconds(node.process.pid), time.monotonic()
            if began:
                sent_at.setdefault(seconds(message.header.stamp), time.time())
            publishers[topic].publish(data)
        share = (cpu_seconds(node.process.pid) - began[0]) / (time.monotonic() - began[1])

        delays = []
        while taken := answers.handle.take_message(Odometry, True):
            if cause := sent_at.get(seconds(deserialize_message(taken[0], Odometry).header.stamp)):
                delays.append(taken[1]["source_timestamp"] * 1e-9 - cause)
    expected = Settings().output_rate * (stream[-1].t - stream[0].t - WARM_UP)
    if len(delays) < 0.9 * expected:
        raise RuntimeError(f"{command} gave {len(delays)} of {expected:.0f} outputs")
    return share, *np.percentile(delays, [50, 99])


def compare(release, rounds, duration):
    drive = simulate(replace(WORKLOAD, duration=WARM_UP + duration))
    three, ours = sensor_stream(drive), node_in(ROOT)
    empty = [sys.executable, str(Path(__file__).with_name("empty_node.py"))]
    contenders = {
        "gyro, wheels and fixes": Contender(ours, PARAMETERS, three),
        "+ second odometry, pose, second receiver": Contender(
            ours, PARAMETERS, with_more_sensors(drive)
        ),
        "+ heading, velocity, 3D output": Contender(ours, EVERY_FEATURE, with_every_input(drive)),
        RELEASE: Contender(node_in(release), PARAMETERS, three),
        "an empty node on the EventsExecutor": Contender(empty, {}, three),
    }
    # Taking turns spreads the machine's other load evenly.
    runs = [[measure(*contender) for contender in contenders.values()] for _ in range(rounds)]
    medians = np.median(runs, axis=0)
    print(f"Node: 200 Hz gyro, 50 Hz wheels, 10 Hz fixes; median of {rounds} runs of {duration} s")
    print(f"{'':42}{'CPU':>7}{'delay':>10}{'p99':>10}   CPU over the first row's")
    for name, (share, delay, tail) in zip(contenders, medians, strict=True):
        print(
            f"{name:42}{share:7.1%}{delay * 1e3:7.2f} ms{tail * 1e3:7.2f} ms"
            f"{share / medians[0, 0]:10.2f}"
        )


def load():
    drive = simulate(replace(WORKLOAD, duration=60, gyro_rate=1000))
    stream = sensor_stream(drive)
    with bench() as (node, robot):
        robot.connect(stream)
        before, start = cpu_seconds(node.process.pid), time.monotonic()
        robot.play(stream, speed=1)
        duration = time.monotonic() - start
        share = (cpu_seconds(node.process.pid) - before) / duration
        heard = int(robot.next_status("inputs")[2]["gyro messages"])
        apart = farthest_apart(robot.track(), offline_track(stream, Settings()))
    print(
        f"Load: heard {heard} of {len(drive.gyro)} gyro messages in {duration:.1f} s, "
        f"on {share:.0%} of a core; at most {apart * 100:.2g} cm from the offline track"
    )


def footprint(node, robot):
    """Python's allocated blocks, which show a leak long before the resident KiB do, and those."""

    def counts():
        return re.findall(r"blocks: (\d+)\n", node.log)

    before = len(counts())
    node.process.send_signal(signal.SIGUSR1)
    (blocks,) = robot.wait_for(lambda: counts()[before:], "a count of the blocks")
    status = Path(f"/proc/{node.process.pid}/status").read_text()
    return np.array([int(blocks), int(re.search(r"VmRSS:\s*(\d+)", status)[1])])


def memory(minutes=20):
    print("Memory: growth in Python's blocks, and in resident KiB")
    with bench(command=node_in(ROOT)) as (node, robot):
        robot.problem("no_fix_messages")
        robot.spin(30)  # past the first repeats of its warnings
        before = footprint(node, robot)
        robot.spin(60)
        print(f"  idle for a minute: {footprint(node, robot) - before}")
    stream = with_every_input(simulate(replace(WORKLOAD, duration=60 * minutes, gyro_rate=50)))
    with bench(EVERY_FEATURE, command=node_in(ROOT)) as (node, robot):
        robot.connect(stream)
        footprints = []
        for quarter in np.array_split(np.arange(len(stream)), 4):
            robot.play(stream[quarter[0] : quarter[-1] + 1])
            footprints.append(footprint(node, robot))
        growth = ", ".join(map(str, np.diff(footprints, axis=0)))
        print(f"  in each {minutes / 4:g} minutes of driving after the first: {growth}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--seconds", type=int, default=12, help="measured in each run")
    parser.add_argument("--only", choices=["compare", "load", "memory"])
    options = parser.parse_args()
    if options.only in (None, "compare"):
        with tempfile.TemporaryDirectory() as release:
            unpack_release(release)
            compare(release, options.rounds, options.seconds)
    if options.only in (None, "load"):
        load()
    if options.only in (None, "memory"):
        memory()
