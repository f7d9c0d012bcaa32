"""The rules beside the table of modes, in docs/estimator.md. Each test fails without its rule."""

import math
from dataclasses import replace

import numpy as np
import pytest

from test.localizer.drives import LEVER_ARM, drive, during, run
from test.localizer.test_modes import START, mower
from test.offline.sources import rows
from tfg_localization import Localizer, Settings
from tfg_localization.localizer.bank.bank import Bank
from tfg_localization.localizer.bank.hypotheses import GYRO, Hypothesis, select
from tfg_localization.localizer.sensors.gyro import TRIMMED
from tfg_localization.localizer.sensors.receiver_noise import GaussMarkov, NoiseModel
from tfg_localization.localizer.sensors.solution import Solution
from tfg_localization.localizer.sensors.wheel_modes import SLIPPING, SPEED_WRONG
from tfg_localization.study.motions import arc, chain, lanes, parked, straight, weave
from tfg_localization.study.receivers import METRE, RTK, Receiver


def test_a_noisy_gyro_teaches_no_lever_arm_on_a_straight_row():
    row = chain((5, parked()), (1, straight()))
    result = run(drive(1, motion=row, duration=120, gyro_rate=20, gyro_noise=0.002))
    assert min(result.localizer.calibration().lever_arm_sigma) > 1
    assert result.worst(20) < 0.8  # which is the arm's length


def test_a_robot_that_sets_off_in_a_turn_is_not_misled_by_its_first_rough_heading():
    robot = {"wheel_scale": 1.0, "lever_arm": (0, 0), "gyro_bias": 0.0}
    result = run(drive(1, duration=25, gyro_rate=20, wheel_rate=10, **robot))
    assert result.worst_yaw(15) < 1.5


def test_without_a_gyro_gentle_turns_still_show_the_lever_arm():
    def tractor(t):
        return 2 + 0.7 * np.sin(0.3 * t), 0.2 * np.sin(0.15 * t)

    simulated = drive(2, motion=tractor, wheel_yaw_rate=True)
    simulated.gyro = simulated.gyro[:0]
    assert math.dist(run(simulated).localizer.calibration().lever_arm, LEVER_ARM) < 0.3


def test_so_do_turns_that_only_a_dual_antenna_measures():
    rows_and_turns = (
        (8, straight(2.5)),
        (25, arc(1.5, 0.25)),
        (8, straight(3)),
        (1, arc(2.5, -0.25)),
    )
    motion = chain((5, parked()), *rows_and_turns, blend=2)
    simulated = drive(motion=motion, heading_sigma=0.005, duration=60)
    simulated.gyro = simulated.gyro[:0]
    result = run(simulated)
    assert result.worst(40) < 0.2
    assert not result.problems


def test_true_fixes_are_believed_after_an_outage_that_hid_two_faults():
    motion = chain((50, weave()), (1, straight(2)))
    simulated = drive(motion=motion, duration=125, outages=((60, 110),), gyro_rate=20)
    simulated.wheels.speed[during(simulated.wheels, 65, 72)] *= 1.3
    simulated.gyro.yaw_rate[during(simulated.gyro, 80, 85)] += 0.01
    result = run(simulated)
    assert result.worst(108, 110) > 3
    assert result.worst(115) < 0.15


def test_a_worse_stated_accuracy_shows_that_the_fixes_before_it_were_wrong():
    simulated = mower(seed=1, duration=110)
    fixes, drifting = simulated.fixes, during(simulated.fixes, 60, 90)
    fixes.x[drifting] += 0.25 * np.minimum(fixes.t[drifting] - 60, 6)
    fixes.sigma[during(fixes, 61, 90)] = 1.0
    assert run(simulated).worst(62, 90) < 0.5  # of the fixes' 1.5 m


@pytest.mark.parametrize("seed", [3, 9])
def test_a_better_solution_does_not_inherit_the_error_of_the_poor_one_before_it(seed):
    poor = Receiver(white_sigma=0.02, drift_sigma=8, drift_time=5)
    simulated, wandering = (mower(seed=seed, duration=100, **r) for r in ({}, {"receiver": poor}))
    fixes, is_poor = simulated.fixes, during(simulated.fixes, 55, 85)
    fixes.x[is_poor], fixes.y[is_poor] = wandering.fixes.x[is_poor], wandering.fixes.y[is_poor]
    fixes.sigma[is_poor] = 5
    fixes.x[during(fixes, 85, 115)] += 28
    assert run(simulated).worst(START) < 0.6


def test_the_first_fixes_do_not_hold_the_robot_for_long_if_they_were_false():
    simulated = drive(duration=40, gyro_rate=20)
    simulated.fixes.x[during(simulated.fixes, 0, 8)] += 20
    assert run(simulated).worst(30) < 0.2


def test_a_drift_that_is_learned_to_be_larger_does_not_step_as_a_stated_one_does():
    def is_stepped(stated):
        solution = Solution()
        for t, variance, said in (0.0, 1.0, 1.0), (1.0, 2.0, stated):
            model = NoiseModel(0.1, GaussMarkov(variance, 40), GaussMarkov(1.0, 3000), 1.0)
            solution.take_fix(t, 1.0, said, model, False, 1.0)
        return solution.changed_at == 1.0

    assert is_stepped(stated=2.0)
    assert not is_stepped(stated=1.0)


def test_a_receiver_that_is_steady_at_rest_is_not_trusted_more_once_the_robot_drives():
    motion = chain((100, parked()), (1, lanes()))
    simulated = drive(3, receiver=replace(METRE, rate=2), motion=motion, duration=170, gyro_rate=20)
    at_rest = during(simulated.fixes, 0, 100)
    for axis in simulated.fixes.x, simulated.fixes.y:
        last = axis[at_rest.sum()]
        axis[at_rest] = last + 0.02 * (axis[at_rest] - last)
    assert run(simulated).rms(100) < 2


