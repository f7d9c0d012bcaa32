from cmath import rect

from hypothesis import given

from test.estimation.strategies import beliefs, close, ticks
from tfg_localization.estimation import state as at
from tfg_localization.estimation.filter import propagate
from tfg_localization.estimation.preintegration import OdometryErrors, Tick, fold


@given(beliefs, ticks)
def test_one_folded_step_equals_a_step_for_every_tick(start, ticks):
    errors, one_by_one = OdometryErrors.of_one(start.first), start
    for tick in ticks:
        one_by_one = propagate(one_by_one, fold([tick], errors)).belief
    folded = propagate(start, fold(ticks, errors)).belief
    assert folded.first.pose == close(one_by_one.first.pose)
    assert folded.covariance == close(one_by_one.covariance)


@given(beliefs, ticks)
def test_a_filter_corrects_a_step_that_was_folded_with_other_errors(belief, ticks):
    own = OdometryErrors.of_one(belief.first)
    other = OdometryErrors(*(value + 1e-4 for value in own))
    exact, corrected = (propagate(belief, fold(ticks, e)).belief for e in (own, other))
    assert corrected.error_to(exact) == close(0, 1e-6)


def test_a_biased_gyro_on_a_circle_folds_to_the_arc():
    tick = Tick(0.0, 0.01, 0.01 * (0.5 / 1.25 + 0.1), 0.02, 0.0, 0.0, 0.0)
    step = fold([tick] * 300, OdometryErrors(gyro_bias=0.1, gyro_scale=1.25))
    assert step.rotation == close(rect(1, 1.5))
    assert step.travel == close(-4j * (rect(1, 1.5) - 1), 1e-5)


def test_the_errors_are_those_of_the_state_in_its_order():
    assert OdometryErrors._fields == tuple(quantity.name for quantity in at.ODOMETRY)
    assert OdometryErrors() == tuple(quantity.value for quantity in at.ODOMETRY)
