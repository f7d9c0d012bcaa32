"""planar: false, on a steady climb that also leans to one side."""

import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from sensor_msgs.msg import NavSatFix

from test.ros.scenarios import DATUM, run, weaving, with_wheel_odom_tf
from tfg_localization.study.motions import straight
from tools.rig import bench, matrix, numbers, seconds
from tools.streams import EPOCH, sensor_stream

HEIGHT, PITCH, ROLL = 30.0, -0.15, 0.08  # of the datum; nose up
DRIVE = weaving(20.0, motion=straight(1.0), lever_arm=(0.0, 0.0), wheel_scale=math.cos(PITCH))
TURN = Rotation.from_euler("ZYX", [DRIVE.scenario.heading, PITCH, ROLL])
ANTENNA = {"lever_arm_sigma": 0.0, "antenna_height": 0.01}


def z_at(t):
    return 5.0 + math.tan(-PITCH) * (t - EPOCH)


def on_the_slope(stream):
    for t, topic, message in stream:
        if topic == "imu/data":
            q, a = message.orientation, message.linear_acceleration
            q.x, q.y, q.z, q.w = TURN.as_quat().tolist()
            a.x, a.y, a.z = TURN.inv().apply([0, 0, 9.81]).tolist()
            message.orientation_covariance[0] = 0.0
        elif topic == "gps/fix":
            message.altitude = HEIGHT + z_at(t)
    return stream


def assert_is_true(t, pose):
    x, y, _ = DRIVE.truth(t - EPOCH)
    assert pose[:3, 3] == pytest.approx([x, y, z_at(t)], abs=0.1)
    assert (Rotation.from_matrix(pose[:3, :3]) * TURN.inv()).magnitude() < math.radians(1.5)


@pytest.mark.parametrize("tf_mode", ["map_base", "map_odom", "both"])
def test_every_output_has_the_height_and_the_tilt(tf_mode):
    stream = with_wheel_odom_tf(DRIVE) if tf_mode == "map_odom" else sensor_stream(DRIVE)
    with bench({"datum": [*DATUM, HEIGHT], "planar": False, "tf_mode": tf_mode, **ANTENNA}) as (
        _,
        robot,
    ):
        robot.listen("gps/filtered", NavSatFix)
        run(robot, on_the_slope(stream))
        odometry, fix = (robot.messages(f"{n}/filtered", -1)[0] for n in ("odometry", "gps"))
        latest = {e.child_frame_id: e for m in robot.messages("/tf") for e in m.transforms}

    t, variances = seconds(odometry.header.stamp), np.diag(odometry.pose.covariance.reshape(6, 6))
    assert_is_true(t, matrix(numbers(odometry.pose.pose)))
    assert all(1e-6 < variance < 0.1 for variance in variances[2:5])
    assert fix.altitude == pytest.approx(HEIGHT + odometry.pose.pose.position.z)
    assert fix.position_covariance[8] == variances[2]

    in_tf = matrix(numbers(latest["base_link"].transform))
    if tf_mode != "map_base":
        in_tf = matrix(numbers(latest["odom"].transform)) @ in_tf
    assert_is_true(t, in_tf)
