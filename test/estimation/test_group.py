"""The two-frame group: the paper's sections III to V."""

import cmath

import numpy as np
from hypothesis import given
from scipy.linalg import expm

from test.estimation.strategies import close, errors, gammas, numbers, plane, poses, tangents
from tfg_localization.estimation.group import TwoFrame, mean_exp

IDENTITY = TwoFrame()


def antenna(pose):
    """The paper's output h, in its original variables: x + R·X."""
    return pose.x + cmath.exp(1j * pose.heading) * pose.lever_arm


def arm_error(estimate, truth):
    """The paper's E^X, in its original variables: (X − R⁻¹·R̂·X̂) / s."""
    turn = cmath.exp(1j * (estimate.heading - truth.heading))
    return (truth.lever_arm - turn * estimate.lever_arm) / truth.scale


@given(poses, poses, poses)
def test_the_law_is_associative(a, b, c):
    assert (a @ b) @ c == close(a @ (b @ c))


@given(poses)
def test_identity_and_inverse(a):
    for product, expected in [
        (a @ IDENTITY, a),
        (IDENTITY @ a, a),
        (a @ a.inverse(), IDENTITY),
        (a.inverse() @ a, IDENTITY),
    ]:
        assert product == close(expected)


@given(tangents)
def test_log_undoes_exp(tangent):
    assert TwoFrame.exp(*tangent).log() == close(tangent, 1e-11)


@given(poses)
def test_exp_undoes_log(a):
    assert TwoFrame.exp(*a.log()) == close(a, 1e-11)


@given(tangents)
def test_exp_is_the_matrix_exponential(tangent):
    """The group is that of the matrices [[g, x, g·X'], [0, 1, 0], [0, 0, 1]]."""
    g, x, turned_arm = expm(np.array([tangent, (0, 0, 0), (0, 0, 0)], dtype=complex))[0]
    assert TwoFrame.exp(*tangent) == close((g, x, turned_arm / g))


@given(tangents, numbers(1), numbers(1))
def test_exp_traces_a_one_parameter_subgroup(tangent, s, t):
    def at(time):
        return TwoFrame.exp(*(time * part for part in tangent))

    assert at(s) @ at(t) == close(at(s + t))


@given(gammas)
def test_mean_exp_keeps_its_digits_on_both_sides_of_the_series(gamma):
    nodes, weights = np.polynomial.legendre.leggauss(20)
    assert mean_exp(gamma) == close(weights @ np.exp(gamma * (nodes + 1) / 2) / 2, 1e-12)


@given(poses, poses, plane(10))
def test_the_output_is_compatible(a, b, y):
    assert antenna(a @ b) == close(a.act(antenna(b)))
    assert (a @ b).act(y) == close(a.act(b.act(y)))


@given(poses, errors)
def test_the_invariant_error_is_the_papers_error_in_its_original_variables(estimate, error):
    assert error.arm == close(arm_error(estimate, estimate @ error))


@given(poses, errors)
def test_first_slip_the_update_moves_the_position_by_the_scale_too(estimate, correction):
    rotation = cmath.exp(1j * estimate.heading)
    assert (estimate @ correction).x == close(estimate.x + estimate.scale * rotation * correction.x)


@given(poses, errors)
def test_second_slip_the_innovation_holds_the_arms_error_times_that_of_g(estimate, error):
    truth = estimate @ error
    innovation = estimate.inverse().act(antenna(truth))
    assert innovation == close(error.x + error.g * arm_error(estimate, truth))


@given(poses, errors, errors)
def test_third_slip_the_update_subtracts_from_the_arms_error(estimate, error, correction):
    after = arm_error(estimate @ correction, estimate @ error)
    assert after == close(error.arm - correction.g * correction.arm / error.g)
