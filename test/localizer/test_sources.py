"""A second odometry, a pose from SLAM and a second receiver, given to the library."""

import math

import numpy as np
import pytest

from test.localizer.drives import LEVER_ARM, drive, during
from test.offline.sources import METHODS, SECOND_ARM, rows
from tfg_localization import Localizer, Settings, State
from tfg_localization.study.motions import chain, parked, weave
from tfg_localization.study.receivers import METRE

CODES = {"aux_odometry": "aux", "pose": "pose", "gnss2": "fix2"}


def play(simulated, tables, **settings):
    """Gives the localizer and its estimates. `tables` has the rows of each further input."""
    localizer = Localizer(Settings(output_rate=5, **settings), datum=simulated.datum)
    calls = [(arrival, f"add_{sensor}", values) for arrival, sensor, values in simulated.events()]
    for stem, table in tables.items():
        calls += [(row[0] + 0.02, METHODS[stem], row) for row in table.tolist()]
    estimates = []
    for _, method, values in sorted(calls, key=lambda call: call[0]):
        getattr(localizer, method)(*values)
        if (estimate := localizer.poll()) and estimate.state is not State.WAITING:
            estimates.append(estimate)
    return localizer, estimates


def worst(simulated, estimates, start):
    t, position, yaw = simulated.errors(estimates)
    return position[t > start].max(), math.degrees(yaw[t > start].max())


def codes(localizer):
    return {problem.code for problem in localizer.health().history}


@pytest.mark.parametrize("fault", ["wheels", "gyro"])
def test_a_second_odometry_shows_a_wrong_sensor_with_no_sky(fault):
    simulated = drive(duration=90, outages=((60, 90),), gyro_rate=20)
    if fault == "wheels":
        simulated.wheels.speed[during(simulated.wheels, 65, 80)] *= 1.5
    else:
        simulated.gyro.yaw_rate[during(simulated.gyro, 65, 80)] += 0.05
    localizer, estimates = play(simulated, {"aux_odometry": rows(simulated, "aux_odometry")})
    metres, degrees = worst(simulated, estimates, 55)
    assert metres < 1.5  # of the 9 m, or the 43°, that the fault makes up
    assert degrees < 5
    assert {"wheels": "wheel_slip", "gyro": "gyro_fault"}[fault] in codes(localizer)


def test_a_second_odometry_that_starts_again_from_zero_moves_nothing():
    simulated = drive(duration=80, outages=((60, 80),), gyro_rate=20)
    table = rows(simulated, "aux_odometry")
    later = table[:, 0] > 65
    table[later, 1:3] -= table[later, 1:3][0]
    _, estimates = play(simulated, {"aux_odometry": table})
    assert worst(simulated, estimates, 55)[0] < 0.3


def test_a_pose_in_a_frame_of_its_own_bridges_an_outage_and_a_false_one_is_left_out():
    simulated = drive(duration=130, outages=((60, 130),), gyro_rate=20)
    table = rows(simulated, "pose")
    table[(table[:, 0] > 90) & (table[:, 0] < 105), 1] += 3
    localizer, estimates = play(simulated, {"pose": table}, pose_frame="barn")
    assert worst(simulated, estimates, 55)[0] < 0.3
    assert "pose_rejected" in codes(localizer)
    assert localizer.calibration().pose_frame


@pytest.mark.parametrize("stem", ["aux_odometry", "pose"])
def test_a_pose_that_repeats_is_left_out_even_with_no_sky(stem):
    simulated = drive(duration=75, outages=((55, 75),), gyro_rate=20)
    table = rows(simulated, stem)
    frozen = table[:, 0] > 60
    table[frozen, 1:4] = table[frozen, 1:4][0]
    localizer, estimates = play(simulated, {stem: table}, pose_frame="barn")
    assert worst(simulated, estimates, 55)[0] < 0.5
    assert codes(localizer) - {"gnss_silent"} == {f"{CODES[stem]}_rejected"}


def test_the_gyro_and_the_wheels_outvote_a_second_odometry_that_veers():
    simulated = drive(duration=80, outages=((55, 80),), gyro_rate=20, wheel_yaw_rate=True)
    table = rows(simulated, "aux_odometry")
    veer = 0.02 * np.maximum(table[:, 0] - 60, 0)
    way = np.cumsum(np.diff(table[:, 1:3] @ [1, 1j], prepend=0) * np.exp(1j * veer))
    table[:, 1], table[:, 2], table[:, 3] = way.real, way.imag, table[:, 3] + veer
    _, estimates = play(simulated, {"aux_odometry": table})
    assert worst(simulated, estimates, 55)[1] < 3  # of the 23° that it veers


def test_a_second_odometry_that_was_knocked_is_learned_anew_from_the_fixes():
    simulated = drive(duration=130, outages=((100, 130),), gyro_rate=20)
    table = rows(simulated, "aux_odometry")
    table[table[:, 0] > 45, 3] += 0.15
    _, estimates = play(simulated, {"aux_odometry": table})
    assert worst(simulated, estimates, 50)[1] < 3  # of the 9° that it was turned


def test_a_slam_frame_that_drifts_does_not_take_the_robot_away_from_rtk():
    simulated = drive(duration=100, gyro_rate=20)
    table = rows(simulated, "pose")
    table[:, 1] += 0.05 * np.maximum(table[:, 0] - 60, 0)
    _, estimates = play(simulated, {"pose": table}, pose_frame="barn")
    assert worst(simulated, estimates, 55)[0] < 0.3  # of the 2 m that it drifts


def test_two_measured_antennas_give_the_heading_at_rest():
    simulated = drive(motion=parked(), duration=15)
    second = SECOND_ARM.real, SECOND_ARM.imag
    arms = {"lever_arm": LEVER_ARM, "lever_arm2": second}
    arms |= {"lever_arm_sigma": 0.01, "lever_arm2_sigma": 0.01}
    _, estimates = play(simulated, {"gnss2": rows(simulated, "gnss2")}, **arms)
    assert worst(simulated, estimates, 8)[1] < 3
    assert estimates[-1].state is State.TRACKING


def test_a_second_receiver_that_shares_the_first_ones_error_does_not_shrink_the_bounds():
    simulated = drive(receiver=METRE, motion=chain((5, parked()), (1, weave())), gyro_rate=20)
    fixes = simulated.fixes
    places = simulated.datum.to_geodetic(fixes.x, fixes.y)
    twin = np.column_stack([fixes.t + 0.01, *places, fixes.sigma])
    alone, both = (play(simulated, tables)[1][-1] for tables in ({}, {"gnss2": twin}))
    assert both.cov_xx + both.cov_yy > 0.75 * (alone.cov_xx + alone.cov_yy)


@pytest.mark.parametrize("stem", CODES)
@pytest.mark.parametrize("spoiled", ["silent", "invalid"])
def test_an_input_that_stops_or_is_full_of_nan_costs_only_a_message(stem, spoiled):
    simulated = drive(duration=75, gyro_rate=20)
    table = rows(simulated, stem)
    if spoiled == "silent":
        table = table[table[:, 0] < 35]
    else:
        table[table[:, 0] > 35, 1:3] = np.nan
    localizer, estimates = play(simulated, {stem: table}, pose_frame="barn")
    assert worst(simulated, estimates, 35)[0] < 0.12
    is_normal = (stem, spoiled) == ("pose", "silent")  # as it is outdoors
    assert codes(localizer) >= (set() if is_normal else {f"{CODES[stem]}_{spoiled}"})
