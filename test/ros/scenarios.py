"""Checks of a running node, shared by the process tests and the launch tests."""

import math
from cmath import phase, rect
from typing import NamedTuple

import numpy as np
from rclpy.duration import Duration
from rclpy.time import Time
from rosgraph_msgs.msg import Clock

from tfg_localization.study.simulator import Scenario, simulate, wrapped
from tools.rig import Sent, seconds, yaw_of
from tools.streams import EPOCH, sensor_stream, stamp, transform

try:
    from tf2_ros import Buffer
except ImportError:
    Buffer = None

DATUM = list(Scenario().datum)
SETTLED = 20.0  # [s]
SILENCES = ("no_imu_messages", "no_wheel_messages", "no_fix_messages")


def weaving(duration=30.0, **changes):
    robot = {"heading": 2.5, "wheel_scale": 1.08, "lever_arm": (0.6, -0.35), "gyro_bias": 0.01}
    return simulate(Scenario(duration=duration, **robot | changes), seed=1)


def run(robot, stream, **options):
    robot.connect(stream, **options)
    robot.play(stream)


def assert_follows(drive, track, since=SETTLED, within=0.25):
    t, x, y, yaw = track[:, track[0] > EPOCH + since]
    assert len(t) > 5
    true = drive.truth(t - EPOCH)
    assert np.hypot(x - true.x, y - true.y).max() < within
    assert np.abs(wrapped(yaw - true.yaw)).max() < math.radians(5)


def edges(robot):
    """The arrays t, x, y and yaw of each (parent, child) heard on /tf."""
    rows = {}
    for message in robot.messages("/tf"):
        for edge in message.transforms:
            shift, turn = edge.transform.translation, edge.transform.rotation
            rows.setdefault((edge.header.frame_id, edge.child_frame_id), []).append(
                (seconds(edge.header.stamp), shift.x, shift.y, yaw_of(turn))
            )
    return {frames: np.array(values).T for frames, values in rows.items()}


def track_in_tf(robot, times):
    """base_link in map, as a tf2_ros Buffer sees it, or interpolated here where there is none."""
    rows = []
    if Buffer:
        buffer = Buffer(cache_time=Duration(seconds=1000))
        for message in robot.messages("/tf"):
            for edge in message.transforms:
                buffer.set_transform(edge, "robot")
        for t in times:
            found = buffer.lookup_transform("map", "base_link", Time.from_msg(stamp(t))).transform
            rows.append((t, found.translation.x, found.translation.y, yaw_of(found.rotation)))
        return np.array(rows).T
    parents = {child: (parent, values) for (parent, child), values in edges(robot).items()}
    for t in times:
        frame, position, turn = "base_link", 0j, 1
        while frame != "map":
            frame, (stamps, x, y, yaw) = parents[frame]
            assert stamps[0] <= t <= stamps[-1]
            rotation = rect(1, np.interp(t, stamps, np.unwrap(yaw)))
            position, turn = np.interp(t, stamps, x + 1j * y) + rotation * position, rotation * turn
        rows.append((t, position.real, position.imag, phase(turn)))
    return np.array(rows).T


def assert_tf_follows(drive, robot):
    times = EPOCH + np.arange(SETTLED, drive.scenario.duration - 0.2, 0.237)
    assert_follows(drive, track_in_tf(robot, times))


def with_wheel_odom_tf(drive):
    """Add the odom to base_link of a wheel controller, which drifts by metres."""
    stream, position, yaw = sensor_stream(drive), 3 - 7j, 1.0
    for t, _, speed, *_ in drive.wheels.tolist():
        dt = 1 / drive.scenario.wheel_rate
        yaw += np.diff(drive.truth([t - dt, t]).yaw)[0] + 0.01 * dt
        position += rect(speed * dt, yaw)
        edge = transform("odom", "base_link", EPOCH + t, position.real, position.imag, yaw)
        stream.append(Sent(EPOCH + t, "/tf", edge))
    return sorted(stream, key=lambda sent: sent.t)


