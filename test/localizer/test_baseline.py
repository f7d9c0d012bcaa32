"""A dual antenna whose heading may count either way, from a baseline at any angle."""

import math
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from test.localizer.drives import drive, run
from tfg_localization import Localizer, Settings, State
from tfg_localization.study.motions import chain, parked, straight, weave
from tfg_localization.study.receivers import METRE

# What a driver publishes for a true yaw.
DRIVERS = {
    "right": lambda yaw: yaw,
    "crossways": lambda yaw: yaw + np.pi / 2,
    "compass": lambda yaw: np.pi / 2 - yaw,
    "mirrored": lambda yaw: -yaw,
}
SIGNS = {"right": 1, "crossways": 1, "compass": -1, "mirrored": -1}
TIGHT = math.radians(2) ** 2
AT_THE_DOCK = (0.0, 0.0, 2.0)


def dual(driver, **changes):
    motion = chain((10, parked()), (1, weave()))
    simulated = drive(**{"motion": motion, "duration": 70, "heading_sigma": 0.005} | changes)
    simulated.headings.yaw = DRIVERS[driver](simulated.headings.yaw)
    return simulated


def standing(driver, duration=20, **changes):
    return dual(driver, motion=parked(), duration=duration, **changes)


@cache
def first_drive(driver):
    return run(dual(driver))


@pytest.mark.parametrize("driver", DRIVERS)
def test_the_bounds_are_wide_until_driving_has_proven_the_baseline(driver):
    result = first_drive(driver)
    assert result.at(9).cov_yaw > 3
    assert result.yaw_inside(0) > 0.9
    assert result.at(60).cov_yaw < TIGHT
    assert result.worst_yaw(50) < 1
    assert result.localizer.calibration().heading_sign == SIGNS[driver]


@pytest.mark.parametrize("heading", [-2.5, -1.0, 0.0, np.pi / 4])
@pytest.mark.parametrize("driver", ["compass", "mirrored"])
def test_a_turn_shows_the_direction_after_a_straight_start_on_any_heading(driver, heading):
    motion = chain((5, parked()), (20, straight()), (1, weave()))
    result = run(dual(driver, motion=motion, heading=heading, duration=90))
    assert result.worst_yaw(35) < 1
    assert result.localizer.calibration().heading_sign == -1
    assert result.blamed == {"heading"}


def test_a_straight_drive_proves_a_baseline_that_is_as_expected():
    result = run(dual("right", motion=chain((5, parked()), (1, straight())), duration=15))
    assert result.localizer.calibration().heading_sign == 1


def test_a_right_heading_is_used_at_once_and_proven_within_a_few_metres():
    result = first_drive("right")
    assert result.states(1) == {State.TRACKING}
    assert result.worst_yaw(1) < 1
    assert result.at(15).cov_yaw < TIGHT
    assert result.localizer.health().advice == "following the fixes"


def test_standing_proves_nothing_and_the_advice_says_what_would():
    result = run(standing("compass"), lever_arm=(0.6, -0.36), lever_arm_sigma=0.01)
    assert result.yaw_inside(1) == result.inside(1) == 1
    assert result.localizer.calibration().heading_sign == 0
    assert "heading_direction" in result.localizer.health().advice


@pytest.mark.parametrize("driver", DRIVERS)
def test_after_a_restart_the_heading_is_right_and_tight_at_rest(driver):
    stored = first_drive(driver).localizer.calibration()
    result = run(standing(driver, heading=-0.6), stored)
    assert result.worst_yaw(1) < 1
    assert result.at(2).cov_yaw < TIGHT
    assert result.localizer.calibration().heading_sign == SIGNS[driver]


def test_a_baseline_that_is_only_roughly_known_is_stored_with_its_direction():
    stored = replace(first_drive("mirrored").localizer.calibration(), heading_offset_sigma=0.05)
    assert run(standing("mirrored"), stored).worst_yaw(1) < 1


