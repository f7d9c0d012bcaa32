"""The optional inputs, heading and velocity, and the switches of the receiver."""

import math
import re

import numpy as np
import pytest
from geometry_msgs.msg import (
    PoseWithCovarianceStamped,
    QuaternionStamped,
    TwistStamped,
    TwistWithCovarianceStamped,
)
from nav_msgs.msg import Odometry
from sensor_msgs.msg import Imu, NavSatFix
from std_msgs.msg import Float64
from std_srvs.srv import SetBool

from test.ros.scenarios import DATUM, assert_follows, between, run, weaving
from tfg_localization.localizer import Settings
from tfg_localization.study.motions import chain, parked, weave
from tools.rig import bench
from tools.streams import (
    EPOCH,
    farthest_apart,
    heading_stream,
    merged,
    offline_track,
    sensor_stream,
    velocity_stream,
)


@pytest.mark.parametrize(
    ("heading_type", "velocity_type"),
    [
        (QuaternionStamped, TwistWithCovarianceStamped),
        (Imu, TwistStamped),
        (PoseWithCovarianceStamped, Odometry),
    ],
    ids=lambda kind: kind.__name__,
)
def test_each_type_is_heard_and_gives_the_heading_at_rest(heading_type, velocity_type):
    drive = weaving(15.0, motion=chain((4, parked()), (11, weave())))
    without_velocity = merged(sensor_stream(drive), heading_stream(drive, heading_type))
    stream = merged(without_velocity, velocity_stream(drive, velocity_type))
    with bench({"datum": DATUM}) as (node, robot):
        run(robot, between(stream, 0, 3))
        assert robot.next_status()[2] == {"state": "tracking"}
        assert robot.track()[3, -1] == pytest.approx(drive.scenario.heading, abs=math.radians(2))
        assert "heading_offset" in robot.next_status("calibration")[1]

        robot.play(between(stream, 3, 15))
        *_, inputs = robot.next_status("inputs")
        assert inputs["heading messages"] == inputs["velocity messages"] == "74"
        assert not re.search(r"\]: \w*(heading|velocity)\w*: ", node.log), "no problem is logged"
        live, settings = robot.track(), Settings(datum=DATUM)
    assert farthest_apart(live, offline_track(stream, settings)) < 5e-4
    assert farthest_apart(live, offline_track(without_velocity, settings)) > 1e-3, "it is used"


def test_one_topic_can_be_both_the_gyro_and_the_heading():
    drive = weaving(3.0, motion=parked())
    stream = sensor_stream(drive)
    for _, topic, message in stream:
        if topic == "imu/data":
            message.orientation_covariance[0] = 0.0
            message.orientation.z, message.orientation.w = math.sin(1.25), math.cos(1.25)
    with bench(arguments=["-r", "gps/heading:=imu/data"]) as (_, robot):
        run(robot, stream)
        assert robot.track()[3, -1] == pytest.approx(2.5, abs=0.01)


def test_one_odometry_can_be_both_the_heading_and_the_velocity():
    drive = weaving(3.0, motion=parked())
    odometries = [sent._replace(topic="/gps/utmpos") for sent in heading_stream(drive, Odometry)]
    rules = ["-r", "gps/heading:=/gps/utmpos", "-r", "gps/velocity:=/gps/utmpos"]
    with bench(arguments=rules) as (_, robot):
        publisher = robot.publisher("/gps/utmpos", Odometry)
        robot.wait_for(lambda: publisher.get_subscription_count() == 2, "both inputs")
        run(robot, merged(sensor_stream(drive), odometries))
        assert robot.track()[3, -1] == pytest.approx(drive.scenario.heading, abs=math.radians(2))
        *_, inputs = robot.next_status("inputs")
        assert inputs["heading messages"] == inputs["velocity messages"] == str(len(odometries))


