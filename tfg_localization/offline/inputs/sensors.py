"""The inputs of a recording, each declared once.

The flags of `tfg`, the quantities of --field, the search for files, columns and topics, and the
notes on what was not used all follow from `SENSORS`.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Sequence
from typing import Any, NamedTuple

from tfg_localization.messages import fields
from tfg_localization.offline.inputs import units

NAN = math.nan
STEEPEST = 0.7  # no wheeled robot keeps up a steeper tilt [rad]
MOST_TURNS = 40.0  # a yaw that is not wrapped rarely gets further, and one in degrees does [rad]

Pack = Callable[[Sequence[Any]], fields.Values]


class Column(NamedTuple):
    """One quantity of an input."""

    names: tuple[str, ...]  # the first is the proper one, and wins over the others
    units: units.Units = units.UNITLESS
    default: float | None = None  # stands in for the column; None if it is required
    is_text: bool = False
    is_dispensable: bool = False  # what cannot be read of it is left out, not refused
    everyday: str = ""  # other names that need no flag, separated by spaces
    hint: str = ""  # a pattern in the words of a name that only might be this quantity
    meaning: str = ""
    largest: float = math.inf  # larger values with no unit are not taken to be SI

    @property
    def name(self) -> str:
        return self.names[0]


class Sensor(NamedTuple):
    name: str  # as in `Health.counts`
    stem: str  # of its file in a CSV folder, and of its quantities in --field
    flag: str  # as in --imu-topic
    meaning: str
    words: str  # that stand for it in the name of a file, a column or a topic
    types: tuple[str, ...]  # of its messages
    measures: str  # which fields of an exported message it needs: a key of `forms.EXPORTS`
    columns: tuple[Column, ...]
    method: str  # of the localizer, which takes the time and then the `arguments`
    arguments: Pack  # from the values of the columns
    is_required: bool = False
    stand_in: str = ""  # the input with which a recording can do without this required one
    # An optional input has the types of other inputs, so it is found by its topic's name.
    default_topic: str = ""
    is_receiver: bool = False
    in_wide_file: bool = False  # whether its columns beside the fixes can be nothing else
    as_message: tuple[str, Pack] | None = None  # its columns as the values of such a message

    @property
    def file(self) -> str:
        return f"{self.stem}.csv"

    @property
    def option(self) -> str:
        return f"--{self.flag.replace('_', '-')}-topic"

    @property
    def role(self) -> str | None:
        """As `Feed` takes it."""
        return self.name if self.default_topic else None

    @property
    def required(self) -> list[Column]:
        return [column for column in self.columns if column.default is None]

    @property
    def is_held(self) -> bool:
        """Whether a value that a wide file repeats is no new measurement. A rate's may be one."""
        return self.measures not in ("rate", "motion")

    def quantity(self, column: Column) -> str:
        return f"{self.stem}.{column.name}"


def status_of(value: float) -> int:
    return int(value) if math.isfinite(value) else 0


def _given(value: float) -> float | None:
    return None if math.isnan(value) else value


TIME = Column(
    ("t", "time", "timestamp", "stamp", "log_time", "sec", "secs", "gpst", "utc"),
    units.TIMES,
    everyday="datetime unix_time unix_timestamp utc_time epoch epoch_time ts elapsed elapsed_time "
    "seconds second millis micros nanos date",
    hint=r"time|clock|stamp|epoch",
    meaning="the time",
)
LATITUDE = Column(("lat", "latitude"), units.LATITUDES, hint=r"\blat(itude)?\d*\b(?! acc)")
LONGITUDE = Column(
    ("lon", "longitude", "lng", "long"), units.LONGITUDES, hint=r"\b(lon|lng|longitude)\d*\b"
)
ALTITUDE = Column(
    ("alt", "altitude", "height"),
    units.LENGTHS,
    NAN,
    is_dispensable=True,
    everyday="elevation ele hmsl alt_msl altitude_msl",
    hint=r"\b(alt|altitude|height|elevation)\b",
    meaning="the altitude",
)
_YAW_RATES = "yaw_rate turn_rate omega omega_z rate_z angular_rate angular_rate_z ang_vel_z"
_YAW_RATE_HINT = r"\b(yaw|turn|heading) ?(rate|vel|speed)|\bomega\b(?! [xy])|\bw ?z\b"
_ACCURACY_HINT = r"\b(h ?acc|accuracy|sigma|std|stdev|stddev)\b"

