import math
import subprocess
import sys

import numpy as np
import pytest
from geometry_msgs.msg import PoseWithCovarianceStamped
from std_srvs.srv import Trigger

from test.ros.scenarios import CASES, DATUM, assert_follows, assert_tf_follows, edges, run, weaving
from tfg_localization.offline.inputs import Topics
from tools.rig import NodeProcess, Robot, bench, free_domain, installed_node
from tools.streams import EPOCH, bag_stream, farthest_apart, sensor_stream

WITHOUT_EVENTS_EXECUTOR = f"""
import runpy, sys
sys.modules["rclpy.experimental"] = None
sys.argv[0] = {installed_node()!r}
runpy.run_path(sys.argv[0], run_name="__main__")
"""


@pytest.mark.parametrize("name", CASES)
def test_scenario(name):
    check, parameters, use_sim_time = CASES[name]
    with bench({**parameters, "use_sim_time": use_sim_time}) as (node, robot):
        check(robot)
        assert "aligning: " in node.log
        assert "tracking" in node.log
        assert node.stop() == 0


def test_works_without_an_events_executor():
    # That executor takes a message from each topic in turn, so on a busy machine a fast playback
    # stays in step only at equal rates.
    drive = weaving(gyro_rate=20.0, wheel_rate=20.0)
    command = [sys.executable, "-c", WITHOUT_EVENTS_EXECUTOR]
    with bench({"datum": DATUM}, command=command) as (node, robot):
        run(robot, sensor_stream(drive))
        assert_follows(drive, robot.track())
        assert_tf_follows(drive, robot)
        assert node.stop() == 0


def test_two_robots_run_side_by_side():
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
        robot.play([sent for sent in stream if start < sent.t - EPOCH <= end])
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


def test_a_real_bag_gives_the_track_of_tfg_replay(recordings, tmp_path):
    pytest.importorskip("rosbags", reason="needs rosbags: pip install rosbags")
    bag = recordings / "husky.bag"
    tfg = [sys.executable, "-m", "tfg_localization"]
    subprocess.run([*tfg, "replay", bag, "--out", tmp_path], check=True)
    replay = np.loadtxt(tmp_path / "trajectory.csv", delimiter=",", skiprows=1, usecols=(0, 1, 2)).T
    stream = bag_stream(bag, Topics())
    with bench() as (_, robot):
        robot.connect(stream)
        robot.play(stream, speed=50)
        live = robot.track()
    assert len(live[0]) > 0.99 * len(replay[0])
    assert farthest_apart(live, replay) < 0.05
