import math

import pytest
from geometry_msgs.msg import Point
from sensor_msgs.msg import NavSatFix

from test.ros.scenarios import run, weaving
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
        datum = Datum(first.latitude, first.longitude)
        assert (place.latitude, place.longitude) == pytest.approx(datum.to_geodetic(300, -40))
        point = robot.call("/fromLL", services.FromLL, ll_point=place).map_point
        assert (point.x, point.y, point.z) == pytest.approx((300, -40, 0), abs=1e-3)

        place.latitude = 120.0
        assert robot.call("/fromLL", services.FromLL, ll_point=place).map_point.x == math.inf
        assert "check the order and the units" in node.log
