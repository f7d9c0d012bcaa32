"""A simulated drive, as the ROS messages that its robot would publish."""

import math
from itertools import chain

import numpy as np
from builtin_interfaces.msg import Time
from geometry_msgs.msg import (
    Point,
    Pose,
    PoseWithCovarianceStamped,
    Quaternion,
    QuaternionStamped,
    TransformStamped,
    Twist,
    TwistStamped,
    Vector3,
)
from nav_msgs.msg import Odometry
from sensor_msgs.msg import Imu, NavSatFix
from tf2_msgs.msg import TFMessage

from tfg_localization.localizer import Localizer, State
from tfg_localization.messages import Feed
from tools.rig import Sent

EPOCH = 1_700_000_000.0  # the stamp of a drive's time 0
TOPICS = {"gyro": "imu/data", "wheels": "odom", "gnss": "gps/fix"}
ROLES = {"gps/heading": "heading", "gps/velocity": "velocity"}
ROLES |= {"aux/odometry": "aux", "pose": "pose", "gps2/fix": "fix2"}
TOPICS |= {role: topic for topic, role in ROLES.items()}


def stamp(t):
    sec, microseconds = divmod(round(t * 1e6), 1_000_000)
    return Time(sec=sec, nanosec=microseconds * 1000)


def type_name(message):
    return f"{message.__module__.partition('.')[0]}/msg/{type(message).__name__}"


def imu(yaw_rate):
    message = Imu()
    message.header.frame_id = "imu_link"
    message.orientation_covariance[0] = -1.0
    message.angular_velocity.z = yaw_rate
    message.linear_acceleration.z = 9.81
    return message


def odometry(speed, side_speed, yaw_rate):
    message = Odometry(child_frame_id="base_link")
    message.header.frame_id = "odom"
    twist = message.twist.twist
    twist.linear.x, twist.linear.y, twist.angular.z = speed, side_speed, yaw_rate or 0.0
    return message


def fix(latitude, longitude, sigma, status):
    message = NavSatFix(latitude=latitude, longitude=longitude, altitude=35.0)
    message.header.frame_id = "gps_link"
    message.status.status = status
    if sigma:
        message.position_covariance[::4] = sigma**2
        message.position_covariance_type = NavSatFix.COVARIANCE_TYPE_DIAGONAL_KNOWN
    return message


def transform(parent, child, t, x=0.0, y=0.0, yaw=0.0):
    edge = TransformStamped(child_frame_id=child)
    edge.header.frame_id, edge.header.stamp = parent, stamp(t)
    edge.transform.translation.x, edge.transform.translation.y = float(x), float(y)
    edge.transform.rotation.z, edge.transform.rotation.w = math.sin(yaw / 2), math.cos(yaw / 2)
    return TFMessage(transforms=[edge])


def sensor_stream(drive):
    makers = {"gyro": ("imu/data", imu), "wheels": ("odom", odometry), "fix": ("gps/fix", fix)}
    stream = []
    for arrival, sensor, (t, *values) in drive.events():
        topic, make = makers[sensor]
        message = make(*values)
        message.header.stamp = stamp(EPOCH + t)
        stream.append(Sent(EPOCH + arrival, topic, message))
    return stream


def heading_stream(drive, kind=QuaternionStamped, rate=5.0, sigma=0.004):
    """What a dual antenna along the robot would add."""
    times = np.arange(1 / rate, drive.scenario.duration, 1 / rate)
    noise = np.random.default_rng(2).normal(0, sigma, len(times))
    stream = []
    for t, yaw in zip(EPOCH + times, drive.truth(times).yaw + noise, strict=True):
        message, turn = kind(), Quaternion(z=math.sin(yaw / 2), w=math.cos(yaw / 2))
        if kind is QuaternionStamped:
            message.quaternion = turn
        elif kind is Imu:
            message.orientation, message.orientation_covariance[8] = turn, sigma**2
        else:
            message.pose.pose.orientation, message.pose.covariance[35] = turn, sigma**2
        stream.append(_from_receiver(t, "gps/heading", message))
    return stream


