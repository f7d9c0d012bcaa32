import pytest

from test.ros.scenarios import broadcast_until
from tools.rig import bench


@pytest.mark.fault(31)
@pytest.mark.parametrize(
    ("mode", "topic", "parent", "child", "cure"),
    [
        ("map_base", "/tf", "odom", "base_link", "set tf_mode to map_odom"),
        ("both", "/tf", "odom", "base_link", "set tf_mode to map_odom"),
        ("map_odom", "/tf", "map", "odom", "stop that node"),
        ("map_base", "/tf_static", "base_footprint", "base_link", "set base_frame"),
    ],
)
def test_a_second_parent_is_named_with_the_cure(mode, topic, parent, child, cure):
    with bench({"tf_mode": mode}) as (node, robot):
        message = broadcast_until(robot, "tf_conflict", parent, child, topic)
        assert f"{parent} to {child}" in message
        assert cure in message
        assert message in node.log


def test_a_missing_odom_edge_is_named_with_the_one_that_exists():
    with bench({"tf_mode": "map_odom"}) as (_, robot):
        message = broadcast_until(robot, "no_odom_tf", "odom", "base_footprint")
        assert "there is odom to base_footprint, so set base_frame" in message
