"""The paper's problems are one filter: a sigma of 0 fixes a quantity."""

import numpy as np
import pytest

from tfg_localization.localizer import Localizer, Settings
from tfg_localization.study.simulator import Scenario, simulate

SCALE, LEVER_ARM = 1.15, (0.6, -0.35)
DRIVE = simulate(Scenario(duration=40, heading=2.5, wheel_scale=SCALE, lever_arm=LEVER_ARM), seed=2)
KNOWN_SCALE = {"wheel_scale": SCALE, "wheel_scale_sigma": 0}
KNOWN_ARM = {"lever_arm": LEVER_ARM, "lever_arm_sigma": 0}
PROBLEMS = {
    "pose": KNOWN_SCALE | KNOWN_ARM,
    "pose and lever arm": KNOWN_SCALE,
    "pose and scale": KNOWN_ARM,
    "pose, lever arm and scale": {},
}


@pytest.mark.parametrize("model", ["paper", "field"])
@pytest.mark.parametrize("problem", PROBLEMS)
def test_what_is_fixed_stays_and_the_rest_is_found(problem, model):
    known = PROBLEMS[problem]
    localizer = Localizer(Settings(model=model, output_rate=2, **known), datum=DRIVE.datum)
    t, position, yaw = DRIVE.errors(DRIVE.play(localizer))
    assert position[t > 30].max() < 0.15
    assert np.degrees(yaw[t > 30].max()) < 2
    found = localizer.calibration()
    assert found.wheel_scale == pytest.approx(SCALE, abs=1e-9 if "wheel_scale" in known else 0.01)
    assert found.lever_arm == pytest.approx(LEVER_ARM, abs=1e-9 if "lever_arm" in known else 0.1)
