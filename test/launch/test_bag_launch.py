"""bag.launch.py, with the real `ros2 bag play`."""

import pytest

from test.ros.scenarios import (
    DATUM,
    assert_follows,
    assert_tf_follows,
    weaving,
    with_an_earlier_localizer,
)
from tools.bags import write_bag
from tools.rig import TIMEOUT, seconds, write_parameters
from tools.streams import EPOCH


@pytest.fixture
def player():
    pytest.importorskip("ros2bag", reason="needs `ros2 bag play`, from a ROS 2 install")


@pytest.mark.parametrize("tf_mode", ["map_base", "map_odom", "both"])
def test_a_bag_made_while_a_localizer_ran_plays_without_a_warning(
    player, ros2_launch, tmp_path, tf_mode
):
    drive = weaving()
    process, robot = ros2_launch(
        "bag.launch.py",
        bag=write_bag(tmp_path / "drive", with_an_earlier_localizer(drive)),
        rate=5,
        params_file=write_parameters(tmp_path / "own.yaml", {"datum": DATUM, "tf_mode": tf_mode}),
    )
    robot.wait_for(lambda: robot.messages("odometry/filtered"), "the first output")
    robot.wait_for(lambda: process.poll() is not None, "the end of the bag")
    said = (tmp_path / "output").read_text()
    assert process.returncode == 0, said
    assert not [line for line in said.splitlines() if "_node" in line and "[INFO]" not in line]
    assert_follows(drive, robot.track())
    assert_tf_follows(drive, robot)
    assert EPOCH < seconds(robot.messages("/diagnostics")[-1].header.stamp) < EPOCH + 60


def test_a_missing_bag_is_an_error(ros2_launch, tmp_path):
    process, _ = ros2_launch("bag.launch.py", bag="nowhere")
    assert process.wait(TIMEOUT) != 0
    assert "there is no bag nowhere" in (tmp_path / "output").read_text()


def test_a_bag_that_cannot_be_played_is_an_error(player, ros2_launch, tmp_path):
    process, _ = ros2_launch("bag.launch.py", bag=tmp_path)
    assert process.wait(TIMEOUT) != 0
    assert "player" in (tmp_path / "output").read_text().partition("Caught exception")[2]


def test_a_node_that_refuses_its_parameters_is_an_error(ros2_launch, tmp_path):
    file = write_parameters(tmp_path / "own.yaml", {"tf_mode": "odom"})
    process, _ = ros2_launch("bag.launch.py", bag=tmp_path, params_file=file)
    assert process.wait(TIMEOUT) != 0
    assert "failed with exit code 2" in (tmp_path / "output").read_text()
