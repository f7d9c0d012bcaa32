import contextlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from test.messages import builders as b
from tfg_localization.messages import IMU_TYPE, cdr, fields

KINDS = {
    "imu": lambda frame: b.imu(5.25, (1, 2, 3), (4, 5, 6), (7, 8, 9, 10), frame, 11.0),
    "fix": lambda frame: b.fix(5.25, 1.0, 2.0, 3.0, 1, 4.0, -1, frame),
    "odometry": lambda frame: b.odometry(5.25, 1, 2, 3, frame, 4.0, (5, 6, 0.7)),
    "twist": lambda frame: b.twist(5.25, 1, 2, 3, frame),
    "twist_with_covariance": lambda frame: b.twist_with_covariance(5.25, 1, 2, 3, frame, 4.0),
    "quaternion": lambda frame: b.quaternion_stamped(5.25, (1, 2, 3, 4), frame),
    "pose": lambda frame: b.pose(5.25, (1, 2, 3, 4), (5, 6, 7), frame),
    "joint_positions": lambda frame: b.joints(5.25, ["left", frame], [1, 2], [], frame),
    "joint_velocities": lambda frame: b.joints(5.25, ["left", frame], [], [3, 4], frame),
}


@pytest.mark.parametrize("kind", KINDS)
def test_bytes_give_the_fields_of_the_object_as_frames_and_byte_order_change(kind):
    msgtype = KINDS[kind]("").__msgtype__
    read = cdr.reader(msgtype)
    for frame in ["/gps", "/gpx", "é", *("abcdefghi"[:size] for size in range(10)), ""]:
        for little_endian in (True, True, False, True):
            message = KINDS[kind](frame)
            assert read(b.serialized(message, little_endian)) == fields.read(msgtype, message)


@pytest.mark.parametrize("kind", KINDS)
def test_bytes_give_the_same_entries_of_each_covariance(kind):
    def number(part):
        for name, value in vars(part).items():
            if name.endswith("covariance"):
                value[:] = range(100, 100 + len(value))
            elif hasattr(value, "__msgtype__"):
                number(value)

    number(message := KINDS[kind]("link"))
    msgtype = message.__msgtype__
    assert cdr.reader(msgtype)(b.serialized(message)) == fields.read(msgtype, message)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("encoding", [b"\0\7", b"\0\x09", b"\0\x11"])
def test_xcdr2_is_refused_by_name(kind, encoding):
    message = KINDS[kind]("link")
    read, data = cdr.reader(message.__msgtype__), b.serialized(message)
    read(data)
    with pytest.raises(cdr.MalformedError, match="XCDR2"):
        read(encoding + data[2:])


@pytest.mark.parametrize("kind", ["Odometry", "PoseStamped", "PoseWithCovarianceStamped"])
@pytest.mark.parametrize("role", fields.POSE_ROLES)
def test_bytes_give_the_whole_pose_of_the_object(kind, role):
    msgtype = b.whole_pose(0, b.matrix(), kind).__msgtype__
    read = cdr.reader(msgtype, role)
    for frames in [("/map", "a"), ("mop", "a"), *(("abcdefghi"[:n], "lidar") for n in range(9))]:
        for little_endian in (True, False):
            message = b.whole_pose(5.25, (1.0, 2.0, 3.0, 4, 5, 6, 7), kind, frames, (1, 2, 3))
            got = read(b.serialized(message, little_endian))
            assert got == fields.read(msgtype, message, role)
            assert got[2][:8] == (frames[0].lstrip("/"), 1, 2, 3, 4, 5, 6, 7)
            assert got[2][8:] == (() if kind == "PoseStamped" else (1, 2, 3))


def test_a_joint_state_may_change_what_it_holds():
    read = cdr.reader(fields.JOINT_STATE_TYPE)
    for values in [([1, 2], [3, 4]), ([1, 2], []), ([1, 2], [5, 6]), ([], [7, 8]), ([], [])] * 2:
        message = b.joints(5.25, ["left", "right"], *values)
        assert read(b.serialized(message)) == fields.read(message.__msgtype__, message)


@pytest.mark.parametrize("kind", KINDS)
def test_a_cut_message_is_refused_and_the_next_is_read(kind):
    message = KINDS[kind]("link")
    read, data = cdr.reader(message.__msgtype__), b.serialized(message)
    for size in range(len(data) - 8):  # a JointState ends in efforts, which are not read
        with pytest.raises(cdr.MalformedError):
            read(data[:size])
        assert read(data)[:2] == (5.25, "link")


@given(st.sampled_from(list(KINDS)), st.integers(0, 60), st.binary(min_size=1, max_size=8))
def test_damaged_bytes_are_read_or_refused(kind, at, junk):
    message = KINDS[kind]("link")
    read, data = cdr.reader(message.__msgtype__), b.serialized(message)
    with contextlib.suppress(cdr.MalformedError):
        read(data[:at] + junk + data[at + len(junk) :])
    assert read(data) == fields.read(message.__msgtype__, message)


def test_malformed_bytes_are_counted_and_named():
    robot = b.Robot()
    receive = robot.feed.raw_receiver(IMU_TYPE)
    for data in (b"", b"\0\1\0\0" + b"\xff" * 400, b.serialized(b.imu(1.0, (0, 0, 0.5)))):
        receive(data, 1.0)
    assert robot.health().drops == {"malformed_message": 2}
    assert IMU_TYPE in robot.problems["malformed_message"]
    assert [values[:2] for values in robot.got.gyro] == [(1.0, 0.5)]
