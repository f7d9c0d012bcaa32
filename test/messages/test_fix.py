import math

import pytest

from test.messages import builders as b


@pytest.mark.fault(1)
@pytest.mark.parametrize(
    ("variance", "kind"), [(0.0, 2), (1e-6, 0), (math.nan, 2), (-1.0, 1), (math.inf, 3)]
)
def test_a_covariance_that_says_nothing_gets_the_default_accuracy(variance, kind):
    robot = b.Robot().send(b.fix(b.START, *b.DRIVE.scenario.datum, variance, kind))
    assert robot.got.fixes[0][3] is None
    assert robot.estimate().cov_xx > 2.0**2


@pytest.mark.fault(3)
@pytest.mark.parametrize("altitude", [math.nan, 5000.0])
def test_altitude_and_its_sigma_change_nothing(altitude):
    robot = b.Robot().drive(fix=lambda *values: b.fix(*values, altitude=altitude))
    assert robot.got.estimates == b.Robot().drive().got.estimates
    assert robot.got.fixes[0][3] == pytest.approx(0.02)  # the vertical sigma is 20 m


@pytest.mark.parametrize(
    ("fields", "height"),
    [({}, (30.0, 20.0)), ({"kind": 0}, (30.0, None)), ({"altitude": math.nan}, (None, None))],
)
def test_the_altitude_is_handed_on_with_its_sigma(fields, height):
    assert b.Robot().send(b.fix(1, 48.0, 2.0, **fields)).got.fixes[0][5:] == height


def test_the_latest_valid_altitude_and_the_latest_status_are_kept():
    robot = b.Robot()
    assert math.isnan(robot.feed.altitude)
    robot.send(
        b.fix(1, 48.0, 2.0, altitude=12.0, status=2),
        b.fix(2, 48.0, 2.0, altitude=math.nan),
        b.fix(3, 0.0, 0.0, altitude=0.0),
        b.fix(4, 48.0, 2.0, altitude=99.0, status=-1),
    )
    assert (robot.feed.altitude, robot.feed.fix_status) == (12.0, -1)


def test_a_second_receiver_leaves_the_status_altitude_and_lever_arm_of_the_first():
    robot = b.Robot()
    antennas = ("gps", (0.5, 0, 1)), ("gps2", (-0.5, 0, 2))
    robot.feed.add_static_transforms(b.tf(*(("base_link", *a, (0, 0, 0)) for a in antennas)))
    robot.send(b.fix(1.0, 48.0, 2.0, altitude=30.0, status=2))
    robot.send(b.fix(1.1, 48.0, 2.0, altitude=99.0, status=0, frame="gps2"), role="fix2")
    robot.send(b.fix(1.2, 48.0, 2.0, variance=-1.0, frame="gps2"), role="fix2")
    assert (robot.feed.fix_status, robot.feed.altitude) == (2, 30.0)
    assert (robot.got.lever_arm, robot.got.lever_arm2) == ((0.5, 0, 1), (-0.5, 0, 2))
    assert (len(robot.got.fixes), len(robot.got.fixes2)) == (1, 1)
    assert robot.health().drops == {"fix2_invalid": 1}
