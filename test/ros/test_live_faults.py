"""Field faults over DDS, several to a drive: each is named, and the node comes through."""

import math

import numpy as np
import pytest
from diagnostic_msgs.msg import DiagnosticStatus

from test.ros.scenarios import DATUM, assert_follows, run, weaving
from tfg_localization.localizer import Settings
from tfg_localization.study.motions import chain, parked, weave
from tools.rig import bench
from tools.streams import EPOCH, offline_track, sensor_stream, stamp


def faults(*rows):
    def mark(test):
        for row in rows:
            test = pytest.mark.fault(row)(test)
        return test

    return mark


def during(stream, topic, start, end):
    return [s.message for s in stream if s.topic == topic and start <= s.t - EPOCH < end]


def without(stream, topic, start, end):
    return [s for s in stream if s.topic != topic or not start <= s.t - EPOCH < end]


def survive(drive, stream, codes):
    """Return the diagnostics of the inputs."""
    with bench({"datum": DATUM}) as (node, robot):
        run(robot, stream)
        for code in codes:
            assert robot.problem(code)
            assert f"]: {code}: " in node.log
        track = robot.track()
        assert np.isfinite(track).all()
        assert all(
            np.isfinite(m.pose.covariance).all() for m in robot.messages("odometry/filtered")
        )
        assert_follows(drive, track[:, -100:], since=0)
        assert (
            math.dist(track[1:3, -1], offline_track(stream, Settings(datum=DATUM))[1:3, -1]) < 0.05
        )
        return robot.next_status("inputs")[2]


@faults(1, 2, 3, 5, 9, 10)
def test_bad_fixes():
    drive = weaving(55.0, gnss_delay=0.4)
    fixes = drive.fixes
    frozen = (fixes.t > 20) & (fixes.t < 25)
    fixes.x[frozen], fixes.y[frozen] = fixes.x[frozen][0], fixes.y[frozen][0]
    fixes.x[(fixes.t > 30) & (fixes.t < 38)] += 700
    stream = sensor_stream(drive)
    for message in during(stream, "gps/fix", 0, 1.1):
        message.latitude = message.longitude = 0.0
    for message in during(stream, "gps/fix", 1.1, 2.1):
        message.status.status = -1
    for message in during(stream, "gps/fix", 2.1, 4):
        message.position_covariance[:] = 0
        message.altitude = math.nan
    inputs = survive(drive, stream, ["fix_invalid", "no_fix", "fix_frozen", "fix_rejected"])
    assert (inputs["dropped: fix_invalid"], inputs["dropped: no_fix"]) == ("3", "5")


@faults(11, 12, 13, 14)
def test_bad_stamps():
    drive = weaving(30.0)
    stream = sensor_stream(drive)
    for message in during(stream, "gps/fix", 15, 30.1):
        message.header.stamp.sec += 18
    during(stream, "odom", 10, 11)[0].header.stamp = stamp(2e9)
    for message in during(stream, "imu/data", 0, 30.1):
        message.header.frame_id = ""
    first_lap = sensor_stream(weaving(8.0))
    first_lap = [sent._replace(t=sent.t - 8) for sent in first_lap for _ in range(2)]
    codes = ["duplicate", "time_jump", "wild_stamp", "empty_frame", "gnss_clock_offset"]
    assert survive(drive, first_lap + stream, codes)["dropped: wild_stamp"] == "1"


@faults(20, 21, 22, 23, 24, 27)
def test_bad_odometry():
    drive = weaving(70.0, wheel_yaw_rate=True)
    stream = sensor_stream(drive)
    for message in during(stream, "odom", 0, 70):
        message.twist.covariance[14] = message.pose.covariance[14] = 1.7e308
    during(stream, "odom", 15, 16)[0].twist.twist.linear.x = 50.0
    for message in during(stream, "imu/data", 20, 25):
        message.angular_velocity_covariance[0] = -1.0
    stream = without(stream, "odom", 30, 35)
    for message in during(stream, "odom", 45, 52):
        message.twist.twist.linear.x *= 2
    codes = ["wheel_spike", "no_gyro", "gyro_silent", "wheels_silent", "wheel_slip"]
    assert survive(drive, stream, codes)["dropped: no_gyro"] == "250"


def test_wheels_that_are_quiet_at_rest_are_not_missed():
    drive = weaving(22.0, motion=chain((12, weave()), (1, parked())))
    drive.wheels.speed[drive.wheels.t > 13.5] = 0
    stream = without(sensor_stream(drive), "odom", 14, 22)
    driving = [sent for sent in stream if sent.t - EPOCH < 14]
    with bench({"datum": DATUM}) as (node, robot):
        run(robot, driving)
        log = node.log
        robot.play(stream[len(driving) :], speed=1)
        level, _, said = robot.next_status()
        assert level == DiagnosticStatus.OK, said
        assert "no_wheel_messages" not in node.log.removeprefix(log)


@faults(17)
def test_a_gyro_in_degrees_is_an_error():
    drive = weaving(25.0)
    drive.gyro.yaw_rate *= 180 / math.pi
    with bench() as (node, robot):
        run(robot, sensor_stream(drive))
        assert "deg" in robot.problem("gyro_units")
        assert {level for level, _, said in robot.statuses() if "gyro_units" in said} == {
            DiagnosticStatus.ERROR
        }
        assert any("ERROR" in line and "gyro_units" in line for line in node.log.splitlines())
