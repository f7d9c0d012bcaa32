"""The way into the localizer for messages, as objects or as bytes."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from tfg_localization.localizer import Localizer, Settings
from tfg_localization.messages import cdr, fields
from tfg_localization.messages.aux_odometry import AuxInput
from tfg_localization.messages.fields import Values
from tfg_localization.messages.frames import StaticFrames, Transform
from tfg_localization.messages.imu import ImuInput
from tfg_localization.messages.joints import JointInput
from tfg_localization.messages.odometry import OdometryInput
from tfg_localization.messages.pose import PoseInput
from tfg_localization.messages.receiver import (
    FixInput,
    HeadingInput,
    OdometryVelocityInput,
    VelocityInput,
)
from tfg_localization.messages.wheels import TwistInput, Wheels

Receive = Callable[[float, Values], None]
_TYPES: dict[str | None, tuple[str, ...]] = {  # by role
    None: (fields.IMU_TYPE, fields.FIX_TYPE, *fields.WHEEL_TYPES.values()),
    "heading": fields.HEADING_TYPES,
    "velocity": fields.VELOCITY_TYPES,
    "aux": fields.AUX_TYPES,
    "pose": fields.POSE_TYPES,
    "fix2": (fields.FIX_TYPE,),
}


class _Route(NamedTuple):
    """One input as it was last seen, and what takes its values."""

    msgtype: str
    role: str | None
    frame: str
    transform: Transform | None
    receive: Receive


class Feed:
    """Feeds one localizer. Call `poll` on that after every message."""

    def __init__(self, localizer: Localizer, settings: Settings) -> None:
        self._localizer, self._repairs_odometry = localizer, settings.repair_odometry
        self._frames = StaticFrames(settings.base_frame)
        self._wheels = Wheels(localizer)
        self._fix, self._joints = FixInput(localizer), JointInput(self._wheels, settings)
        self._fix2, self._aux = FixInput(localizer, is_second=True), AuxInput(self._wheels)
        self._imu: ImuInput | None = None
        self._routes: dict[str, _Route] = {}  # by role, or else by message type

    @property
    def altitude(self) -> float:
        """Of the latest valid fix that had one; NaN before that."""
        return self._fix.altitude

    @property
    def fix_status(self) -> int:
        """The NavSatStatus of the latest fix; no fix before the first."""
        return self._fix.status

    @property
    def mounting(self) -> str:
        """How the IMU is mounted and how that is known, in words; empty until it is heard."""
        return self._imu.mounting if self._imu else ""

    def receive(self, msgtype: str, message: Any, arrival: float, role: str | None = None) -> None:
        """Take in a message object. Its `arrival` time stands in for a stamp of 0.

        `role` names an optional input, since other inputs have its types too: "heading",
        "velocity", "aux" for a second odometry, "pose", or "fix2" for a second receiver.
        """
        _check(msgtype, role)
        self.deliver(msgtype, *fields.read(msgtype, message, role), arrival, role)

    def raw_receiver(self, msgtype: str, role: str | None = None) -> Callable[[bytes, float], None]:
        """Return a faster `receive` for the CDR bytes and arrival times of one topic."""
        _check(msgtype, role)
        read, deliver = cdr.reader(msgtype, role), self.deliver

        def receive(data: bytes, arrival: float) -> None:
            try:
                t, frame, values = read(data)
            except cdr.MalformedError as error:
                self._localizer.drop(
                    "malformed_message",
                    f"a message cannot be read as {msgtype}, because {error}; "
                    "check its publisher, or the recording",
                )
            else:
                deliver(msgtype, t, frame, values, arrival, role)

        return receive

    def deliver(
        self,
        msgtype: str,
        t: float,
        frame: str,
        values: Values,
        arrival: float,
        role: str | None = None,
    ) -> None:
        """Take in a message that is already reduced to what `fields.read` gives."""
        route = self._routes.get(role or msgtype)
        if not route or route.frame != frame or route.msgtype != msgtype:
            route = self._route(msgtype, role, frame)
        if not t:
            t = arrival
            self._localizer.report(
                "zero_stamp",
                f"{msgtype} messages are stamped 0, so their arrival time is used; "
                "set header.stamp in their driver",
            )
        if not frame and not role and msgtype != fields.JOINT_STATE_TYPE:  # these need none
            field = "child_frame_id" if msgtype == fields.ODOMETRY_TYPE else "header.frame_id"
            self._localizer.report(
                "empty_frame",
                f"{msgtype} messages have no frame, so {self._frames.base_frame} is assumed; "
                f"set {field} in their driver",
            )
        route.receive(t, values)

    def add_static_transforms(self, tf_message: Any) -> None:
        """Take in a TFMessage from /tf_static, before or after the messages that it concerns."""
        for stamped in tf_message.transforms:
            if not self._frames.add(stamped):
                self._localizer.drop(
                    "bad_transform",
                    f"the static transform to {stamped.child_frame_id!r:.80} is invalid, and is "
                    "ignored; give it a finite translation and a unit quaternion",
                )
        for msgtype, role, frame, old, _ in self._routes.values():
            new = self._frames.in_base(frame)
            if new is not None and (old is None or (new != old).any()):
                self._route(msgtype, role, frame)

    def _route(self, msgtype: str, role: str | None, frame: str) -> _Route:
        """Set up for a frame that is new, or that tf has moved."""
        _check(msgtype, role)
        transform = self._frames.in_base(frame)
        own_frame = "" if frame == self._frames.base_frame else frame
        receive: Receive
        if role == "heading":
            receive = HeadingInput(self._localizer, msgtype, transform).receive
        elif role == "velocity":
            kind = OdometryVelocityInput if msgtype == fields.ODOMETRY_TYPE else VelocityInput
            receive = kind(self._localizer).receive
        elif role == "aux":
            is_base = msgtype == fields.ODOMETRY_TYPE and frame == self._frames.base_frame
            self._aux.mount(frame, np.eye(4) if is_base else transform)
            receive = self._aux.receive
        elif role == "pose":
            child_frame = frame if msgtype == fields.ODOMETRY_TYPE else ""
            receive = PoseInput(self._wheels, self._frames, child_frame).receive
        elif role == "fix2":
            if transform is not None:
                self._localizer.suggest_lever_arm2(*transform[:3, 3].tolist())
            receive = self._fix2.receive
        elif msgtype == fields.IMU_TYPE:
            self._imu = ImuInput(self._localizer, self._wheels, frame, transform)
            receive = self._imu.receive
        elif msgtype == fields.FIX_TYPE:
            if transform is not None:
                self._localizer.suggest_lever_arm(*transform[:3, 3].tolist())
            self._wheels.fix_frame = frame
            receive = self._fix.receive
        elif msgtype == fields.JOINT_STATE_TYPE:
            receive = self._joints.receive
        elif msgtype == fields.ODOMETRY_TYPE:
            odometry = OdometryInput(self._wheels, own_frame, transform, self._repairs_odometry)
            receive = odometry.receive
        else:
            receive = TwistInput(self._wheels, own_frame, transform).receive
        route = self._routes[role or msgtype] = _Route(msgtype, role, frame, transform, receive)
        return route


def _check(msgtype: str, role: str | None) -> None:
    if role not in _TYPES:
        raise ValueError(f"there is no role {role!r}; give one of {', '.join(map(repr, _TYPES))}")
    if msgtype not in _TYPES[role]:
        raise ValueError(f"cannot read {msgtype!r}; give one of {', '.join(_TYPES[role])}")
