from dataclasses import replace

import pytest

from tfg_localization.localizer import Localizer
from tfg_localization.offline.combination import combine

PRIOR = replace(Localizer().calibration(), lever_arm=(0.0, 0.0), lever_arm_sigma=(1.0, 1.0))


def measured(x, sigma):
    """What the prior becomes after one measurement of the lever arm's x."""
    variance = 1 / (1 + sigma**-2)
    return replace(
        PRIOR, lever_arm=(x * variance / sigma**2, 0), lever_arm_sigma=(variance**0.5, 1)
    )


def test_two_drives_are_worth_one_with_both_their_measurements():
    combined, disputed = combine([measured(0.4, 1), measured(0.8, 1)], PRIOR)
    assert combined.lever_arm == pytest.approx(measured(0.6, 0.5**0.5).lever_arm)
    assert combined.lever_arm_sigma == pytest.approx(measured(0.6, 0.5**0.5).lever_arm_sigma)
    assert not disputed


def test_drives_that_reveal_nothing_add_nothing():
    combined, _ = combine([PRIOR] * 50, PRIOR)
    assert combined.lever_arm_sigma == pytest.approx((1, 1))


def test_disagreement_is_named_and_widens_the_bounds():
    combined, disputed = combine([measured(0.2, 0.01), measured(0.8, 0.01)], PRIOR)
    assert disputed == ["lever_arm"]
    assert combined.lever_arm_sigma[0] == pytest.approx(0.3, abs=0.01)


def test_a_fixed_quantity_stays_fixed():
    fixed = replace(PRIOR, wheel_scale=1.1, wheel_scale_sigma=0.0)
    combined, _ = combine([fixed, fixed], fixed)
    assert (combined.wheel_scale, combined.wheel_scale_sigma) == (1.1, 0)
