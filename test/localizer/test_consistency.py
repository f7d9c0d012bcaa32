"""A small seeded version of benchmarks/consistency.py. Its bounds allow for the few drives."""

import numpy as np
import pytest

from benchmarks.consistency import GRADES, MOTIONS, REAL_GRADES, judge


@pytest.mark.parametrize("grade", GRADES)
def test_the_covariance_is_neither_too_small_nor_inflated(grade):
    drives = np.array([judge(grade, list(MOTIONS), 120.0, seed) for seed in range(10)])
    inside, nees, _ = drives.T
    assert inside.mean(axis=1).min() >= 0.8
    assert np.median(nees[0]) < 1.6
    # The others lack the lasting error that the bounds must allow for, as nothing shows it.
    assert np.median(nees[0]) > (0.4 if grade in REAL_GRADES else 0.1)
