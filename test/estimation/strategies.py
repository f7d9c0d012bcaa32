"""Values for the property tests. Half of the errors lie next to the identity."""

import cmath

import numpy as np
import pytest
from hypothesis import strategies as st

from tfg_localization.estimation.belief import NOMINAL
from tfg_localization.estimation.group import TwoFrame
from tfg_localization.estimation.preintegration import Tick
from tfg_localization.estimation.state import SIZE


def numbers(limit):
    return st.floats(-limit, limit)


def plane(limit):
    return st.builds(complex, numbers(limit), numbers(limit))


tiny = st.builds(lambda e, angle: cmath.rect(10.0**e, angle), st.floats(-16, -2), numbers(4))
gammas = st.builds(complex, numbers(1.5), numbers(3.1)) | tiny
tangents = st.tuples(gammas, plane(20) | tiny, plane(3) | tiny) | st.tuples(tiny, tiny, tiny)
poses = st.builds(TwoFrame, gammas.map(cmath.exp), plane(100) | tiny, plane(3) | tiny)
errors = tangents.map(lambda tangent: TwoFrame.exp(*tangent))
_ROOT = np.random.default_rng(0).normal(size=(SIZE, SIZE)) / 20
FULL = _ROOT @ _ROOT.T  # a covariance with no zero in it
values = st.lists(numbers(0.2), min_size=SIZE - 6, max_size=SIZE - 6).map(
    lambda offsets: np.add(NOMINAL, [0] * 6 + offsets).tolist()
)
variances = st.floats(1e-6, 1e-2)


@st.composite
def _ticks(draw):
    motion = draw(st.tuples(st.floats(0.01, 0.2), numbers(0.3), plane(1)))
    noise = draw(st.tuples(variances, variances, variances))
    change, from_gyro = draw(numbers(0.5)), draw(st.booleans())
    witness = draw(st.tuples(numbers(0.3), variances | st.just(np.inf)))
    return Tick(
        0.0, *motion, *noise, change, change, *witness, from_gyro, trend=motion[2] / motion[0]
    )


ticks = st.lists(_ticks(), min_size=1, max_size=4)


def close(value, tolerance=1e-9):
    return pytest.approx(value, rel=tolerance, abs=tolerance)