GYRO = Sensor(
    name="gyro",
    stem="gyro",
    flag="imu",
    meaning="the gyro",
    words="gyro gyros gyroscope gyr imu ahrs",
    types=(fields.IMU_TYPE,),
    measures="rate",
    columns=(
        Column(
            ("wz",),
            units.RATES,
            everyday=f"gyro_z gyr_z gyroscope_z gz gyro_rate {_YAW_RATES} angular_velocity",
            hint=rf"{_YAW_RATE_HINT}|\bgyro( data)?$|"
            r"\b(gyr\w*|rate|angular)\b.*\b(z|up|down|yaw)\b",
        ),
        Column(
            ("pitch",),
            units.ANGLES,
            0.0,
            hint=r"\bpitch\b(?! (rate|vel|speed))",
            meaning="the robot's pitch",
            largest=STEEPEST,
        ),
        Column(
            ("roll",),
            units.ANGLES,
            0.0,
            is_dispensable=True,
            hint=r"\broll\b(?! (rate|vel|speed))",
            meaning="the robot's roll",
            largest=STEEPEST,
        ),
    ),
    method="add_gyro",
    arguments=tuple,
    as_message=(fields.IMU_TYPE, lambda row: (0, 0, 0, 0, -1, 0, 0, 0, row[0], 0, 0, 0, 0, -1)),
)
WHEELS = Sensor(
    name="wheels",
    stem="wheel",
    flag="wheel",
    meaning="the wheel odometry",
    words="wheel wheels odom odometry odometer encoder encoders vehicle can",
    types=tuple(fields.WHEEL_TYPES.values()),
    measures="motion",
    columns=(
        Column(
            ("vx",),
            units.SPEEDS,
            everyday="speed forward_speed linear_speed linear_velocity velocity_x vel_x velocity "
            "vel v",
            hint=r"speed|wheel|(?<!angular )\bvel|\bv ?x\b|\blinear x\b",
        ),
        Column(("vy",), units.SPEEDS, 0.0, everyday="side_speed lateral_speed velocity_y vel_y"),
        Column(
            ("wz",),
            units.RATES,
            NAN,
            everyday=f"{_YAW_RATES} angular_velocity",
            hint=_YAW_RATE_HINT,
            meaning="the wheels' yaw rate",
        ),
    ),
    method="add_wheels",
    arguments=lambda row: (row[0], _given(row[1]) or 0.0, _given(row[2])),
    is_required=True,
    stand_in="aux",
    as_message=(fields.TWIST_TYPE, tuple),
)
GNSS = Sensor(
    name="gnss",
    stem="gnss",
    flag="fix",
    meaning="the GNSS fixes",
    words="gnss gps fix fixes navsat nmea rtk ublox receiver",
    types=(fields.FIX_TYPE,),
    measures="position",
    columns=(
        LATITUDE,
        LONGITUDE,
        Column(
            ("sigma_h",),
            units.LENGTHS,
            NAN,
            everyday="h_acc horizontal_accuracy horiz_acc position_accuracy accuracy eph "
            "sigma sigma_xy std h_std std_h",
            hint=rf"{_ACCURACY_HINT}|\b(hdop|eph|hrms|sd[en])\b",
            meaning="the accuracy of the fixes",
        ),
        Column(
            ("status",),
            default=0.0,
            everyday="status.status",
            hint=r"(^|\b(gps|gnss|fix|rtk|nav) )(status|quality)$|\bfix ?type\b",
            meaning="a NavSatStatus, with -1 for no fix",
        ),
        ALTITUDE,
    ),
    method="add_fix",
    arguments=lambda row: (row[0], row[1], _given(row[2]), status_of(row[3]), _given(row[4])),
    is_required=True,
    stand_in="pose",
    is_receiver=True,
)
HEADING = Sensor(
    name="heading",
    stem="heading",
    flag="heading",
    meaning="a dual antenna's heading",
    words="heading navheading bearing azimuth",
    types=fields.HEADING_TYPES,
    measures="orientation",
    columns=(
        Column(
            ("yaw",),
            units.ANGLES,
            hint=r"\b(heading|bearing|azimuth|yaw)\b(?! (rate|vel|speed|acc|std|sigma))",
            largest=MOST_TURNS,
        ),
        Column(
            ("sigma",), units.ANGLES, NAN, hint=_ACCURACY_HINT, meaning="the heading's accuracy"
        ),
    ),
    method="add_heading",
    arguments=lambda row: (row[0], _given(row[1])),
    default_topic="gps/heading",
    is_receiver=True,
)
VELOCITY = Sensor(
    name="velocity",
    stem="velocity",
    flag="velocity",
    meaning="the receiver's velocity east and north",
    words="velocity vel doppler",
    types=fields.VELOCITY_TYPES,
    measures="velocity",
    columns=(
        Column(
            ("ve",),
            units.SPEEDS,
            everyday="v_east vel_e vel_east velocity_east east_velocity",
            hint=r"\bve\b|\b(v|vel\w*|speed) (e|east)\b|\beast (vel|speed)",
        ),
        Column(
            ("vn",),
            units.SPEEDS,
            everyday="v_north vel_n vel_north velocity_north north_velocity",
            hint=r"\bvn\b|\b(v|vel\w*|speed) (n|north)\b|\bnorth (vel|speed)",
        ),
        Column(
            ("sigma",), units.SPEEDS, NAN, hint=_ACCURACY_HINT, meaning="the velocity's accuracy"
        ),
    ),
    method="add_velocity",
    arguments=lambda row: (row[0], row[1], _given(row[2])),
    default_topic="gps/velocity",
    is_receiver=True,
    in_wide_file=True,
)
_PLANAR_POSE = (
    Column(("x",), units.LENGTHS),
    Column(("y",), units.LENGTHS),
    Column(("yaw", "theta"), units.ANGLES, largest=MOST_TURNS),
)
AUX = Sensor(
    name="aux",
    stem="aux_odometry",
    flag="aux_odometry",
    meaning="a lidar's or camera's odometry",
    words="aux lidar",
    types=fields.AUX_TYPES,
    measures="pose",
    columns=_PLANAR_POSE,
    method="add_aux_odometry",
    arguments=tuple,
    default_topic="aux/odometry",
)
POSE = Sensor(
    name="pose",
    stem="pose",
    flag="pose",
    meaning="a pose from SLAM or markers",
    words="pose",
    types=fields.POSE_TYPES,
    measures="pose",
    columns=(
        *_PLANAR_POSE,
        Column(("sigma",), units.LENGTHS, NAN, meaning="the accuracy of the poses"),
        Column(("yaw_sigma",), units.ANGLES, NAN, meaning="the accuracy of their yaw"),
    ),
    method="add_pose",
    arguments=lambda row: (*row[:3], _given(row[3]), _given(row[4])),
    default_topic="pose",
)
FIX2 = GNSS._replace(
    name="fix2",
    stem="gnss2",
    flag="fix2",
    meaning="a second receiver",
    method="add_fix2",
    is_required=False,
    stand_in="",
    default_topic="gps2/fix",
)

SENSORS = (GYRO, WHEELS, GNSS, HEADING, VELOCITY, AUX, POSE, FIX2)
OPTIONAL = tuple(sensor for sensor in SENSORS if sensor.default_topic)
BY_NAME = {sensor.name: sensor for sensor in SENSORS}


def lacking(names: Collection[str]) -> list[Sensor]:
    """The required inputs that a recording with these inputs neither has nor can do without."""
    return [s for s in SENSORS if s.is_required and s.name not in names and s.stand_in not in names]
