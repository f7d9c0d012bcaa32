"""Limits are in degrees. The sensors have biases, and the wheels are 5 % short."""

import os

import numpy as np
import pytest
from scipy.signal import lfilter
from scipy.spatial.transform import Rotation

from test.messages.ground import RATE, Ground

HILLS = {"hills": 8, "sway": 1}
either_imu = pytest.mark.parametrize("oriented", [False, True], ids=["raw", "oriented"])


def holds(result, rms):
    return result.rms() < rms and result.inside > 0.85


@either_imu
@pytest.mark.parametrize(
    ("ground", "rms"),
    [({}, 0.15), ({"slope": 8, "sway": 2}, 0.4), ({"slope": 20}, 0.2), (HILLS, 0.7)],
    ids=["flat", "rough slope", "steep", "hills"],
)
def test_tilt_and_heading_follow_the_ground_within_sharp_bounds(ground, rms, oriented):
    result = Ground(**ground).run(oriented)
    assert holds(result, rms)
    assert np.median(result.sigma[result.t > 45]) < rms + 0.15
    assert abs(result.heading).max() < 1


@either_imu
def test_a_slope_shows_from_the_start_and_is_not_forgotten_while_parked(oriented):
    ground = Ground(slope=8, laps=0, rest=120)
    ground.gyro[:, 2] += 0.02  # a turn that never happens
    assert abs(ground.run(oriented).tilt[RATE:]).max() < 1


@either_imu
@pytest.mark.parametrize("slope", [0, 8])
def test_an_imu_mounted_askew_shows_no_slope_once_it_has_turned(slope, oriented):
    result = Ground(slope, mounting=(2, -1.5, 0)).run(oriented)
    assert holds(result, 0.2)
    assert result.rms(start=30) < 0.3


def test_a_frozen_imu_gives_a_frozen_rate_of_heading_whatever_becomes_of_the_tilt():
    ground = Ground(slope=8, laps=1)
    frozen = ground.during(14, np.inf)  # in a turn
    for values in ground.gyro, ground.force, ground.orientation:
        values[frozen] = values[frozen][0]
    assert np.ptp(ground.run().rate[frozen]) == 0


def test_the_tilt_does_not_lag():
    ground = Ground(sway=3)
    result, sway = ground.run(), np.degrees(np.gradient(ground.tilt[:, 1], ground.t))
    assert abs(result.tilt[:, 1] @ sway / (sway @ sway)) < 1 / RATE


@pytest.mark.parametrize(
    ("mounting", "tf"),
    [((90, 20, 70), (90, 20, 70)), ((90, 0, 90), None), ((0, 180, 0), None), ((0, 0, 90), None)],
)
@either_imu
def test_any_mounting_serves_with_or_without_tf(mounting, tf, oriented):
    assert holds(Ground(**HILLS, mounting=mounting).run(oriented, tf), 0.7)


@pytest.mark.parametrize(
    "robot", [{"place": (0.5, -0.3, 1)}, {"place": (1.4, 0, 0.5), "pace": 6}], ids=["small", "car"]
)
def test_an_imu_may_sit_off_the_turning_centre(robot):
    assert holds(Ground(**HILLS, **robot).run(), 0.7)


@pytest.mark.parametrize("wheels", [{"wheel_rate": 1}, {"late": 0.4}, {"wheel_rate": 0}], ids=str)
def test_the_wheels_may_be_slow_late_or_absent(wheels):
    assert holds(Ground(**HILLS).run(**wheels), 0.8)


@pytest.mark.parametrize("start", [1, 50])
def test_spinning_wheels_are_no_slope(start):
    ground = Ground(**HILLS)
    ground.speed[ground.during(start, start + 3)] += 1
    assert holds(ground.run(), 0.8)


def test_stamps_out_of_order_and_a_gap_cost_little():
    ground = Ground(**HILLS)
    ground.stamps[::37] -= 0.03
    ground.stamps[ground.t > 30] += 3
    assert holds(ground.run(), 0.7)


def test_a_gyro_that_warms_up_is_no_slope():
    ground = Ground()
    ground.gyro[:, :2] += np.outer(1 - np.exp(-ground.t / 120), (0.02, -0.02))
    assert holds(ground.run(), 0.4)


def test_vibration_is_no_slope():
    ground = Ground(**HILLS)
    ground.force += ground.noise(1.5)
    assert holds(ground.run(), 1)


@pytest.mark.parametrize("rate", [1, 9])
def test_the_tilt_is_found_again_after_the_gyro_has_lied(rate):
    ground = Ground(**HILLS)
    ground.gyro[ground.during(25, 25.2), 0] = rate
    assert holds(ground.run(), 0.7)


def test_a_gyro_of_one_axis_gives_a_rougher_tilt_and_says_so():
    ground = Ground(**HILLS)
    ground.gyro[:, :2] = np.nan
    assert holds(ground.run(), 1.5)


def test_an_orientation_that_leans_in_turns_is_overruled():
    ground = Ground()
    share = 1 / RATE
    x, y, _ = lfilter([share], [1, share - 1], ground.force, axis=0).T / 9.81
    ground.orientation = Rotation.from_euler("ZYX", np.c_[ground.yaw, -x, y]).as_quat()
    assert np.degrees(y.std()) > 1
    assert holds(ground.run(oriented=True), 0.15)


@pytest.mark.parametrize("fault", ["no force", "degrees", "no force, every other orientation"])
def test_an_orientation_serves_where_the_rest_fails(fault):
    ground = Ground(**HILLS)
    if fault == "degrees":
        ground.gyro = np.degrees(ground.gyro)
    else:
        ground.force[:] = 0
    if fault == "no force, every other orientation":
        ground.orientation[::2] = np.nan
    assert holds(ground.run(oriented=True), 0.7)


def test_an_imu_that_tells_no_tilt_claims_none():
    ground = Ground(**HILLS, laps=0)
    ground.force[:] = 0
    result = ground.run()
    assert result.tilt == pytest.approx(-np.degrees(ground.tilt))
    assert np.isnan(result.sigma).all()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(int(os.environ.get("TFG_FUZZ_SEEDS", "4"))))
def test_garbage_never_raises_and_the_tilt_comes_back(seed):
    ground = Ground(**HILLS, seed=seed, mounting=(90 * (seed % 3), 0, 0))
    rng, garbage = ground.rng, [np.nan, np.inf, 1.7e308, 1e150, 5e3, 100, 30, 3, 0]
    for values in (ground.gyro, ground.force, ground.orientation, ground.speed, ground.stamps):
        for start in rng.integers(0, 20 * RATE, 6):
            spoilt = values[start : start + rng.choice([1, 3, 40])]
            spoilt[:] = rng.choice(garbage, spoilt.shape[1:]) * rng.choice([-1, 1], spoilt.shape)
    result = ground.run(oriented=seed % 2, tf=ground.mounting if seed % 4 < 2 else None)
    assert np.isfinite(result.tilt).all()
    assert result.rms(start=60) < 2
