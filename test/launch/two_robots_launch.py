"""Two robots with the same frames, each with its own tf topics, as a namespaced Nav2 has them."""

import unittest

import launch_testing
from launch import LaunchDescription
from launch.actions import GroupAction
from launch_testing.actions import ReadyToTest

from test.launch.support import domain, folder, include
from test.ros.scenarios import DATUM, NAMESPACES, keep_their_tf_apart
from tools.rig import write_parameters


def generate_test_description():
    file = write_parameters(folder / "parameters.yaml", {"datum": DATUM, "tf_mode": "both"})
    shared = {"params_file": file, "tf_topic": "tf", "tf_static_topic": "tf_static"}
    robots = [
        GroupAction([include("localization.launch.py", namespace=namespace, **shared)])
        for namespace in NAMESPACES
    ]
    return LaunchDescription([*robots, ReadyToTest()])


class TestRunning(unittest.TestCase):
    def test_keep_their_tf_apart(self):
        keep_their_tf_apart(domain)


@launch_testing.post_shutdown_test()
class TestShutdown(unittest.TestCase):
    def test_both_exit_cleanly(self, proc_info):
        launch_testing.asserts.assertExitCodes(proc_info)
