"""The node's CPU and delay beside empty rclpy nodes', and its track under a 1 kHz gyro."""

import argparse
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
from nav_msgs.msg import Odometry
from rclpy.serialization import deserialize_message, serialize_message
from sensor_msgs.msg import NavSatFix

from benchmarks.workload import WORKLOAD
from tfg_localization.localizer import Settings
from tfg_localization.study.simulator import simulate
from tools.rig import RELIABLE, bench, seconds
from tools.streams import farthest_apart, offline_track, sensor_stream

WARM_UP = 4.0  # long enough to align [s]
EMPTY = [sys.executable, str(Path(__file__).with_name("empty_node.py"))]
COMMANDS = {
    "localization_node": None,
    "empty, fastest executor, bytes": [*EMPTY, "fastest", "bytes"],
    "empty, fastest executor, messages": [*EMPTY, "fastest", "messages"],
    "empty, default executor, bytes": [*EMPTY, "default", "bytes"],
    "empty, default executor, messages": [*EMPTY, "default", "messages"],
}


def cpu_seconds(pid):
    return time.clock_gettime(~pid << 3 | 2)  # Linux's id for the CPU clock of a process


def measure(command, stream):
    """The share of a core, and the median and 99th percentile of the delay [s]."""
    with tempfile.TemporaryDirectory() as folder:
        everything = {"tf_mode": "both", "calibration_file": f"{folder}/calibration.yaml"}
        with bench(everything, command=command) as (node, robot):
            robot.listen("gps/filtered", NavSatFix)
            publishers = {
                sent.topic: robot.publisher(sent.topic, type(sent.message)) for sent in stream
            }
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
                cause = sent_at.get(seconds(deserialize_message(taken[0], Odometry).header.stamp))
                if cause:
                    delays.append(taken[1]["source_timestamp"] * 1e-9 - cause)
    expected = Settings().output_rate * (stream[-1].t - stream[0].t - WARM_UP)
    if len(delays) < 0.9 * expected:
        raise RuntimeError(f"{command} gave {len(delays)} of {expected:.0f} outputs")
    return share, *np.percentile(delays, [50, 99])


def compare(rounds, duration):
    stream = sensor_stream(simulate(replace(WORKLOAD, duration=WARM_UP + duration)))
    # Taking turns spreads the machine's other load evenly.
    runs = [[measure(command, stream) for command in COMMANDS.values()] for _ in range(rounds)]
    medians = np.median(runs, axis=0)
    print(f"Node: 200 Hz gyro, 50 Hz wheels, 10 Hz fixes; median of {rounds} runs of {duration} s")
    print(f"{'':36}{'CPU':>7}{'delay':>10}{'p99':>10}   node / this: CPU   p99")
    for name, (share, delay, tail) in zip(COMMANDS, medians, strict=True):
        print(
            f"{name:36}{share:7.1%}{delay * 1e3:7.2f} ms{tail * 1e3:7.2f} ms"
            f"{medians[0, 0] / share:19.2f}{medians[0, 2] / tail:6.2f}"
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


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--seconds", type=int, default=12, help="measured in each run")
    options = parser.parse_args()
    compare(options.rounds, options.seconds)
    load()