def test_skid_that_changes_from_turn_to_turn_does_not_spoil_the_heading():
    simulated = mower(duration=170, outages=((130, 170),))
    simulated.wheels.yaw_rate *= 1.55 + 0.35 * np.sin(simulated.wheels.t / 9)
    assert run(simulated).worst_yaw(START) < 1.5


def test_the_wheels_turn_gets_the_weight_that_it_earns():
    smooth, rough = mower(duration=150), mower(duration=150)
    errors = np.random.default_rng(0).normal(0, 0.05, len(rough.wheels))
    rough.wheels.yaw_rate += np.convolve(errors, np.hanning(20) / 3, "same") * rough.wheels.speed
    gains = [run(simulated).localizer._pipeline.bank.wheel_gain for simulated in (smooth, rough)]
    assert gains[1] > 4 * gains[0]


def test_a_fault_that_takes_over_does_not_displace_one_that_is_learning_its_size():
    leader, learning = Hypothesis((SPEED_WRONG,), (0.0,), 0.0), Hypothesis((SLIPPING,), (1.0,), -6)
    newcomer = leader.with_mode(0, SLIPPING, 2.0, math.exp(-5))
    _, kept = select([leader, learning, newcomer], [0.0] * 3, [0.0] * 3)
    assert kept == [0, 1]


SETS_OFF = {"receiver": METRE, "motion": straight(0.7), "gyro_bias": 0.001, "wheel_scale": 1.0}


def test_a_robot_that_sets_off_under_wandering_fixes_learns_no_wild_gyro_bias():
    result = run(drive(2, duration=60, outages=((25, 60),), gyro_rate=20, **SETS_OFF))
    assert result.worst_yaw(55) < 12


def test_the_bias_of_a_trimmed_gyro_is_found_under_its_own_prior():
    simulated = drive(duration=15, gyro_rate=20, gyro_bias=0.015)
    leader = run(simulated).localizer._pipeline.bank.hypotheses[0]
    assert leader.modes[GYRO] is TRIMMED


def test_a_robot_that_sets_off_under_wandering_fixes_publishes_no_wild_wheel_scale():
    results = [run(drive(seed, duration=30, gyro_rate=20, **SETS_OFF)) for seed in range(4)]
    assert np.mean([abs(result.estimates[-1].scale - 1) for result in results]) < 0.02


def test_a_position_that_rested_on_poor_fixes_follows_them_back():
    exact = Receiver(white_sigma=0.05, drift_sigma=0.3, reported_sigma=1.0, rate=1)
    simulated = drive(receiver=exact, motion=lanes(), duration=220, gyro_rate=20)
    simulated.fixes.x += np.interp(simulated.fixes.t, [120, 180], [4, 0])
    assert run(simulated).rms(200) < 1.2


def test_the_errors_of_wheels_that_grip_and_slip_are_not_learned_as_the_receivers_noise():
    motion = chain((50, weave()), (1, straight(2)))
    simulated = drive(1, receiver=replace(RTK, rate=1), motion=motion, duration=130, gyro_rate=20)
    slipping = during(simulated.wheels, 60)
    simulated.wheels.speed[slipping] *= 1 + 0.15 * np.sin(1.1 * simulated.wheels.t[slipping])
    assert run(simulated).outcomes[-1].sigma < 0.06  # it is 0.05 with wheels that grip


def test_an_unmeasured_second_antenna_says_nothing_of_a_parked_robots_heading():
    simulated = drive(motion=parked(), duration=10, lever_arm=(0, 0))
    localizer = Localizer(Settings(lever_arm_sigma=0.01), datum=simulated.datum)
    localizer.set_pose(0, 0, 2.15, 0.1, 0.2)
    calls = [(arrival, f"add_{sensor}", values) for arrival, sensor, values in simulated.events()]
    calls += [(row[0] + 0.02, "add_fix2", row) for row in rows(simulated, "gnss2").tolist()]
    for _, method, values in sorted(calls, key=lambda call: call[0]):
        getattr(localizer, method)(*values)
    assert localizer.estimate().cov_yaw > 0.9 * 0.2**2


@pytest.fixture
def steps(monkeypatch):
    """The end of each epoch that is run."""
    ends, step = [], Bank.step
    monkeypatch.setattr(Bank, "step", lambda bank, epoch: ends.append(epoch.t) or step(bank, epoch))
    return ends


def test_a_sensor_that_is_a_little_late_does_not_make_each_epoch_run_twice(steps):
    simulated = drive(duration=30, heading_sigma=0.005)
    simulated.headings.t -= 0.01
    simulated.headings.arrival += 0.15
    run(simulated)
    assert len(steps) < 1.2 * len(set(steps))


def test_nor_do_fixes_with_uneven_stamps(steps):
    run(drive(duration=30, receiver=replace(RTK, rate=10), gnss_delay=0.05, jitter=0.2))
    assert len(steps) < 1.08 * len(set(steps))


@pytest.mark.parametrize("since", [30.0, 30.15, 30.3])
def test_a_fix_far_from_dead_reckoning_is_looked_into_at_once(since):
    simulated = drive(duration=31, receiver=replace(RTK, rate=10))
    simulated.fixes.x[during(simulated.fixes, since)] += 1
    localizer = Localizer(datum=simulated.datum, on_fix=(outcomes := []).append)
    for arrival, sensor, values in simulated.events():
        if arrival < since + 0.2:
            getattr(localizer, f"add_{sensor}")(*values)
    assert outcomes[-1].t >= since
