"""A small seeded version of `tfg study`. Its bounds allow for the few runs."""

import numpy as np
import pytest

from tfg_localization.study import experiment as e
from tfg_localization.study.results import CASES, SECOND, Runs, by_filter, share


@pytest.fixture(scope="module")
def results():
    return by_filter(e.run_trial(SECOND, seed) for seed in range(60))


def test_the_tfg_iekf_converges_and_its_rivals_often_do_not(results):
    converged = {name: runs.converged.mean() for name, runs in results.items()}
    assert converged[e.TFG_IEKF] > 0.85
    assert max(converged[e.IMPERFECT_IEKF], converged[e.EKF]) < converged[e.TFG_IEKF] - 0.25


def test_only_the_rivals_find_a_negative_scale(results):
    negative = {name for name, runs in results.items() if (runs["scale"] < -SECOND.scale).any()}
    assert negative == {e.IMPERFECT_IEKF, e.EKF}


@pytest.mark.parametrize("case", CASES[1:], ids=lambda case: f"scale {case.scale}")
def test_the_heading_free_start_always_locks_with_an_honest_covariance(case):
    runs = Runs(np.array([list(e.heading_free(e.draw_trial(case, seed))) for seed in range(40)]))
    assert runs.final_yaw_error.max() < 3
    assert 0.8 < runs.mean_nees < 1.25


def test_a_filter_that_overflows_counts_as_diverged(monkeypatch):
    def overflowing(trial):
        yield from list(e.tfg_iekf(trial))[:50]
        raise OverflowError

    monkeypatch.setitem(e.FILTERS, e.EKF, overflowing)
    runs = by_filter([e.run_trial(SECOND, 0)])[e.EKF]
    assert (runs.converged[0], runs.final_yaw_error[0]) == (False, 180)


def test_a_share_comes_with_its_wilson_interval():
    assert share(17, 50) == "34.0 (22-48)"
