import math

import numpy as np
import pytest
from geometry_msgs.msg import PoseWithCovarianceStamped
from std_srvs.srv import Trigger

from test.ros.scenarios import (
    CASES,
    DATUM,
    NAMESPACES,
    OWN_TF,
    assert_follows,
    between,
    edges,
    keep_their_tf_apart,
    run,
    weaving,
)
from tools.rig import NodeProcess, Robot, bench, free_domain
from tools.streams import sensor_stream


@pytest.mark.parametrize("name", CASES)
def test_scenario(name):
    check, parameters, use_sim_time = CASES[name]
    with bench({**parameters, "use_sim_time": use_sim_time}) as (node, robot):
        check(robot)
        assert "aligning: " in node.log
        assert "tracking" in node.log
        assert node.stop() == 0


def test_two_robots_keep_their_tf_apart():
    def start(domain, namespace):
        rules = [word for rule in (f"__ns:={namespace}", *OWN_TF) for word in ("-r", rule)]
        return NodeProcess(domain, {"datum": DATUM, "tf_mode": "both"}, rules)

    with free_domain() as domain, start(domain, NAMESPACES[0]), start(domain, NAMESPACES[1]):
        keep_their_tf_apart(domain)


def test_two_robots_share_one_tf():
    def start(domain, name):
        frames = {"base_frame": f"{name}/base_link", "odom_frame": f"{name}/odom"}
        return NodeProcess(domain, {"datum": DATUM, **frames}, ["-r", f"__ns:=/{name}"])

    with (
        free_domain() as domain,
        start(domain, "ann"),
        start(domain, "bob"),
        Robot(domain, "/ann") as ann,
        Robot(domain, "/bob") as bob,
    ):
        drives = {ann: weaving(22.0), bob: weaving(22.0, heading=-1.0)}
        for robot, drive in drives.items():
            run(robot, sensor_stream(drive))
        for robot, drive in drives.items():
            assert_follows(drive, robot.track())
            assert "tf_conflict" not in robot.next_status()[2]
        assert set(edges(ann)) == {("map", "ann/base_link"), ("map", "bob/base_link")}


def test_reset_and_initialpose():
    drive = weaving(34.0, outages=((30, 34),))
    stream = sensor_stream(drive)

    def play(start, end):
        robot.play(between(stream, start, end))
        return robot.messages("odometry/filtered", -1)[0].pose

    with bench({"datum": DATUM}) as (_, robot):
        clicks = robot.publisher("initialpose", PoseWithCovarianceStamped)
        robot.wait_for(clicks.get_subscription_count, "a subscriber")
        robot.connect(stream)
        assert play(0, 20).covariance[35] < 0.01

        assert robot.call("tfg_localization/reset", Trigger).success
        assert play(20, 20.35).covariance[35] > 1
        assert abs(float(robot.next_status("calibration")[2]["wheel_scale"]) - 1.08) < 0.01
        play(20.35, 31)
        assert_follows(drive, robot.track(), since=28)

        click = PoseWithCovarianceStamped()
        click.pose.pose.position.x, click.pose.pose.position.y = 100.0, -50.0
        click.pose.pose.orientation.z, click.pose.pose.orientation.w = 1.0, 1.0
        click.header.frame_id = "odom"
        clicks.publish(click)
        assert "'odom'" in robot.problem("initialpose_refused")
        click.header.frame_id = "map"
        clicks.publish(click)
        robot.spin(0.5)
        play(31, 31.1)
        assert np.allclose(robot.track()[1:, -1], (100, -50, math.pi / 2), atol=0.3)
