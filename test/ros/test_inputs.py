import math

import pytest
from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import PoseWithCovarianceStamped, TwistStamped, TwistWithCovarianceStamped
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import Imu, JointState, NavSatFix
from std_msgs.msg import String

from test.ros.scenarios import DATUM, assert_follows, run, weaving
from tools.rig import BEST_EFFORT, Sent, bench
from tools.streams import (
    EPOCH,
    aux_stream,
    fix2_stream,
    merged,
    pose_stream,
    sensor_stream,
    stamp,
    transform,
)

RADIUS, TRACK = 0.15, 0.5
JOINTS = {
    "left_joints": ["left"],
    "right_joints": ["right"],
    "wheel_radius": RADIUS,
    "wheel_separation": TRACK,
}


def as_twist(odometry):
    return TwistStamped(header=odometry.header, twist=odometry.twist.twist)


def as_twist_with_covariance(odometry):
    return TwistWithCovarianceStamped(header=odometry.header, twist=odometry.twist)


def as_joints(odometry):
    speed, turn = odometry.twist.twist.linear.x, odometry.twist.twist.angular.z * TRACK / 2
    velocity = [(speed - turn) / RADIUS, (speed + turn) / RADIUS]
    return JointState(header=odometry.header, name=["left", "right"], velocity=velocity)


@pytest.mark.fault(29)
@pytest.mark.parametrize(
    ("convert", "parameters", "has_imu"),
    [
        (as_twist, {}, True),
        (as_twist_with_covariance, {"wheel_type": "twist_with_covariance"}, True),
        (as_joints, JOINTS, False),
    ],
    ids=["twist", "twist_with_covariance", "joints_and_no_imu"],
)
def test_hears_each_wheel_type_from_best_effort_publishers(convert, parameters, has_imu):
    drive = weaving(25.0, wheel_yaw_rate=True)
    stream = [
        sent._replace(message=convert(sent.message)) if sent.topic == "odom" else sent
        for sent in sensor_stream(drive)
        if has_imu or sent.topic != "imu/data"
    ]
    with bench({"datum": DATUM, **parameters}) as (_, robot):
        run(robot, stream, qos=BEST_EFFORT)
        assert_follows(drive, robot.track())


@pytest.mark.fault(30)
def test_a_silent_topic_is_named_with_the_topics_that_exist():
    with bench() as (node, robot):
        robot.publisher("/xsens/imu", Imu)
        robot.publisher("/ublox/fix", NavSatFix)
        robot.publisher("/gps/fix", NavSatFix)
        robot.publisher("/odom", String)
        # The first words may come before DDS has discovered these publishers.
        cure = "Imu is published on /xsens/imu: set the launch argument imu_topic"
        assert "nothing on /imu/data" in robot.problem("no_imu_messages", cure)
        robot.problem("no_wheel_messages", "it carries std_msgs/msg/String, not Odometry")
        # The node's own gps/filtered is no candidate.
        robot.problem("no_fix_messages", "check that driver; NavSatFix is published on /ublox/fix:")
        robot.next_status()
        reports = sum("no_imu_messages" in values for *_, values in robot.statuses())
        assert 0 < node.log.count("no_imu_messages") < reports, "the log is throttled"


