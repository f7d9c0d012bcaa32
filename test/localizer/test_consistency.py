"""A small seeded version of benchmarks/consistency.py. Its bounds allow for the few drives."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.consistency import GRADES, MOTIONS, REAL_GRADES, draw, judge
from tfg_localization import Localizer, Settings
from tfg_localization.study.simulator import simulate


@pytest.mark.parametrize("grade", GRADES)
def test_the_covariance_is_neither_too_small_nor_inflated(grade):
    drives = np.array([judge(grade, list(MOTIONS), 120.0, seed) for seed in range(10)])
    inside, nees, _ = drives.T
    assert inside.mean(axis=1).min() >= 0.8
    assert np.median(nees[0]) < 1.6
    # The others lack the lasting error that the bounds must allow for, as nothing shows it.
    assert np.median(nees[0]) > (0.3 if grade in REAL_GRADES else 0.1)


def test_noisy_witnesses_of_the_turn_shrink_no_scale_on_a_long_drive():
    true = replace(draw("urban", "weave", 600.0, 17), gyro_rate=10, wheel_rate=10)
    drive = simulate(replace(true, wheel_yaw_rate=True), 17)
    localizer = Localizer(Settings(output_rate=1), datum=drive.datum)
    list(drive.play(localizer))
    found = localizer.calibration()
    assert abs(found.gyro_scale - true.gyro_scale) < 3 * found.gyro_scale_sigma
    assert abs(found.wheel_scale - true.wheel_scale) < 3 * found.wheel_scale_sigma
