"""The one definition behind the ROS parameters, the tool's options and the docs table."""

from __future__ import annotations

import difflib
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from tfg_localization.localizer.reals import NotANumberError, real


class SettingsError(ValueError):
    """A setting has an unknown name, or a value that cannot be used."""


@dataclass(frozen=True)
class Rule:
    """What one setting means and accepts. `kind` is the type of the value, or of its items."""

    description: str
    kind: type
    limits: tuple[float, float] | None = None
    choices: tuple[str, ...] = ()
    is_list: bool = False
    lengths: tuple[int, ...] = ()

    @property
    def accepts(self) -> str:
        """The valid values, in words."""
        if self.choices:
            return "one of " + ", ".join(self.choices)
        span = f" from {self.limits[0]:g} to {self.limits[1]:g}" if self.limits else ""
        if not self.is_list:
            return {bool: "true or false", str: "text", float: f"a number{span}"}[self.kind]
        count = " or ".join(str(length) for length in self.lengths if length)
        items = "names" if self.kind is str else f"numbers{span}"
        return f"a list of {count} {items}" if count else f"a list of {items}"

    def convert(self, value: object) -> object:
        """Return the value in its declared type, or raise ValueError."""
        if isinstance(value, np.ndarray):
            value = value.tolist()
        if not self.is_list:
            return self._item(value)
        items = [value] if isinstance(value, str) else value
        if not isinstance(items, (list, tuple)) or len(items) not in (self.lengths or [len(items)]):
            raise ValueError
        return tuple(self._item(item) for item in items)

    def _item(self, value: object) -> object:
        if isinstance(value, np.bool_):
            value = bool(value)
        if self.limits:
            try:
                number = real(value)
            except NotANumberError:
                raise ValueError from None
            if isinstance(value, bool) or not self.limits[0] <= number <= self.limits[1]:
                raise ValueError
            return number
        if not isinstance(value, self.kind) or (self.choices and value not in self.choices):
            raise ValueError
        return value


def _setting(default: object, description: str, kind: type, **rule: Any) -> Any:
    meaning = Rule(description, kind, is_list=isinstance(default, tuple), **rule)
    return field(default=default, metadata={"rule": meaning})


def _number(default: object, low: float, high: float, description: str, **rule: Any) -> Any:
    return _setting(default, description, float, limits=(low, high), **rule)


