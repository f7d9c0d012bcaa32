"""Checks of a running node, shared by the process tests and the launch tests."""

import math
from cmath import phase, rect
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np
from diagnostic_msgs.msg import DiagnosticStatus
from rclpy.duration import Duration
from rclpy.time import Time
from rosgraph_msgs.msg import Clock
from tf2_msgs.msg import TFMessage

from tfg_localization.study.simulator import Scenario, simulate, wrapped
from tools.rig import Robot, Sent, seconds, yaw_of
from tools.streams import EPOCH, farthest_apart, merged, odometry, sensor_stream, stamp, transform

try:
    from tf2_ros import Buffer
except ImportError:
    Buffer = None

DATUM = list(Scenario().datum)
NAMESPACES, OWN_TF = ("/left", "/right"), ["/tf:=tf", "/tf_static:=tf_static"]
SETTLED = 20.0  # [s]
SILENCES = ("no_imu_messages", "no_wheel_messages", "no_fix_messages")


def weaving(duration=30.0, **changes):
    robot = {"heading": 2.5, "wheel_scale": 1.08, "lever_arm": (0.6, -0.35), "gyro_bias": 0.01}
    return simulate(Scenario(duration=duration, **robot | changes), seed=1)


def between(stream, start, end):
    return [sent for sent in stream if start < sent.t - EPOCH <= end]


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


def assert_local_is_in_tf(robot, within):
    local, edge = robot.track("odometry/local"), edges(robot)["odom", "base_link"]
    local = local[:, local[0] > EPOCH + SETTLED]
    assert local.shape[1] > 100
    assert farthest_apart(local, edge) < within
    assert (
        np.abs(wrapped(local[3] - np.interp(local[0], edge[0], np.unwrap(edge[3])))).max() < within
    )


def broadcast_until(robot, code, parent, child, topic="/tf"):
    def named():
        robot.publisher(topic, TFMessage).publish(transform(parent, child, EPOCH))
        return [(level, said[code]) for level, _, said in robot.statuses() if code in said]

    level, message = robot.wait_for(named, code)[0]
    assert level == DiagnosticStatus.ERROR
    return message


def with_wheel_odom_tf(drive):
    """Add the odom to base_link of a wheel controller, which drifts by metres."""
    stream, position, yaw = sensor_stream(drive), 3 - 7j, 1.0
    for t, _, speed, *_ in drive.wheels.tolist():
        dt = 1 / drive.scenario.wheel_rate
        yaw += np.diff(drive.truth([t - dt, t]).yaw)[0] + 0.01 * dt
        position += rect(speed * dt, yaw)
        edge = transform("odom", "base_link", EPOCH + t, position.real, position.imag, yaw)
        stream.append(Sent(EPOCH + t, "/tf", edge))
    return merged(stream)


def with_an_earlier_localizer(drive):
    """A recording that also holds the robot's tf, and the outputs of a localizer that was lost."""
    lost = []
    for t in EPOCH + np.arange(0.1, drive.scenario.duration, 0.1):
        output = odometry(0.0, 0.0, 0.0)
        output.header.stamp, output.pose.pose.position.x = stamp(t), 500.0
        lost += [
            Sent(t, "/tf", transform("map", "odom", t, 500)),
            Sent(t, "odometry/filtered", output),
        ]
    frames = [transform("base_link", frame, EPOCH) for frame in ("imu_link", "lidar")]
    return merged([Sent(EPOCH, "/tf_static", tf) for tf in frames], with_wheel_odom_tf(drive), lost)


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
    assert_local_is_in_tf(robot, within=0.01)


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
    assert_local_is_in_tf(robot, within=1e-9)


def leaves_tf_alone(robot):
    drive = weaving()
    run(robot, sensor_stream(drive))
    assert_follows(drive, robot.track())
    assert not edges(robot)
    local, filtered = (robot.messages(f"odometry/{name}")[-1] for name in ("local", "filtered"))
    assert (local.header.frame_id, local.twist) == ("odom", filtered.twist)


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


def keep_their_tf_apart(domain):
    """Of a node in each of NAMESPACES, in `both` mode, with the same frames and its own tf."""
    with Robot(domain, NAMESPACES[0], OWN_TF) as one, Robot(domain, NAMESPACES[1], OWN_TF) as other:
        drives = {one: weaving(22.0), other: weaving(22.0, heading=-1.0)}
        streams = {robot: sensor_stream(drive) for robot, drive in drives.items()}
        for robot, stream in streams.items():
            robot.connect(stream)
        with ThreadPoolExecutor() as pool:
            list(pool.map(Robot.play, streams, streams.values()))
        for robot, drive in drives.items():
            assert_follows(drive, robot.track())
            assert_tf_follows(drive, robot)
        assert one.node.count_publishers("/tf") == one.node.count_subscribers("/tf_static") == 0

        assert "odom to base_link" in broadcast_until(one, "tf_conflict", "odom", "base_link")
        other.next_status()
        assert not any("tf_conflict" in values for *_, values in other.statuses())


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
