"""What a receiver's velocity gains under metre-level fixes. Each drive runs with and without it."""

import argparse
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

import numpy as np

from benchmarks.consistency import draw
from tfg_localization.localizer import Localizer, Settings
from tfg_localization.study.simulator import simulate, wrapped

DURATION = 180.0  # [s]


def settled(is_good):
    """The index from which it holds to the end, or the last one."""
    return min(np.flatnonzero(~is_good).max(initial=-1) + 1, len(is_good) - 1)


def judge(scenario, seed):
    drive = simulate(scenario, seed)
    estimates = drive.play(Localizer(Settings(output_rate=5), datum=drive.datum))
    t, yaw, variance, scale = np.transpose([(e.t, e.yaw, e.cov_yaw, e.scale) for e in estimates])
    x, y, true_yaw = drive.truth(t)
    way, error = np.cumsum(abs(np.diff(x + 1j * y, prepend=0))), abs(wrapped(yaw - true_yaw))
    return (
        way[settled(error[t < 60] < np.radians(5))],
        t[settled(abs(scale / scenario.wheel_scale - 1) < 0.01)],
        np.mean(error**2 < 3.841 * variance),
    )


def compare(seed):
    plain = draw(("metre", "plain")[seed % 2], "weave", DURATION, seed)
    doppler = replace(plain, velocity_sigma=0.05, velocity_latency=0.15)
    return judge(plain, seed), judge(doppler, seed)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=40)
    with ProcessPoolExecutor() as pool:
        runs = np.array(list(pool.map(compare, range(parser.parse_args().runs))))
    for label, figures in zip(("fixes alone", "with Doppler"), runs.swapaxes(0, 1), strict=True):
        (way, time, _), inside = np.median(figures, axis=0), figures[:, 2].mean()
        print(f"{label:14}5° after {way:.1f} m, 1 % scale after {time:.0f} s, {inside:.1%} inside")


if __name__ == "__main__":
    main()
