"""Real message objects and their bytes, both by rosbags, and a simulated drive made of them."""

import math
from types import SimpleNamespace

import numpy as np
from rosbags.typesys import Stores, get_typestore
from scipy.spatial.transform import Rotation

from tfg_localization.localizer import Localizer, Settings
from tfg_localization.messages import Feed
from tfg_localization.study.simulator import Scenario, simulate

STORE = get_typestore(Stores.ROS2_HUMBLE)
START = 1000.0
LEVEL = (0.0, 0.0, 0.0, 1.0)
DRIVE = simulate(Scenario(duration=25, heading=2.0, gyro_rate=20, wheel_rate=10), seed=1)


def make(name, *values):
    package, kind = name.split("/")
    return STORE.types[f"{package}_msgs/msg/{kind}"](*values)


def header(t, frame):
    time = STORE.types["builtin_interfaces/msg/Time"](*divmod(round(t * 1e9), 10**9))
    return make("std/Header", time, frame)


def vector(values):
    return make("geometry/Vector3", *map(float, values))


def quaternion(values):
    return make("geometry/Quaternion", *map(float, values))


def imu(t, rate, force=(0, 0, 9.81), orientation=None, frame="imu_link", rate_variance=0.0):
    return make(
        "sensor/Imu",
        header(t, frame),
        quaternion(LEVEL if orientation is None else orientation),
        np.full(9, -1.0 if orientation is None else 0.0),
        *(vector(rate), np.full(9, rate_variance), vector(force), np.zeros(9)),
    )


def _twist(vx, vy, yaw_rate):
    return make("geometry/Twist", vector((vx, vy, 0)), vector((0, 0, yaw_rate)))


def twist(t, vx, vy=0.0, yaw_rate=0.0, frame="base_link"):
    return make("geometry/TwistStamped", header(t, frame), _twist(vx, vy, yaw_rate))


def twist_with_covariance(t, vx, vy=0.0, yaw_rate=0.0, frame="base_link", variance=0.0):
    inner = make("geometry/TwistWithCovariance", _twist(vx, vy, yaw_rate), np.full(36, variance))
    return make("geometry/TwistWithCovarianceStamped", header(t, frame), inner)


def odometry(t, vx, vy=0.0, yaw_rate=0.0, frame="base_link", variance=0.0, pose=(0.0, 0.0, 0.0)):
    x, y, yaw = map(float, pose)
    turned = quaternion(facing(yaw))
    place = make("geometry/Pose", make("geometry/Point", x, y, 0.0), turned)
    return make(
        "nav/Odometry",
        *(header(t, "odom"), frame),
        make("geometry/PoseWithCovariance", place, np.full(36, variance)),
        twist_with_covariance(t, vx, vy, yaw_rate, variance=variance).twist,
    )


def facing(yaw):
    return 0, 0, math.sin(yaw / 2), math.cos(yaw / 2)


def quaternion_stamped(t, orientation, frame="gps"):
    return make("geometry/QuaternionStamped", header(t, frame), quaternion(orientation))


def pose(t, orientation, variances=(0, 0, 0), frame="gps"):
    place = make("geometry/Pose", make("geometry/Point", 48.0, 2.0, 30.0), quaternion(orientation))
    inner = make("geometry/PoseWithCovariance", place, np.diag([9.0, 9, 9, *variances]).ravel())
    return make("geometry/PoseWithCovarianceStamped", header(t, frame), inner)


def matrix(offset=(0, 0, 0), angles=(0, 0, 0)):
    return np.block([[rotation(angles).as_matrix(), np.c_[list(offset)]], [np.eye(4)[3]]])


def whole_pose(t, place, kind="Odometry", frames=("fixed", "base_link"), variances=(0, 0, 0)):
    """`place` is a matrix, or seven numbers. The variances are those of x, y and yaw."""
    if np.ndim(place) == 2:
        place = [*place[:3, 3], *Rotation.from_matrix(place[:3, :3]).as_quat()]
    bare = make("geometry/Pose", make("geometry/Point", *place[:3]), quaternion(place[3:]))
    covariance = np.diag([*variances[:2], 7.0, 8.0, 9.0, variances[2]]).ravel()
    stated, head = make("geometry/PoseWithCovariance", bare, covariance), header(t, frames[0])
    if kind == "Odometry":
        return make("nav/Odometry", head, frames[1], stated, twist_with_covariance(t, 0).twist)
    return make(f"geometry/{kind}", head, bare if kind == "PoseStamped" else stated)


