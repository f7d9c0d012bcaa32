"""Runs each launch_testing file of this folder with launch_testing's own runner."""

import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


def launch_test(name):
    pytest.importorskip("launch_testing", reason="needs launch_testing, from a ROS 2 install")
    packages = pytest.importorskip("ament_index_python.packages", reason="needs a ROS 2 install")
    if "tfg_localization" not in packages.get_packages_with_prefixes():
        pytest.skip("needs this package built and sourced: run it with `colcon test`")
    runner = [sys.executable, "-c", "from launch_testing.launch_test import main; main()"]
    result = subprocess.run(
        [*runner, Path(__file__).with_name(name)],
        cwd=ROOT,
        capture_output=True,
        text=True,
        timeout=600,
    )
    assert result.returncode == 0, result.stdout + result.stderr


def test_scenarios_through_the_launch_file():
    launch_test("scenarios_launch.py")


def test_a_bag_with_sim_time():
    pytest.importorskip("ros2bag", reason="needs `ros2 bag play`, from a ROS 2 install")
    pytest.importorskip("rosbags", reason="needs rosbags: pip install rosbags")
    launch_test("bag_launch.py")
