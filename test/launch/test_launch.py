"""localization.launch.py, through launch_testing's own runner and through `ros2 launch`."""

import subprocess
import sys
from pathlib import Path

import pytest
import yaml
from geometry_msgs.msg import QuaternionStamped, TwistStamped
from rcl_interfaces.srv import GetParameters

from tools.rig import TIMEOUT

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize("name", ["scenarios_launch.py", "two_robots_launch.py"])
def test_with_launch_testing(name):
    runner = [sys.executable, "-c", "from launch_testing.launch_test import main; main()"]
    result = subprocess.run(
        [*runner, Path(__file__).with_name(name)],
        cwd=ROOT,
        capture_output=True,
        text=True,
        timeout=600,
    )
    assert result.returncode == 0, result.stdout + result.stderr


def parameter(robot, name):
    return robot.call("tfg_localization/get_parameters", GetParameters, names=[name]).values[0]


@pytest.mark.parametrize("heading", ["/**", "tfg_localization"])
@pytest.mark.parametrize(("given", "expected"), [({}, True), ({"use_sim_time": "false"}, False)])
def test_only_a_given_argument_beats_the_file(ros2_launch, tmp_path, heading, given, expected):
    contents = {heading: {"ros__parameters": {"use_sim_time": True}}}
    (tmp_path / "own.yaml").write_text(yaml.safe_dump(contents))
    _, robot = ros2_launch("localization.launch.py", params_file="own.yaml", **given)
    assert parameter(robot, "use_sim_time").bool_value is expected


def test_finds_an_example_by_its_name_and_takes_the_optional_topics(ros2_launch):
    topics = {"heading_topic": "/heading", "velocity_topic": "/vel"}
    _, robot = ros2_launch("localization.launch.py", params_file="car.yaml", **topics)
    assert parameter(robot, "wheel_type").string_value == "twist"
    for topic, kind in zip(topics.values(), (QuaternionStamped, TwistStamped), strict=True):
        robot.wait_for(robot.publisher(topic, kind).get_subscription_count, topic)


def test_a_missing_file_is_refused_with_the_examples(ros2_launch, tmp_path):
    process, _ = ros2_launch("localization.launch.py", params_file="cart.yaml")
    assert process.wait(TIMEOUT) != 0
    assert "there is no params_file cart.yaml; give a path, or one of car.yaml" in (
        (tmp_path / "output").read_text()
    )
