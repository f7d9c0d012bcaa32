"""Does the localizer's covariance tell the truth? Simulated drives on default settings.

Prints, for each grade of receiver, how often the truth lies inside the reported 95 % bounds.
The pose is judged once a second from 30 s on, the calibration at the end of each drive.
"""

from __future__ import annotations

import argparse
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.stats import chi2
from tqdm import tqdm

from tfg_localization.localizer import Localizer, Settings
from tfg_localization.study.motions import chain, lanes, parked, town, weave
from tfg_localization.study.receivers import FIELD_RTK, FLOAT, METRE, PLAIN, RTK, URBAN
from tfg_localization.study.simulator import Scenario, simulate, wrapped

REAL_GRADES = {"field rtk": FIELD_RTK, "float": FLOAT, "plain": PLAIN}
GRADES = REAL_GRADES | {"rtk": RTK, "metre": METRE, "urban": URBAN}
MOTIONS = {"weave": weave(), "town": town(), "lanes": chain((5, parked()), (1, lanes()))}
SETTLED = 30.0  # [s]
FREEDOM = {"pose": 3, "position": 2, "yaw": 1, "scale": 1, "lever arm": 2, "bias": 1, "latency": 1}


def draw(grade: str, motion: str, duration: float, seed: int) -> Scenario:
    uniform = np.random.default_rng(seed).uniform
    return Scenario(
        motion=MOTIONS[motion],
        duration=duration,
        receiver=GRADES[grade],
        heading=uniform(-np.pi, np.pi),
        wheel_scale=uniform(0.9, 1.1),
        lever_arm=(uniform(-1.5, 1.5), uniform(-1.0, 1.0)),
        gyro_bias=uniform(-0.03, 0.03),
        gyro_bias_walk=uniform(0, 3e-5),
        gyro_scale=uniform(0.98, 1.02),
        gyro_noise=uniform(2e-4, 1.5e-3),
        wheel_noise=uniform(0.01, 0.08),
        wheel_latency=uniform(0, 0.05),
        gnss_latency=uniform(0, 0.15),
        gnss_delay=uniform(0, 0.2),
        jitter=0.1,
        wheel_yaw_rate=uniform() < 0.6,
        wheel_turn_scale=uniform(0.7, 1.05),
    )


def judge(grade: str, motions: list[str], duration: float, seed: int) -> list[list[float]]:
    """One drive's share inside the bounds, median NEES per dimension and squared error."""
    true = draw(grade, motions[seed % len(motions)], duration, seed)
    drive = simulate(true, seed)
    localizer = Localizer(Settings(output_rate=1), datum=drive.datum)
    estimates = [estimate for estimate in drive.play(localizer) if estimate.t >= SETTLED]
    pose = np.array([(e.x, e.y, e.yaw) for e in estimates])
    pose -= np.transpose(drive.truth([e.t for e in estimates]))
    pose[:, 2] = wrapped(pose[:, 2])
    covariance = np.array(
        [
            [
                [e.cov_xx, e.cov_xy, e.cov_x_yaw],
                [e.cov_xy, e.cov_yy, e.cov_y_yaw],
                [e.cov_x_yaw, e.cov_y_yaw, e.cov_yaw],
            ]
            for e in estimates
        ]
    )
    pairs = [(pose[:, part], covariance[:, part, part]) for part in np.s_[:3, :2, 2:]]
    found, true = localizer.calibration(), replace(true, gyro_bias=drive.final_gyro_bias)
    for name in ("wheel_scale", "lever_arm", "gyro_bias", "gnss_latency"):
        error = np.subtract(getattr(found, name), getattr(true, name))
        variances = np.atleast_1d(getattr(found, f"{name}_sigma")) ** 2
        pairs.append((np.atleast_2d(error), np.diag(variances)[None]))

    rows = []
    for (errors, covariances), freedom in zip(pairs, FREEDOM.values(), strict=True):
        nees = np.einsum("ki,kij,kj->k", errors, np.linalg.inv(covariances), errors)
        inside = nees < chi2.ppf(0.95, freedom)
        rows.append([inside.mean(), np.median(nees) / freedom, (errors**2).sum(axis=1).mean()])
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=200, help="drives for each grade")
    parser.add_argument("--grades", nargs="+", choices=GRADES, default=list(GRADES))
    parser.add_argument("--motions", nargs="+", choices=MOTIONS, default=list(MOTIONS))
    parser.add_argument("--duration", type=float, default=180.0, help="of a drive, in seconds")
    parser.add_argument("--seed", type=int, default=0, help="of the first drive")
    args = parser.parse_args()

    seeds = range(args.seed, args.seed + args.runs)
    print(f"{'':31}" + "".join(f"{name:>11}" for name in FREEDOM))
    with ProcessPoolExecutor() as pool:
        for grade in args.grades:
            drives = pool.map(partial(judge, grade, args.motions, args.duration), seeds)
            progress = tqdm(drives, desc=grade, total=args.runs, leave=False, disable=None)
            inside, nees, squared = np.array(list(progress)).T
            rms = [f"{value:.3g}" for value in np.sqrt(squared.mean(axis=1))]
            rows = {
                "inside the bounds": [f"{share:.1%}" for share in inside.mean(axis=1)],
                "median error / sigma": [
                    f"{value:.2f}" for value in np.median(nees, axis=1) ** 0.5
                ],
                "RMS error, SI": ["", *rms[1:]],  # the pose mixes units
            }
            for label, cells in rows.items():
                print(
                    f"{grade:10}{label:21}" + "".join(f"{cell:>11}" for cell in cells), flush=True
                )


if __name__ == "__main__":
    main()
