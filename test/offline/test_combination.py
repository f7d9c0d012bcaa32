import math
from dataclasses import replace

import pytest

from tfg_localization.localizer import Datum, Localizer
from tfg_localization.localizer.results import PoseFrame
from tfg_localization.offline.combination import combine

PRIOR = replace(Localizer().calibration(), lever_arm=(0.0, 0.0), lever_arm_sigma=(1.0, 1.0))


def measured(x, sigma):
    """What the prior becomes after one measurement of the lever arm's x."""
    variance = 1 / (1 + sigma**-2)
    return replace(
        PRIOR, lever_arm=(x * variance / sigma**2, 0), lever_arm_sigma=(variance**0.5, 1)
    )


def test_two_drives_are_worth_one_with_both_their_measurements():
    combined, disputed = combine([measured(0.4, 1), measured(0.8, 1)], [PRIOR] * 2)
    assert combined.lever_arm == pytest.approx(measured(0.6, 0.5**0.5).lever_arm)
    assert combined.lever_arm_sigma == pytest.approx(measured(0.6, 0.5**0.5).lever_arm_sigma)
    assert not disputed


def test_drives_that_reveal_nothing_add_nothing():
    combined, _ = combine([PRIOR] * 50, [PRIOR] * 50)
    assert combined.lever_arm_sigma == pytest.approx((1, 1))


def test_disagreement_is_named_and_widens_the_bounds():
    combined, disputed = combine([measured(0.2, 0.01), measured(0.8, 0.01)], [PRIOR] * 2)
    assert disputed == ["lever_arm"]
    assert combined.lever_arm_sigma[0] == pytest.approx(0.3, abs=0.01)


def test_a_fixed_quantity_stays_fixed():
    fixed = replace(PRIOR, wheel_scale=1.1, wheel_scale_sigma=0.0)
    combined, _ = combine([fixed, fixed], [fixed, fixed])
    assert (combined.wheel_scale, combined.wheel_scale_sigma) == (1.1, 0)


def test_a_height_from_tf_counts_once_and_a_flat_drive_takes_nothing_from_a_hilly_one():
    mast = replace(PRIOR, antenna_height=2.0, antenna_height_sigma=0.05)
    assert combine([mast] * 9, [mast] * 9)[0].antenna_height_sigma == 0.05
    combined, disputed = combine([PRIOR, mast], [PRIOR] * 2)
    assert (combined.antenna_height, combined.antenna_height_sigma) == pytest.approx((2, 0.05))
    assert not disputed


@pytest.mark.parametrize(
    ("one", "other", "mean"), [(1.570, 1.574, 1.572), (math.pi - 0.001, 0.001 - math.pi, math.pi)]
)
def test_a_baseline_far_from_its_prior_is_the_mean_of_the_drives_that_have_one(one, other, mean):
    drives = [replace(PRIOR, heading_offset=a, heading_offset_sigma=0.004) for a in (one, other)]
    combined, disputed = combine([PRIOR, *drives], [PRIOR] * 3)
    assert combined.heading_offset == pytest.approx(mean)
    assert combined.heading_offset_sigma == pytest.approx(0.004 / 2**0.5)
    assert not disputed


def test_only_drives_whose_heading_counts_the_same_way_share_a_baseline():
    compass = replace(PRIOR, heading_sign=-1, heading_offset=1.57, heading_offset_sigma=0.002)
    combined, disputed = combine([PRIOR, compass], [PRIOR] * 2)
    assert (combined.heading_sign, disputed) == (-1, [])
    other = replace(PRIOR, heading_sign=1, heading_offset_sigma=0.004)
    combined, disputed = combine([other, compass], [PRIOR] * 2)
    assert (combined.heading_sign, combined.heading_offset) == pytest.approx((-1, 1.57))
    assert disputed == ["heading_offset"]


def test_the_turning_centre_is_no_better_known_than_the_antenna_that_it_is_seen_from():
    prior = replace(PRIOR, lever_arm_sigma=(0.03, 0.03), turning_centre_sigma=(1.0, 1.0))
    skid = replace(prior, turning_centre=(0.25, 0.0), turning_centre_sigma=(0.04, 0.04))
    combined, _ = combine([skid] * 16, [prior] * 16)
    assert combined.turning_centre == pytest.approx((0.25, 0), abs=1e-3)
    assert combined.turning_centre_sigma == pytest.approx((0.03, 0.03))


BARN = PoseFrame("barn", 0.0, 0.0, 48.0, 2.0, 0.0, 0.0, 0.03, 0.002)


def barn_seen_at(x, sigma, off=0.0):
    """The same frame by another of its points, which may be `off` to the north."""
    latitude, longitude = Datum(48.0, 2.0).to_geodetic(x, off)
    return BARN._replace(x=x, latitude=latitude, longitude=longitude, sigma=sigma)


def combined_frame(frames, prior=None):
    drives = [replace(PRIOR, pose_frame=frame) for frame in frames]
    combined, disputed = combine(drives, [replace(PRIOR, pose_frame=prior)] * len(drives))
    return combined.pose_frame, disputed


def test_the_best_known_pose_frame_is_kept():
    assert combined_frame([None, barn_seen_at(30, 0.5), BARN]) == (BARN, [])
    assert combined_frame([None, None]) == (None, [])
    assert combined_frame([BARN, BARN], prior=BARN) == (BARN, [])


def test_a_drive_without_poses_does_not_bring_back_a_frame_that_has_moved():
    moved = barn_seen_at(30, 0.1, off=5)
    assert combined_frame([BARN, moved], prior=BARN) == (moved, [])


def test_pose_frames_that_differ_are_named_and_widen_the_bounds():
    frame, disputed = combined_frame([BARN, barn_seen_at(30, 0.1, off=5)])
    assert (frame.sigma, disputed) == (pytest.approx(5, abs=0.01), ["pose_frame"])
    assert combined_frame([BARN, BARN._replace(name="shed")]) == (BARN, ["pose_frame"])
