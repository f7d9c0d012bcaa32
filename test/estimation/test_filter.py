"""The paper's claims about its filter, and every Jacobian against finite differences."""

import cmath

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from test.estimation.strategies import FULL, close, errors, numbers, plane, poses, ticks, values
from tfg_localization.estimation import filter as iekf
from tfg_localization.estimation import state as at
from tfg_localization.estimation.belief import (
    IDENTITY,
    NOMINAL,
    Belief,
    plain_jacobian,
    replaced,
    turned,
)
from tfg_localization.estimation.group import TwoFrame
from tfg_localization.estimation.preintegration import fold

PAPER = np.zeros_like(FULL)
PAPER[:6, :6] = FULL[:6, :6]

beliefs = st.builds(lambda *state: Belief(*state, FULL), poses, values)


def paper(pose):
    return Belief(pose, NOMINAL, PAPER)


def innovate(belief, fix, variance):
    return iekf.innovate(belief, iekf.antenna_fix(belief.pose, fix, variance))


def derivative(function, belief, size=1e-6):
    """Of a function of the truth, by its error from the belief."""
    moves = [[belief.moved(list(s * size * unit), FULL) for s in (1, -1)] for unit in IDENTITY]
    return np.transpose([np.subtract(function(a), function(b)) / (2 * size) for a, b in moves])


@given(poses, errors, ticks)
def test_the_error_propagates_by_the_papers_formula_from_any_state(estimate, error, ticks):
    step = fold(ticks)
    ours, truth = (
        iekf.propagate(paper(pose), step).belief.pose for pose in (estimate, estimate @ error)
    )
    position = (error.x + error.g * step.travel - step.travel) / step.rotation
    assert ours.inverse() @ truth == close((error.g, position, error.arm))


@given(poses, poses, errors, plane(1))
def test_the_error_and_its_covariance_update_the_same_from_any_state(one, other, error, noise):
    """With the fix's noise the same in the body frame, where the innovation lives."""

    def updated(estimate):
        belief, truth = paper(estimate), estimate @ error
        innovation = innovate(belief, truth.act(0) + estimate.g * noise, estimate.scale**2)
        after = iekf.update(belief, innovation)
        return [innovation.residual / estimate.g, *after.pose.inverse() @ truth], after.covariance

    for first, second in zip(updated(one), updated(other), strict=True):
        assert first == close(second)


@given(poses, poses, ticks)
def test_the_papers_jacobian_does_not_depend_on_the_state(one, other, ticks):
    step = fold(ticks)
    assert (iekf.transition(one, step)[:6, :6] == iekf.transition(other, step)[:6, :6]).all()


@given(beliefs, ticks)
def test_the_transition_matches_finite_differences(belief, ticks):
    def driven(state):
        return iekf.propagate(state, fold(ticks, state.values), iekf.Wander(drift_kept=0.9)).belief

    after = driven(belief)
    numeric = derivative(lambda truth: after.error_to(driven(truth)), belief)
    assert iekf.transition(belief.pose, fold(ticks, belief.values), 0.9) == close(numeric, 1e-5)


@given(beliefs)
def test_the_plain_jacobian_matches_finite_differences(belief):
    def plain(truth):
        pose = truth.pose
        parts = cmath.log(pose.g / belief.pose.g), pose.x, pose.lever_arm
        return [value for part in parts for value in (part.real, part.imag)]

    assert plain_jacobian(belief.pose)[:6] == close(derivative(plain, belief), 1e-5)


@given(poses, ticks)
def test_the_process_noise_is_that_of_each_tick_carried_to_the_end(pose, ticks):
    ticks = [tick._replace(from_gyro=True, wheel_turn_variance=np.inf) for tick in ticks]
    start = Belief(pose, NOMINAL, np.zeros_like(FULL))
    end = iekf.propagate(start, fold(ticks)).belief
    expected = np.zeros_like(FULL)
    for k, tick in enumerate(ticks):
        for variance, change in [
            (tick.turn_variance, {"turn": tick.turn + 1e-6}),
            (tick.along_variance, {"travel": tick.travel + 1e-6}),
            (tick.across_variance, {"travel": tick.travel + 1e-6j}),
        ]:
            step = fold([*ticks[:k], tick._replace(**change), *ticks[k + 1 :]])
            column = np.array(end.error_to(iekf.propagate(start, step).belief)) / 1e-6
            expected += variance * np.outer(column, column)
    assert end.covariance == close(expected, 1e-6)


@given(beliefs, plane(100), st.floats(1e-2, 100))
def test_the_update_is_kalmans_and_the_covariance_stays_positive(belief, miss, variance):
    output = innovate(belief._replace(covariance=IDENTITY), 0j, variance).cross.T
    gain = FULL @ output.T @ np.linalg.inv(output @ FULL @ output.T + variance * np.eye(2))
    innovation = innovate(belief, 0j, variance)._replace(residual=miss / 10)
    after = iekf.update(belief, innovation)
    assert after.pose == close(belief.moved(list(gain @ (miss.real, miss.imag) / 10), FULL).pose)
    assert after.covariance == close((IDENTITY - gain @ output) @ FULL)
    assert np.linalg.eigvalsh(after.covariance).min() > 0


@given(poses, st.floats(0.5, 5))
def test_driving_backwards_shrinks_the_scale_but_never_flips_it(pose, distance):
    """An additive update would make the scale negative here, and |g| would turn by 180°."""
    variances = np.zeros(at.SIZE)
    variances[at.SCALE] = 1
    step = fold([])._replace(travel=complex(distance))
    ahead = iekf.propagate(Belief(pose, NOMINAL, np.diag(variances)), step).belief
    behind = pose.act(-distance)
    after = iekf.update(ahead, innovate(ahead, behind, 1e-6 * pose.scale**2)).pose
    assert after.g / pose.g == close(np.exp(-2), 1e-4)


@given(beliefs, plane(3))
def test_held_quantities_keep_their_value_and_their_uncertainty(belief, miss):
    innovation = innovate(belief, 0j, 0.01)._replace(residual=miss * 1e-4)
    after = iekf.update(belief, innovation, held=at.CALIBRATION)
    assert after.values[: at.DRIFT_X] == belief.values[: at.DRIFT_X]
    assert (after.pose.scale, after.pose.lever_arm) == close(
        (belief.pose.scale, belief.pose.lever_arm), 1e-5
    )
    before, now = (b.plain_covariance().diagonal()[list(at.CALIBRATION)] for b in (belief, after))
    assert now == close(before, 1e-3)


@given(poses, plane(3))
def test_a_pinned_lever_arm_has_its_value_and_no_uncertainty(pose, lever_arm):
    pinned = pose._replace(arm=lever_arm / pose.scale)
    belief = replaced(paper(pose), pinned, {at.ARM_X: 0, at.ARM_Y: 0}).belief
    assert belief.pose == close(TwoFrame(pose.g, pose.x, lever_arm / pose.scale))
    assert belief.plain_covariance()[[at.ARM_X, at.ARM_Y]] == close(0)


@given(beliefs, numbers(3))
def test_a_new_heading_leaves_the_antenna_where_it_was_and_as_well_known(belief, heading):
    after = turned(belief, heading, 0.25).belief
    assert (after.pose.heading, after.variance(at.HEADING)) == close((heading, 0.25))
    assert innovate(after, 0j, 1)[2:] == close(innovate(belief, 0j, 1)[2:], 1e-7)
