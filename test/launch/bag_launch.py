"""bag.launch.py: `ros2 bag play` of a simulated drive, with sim time, to its end."""

import os
import tempfile
import unittest
from contextlib import ExitStack
from pathlib import Path

import launch_testing
from ament_index_python.packages import get_package_share_path
from launch import LaunchDescription
from launch.actions import IncludeLaunchDescription
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch_testing.actions import ReadyToTest
from rclpy.serialization import serialize_message
from rosbags.rosbag2 import Writer
from rosbags.typesys import Stores, get_typestore

from test.ros.scenarios import DATUM, assert_follows, weaving
from tools.rig import Robot, free_domain, seconds, write_parameters
from tools.streams import EPOCH, sensor_stream, type_name

DRIVE = weaving(60.0)

until_exit = ExitStack()
domain = until_exit.enter_context(free_domain())
folder = Path(until_exit.enter_context(tempfile.TemporaryDirectory()))
os.environ["ROS_DOMAIN_ID"] = str(domain)


def write_bag(path, stream):
    types = get_typestore(Stores.ROS2_HUMBLE)
    with Writer(path, version=8) as bag:
        connections = {
            topic: bag.add_connection(f"/recorded/{topic}", name, typestore=types)
            for topic, name in {sent.topic: type_name(sent.message) for sent in stream}.items()
        }
        for t, topic, message in stream:
            bag.write(connections[topic], round(t * 1e9), serialize_message(message))
    return path


def generate_test_description():
    arguments = {
        "bag": str(write_bag(folder / "drive", sensor_stream(DRIVE))),
        "rate": "5",
        "imu_topic": "/recorded/imu/data",
        "wheel_topic": "/recorded/odom",
        "fix_topic": "/recorded/gps/fix",
        "params_file": str(write_parameters(folder / "parameters.yaml", {"datum": DATUM})),
    }
    file = get_package_share_path("tfg_localization") / "launch" / "bag.launch.py"
    source = PythonLaunchDescriptionSource(str(file))
    playback = IncludeLaunchDescription(source, launch_arguments=arguments.items())
    return LaunchDescription([playback, ReadyToTest()])


class TestRunning(unittest.TestCase):
    def test_follows_the_bag_on_its_clock(self):
        with Robot(domain) as robot:
            robot.wait_for(lambda: (robot.track()[0] > EPOCH + 35).any(), "half of the bag")
            assert_follows(DRIVE, robot.track())
            assert EPOCH < seconds(robot.messages("/diagnostics")[-1].header.stamp) < EPOCH + 60


@launch_testing.post_shutdown_test()
class TestShutdown(unittest.TestCase):
    def test_the_node_exits_cleanly(self, proc_info):
        launch_testing.asserts.assertExitCodes(proc_info, process="localization_node")
