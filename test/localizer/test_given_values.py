"""What becomes of a value that a setting or tf gave, once the robot drives."""

import math

import numpy as np
import pytest

from test.localizer.drives import LEVER_ARM, SCALE, drive, run
from tfg_localization import Localizer, Settings
from tfg_localization.study.motions import parked, straight

WRONG_ARM = (LEVER_ARM[0] + 0.12, LEVER_ARM[1])
TAPE = {"lever_arm": WRONG_ARM, "lever_arm_sigma": 0.1}


@pytest.mark.parametrize("model", ["field", "paper"])
@pytest.mark.parametrize("earlier", [None, LEVER_ARM])
def test_a_suggestion_does_not_replace_an_arm_that_driving_has_shown(model, earlier):
    simulated = drive(duration=60, gyro_bias=0)
    localizer = Localizer(Settings(model=model), datum=simulated.datum)
    if earlier:
        localizer.suggest_lever_arm(*earlier)
    simulated.play(localizer)
    learned, estimate = localizer.calibration(), localizer.estimate()
    localizer.suggest_lever_arm(-1.0, 1.0)
    assert (localizer.calibration(), localizer.estimate()) == (learned, estimate)
    localizer.suggest_lever_arm(-1.0, 1.0, 1.5)  # flat ground has not shown the height
    assert localizer.calibration().antenna_height == 1.5


def test_a_suggestion_counts_after_a_drive_that_showed_no_arm():
    localizer = run(drive(motion=straight(), duration=20)).localizer
    localizer.suggest_lever_arm(*LEVER_ARM)
    assert localizer.calibration().lever_arm == pytest.approx(LEVER_ARM)


@pytest.mark.parametrize("by_tf", [False, True])
def test_with_a_fixed_turning_centre_driving_corrects_the_antenna(by_tf):
    simulated = drive(duration=80)
    settings = Settings(turning_centre_sigma=0, **({} if by_tf else TAPE))
    localizer = Localizer(settings, datum=simulated.datum)
    localizer.suggest_lever_arm(*WRONG_ARM)
    t, errors, _ = simulated.errors(simulated.play(localizer))
    found = localizer.calibration()
    assert math.dist(found.lever_arm, LEVER_ARM) < 0.04
    assert (found.turning_centre, found.turning_centre_sigma) == ((0, 0), (0, 0))
    assert found.known["lever_arm"] and "lever_arm" not in localizer.health().given
    assert errors[t > 50].max() < 0.08


@pytest.mark.parametrize("centre_sigma", [0.05, 0.1, 0.5])
def test_the_antenna_and_the_turning_centre_share_a_disagreement_by_their_variances(centre_sigma):
    result = run(drive(duration=80), **TAPE, turning_centre_sigma=centre_sigma)
    found = result.localizer.calibration()
    correction = np.subtract(found.lever_arm, WRONG_ARM)
    assert correction / 0.1**2 == pytest.approx(-np.array(found.turning_centre) / centre_sigma**2)
    assert np.subtract(found.lever_arm, found.turning_centre) == pytest.approx(LEVER_ARM, abs=0.04)
    assert result.inside(30) > 0.95


def test_an_arm_that_driving_cannot_check_stays_given_and_keeps_its_sigma():
    localizer = run(drive(duration=60), **TAPE).localizer
    assert localizer.health().given == ("lever_arm",)
    assert localizer.calibration().lever_arm_sigma == (0.1, 0.1)
    assert not localizer.calibration().known["lever_arm"]


def test_a_corrected_arm_outlasts_a_restart():
    settings = {**TAPE, "turning_centre_sigma": 0.05}
    stored = run(drive(duration=60), **settings).localizer.calibration()
    again = Localizer(Settings(**settings), calibration=stored).calibration()
    assert again.lever_arm == pytest.approx(stored.lever_arm)
    assert again.turning_centre == pytest.approx(stored.turning_centre)


def test_a_value_is_given_until_driving_has_checked_it():
    settings = {"wheel_scale": SCALE, "wheel_scale_sigma": 0.008, "antenna_height": 1.0}
    at_rest = run(drive(motion=parked(), duration=10), **settings).localizer
    assert set(at_rest.health().given) == {"wheel_scale", "antenna_height"}
    assert run(drive(duration=40), **settings).localizer.health().given == ("antenna_height",)


def test_a_rough_guess_is_not_given_and_a_frame_in_tf_is():
    localizer = Localizer(Settings(wheel_scale=SCALE))
    assert localizer.health().given == ()
    localizer.suggest_lever_arm(*LEVER_ARM, 1.0)
    localizer.suggest_heading_offset(1.5)
    assert set(localizer.health().given) == {"lever_arm", "antenna_height", "heading_offset"}
