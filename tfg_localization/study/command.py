"""`tfg study`: reproduce the paper's experiment."""

from __future__ import annotations

import argparse
from collections.abc import Callable
from functools import partial
from pathlib import Path

MOST_RUNS = 20_000  # every score is kept: 80 kB a run


def _whole_number(low: int, high: int) -> Callable[[str], int]:
    def convert(text: str) -> int:
        if not text.isdecimal() or not low <= int(text) <= high:
            raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from {low} to {high}")
        return int(text)

    return convert


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--out",
        type=Path,
        default=Path("study"),
        metavar="DIR",
        help="folder for the table and the two figures (default: %(default)s)",
    )
    parser.add_argument(
        "--runs",
        type=_whole_number(1, MOST_RUNS),
        default=1000,
        metavar="N",
        help="Monte Carlo runs of each case (default: %(default)s)",
    )
    parser.add_argument(
        "--seed",
        type=_whole_number(0, 2**32),
        default=0,
        metavar="N",
        help="seed of the first run; the others count up from it (default: %(default)s)",
    )


def run(args: argparse.Namespace) -> int:
    # Imported here, so that `tfg --help` stays quick.
    from concurrent.futures import ProcessPoolExecutor

    from tqdm import tqdm

    from tfg_localization.storage import write_atomically
    from tfg_localization.study import figures
    from tfg_localization.study.experiment import run_trial
    from tfg_localization.study.results import CASES, FIRST, SECOND, by_filter, table

    args.out.mkdir(parents=True, exist_ok=True)
    seeds = range(args.seed, args.seed + args.runs)
    results = {}
    pool = ProcessPoolExecutor()
    try:
        for number, case in enumerate(CASES, 1):
            trials = pool.map(partial(run_trial, case), seeds, chunksize=4)
            label = f"Case {number} of {len(CASES)}"
            progress = tqdm(trials, label, args.runs, leave=False, unit="run", disable=None)
            results[case] = by_filter(progress)
    finally:
        pool.shutdown(cancel_futures=True)  # or Ctrl-C would wait for every run

    text = f"{args.runs} runs of each case, from seed {args.seed}\n\n{table(results)}\n"
    print(text)
    outputs: dict[str, str | bytes] = {
        "table.txt": text,
        "rmse.png": figures.rmse(FIRST, results[FIRST]),
        "yaw_errors.png": figures.yaw_errors(SECOND, results[SECOND]),
    }
    for name, content in outputs.items():
        write_atomically(args.out / name, content)
    print(f"Wrote {', '.join(outputs)} to {args.out}")
    return 0
