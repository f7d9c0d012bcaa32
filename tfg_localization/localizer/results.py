"""What the localizer gives back. SI units; angles in radians, counter-clockwise from east."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import InitVar, dataclass
from enum import Enum
from typing import TYPE_CHECKING, NamedTuple

from tfg_localization.localizer.reals import real


class State(Enum):
    WAITING = "waiting"  # no fix yet: only the twist and the odom pose mean anything
    ALIGNING = "aligning"  # position known, heading not
    TRACKING = "tracking"
    DEAD_RECKONING = "dead reckoning"  # no usable fixes
    RECOVERING = "recovering"  # the fixes contradict the prediction, and are left out
    GNSS_ONLY = "gnss only"  # no wheels or no yaw rate


class Estimate(NamedTuple):
    """The pose of base_link in the map, its twist in base_link, and its pose in odom."""

    t: float
    state: State
    x: float
    y: float
    yaw: float
    cov_xx: float
    cov_xy: float
    cov_yy: float
    cov_x_yaw: float
    cov_y_yaw: float
    cov_yaw: float
    speed: float
    side_speed: float
    yaw_rate: float
    cov_speed: float
    cov_yaw_rate: float
    scale: float
    lever_x: float
    lever_y: float
    odom_x: float  # calibrated dead reckoning, which never jumps
    odom_y: float
    odom_yaw: float
    z: float = 0.0  # above the datum; this and all below are 0 while `planar` is set
    roll: float = 0.0
    pitch: float = 0.0
    cov_z: float = 0.0
    cov_roll: float = 0.0
    cov_pitch: float = 0.0


# A quantity counts as known once its sigma is below this.
KNOWN_BELOW = {
    "wheel_scale": 0.01,
    "lever_arm": 0.1,
    "gyro_bias": 0.001,
    "gnss_latency": 0.03,
    "gyro_scale": 0.005,
    "wheel_latency": 0.03,
    "antenna_height": 0.1,
    "turning_centre": 0.05,
    "heading_offset": 0.005,
}
PAIRS = ("lever_arm", "turning_centre")  # these have an x and a y, and so have their sigmas
HEADING_SIGNS = {"auto": 0.0, "counterclockwise": 1.0, "clockwise": -1.0}  # by heading_direction


class PoseFrame(NamedTuple):
    """Where the frame of the pose input lies on Earth: its point x, y is at latitude, longitude."""

    name: str
    x: float
    y: float
    latitude: float  # [deg]
    longitude: float
    height: float  # of the datum under which it was learned
    yaw: float  # of its x axis
    sigma: float  # of that point's place, per axis
    yaw_sigma: float


@dataclass(frozen=True, kw_only=True)
class Calibration:
    """What has been learned about the robot, each value with its standard deviation."""

    wheel_scale: float  # true / reported distance
    wheel_scale_sigma: float
    lever_arm: tuple[float, float]  # the antenna in base_link
    lever_arm_sigma: tuple[float, float]
    gyro_bias: float  # the reading at rest
    gyro_bias_sigma: float
    gnss_latency: float  # how long after its instant a fix is stamped, on the gyro's clock
    gnss_latency_sigma: float
    gyro_scale: float = 1.0  # true / reported turn
    gyro_scale_sigma: float = 0.01
    wheel_latency: float = 0.0  # how far the wheel speed trails the gyro
    wheel_latency_sigma: float = 0.05
    antenna_height: float = 0.0  # its z in base_link
    antenna_height_sigma: float = 1.5
    # The point that never slides sideways. Unless the antenna was measured, it is base_link.
    turning_centre: tuple[float, float] = (0.0, 0.0)
    turning_centre_sigma: tuple[float, float] = (0.0, 0.0)
    heading_offset: float = 0.0  # the angle of a dual antenna's baseline in base_link
    heading_offset_sigma: float = 0.015
    # +1 if the heading input counts counter-clockwise, -1 if clockwise, and 0 until that is known.
    heading_sign: float = 0.0
    lever_arm2: tuple[float, float] = (0.0, 0.0)  # a second receiver's antenna in base_link
    lever_arm2_sigma: tuple[float, float] = (1.0, 1.0)
    # No field, so that a program which walks through the fields still finds only numbers.
    if TYPE_CHECKING:
        pose_frame: PoseFrame | None = None
    else:
        pose_frame: InitVar[PoseFrame | None] = None

    def __post_init__(self, pose_frame: PoseFrame | None = None) -> None:  # noqa: RUF033
        for name, value in vars(self).items():
            number = tuple(map(real, value)) if name.startswith(PAIRS) else real(value)
            object.__setattr__(self, name, number)
        if pose_frame:
            object.__setattr__(self, "pose_frame", pose_frame)

    @property
    def known(self) -> dict[str, bool]:
        """Whether each sigma is small. `Health.given` names those that driving did not check."""
        sigmas = {name: getattr(self, f"{name}_sigma") for name in KNOWN_BELOW}
        sigmas["lever_arm"] = max(self.lever_arm_sigma)
        sigmas["turning_centre"] = max(self.turning_centre_sigma)
        known = {name: sigmas[name] < limit for name, limit in KNOWN_BELOW.items()}
        if self.lever_arm2_sigma != Calibration.lever_arm2_sigma:  # there is a second receiver
            known["lever_arm2"] = max(self.lever_arm2_sigma) < KNOWN_BELOW["lever_arm"]
        return known


class Problem(NamedTuple):
    code: str  # stable, for programs and for the troubleshooting page
    message: str  # what was seen, and what to change
    is_error: bool  # the estimate is not to be trusted
    first_seen: float
    last_seen: float
    occurrences: int


@dataclass(frozen=True, kw_only=True)
class Health:
    state: State
    advice: str  # what the state means for the user, such as "drive a few metres"
    problems: tuple[Problem, ...]  # seen in the last few seconds
    history: tuple[Problem, ...]  # seen at any time, one for each code
    rates: Mapping[str, float]  # recent messages per second of "gyro", "wheels" and "gnss"
    counts: Mapping[str, int]  # all their messages, dropped or not
    drops: Mapping[str, int]  # dropped messages by reason
    given: tuple[str, ...] = ()  # calibration values from a setting or tf, unchecked by driving

    @property
    def healthy(self) -> bool:
        return not any(problem.is_error for problem in self.problems)


class FixOutcome(NamedTuple):
    """What became of a valid fix."""

    t: float
    x: float
    y: float
    used: bool
    sigma: float  # the accuracy it was credited with, per axis
    innovation_x: float  # fix minus prediction, in the map
    innovation_y: float
    nis: float  # normalised innovation squared; chi-square with 2 degrees of freedom
    altitude: float | None = None  # these two as they were given
    status: int = 0
