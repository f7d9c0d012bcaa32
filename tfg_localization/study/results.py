"""Many trials, and the table that they make."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping

import numpy as np
from numpy.typing import NDArray
from scipy.stats import binomtest

from tfg_localization.study import experiment
from tfg_localization.study.experiment import FILTERS, SETTLED, TIMES, Case, Score
from tfg_localization.study.motions import Array

FIRST, SECOND = Case(heading_sigma=100), Case(heading_sigma=200)
CASES = (FIRST, SECOND, Case(scale=0.5, scale_sigma=1), Case(scale=2, scale_sigma=1))

PAPER_RUNS = 50
PAPER_CONVERGED = {experiment.TFG_IEKF: 49, experiment.IMPERFECT_IEKF: 17, experiment.EKF: 7}


class Runs:
    """One filter's scores in one case. Each is an array by run and second."""

    def __init__(self, scores: Array) -> None:
        self._scores = scores

    def __getitem__(self, quantity: str) -> Array:
        return self._scores[..., Score._fields.index(quantity)]

    @property
    def converged(self) -> NDArray[np.bool_]:
        """The paper's criterion: the yaw error stays inside its 3σ envelope after 20 s."""
        inside = abs(self["yaw"]) < 3 * self["yaw_sigma"]
        return np.asarray(inside[:, TIMES > SETTLED].all(axis=1))

    @property
    def final_yaw_error(self) -> Array:
        """In degrees; 180 for a filter that overflowed."""
        return np.nan_to_num(np.degrees(abs(self["yaw"][:, -1])), nan=180.0)

    @property
    def mean_nees(self) -> float:
        return float(self["nees"][:, TIMES > SETTLED].mean())

    def rmse(self, quantity: str) -> Array:
        return np.asarray(np.sqrt(np.mean(self[quantity] ** 2, axis=0)))


def by_filter(trials: Iterable[Array]) -> dict[str, Runs]:
    scores = np.stack(list(trials), axis=1)
    return {name: Runs(rows) for name, rows in zip(FILTERS, scores, strict=True)}


def share(count: int, total: int) -> str:
    """A percentage with its 95 % Wilson interval."""
    low, high = binomtest(count, total).proportion_ci(method="wilson")
    return f"{100 * count / total:.1f} ({100 * low:.0f}-{100 * high:.0f})"


def _rows(case: Case, results: Mapping[str, Runs]) -> Iterator[tuple[str, list[str]]]:
    columns = list(results.values())
    total = len(columns[0].converged)
    yield "converged, %", [share(int(runs.converged.sum()), total) for runs in columns]
    if case == SECOND:
        counts = map(PAPER_CONVERGED.get, results)
        yield "  in the paper", [share(count, PAPER_RUNS) if count else "-" for count in counts]
    yield "ends within 3°, %", [f"{100 * np.mean(r.final_yaw_error < 3):.1f}" for r in columns]
    yield "worst final yaw, °", [f"{runs.final_yaw_error.max():.1f}" for runs in columns]
    negative = [runs["scale"][:, -1] < -case.scale for runs in columns]
    yield "final scale < 0, %", [f"{100 * np.mean(runs):.1f}" for runs in negative]
    means = [runs.mean_nees for runs in columns]
    yield "mean NEES per dof", [f"{mean:.2f}" if mean < 1e4 else "-" for mean in means]


def table(results: Mapping[Case, Mapping[str, Runs]]) -> str:
    lines = [f"{'':20}" + "".join(f"{name:>16}" for name in FILTERS)]
    for case, columns in results.items():
        lines.append(
            f"\nHeading sigma {case.heading_sigma:g}°, "
            f"true scale {case.scale:g} (prior 1 ± {case.scale_sigma:g})"
        )
        for label, cells in _rows(case, columns):
            lines.append(f"  {label:18}" + "".join(f"{cell:>16}" for cell in cells))
    lines.append(
        f"\nConverged: the yaw error stays inside 3σ after {SETTLED} s. In brackets: 95 % interval."
    )
    return "\n".join(lines)
