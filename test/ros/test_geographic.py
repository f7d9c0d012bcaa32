import math
import subprocess
import sys

import numpy as np
import pytest
from geometry_msgs.msg import Point
from rclpy.serialization import deserialize_message
from sensor_msgs.msg import NavSatFix

from test.ros.scenarios import DATUM, assert_follows, between, run, weaving
from tfg_localization.localizer import Datum
from tools.rig import LATCHED, bench, seconds
from tools.streams import EPOCH, sensor_stream


def test_the_filtered_fix_is_that_of_base_link_and_the_datum_is_latched():
    drive = weaving(25.0)
    stream = sensor_stream(drive)
    first = next(sent.message for sent in stream if sent.topic == "gps/fix")
    with bench() as (_, robot):
        robot.listen("gps/filtered", NavSatFix)
        run(robot, stream)
        last = robot.messages("gps/filtered")[-1]
        true = drive.truth(seconds(last.header.stamp) - EPOCH)
        assert math.dist(drive.datum.to_map(last.latitude, last.longitude), true[:2]) < 0.2
        assert (last.header.frame_id, last.altitude, last.status.status) == ("base_link", 35, 2)

        robot.listen("gps/datum", NavSatFix, LATCHED)
        (datum,) = robot.wait_for(lambda: robot.messages("gps/datum"), "the datum")
        assert (datum.latitude, datum.longitude) == (first.latitude, first.longitude)


def test_serves_nav2_once_the_datum_is_known():
    services = pytest.importorskip("robot_localization.srv", reason="needs robot_localization")
    stream = sensor_stream(weaving(1.0))
    first = next(sent.message for sent in stream if sent.topic == "gps/fix")
    with bench() as (node, robot):
        robot.connect(stream)
        offered = dict(robot.node.get_service_names_and_types())
        assert "/tfg_localization/reset" in offered
        assert "/fromLL" not in offered
        robot.play(stream)

        place = robot.call("/toLL", services.ToLL, map_point=Point(x=300.0, y=-40.0)).ll_point
        datum = Datum(first.latitude, first.longitude, first.altitude)
        assert (place.latitude, place.longitude) == pytest.approx(datum.to_geodetic(300, -40))
        point = robot.call("/fromLL", services.FromLL, ll_point=place).map_point
        assert (point.x, point.y, point.z) == pytest.approx((300, -40, 0), abs=1e-3)

        place.latitude = 120.0
        assert robot.call("/fromLL", services.FromLL, ll_point=place).map_point.x == math.inf
        assert "check the order and the units" in node.log


def test_converts_a_whole_route_with_its_heights():
    services = pytest.importorskip("robot_localization.srv", reason="needs robot_localization")
    if not hasattr(services, "FromLLArray"):
        pytest.skip("needs a robot_localization that has FromLLArray")
    points = [Point(x=10.0 * n, y=-3.0, z=float(n)) for n in range(3)]
    with bench({"datum": [*DATUM, 100.0], "planar": False}) as (_, robot):
        places = [robot.call("/toLL", services.ToLL, map_point=p).ll_point for p in points]
        assert [place.altitude for place in places] == [100, 101, 102]
        back = robot.call("/fromLLArray", services.FromLLArray, ll_points=places).map_points
    assert np.allclose(
        [(p.x, p.y, p.z) for p in back], [(p.x, p.y, p.z) for p in points], atol=1e-3
    )


def test_a_service_sets_the_datum_and_moves_it_under_a_robot_that_stays_in_place():
    services = pytest.importorskip("robot_localization.srv", reason="needs robot_localization")

    def set_datum(latitude, longitude):
        geo_pose = services.SetDatum.Request().geo_pose
        geo_pose.position.latitude, geo_pose.position.longitude = latitude, longitude
        robot.call("/datum", services.SetDatum, geo_pose=geo_pose)

    drive = weaving(30.0)
    stream, moved = sensor_stream(drive), drive.datum.to_geodetic(100, -50)
    with bench() as (_, robot):
        robot.listen("gps/datum", NavSatFix, LATCHED)
        set_datum(*DATUM)
        set_datum(120.0, 2.0)
        assert "120.0" in robot.problem("datum_refused")
        run(robot, between(stream, 0, 22))
        assert_follows(drive, robot.track())

        set_datum(*moved)
        robot.play(between(stream, 22, 30))
        assert_follows(drive, robot.track() + np.array([[0], [100], [-50], [0]]), since=22.01)
        announced = [(datum.latitude, datum.longitude) for datum in robot.messages("gps/datum")]
        assert announced == [tuple(DATUM), pytest.approx(moved, abs=1e-12)]


def test_the_mcap_export_holds_what_the_node_publishes(tmp_path):
    highlevel = pytest.importorskip(
        "rosbags.highlevel", reason="needs rosbags: pip install rosbags"
    )
    from tools.bags import write_bag

    stream = sensor_stream(weaving(8.0))
    tfg = [sys.executable, "-m", "tfg_localization", "replay", write_bag(tmp_path / "bag", stream)]
    subprocess.run([*tfg, "--out", tmp_path, "--export", "mcap"], check=True)
    with highlevel.AnyReader([tmp_path / "trajectory.mcap"]) as bag:
        exported = {connection.topic: bytes(data) for connection, _, data in bag.messages()}
    with bench() as (_, robot):
        robot.listen("gps/filtered", NavSatFix)
        run(robot, stream)
        for topic in ("odometry/filtered", "gps/filtered", "/tf"):
            (live,) = robot.messages(topic, -1)
            assert deserialize_message(exported["/" + topic.lstrip("/")], type(live)) == live
