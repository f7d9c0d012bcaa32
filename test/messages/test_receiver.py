import math

import pytest

from test.messages import builders as b
from tfg_localization.messages import IMU_TYPE, is_receiver_velocity


def imu_heading(orientation, variances):
    message = b.imu(1, (0, 0, 0), orientation=orientation, frame="gps", rate_variance=-1.0)
    message.orientation_covariance[::4] = variances
    return message


TILTED = b.rotation((5, -10, math.degrees(2))).as_quat()


@pytest.mark.parametrize(
    ("message", "sigma"),
    [
        (b.quaternion_stamped(1, b.facing(2)), None),
        (imu_heading(b.facing(2), (1000, 1000, 1e-4)), 0.01),
        (b.pose(1, TILTED, (-1, 1e-3, 1e-4)), 0.01),
        (b.pose(1, TILTED, (-1, -1, -1)), None),
    ],
    ids=["NMEA", "u-blox", "Septentrio", "Septentrio without sigmas"],
)
def test_a_heading_is_read_from_an_object_and_from_bytes(message, sigma):
    robot = b.Robot().send(message, role="heading")
    robot.feed.raw_receiver(message.__msgtype__, "heading")(b.serialized(message), 1.0)
    assert robot.got.headings == [pytest.approx((1, 2, sigma))] * 2
    assert not robot.got.gyro


@pytest.mark.parametrize(
    "message",
    [
        imu_heading(b.facing(math.pi / 2), (1000, 1000, 1000)),
        imu_heading(b.LEVEL, (-1, 0, 0)),
        b.pose(1, (math.nan,) * 4, (-1, -1, -1)),
        b.pose(1, b.LEVEL, (0, 0, math.inf)),
        b.quaternion_stamped(1, (0, 0, 0, 0)),
    ],
)
def test_a_drivers_mark_of_no_solution_is_no_heading(message):
    robot = b.Robot().send(message, role="heading")
    assert not robot.got.headings
    assert robot.health().drops == {"no_heading": 1}


@pytest.mark.parametrize(
    ("variances", "advice"),
    [
        ((1000, 1000, 16), "install ublox_gps 3.0.0"),  # how 2.3.0 states 0.4°
        ((1000, 1000, 0.25), "install ublox_gps 3.0.0"),  # and 0.05°
        ((1000, 1000, 1000), "has no heading"),
        ((0, 0, 16), "gives the variance in rad²"),
    ],
)
def test_the_advice_on_a_large_variance_names_its_cause(variances, advice):
    robot = b.Robot().send(imu_heading(b.facing(-2), variances), role="heading")
    assert not robot.got.headings
    assert advice in robot.problems["no_heading"]


@pytest.mark.parametrize("late", [False, True])
@pytest.mark.parametrize(
    ("angles", "offset"),
    [
        ((0, 0, 90), math.pi / 2),
        ((180, 0, -90), -math.pi / 2),
        ((0, 0, 0), None),
        ((0, 90, 30), None),
    ],
)
def test_a_turned_frame_is_the_baselines_prior_and_not_the_antennas(angles, offset, late):
    message = b.quaternion_stamped(1, b.facing(2), "baseline")
    robot = b.Robot().send(*[message] * late, role="heading")
    robot.feed.add_static_transforms(b.tf(("base_link", "baseline", (1, 0, 1), angles)))
    assert robot.send(message, role="heading").got.heading_offset == pytest.approx(offset)
    assert robot.got.lever_arm is None


def test_an_imu_of_headings_leaves_the_gyro_alone():
    robot = b.Robot().send(b.imu(1, (0, 0, 0.3))).send(imu_heading(b.facing(2), 0), role="heading")
    assert "'imu_link'" in robot.feed.mounting
    assert "no_gyro" not in robot.problems


@pytest.mark.parametrize(
    ("message", "sigma"),
    [
        (b.twist(1, 0.3, -0.4, frame="gps"), None),
        (b.twist_with_covariance(1, 0.3, -0.4, math.nan, "gps", 0.01), 0.1),
        (b.twist_with_covariance(1, 0.3, -0.4, math.nan, "gps", -1.0), None),
    ],
)
def test_a_velocity_is_east_and_north_however_its_frame_is_turned(message, sigma):
    robot = b.Robot()
    robot.feed.add_static_transforms(b.tf(("base_link", "gps", (1, 0, 1), (0, 0, 90))))
    robot.send(message, role="velocity")
    robot.feed.raw_receiver(message.__msgtype__, "velocity")(b.serialized(message), 1.0)
    assert robot.got.velocities == [pytest.approx((1, 0.3, -0.4, sigma))] * 2
    assert not robot.got.wheels


def test_a_type_that_does_not_fit_its_role_is_refused_with_those_that_do():
    with pytest.raises(ValueError, match="TwistStamped"):
        b.Robot().feed.raw_receiver(IMU_TYPE, "velocity")
    with pytest.raises(ValueError, match="no role 'compass'"):
        b.Robot().feed.raw_receiver(IMU_TYPE, "compass")


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        (("/vel", "", "/fix", ""), True),
        (("/front/vel", "", "/front/fix", ""), True),
        (("/ublox_gps_node/fix_velocity", "", "", ""), True),
        (("/twist_gnss", "", "/navsatfix", ""), True),
        (("/speed", "/antenna", "/position", "antenna"), True),
        (("/vel", "", "/gps/fix", ""), False),
        (("/vehicle/twist", "base_link", "/fix", "base_link"), False),
        (("/gps_rover/wheel_twist", "", "/gps_rover/fix", ""), False),
        (("/gps_rover/drive/twist", "base_link", "/gps_rover/fix", "gps"), False),
        (("/prefix/twist", "", "/fix", ""), False),
        (("/gps/odom", "", "/gps/fix", "gps"), True),
        (("/rtk_odometry", "", "/fix", ""), True),
        (("/tractor/odom", "gps", "/fix", "gps"), True),
        (("/odom", "chassis", "/fix", "chassis"), False),
        (("/gps_rover/odom", "gps_rover/chassis", "/gps_rover/fix", "gps"), False),
    ],
)
def test_a_receivers_velocity_is_told_from_the_wheels(names, expected):
    assert is_receiver_velocity(*names) == expected


@pytest.mark.parametrize(
    ("frame", "side_speed", "yaw_rate", "is_refused"),
    [
        ("antenna", 0.4, 0, True),
        ("antenna", 0.4, math.nan, True),
        ("antenna", 0.4, 0.1, False),
        ("antenna", 0, 0, False),
        ("axle", 0.4, 0, False),
    ],
)
def test_a_receivers_velocity_is_not_taken_as_the_wheels(frame, side_speed, yaw_rate, is_refused):
    robot = b.Robot().send(b.fix(1, 48.0, 2.0, frame="antenna"))
    robot.send(b.twist(1, 0.3, side_speed, yaw_rate, frame), b.twist(1.1, 0, frame=frame))
    assert len(robot.got.wheels) == (0 if is_refused else 2)
    assert ("wheels_from_receiver" in robot.problems) == is_refused
