from dataclasses import replace

import pytest

from test.localizer.drives import LEVER_ARM, SCALE, drive, run
from tfg_localization import State
from tfg_localization.study.motions import straight, weave
from tfg_localization.study.receivers import METRE, RTK, Receiver


@pytest.mark.parametrize("seed", range(6))
def test_a_weaving_robot_calibrates_itself_from_any_heading(seed):
    receiver = Receiver(white_sigma=0.02, reported_sigma=0.02)
    motion = weave(reverse=seed % 2 == 1)
    result = run(drive(seed, motion=motion, heading=seed * 1.05, receiver=receiver, duration=120))
    assert result.worst_yaw(15) < 5
    assert result.rms(60) < 0.06
    result.assert_calibrated(scale=0.005, lever_arm=0.05)
    known = result.localizer.calibration().known
    assert {name for name in known if not known[name]} == {"antenna_height", "heading_offset"}
    assert not result.problems


def test_the_heading_is_declared_unknown_until_the_robot_moves():
    result = run(drive(motion=straight(0.0), duration=20))
    assert result.states(0) == {State.ALIGNING}
    assert result.at(19).cov_yaw > 3
    assert "drive a few metres" in result.localizer.health().advice


@pytest.mark.parametrize("receiver", [RTK, METRE])
def test_a_straight_drive_leaves_the_lever_arm_unknown(receiver):
    result = run(drive(motion=straight(1.5), receiver=receiver, duration=200))
    found = result.localizer.calibration()
    assert not found.known["lever_arm"]
    assert min(found.lever_arm_sigma) > 0.5
    assert result.worst(20) < 3.5 * result.sigma(190)


@pytest.mark.parametrize("latency", [-0.1, 0.25])
def test_latency_is_not_learned_as_a_lever_arm(latency):
    result = run(drive(gnss_latency=latency, duration=120))
    result.assert_calibrated(lever_arm=0.1)
    assert result.localizer.calibration().gnss_latency == pytest.approx(latency, abs=0.07)


def test_a_large_latency_is_named_until_it_is_given():
    simulated = drive(gnss_latency=0.7, duration=150)
    assert "gnss_latency_large" in run(simulated).problems
    given = run(simulated, gnss_latency=0.7)
    assert "gnss_latency_large" not in given.problems
    given.assert_calibrated()


def test_a_leaking_tyre_is_followed():
    def scale(t):
        return SCALE * (1 - 0.02 * t / 600)

    result = run(drive(wheel_scale=scale, duration=600, gyro_rate=20, wheel_rate=10))
    assert all(abs(result.at(t).scale / scale(t) - 1) < 0.004 for t in range(100, 600, 50))


def test_a_step_of_the_gyro_bias_is_followed():
    simulated = drive(duration=200, gyro_rate=20)
    simulated.gyro.yaw_rate[simulated.gyro.t > 80] += 0.005
    result = run(simulated)
    assert result.localizer.calibration().gyro_bias == pytest.approx(0.015, abs=5e-4)
    assert result.worst_yaw(160) < 1


@pytest.mark.parametrize("scale", [0.5, 2.0])
def test_a_wrong_wheel_radius_is_compensated_and_named(scale):
    result = run(drive(wheel_scale=scale))
    assert result.localizer.calibration().wheel_scale == pytest.approx(scale, rel=0.01)
    assert "wheel_scale_implausible" in result.problems


@pytest.mark.parametrize("model", ["field", "paper"])
@pytest.mark.parametrize("fix_scale", [False, True])
@pytest.mark.parametrize("fix_lever_arm", [False, True])
def test_each_of_the_papers_problems_is_a_setting(model, fix_scale, fix_lever_arm):
    settings = {"model": model}
    if fix_scale:
        settings |= {"wheel_scale": SCALE, "wheel_scale_sigma": 0}
    if fix_lever_arm:
        settings |= {"lever_arm": LEVER_ARM, "lever_arm_sigma": 0}
    result = run(drive(gyro_bias=0, duration=60), **settings)
    result.assert_calibrated(1e-9 if fix_scale else 0.005, 1e-9 if fix_lever_arm else 0.05)
    found = result.localizer.calibration()
    assert (found.wheel_scale_sigma < 1e-6) == fix_scale
    assert (max(found.lever_arm_sigma) < 1e-6) == fix_lever_arm
    assert (found.gyro_bias_sigma == 0) == (model == "paper")
    assert result.rms(30) < 0.06


def test_a_stored_calibration_gives_the_lever_arm_on_a_straight_drive():
    stored = run(drive()).localizer.calibration()
    assert run(drive(1, motion=straight(), duration=20), stored).worst(5) < 0.1


def test_a_stored_calibration_yields_to_a_fixed_setting():
    stored = replace(run(drive(duration=20)).localizer.calibration(), wheel_scale=1.5)
    result = run(drive(duration=20), stored, wheel_scale=SCALE, wheel_scale_sigma=0)
    assert result.localizer.calibration().wheel_scale == pytest.approx(SCALE)


def test_an_antenna_that_was_moved_since_the_stored_calibration_is_found_again():
    stored = replace(run(drive()).localizer.calibration(), lever_arm=(0.3, -0.1))
    run(drive(1, duration=700, gyro_rate=20), stored).assert_calibrated()
