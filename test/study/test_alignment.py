import cmath

from hypothesis import given
from hypothesis import strategies as st

from test.estimation.strategies import at_pose, close, numbers, plane
from tfg_localization.estimation import state as at
from tfg_localization.estimation.belief import Belief
from tfg_localization.estimation.filter import propagate
from tfg_localization.estimation.group import TwoFrame
from tfg_localization.estimation.preintegration import Tick, fold
from tfg_localization.study.alignment import Alignment, hand_over

PRIOR = Belief.from_plain(at.PAPER, {}, [1.0] * 6)
STEPS = [fold([Tick(0, 1, turn, 1, 0, 0, 0)]) for turn in (0.5, 0.0, -0.7, 0.3)]
starts = st.builds(
    TwoFrame, st.builds(cmath.rect, st.floats(0.3, 3), numbers(4)), plane(50), plane(1)
)


def align(start, steps, variance):
    truth = at_pose(PRIOR, start)
    alignment = Alignment.start(PRIOR, start.act(0), variance)
    for step in steps:
        truth = propagate(truth, step).belief
        alignment = alignment.propagate(step).update(truth.first.pose.act(0), variance)
    return alignment, truth.first.pose


@given(starts)
def test_clean_fixes_give_any_heading_and_scale_with_no_first_guess(start):
    alignment, truth = align(start, STEPS, 1e-9)
    assert (alignment.g, alignment.antenna) == close((truth.g, truth.act(0)), 1e-5)
    assert alignment.spread < 1e-3


@given(starts)
def test_hand_over_starts_the_filter_at_the_first_fix(start):
    alignment, truth = align(start, STEPS, 1e-9)
    belief = hand_over(PRIOR, alignment, start.act(0), truth.g / start.g)
    assert (belief.first.pose.g, belief.first.pose.act(0)) == close((start.g, start.act(0)), 1e-4)
    assert belief.variance(at.HEADING) > 0.5  # the fixes are yet to be counted


def test_standing_still_gives_no_heading():
    rest = fold([Tick(0, 1, 0, 0, 1e-6, 1e-6, 1e-6)])
    assert align(TwoFrame(1j, 5, 0.5), [rest] * 50, 1e-4)[0].spread > 10
