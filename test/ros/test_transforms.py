import pytest

from test.ros.scenarios import (
    DATUM,
    assert_tf_follows,
    broadcast_until,
    run,
    weaving,
    with_wheel_odom_tf,
)
from tools.rig import bench
from tools.streams import merged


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


def test_in_a_bag_the_odom_edge_may_trail_the_sensors():
    drive = weaving(25.0)
    stream = with_wheel_odom_tf(drive)
    late = merged(sent._replace(t=sent.t + 1.5 * (sent.topic == "/tf")) for sent in stream)
    with bench({"datum": DATUM, "tf_mode": "map_odom", "use_sim_time": True}) as (_, robot):
        run(robot, late)
        assert_tf_follows(drive, robot)
