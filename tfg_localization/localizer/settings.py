"""The one definition behind the ROS parameters, the tool's options and the docs table."""

from __future__ import annotations

import difflib
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any

from tfg_localization.localizer.setting_rule import Rule


class SettingsError(ValueError):
    """A setting has an unknown name, or a value that cannot be used."""


def _setting(default: object, description: str, kind: type, **rule: Any) -> Any:
    meaning = Rule(description, kind, is_list=isinstance(default, tuple), **rule)
    return field(default=default, metadata={"rule": meaning})


def _number(default: object, low: float, high: float, description: str, **rule: Any) -> Any:
    return _setting(default, description, float, limits=(low, high), **rule)


@dataclass(frozen=True, kw_only=True)
class Settings:
    """Every parameter of the node and of the tool. None is required."""

    map_frame: str = _setting(
        "map",
        "The fixed world frame. Its origin is the datum, x points east and y points north.",
        str,
    )
    odom_frame: str = _setting(
        "odom",
        "The odometry frame, in which the pose drifts but never jumps. It is used in tf when "
        "tf_mode is map_odom or both.",
        str,
    )
    base_frame: str = _setting("base_link", "The robot's frame, whose pose is estimated.", str)
    earth_frame: str = _setting(
        "",
        "If set, the node publishes a static transform from this Earth-centred (ECEF) frame to "
        "the map frame.",
        str,
    )
    pose_frame: str = _setting(
        "",
        "Replaces the frame_id of the pose input. Set it if those messages say map, as AMCL's do, "
        "but mean a different map from this node's.",
        str,
    )
    tf_mode: str = _setting(
        "map_base",
        "Which transforms the node broadcasts: map to base (map_base), map to odom (map_odom), "
        "map to odom and odom to base (both), or none.",
        str,
        choices=("map_base", "map_odom", "both", "none"),
    )
    transform_tolerance: float = _number(
        0.1, 0, 10, "How far into the future the map to odom transform is stamped, as in AMCL [s]."
    )
    output_rate: float = _number(
        50.0, 0.1, 1000, "The highest rate at which the outputs are published [Hz]."
    )
    planar: bool = _setting(
        True, "If true, the outputs are 2D. If false, they also have height, roll and pitch.", bool
    )
    position_limit: float = _number(
        0.0,
        0,
        1e4,
        "The node reports an error while the 95 % bound of the position is larger than this. 0 "
        "turns the check off [m].",
    )
    yaw_limit: float = _number(
        0.0,
        0,
        4,
        "The node reports an error while the 95 % bound of the heading is larger than this. 0 "
        "turns the check off [rad].",
    )
    min_fix_status: float = _number(
        0.0,
        -2,
        2,
        "Fixes with a lower NavSatStatus are dropped. -2 also accepts an unknown status. Status "
        "-1 (no fix) is always dropped.",
    )

    wheel_type: str = _setting(
        "auto",
        "The message type of the wheel topic. auto uses the type that its publisher offers.",
        str,
        choices=("auto", "odometry", "twist", "twist_with_covariance", "joint_state"),
    )
    left_joints: tuple[str, ...] = _setting(
        (), "The names of the left wheels' joints, if the wheel topic is a JointState.", str
    )
    right_joints: tuple[str, ...] = _setting(
        (), "The names of the right wheels' joints, if the wheel topic is a JointState.", str
    )
    wheel_radius: float = _number(
        0.0, 0, 5, "The nominal wheel radius, which a JointState wheel topic needs [m]."
    )
    wheel_separation: float = _number(
        0.0,
        0,
        20,
        "The distance between the left and right wheels, which gives a yaw rate from a "
        "JointState. 0 means that none is computed [m].",
    )
    repair_odometry: bool = _setting(
        True,
        "If true, a wheel Odometry's twist is corrected from its pose when the twist is empty, "
        "has no sign or is in the wrong frame.",
        bool,
    )

    datum: tuple[float, ...] = _number(
        (),
        -1e4,
        1e4,
        "The origin of the map frame: latitude and longitude [deg], and optionally height [m]. If "
        "empty, a kept datum or else the first fix is used.",
        lengths=(0, 2, 3),
    )
    calibration_file: str = _setting(
        "",
        "The path of a YAML file. The node loads its calibration from it at the start, and saves "
        "what it learns there.",
        str,
    )
    keep_datum: bool = _setting(
        False,
        "If true, the datum is saved in calibration_file, so the map has the same origin after a "
        "restart.",
        bool,
    )
    keep_pose: bool = _setting(
        False,
        "If true, the last pose and the datum are saved in calibration_file, so a robot that was "
        "parked knows its pose after a restart.",
        bool,
    )
    initial_pose: tuple[float, ...] = _number(
        (),
        -1e6,
        1e6,
        "The pose in the map frame to start from: x and y [m], and yaw [rad]. It needs a datum.",
        lengths=(0, 3),
    )

    wheel_scale: float = _number(
        1.0,
        0.1,
        10,
        "The initial estimate of the true distance divided by the distance that the wheels report.",
    )
    wheel_scale_sigma: float = _number(
        0.1, 0, 2, "The standard deviation of wheel_scale. 0 keeps the scale constant."
    )
    lever_arm: tuple[float, ...] = _number(
        (0.0, 0.0),
        -50,
        50,
        "The initial estimate of the GNSS antenna's x and y in base_frame [m].",
        lengths=(2,),
    )
    lever_arm_sigma: float = _number(
        1.0,
        0,
        50,
        "The standard deviation of lever_arm. At 0.15 or less, lever_arm counts as measured: it "
        "then defines base_frame, and the turning centre is estimated [m].",
    )
    lever_arm2: tuple[float, ...] = _number(
        (0.0, 0.0),
        -50,
        50,
        "The initial estimate of the second receiver's antenna's x and y in base_frame [m].",
        lengths=(2,),
    )
    lever_arm2_sigma: float = _number(
        1.0, 0, 50, "The standard deviation of lever_arm2. 0 keeps it constant [m]."
    )
    antenna_height: float = _number(
        0.0,
        -50,
        50,
        "The GNSS antenna's z in base_frame. At 0 it is taken from tf, or else estimated when the "
        "robot tilts [m].",
    )
    antenna_height_sigma: float = _number(
        0.05, 0, 50, "The standard deviation of antenna_height, if that is given [m]."
    )
    turning_centre: tuple[float, ...] = _number(
        (0.0, 0.0),
        -50,
        50,
        "The initial estimate of the point that the robot turns about, such as the middle of a "
        "car's rear axle, as x and y in base_frame. It is used only if the antenna's position is "
        "measured [m].",
        lengths=(2,),
    )
    turning_centre_sigma: float = _number(
        0.5,
        0,
        50,
        "The standard deviation of turning_centre. 0 keeps it constant, so that driving corrects "
        "a measured lever_arm instead [m].",
    )
    heading_offset: float = _number(
        0.0,
        -7,
        7,
        "The initial estimate of the angle from the robot's x axis to the line between a dual "
        "antenna's two antennas [rad].",
    )
    heading_offset_sigma: float = _number(
        0.015, 0, 4, "The standard deviation of heading_offset. 0 keeps it constant [rad]."
    )
    heading_direction: str = _setting(
        "auto",
        "The convention of the heading input: counterclockwise from east as in ROS, or clockwise "
        "from north like a compass. auto finds out by driving.",
        str,
        choices=("auto", "counterclockwise", "clockwise"),
    )
    gyro_bias: float = _number(
        0.0, -1, 1, "The initial estimate of the yaw rate that the gyro reports at rest [rad/s]."
    )
    gyro_bias_sigma: float = _number(
        0.07, 0, 1, "The standard deviation of gyro_bias. 0 keeps it constant [rad/s]."
    )
    gnss_latency: float = _number(
        0.0,
        -2,
        2,
        "The initial estimate of the time from when a fix is measured to its stamp, on the gyro's "
        "clock [s].",
    )
    gnss_latency_sigma: float = _number(
        0.1, 0, 1, "The standard deviation of gnss_latency. 0 keeps it constant [s]."
    )

    model: str = _setting(
        "field",
        "Use field on a robot. paper runs only the published filter, which assumes white noise "
        "and has no gyro bias, latencies or fault detection.",
        str,
        choices=("field", "paper"),
    )
    gyro_noise: float = _number(
        0.001, 1e-6, 1, "The gyro's noise density (angle random walk) to start from [rad/√s]."
    )
    wheel_noise: float = _number(
        0.01, 1e-5, 10, "The random walk of the wheel odometry's position at 1 m/s [m/√s]."
    )
    gnss_sigma: float = _number(
        8.0,
        0.001,
        100,
        "The standard deviation per axis that is assumed at first for a fix with no covariance "
        "[m].",
    )

    def __post_init__(self) -> None:
        for name, rule in RULES.items():
            value = getattr(self, name)
            try:
                object.__setattr__(self, name, rule.convert(value))
            except ValueError:
                raise SettingsError(f"{name} is {value!r:.80}; give {rule.accepts}") from None
        if self.datum and (abs(self.datum[0]) > 90 or abs(self.datum[1]) > 180):
            raise SettingsError(
                f"datum is {list(self.datum)}; give a latitude from -90 to 90, "
                "then a longitude from -180 to 180"
            )
        frames = (self.map_frame, self.odom_frame, self.base_frame)
        if not all(frames) or len(set(frames)) < len(frames):
            raise SettingsError(
                f"map_frame, odom_frame and base_frame are {frames}; give three different names"
            )
        if self.earth_frame in frames:
            raise SettingsError(
                f"earth_frame is {self.earth_frame!r}, which already names the map, odom or base "
                "frame; give another name, such as 'earth'"
            )

    @classmethod
    def from_mapping(cls, values: Mapping[str, Any]) -> Settings:
        """Build settings from names and values, naming the nearest match for a misspelling."""
        for name in values:
            if name not in RULES:
                raise SettingsError(describe_unknown(name))
        return cls(**values)


RULES: dict[str, Rule] = {setting.name: setting.metadata["rule"] for setting in fields(Settings)}


def describe_unknown(name: str) -> str:
    nearest = difflib.get_close_matches(str(name), RULES, n=1, cutoff=0)[0]
    return f"unknown parameter {name!r:.80}; the nearest name is {nearest!r}"
