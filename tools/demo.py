"""Start the real node, and play a simulated robot or a bag at it over DDS."""

import argparse
import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from rosbags.highlevel import AnyReaderError
from sensor_msgs.msg import NavSatFix
from tqdm import tqdm

from tfg_localization.localizer import Datum
from tfg_localization.offline.inputs import InputError, Topics
from tfg_localization.study.simulator import Scenario, simulate
from tools.bags import bag_stream
from tools.rig import LATCHED, bench
from tools.streams import EPOCH, sensor_stream

ROBOT = Scenario(
    duration=120, heading=2.5, wheel_scale=1.08, lever_arm=(0.6, -0.35), gyro_bias=0.01
)
PLOT = Path("out/demo.png")
PLAY_FOR, FASTEST = 30.0, 20.0  # [s], and times real time


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("bag", nargs="?", type=Path)
    for sensor in Topics._fields:
        parser.add_argument(f"--{sensor}-topic", dest=sensor, default="")
    options = parser.parse_args()
    drive = None if options.bag else simulate(ROBOT, seed=1)
    try:
        topics = Topics(*(getattr(options, sensor) for sensor in Topics._fields))
        stream = sensor_stream(drive) if drive else bag_stream(options.bag.expanduser(), topics)
    except (InputError, AnyReaderError, OSError) as error:
        sys.exit(f"cannot play {options.bag}: {error}")

    duration = stream[-1].t - stream[0].t
    speed = np.clip(duration / PLAY_FOR, 1, FASTEST)
    print(f"Playing {duration:.0f} s of driving at the node, at {speed:.0f} times real time.")
    with bench() as (node, robot):
        robot.listen("gps/datum", NavSatFix, LATCHED)
        robot.connect(stream)
        robot.play(tqdm(stream, unit=" messages", disable=None, leave=False), speed)
        *_, learned = robot.next_status("calibration")
        track, datums = robot.track(), robot.messages("gps/datum")
        print(f"\nThe node said:\n{node.log}")
    if not datums:
        sys.exit("The node found no valid fix, so there is nothing to plot.")

    print_calibration(learned, drive)
    plot(track, Datum(datums[0].latitude, datums[0].longitude, datums[0].altitude), stream, drive)
    print(f"\nSaved {PLOT}")


def print_calibration(learned, drive):
    def row(label, name, true, index=0):
        value, sigma = (float(learned[key].split(",")[index]) for key in (name, f"{name}_sigma"))
        print(f"{label:18}{value:8.4f} ± {sigma:.4f}" + (f"{true:10.4f}" if drive else ""))

    print(f"{'estimated':>29}" + (f"{'true':>16}" if drive else ""))
    row("wheel scale", "wheel_scale", ROBOT.wheel_scale)
    row("lever arm x [m]", "lever_arm", ROBOT.lever_arm[0])
    row("lever arm y [m]", "lever_arm", ROBOT.lever_arm[1], index=1)
    row("gyro bias [rad/s]", "gyro_bias", ROBOT.gyro_bias)


def plot(track, datum, stream, drive):
    t, x, y, _ = track
    figure = Figure(figsize=(12 if drive else 7, 6), constrained_layout=True)
    ground = figure.add_subplot(1, 2 if drive else 1, 1, xlabel="east [m]", ylabel="north [m]")
    fixes = [sent.message for sent in stream if sent.topic == "gps/fix"]
    places = [datum.to_map(f.latitude, f.longitude) for f in fixes if f.status.status >= 0]
    ground.plot(*np.array(places).T, ".", color="tab:orange", markersize=2, label="fixes (antenna)")
    ground.plot(x, y, label="odometry/filtered (base_link)")
    if drive:
        origin = drive.datum.to_map(datum.latitude, datum.longitude)
        true = drive.truth(t - EPOCH)
        true_x, true_y = true.x - origin[0], true.y - origin[1]
        ground.plot(true_x, true_y, "k--", linewidth=0.8, label="truth")
        errors = figure.add_subplot(1, 2, 2, xlabel="time [s]", ylabel="position error [m]")
        errors.semilogy(t - EPOCH, np.hypot(x - true_x, y - true_y), linewidth=0.8)
        errors.grid(True, which="both", alpha=0.3)
    ground.set_aspect("equal", adjustable="datalim")
    ground.legend()
    PLOT.parent.mkdir(exist_ok=True)
    figure.savefig(PLOT, dpi=110)


if __name__ == "__main__":
    main()