def velocity_stream(drive, kind=TwistStamped, rate=5.0, sigma=0.03):
    """What the receiver's Doppler measurement would add."""

    def antenna(t):
        return _track_of(drive, t, complex(*drive.scenario.lever_arm))[0]

    times = np.arange(1 / rate, drive.scenario.duration, 1 / rate)
    noise = _noise(3, sigma, len(times))
    velocities = (antenna(times + 0.01) - antenna(times - 0.01)) / 0.02 + noise
    stream = []
    for t, velocity in zip(EPOCH + times, velocities.tolist(), strict=True):
        message, twist = kind(), Twist(linear=Vector3(x=velocity.real, y=velocity.imag))
        if kind is TwistStamped:
            message.twist = twist
        else:
            message.twist.twist, message.twist.covariance[[0, 7]] = twist, sigma**2
        stream.append(_from_receiver(t, "gps/velocity", message))
    return stream


def aux_stream(drive, mounting=0.4 + 0.1j, rate=10.0, sigma=0.005, delay=0.1):
    """What a lidar's odometry would add: poses of the lidar from where it started, and no twist."""
    times = np.arange(1 / rate, drive.scenario.duration, 1 / rate)
    places, yaws = _track_of(drive, times, mounting)
    places = (places - places[0]) * np.exp(-1j * yaws[0]) + _noise(4, sigma, len(times))
    stream = []
    for t, place, yaw in zip(EPOCH + times, places, yaws - yaws[0], strict=True):
        message = Odometry(child_frame_id="lidar")
        message.header.frame_id, message.header.stamp = "odom_lidar", stamp(t)
        message.pose.pose = _pose(place, yaw)
        stream.append(Sent(float(t + delay), "aux/odometry", message))
    return stream


def pose_stream(drive, times, frame="indoor_map", origin=14 - 9j, angle=2.1, delay=0.1):
    """What AMCL would add at these times, in a map with this origin and angle in the drive's."""
    sigma, yaw_sigma = 0.03, 0.008
    places, yaws = _track_of(drive, times, 0j)
    places = (places - origin) * np.exp(-1j * angle) + _noise(5, sigma, len(times))
    yaws = yaws - angle + _noise(6, yaw_sigma, len(times)).real
    stream = []
    for t, place, yaw in zip(EPOCH + np.array(times), places, yaws, strict=True):
        message = PoseWithCovarianceStamped()
        message.header.frame_id, message.header.stamp = frame, stamp(t)
        message.pose.pose = _pose(place, yaw)
        message.pose.covariance[[0, 7, 35]] = np.square([1.5 * sigma, 1.5 * sigma, 1.5 * yaw_sigma])
        stream.append(Sent(float(t + delay), "pose", message))
    return stream


def fix2_stream(drive, lever_arm=-0.7 + 0.1j, rate=5.0, sigma=0.015):
    """What a second RTK receiver would add."""
    times = np.arange(1 / rate, drive.scenario.duration, 1 / rate)
    places = _track_of(drive, times, lever_arm)[0] + _noise(7, sigma, len(times))
    stream = []
    for t, place in zip(EPOCH + times, places.tolist(), strict=True):
        message = fix(*drive.datum.to_geodetic(place.real, place.imag), sigma, 2)
        message.header.frame_id, message.header.stamp = "gps2_link", stamp(t)
        stream.append(Sent(float(t), "gps2/fix", message))
    return stream


def _track_of(drive, times, point):
    """Of a point on the robot: its places as x + iy, and the yaws."""
    x, y, yaw = drive.truth(times)
    return x + 1j * y + point * np.exp(1j * yaw), yaw


def _noise(seed, sigma, count):
    return np.random.default_rng(seed).normal(0, sigma, (count, 2)) @ [1, 1j]


def _pose(place, yaw):
    turn = Quaternion(z=math.sin(yaw / 2), w=math.cos(yaw / 2))
    return Pose(position=Point(x=float(place.real), y=float(place.imag)), orientation=turn)


def _from_receiver(t, topic, message):
    message.header.frame_id, message.header.stamp = "gps_link", stamp(t)
    return Sent(float(t), topic, message)


def merged(*streams):
    return sorted(chain(*streams), key=lambda sent: sent.t)


def offline_track(stream, settings):
    """The arrays t, x, y and yaw that the same messages give without a node."""
    localizer, rows = Localizer(settings), []
    feed = Feed(localizer, settings)
    for t, topic, message in stream:
        feed.receive(type_name(message), message, t, ROLES.get(topic))
        if (estimate := localizer.poll()) and estimate.state is not State.WAITING:
            rows.append((estimate.t, estimate.x, estimate.y, estimate.yaw))
    return np.array(rows).T


def farthest_apart(track, reference):
    """Of two tracks that each start with the arrays t, x and y [m]."""
    there = np.interp(track[0], reference[0], reference[1] + 1j * reference[2])
    return np.abs(track[1] + 1j * track[2] - there).max()
