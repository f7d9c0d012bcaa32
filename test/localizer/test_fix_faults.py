from dataclasses import replace

import numpy as np
import pytest

from test.localizer.drives import assert_same_end, drive, during, run
from tfg_localization import Localizer, State
from tfg_localization.study.motions import chain, parked, straight, weave
from tfg_localization.study.receivers import METRE, RTK, Receiver


@pytest.mark.fault(1)
@pytest.mark.parametrize("sigma", [0.0, np.nan, -1.0])
def test_an_unknown_accuracy_starts_wide_and_adapts(sigma):
    simulated = drive(duration=180)
    simulated.fixes.sigma = sigma
    result = run(simulated)
    assert result.outcomes[0].sigma > 1
    assert result.outcomes[-1].sigma < 0.3
    assert result.rms(120) < 0.15


@pytest.mark.fault(1)
def test_a_far_too_optimistic_accuracy_is_not_believed():
    result = run(drive(receiver=replace(METRE, reported_sigma=0.02), duration=180))
    assert result.outcomes[-1].sigma > 0.7
    assert result.rms(120) < 3 * result.sigma(150) < 8


def test_a_stated_accuracy_is_never_averaged_away_entirely():
    result = run(drive(receiver=Receiver(white_sigma=0.5, reported_sigma=1.0), duration=180))
    assert result.rms(120) < 0.8
    assert result.sigma(170) > 0.45


@pytest.mark.fault(2)
@pytest.mark.parametrize(
    ("fix", "code"),
    [
        ((10.0, 20.0, 1.0, -1), "no_fix"),
        ((10.0, 20.0, 1.0, -2), "no_fix"),
        ((np.nan, 20.0, 1.0, 0), "fix_invalid"),
        ((10.0, np.nan, 1.0, 0), "fix_invalid"),
        ((0.0, 0.0, 1.0, 0), "fix_invalid"),
    ],
)
def test_an_invalid_fix_is_dropped_and_never_the_datum(fix, code):
    localizer = Localizer()
    localizer.add_gyro(1.0, 0.0)
    localizer.add_fix(1.0, *fix)
    assert localizer.datum is None
    assert localizer.health().drops == {code: 1}
    assert [problem.code for problem in localizer.health().problems] == [code]
    localizer.add_fix(1.2, 48.0, 2.0)
    assert (localizer.datum.latitude, localizer.datum.longitude) == (48.0, 2.0)


@pytest.mark.fault(4)
@pytest.mark.parametrize("datum", [(48.0, 5.9997), (-0.0002, 30.0), (-17.0, 179.9998)])
def test_no_jump_at_a_zone_edge_the_equator_or_the_date_line(datum):
    way = {"heading": 0.7, "duration": 30, "motion": straight(2)}
    result, elsewhere = run(drive(datum=datum, **way)), run(drive(**way))
    assert np.allclose(result.position_error, elsewhere.position_error, rtol=0, atol=1e-3)
    assert not result.drops


@pytest.mark.fault(5)
def test_a_frozen_receiver_leaves_dead_reckoning_to_go_on():
    simulated = drive()
    frozen = during(simulated.fixes, 60, 80)
    for axis in (simulated.fixes.x, simulated.fixes.y):
        axis[frozen] = axis[frozen][0] + 1e-8 * np.sin(np.arange(frozen.sum()))
    result = run(simulated)
    assert result.worst(50) < 0.5
    assert result.states(65, 79) == {State.DEAD_RECKONING}
    assert result.drops["fix_frozen"] > 90
    result.assert_calibrated()


@pytest.mark.fault(6)
@pytest.mark.parametrize(
    "worse", [Receiver(white_sigma=0.5), Receiver(white_sigma=0.05, drift_sigma=0.5)]
)
def test_an_unannounced_loss_of_accuracy_widens_the_covariance(worse):
    simulated, degraded = drive(duration=150), drive(duration=150, receiver=worse)
    late = during(simulated.fixes, 80)
    simulated.fixes.x[late], simulated.fixes.y[late] = (
        degraded.fixes.x[late],
        degraded.fixes.y[late],
    )
    result = run(simulated)
    assert result.rms(80) < 0.9
    assert result.sigma(140) > max(3 * result.sigma(79), result.rms(120) / 4)
    assert np.mean([outcome.used for outcome in result.outcomes if outcome.t > 100]) > 0.9
    result.assert_calibrated(scale=0.01, lever_arm=0.1)


