"""Bounds on real receivers, the limits on them, and the heading and the velocity that some give."""

from dataclasses import replace

import numpy as np
import pytest

from test.localizer.drives import SCALE, drive, during, run
from tfg_localization import Datum, Localizer, Settings, State
from tfg_localization.study.motions import chain, parked, straight, weave
from tfg_localization.study.receivers import METRE, RTK, Receiver

AFTER_REST = chain((10, parked()), (1, weave()))


def test_an_offset_that_lasts_is_covered_and_leaves_the_heading_tight():
    smooth = Receiver(white_sigma=0.01, drift_sigma=0.2, drift_time=200, reported_sigma=0.8, rate=1)
    simulated = drive(receiver=smooth, motion=AFTER_REST, duration=200, gyro_rate=20)
    simulated.fixes.x += 2
    result = run(simulated)
    assert result.inside(70) > 0.95
    assert result.worst_yaw(100) < 2
    assert np.degrees(result.at(199).cov_yaw ** 0.5) < 1.5


def test_a_few_optimistic_fixes_do_not_shrink_the_bounds():
    simulated = drive(receiver=replace(METRE, rate=1), duration=90)
    simulated.fixes.sigma[during(simulated.fixes, 60, 64)] = 0.05
    result = run(simulated)
    assert min(result.sigma(t) for t in range(60, 89)) > 1


def test_float_that_creeps_is_covered_and_the_return_of_rtk_is_believed():
    simulated = drive(receiver=replace(RTK, rate=1), duration=170, gyro_rate=20)
    floating = during(simulated.fixes, 50, 150)
    simulated.fixes.x[floating] += (simulated.fixes.t[floating] - 50) / 100
    simulated.fixes.sigma[floating] = 0.15
    result = run(simulated)
    assert result.inside(40) > 0.9
    assert result.worst(153) < 0.15
    assert result.sigma(165) < 0.1


@pytest.mark.parametrize(("status", "is_rtk"), [(2, True), (0, False)])
def test_rtk_that_states_no_accuracy_is_known_by_its_status_and_its_scatter(status, is_rtk):
    result = run(drive(receiver=replace(RTK, reported_sigma=None, status=status), duration=60))
    assert (result.sigma(50) < 0.15) == is_rtk
    assert result.worst(30) < (0.12 if is_rtk else 2)


def test_scattered_fixes_are_not_taken_for_rtk_whatever_their_status():
    result = run(drive(receiver=replace(METRE, reported_sigma=None, status=2), duration=60))
    assert result.sigma(50) > 1


@pytest.mark.parametrize("limit", [{"position_limit": 0.3}, {"yaw_limit": 0.02}])
def test_a_bound_past_its_limit_is_an_error_while_it_lasts(limit):
    simulated, healthy = drive(duration=150, outages=((60, 130),), gyro_noise=0.002), {}
    localizer = Localizer(Settings(**limit), datum=simulated.datum)
    for _, sensor, values in simulated.events():
        getattr(localizer, f"add_{sensor}")(*values)
        if sensor == "wheels":
            healthy[round(values[0])] = localizer.health().healthy
    assert (healthy[58], healthy[128], healthy[149]) == (True, False, True)
    assert "accuracy_limit" in {problem.code for problem in localizer.health().history}


def dual(**changes):
    return drive(**{"motion": AFTER_REST, "duration": 70, "heading_sigma": 0.005} | changes)


def test_two_antennas_give_the_heading_at_rest():
    result = run(dual(duration=20))
    assert result.states(1) == {State.TRACKING}
    assert result.worst_yaw(1) < 1
    assert not result.problems


@pytest.mark.parametrize("offset", [0.02, np.pi / 2, np.pi])
def test_the_baseline_is_found_and_named_if_it_is_far_from_its_prior(offset):
    result = run(dual(heading_offset=offset))
    found = result.localizer.calibration().heading_offset
    assert abs(np.angle(np.exp(1j * (found - offset)))) < 0.01
    assert result.worst_yaw(40) < 1
    assert set(result.problems) == ({"heading_offset"} if offset > 1 else set())


def test_a_baseline_across_the_robot_is_found_from_a_start_at_speed():
    result = run(dual(motion=weave(), heading_offset=np.pi / 2, duration=40))
    assert result.worst_yaw(20) < 1.5
    assert set(result.problems) == {"heading_offset"}


def test_a_compass_bearing_is_named_and_used():
    simulated = dual()
    simulated.headings.yaw = np.pi / 2 - simulated.headings.yaw
    result = run(simulated)
    assert result.worst_yaw(45) < 1
    assert "heading_clockwise" in result.problems
    assert result.blamed == {"heading"}


def test_a_wrong_heading_solution_is_ridden_out():
    simulated = dual(duration=100)
    simulated.headings.yaw[during(simulated.headings, 60, 85)] += 0.7
    result = run(simulated)
    assert result.worst_yaw(40) < 1
    assert result.blamed == {"heading"}
    assert abs(result.localizer.calibration().heading_offset) < 0.01


