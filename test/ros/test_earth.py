"""The static transform from the Earth's centre to the map."""

import numpy as np
import pytest
from pyproj import Transformer
from tf2_msgs.msg import TFMessage

from test.ros.scenarios import DATUM
from tfg_localization.localizer import Datum
from tfg_localization.ros.earth import map_in_earth
from tools.rig import (
    LATCHED,
    NodeProcess,
    Robot,
    bench,
    free_domain,
    installed_node,
    matrix,
    numbers,
)
from tools.streams import EPOCH, transform

TO_ECEF = Transformer.from_crs("EPSG:4979", "EPSG:4978")


def assert_places_the_map(pose, datum):
    for x, y, z in [(0, 0, 0), (30, 0, 0), (0, -40, 0), (0, 0, 5)]:
        expected = TO_ECEF.transform(*datum.to_geodetic(x, y), datum.height + z)
        assert (matrix(pose) @ [x, y, z, 1])[:3] == pytest.approx(np.array(expected), abs=1e-3)


@pytest.mark.parametrize("place", [(48.1, 2.3, 120), (-33.9, -70.6, 0), (0, 180, -20), (89, 9, 9)])
def test_points_of_the_map_land_where_proj_puts_them(place):
    assert_places_the_map(map_in_earth(Datum(*place)), Datum(*place))


def test_the_edge_is_latched_and_follows_the_datum():
    services = pytest.importorskip("robot_localization.srv", reason="needs robot_localization")
    with bench({"datum": [*DATUM, 100.0], "earth_frame": "earth"}) as (node, robot):
        robot.next_status()
        robot.listen("/tf_static", TFMessage, LATCHED)
        (message,) = robot.wait_for(lambda: robot.messages("/tf_static"), "the edge")
        (edge,) = message.transforms
        assert (edge.header.frame_id, edge.child_frame_id) == ("earth", "map")
        assert_places_the_map(numbers(edge.transform), Datum(*DATUM, 100.0))

        geo_pose = services.SetDatum.Request().geo_pose
        geo_pose.position.latitude, geo_pose.position.longitude = -20.0, 130.0
        robot.call("/datum", services.SetDatum, geo_pose=geo_pose)
        (moved,) = robot.wait_for(lambda: robot.messages("/tf_static", 1), "the new edge")
        assert_places_the_map(numbers(moved.transforms[0].transform), Datum(-20.0, 130.0))
        robot.next_status()
        assert "tf_conflict" not in node.log

        robot.publisher("/tf_static", TFMessage).publish(transform("utm", "map", EPOCH))
        robot.problem("tf_conflict", "leave earth_frame empty")


def test_without_the_parameter_there_is_no_edge():
    with bench({"datum": DATUM}) as (_, robot):
        robot.next_status()
        assert not robot.node.count_publishers("/tf_static")


def test_a_recorded_edge_gives_way_to_the_nodes():
    recorded = transform("earth", "map", EPOCH)
    recorded.transforms += transform("base_link", "lidar", EPOCH).transforms
    with (
        free_domain() as domain,
        NodeProcess(domain, {"earth_frame": "earth"}),
        NodeProcess(domain, command=[installed_node("recorded_tf_relay")]),
        Robot(domain) as robot,
    ):
        robot.listen("/tf_static", TFMessage, LATCHED)
        player = robot.publisher("/recorded/tf_static", TFMessage)

        def relayed():
            player.publish(recorded)
            return robot.messages("/tf_static")

        edges = robot.wait_for(relayed, "the relay")[-1].transforms
        assert [edge.child_frame_id for edge in edges] == ["lidar"]
