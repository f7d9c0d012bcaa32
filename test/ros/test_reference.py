"""docs/reference.md against the graph of a running node."""

import re
from importlib import import_module
from importlib.util import find_spec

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


def installed_type(name):
    """None for a type that is missing, as FromLLArray is in older robot_localization."""
    package, kind, name = name.split("/")
    return find_spec(package) and getattr(import_module(f"{package}.{kind}"), name, None)


def test_the_node_has_the_listed_topics_and_services():
    with bench({"datum": DATUM, "tf_mode": "map_odom", "earth_frame": "earth"}) as (_, robot):
        for topic, kind in listed("Subscriptions").items():  # an optional input waits for this
            publisher = robot.publisher(topic, installed_type(kind))
            robot.wait_for(publisher.get_subscription_count, f"a subscriber of {topic}")
        robot.wait_for(robot.statuses, "the node")
        robot.spin(0.5)
        for heading, ask in {
            "Subscriptions": robot.node.get_subscriber_names_and_types_by_node,
            "Publications": robot.node.get_publisher_names_and_types_by_node,
            "Services": robot.node.get_service_names_and_types_by_node,
        }.items():
            found = {name: kinds[0] for name, kinds in ask("tfg_localization", "/")}
            ours = {name: kind for name, kind in found.items() if not ROS_OWN.search(name)}
            assert ours == {n: kind for n, kind in listed(heading).items() if installed_type(kind)}