def joints(t, names, positions=(), velocities=(), frame=""):
    arrays = (np.array(values, dtype=float) for values in (positions, velocities, ()))
    return make("sensor/JointState", header(t, frame), list(names), *arrays)


def fix(t, latitude, longitude, variance=4e-4, kind=2, altitude=30.0, status=0, frame="gps"):
    covariance = np.diag([variance, variance, 400.0]).ravel()
    status = make("sensor/NavSatStatus", status, 1)
    position = latitude, longitude, altitude
    return make("sensor/NavSatFix", header(t, frame), status, *position, covariance, kind)


def tf(*edges):
    """Each edge is (parent, child, translation, roll-pitch-yaw in degrees)."""
    return SimpleNamespace(
        transforms=[
            make(
                "geometry/TransformStamped",
                *(header(0, parent), child),
                make("geometry/Transform", vector(offset), quaternion(rotation(angles).as_quat())),
            )
            for parent, child, offset, angles in edges
        ]
    )


def rotation(angles):
    return Rotation.from_euler("xyz", angles, degrees=True)


def serialized(message, little_endian=True):
    return bytes(STORE.serialize_cdr(message, message.__msgtype__, little_endian=little_endian))


class Robot(Localizer):
    """The real localizer behind a feed, keeping what went in and what came out."""

    def __init__(self, **settings):
        settings = Settings(output_rate=5, **settings)
        super().__init__(settings, datum=DRIVE.datum)
        self.feed = Feed(self, settings)
        self.got = SimpleNamespace(
            gyro=[], wheels=[], fixes=[], headings=[], velocities=[], estimates=[]
        )
        self.got.aux, self.got.poses, self.got.fixes2 = [], [], []
        self.got.lever_arm = self.got.heading_offset = None
        self.got.lever_arm2 = self.got.aux_mounting = None

    def add_gyro(self, *values):
        self.got.gyro.append(values)
        super().add_gyro(*values)

    def add_wheels(self, *values):
        self.got.wheels.append(values)
        super().add_wheels(*values)

    def add_fix(self, *values):
        self.got.fixes.append(values)
        super().add_fix(*values)

    def add_heading(self, *values):
        self.got.headings.append(values)
        super().add_heading(*values)

    def add_velocity(self, *values):
        self.got.velocities.append(values)
        super().add_velocity(*values)

    def add_aux_odometry(self, *values):
        self.got.aux.append(values)
        super().add_aux_odometry(*values)

    def add_pose(self, *values):
        self.got.poses.append(values)
        super().add_pose(*values)

    def add_fix2(self, *values):
        self.got.fixes2.append(values)
        super().add_fix2(*values)

    def suggest_lever_arm2(self, *values):
        self.got.lever_arm2 = values
        super().suggest_lever_arm2(*values)

    def suggest_aux_mounting(self, *values):
        self.got.aux_mounting = values
        super().suggest_aux_mounting(*values)

    def suggest_lever_arm(self, *values):
        self.got.lever_arm = values
        super().suggest_lever_arm(*values)

    def suggest_heading_offset(self, angle):
        self.got.heading_offset = angle
        super().suggest_heading_offset(angle)

    def send(self, *messages, arrival=START, role=None):
        for message in messages:
            self.feed.receive(message.__msgtype__, message, arrival, role)
            if estimate := self.poll():
                self.got.estimates.append(estimate._replace(t=estimate.t - START))
        return self

    def drive(self, drive=DRIVE, **senders):
        """Send a drive. `gyro`, `wheels` and `fix` replace what makes that sensor's message."""
        senders = {
            "gyro": lambda t, rate: imu(t, (0, 0, rate)),
            "wheels": lambda t, speed: odometry(t, speed, 0, true_yaw_rate(t)),
            "fix": fix,
            **senders,
        }
        for arrival, sensor, (t, *values) in drive.events():
            message = senders[sensor](START + t, *values[: 2 if sensor == "fix" else 1])
            self.send(message, arrival=START + arrival)
        return self

    @property
    def problems(self):
        return {problem.code: problem.message for problem in self.health().history}

    def tracks(self, metres=0.3, degrees=3.0):
        """Whether the estimate stayed this near the truth, once it had had time to align."""
        t, position, yaw = DRIVE.errors(self.got.estimates)
        return position[t > 15].max() < metres and np.degrees(yaw[t > 15].max()) < degrees


def true_pose(t):
    return DRIVE.truth(t - START)


def true_yaw_rate(t):
    return float(DRIVE.scenario.motion(t - START)[1])
