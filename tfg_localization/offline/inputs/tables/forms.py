"""The sets of columns that make up a sensor: our own plain ones, and the fields of messages."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterator, Sequence
from itertools import count, takewhile
from typing import Any, NamedTuple

from tfg_localization.messages import fields
from tfg_localization.offline.inputs.tables.cells import PER_SECOND
from tfg_localization.offline.inputs.tables.coordinates import LATITUDE_UNITS, LONGITUDE_UNITS
from tfg_localization.offline.inputs.tables.header import Column, Header, Place, key_of

NAN = math.nan

_DEGREE = math.pi / 180
_METRES = {"m": 1.0}
_SPEED = {"m/s": 1.0, "mps": 1.0, "km/h": 1 / 3.6, "kph": 1 / 3.6}
_ANGLE = {"rad": 1.0, "deg": _DEGREE, "°": _DEGREE}
_RATE = {"rad/s": 1.0, "deg/s": _DEGREE, "°/s": _DEGREE, "dps": _DEGREE}
_TIME_UNITS = dict.fromkeys([*PER_SECOND, "utc", "gpst"], 1.0)

STAMP = Column(("header.stamp",), _TIME_UNITS)
TIME = Column(
    ("t", "time", "timestamp", "stamp", "log_time", "sec", "secs", "gpst", "utc"), _TIME_UNITS
)
LATITUDE = Column(("lat", "latitude"), LATITUDE_UNITS)
LONGITUDE = Column(("lon", "longitude", "lng", "long"), LONGITUDE_UNITS)


class Form(NamedTuple):
    """With a type, `pack` makes what `messages.fields` does. Without, the localizer's arguments."""

    sensor: str
    columns: tuple[Column, ...]
    msgtype: str = ""
    pack: Callable[[Sequence[Any]], fields.Values] = tuple

    @property
    def required(self) -> list[Column]:
        return [column for column in self.columns if column.default is None]


class Match(NamedTuple):
    """A form, as found in a header."""

    form: Form
    prefix: str
    places: list[Place | None]
    times: list[Place]  # the best first

    @property
    def topic(self) -> str:
        """The prefix, unless that is only a tool's."""
        return "" if key_of(self.prefix) in ("", "field", "msg") else self.prefix.rstrip("./_ ")

    @property
    def required(self) -> list[int]:
        pairs = zip(self.form.columns, self.places, strict=True)
        return [place.position for column, place in pairs if place and column.default is None]


def _columns(stem: str, axes: str, units: dict[str, float], default: float | None) -> list[Column]:
    return [Column((f"{stem}.{axis}",), units, default) for axis in axes]


def _variances(name: str, size: int, *axes: int) -> list[Column]:
    return [Column((f"{name}{a * (size + 1)}", f"{name}row{a}column{a}"), {}, 0.0) for a in axes]


def _twist(stem: str) -> list[Column]:
    return [
        *_columns(f"{stem}linear", "x", _SPEED, None),
        *_columns(f"{stem}linear", "y", _SPEED, 0.0),
        *_columns(f"{stem}angular", "z", _RATE, NAN),
    ]


def _orientation(stem: str) -> list[Column]:
    return [*_columns(stem, "xy", {}, 0.0), *_columns(stem, "zw", {}, None)]


def _optional(columns: list[Column]) -> list[Column]:
    return [column._replace(default=column.default or 0.0) for column in columns]


def _given(value: float) -> float | None:
    return value if value == value else None


def _status(value: float) -> int:
    return int(value) if math.isfinite(value) else 0


def _rtklib_fix(row: Sequence[float]) -> fields.Values:
    """Its quality is 1 fixed, 2 float, 3 SBAS, 4 DGPS, 5 single or 6 PPP."""
    quality, latitude, longitude, height, *sigmas = row
    status = {0: -1, 1: 2, 2: 2, 3: 1, 4: 1}.get(_status(quality), 0)
    return status, latitude, longitude, height, *(sigma * sigma for sigma in sigmas), 2


_ALTITUDE = Column(
    ("alt", "altitude", "height"), _METRES | {"ft": 0.3048}, NAN, is_dispensable=True
)
_IMU_ORIENTATION = [*_orientation("orientation"), *_variances("orientation_covariance", 3, 0, 2)]
_IMU_MOTION = [
    *_columns("angular_velocity", "xy", _RATE, NAN),
    *_columns("angular_velocity", "z", _RATE, None),
    *_variances("angular_velocity_covariance", 3, 0),
    *_columns("linear_acceleration", "xyz", {"m/s²": 1.0, "m/s^2": 1.0, "m/s2": 1.0}, 0.0),
    *_variances("linear_acceleration_covariance", 3, 0),
]
_POSE = [
    *_columns("pose.pose.position", "xy", _METRES, None),
    *_orientation("pose.pose.orientation"),
]

