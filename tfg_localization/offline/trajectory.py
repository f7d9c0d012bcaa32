"""The trajectory's rows, and their text formats."""

from __future__ import annotations

import math
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from operator import attrgetter
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any, NamedTuple, TextIO

from tfg_localization.localizer import Datum, Estimate
from tfg_localization.messages.outgoing import quaternion

HEADER = "t,x,y,yaw,lat,lon,cov_xx,cov_xy,cov_yy,cov_yaw,scale,lever_x,lever_y,speed,yaw_rate,state"
TILT_COLUMNS = ("z", "roll", "pitch", "cov_z", "cov_roll", "cov_pitch")  # follow, unless planar
BATCH = 1000  # rows that are converted and written together
GEOJSON_STEP = 0.1  # the least distance between two points of the line [m]
GEOJSON_POSE_STEP = 1.0  # and between two points with an attitude

_ROW = "%.6f,%.4f,%.4f,%.6f,%.9f,%.9f,%.8g,%.8g,%.8g,%.6g,%.6f,%.4f,%.4f,%.4f,%.5f,%s"
_TILT_ROW = ",%.4f,%.6f,%.6f,%.8g,%.6g,%.6g"


class Rows(NamedTuple):
    estimates: list[Estimate]
    latitudes: list[float]
    longitudes: list[float]

    @staticmethod
    def of(estimates: list[Estimate], datum: Datum) -> Rows:
        to_geodetic: Callable[..., Any] = datum.to_geodetic  # which takes lists, and is then quick
        return Rows(estimates, *to_geodetic([e.x for e in estimates], [e.y for e in estimates]))


Write = Callable[[Rows], None]


@contextmanager
def _csv(file: TextIO, planar: bool, datum: Datum) -> Iterator[Write]:
    row = _ROW + ("\n" if planar else _TILT_ROW + "\n")
    tilt = (lambda _: ()) if planar else attrgetter(*TILT_COLUMNS)

    def write(rows: Rows) -> None:
        # fmt: off
        file.write("".join([
            row % (e.t, e.x, e.y, e.yaw, lat, lon, e.cov_xx, e.cov_xy, e.cov_yy, e.cov_yaw,
                   e.scale, e.lever_x, e.lever_y, e.speed, e.yaw_rate, e.state._value_, *tilt(e))
            for e, lat, lon in zip(*rows, strict=True)
        ]))
        # fmt: on

    file.write(",".join([HEADER, *(() if planar else TILT_COLUMNS)]) + "\n")
    yield write


@contextmanager
def _tum(file: TextIO, planar: bool, datum: Datum) -> Iterator[Write]:
    def write(rows: Rows) -> None:
        for e in rows.estimates:
            turn = "{:.9f} {:.9f} {:.9f} {:.9f}".format(*quaternion(e.roll, e.pitch, e.yaw))
            file.write(f"{e.t:.6f} {e.x:.4f} {e.y:.4f} {e.z:.4f} {turn}\n")

    file.write("# timestamp tx ty tz qx qy qz qw\n")
    yield write


@contextmanager
def _geojson(file: TextIO, planar: bool, datum: Datum) -> Iterator[Write]:
    """One line, cut where it crosses longitude 180, as RFC 7946 asks.

    A line has no room for an attitude, so unless `planar`, points that have one follow it.
    """
    last: tuple[Estimate, float] | None = None
    last_pose: Estimate | None = None

    def write(rows: Rows) -> None:
        nonlocal last, last_pose
        for e, lat, lon in zip(*rows, strict=True):
            if not math.isfinite(lat):
                continue
            height = "" if planar else f",{datum.height + e.z:.3f}"
            point = f"[{lon:.8f},{lat:.8f}{height}]"
            if last is None or abs(lon - last[1]) > 180:
                # Twice, since a line needs two points even if the robot goes no further.
                file.write(f"{'],[' if last else ''}\n{point},{point}")
            elif _apart(e, last[0]) >= GEOJSON_STEP:
                file.write(f",\n{point}")
            else:
                continue
            last = e, lon
            if not planar and (last_pose is None or _apart(e, last_pose) >= GEOJSON_POSE_STEP):
                poses.write(f",\n{_pose_feature(e, point)}")
                last_pose = e

    file.write(
        '{"type":"FeatureCollection","features":[{"type":"Feature",'
        '"properties":{"name":"trajectory"},"geometry":{"type":"MultiLineString","coordinates":[['
    )
    with TemporaryFile("w+", encoding="utf-8", dir=Path(file.name).parent) as poses:
        yield write
        file.write("\n]]}}")
        poses.seek(0)
        shutil.copyfileobj(poses, file)
    file.write("]}\n")


def _apart(one: Estimate, other: Estimate) -> float:
    return math.hypot(one.x - other.x, one.y - other.y)


def _pose_feature(estimate: Estimate, point: str) -> str:
    names = ("yaw", "cov_xx", "cov_xy", "cov_yy", "cov_yaw", *TILT_COLUMNS)
    numbers = ",".join(f'"{name}":{getattr(estimate, name):.6g}' for name in names)
    return (
        f'{{"type":"Feature","properties":{{"t":{estimate.t:.6f},{numbers}}},'
        f'"geometry":{{"type":"Point","coordinates":{point}}}}}'
    )


TEXT_WRITERS = {"csv": _csv, "tum": _tum, "geojson": _geojson}
