"""One sensor goes wrong: the pose holds, the bounds cover the truth, and the right one is named."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.faults import judge
from test.localizer.drives import BIAS, SCALE, drive, during, run
from tfg_localization import Localizer, Settings, State
from tfg_localization.study.motions import arc, chain, lanes, parked, straight, weave
from tfg_localization.study.receivers import METRE, RTK, Receiver

START = 50.0  # of the judged time, after the robot has stood and weaved


def mower(*after, duration=100.0, **changes):
    motion = chain((5, parked()), (START - 5, weave()), *(after or [(1, lanes())]))
    robot = {"wheel_yaw_rate": True, "wheel_noise": 0.01, "lever_arm": (0.3, 0.0), "gyro_rate": 25}
    return drive(motion=motion, duration=duration, **robot | changes)


def assert_holds(result, metres, degrees, blamed, start=START, may_blame=()):
    assert result.worst(start) < metres
    assert result.worst_yaw(start) < degrees
    assert min(result.inside(start), result.yaw_inside(start)) > 0.85
    assert result.blamed - set(may_blame) == set(blamed)
    assert result.estimates[-1].scale == pytest.approx(SCALE, rel=0.01 if metres < 2 else 0.05)


def test_a_healthy_drive_blames_nothing():
    result = run(mower())
    assert_holds(result, 0.08, 1.2, ())
    assert result.states(START) == {State.TRACKING}


@pytest.mark.parametrize("since", [55, 67.5])  # on a lane, and in a turn
def test_a_frozen_gyro(since):
    simulated = mower()
    frozen = during(simulated.gyro, since)
    simulated.gyro.yaw_rate[frozen] = simulated.gyro.yaw_rate[frozen][0]
    assert_holds(run(simulated), 0.2, 15, ["gyro"])


def test_a_gyro_that_has_died_and_reads_0():
    simulated = mower(duration=80)
    simulated.gyro.yaw_rate[during(simulated.gyro, 55)] = 0
    assert_holds(run(simulated), 0.2, 5, ["gyro"])


def test_a_gyro_that_reads_0_at_rest_and_wakes_late_has_not_died():
    simulated = mower((5, parked()), (1, straight(0.5)), duration=65, gyro_bias=0)
    simulated.gyro.yaw_rate[during(simulated.gyro, 52, 56.5)] = 0
    assert not run(simulated).problems


def test_a_gyro_that_is_zeroed_anew_in_the_dock():
    simulated = mower((80, parked()), (10, straight(-0.3)), duration=140, lever_arm=(0, 0))
    simulated.gyro.yaw_rate[during(simulated.gyro, 60)] -= 0.023
    result = run(simulated)
    assert_holds(result, 0.08, 1.5, (), may_blame=["gyro"])
    assert result.localizer.calibration().gyro_bias == pytest.approx(BIAS - 0.023, abs=1e-3)


def test_a_robot_that_is_lifted_and_turned():
    simulated = mower(
        (8, parked()), (3, arc(0, 0.6)), (8, parked()), (1, straight(0.5)), duration=80
    )
    for column in (simulated.wheels.speed, simulated.wheels.yaw_rate):
        column[during(simulated.wheels, 55, 66)] = 0
    assert_holds(run(simulated), 0.15, 3, ["wheels"])


def test_a_gyro_that_warms_up_before_an_outage():
    simulated = mower(duration=130, outages=((100, 120),))
    simulated.gyro.yaw_rate -= 0.023 * (1 - np.exp(-simulated.gyro.t / 120))
    assert_holds(run(simulated), 0.3, 3, (), may_blame=["gyro"])


def test_a_gyro_with_a_dead_band():
    curves = (5, straight(0.5)), (20, arc(0.5, 0.04)), (8, straight(0.5)), (20, arc(0.5, -0.04))
    simulated = mower(*curves, gyro_bias=0)
    simulated.gyro.yaw_rate[abs(simulated.gyro.yaw_rate) < 0.052] = 0
    assert_holds(run(simulated), 0.1, 2.5, ["gyro"], start=START + 2)


def test_bursts_of_the_gyro():
    simulated = mower(duration=80, gyro_rate=50)
    for start in (55, 67):
        simulated.gyro.yaw_rate[during(simulated.gyro, start, start + 0.1)] = 9
    assert_holds(run(simulated), 0.1, 3, ["gyro"])


def test_wheels_that_repeat_their_last_speed_without_rtk():
    stop = (40, lanes()), (50, parked()), (1, lanes())
    simulated = mower(*stop, duration=170, receiver=METRE, wheel_scale=1.03)
    simulated.wheels.speed[during(simulated.wheels, 90, 141)] = 0.6
    result = run(simulated)
    assert result.worst(START) < 10  # of the 30 m that the wheels make up
    assert result.blamed == {"wheels"}
    assert result.estimates[-1].scale == pytest.approx(1.03, rel=0.05)


def test_a_car_that_slides_sideways():
    def car(t):
        return (
            7 + 2 * np.sin(0.3 * t),
            0.25 * np.sin(0.4 * t),
            -2 * np.exp(-(((t - 60) / 1.4) ** 4)),
        )

    simulated = drive(motion=car, duration=75, wheel_yaw_rate=True, wheel_noise=0.01)
    simulated.wheels.side_speed = 0
    assert_holds(run(simulated), 0.4, 2, ["wheels"])


def stop_and_go(t):
    """A car that reaches 12 m/s, and stands from 85 s to 98 s."""
    speed = np.clip(6 + 8 * np.sin(0.12 * t), 0, 12)
    return speed, 0.03 * np.minimum(speed, 6) * np.sin(0.25 * t)


def test_a_car_that_locks_its_wheels():
    simulated = mower((1, stop_and_go), seed=1, duration=85)
    wheels, braking = simulated.wheels, during(simulated.wheels, 76, 78)
    wheels.speed[braking] *= np.clip(1 - 3 * np.sin((wheels.t[braking] - 76) / 2 * np.pi), 0, 1)
    assert_holds(run(simulated), 1, 2, ["wheels"], start=START + 5)


@pytest.mark.parametrize("wheel_yaw_rate", [False, True])
@pytest.mark.parametrize("since", [62, 92], ids=["at speed", "at rest"])
def test_a_car_whose_wheels_read_0_from_now_on(since, wheel_yaw_rate):
    simulated = mower((1, stop_and_go), seed=1, duration=since + 20, wheel_yaw_rate=wheel_yaw_rate)
    for column in simulated.wheels.speed, simulated.wheels.yaw_rate:
        column[during(simulated.wheels, since)] *= 0
    assert_holds(run(simulated), 3, 2, ["wheels"], start=START + 5)


def test_fixes_whose_clock_is_set_during_a_drive():
    simulated = mower(
        (1, lambda t: (5 + 2 * np.sin(0.3 * t), 0.3 * np.sin(0.25 * t))), duration=110
    )
    later = during(simulated.fixes, 80)
    simulated.fixes.t[later] += 0.1
    simulated.fixes.arrival[later] += 0.1
    assert run(simulated).worst(100) < 0.15  # of the 0.5 m that it drives in that time


def test_a_driver_that_repeats_each_fix_with_new_stamps():
    simulated = mower(duration=70)
    fresh = np.arange(len(simulated.fixes)) // 5 * 5
    for axis in simulated.fixes.x, simulated.fixes.y:
        axis[:] = axis[fresh]
    result = run(simulated)
    assert result.worst(30, START) < 0.2
    assert "fix_frozen" in result.problems


def test_a_receiver_that_freezes_with_its_heading_and_its_velocity():
    simulated = mower((1, weave()), duration=80, heading_sigma=0.005, velocity_sigma=0.05)
    columns = [(simulated.fixes, "x"), (simulated.fixes, "y"), (simulated.headings, "yaw")]
    for table, name in *columns, (simulated.velocities, "east"), (simulated.velocities, "north"):
        frozen = during(table, 55, 70)
        table[name][frozen] = table[name][frozen][0]
    assert_holds(run(simulated), 0.5, 2, ["fixes"])


def test_a_heading_that_drifts_away():
    simulated = mower((1, weave()), duration=90, heading_sigma=0.005)
    drifting = during(simulated.headings, 55, 85)
    simulated.headings.yaw[drifting] += 0.01 * (simulated.headings.t[drifting] - 55)
    assert_holds(run(simulated), 0.15, 3, ["heading"])


def test_fixes_on_a_coarse_grid():
    simulated = mower(duration=130)
    for axis, step in (simulated.fixes.x, 1.4), (simulated.fixes.y, 0.4):
        axis[:] = np.round(axis / step) * step
    latitudes, longitudes = simulated.datum.to_geodetic(simulated.fixes.x, simulated.fixes.y)
    simulated.fixes.x, simulated.fixes.y = simulated.datum.to_map(
        np.round(latitudes / 3.6e-6) * 3.6e-6, np.round(longitudes / 1.9e-5) * 1.9e-5
    )
    result = run(simulated)
    assert result.worst(START) < 1
    assert result.inside(START) > 0.85
    assert result.blamed == {"fixes"}
    assert "grid" in result.problems["fix_degraded"].message


def test_a_fix_that_was_a_32_bit_float_is_not_trusted_beyond_its_grid_even_at_rest():
    def sigma(latitude, longitude):
        localizer = Localizer(Settings(lever_arm_sigma=0.001))
        for t in np.arange(0, 3, 0.1):
            localizer.add_gyro(t, 0.0)
            localizer.add_wheels(t, 0.0)
            localizer.add_fix(t, latitude, longitude, 0.01)
        return localizer.estimate().cov_xx ** 0.5

    assert sigma(np.float32(-35.363), np.float32(149.165)) > 0.15  # the cells are 1.4 m wide
    assert sigma(-35.363, 149.165) < 0.1
    assert sigma(-35.5, 149.25) < 0.1  # which are 32-bit floats too, by chance


def test_a_car_that_reads_0_while_it_creeps_round_a_bend():
    queue = (6, straight(3)), (10, arc(0.35, 0.025))
    motion = chain((5, parked()), (START - 5, weave()), *2 * queue, blend=3)
    car = {"wheel_yaw_rate": True, "wheel_noise": 0.01, "gyro_rate": 25, "gyro_noise": 4e-4}
    simulated = drive(1, motion=motion, duration=80, **car)
    is_slow = during(simulated.wheels, START) & (abs(simulated.wheels.speed) < 0.5)
    simulated.wheels.speed[is_slow] = simulated.wheels.yaw_rate[is_slow] = 0
    assert_holds(run(simulated), 0.35, 1, ["wheels"])


@pytest.mark.parametrize(("offset", "seconds", "metres"), [(0.6, 20, 0.15), (28, 35, 0.3)])
def test_fixes_that_stay_false_for_a_while(offset, seconds, metres):
    simulated = mower()
    simulated.fixes.y[during(simulated.fixes, 55, 55 + seconds)] += offset
    result = run(simulated)
    assert_holds(result, metres, 1.2, ["fixes"])
    assert result.states(58, 54 + seconds) == {State.RECOVERING}
    assert result.drops["fix_rejected"] == pytest.approx(5 * seconds, abs=5)


def test_poor_fixes_that_say_so_and_then_false_ones():
    simulated, poor = mower(duration=130), Receiver(white_sigma=0.02, drift_sigma=8, drift_time=5)
    fixes, wandering = simulated.fixes, during(simulated.fixes, 55, 85)
    for axis in "xy":
        fixes[axis][wandering] = mower(duration=130, receiver=poor).fixes[axis][wandering]
    fixes.sigma[wandering] = 5
    fixes.x[during(fixes, 85, 115)] += 28
    assert_holds(run(simulated), 1.5, 3, ["fixes"])


def test_a_receiver_that_coasts_while_its_sigma_grows():
    way = {"receiver": replace(METRE, rate=1), "wheel_scale": 1.03}
    simulated = mower((50, weave()), (1, lanes(1.2)), duration=200, **way)
    fixes, inside = simulated.fixes, during(simulated.fixes, 110, 180)
    for axis in (fixes.x, fixes.y):
        axis[inside] = axis[inside][0] + 0.1 * (axis[inside] - axis[inside][0])
    fixes.sigma[inside] += 0.9 * (fixes.t[inside] - 110)
    result = run(simulated)
    assert result.worst(100) < 8
    assert result.inside(100) > 0.85
    assert result.blamed <= {"fixes"}


def test_a_base_station_that_moves_while_the_robot_is_docked():
    simulated = mower((30, parked()), (1, straight(-0.3)), duration=90)
    simulated.fixes.x[during(simulated.fixes, 60)] += 2.4
    result = run(simulated)
    assert abs(result.position_error[result.t > 70] - 2.4).max() < 0.1
    assert result.worst_yaw(START) < 1
    assert "relocated" in result.problems


@pytest.mark.fault(15)
def test_a_gap_in_all_inputs_widens_the_covariance_and_the_next_fixes_are_used():
    simulated = mower((10, straight()), (4, arc(1, 0.6)), (1, straight()), duration=80)
    for name in ("gyro", "wheels", "fixes"):
        setattr(
            simulated, name, getattr(simulated, name)[~during(getattr(simulated, name), 60, 62)]
        )
    result = run(simulated)
    assert_holds(result, 0.2, 5, (), start=65.5)
    assert result.inside(60, 65) > 0.85
    assert all(outcome.used for outcome in result.outcomes if outcome.t > 62.5)


def test_skid_steering_whose_yaw_rate_lags_is_no_fault():
    simulated = mower(receiver=replace(RTK, rate=2), wheel_turn_scale=0.6, wheel_rate=10)
    simulated.wheels.yaw_rate = np.convolve(simulated.wheels.yaw_rate, np.ones(10) / 10)[:-9]
    assert_holds(run(simulated), 0.12, 2, ())


@pytest.mark.parametrize("late", ["gyro", "wheels", "fixes"])
def test_a_sensor_that_starts_late_is_no_problem(late):
    simulated = mower(duration=60)
    setattr(simulated, late, getattr(simulated, late)[during(getattr(simulated, late), 7)])
    assert not run(simulated).problems


def test_a_robot_without_a_gyro_is_no_problem():
    simulated = mower(duration=60)
    simulated.gyro = simulated.gyro[:0]
    assert not run(simulated).problems


def test_random_faults_seldom_mislead():
    """A small version of benchmarks/faults.py."""
    assert np.mean([judge(False, seed)[-1][0][0] for seed in range(10)]) < 0.02