def test_a_topic_of_an_unusable_type_is_not_given_a_second_type():
    def subscribed():
        return dict(robot.node.get_subscriber_names_and_types_by_node("tfg_localization", "/"))

    with bench() as (_, robot):
        robot.next_status()
        robot.wait_for(lambda: "/odom" in subscribed(), "the required inputs")
        assert not {"/gps/heading", "/gps/velocity"} & set(subscribed())

        robot.publisher("/gps/heading", Float64)
        robot.publisher("/odom", Float64)
        robot.publisher("/gps/velocity", TwistWithCovarianceStamped)
        robot.wait_for(lambda: "/gps/velocity" in subscribed(), "the usable topic")
        robot.wait_for(lambda: "/odom" not in subscribed(), "the node to leave /odom")
        assert subscribed()["/gps/velocity"] == ["geometry_msgs/msg/TwistWithCovarianceStamped"]
        assert "/gps/heading" not in subscribed()


def test_nan_and_silence_cost_nothing_but_a_message():
    drive = weaving(30.0)
    extras = between(merged(heading_stream(drive), velocity_stream(drive)), 0, 16)
    for _, topic, message in between(extras, 10, 13):
        if topic == "gps/heading":
            message.quaternion.z = math.nan
        else:
            message.twist.linear.x = math.nan
    with bench({"datum": DATUM}) as (_, robot):
        run(robot, merged(sensor_stream(drive), extras))
        assert_follows(drive, robot.track(), since=10)
        for code in ("no_heading", "velocity_invalid", "heading_silent", "velocity_silent"):
            assert robot.problem(code)
        _, _, last = robot.statuses()[-1]
        assert last["state"] == "tracking"
        assert not {"no_heading_messages", "no_velocity_messages"} & set(last)


def test_an_optional_input_is_missed_only_if_its_topic_was_named():
    with bench(arguments=["-r", "gps/heading:=/navheding"]) as (node, robot):
        robot.publisher("/navheading", QuaternionStamped)
        robot.publisher("/imu/data", Imu)
        said = robot.problem("no_heading_messages", "is published on /navheading: set")
        assert "nothing on /navheding" in said and "publish.nav.heading" in said
        assert "velocity" not in node.log


def test_a_receivers_velocity_is_never_offered_as_the_wheels():
    with bench() as (_, robot):
        for topic in ("/vel", "/ublox/fix_velocity", "/gps/velocity", "/can/twist"):
            robot.publisher(topic, TwistStamped)
        robot.publisher("/fix", NavSatFix)
        robot.publisher("/rtk_rover/odometry", Odometry)
        robot.problem("no_wheel_messages", "published on /can/twist, /rtk_rover/odometry: set")


def test_a_receivers_velocity_that_is_given_as_the_wheels_is_named():
    stream = [sent._replace(topic="/vel") for sent in velocity_stream(weaving(1.0))]
    with bench(arguments=["-r", "odom:=/vel", "-r", "gps/fix:=/fix"]) as (node, robot):
        run(robot, stream)
        robot.wait_for(lambda: "give it as velocity_topic" in node.log, "the warning")


def test_a_service_stops_and_resumes_the_use_of_gnss():
    drive = weaving(36.0)
    barn = (drive.fixes.t > 22) & (drive.fixes.t <= 30)
    drive.fixes.x[barn] += 0.2 * (drive.fixes.t[barn] - 22)  # a drift that no gate would see
    stream = sensor_stream(drive)
    with bench({"datum": DATUM}) as (_, robot):
        run(robot, between(stream, 0, 22))
        assert robot.call("tfg_localization/use_gnss", SetBool, data=False).success
        robot.play(between(stream, 22, 30))
        assert robot.next_status()[2]["state"] == "dead reckoning"
        assert robot.problem("fixes_off")
        assert robot.call("tfg_localization/use_gnss", SetBool, data=True).success
        robot.play(between(stream, 30, 36))
        assert robot.next_status()[2]["state"] == "tracking"
        assert_follows(drive, robot.track(), within=0.4)


def test_fixes_without_a_status_can_be_accepted():
    drive = weaving(22.0)
    drive.fixes.status[:] = -2
    with bench({"datum": DATUM, "min_fix_status": -2}) as (_, robot):
        run(robot, sensor_stream(drive))
        assert_follows(drive, robot.track())
        assert np.isclose(robot.track()[0, 0], EPOCH, rtol=0, atol=1)
