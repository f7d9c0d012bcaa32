"""The trajectory's rows, and their text formats."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple, TextIO

from tfg_localization.localizer import Datum, Estimate

HEADER = "t,x,y,yaw,lat,lon,cov_xx,cov_xy,cov_yy,cov_yaw,scale,lever_x,lever_y,speed,yaw_rate,state"
BATCH = 1000  # rows that are converted and written together
GEOJSON_STEP = 0.1  # the least distance between two points of the line [m]

_ROW = "%.6f,%.4f,%.4f,%.6f,%.9f,%.9f,%.8g,%.8g,%.8g,%.6g,%.6f,%.4f,%.4f,%.4f,%.5f,%s\n"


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
def _csv(file: TextIO) -> Iterator[Write]:
    def write(rows: Rows) -> None:
        # fmt: off
        file.write("".join([
            _ROW % (e.t, e.x, e.y, e.yaw, lat, lon, e.cov_xx, e.cov_xy, e.cov_yy, e.cov_yaw,
                    e.scale, e.lever_x, e.lever_y, e.speed, e.yaw_rate, e.state._value_)
            for e, lat, lon in zip(*rows, strict=True)
        ]))
        # fmt: on

    file.write(HEADER + "\n")
    yield write


@contextmanager
def _tum(file: TextIO) -> Iterator[Write]:
    def write(rows: Rows) -> None:
        for e in rows.estimates:
            z, w = math.sin(e.yaw / 2), math.cos(e.yaw / 2)
            file.write(f"{e.t:.6f} {e.x:.4f} {e.y:.4f} 0 0 0 {z:.9f} {w:.9f}\n")

    file.write("# timestamp tx ty tz qx qy qz qw\n")
    yield write


@contextmanager
def _geojson(file: TextIO) -> Iterator[Write]:
    """One line, cut where it crosses longitude 180, as RFC 7946 asks."""
    last: tuple[Estimate, float] | None = None

    def write(rows: Rows) -> None:
        nonlocal last
        for e, lat, lon in zip(*rows, strict=True):
            point = f"[{lon:.8f},{lat:.8f}]"
            if not math.isfinite(lat):
                continue
            if last is None or abs(lon - last[1]) > 180:
                # Twice, since a line needs two points even if the robot goes no further.
                file.write(f"{'],[' if last else ''}\n{point},{point}")
            elif math.hypot(e.x - last[0].x, e.y - last[0].y) >= GEOJSON_STEP:
                file.write(f",\n{point}")
            else:
                continue
            last = e, lon

    file.write(
        '{"type":"FeatureCollection","features":[{"type":"Feature",'
        '"properties":{"name":"trajectory"},"geometry":{"type":"MultiLineString","coordinates":[['
    )
    yield write
    file.write("\n]]}}]}\n")


TEXT_WRITERS = {"csv": _csv, "tum": _tum, "geojson": _geojson}
