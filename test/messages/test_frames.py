import math

import pytest

from test.messages import builders as b

MAST = (
    ("base_footprint", "/base_link", (0.1, 0, 0.2), (0, 0, 0)),
    ("/base_footprint", "mast", (0.5, 0, 1), (0, 0, 90)),
    ("mast", "gps", (0.3, 0, 0), (0, 0, 0)),
)
FIX = b.fix(b.START, *b.DRIVE.scenario.datum, frame="/gps")


@pytest.mark.parametrize("late", [False, True])
def test_the_antenna_frame_is_the_lever_arms_prior(late):
    robot = b.Robot().send(*[FIX] * late)
    for edge in MAST:
        robot.feed.add_static_transforms(b.tf(edge))
    assert robot.send(FIX).calibration().lever_arm == pytest.approx((0.4, 0.3))
    assert robot.got.lever_arm == pytest.approx((0.4, 0.3, 0.8))


def test_a_cycle_that_never_reaches_the_base_gives_no_prior():
    robot = b.Robot()
    robot.feed.add_static_transforms(b.tf(MAST[2], ("gps", "mast", (1, 0, 0), (0, 0, 0))))
    assert robot.send(FIX).calibration().lever_arm == (0, 0)


def test_an_invalid_transform_is_named_and_ignored():
    robot = b.Robot()
    robot.feed.add_static_transforms(b.tf(("base_link", "gps", (math.nan, 0, 0), (0, 0, 0))))
    assert robot.send(FIX).calibration().lever_arm == (0, 0)
    assert "'gps'" in robot.problems["bad_transform"]


def test_a_twist_in_another_frame_is_moved_to_the_base():
    robot = b.Robot()
    robot.feed.add_static_transforms(b.tf(("base_link", "axle", (-1, 0, 0), (0, 0, 180))))
    robot.send(b.twist(1, -2.0, 0.0, 0.5, frame="axle"))
    assert robot.got.wheels[0] == pytest.approx((1, 2.0, 0.5, 0.5))
