"""The sets of columns that make up a sensor: our own plain ones, and the fields of messages."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from itertools import count, takewhile
from typing import NamedTuple

from tfg_localization.messages import fields
from tfg_localization.offline.inputs.sensors import (
    ALTITUDE,
    LATITUDE,
    LONGITUDE,
    NAN,
    SENSORS,
    WHEELS,
    Column,
    Pack,
    Sensor,
    status_of,
)
from tfg_localization.offline.inputs.tables.header import Header
from tfg_localization.offline.inputs.units import ACCELERATIONS, LENGTHS, RATES, SPEEDS, Units


class Export(NamedTuple):
    """A message's fields as columns. `pack` makes of their values what `messages.fields` does."""

    msgtype: str
    columns: Sequence[Column]
    pack: Pack = tuple


class Form(NamedTuple):
    """A sensor as an export, or with no `msgtype` as its plain columns."""

    sensor: Sensor
    msgtype: str
    columns: Sequence[Column]
    pack: Pack

    @property
    def required(self) -> list[Column]:
        return [column for column in self.columns if column.default is None]


def _columns(stem: str, axes: str, units: Units, default: float | None) -> list[Column]:
    return [Column((f"{stem}.{axis}",), units, default) for axis in axes]


def _variances(name: str, size: int, *axes: int) -> list[Column]:
    return [Column((f"{name}{a * (size + 1)}", f"{name}row{a}column{a}"), {}, 0.0) for a in axes]


def _twist(stem: str) -> list[Column]:
    return [
        *_columns(f"{stem}linear", "x", SPEEDS, None),
        *_columns(f"{stem}linear", "y", SPEEDS, 0.0),
        *_columns(f"{stem}angular", "z", RATES, NAN),
    ]


def _orientation(stem: str) -> list[Column]:
    return [*_columns(stem, "xy", {}, 0.0), *_columns(stem, "zw", {}, None)]


def _optional(columns: list[Column]) -> list[Column]:
    return [column._replace(default=column.default or 0.0) for column in columns]


def _rtklib_fix(row: Sequence[float]) -> fields.Values:
    """Its quality is 1 fixed, 2 float, 3 SBAS, 4 DGPS, 5 single or 6 PPP."""
    quality, latitude, longitude, height, *sigmas = row
    status = {0: -1, 1: 2, 2: 2, 3: 1, 4: 1}.get(status_of(quality), 0)
    return status, latitude, longitude, height, *(sigma * sigma for sigma in sigmas), 2


def _whole_pose(msgtype: str, stem: str, variances: Sequence[Column] = ()) -> Export:
    """Some tools leave out all text, and so the name of the fixed frame."""
    position = _columns(f"{stem}.position", "xy", LENGTHS, None)
    position += _columns(f"{stem}.position", "z", LENGTHS, 0.0)
    frame = Column(("header.frame_id",), default=NAN, is_text=True)
    return Export(
        msgtype,
        [*position, *_orientation(f"{stem}.orientation"), *variances, frame],
        lambda row: (fields.frame_name(row[-1]) if isinstance(row[-1], str) else "", *row[:-1]),
    )


_IMU_ORIENTATION = [*_orientation("orientation"), *_variances("orientation_covariance", 3, 0, 2)]
_IMU_MOTION = [
    *_columns("angular_velocity", "xy", RATES, NAN),
    *_columns("angular_velocity", "z", RATES, None),
    *_variances("angular_velocity_covariance", 3, 0),
    *_columns("linear_acceleration", "xyz", ACCELERATIONS, 0.0),
    *_variances("linear_acceleration_covariance", 3, 0),
]
_POSE = [
    *_columns("pose.pose.position", "xy", LENGTHS, None),
    *_orientation("pose.pose.orientation"),
]

_TWIST = _twist("twist.twist.")
_TWIST_VARIANCES = _variances("twist.covariance", 6, 0, 1, 5)
_VARIANCES = [*_TWIST_VARIANCES, *_variances("pose.covariance", 6, 0, 3, 5)]