def converges(robot):
    drive = weaving(60.0)
    run(robot, sensor_stream(drive))

    assert_follows(drive, robot.track())
    assert_follows(drive, robot.track(), since=50, within=0.1)
    assert set(edges(robot)) == {("map", "base_link")}
    assert_tf_follows(drive, robot)

    first, *_, last = robot.messages("odometry/filtered")
    assert (last.header.frame_id, last.child_frame_id) == ("map", "base_link")
    assert first.pose.covariance[35] > 1 > 0.01 > last.pose.covariance[35]
    assert np.linalg.eigvalsh(last.pose.covariance.reshape(6, 6)).min() > 0
    speed, yaw_rate = drive.scenario.motion(seconds(last.header.stamp) - EPOCH)
    assert abs(last.twist.twist.linear.x - speed) < 0.1
    assert abs(last.twist.twist.angular.z - yaw_rate) < 0.03

    *_, learned = robot.next_status("calibration")
    assert abs(float(learned["wheel_scale"]) - 1.08) < 0.01
    assert math.dist(map(float, learned["lever_arm"].split(",")), (0.6, -0.35)) < 0.1
    assert {key for *_, values in robot.statuses() for key in values} <= {"state", *SILENCES}


def corrects_a_foreign_odom(robot):
    drive = weaving()
    run(robot, with_wheel_odom_tf(drive))

    heard = edges(robot)
    assert set(heard) == {("map", "odom"), ("odom", "base_link")}
    assert_tf_follows(drive, robot)
    assert abs(heard["map", "odom"][0, -1] - robot.track()[0, -1] - 0.1) < 1e-3
    assert "tf_conflict" not in robot.next_status()[2]


def publishes_a_smooth_odom(robot):
    drive = weaving()
    drive.fixes = drive.fixes[drive.fixes.t > 2]
    stream = sensor_stream(drive)
    # Another broadcaster makes the node listen to /tf, where it must know its own.
    stream.insert(0, Sent(stream[0].t, "/tf", transform("base_link", "wheel", EPOCH)))
    run(robot, stream)

    assert_tf_follows(drive, robot)
    t, x, y, yaw = edges(robot)["odom", "base_link"]
    assert t[0] < EPOCH + 1, "odom must not wait for a fix"
    assert (np.hypot(np.diff(x), np.diff(y)) < 2.2 * np.diff(t) + 0.01).all()
    assert (np.abs(wrapped(np.diff(yaw))) < 0.8 * np.diff(t) + 0.005).all()
    late, true = t > EPOCH + SETTLED, drive.truth(t - EPOCH)
    distance = abs(np.diff((x + 1j * y)[late][[0, -1]]))
    assert abs(distance / abs(np.diff((true.x + 1j * true.y)[late][[0, -1]])) - 1) < 0.02
    assert not any("tf_conflict" in values for *_, values in robot.statuses())


def leaves_tf_alone(robot):
    drive = weaving()
    run(robot, sensor_stream(drive))
    assert_follows(drive, robot.track())
    assert not edges(robot)


def follows_sim_time(robot):
    """A recording with /clock, whose wheels are stamped 0 and so depend on it."""
    drive = weaving()
    stream = []
    for sent in sensor_stream(drive):
        if sent.topic == "odom":
            sent.message.header.stamp = stamp(0)
        if sent.topic == "imu/data":
            stream.append(Sent(sent.t, "/clock", Clock(clock=stamp(sent.t))))
        stream.append(sent)
    run(robot, stream)

    assert_follows(drive, robot.track(), within=0.4)
    assert "stamped 0" in robot.problem("zero_stamp")
    *_, inputs = robot.next_status("inputs")
    assert "dropped: wild_stamp" not in inputs
    assert abs(seconds(robot.messages("/diagnostics")[-1].header.stamp) - stream[-1].t) < 1


class Case(NamedTuple):
    check: object
    parameters: dict
    use_sim_time: bool = False


CASES = {
    "map_base": Case(converges, {"datum": DATUM}),
    "map_odom": Case(corrects_a_foreign_odom, {"datum": DATUM, "tf_mode": "map_odom"}),
    "both": Case(publishes_a_smooth_odom, {"datum": DATUM, "tf_mode": "both"}),
    "none": Case(leaves_tf_alone, {"datum": DATUM, "tf_mode": "none"}),
    "sim_time": Case(follows_sim_time, {"datum": DATUM}, use_sim_time=True),
}
