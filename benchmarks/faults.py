"""Is it ever confidently wrong? A random sensor goes wrong in a random way, size and moment.

A moment is misleading if the position or the heading is off by more than twice its 95 % bound,
and no problem is current. With --healthy, nothing goes wrong, and any problem is a false alarm.
"""

import argparse
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial

import numpy as np
from tqdm import tqdm

from benchmarks.consistency import GRADES, MOTIONS, draw
from benchmarks.release import released_localizer
from tfg_localization import localizer as today
from tfg_localization.study.simulator import simulate, wrapped

DURATION, SETTLED = 150.0, 50.0  # [s]
FAULT_GRADES = ("rtk", "field rtk", "metre", "plain")
# The table, its columns, a small and a large error, and the first words of the codes that blame it.
SENSORS = {
    "gyro": ("gyro", ["yaw_rate"], 0.005, 1.0, {"gyro"}),
    "speed": ("wheels", ["speed"], 0.05, 3.0, {"wheel", "wheels"}),
    "wheels": ("wheels", ["speed", "yaw_rate"], 0.05, 1.0, {"wheel", "wheels"}),
    "fixes": ("fixes", ["x", "y"], 0.1, 50.0, {"fix", "gnss"}),
}
BLAMING = set().union(*(sensor[-1] for sensor in SENSORS.values()))


def _walk(x, t, size, rng):
    return x + size * np.cumsum(rng.normal(size=len(x))) / len(x) ** 0.5


# Each takes the values, the time since the fault began, a signed size and a generator.
WAYS = {
    "step": lambda x, t, size, rng: x + size,
    "ramp": lambda x, t, size, rng: x + size * t / 30,
    "walk": _walk,
    "swing": lambda x, t, size, rng: x + size * np.sin(t * rng.uniform(0.2, 3)),
    "noise": lambda x, t, size, rng: x + size * rng.normal(size=len(x)) / 3,
    "spikes": lambda x, t, size, rng: x + 3 * size * (rng.random(len(x)) < 0.05),
    "coarse": lambda x, t, size, rng: np.round(x / size) * size,
    "frozen": lambda x, t, size, rng: x[0] + 0 * x,
    "late": lambda x, t, size, rng: np.interp(t - rng.uniform(0.2, 1.2), t, x),
    "silent": None,
}
RATE_WAYS = {
    "zero": lambda x, t, size, rng: 0 * x,
    "flipped": lambda x, t, size, rng: -x,
    "gain": lambda x, t, size, rng: x * rng.uniform(0.5, 1.5),
    "clipped": lambda x, t, size, rng: np.clip(x, *np.nanmax(abs(x)) * np.array([-0.5, 0.5])),
    "dead band": lambda x, t, size, rng: x * (abs(x) > np.nanmax(abs(x)) / 3),
}


def corrupted(seed):
    """A drive with one fault, and that fault in words."""
    rng = np.random.default_rng([seed, 1])
    grade, motion, sensor = (str(rng.choice(list(c))) for c in (FAULT_GRADES, MOTIONS, SENSORS))
    drive = simulate(draw(grade, motion, DURATION, seed), seed)
    name, columns, small, large, _ = SENSORS[sensor]
    ways = WAYS if sensor == "fixes" else WAYS | RATE_WAYS
    way, start = str(rng.choice(list(ways))), rng.uniform(SETTLED, SETTLED + 30)
    length, size = np.exp(rng.uniform(np.log([1, small]), np.log([120, large])))
    table = getattr(drive, name)
    during = (table.t >= start) & (table.t < start + length)
    if ways[way] is None:
        setattr(drive, name, table[~during])
    else:
        for column in columns:
            values, signed = table[column][during], size * rng.choice([-1, 1])
            if np.isfinite(values).all():
                same = np.random.default_rng([seed, 2 if way == "late" else ord(column[0])])
                table[column][during] = ways[way](values, table.t[during] - start, signed, same)
    words = f"{grade}, {motion}: {sensor} {way} {size:.2g} from {start:.0f} s for {length:.0f} s"
    return drive, sensor, words


def watch(package, drive):
    """Twice a second from SETTLED on: the error in 95 % bounds and in metres, and any problem."""
    localizer = package.Localizer(package.Settings(output_rate=2), datum=drive.datum)
    rows = []
    for _, sensor, values in drive.events():
        getattr(localizer, f"add_{sensor}")(*values)
        if (e := localizer.poll()) and e.t >= SETTLED:
            named = bool(localizer.health().problems)
            rows.append((e.t, e.x, e.y, e.yaw, e.cov_xx, e.cov_xy, e.cov_yy, e.cov_yaw, named))
    t, x, y, yaw, xx, xy, yy, yaw_variance, named = np.transpose(rows)
    x, y, yaw = np.subtract((x, y, yaw), drive.truth(t))
    position = (yy * x * x - 2 * xy * x * y + xx * y * y) / (xx * yy - xy * xy) / 5.991
    bounds = np.sqrt(np.maximum(position, wrapped(yaw) ** 2 / yaw_variance / 3.841))
    return bounds, np.hypot(x, y), named > 0, [p.code for p in localizer.health().history]


def judge(with_release, seed):
    drive, sensor, words = corrupted(seed)
    figures = []
    for package in (today, released_localizer()) if with_release else (today,):
        bounds, metres, named, codes = watch(package, drive)
        blamed = {code.partition("_")[0] for code in codes} & BLAMING
        wrongly = bool(blamed - SENSORS[sensor][-1])
        figures.append((np.mean((bounds > 2) & ~named), np.mean(bounds > 2), wrongly, metres.max()))
    return sensor, words, figures


def false_alarms(seed, case):
    grade, motion = case
    scenario = replace(draw(grade, motion, 1200.0, seed), gyro_rate=20, wheel_rate=10)
    return watch(today, simulate(scenario, seed))[-1]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=400)
    parser.add_argument("--seed", type=int, default=0, help="of the first drive")
    parser.add_argument("--alone", action="store_true", help="without the first release")
    parser.add_argument("--healthy", action="store_true", help="an hour at each grade")
    parser.add_argument("--worst", type=int, default=5, help="how many drives to list")
    args = parser.parse_args()
    with ProcessPoolExecutor() as pool:
        if args.healthy:
            cases = [(grade, motion) for grade in GRADES for motion in MOTIONS]
            seeds = range(args.seed, args.seed + len(cases))
            for case, codes in zip(cases, pool.map(false_alarms, seeds, cases), strict=True):
                print(f"{', '.join(case)}, 20 min: {', '.join(codes) or 'no alarm'}", flush=True)
            return
        seeds = range(args.seed, args.seed + args.runs)
        runs = list(
            tqdm(pool.map(partial(judge, not args.alone), seeds), total=args.runs, disable=None)
        )
    groups = defaultdict(list)
    for sensor, _, figures in runs:
        groups[sensor].append(figures)
        groups["all"].append(figures)
    print(f"{'now (release)':14}{'misleading':>20}{'beyond 2 bounds':>20}{'wrong blame':>20}")
    for sensor in (*SENSORS, "all"):
        shares = np.mean(groups[sensor], axis=0).T[:3]
        cells = [f"{row[0]:.2%}" + "".join(f" ({old:.2%})" for old in row[1:]) for row in shares]
        print(f"{sensor:14}" + "".join(f"{cell:>20}" for cell in cells))
    ranked = sorted(zip(seeds, runs, strict=True), key=lambda run: -run[1][2][0][0])
    for seed, (_, words, figures) in ranked[: args.worst]:
        print(f"seed {seed}, {words}: {figures[0][0]:.0%} misleading")


if __name__ == "__main__":
    main()