def test_doppler_gives_the_heading_within_two_metres_and_its_delay_is_learned():
    simulated = drive(receiver=METRE, motion=AFTER_REST, velocity_sigma=0.05, velocity_latency=0.25)
    result = run(simulated)
    assert result.worst_yaw(13) < 6
    assert result.estimates[-1].scale == pytest.approx(SCALE, rel=0.01)
    assert not result.problems


def test_a_velocity_that_is_zeroed_at_low_speed_does_no_harm():
    motion = chain((40, weave()), (30, straight(0.25)))
    simulated = drive(receiver=METRE, motion=motion, duration=70, velocity_sigma=0.05)
    slow = np.hypot(simulated.velocities.east, simulated.velocities.north) < 0.45
    simulated.velocities.east[slow] = simulated.velocities.north[slow] = 0
    result = run(simulated)
    assert result.estimates[-1].scale == pytest.approx(SCALE, rel=0.015)
    assert not result.problems


def test_doppler_shows_spinning_wheels_at_once():
    motion = chain((50, weave()), (30, parked()))
    simulated = drive(receiver=METRE, motion=motion, duration=80, velocity_sigma=0.05)
    simulated.wheels.speed[during(simulated.wheels, 55)] = 0.6
    result = run(simulated)
    assert abs(result.at(79).x - result.at(54).x + 1j * (result.at(79).y - result.at(54).y)) < 3
    assert result.blamed == {"wheels"}


@pytest.mark.parametrize("sensor", ["heading", "velocity"])
@pytest.mark.parametrize("fault", ["silent", "invalid"])
def test_an_optional_input_that_fails_costs_only_a_message(sensor, fault):
    simulated = dual(velocity_sigma=0.05, duration=60)
    name, column = ("headings", "yaw") if sensor == "heading" else ("velocities", "east")
    table = getattr(simulated, name)
    table[column][during(table, 40)] = np.nan
    setattr(simulated, name, table[during(table, 0, 40)] if fault == "silent" else table)
    result = run(simulated)
    assert result.worst(30) < 0.1
    assert f"{sensor}_{fault}" in result.problems
    assert result.blamed == {sensor}
    assert result.localizer.health().healthy


def test_all_of_a_receiver_on_another_clock_is_one_vote():
    simulated = dual(velocity_sigma=0.05, duration=50)
    for table in (simulated.fixes, simulated.headings, simulated.velocities):
        table.t += 18
    result = run(simulated)
    assert set(result.problems) >= {f"{s}_clock_offset" for s in ("gnss", "heading", "velocity")}
    assert result.blamed == {"fixes", "heading", "velocity"}
    assert result.estimates[-1].t == pytest.approx(50, abs=0.2)


def test_the_receiver_can_be_switched_off_and_on():
    simulated, states = drive(duration=80), {}
    simulated.fixes.x[during(simulated.fixes, 50, 65)] += 30
    localizer = Localizer(datum=simulated.datum)
    for _, sensor, values in simulated.events():
        localizer.use_fixes(not 49.9 < values[0] < 65.1)
        getattr(localizer, f"add_{sensor}")(*values)
        states[round(values[0])] = localizer.estimate().state
    assert (states[60], states[70]) == (State.DEAD_RECKONING, State.TRACKING)
    assert {problem.code for problem in localizer.health().history} == {"fixes_off"}


@pytest.mark.parametrize(
    ("least", "used"), [(-2, [-2, 0, 1, 2]), (-1, [0, 1, 2]), (0, [0, 1, 2]), (2, [2])]
)
def test_the_least_status_to_use(least, used):
    def is_used(status):
        localizer = Localizer(Settings(min_fix_status=least))
        localizer.add_fix(1.0, 48.0, 2.0, 1.0, status)
        return localizer.datum is not None

    assert [status for status in range(-2, 3) if is_used(status)] == used


@pytest.mark.parametrize(("moved", "turned"), [(0, 0), (15, 0), (0, 0.5), (0, np.pi)])
def test_a_start_pose_holds_until_the_fixes_contradict_it(moved, turned):
    simulated = drive(motion=chain((15, parked()), (1, weave())), duration=50, lever_arm=(0, 0))
    result = run(simulated, initial_pose=(moved, 0, 2.0 + turned))
    assert result.estimates[0].state is State.TRACKING or result.estimates[0].t < 0.5
    assert result.estimates[0].yaw == pytest.approx(np.angle(np.exp(1j * (2 + turned))), abs=0.01)
    assert result.worst(35) < 0.15
    assert result.worst_yaw(35) < 2
    assert ("relocated" in result.problems) == bool(moved or turned)


def test_a_new_datum_keeps_the_robot_where_it_is_on_earth():
    localizer = run(drive(duration=30)).localizer
    before = localizer.estimate()
    place = localizer.datum.to_geodetic(before.x, before.y)
    localizer.set_datum(Datum(48.85, 2.35))
    after = localizer.estimate()
    assert localizer.datum.to_geodetic(after.x, after.y) == pytest.approx(place, abs=2e-6)
    assert after.yaw == pytest.approx(before.yaw, abs=0.01)
