"""The paper's claims about its filter, and every Jacobian against finite differences."""

import cmath

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from test.estimation.strategies import (
    FULL,
    LAYOUT,
    NOMINAL,
    at_pose,
    beliefs,
    close,
    errors,
    numbers,
    plane,
    poses,
    ticks,
)
from tfg_localization.estimation import filter as iekf
from tfg_localization.estimation import state as at
from tfg_localization.estimation.belief import Belief
from tfg_localization.estimation.changes import diffused, including, replaced, turned
from tfg_localization.estimation.group import TwoFrame
from tfg_localization.estimation.preintegration import OdometryErrors, Tick, fold
from tfg_localization.localizer.sensors.receiver import HEIGHT

IDENTITY = LAYOUT.identity


def paper(pose, covariance=FULL[:, :6, :6]):
    return at_pose(Belief(at.layout_of(at.PAPER), np.zeros((1, 4), complex), covariance), pose)


def innovate(belief, fix, variance):
    return iekf.innovate(belief, iekf.antenna_fix(belief.pose, fix, variance))


def missing_by(belief, miss, variance):
    return innovate(belief, belief.first.pose.act(0) + miss, variance)


def driven(belief, ticks):
    return iekf.propagate(belief, fold(ticks, OdometryErrors.of_one(belief.first)))


def derivative(function, belief, size=1e-6):
    """Of a function of the truth, by its error from the belief."""
    moves = [[belief.moved(s * size * unit[None], FULL) for s in (1, -1)] for unit in IDENTITY]
    return np.transpose([np.subtract(function(a), function(b)) / (2 * size) for a, b in moves])


