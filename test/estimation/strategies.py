"""Values for the property tests. Half of the errors lie next to the identity."""

import cmath

import numpy as np
import pytest
from hypothesis import strategies as st

from tfg_localization.estimation.belief import Belief
from tfg_localization.estimation.group import TwoFrame
from tfg_localization.estimation.preintegration import Tick
from tfg_localization.estimation.state import PAPER, layout_of
from tfg_localization.localizer.priors import QUANTITIES


def numbers(limit):
    return st.floats(-limit, limit)


def plane(limit):
    return st.builds(complex, numbers(limit), numbers(limit))


tiny = st.builds(lambda e, angle: cmath.rect(10.0**e, angle), st.floats(-16, -2), numbers(4))
gammas = st.builds(complex, numbers(1.5), numbers(3.1)) | tiny
tangents = st.tuples(gammas, plane(20) | tiny, plane(3) | tiny) | st.tuples(tiny, tiny, tiny)
poses = st.builds(TwoFrame, gammas.map(cmath.exp), plane(100) | tiny, plane(3) | tiny)
errors = tangents.map(lambda tangent: TwoFrame.exp(*tangent))
LAYOUT = layout_of(QUANTITIES)
SIZE = LAYOUT.size
_ROOT = np.random.default_rng(0).normal(size=(SIZE, SIZE)) / 20
FULL = (_ROOT @ _ROOT.T)[None]  # a covariance with no zero in it
NOMINAL = Belief(LAYOUT, np.array([[q.value for q in QUANTITIES]], complex), FULL)


def at_pose(belief, pose):
    gamma = cmath.log(pose.g)
    return belief.with_values(dict(zip(PAPER, (gamma.real, gamma.imag, *pose[1:]), strict=True)))


@st.composite
def _beliefs(draw):
    offsets = np.random.default_rng(draw(st.integers(0, 99))).uniform(-0.2, 0.2, (1, SIZE))
    return at_pose(
        Belief(LAYOUT, NOMINAL.mean + offsets @ LAYOUT.rows_to_columns, FULL), draw(poses)
    )


beliefs = _beliefs()
variances = st.floats(1e-6, 1e-2)


@st.composite
def _ticks(draw):
    motion = draw(st.tuples(st.floats(0.01, 0.2), numbers(0.3), plane(1)))
    noise = draw(st.tuples(variances, variances, variances))
    change, from_gyro = draw(numbers(0.5)), draw(st.booleans())
    witness = draw(st.tuples(numbers(0.3), variances | st.just(np.inf)))
    return Tick(
        0.0,
        *motion,
        *noise,
        change,
        change,
        *witness,
        from_gyro,
        smooth_velocity=motion[2] / motion[0],
    )


ticks = st.lists(_ticks(), min_size=1, max_size=4)


def close(value, tolerance=1e-9):
    return pytest.approx(value, rel=tolerance, abs=tolerance)