PLAIN = {
    "gyro": Form(
        "gyro",
        (
            Column(("wz",), _RATE),
            Column(("pitch",), _ANGLE, 0.0),
            Column(("roll",), _ANGLE, 0.0, is_dispensable=True),
        ),
    ),
    "wheels": Form(
        "wheels",
        (Column(("vx",), _SPEED), Column(("vy",), _SPEED, 0.0), Column(("wz",), _RATE, NAN)),
        pack=lambda row: (row[0], _given(row[1]) or 0.0, _given(row[2])),
    ),
    "gnss": Form(
        "gnss",
        (
            LATITUDE,
            LONGITUDE,
            Column(("sigma_h",), _METRES, NAN),
            Column(("status",), {"-": 1.0}, 0.0),
            _ALTITUDE,
        ),
        pack=lambda row: (row[0], row[1], _given(row[2]), _status(row[3]), _given(row[4])),
    ),
    "heading": Form(
        "heading",
        (Column(("yaw",), _ANGLE), Column(("sigma",), _ANGLE, NAN)),
        pack=lambda row: (row[0], _given(row[1])),
    ),
    "velocity": Form(
        "velocity",
        (Column(("ve",), _SPEED), Column(("vn",), _SPEED), Column(("sigma",), _SPEED, NAN)),
        pack=lambda row: (row[0], row[1], _given(row[2])),
    ),
}
# Feed checks the gyro and the wheels against each other, so if one is a message, both must be.
AS_MESSAGE = {
    "gyro": PLAIN["gyro"]._replace(
        msgtype=fields.IMU_TYPE, pack=lambda row: (0, 0, 0, 0, -1, 0, 0, 0, row[0], 0, 0, 0, 0, -1)
    ),
    "wheels": PLAIN["wheels"]._replace(msgtype=fields.TWIST_TYPE, pack=tuple),
}
BARE_TWIST = Form("wheels", tuple(_twist("")), fields.TWIST_TYPE)  # as commands are, too
FORMS = [
    *PLAIN.values(),
    Form("gyro", (*_optional(_IMU_ORIENTATION), *_IMU_MOTION), fields.IMU_TYPE),
    Form("wheels", (*_optional(_POSE), *_twist("twist.twist.")), fields.ODOMETRY_TYPE),
    Form("wheels", (*_POSE, *_optional(_twist("twist.twist."))), fields.ODOMETRY_TYPE),
    Form("wheels", tuple(_twist("twist.")), fields.TWIST_TYPE),
    BARE_TWIST,
    Form(
        "gnss",
        (
            Column(("status.status", "status"), {}, 0.0),
            *(LATITUDE, LONGITUDE, _ALTITUDE, *_variances("position_covariance", 3, 0, 1, 2)),
            Column(("position_covariance_type",), {}, 2.0),
        ),
        fields.FIX_TYPE,
        lambda row: (_status(row[0]), *row[1:]),
    ),
    Form(
        "gnss",
        (
            Column(("q",)),
            LATITUDE,
            LONGITUDE,
            _ALTITUDE,
            *(Column((f"sd{a}",), _METRES) for a in "enu"),
        ),
        fields.FIX_TYPE,
        _rtklib_fix,
    ),
    Form("heading", tuple(_orientation("quaternion")), fields.QUATERNION_TYPE),
    Form(
        "heading",
        (*_orientation("pose.pose.orientation"), *_variances("pose.covariance", 6, 3, 5)),
        fields.POSE_TYPE,
    ),
    Form("heading", (*_IMU_ORIENTATION, *_optional(_IMU_MOTION)), fields.IMU_TYPE),
    Form(
        "velocity",
        (*_twist("twist.twist."), *_variances("twist.covariance", 6, 0, 1)),
        fields.TWIST_WITH_COVARIANCE_TYPE,
    ),
    Form("velocity", tuple(_twist("twist.")), fields.TWIST_TYPE),
]


def matches_in(header: Header) -> list[Match]:
    """Of forms that compete for a column, the one that explains most wins."""
    candidates = [(form, p) for form in FORMS for p in header.prefixes(form.required[0])]
    found = []
    for form, prefix in (*candidates, *_joint_forms(header)):
        # With no prefix, t and time are looked up under it too, which does no harm.
        times = (header.find(prefix, STAMP), header.find(prefix, TIME), header.find("", TIME))
        places = [header.find(prefix, column) for column in form.columns]
        match = Match(form, prefix, places, list(dict.fromkeys(filter(None, times))))
        if match.times and len(match.required) == len(form.required):
            found.append(match)
    found.sort(key=lambda m: (-sum(map(bool, m.places)), len(key_of(m.prefix))))
    claimed: set[tuple[str, int]] = set()
    winners = []
    for match in found:
        if claimed.isdisjoint((match.form.sensor, position) for position in match.required):
            claimed.update((match.form.sensor, p.position) for p in match.places if p)
            winners.append(match)
    return winners


def _joint_forms(header: Header) -> Iterator[tuple[Form, str]]:
    """A JointState has as many columns as joints, named in its rows or else in the header."""

    def form(names: list[Column], stems: list[tuple[str, str]], fixed: tuple[str, ...]) -> Form:
        columns = [Column((stem[i],), {}, NAN) for i in (0, 1) for stem in stems]
        first, middle = len(names), len(names) + len(stems)
        return Form(
            "wheels",
            (*names, *columns),
            fields.JOINT_STATE_TYPE,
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