BARE_TWIST = _twist("")  # as commands are, too
EXPORTS = {  # by what a sensor measures, which decides the columns that it cannot do without
    "rate": [Export(fields.IMU_TYPE, [*_optional(_IMU_ORIENTATION), *_IMU_MOTION])],
    "motion": [
        Export(fields.ODOMETRY_TYPE, [*_optional(_POSE), *_TWIST, *_VARIANCES]),
        Export(fields.ODOMETRY_TYPE, [*_POSE, *_optional(_TWIST), *_VARIANCES]),
        Export(fields.TWIST_TYPE, _twist("twist.")),
        Export(fields.TWIST_TYPE, BARE_TWIST),
    ],
    "position": [
        Export(
            fields.FIX_TYPE,
            [
                Column(("status.status", "status"), {}, 0.0),
                *(LATITUDE, LONGITUDE, ALTITUDE, *_variances("position_covariance", 3, 0, 1, 2)),
                Column(("position_covariance_type",), {}, 2.0),
            ],
            lambda row: (status_of(row[0]), *row[1:]),
        ),
        Export(
            fields.FIX_TYPE,
            [
                *(Column(("q",)), LATITUDE, LONGITUDE, ALTITUDE),
                *(Column((f"sd{axis}",), LENGTHS) for axis in "enu"),
            ],
            _rtklib_fix,
        ),
    ],
    "orientation": [
        Export(fields.QUATERNION_TYPE, _orientation("quaternion")),
        Export(
            fields.POSE_TYPE,
            [*_orientation("pose.pose.orientation"), *_variances("pose.covariance", 6, 3, 5, 0)],
        ),
        Export(fields.IMU_TYPE, [*_IMU_ORIENTATION, *_optional(_IMU_MOTION)]),
        Export(fields.ODOMETRY_TYPE, [*_POSE, *_TWIST, *_VARIANCES]),
    ],
    "velocity": [
        Export(fields.TWIST_WITH_COVARIANCE_TYPE, [*_TWIST, *_TWIST_VARIANCES]),
        Export(fields.TWIST_TYPE, _twist("twist.")),
        Export(fields.ODOMETRY_TYPE, [*_POSE, *_TWIST, *_VARIANCES]),
    ],
    # An Odometry is read as the pose that it holds. There is no tf to place its child frame.
    "pose": [
        _whole_pose(fields.POSE_TYPE, "pose.pose", _variances("pose.covariance", 6, 0, 1, 5)),
        _whole_pose(fields.POSE_STAMPED_TYPE, "pose"),
    ],
}
PLAIN = {s.name: Form(s, "", s.columns, s.arguments) for s in SENSORS}
FORMS = [
    *PLAIN.values(),
    *(Form(s, *export) for s in SENSORS for export in EXPORTS[s.measures]),
]


def joint_forms(header: Header) -> Iterator[tuple[Form, str]]:
    """A JointState has as many columns as joints, named in its rows or else in the header."""

    def form(names: list[Column], stems: list[tuple[str, str]], fixed: tuple[str, ...]) -> Form:
        columns = [Column((stem[i],), {}, NAN) for i in (0, 1) for stem in stems]
        first, middle = len(names), len(names) + len(stems)
        return Form(
            WHEELS,
            fields.JOINT_STATE_TYPE,
            (*names, *columns),
            lambda row: (
                fixed or tuple(row[:first]),
                tuple(row[first:middle]),
                tuple(row[middle:]),
            ),
        )

    for prefix in header.prefixes(Column(("name0", "name"))):
        quantities = ("position", "velocity")
        sizes = [_length(header, prefix, quantity) for quantity in quantities]
        if size := max(sizes):
            names = [Column((f"name{i}",), is_text=True) for i in range(size)]
            yield form(names, [(f"position{i}", f"velocity{i}") for i in range(size)], ()), prefix
    joints: dict[str, dict[str, None]] = {}
    for cell in header.cells:
        if match := re.fullmatch(r"(/.*joint.*)/([^/]+)/(?:position|velocity)", cell):
            joints.setdefault(match[1], {})[match[2]] = None
    for prefix, named in joints.items():
        yield (
            form([], [(f"{name}/position", f"{name}/velocity") for name in named], (*named,)),
            prefix,
        )


def _length(header: Header, prefix: str, array: str) -> int:
    """Of an array that has a column for each item."""
    places = (header.find(prefix, Column((f"{array}{i}",))) for i in count())
    return len(list(takewhile(lambda place: place and place.item is None, places)))
