"""Each scenario against the installed launch file, in a namespace and on other topics."""

import unittest

import launch_testing
from launch import LaunchDescription
from launch_testing.actions import ReadyToTest

from test.launch.support import domain, folder, include
from test.ros.scenarios import CASES
from tools.rig import Robot, write_parameters

TOPICS = {"imu_topic": "/xsens/imu", "wheel_topic": "wheels/odom", "fix_topic": "/ublox/fix"}
REMAPPINGS = ["imu/data:=/xsens/imu", "odom:=wheels/odom", "gps/fix:=/ublox/fix"]


@launch_testing.parametrize("name", list(CASES))
def generate_test_description(name):
    _, parameters, use_sim_time = CASES[name]
    parameters = {**parameters, "calibration_file": str(folder / f"{name}.yaml")}
    node = include(
        "localization.launch.py",
        params_file=write_parameters(folder / "parameters.yaml", parameters),
        namespace="rover",
        use_sim_time=use_sim_time,
        **TOPICS,
    )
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
