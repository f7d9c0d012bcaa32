"""GNSS outside, AMCL inside: a robot drives into a building, and starts there the next day."""

import math
import shutil
from cmath import rect
from pathlib import Path

import numpy as np
import pytest
import yaml
from geometry_msgs.msg import PoseWithCovarianceStamped
from rclpy.qos import DurabilityPolicy, QoSProfile
from sensor_msgs.msg import NavSatFix
from std_srvs.srv import Empty
from tf2_msgs.msg import TFMessage

from test.ros.scenarios import assert_follows, between, broadcast_until, edges, run, weaving
from tfg_localization.storage import read_calibration
from tfg_localization.study.motions import chain, parked, weave
from tfg_localization.study.simulator import wrapped
from tools.rig import LATCHED, bench, yaw_of
from tools.streams import EPOCH, merged, pose_stream, sensor_stream, stamp

EXAMPLE = Path(__file__).parents[2] / "config/indoors.yaml"
ORIGIN, ANGLE = 14 - 9j, 2.1  # of the indoor map, in the map of the arrival
ARRIVAL = weaving(45.0, motion=chain((42, weave()), (3, parked())), outages=((32, 99),))
DOCK_X, DOCK_Y, DOCK_YAW = map(float, ARRIVAL.truth(45.0))
DEPARTURE = weaving(
    25.0,
    motion=chain((3, parked()), (22, weave())),
    heading=DOCK_YAW,
    datum=ARRIVAL.datum.to_geodetic(DOCK_X, DOCK_Y),
    outages=((0, 12),),
)
ALL_STATIC = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)


def example(file, **changes):
    """The node on the example's settings. This robot has no odom of its own."""
    changes = {"calibration_file": file, "tf_mode": "both", **changes}
    words = [word for name, value in changes.items() for word in ("-p", f"{name}:={value}")]
    # A rule that names the node outranks the others, as the file's heading does.
    words = [word if word == "-p" else f"tfg_localization:{word}" for word in words]
    return bench(arguments=["--params-file", str(EXAMPLE), *words])


def departing_poses(times):
    return pose_stream(DEPARTURE, times, origin=ORIGIN - complex(DOCK_X, DOCK_Y), angle=ANGLE)


def start_in_map(robot):
    """Where the departure starts in the node's map, as a row to subtract from a track."""
    said = robot.wait_for(lambda: robot.messages("gps/datum"), "the datum")[-1]
    x, y = DEPARTURE.datum.to_map(said.latitude, said.longitude)
    return np.array([[0], [-x], [-y], [0]])


def indoor_map(robot):
    """Its origin and angle in the map, by the newest static transform."""
    (edge,) = robot.wait_for(lambda: robot.messages("/tf_static"), "the indoor map")[-1].transforms
    assert (edge.header.frame_id, edge.child_frame_id) == ("map", "indoor_map")
    shift = edge.transform.translation
    return complex(shift.x, shift.y), yaw_of(edge.transform.rotation)


def assert_odom_is_smooth(robot):
    t, x, y, yaw = edges(robot)["odom", "base_link"]
    assert len(t) > 500
    assert (np.hypot(np.diff(x), np.diff(y)) < 2.2 * np.diff(t) + 0.01).all()
    assert (np.abs(wrapped(np.diff(yaw))) < 0.8 * np.diff(t) + 0.005).all()


def problems(robot):
    return {code for *_, said in robot.statuses() for code in said if not code.startswith("no_")}


@pytest.fixture(scope="module")
def arrived(tmp_path_factory):
    """The calibration file. AMCL calls its frame map here, and starts in the yard."""
    file = tmp_path_factory.mktemp("indoors") / "calibration.yaml"
    poses = pose_stream(ARRIVAL, np.arange(10, 42.6, 0.5), "map", ORIGIN, ANGLE)
    with example(file, datum=list(ARRIVAL.scenario.datum)) as (node, robot):
        robot.listen("/tf_static", TFMessage, ALL_STATIC)
        run(robot, merged(sensor_stream(ARRIVAL), poses))
        learned = robot.next_status("calibration")[2]

        assert_follows(ARRIVAL, robot.track(), since=15)
        assert_odom_is_smooth(robot)
        origin, angle = indoor_map(robot)
        dock = complex(DOCK_X, DOCK_Y)
        assert abs(origin + (dock - ORIGIN) * rect(1, angle - ANGLE) - dock) < 0.15
        assert abs(wrapped(angle - ANGLE)) < math.radians(1)
        assert set(edges(robot)) == {("map", "odom"), ("odom", "base_link")}
        assert learned["pose_frame"] == "indoor_map"
        assert problems(robot) <= {"state", "gnss_silent"}
        assert node.stop() == 0
    return file


