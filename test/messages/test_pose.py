import math

import pytest

from test.messages import builders as b

PLACE = b.matrix((3, -4, 0.2), (2, -3, 120))
PLANAR = pytest.approx((3, -4, math.radians(120)))


def send(robot, *messages):
    return robot.send(*messages, role="pose").got.poses


@pytest.mark.parametrize("kind", ["Odometry", "PoseStamped", "PoseWithCovarianceStamped"])
def test_each_type_gives_the_planar_pose_and_its_frame(kind):
    message = b.whole_pose(1, PLACE, kind, ("/barn", "base_link"), (0.01, 0.04, 0.0009))
    (pose,) = send(robot := b.Robot(), message)
    assert (pose[1:4], pose[6]) == (PLANAR, "barn")
    assert pose[4:6] == ((None, None) if kind == "PoseStamped" else pytest.approx((0.2, 0.03)))
    assert not robot.problems


@pytest.mark.parametrize("angles", [(0, 0, 40), (-90, 0, -90), (180, 0, 0), (0, 20, 180)])
def test_the_pose_of_a_child_frame_is_moved_to_the_base_once_tf_has_it(angles):
    robot, offset = b.Robot(), (0.4, 0.1, 0.8)
    place, frames = PLACE @ b.matrix(offset, angles), ("barn", "camera")
    send(robot, b.whole_pose(1, place, frames=frames))
    assert "/tf_static" in "".join(robot.problems.values())
    robot.feed.add_static_transforms(b.tf(("base_link", "camera", offset, angles)))
    assert send(robot, b.whole_pose(2, place, frames=frames))[-1][1:4] == PLANAR


@pytest.mark.parametrize("variance", [0.0, -1.0, 1e-12, -1e-17, math.nan])
def test_a_covariance_that_is_never_filled_in_says_nothing(variance):
    poses = send(b.Robot(), *(b.whole_pose(t, PLACE, variances=[variance] * 3) for t in (1, 2)))
    assert [pose[4:6] for pose in poses] == [(None, None)] * 2


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ({"variances": (-1, 0, 0)}, "marked as invalid"),
        ({"variances": (1e6, 1e6, 1e6)}, "variance of 1e+06"),
        ({"variances": (math.inf, 0, 0)}, "variance of inf"),
        ({"place": (math.nan, 0.0, 0.0, *b.LEVEL)}, "NaN"),
        ({"place": (0.0,) * 7}, "unit quaternion"),
        ({"place": b.matrix(angles=(90, 0, 0))}, "z axis points up"),
        ({"frames": ("gps", "")}, "a receiver's"),
        ({"frames": ("camera", "")}, "moves with the robot"),
    ],
)
def test_an_unusable_pose_is_dropped_and_named(fault, cause):
    robot, good = b.Robot(), {"place": PLACE, "variances": (0.01, 0.01, 0.01)}
    robot.feed.add_static_transforms(b.tf(("base_link", "camera", (1, 0, 0), (0, 0, 0))))
    robot.send(b.fix(0.5, 48.0, 2.0))
    messages = b.whole_pose(1, **good), b.whole_pose(2, **good | fault), b.whole_pose(3, **good)
    assert [pose[0] for pose in send(robot, *messages)] == [1, 3]
    assert cause in robot.problems["pose_invalid"]
