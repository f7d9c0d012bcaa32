from dataclasses import replace

import numpy as np
import pytest

from benchmarks.smoother import LEVER_ARM, SCALE, judge, judge_seed, recovered
from test.offline.drives import drive, position_errors, process
from tfg_localization.localizer import Settings
from tfg_localization.offline.smoothing import SmoothingLocalizer
from tfg_localization.study.motions import chain, parked, weave
from tfg_localization.study.simulator import wrapped


def smoothed(simulated, folder, **settings):
    source = simulated.write_csv(folder / "drive")
    return process(source, folder, smooth=True, datum=simulated.scenario.datum, **settings)


def test_hindsight_beats_the_causal_run_and_its_bounds_hold():
    scenario = drive(1).scenario
    scenario = replace(scenario, duration=100, outages=((40, 70),), gnss_latency=0.05)
    runs = [judge(replace(scenario, heading=seed), seed) for seed in range(5)]
    of = {name: np.array([figures[name] for figures in runs]) for name in runs[0]}
    assert np.sqrt(of["smoothed"].mean() / of["causal"].mean()) < 0.6
    assert of["first yaw"].max() < 2
    assert of["jump"].max() < 0.02
    assert of["position"].mean() > 0.85
    assert np.mean([of["wheel_scale"], of["lever_arm"], of["gyro_bias"]]) > 0.8


def test_a_long_wait_before_the_first_move_gets_the_heading_too(tmp_path):
    simulated = drive(100, motion=chain((60, parked()), (40, weave())), gyro_bias=0.06)
    _, rows = smoothed(simulated, tmp_path)
    assert np.degrees(abs(wrapped(rows["yaw"] - simulated.truth(rows["t"]).yaw))).max() < 2
    assert position_errors(rows, simulated).max() < 0.1
    assert "aligning" not in rows["state"]


def test_an_outage_with_unmodelled_drift_ends_without_a_jump(tmp_path):
    simulated = drive(160, outages=((40, 100),))
    simulated.wheels.speed[(simulated.wheels.t > 50) & (simulated.wheels.t < 90)] *= 1.3
    _, rows = smoothed(simulated, tmp_path)
    errors = position_errors(rows, simulated)
    assert np.abs(np.diff(errors)).max() < 0.05
    assert errors[rows["t"] > 105].max() < 0.3


def test_a_drift_that_is_revised_upwards_makes_no_jump():
    assert judge_seed("urban", 81)["jump"] < 0.2


def test_a_carried_robot_does_jump(tmp_path):
    simulated = drive(100)
    simulated.fixes.x[simulated.fixes.t > 40] += 50
    _, rows = smoothed(simulated, tmp_path)
    errors = position_errors(rows, simulated)
    assert errors[rows["t"] < 39].max() < 0.15
    assert errors[rows["t"] > 42] == pytest.approx(50, abs=0.15)


@pytest.mark.parametrize(
    "settings",
    [
        {"wheel_scale": 1.08, "wheel_scale_sigma": 0},
        {"lever_arm": (0.6, -0.35), "lever_arm_sigma": 0},
        {"model": "paper", "gyro_bias": 0.01},
        {"output_rate": 0.15},
    ],
)
def test_fixed_quantities_and_slow_outputs_smooth_as_well(tmp_path, settings):
    simulated = drive(40)
    outcome, rows = smoothed(simulated, tmp_path, **settings)
    assert position_errors(rows, simulated).max() < 0.15
    assert len(rows) <= 40 * settings.get("output_rate", 50) + 1
    for name in settings.keys() & {"wheel_scale", "lever_arm"}:
        assert getattr(outcome.calibration, name) == pytest.approx(settings[name], abs=1e-4)
        assert not np.any(getattr(outcome.calibration, f"{name}_sigma"))


def test_a_robot_that_never_moves_keeps_its_unknown_heading(tmp_path):
    outcome, rows = smoothed(drive(20, motion=parked()), tmp_path)
    assert not outcome.tally.aligned
    assert rows["cov_yaw"].min() > 1
    assert outcome.calibration.gyro_bias == pytest.approx(0.01, abs=1e-3)


def test_the_mean_of_a_constant_is_its_last_estimate():
    localizer = SmoothingLocalizer(Settings(model="paper", gyro_bias=0.01))
    _, mean = localizer.smooth([drive(55).play(localizer)])
    last = localizer.calibration()
    assert mean.lever_arm == pytest.approx(last.lever_arm, abs=2e-3)
    assert mean.lever_arm_sigma == pytest.approx(last.lever_arm_sigma, rel=0.02)
    assert mean.wheel_scale_sigma == pytest.approx(last.wheel_scale_sigma, rel=0.02)


@pytest.mark.parametrize("name", ["husky_parking_lot", "smartloc_berlin_potsdamer"])
def test_a_calibration_put_into_a_real_drive_comes_back(recordings, name):
    scale, lever_arm = recovered(recordings / name)
    assert scale == pytest.approx(SCALE, rel=0.02)  # about the sigma that such fixes leave
    assert abs(lever_arm - LEVER_ARM) < 0.2