@dataclass(frozen=True, kw_only=True)
class Settings:
    """Every parameter of the node and of the tool. None is required."""

    map_frame: str = _setting("map", "Fixed frame: x east, y north, origin at the datum.", str)
    odom_frame: str = _setting("odom", "Continuous frame, for tf_mode map_odom and both.", str)
    base_frame: str = _setting("base_link", "Robot frame.", str)
    earth_frame: str = _setting(
        "", "If set, the static transform from this Earth-centred frame to map is published.", str
    )
    pose_frame: str = _setting(
        "",
        "Frame of the pose input, in place of the one in its messages. Set it if they say map, "
        "as AMCL's do, and mean another map.",
        str,
    )
    tf_mode: str = _setting(
        "map_base",
        "Edges to broadcast: map to base, map to odom, map to odom to base, or none.",
        str,
        choices=("map_base", "map_odom", "both", "none"),
    )
    transform_tolerance: float = _number(0.1, 0, 10, "How far map to odom is post-dated [s].")
    output_rate: float = _number(50.0, 0.1, 1000, "Highest rate of the outputs [Hz].")
    planar: bool = _setting(True, "False adds height, roll and pitch to the outputs.", bool)
    position_limit: float = _number(
        0.0, 0, 1e4, "A wider 95 % bound of the position is an error; 0 sets none [m]."
    )
    yaw_limit: float = _number(0.0, 0, 4, "The same for the heading [rad].")
    min_fix_status: float = _number(
        0.0, -2, 2, "Least NavSatStatus to use. -2 accepts an unset one; -1 is never used."
    )

    wheel_type: str = _setting(
        "auto",
        "Message type of the wheel input; auto takes that of its publisher.",
        str,
        choices=("auto", "odometry", "twist", "twist_with_covariance", "joint_state"),
    )
    left_joints: tuple[str, ...] = _setting((), "JointState names of the left wheels.", str)
    right_joints: tuple[str, ...] = _setting((), "JointState names of the right wheels.", str)
    wheel_radius: float = _number(0.0, 0, 5, "Nominal wheel radius, for JointState [m].")
    wheel_separation: float = _number(
        0.0, 0, 20, "Track width, for a yaw rate from JointState; 0 gives none [m]."
    )
    repair_odometry: bool = _setting(
        True, "Whether a wheel Odometry's twist may be repaired from its pose.", bool
    )

    datum: tuple[float, ...] = _number(
        (),
        -1e4,
        1e4,
        "Map origin: latitude, longitude [deg] and optionally height [m]. Unset: the first fix.",
        lengths=(0, 2, 3),
    )
    calibration_file: str = _setting("", "Calibration to start from; the node also saves it.", str)
    keep_datum: bool = _setting(False, "Keep the datum in calibration_file across restarts.", bool)
    keep_pose: bool = _setting(False, "Keep the last pose, and its datum, across restarts.", bool)
    initial_pose: tuple[float, ...] = _number(
        (), -1e6, 1e6, "Pose to start from: x, y [m] and yaw [rad]. Needs a datum.", lengths=(0, 3)
    )

    wheel_scale: float = _number(1.0, 0.1, 10, "Prior for true / reported distance.")
    wheel_scale_sigma: float = _number(0.1, 0, 2, "Its uncertainty; 0 fixes it.")
    lever_arm: tuple[float, ...] = _number(
        (0.0, 0.0), -50, 50, "Prior for the antenna's x, y in base_frame [m].", lengths=(2,)
    )
    lever_arm_sigma: float = _number(
        1.0,
        0,
        50,
        "Its uncertainty. Up to 0.15 it is a measurement, and the turning centre is learned [m].",
    )
    lever_arm2: tuple[float, ...] = _number(
        (0.0, 0.0), -50, 50, "The same for a second receiver's antenna [m].", lengths=(2,)
    )
    lever_arm2_sigma: float = _number(1.0, 0, 50, "Its uncertainty; 0 fixes it [m].")
    antenna_height: float = _number(
        0.0, -50, 50, "The antenna's z in base_frame; 0 takes it from tf, or learns it [m]."
    )
    antenna_height_sigma: float = _number(0.05, 0, 50, "Its uncertainty, if it is given [m].")
    turning_centre: tuple[float, ...] = _number(
        (0.0, 0.0),
        -50,
        50,
        "Prior for the point that never slides sideways, if the antenna is measured [m].",
        lengths=(2,),
    )
    turning_centre_sigma: float = _number(
        0.5,
        0,
        50,
        "Its uncertainty. 0 fixes it, so that driving corrects a measured lever_arm [m].",
    )
    heading_offset: float = _number(
        0.0, -7, 7, "Prior for the angle of a dual antenna's baseline in base_frame [rad]."
    )
    heading_offset_sigma: float = _number(0.015, 0, 4, "Its uncertainty; 0 fixes it [rad].")
    heading_direction: str = _setting(
        "auto",
        "How the heading input counts: counterclockwise from east, or clockwise from north as a "
        "compass does. auto finds out by driving.",
        str,
        choices=("auto", "counterclockwise", "clockwise"),
    )
    gyro_bias: float = _number(0.0, -1, 1, "Prior for the gyro's reading at rest [rad/s].")
    gyro_bias_sigma: float = _number(0.07, 0, 1, "Its uncertainty; 0 fixes it [rad/s].")
    gnss_latency: float = _number(0.0, -2, 2, "Prior for how late fixes are stamped [s].")
    gnss_latency_sigma: float = _number(0.1, 0, 1, "Its uncertainty; 0 fixes it [s].")

    model: str = _setting(
        "field",
        "paper drops all that real drives add: white noise, no bias, latency or screening.",
        str,
        choices=("field", "paper"),
    )
    gyro_noise: float = _number(0.001, 1e-6, 1, "Heading random walk [rad/√s].")
    wheel_noise: float = _number(0.01, 1e-5, 10, "Position random walk at 1 m/s [m/√s].")
    gnss_sigma: float = _number(8.0, 0.001, 100, "Accuracy of a fix that reports none [m].")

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
