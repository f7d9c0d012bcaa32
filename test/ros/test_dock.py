"""keep_pose: a robot drives into its dock, loses its power, and is switched on again."""

import math
import shutil
import signal

import numpy as np
import pytest
from std_srvs.srv import Trigger

from test.ros.scenarios import assert_follows, between, run, weaving
from tfg_localization.localizer import Settings
from tfg_localization.storage import load_start, read_calibration
from tfg_localization.study.motions import chain, parked, weave
from tfg_localization.study.simulator import wrapped
from tools.rig import bench
from tools.streams import sensor_stream

ARRIVAL = weaving(30.0, motion=chain((26, weave()), (4, parked())))
DOCK_X, DOCK_Y, DOCK_YAW = map(float, ARRIVAL.truth(30.0))


def keeping(file):
    return {"calibration_file": str(file), "keep_pose": True}


def has_pose(file):
    return file.exists() and load_start(Settings(**keeping(file))).pose is not None


@pytest.fixture(scope="module")
def saved_in_the_dock(tmp_path_factory):
    file = tmp_path_factory.mktemp("dock") / "calibration.yaml"
    with bench(keeping(file)) as (node, robot):
        run(robot, sensor_stream(ARRIVAL))
        robot.wait_for(lambda: has_pose(file), "the pose to be saved, unasked")
        node.stop(signal.SIGKILL)
    return file


@pytest.fixture
def file(saved_in_the_dock, tmp_path):
    return shutil.copy(saved_in_the_dock, tmp_path / "calibration.yaml")


def departure(file, moved=0.0, turned=0.0):
    """The next drive, with no fix for 2 s, and where it starts in the stored map."""
    place = ARRIVAL.datum.to_geodetic(DOCK_X + moved, DOCK_Y)
    motion = chain((5, parked()), (25, weave()))
    drive = weaving(motion=motion, heading=DOCK_YAW + turned, datum=place, outages=((0, 2),))
    x, y = read_calibration(file)[1].to_map(*place)
    return drive, np.array([[0], [x], [y], [0]])


def test_unmoved_it_has_its_pose_in_the_first_output(file):
    drive, start = departure(file)
    stream = sensor_stream(drive)
    with bench(keeping(file)) as (node, robot):
        run(robot, between(stream, 0, 1.5))
        _, x, y, yaw = (robot.track() - start)[:, 0]
        assert math.hypot(x, y) < 0.1
        assert abs(wrapped(yaw - DOCK_YAW)) < math.radians(2)
        assert "saved at rest" in node.log

        robot.play(between(stream, 1.5, 15))
        assert_follows(drive, robot.track() - start, since=0)
        robot.wait_for(lambda: not has_pose(file), "the file to say that the robot has left")
        assert "relocated" not in node.log


@pytest.mark.parametrize("change", [{"moved": 6.0}, {"turned": 2.0}], ids=["moved", "turned"])
def test_moved_or_turned_it_recovers_and_says_so(file, change):
    drive, start = departure(file, **change)
    with bench(keeping(file)) as (_, robot):
        run(robot, sensor_stream(drive))
        assert robot.problem("relocated")
        assert_follows(drive, robot.track() - start, since=15)


def test_the_pose_outlasts_a_run_without_input_but_not_a_reset(file):
    with bench(keeping(file)) as (node, robot):
        robot.next_status()
        assert node.stop() == 0
    assert has_pose(file)
    with bench(keeping(file)) as (node, robot):
        assert robot.call("tfg_localization/reset", Trigger).success
        assert node.stop() == 0
    assert not has_pose(file)
    assert read_calibration(file)[1]
