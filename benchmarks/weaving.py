"""How soon and how well does a small RTK robot calibrate itself, on default settings?

It weaves at 0.6 to 1.8 m/s for two minutes, forwards or in reverse, from a random heading, with
2 cm fixes at 5 Hz, an 8 % scale error, a 0.7 m lever arm and 0.01 rad/s of gyro bias.
"""

import argparse
import math
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from tfg_localization import Localizer, Settings
from tfg_localization.study.motions import weave
from tfg_localization.study.receivers import Receiver
from tfg_localization.study.simulator import Scenario, simulate

TARGETS = {
    "worst yaw from 15 s on [deg]": 5,
    "RMS position in the second minute [cm]": 6,
    "scale at the end [%]": 0.5,
    "lever arm at the end [cm]": 5,
}


def errors(seed):
    heading, bearing = np.random.default_rng(seed).uniform(-math.pi, math.pi, 2)
    robot = Scenario(
        motion=weave(reverse=seed % 2 == 1),
        heading=heading,
        receiver=Receiver(white_sigma=0.02, reported_sigma=0.02),
        wheel_scale=1.08,
        lever_arm=(0.7 * math.cos(bearing), 0.7 * math.sin(bearing)),
        gyro_bias=0.01,
    )
    drive = simulate(robot, seed)
    localizer = Localizer(Settings(output_rate=10), datum=drive.datum)
    t, position, yaw = drive.errors(drive.play(localizer))
    found = localizer.calibration()
    return (
        math.degrees(yaw[t >= 15].max()),
        100 * math.sqrt(np.mean(position[t >= 60] ** 2)),
        100 * abs(found.wheel_scale / robot.wheel_scale - 1),
        100 * math.dist(found.lever_arm, robot.lever_arm),
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=1000)
    with ProcessPoolExecutor() as pool:
        runs = np.array(list(pool.map(errors, range(parser.parse_args().runs), chunksize=10)))
    print(f"{'':40}{'median':>8}{'worst':>8}{'target':>8}{'runs over it':>14}")
    for (name, target), values in zip(TARGETS.items(), runs.T, strict=True):
        over = np.sum(values > target)
        print(f"{name:40}{np.median(values):8.2f}{values.max():8.2f}{target:8}{over:14}")


if __name__ == "__main__":
    main()