@given(poses, errors, ticks)
def test_the_error_propagates_by_the_papers_formula_from_any_state(estimate, error, ticks):
    step = fold(ticks)
    ours, truth = (
        iekf.propagate(paper(pose), step).belief.first.pose for pose in (estimate, estimate @ error)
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
        return [innovation.nis[0], *after.first.pose.inverse() @ truth], after.covariance

    for first, second in zip(updated(one), updated(other), strict=True):
        assert first == close(second)


@given(poses, poses, ticks)
def test_the_papers_jacobian_does_not_depend_on_the_state(one, other, ticks):
    first, second = (iekf.propagate(paper(pose), fold(ticks)).jacobian for pose in (one, other))
    assert (first == second).all()


@given(poses, errors)
def test_a_belief_moves_by_the_groups_exponential(pose, error):
    tangent = np.array([error.log()]).view(float)
    assert paper(pose).moved(tangent, FULL).first.pose == close(pose @ error)


@given(beliefs, ticks)
def test_the_transition_matches_finite_differences(belief, ticks):
    after, jacobian = driven(belief, ticks)
    numeric = derivative(lambda truth: after.error_to(driven(truth, ticks).belief)[0], belief)
    assert jacobian[0] == close(numeric, 1e-5)


@given(beliefs)
def test_the_plain_jacobian_matches_finite_differences(belief):
    def plain(truth):
        pose = truth.first.pose
        parts = cmath.log(pose.g / belief.first.pose.g), pose.x, pose.lever_arm
        return [value for part in parts for value in (part.real, part.imag)]

    assert belief.plain_jacobian()[0, :6] == close(derivative(plain, belief), 1e-5)


@given(poses, ticks)
def test_the_process_noise_is_that_of_each_tick_carried_to_the_end(pose, ticks):
    ticks = [tick._replace(from_gyro=True, wheel_turn_variance=np.inf) for tick in ticks]
    start = paper(pose, np.zeros((1, 6, 6)))
    end = iekf.propagate(start, fold(ticks)).belief
    expected = np.zeros((6, 6))
    for k, tick in enumerate(ticks):
        for variance, change in [
            (tick.turn_variance, {"turn": tick.turn + 1e-6}),
            (tick.along_variance, {"travel": tick.travel + 1e-6}),
            (tick.across_variance, {"travel": tick.travel + 1e-6j}),
        ]:
            step = fold([*ticks[:k], tick._replace(**change), *ticks[k + 1 :]])
            column = end.error_to(iekf.propagate(start, step).belief) / 1e-6
            expected += variance * np.outer(column, column)
    assert end.covariance[0] == close(expected, 1e-6)


@given(beliefs, plane(10), st.floats(1e-2, 100))
def test_the_update_is_kalmans_and_the_covariance_stays_positive(belief, miss, variance):
    g, output, covariance = belief.first.pose.g, np.zeros((2, LAYOUT.size)), FULL[0]
    output[:, at.POSITION_ROWS] = output[:, at.ARM_ROWS] = (g.real, -g.imag), (g.imag, g.real)
    spread, residual = output @ covariance @ output.T + variance * np.eye(2), (miss.real, miss.imag)
    gain = covariance @ output.T @ np.linalg.inv(spread)
    innovation = missing_by(belief, miss, variance)
    after = iekf.update(belief, innovation)
    assert after.mean == close(belief.moved((gain @ residual)[None], FULL).mean)
    assert after.covariance[0] == close((IDENTITY - gain @ output) @ covariance)
    assert np.linalg.eigvalsh(after.covariance).min() > 0
    density = -(residual @ np.linalg.solve(spread, residual) + np.log(np.linalg.det(spread))) / 2
    assert innovation.log_likelihood[0] == close(density)


@given(beliefs, numbers(1))
def test_a_scalar_update_is_kalmans(belief, miss):
    innovation = iekf.innovate(belief, iekf.Observation(np.array([miss]), {at.GYRO_BIAS: 2}, 0.5))
    row = FULL[0, LAYOUT.row[at.GYRO_BIAS]]
    gain = 2 * row / (4 * belief.variance(at.GYRO_BIAS) + 0.5)
    after = iekf.update(belief, innovation)
    assert after.mean == close(belief.moved(gain[None] * miss, FULL).mean)
    assert after.covariance[0] == close(FULL[0] - 2 * np.outer(gain, row))


@given(beliefs, beliefs, ticks, plane(3))
def test_the_filters_of_a_batch_do_not_touch_each_other(one, other, ticks, fix):
    def stepped(belief):
        belief = iekf.propagate(belief, fold(ticks)).belief
        return iekf.update(belief, innovate(belief, fix, 1e3), held=(at.ARM,))

    batch = stepped(one.take([0, 0]).put([1], other))
    for index, alone in enumerate(map(stepped, (one, other))):
        assert batch.mean[index] == close(alone.mean[0])
        assert batch.covariance[index] == close(alone.covariance[0])


@given(poses, st.floats(0.5, 5))
def test_driving_backwards_shrinks_the_scale_but_never_flips_it(pose, distance):
    """An additive update would make the scale negative here, and |g| would turn by 180°."""
    step = fold([Tick(0, 1, 0, distance, 0, 0, 0)])
    ahead = iekf.propagate(paper(pose, np.diag([1.0, 0, 0, 0, 0, 0])[None]), step).belief
    behind = pose.act(-distance)
    after = iekf.update(ahead, innovate(ahead, behind, 1e-6 * pose.scale**2)).first.pose
    assert after.g / pose.g == close(np.exp(-2), 1e-4)


@given(beliefs, plane(3))
def test_held_quantities_keep_their_value_and_their_uncertainty(belief, miss):
    held = at.SCALE, at.ARM, at.GYRO_BIAS
    after = iekf.update(belief, missing_by(belief, miss * 1e-4, 0.01), held)
    assert after[at.GYRO_BIAS] == belief[at.GYRO_BIAS]
    old, new = belief.first.pose, after.first.pose
    assert (new.scale, new.lever_arm) == close((old.scale, old.lever_arm), 1e-5)
    before, now = (b.plain_covariance()[0].diagonal()[LAYOUT.rows(held)] for b in (belief, after))
    assert now == close(before, 1e-3)


@given(poses, plane(3))
def test_a_pinned_lever_arm_has_its_value_and_no_uncertainty(pose, lever_arm):
    belief = replaced(paper(pose), {at.ARM: lever_arm / pose.scale}, {at.ARM: 0}).belief
    assert belief.first.pose == close(TwoFrame(pose.g, pose.x, lever_arm / pose.scale))
    assert belief.plain_covariance()[0, at.ARM_ROWS] == close(0)


@given(beliefs, numbers(3))
def test_a_new_heading_leaves_the_antenna_where_it_was_and_as_well_known(belief, heading):
    after = turned(belief, np.array([heading]), 0.25, HEIGHT).belief
    assert (after[at.HEADING][0], after.variance(at.HEADING)[0]) == close((heading, 0.25))
    old, new = innovate(belief, 0j, 1), innovate(after, 0j, 1)
    assert new.residual == close(old.residual, 1e-7)
    assert new.log_determinant == close(old.log_determinant, 1e-7)


@given(beliefs)
def test_the_noise_of_a_map_vector_is_in_metres_whatever_the_scale(belief):
    noise = np.array([[quantity is at.POSITION for quantity in LAYOUT.quantities]], float)
    after = diffused(belief, np.ones_like(noise), 0, noise).belief
    gained = (after.plain_covariance() - belief.plain_covariance())[0]
    assert gained[at.POSITION_ROWS, at.POSITION_ROWS] == close(np.eye(2))


@given(poses)
def test_a_quantity_joins_the_state_with_its_prior_and_changes_no_other(pose):
    after = including(paper(pose), [at.GYRO_SCALE, at.ARM], NOMINAL).belief
    assert after.layout.quantities == (*at.PAPER, at.GYRO_SCALE)
    assert after.first.pose == close(pose)
    assert after.covariance[0, :6, :6] == close(FULL[0, :6, :6])
    assert after.covariance[0, 6] == close([0] * 6 + [NOMINAL.variance(at.GYRO_SCALE)[0]])
    assert after[at.GYRO_SCALE] == 1
