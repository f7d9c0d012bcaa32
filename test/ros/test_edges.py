import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from rclpy.serialization import serialize_message
from scipy.spatial.transform import Rotation
from tf2_msgs.msg import TFMessage

from tfg_localization.localizer import Estimate, State
from tfg_localization.messages.outgoing import quaternion
from tfg_localization.messages.poses import chained, inverse
from tfg_localization.ros.edges import driven, normalised, unpack_edges
from tools.rig import matrix, numbers
from tools.streams import transform

frames = st.text("abé_0", min_size=1, max_size=17)  # every alignment
lengths, angles = st.floats(-1e3, 1e3), st.floats(-1.5, 1.5)
poses = st.builds(
    lambda shift, turn: (*shift, *quaternion(*turn)),
    st.tuples(lengths, lengths, lengths),
    st.tuples(angles, angles, angles),
)


@given(st.lists(st.tuples(frames, frames, st.floats(0, 2e9), lengths, lengths, angles), max_size=4))
def test_unpacks_what_rclpy_packs(tree):
    sent = [transform(*edge).transforms[0] for edge in tree]
    unpacked = unpack_edges(serialize_message(TFMessage(transforms=sent)))
    for edge, stamped, (parent, child, t, *_) in zip(unpacked, sent, tree, strict=True):
        assert (edge.parent, edge.child, edge.pose) == (parent, child, numbers(stamped.transform))
        assert edge.t == pytest.approx(t, abs=1e-6, rel=0)


@given(poses, poses)
def test_poses_chain_and_invert_as_matrices_do(first, then):
    assert np.allclose(matrix(chained(first, then)), matrix(first) @ matrix(then))
    assert np.allclose(matrix(inverse(first)) @ matrix(first), np.eye(4))


def test_a_foreign_pose_is_made_usable():
    turn = Rotation.from_euler("ZYX", [1.0, 0.2, 0.1]).as_quat()
    pose = (1.0, 2.0, 3.0, *(2 * turn))
    assert normalised(pose, planar=False) == pytest.approx((1, 2, 3, *turn))
    assert normalised(pose, planar=True) == pytest.approx((1, 2, 0, *quaternion(0, 0, 1.0)))
    assert normalised((1.0, 2.0, *[0.0] * 5), planar=False) == (1, 2, 0, 0, 0, 0, 1)


def test_driving_on_follows_the_arc():
    e = Estimate(0.0, State.TRACKING, *[0.0] * 20)._replace(speed=2.0, yaw_rate=0.5)
    expected = (4 * np.sin(0.1), 4 - 4 * np.cos(0.1), 0, *quaternion(0, 0, 0.1))
    assert driven((0, 0, 0, 0, 0, 0, 1), e, 0.2) == pytest.approx(expected, abs=1e-3)
