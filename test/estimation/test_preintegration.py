from cmath import rect

from hypothesis import given

from test.estimation.strategies import FULL, close, poses, ticks, values
from tfg_localization.estimation import state as at
from tfg_localization.estimation.belief import NOMINAL, Belief
from tfg_localization.estimation.filter import propagate
from tfg_localization.estimation.preintegration import Tick, fold


@given(poses, values, ticks)
def test_one_folded_step_equals_a_step_for_every_tick(pose, values, ticks):
    start = one_by_one = Belief(pose, values, FULL)
    for tick in ticks:
        one_by_one = propagate(one_by_one, fold([tick], values)).belief
    folded = propagate(start, fold(ticks, values)).belief
    assert folded.pose == close(one_by_one.pose)
    assert folded.covariance == close(one_by_one.covariance)


def test_a_biased_gyro_on_a_circle_folds_to_the_arc():
    tick = Tick(0.0, 0.01, 0.01 * (0.5 / 1.25 + 0.1), 0.02, 0.0, 0.0, 0.0)
    errors = list(NOMINAL)
    errors[at.GYRO_BIAS], errors[at.GYRO_SCALE] = 0.1, 1.25
    step = fold([tick] * 300, errors)
    assert (step.duration, step.rotation) == close((3.0, rect(1, 1.5)))
    assert step.travel == close(-4j * (rect(1, 1.5) - 1), 1e-5)