def test_a_calibration_without_a_direction_proves_nothing():
    stored = replace(first_drive("compass").localizer.calibration(), heading_sign=0)
    assert run(standing("compass"), stored).yaw_inside(1) == 1


def test_plain_fixes_prove_the_direction_too():
    result = run(dual("compass", receiver=METRE, duration=100))
    assert result.yaw_inside(0) > 0.9
    assert result.localizer.calibration().heading_sign == -1


@pytest.mark.parametrize(
    ("driver", "settings"),
    [
        ("right", {"heading_direction": "counterclockwise"}),
        ("compass", {"heading_direction": "clockwise"}),
        ("crossways", {"heading_offset": np.pi / 2}),
        ("mirrored", {"heading_direction": "clockwise", "heading_offset": np.pi / 2}),
    ],
)
def test_a_baseline_from_the_settings_is_tight_at_once_and_raises_no_problem(driver, settings):
    result = run(dual(driver, duration=25), **settings)
    assert result.worst_yaw(1) < 1
    assert result.at(2).cov_yaw < TIGHT
    assert not result.problems


def test_a_baseline_from_tf_is_tight_at_once():
    simulated = standing("crossways")
    localizer = Localizer(datum=simulated.datum)
    localizer.suggest_heading_offset(np.pi / 2)
    last = simulated.play(localizer)[-1]
    assert last.yaw == pytest.approx(2.0, abs=0.02)
    assert last.cov_yaw < TIGHT


def test_a_direction_that_is_set_stays_even_if_it_is_wrong():
    result = run(dual("compass"), heading_direction="counterclockwise")
    assert result.localizer.calibration().heading_sign == 1
    assert "heading_clockwise" not in result.problems


def test_a_heading_that_has_never_fitted_is_not_put_down_to_the_sky_alone():
    result = run(standing("mirrored"), initial_pose=AT_THE_DOCK)
    message = result.problems["heading_rejected"].message
    assert "heading_direction" in message and "ublox_gps 2.3.0" in message


def test_a_direction_that_is_set_discards_a_baseline_stored_for_the_other():
    stored = first_drive("mirrored").localizer.calibration()
    settings = Settings(heading_direction="counterclockwise")
    found = Localizer(settings, calibration=stored).calibration()
    assert (found.heading_sign, found.heading_offset) == (1, 0)


@pytest.mark.parametrize("driver", ["compass", "crossways", "mirrored"])
@pytest.mark.parametrize("is_stored", [False, True])
def test_a_correct_kept_pose_is_not_given_up(driver, is_stored):
    stored = first_drive(driver).localizer.calibration() if is_stored else None
    simulated = dual(driver, motion=chain((60, parked()), (1, weave())), duration=120)
    result = run(simulated, stored, initial_pose=AT_THE_DOCK)
    assert result.worst_yaw(0, 60) < 2
    assert result.worst_yaw(100) < 1
    assert result.localizer.calibration().heading_sign == SIGNS[driver]


def test_a_proven_baseline_overrules_a_kept_pose_that_is_wrong():
    stored = first_drive("compass").localizer.calibration()
    result = run(standing("compass", 40, heading=0.5), stored, initial_pose=AT_THE_DOCK)
    assert result.worst_yaw(30) < 1


def test_driving_overrules_a_wrong_kept_pose_while_the_baseline_is_unproven():
    result = run(dual("right", heading=0.5), initial_pose=AT_THE_DOCK)
    assert "heading_rejected" in result.problems
    assert result.worst_yaw(40) < 1
    assert abs(result.localizer.calibration().heading_offset) < 0.02


def test_the_advice_on_a_mirrored_heading_names_the_driver_that_sends_one():
    message = first_drive("mirrored").problems["heading_clockwise"].message
    assert "ublox_gps 2.3.0" in message and "3.0.0" in message
    assert "heading_direction to clockwise and heading_offset to 1.5" in message