@pytest.fixture
def file(arrived, tmp_path):
    return shutil.copy(arrived, tmp_path / "calibration.yaml")


@pytest.mark.parametrize("keep_datum", [True, False])
def test_it_starts_indoors_with_no_fix_and_drives_out(file, keep_datum):
    stream = merged(sensor_stream(DEPARTURE), departing_poses([0.5, *np.arange(3.5, 18, 0.5)]))
    with example(file, keep_datum=keep_datum) as (node, robot):
        robot.listen("gps/datum", NavSatFix, LATCHED)
        run(robot, stream)
        track = robot.track() - start_in_map(robot)
        assert track[0, 0] < EPOCH + 1.5, "one pose at rest must be enough"
        assert_follows(DEPARTURE, track, since=0)
        assert_odom_is_smooth(robot)
        assert problems(robot) <= {"state", "gnss_silent"}
        assert node.stop() == 0
    assert read_calibration(file)[0].pose_frame.name == "indoor_map"


def test_a_standing_robot_asks_amcl_for_a_pose_and_leaves_its_old_latched_one(file):
    old, fresh = (sent.message for sent in departing_poses([0.0, 1.0]))
    old.header.stamp, old.pose.pose.position.x = stamp(EPOCH - 3600), 500.0
    stream, asked = sensor_stream(DEPARTURE), []
    with example(file) as (_, robot):
        robot.listen("gps/datum", NavSatFix, LATCHED)
        amcl = robot.publisher("pose", PoseWithCovarianceStamped, LATCHED)
        amcl.publish(old)
        robot.node.create_service(
            Empty, "request_nomotion_update", lambda _, answer: asked.append(1) or answer
        )
        run(robot, between(stream, 0, 1))
        robot.wait_for(lambda: asked, "the request")
        assert not robot.messages("odometry/filtered")
        amcl.publish(fresh)
        robot.play(between(stream, 1, 2.5))
        assert_follows(DEPARTURE, robot.track() - start_in_map(robot), since=0)


def test_the_stored_frame_is_in_tf_at_once_takes_a_click_and_its_rivals_are_named(file):
    click = departing_poses([0.0])[0]._replace(topic="initialpose")
    with example(file) as (node, robot):
        robot.listen("gps/datum", NavSatFix, LATCHED)
        robot.listen("/tf_static", TFMessage, ALL_STATIC)
        assert abs(indoor_map(robot)[0] - ORIGIN) < 0.5
        run(robot, merged(between(sensor_stream(DEPARTURE), 0, 1), [click]))
        assert_follows(DEPARTURE, robot.track() - start_in_map(robot), since=0)

        assert "tf_broadcast" in broadcast_until(robot, "tf_conflict", "indoor_map", "odom")
        broadcast_until(robot, "tf_conflict", "map", "indoor_map", "/tf_static")
        assert robot.problem("tf_conflict", "this one places indoor_map")
        assert node.stop() == 0
    assert read_calibration(file)[0].pose_frame, "it must outlast a run without poses"


def test_a_frame_with_the_name_of_one_of_ours_stays_out_of_tf(file):
    file.write_text(file.read_text().replace("indoor_map", "odom"))
    with example(file) as (_, robot):
        assert robot.problem("pose_frame_taken")
        assert robot.node.count_publishers("/tf_static") == 0


def test_the_example_gives_all_three_nodes_one_name_for_the_indoor_map():
    ours, amcl, server = (
        s["ros__parameters"] for s in yaml.safe_load(EXAMPLE.read_text()).values()
    )
    assert ours["pose_frame"] == amcl["global_frame_id"] == server["frame_id"]
    assert amcl["tf_broadcast"] is False