@pytest.mark.fault(7)
def test_clean_rtk_fixes_are_used():
    receiver = Receiver(white_sigma=0.015, reported_sigma=0.015, rate=10)
    result = run(drive(receiver=receiver))
    assert np.mean([not outcome.used for outcome in result.outcomes]) < 0.01
    assert set(result.problems) <= {"fix_rejected"}


@pytest.mark.parametrize("distance", [423.0, 1e5])
def test_a_far_outlier_changes_nothing(distance):
    simulated = drive(duration=50)
    simulated.fixes.x[200] += distance
    result = run(simulated)
    assert result.worst(30) < 0.1
    assert result.drops == {"fix_rejected": 1}
    assert set(result.problems) == {"fix_rejected"}


def test_lone_outliers_do_not_move_the_pose():
    receiver = replace(RTK, outlier_share=0.05, outlier_sigma=5.0, outlier_time=0.4)
    result = run(drive(receiver=receiver))
    assert result.worst(30) < 0.2
    assert result.drops["fix_rejected"] > 10
    result.assert_calibrated()


@pytest.mark.fault(8)
@pytest.mark.parametrize("turn", [0.0, 2.0])
def test_after_unmodelled_drift_the_covariance_covers_both_places_until_it_is_found(turn):
    outages = ((60, 70), (150, 160))
    simulated = drive(duration=235, outages=outages, gyro_rate=20)
    # The odometry makes up 20 m and a turn that never happened, which is the same to the filter.
    for start, _ in outages:
        simulated.wheels.speed[during(simulated.wheels, start + 1, start + 9)] += 2.5
        simulated.gyro.yaw_rate[during(simulated.gyro, start + 7, start + 9)] += turn / 2
    result = run(simulated)
    for _, end in outages:
        assert result.worst(end - 1, end) > 4
        assert result.inside(end + 1, end + 60) > 0.9
        assert result.worst(end + 60, end + 74) < 0.15
        assert result.worst_yaw(end + 60 if turn else end, end + 74) < 3
    assert "relocated" in result.problems
    result.assert_calibrated()


@pytest.mark.fault(8)
def test_a_parked_robot_that_was_carried_is_found():
    simulated = drive(motion=chain((50, weave()), (50, parked())), outages=((60, 70),))
    simulated.fixes.x[during(simulated.fixes, 60)] += 20
    result = run(simulated)
    assert abs(result.at(80).x - simulated.truth(80).x - 20) < 0.2
    assert result.worst_yaw(60) < 1
    result.assert_calibrated()


@pytest.mark.fault(9)
@pytest.mark.parametrize(("receiver", "near"), [(RTK, 0.15), (METRE, 6.0)])
def test_false_fixes_after_an_outage_do_not_capture_the_filter(receiver, near):
    simulated = drive(duration=260, outages=((100, 200),), receiver=receiver)
    simulated.fixes.x[during(simulated.fixes, 200, 220)] += 700
    result = run(simulated)
    assert result.worst(200, 220) < 100
    assert result.worst(230) < near
    assert abs(result.at(259).scale - result.at(199).scale) < near / 100 + 0.002


@pytest.mark.fault(10)
@pytest.mark.parametrize("shuffled", [False, True])
def test_late_fixes_give_the_same_estimate(shuffled):
    on_time, late = (drive(duration=40, outages=((38, 40),)) for _ in range(2))
    rng = np.random.default_rng(0)
    late.fixes.arrival += rng.uniform(0, 1, len(late.fixes)) if shuffled else 1.0
    result = run(late)
    assert not result.drops
    assert_same_end(result, run(on_time))


def test_a_parked_robot_does_not_grow_certain_from_one_wandering_fix():
    motion = chain((60, weave()), (600, parked()))
    result = run(drive(motion=motion, duration=660, receiver=METRE, gyro_rate=10, wheel_rate=10))
    assert result.sigma(650) > 0.6 * METRE.drift_sigma
    assert result.worst(300) < 3.5 * result.sigma(650)
