"""docs/reference.md against the graph of a running node."""

import re

import pytest

from test.ros.scenarios import DATUM
from test.test_docs import rows
from tools.rig import bench

ROS_OWN = re.compile("rosout|parameter|type_description")


def listed(heading):
    """Each name as it resolves outside any namespace, with the first type given for it."""
    cells = [
        [re.search("`(.+?)`", cell)[1] for cell in row[:2]] for row in rows("reference.md", heading)
    ]
    return {"/" + name.replace("~", "tfg_localization").lstrip("/"): kind for name, kind in cells}


def test_the_node_has_the_listed_topics_and_services():
    pytest.importorskip("robot_localization.srv", reason="needs robot_localization's services")
    with bench({"datum": DATUM, "tf_mode": "map_odom"}) as (_, robot):
        robot.wait_for(robot.statuses, "the node")
        robot.spin(0.5)
        for heading, ask in {
            "Subscriptions": robot.node.get_subscriber_names_and_types_by_node,
            "Publications": robot.node.get_publisher_names_and_types_by_node,
            "Services": robot.node.get_service_names_and_types_by_node,
        }.items():
            found = {name: kinds[0] for name, kinds in ask("tfg_localization", "/")}
            assert {n: kind for n, kind in found.items() if not ROS_OWN.search(n)} == listed(
                heading
            )
