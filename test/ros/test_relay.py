"""The relay of bag.launch.py, with the robot in the place of the player."""

import pytest
from tf2_msgs.msg import TFMessage

from test.ros.scenarios import DATUM, assert_tf_follows, run, weaving, with_an_earlier_localizer
from tools.rig import LATCHED, NodeProcess, Robot, free_domain, installed_node


@pytest.mark.parametrize("tf_mode", ["map_base", "map_odom"])
def test_passes_on_only_what_the_node_does_not_make(tf_mode):
    drive = weaving(23.0)
    aside = {topic: f"/recorded/{topic.lstrip('/')}" for topic in ("/tf", "/tf_static")}
    stream = [
        sent._replace(topic=aside.get(sent.topic, sent.topic))
        for sent in with_an_earlier_localizer(drive)
        if sent.topic != "odometry/filtered"
    ]
    with (
        free_domain() as domain,
        NodeProcess(domain, {"datum": DATUM, "tf_mode": tf_mode}) as node,
        NodeProcess(domain, command=[installed_node("recorded_tf_relay")]) as relay,
        Robot(domain) as robot,
    ):
        run(robot, stream)
        assert "ready" in relay.log
        assert_tf_follows(drive, robot)
        robot.next_status()
        assert "tf_conflict" not in node.log

        robot.listen("/tf_static", TFMessage, LATCHED)
        (latched,) = robot.wait_for(lambda: robot.messages("/tf_static"), "the static edges")
        assert [edge.child_frame_id for edge in latched.transforms] == ["imu_link", "lidar"]
        assert relay.stop() == 0
