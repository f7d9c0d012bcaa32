import math

import pytest

from test.offline.bags import FIX, ODOMETRY, TOPICS, blank, record, records, write_bag
from test.offline.drives import EPOCH, drive
from test.offline.inputs.listener import calls, listen, sources
from test.offline.sources import METHODS, rows
from tfg_localization.offline.inputs import InputError, Topics

DRIVE = drive(5)
POSE, STAMPED = "geometry_msgs/msg/PoseWithCovarianceStamped", "geometry_msgs/msg/PoseStamped"
INPUTS = [  # with the default topic, another, and the flag
    ("aux_odometry", ODOMETRY, "/aux/odometry", "/kiss/odometry", "aux_odometry"),
    ("aux_odometry", STAMPED, "/aux/odometry", "/zed2i/pose", "aux_odometry"),
    ("pose", POSE, "/pose", "/amcl_pose", "pose"),
    ("pose", STAMPED, "/pose", "/dock/pose", "pose"),
    ("pose", ODOMETRY, "/pose", "/slam/odom", "pose"),
    ("gnss2", FIX, "/gps2/fix", "/gnss_2/fix", "fix2"),
]
each_input = pytest.mark.parametrize(("stem", "msgtype", "default", "other", "flag"), INPUTS)


def messages(stem, msgtype, topic, ros1=False):
    message = blank(msgtype, ros1)
    message.header.frame_id = "barn"
    for t, first, second, third, *_ in rows(DRIVE, stem):
        stamp = message.header.stamp
        stamp.sec, stamp.nanosec = divmod(round((EPOCH + t) * 1e6) * 1000, 10**9)
        if msgtype == FIX:
            message.latitude, message.longitude = first, second
            message.position_covariance[::4], message.position_covariance_type = third**2, 2
        else:
            pose = message.pose if msgtype == STAMPED else message.pose.pose
            pose.position.x, pose.position.y = first, second
            pose.orientation.z, pose.orientation.w = math.sin(third / 2), math.cos(third / 2)
        yield record(topic, t + 0.1, message, ros1)


def bag(folder, *extra, without="", ros1=False, topics=TOPICS):
    usual = [m for m in records(DRIVE, ros1, topics) if m[0] != without]
    ordered = sorted([*usual, *extra], key=lambda message: message[2])
    return write_bag(folder / ("a.bag" if ros1 else "bag"), ordered, "ros1" if ros1 else "mcap")


@each_input
@pytest.mark.parametrize("ros1", [False, True])
def test_the_default_topic_needs_no_flag(tmp_path, stem, msgtype, default, other, flag, ros1):
    path = bag(tmp_path, *messages(stem, msgtype, default, ros1), ros1=ros1)
    heard, notes = listen(path)
    last, expected = calls(heard, METHODS[stem])[-1], rows(DRIVE, stem)[-1]
    assert last[0] - EPOCH == pytest.approx(expected[0], abs=1e-5)
    assert last[1:3] == pytest.approx(expected[1:3], abs=1e-7)
    assert not notes and (stem != "pose" or last[-1] == "barn")
    assert (sources(path)["wheels"], sources(path)["gnss"]) == ("/odom", "/gps/fix")


@each_input
def test_another_topic_is_named_with_its_flag(tmp_path, stem, msgtype, default, other, flag):
    path = bag(tmp_path, *messages(stem, msgtype, other))
    heard, (note,) = listen(path)
    assert not calls(heard, METHODS[stem]) and f"--{flag.replace('_', '-')}-topic {other}" in note
    assert (sources(path)["wheels"], sources(path)["gnss"]) == ("/odom", "/gps/fix")
    heard, notes = listen(path, Topics(**{flag: other}))
    assert calls(heard, METHODS[stem]) and not notes


def test_a_flag_for_one_of_two_receivers_leaves_the_other_as_the_first(tmp_path):
    path = bag(tmp_path, *messages("gnss2", FIX, "/rear/fix"))
    with pytest.raises(InputError, match=r"several NavSatFix.*--fix-topic.*--fix2-topic"):
        listen(path)
    assert sources(path, Topics(fix2="/rear/fix"))["gnss"] == "/gps/fix"
    with pytest.raises(InputError, match="given for two inputs"):
        Topics(fix="/gps/fix", fix2="gps/fix")


@pytest.mark.parametrize(("sensor", "topic"), [("wheels", "/pose"), ("fix", "/gps2/fix")])
def test_the_only_wheels_or_receiver_are_used_whatever_their_name(tmp_path, sensor, topic):
    found = sources(bag(tmp_path, topics=TOPICS | {sensor: topic}))
    assert list(found) == ["gyro", "wheels", "gnss"] and topic in found.values()


def test_a_topic_that_a_field_reads_as_the_wheels_is_not_also_the_pose(tmp_path):
    path = bag(tmp_path, topics=TOPICS | {"wheels": "/pose"})
    found = sources(path, Topics(fields=["wheel.vx=/pose/twist.twist.linear.x"]))
    assert list(found) == ["gyro", "wheels", "gnss"]


def test_a_lidar_that_is_taken_for_the_wheels_is_named(tmp_path):
    path = bag(tmp_path, topics=TOPICS | {"wheels": "/lidar/odom"})
    assert "--aux-odometry-topic" in listen(path)[1][0]
    assert not listen(path, Topics(wheel="/lidar/odom"))[1]


@pytest.mark.parametrize("topic", ["/goal_pose", "/initialpose", "/ground_truth/pose"])
def test_a_goal_is_no_pose_input(tmp_path, topic):
    heard, notes = listen(bag(tmp_path, *messages("pose", STAMPED, topic)))
    assert not calls(heard, "add_pose") and not notes


@pytest.mark.parametrize(
    ("extra", "without", "names"),
    [
        (INPUTS[0], "/odom", ["gyro", "gnss", "aux"]),
        (INPUTS[2], "/gps/fix", ["gyro", "wheels", "pose"]),
    ],
)
def test_an_input_stands_in_for_a_required_one(tmp_path, extra, without, names):
    path = bag(tmp_path, *messages(*extra[:3]), without=without)
    assert list(sources(path)) == names and not listen(path)[1]


def test_fields_give_a_second_receiver(tmp_path):
    path = bag(tmp_path, *messages("gnss2", FIX, "/gps2/fix"))
    fields = ["gnss2.lat=/gps2/fix/latitude", "gnss2.lon=/gps2/fix/longitude"]
    heard, _ = listen(path, Topics(fields=fields))
    assert calls(heard, "add_fix2")[0][1:3] == pytest.approx(rows(DRIVE, "gnss2")[0, 1:3])


def test_damaged_poses_are_dropped_and_the_rest_is_played(tmp_path):
    cut = [(*message[:3], message[3][:30]) for message in messages("pose", POSE, "/pose")]
    heard, _ = listen(bag(tmp_path, *cut))
    assert len(calls(heard, "drop")) == len(cut) and calls(heard, "add_fix")