@pytest.mark.fault(16)
def test_takes_the_mounting_from_tf_and_notices_when_every_sensor_stops():
    upside_down = transform("base_link", "imu_link", EPOCH)
    upside_down.transforms[0].transform.rotation.x = 1.0
    upside_down.transforms[0].transform.rotation.w = 0.0
    upside_down.transforms += transform("base_link", "gps_link", EPOCH, 0.6, -0.35).transforms
    drive = weaving(12.0)
    stream = sensor_stream(drive)
    for _, topic, message in stream:
        if topic == "imu/data":
            message.angular_velocity.z *= -1
            message.linear_acceleration.z *= -1
    with bench({"datum": DATUM}) as (node, robot):
        robot.publisher("/tf_static", type(upside_down)).publish(upside_down)
        run(robot, [Sent(EPOCH, "/tf_static", upside_down), *stream])
        assert_follows(drive, robot.track(), since=5)  # so soon only with the antenna's frame

        *_, inputs = robot.next_status("inputs")
        assert "from tf" in inputs["imu mounting"]
        assert "from tf" in node.log
        assert inputs["gyro messages"] == str(len(drive.gyro))
        assert any(values["gyro rate [Hz]"] == "50.0" for *_, values in robot.statuses("inputs"))

        robot.wait_for(lambda: robot.statuses()[-1][2]["state"] == "no input", "the silence")
        assert robot.statuses()[-1][0] == DiagnosticStatus.ERROR


def test_a_bag_that_is_slow_to_begin_or_paused_is_no_sensors_fault():
    stream = sensor_stream(weaving(2.0))
    ticks = [Sent(sent.t, "/clock", Clock(clock=stamp(sent.t))) for sent in stream]
    with bench({"use_sim_time": True}) as (node, robot):
        robot.wait_for(lambda: len(robot.statuses()) > 4, "more than the usual patience")
        run(robot, merged(ticks, stream))
        robot.wait_for(lambda: robot.statuses()[-1][2]["state"] == "no input", "the pause")
        robot.next_status()
        assert "_messages" not in node.log


def test_the_calibration_waits_only_for_what_this_robot_can_have():
    stream = [sent for sent in sensor_stream(weaving(2.0)) if sent.topic != "imu/data"]
    with bench() as (_, robot):
        run(robot, stream)
        _, summary, values = robot.next_status("calibration")
    assert summary.startswith("not known yet: wheel_scale, lever_arm")
    assert "gyro" not in summary and "heading_offset" not in summary
    assert {"antenna_height_sigma", "turning_centre", "heading_offset"} <= set(values)


def test_a_value_that_driving_has_not_checked_is_called_given():
    with bench({"lever_arm": [0.6, -0.35], "lever_arm_sigma": 0.02}) as (_, robot):
        _, summary, _ = robot.next_status("calibration")
    assert summary.endswith("given, and not yet checked by driving: lever_arm")


def test_a_second_odometry_a_pose_and_a_second_receiver_stand_in_for_wheels_and_fixes():
    drive = weaving(35.0, outages=((25, 99),))
    usual = [sent for sent in sensor_stream(drive) if sent.topic != "odom" or sent.t < EPOCH + 25]
    poses = pose_stream(drive, [t / 2 for t in range(20, 70)])
    frames = Sent(EPOCH, "/tf_static", transform("base_link", "lidar", EPOCH, 0.4, 0.1))
    with bench({"datum": DATUM}) as (_, robot):
        run(robot, merged([frames], usual, aux_stream(drive), poses, fix2_stream(drive)))
        assert_follows(drive, robot.track())
        heard, learned = robot.next_status("inputs")[2], robot.next_status("calibration")[2]
        assert [heard[f"{name} messages"] for name in ("aux", "pose", "fix2")] == [
            "349",
            "50",
            "174",
        ]
        assert math.dist(map(float, learned["lever_arm2"].split(",")), (-0.7, 0.1)) < 0.1


def test_a_heading_on_the_topic_pose_is_not_the_pose_input_as_well():
    with bench(arguments=["-r", "gps/heading:=pose"]) as (_, robot):
        publisher = robot.publisher("pose", PoseWithCovarianceStamped)
        robot.wait_for(publisher.get_subscription_count, "the heading input")
        robot.next_status()
        assert robot.node.count_subscribers("pose") == 1


def test_with_pose_frame_set_the_node_listens_before_there_is_a_publisher():
    with bench({"pose_frame": "indoor_map"}) as (_, robot):
        assert "nothing on /pose" in robot.problem("no_pose_messages")
        assert robot.node.count_subscribers("pose") == 1
