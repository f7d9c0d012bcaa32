"""What does `tfg calibrate` gain over `tfg replay`, and are its bounds true?

Simulated drives of 300 s with three 30 s outages, on default settings. With --recordings, a known
wheel scale and lever arm are also put into real drives, and looked for in the calibration.
"""

from __future__ import annotations

import argparse
import csv
import shutil
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from scipy.stats import chi2
from tqdm import tqdm

from benchmarks.consistency import GRADES, MOTIONS, draw
from tfg_localization.localizer import Calibration, Datum, Settings
from tfg_localization.offline.replay import replay
from tfg_localization.offline.results import Options
from tfg_localization.study.simulator import Scenario, simulate, wrapped

DURATION, OUTAGES = 300.0, ((60.0, 90.0), (140.0, 170.0), (220.0, 250.0))
SCALE, LEVER_ARM = 1.07, complex(-1.0, -0.5)
QUANTITIES = ("wheel_scale", "lever_arm", "gyro_bias", "gnss_latency")


def process(folder: Path, smooth: bool, datum: tuple = ()) -> tuple[np.ndarray, Calibration]:
    with TemporaryDirectory() as out:
        options = Options(settings=Settings(datum=datum, output_rate=10), smooth=smooth)
        outcome = replay(folder, Path(out), options, folder.name)
        file = Path(out, "trajectory.csv")
        rows = np.genfromtxt(file, delimiter=",", names=True, dtype=None, encoding="utf-8")
    return rows, outcome.calibration


def judge(scenario: Scenario, seed: int) -> dict[str, float]:
    """The errors of one drive. Both runs are judged from when the causal one has its heading."""
    drive = simulate(scenario, seed)
    with TemporaryDirectory() as scratch:
        folder = drive.write_csv(Path(scratch))
        causal, _ = process(folder, False, scenario.datum)
        rows, calibration = process(folder, True, scenario.datum)
    true = drive.truth(rows["t"])
    aligned = np.maximum.accumulate(causal["state"] == "tracking")
    x, y = rows["x"] - true.x, rows["y"] - true.y
    xx, xy, yy = rows["cov_xx"], rows["cov_xy"], rows["cov_yy"]
    nees = (yy * x * x - 2 * xy * x * y + xx * y * y) / (xx * yy - xy * xy)
    figures = {
        "causal": np.mean(np.hypot(causal["x"] - true.x, causal["y"] - true.y)[aligned] ** 2),
        "smoothed": np.mean(np.hypot(x, y)[aligned] ** 2),
        "first yaw": abs(np.degrees(wrapped(rows["yaw"] - true.yaw)[0])),
        "jump": np.abs(np.diff((x + 1j * y)[aligned])).max(),
        "position": np.mean(nees < chi2.ppf(0.95, 2)),
    }
    # The true bias wanders, so its mean is what there is to find.
    walk = drive.gyro.yaw_rate - simulate(replace(scenario, gyro_bias_walk=0), seed).gyro.yaw_rate
    robot = replace(scenario, gyro_bias=scenario.gyro_bias + walk.mean())
    for name in QUANTITIES:
        error = np.subtract(getattr(calibration, name), getattr(robot, name))
        score = np.sum((error / getattr(calibration, f"{name}_sigma")) ** 2)
        figures[name] = float(score < chi2.ppf(0.95, error.size))
    return figures


def judge_seed(grade: str, seed: int) -> dict[str, float]:
    motion = list(MOTIONS)[seed % len(MOTIONS)]
    return judge(replace(draw(grade, motion, DURATION, seed), outages=OUTAGES), seed)


def recovered(folder: Path) -> tuple[float, complex]:
    """How the calibration changes when SCALE and LEVER_ARM are put into a real drive."""
    rows, before = process(folder, True)
    heading = rows
    if (folder / "truth.csv").exists():
        heading = np.genfromtxt(folder / "truth.csv", delimiter=",", names=True)
    wheel, gnss = (
        np.genfromtxt(folder / f"{name}.csv", delimiter=",", names=True)
        for name in ("wheel", "gnss")
    )
    wheel["vx"] /= SCALE
    datum = Datum(gnss["lat"][0], gnss["lon"][0])
    east, north = datum.to_map(gnss["lat"], gnss["lon"])
    arm = LEVER_ARM * np.exp(1j * np.interp(gnss["t"], heading["t"], np.unwrap(heading["yaw"])))
    gnss["lat"], gnss["lon"] = datum.to_geodetic(east + arm.real, north + arm.imag)
    with TemporaryDirectory() as scratch:
        shutil.copy(folder / "gyro.csv", scratch)
        for name, table in (("wheel", wheel), ("gnss", gnss)):
            with Path(scratch, f"{name}.csv").open("w", newline="") as file:
                csv.writer(file).writerows([table.dtype.names, *table.tolist()])
        _, after = process(Path(scratch), True)
    moved = complex(*after.lever_arm) - complex(*before.lever_arm)
    return after.wheel_scale / before.wheel_scale, moved


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--drives", type=int, default=100, help="for each grade of receiver")
    parser.add_argument("--recordings", type=Path, nargs="*", default=[], help="CSV folders")
    options = parser.parse_args()
    for folder in options.recordings:
        scale, arm = recovered(folder)
        print(
            f"{folder.name}: scale {scale:.4f} ({100 * (scale / SCALE - 1):+.2f} %), lever arm "
            f"{arm.real:.2f}, {arm.imag:.2f} ({abs(arm - LEVER_ARM):.2f} m off)"
        )
    for grade in GRADES if options.drives else ():
        with ProcessPoolExecutor() as pool:
            runs = pool.map(partial(judge_seed, grade), range(options.drives))
            runs = list(tqdm(runs, grade, options.drives, leave=False, disable=None))
        of = {name: np.array([figures[name] for figures in runs]) for name in runs[0]}
        causal, smoothed = np.sqrt(of["causal"].mean()), np.sqrt(of["smoothed"].mean())
        ratio = np.median(of["smoothed"] / of["causal"]) ** 0.5
        inside = ", ".join(f"{name} {of[name].mean():.0%}" for name in ("position", *QUANTITIES))
        print(
            f"{grade}: RMS {smoothed:.2f} m smoothed, {causal:.2f} m causal, ratio "
            f"{smoothed / causal:.2f} (median {ratio:.2f})\n"
            f"  first row's yaw error: median {np.median(of['first yaw']):.1f}°, "
            f"worst {of['first yaw'].max():.1f}°; largest jump {of['jump'].max():.2f} m\n"
            f"  inside the 95 % bounds: {inside}"
        )


if __name__ == "__main__":
    main()
