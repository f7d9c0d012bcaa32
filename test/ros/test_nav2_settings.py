"""The shipped Nav2 settings against the running node. Nav2 itself is not started."""

from pathlib import Path

import pytest
import rclpy
import yaml
from nav_msgs.msg import Odometry

from test.ros.scenarios import edges, run, weaving, with_wheel_odom_tf
from tools.rig import bench, free_domain

CONFIG = Path(__file__).parents[2] / "config"
NAV2 = yaml.safe_load((CONFIG / "nav2.yaml").read_text())
COSTMAPS = ("local_costmap", "global_costmap")


def values_of(name, tree=NAV2):
    for key, value in tree.items():
        if key == name:
            yield value
        elif isinstance(value, dict):
            yield from values_of(name, value)


def test_the_node_gives_the_frames_and_the_speed_that_nav2_is_set_to_read(tmp_path):
    settings = ["--params-file", str(CONFIG / "nav2_localization.yaml")]
    elsewhere = ["-p", f"calibration_file:={tmp_path / 'calibration.yaml'}"]
    [topic] = set(values_of("odom_topic"))
    with bench(arguments=[*settings, *elsewhere]) as (_, robot):
        robot.listen(topic, Odometry)  # reliable, like Nav2's subscriptions
        run(robot, with_wheel_odom_tf(weaving(5.0)))

        [odom], [map_] = (values_of("global_frame", NAV2[costmap]) for costmap in COSTMAPS)
        [base] = values_of("base_frame_id")
        assert set(edges(robot)) == {(map_, odom), (odom, base)}
        speed = robot.messages(topic)[-1]
        assert speed.child_frame_id == base
        assert speed.twist.twist.linear.x > 0.1
        assert not {"tf_conflict", "unknown_parameter"} & set(robot.next_status()[2])


def test_the_goal_checker_has_the_name_that_the_stock_behavior_trees_ask_for():
    controller = NAV2["controller_server"]["ros__parameters"]
    assert controller["goal_checker_plugins"] == ["general_goal_checker"]
    assert controller["general_goal_checker"]["plugin"] == "nav2_controller::SimpleGoalChecker"


@pytest.mark.parametrize("namespace", ["", "/robot1"])
def test_ros_hands_each_costmap_its_settings(namespace, tmp_path):
    """Loaded as navigation_launch.py does it: under the namespace, with its arguments put in."""
    text = yaml.safe_dump({namespace: NAV2} if namespace else NAV2)
    text = text.replace("$(var namespace)", namespace).replace("$(var use_sim_time)", "true")
    file = tmp_path / "nav2.yaml"
    file.write_text(text)
    context = rclpy.Context()
    with free_domain() as domain:
        context.init(["--ros-args", "--params-file", str(file)], domain_id=domain)
        try:
            for name in COSTMAPS:
                costmap = rclpy.create_node(
                    name,
                    namespace=f"{namespace}/{name}",
                    context=context,
                    automatically_declare_parameters_from_overrides=True,
                )
                scan = costmap.get_parameter("obstacle_layer.scan.topic").value
                assert costmap.resolve_topic_name(scan) == f"{namespace}/scan"
                assert costmap.get_parameter("use_sim_time").value is True
                assert costmap.get_parameter("rolling_window").value is True
                assert isinstance(costmap.get_parameter("width").value, int)  # or Nav2 throws
                costmap.destroy_node()
        finally:
            context.shutdown()
