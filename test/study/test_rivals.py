"""The rivals are fair: where theory says that they equal the TFG-IEKF, they do."""

import numpy as np
import pytest

from tfg_localization.study.experiment import Case, draw_trial, rival, tfg_iekf
from tfg_localization.study.rivals import Ekf, ImperfectIekf


def scores(run):
    return np.array(list(run))[:, :5]


def test_with_scale_and_lever_arm_known_the_imperfect_iekf_is_the_tfg_iekf():
    trial = draw_trial(Case(scale=1), seed=0)
    trial = trial._replace(sigmas=(1e-9, *trial.sigmas[1:4], 1e-9, 1e-9))
    assert scores(rival(ImperfectIekf, trial)) == pytest.approx(scores(tfg_iekf(trial)), abs=1e-6)


@pytest.mark.parametrize("kind", [Ekf, ImperfectIekf])
def test_near_the_truth_a_rival_is_as_good_and_as_sure(kind):
    trial = draw_trial(Case(heading_sigma=1, scale=1.02, scale_sigma=0.02), seed=0)
    theirs, ours = scores(rival(kind, trial))[-1], scores(tfg_iekf(trial))[-1]
    assert theirs[[0, 2]] == pytest.approx(ours[[0, 2]], abs=5e-4)  # yaw and scale
    assert theirs[[1, 3]] == pytest.approx(ours[[1, 3]], abs=0.1)  # position and lever arm
    assert theirs[4] == pytest.approx(ours[4], rel=0.01)  # the yaw's sigma
