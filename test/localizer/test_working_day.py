"""Things that happen on any working day. None may leave the pose worse than the fixes."""

from dataclasses import replace

import numpy as np
import pytest

from test.localizer.drives import LEVER_ARM, SCALE, drive, during, run
from test.localizer.test_modes import START, mower
from tfg_localization.study.motions import arc, chain, parked, straight, town, weave
from tfg_localization.study.receivers import METRE, RTK, Receiver


def test_a_load_that_shrinks_the_tyres_is_learned_and_the_fixes_are_kept():
    result = run(mower(duration=200, wheel_scale=lambda t: SCALE * np.where(t < 60, 1, 0.97)))
    assert result.worst(START) < 0.12
    assert "fixes" not in result.blamed
    assert result.estimates[-1].scale == pytest.approx(0.97 * SCALE, rel=0.01)


def test_a_speed_that_reads_zero_while_creeping_loses_no_turn():
    simulated = mower((5, parked()), (25, arc(0.2, 0.05)), (1, straight(1)), duration=90)
    for column in (simulated.wheels.speed, simulated.wheels.yaw_rate):
        column[during(simulated.wheels, 52, 80)] = 0
    result = run(simulated)
    assert result.worst(START) < 0.3
    assert result.worst_yaw(START) < 5
    assert result.blamed == {"wheels"}


def test_a_car_that_reads_zero_for_the_last_metre_of_each_stop_keeps_its_fixes():
    simulated = drive(motion=town(), receiver=replace(RTK, rate=1), duration=330, gyro_rate=20)
    simulated.wheels.speed[simulated.wheels.speed < 0.8] = 0
    result = run(simulated)
    assert np.quantile(result.position_error[result.t > 100], 0.95) < 0.4
    assert "fixes" not in result.blamed


def test_corrections_that_drop_out_before_the_driver_says_so():
    simulated = mower(duration=110)
    fixes = simulated.fixes
    fixes.x[during(fixes, 60, 90)] += 3.3
    fixes.sigma[during(fixes, 61, 90)] = 1.0
    result = run(simulated)
    assert result.worst(START) < 0.5
    assert result.worst(93) < 0.08
    assert all(outcome.used for outcome in result.outcomes if outcome.t > 92)


def test_a_robot_in_its_dock_does_not_follow_float():
    simulated = mower((1, parked()), duration=170)
    floating = during(simulated.fixes, 60)
    simulated.fixes.x[floating] += 2.2 * (1 - np.exp((60 - simulated.fixes.t[floating]) / 40))
    simulated.fixes.sigma[floating] = 0.3
    assert run(simulated).worst(START) < 0.2


def test_two_antennas_need_no_gyro():
    simulated = drive(heading_sigma=0.005, duration=80)
    simulated.gyro = simulated.gyro[:0]
    result = run(simulated)
    assert result.worst(40) < 0.2
    assert result.worst_yaw(40) < 4
    assert not result.problems


def test_a_late_heading_stays_out_of_the_lever_arm():
    simulated = drive(heading_sigma=0.005, duration=90)
    simulated.headings.t += 0.15
    simulated.headings.arrival += 0.15
    result = run(simulated)
    result.assert_calibrated(lever_arm=0.04)
    assert result.worst_yaw(60) < 1


def test_a_gyro_that_lags_does_not_delay_the_pose():
    def car(t):
        return 8 + 5 * np.sin(0.15 * t), 0.25 * np.sin(0.4 * t)

    simulated = drive(motion=car, duration=150)
    simulated.gyro.t += 0.3
    simulated.gyro.arrival += 0.3
    result = run(simulated)
    assert result.rms(90) < 0.6  # of the 2.4 m that the car covers in that time
    assert result.inside(90) > 0.8


def test_wheels_that_lose_some_of_their_side_speed():
    def strafing(t):
        return *weave()(t), 0.6 * np.sin(0.23 * t)

    simulated = drive(motion=strafing, duration=110, outages=((90, 103),))
    simulated.wheels.side_speed /= 0.85
    result = run(simulated)
    assert result.worst(60) < 0.25
    assert "wheel_slip" not in result.problems


def test_wheels_that_fall_silent_after_a_zero_are_standing():
    simulated = mower((30, parked()), (1, straight(0.5)), duration=90)
    simulated.wheels.speed[during(simulated.wheels, 51, 80)] = 0
    simulated.wheels.yaw_rate[during(simulated.wheels, 51, 80)] = 0
    simulated.wheels = simulated.wheels[~during(simulated.wheels, 52, 80)]
    result = run(simulated)
    assert not result.problems
    assert result.worst(START) < 0.08


def test_fixes_from_a_simulator_need_no_noise_and_no_covariance():
    exact = Receiver(white_sigma=0.0, reported_sigma=None, status=0)
    result = run(mower(receiver=exact, duration=80))
    assert result.worst(60) < 0.05
    assert result.sigma(75) < 0.1
    assert not result.problems


def test_slipping_wheels_teach_no_latency_and_no_lever_arm():
    simulated = drive(duration=110)
    simulated.wheels.speed[during(simulated.wheels, 60, 90)] *= 1.3
    result = run(simulated)
    assert result.worst(55) < 0.3
    assert result.blamed == {"wheels"}
    assert result.localizer.calibration().lever_arm == pytest.approx(LEVER_ARM, abs=0.04)


def test_wheels_that_were_wrong_unnoticed_leave_no_lasting_error_under_plain_fixes():
    simulated = drive(receiver=replace(METRE, rate=1), motion=straight(), duration=400)
    simulated.wheels.speed[during(simulated.wheels, 150, 250)] *= 1.08
    result = run(simulated)
    assert result.worst(330) < 4
    assert result.inside(100) > 0.9


def test_slip_that_comes_and_goes_is_not_put_down_to_rtk():
    simulated = drive(receiver=RTK, motion=chain((50, weave()), (1, straight())), duration=150)
    slipping = during(simulated.wheels, 60)
    simulated.wheels.speed[slipping] *= 1 + 0.1 * np.sin(simulated.wheels.t[slipping] / 3)
    result = run(simulated)
    assert result.outcomes[-1].sigma < 0.06  # it is 0.05 with wheels that grip
    assert result.rms(55) < 0.06
