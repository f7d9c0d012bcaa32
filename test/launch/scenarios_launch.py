"""Each scenario against the installed launch file, in a namespace and on other topics."""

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

from test.ros.scenarios import CASES
from tools.rig import Robot, free_domain, write_parameters

TOPICS = {"imu_topic": "/xsens/imu", "wheel_topic": "wheels/odom", "fix_topic": "/ublox/fix"}
REMAPPINGS = ["imu/data:=/xsens/imu", "odom:=wheels/odom", "gps/fix:=/ublox/fix"]

until_exit = ExitStack()
domain = until_exit.enter_context(free_domain())
folder = Path(until_exit.enter_context(tempfile.TemporaryDirectory()))
os.environ["ROS_DOMAIN_ID"] = str(domain)


@launch_testing.parametrize("name", list(CASES))
def generate_test_description(name):
    _, parameters, use_sim_time = CASES[name]
    file = get_package_share_path("tfg_localization") / "launch" / "localization.launch.py"
    parameters = {**parameters, "calibration_file": str(folder / f"{name}.yaml")}
    arguments = {
        **TOPICS,
        "params_file": str(write_parameters(folder / "parameters.yaml", parameters)),
        "namespace": "rover",
        "use_sim_time": str(use_sim_time),
    }
    source = PythonLaunchDescriptionSource(str(file))
    node = IncludeLaunchDescription(source, launch_arguments=arguments.items())
    return LaunchDescription([node, ReadyToTest()])


class TestRunning(unittest.TestCase):
    def test_scenario(self, name):
        with Robot(domain, "/rover", REMAPPINGS) as robot:
            CASES[name].check(robot)


@launch_testing.post_shutdown_test()
class TestShutdown(unittest.TestCase):
    def test_exits_cleanly_and_saves(self, proc_info, name):
        launch_testing.asserts.assertExitCodes(proc_info)
        assert (folder / f"{name}.yaml").exists()
