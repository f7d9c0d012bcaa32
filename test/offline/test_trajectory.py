import json
from collections import deque
from itertools import pairwise

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from test.offline.drives import drive, process, read_rows
from tfg_localization.localizer import Datum, Estimate, Settings, State
from tfg_localization.offline.trajectory import HEADER, Rows
from tfg_localization.offline.trajectory_files import open_writer


@pytest.fixture(scope="module")
def exported(tmp_path_factory):
    out = tmp_path_factory.mktemp("out")
    source = drive().write_csv(out / "drive")
    outcome, rows = process(source, out, exports=("tum", "geojson"))
    return out, rows, Datum(*outcome.origin)


def test_the_csv_has_the_promised_columns_and_a_matching_latitude(exported):
    _, rows, datum = exported
    promised = "t,x,y,yaw,lat,lon,cov_xx,cov_xy,cov_yy,cov_yaw,scale,lever_x,lever_y"
    assert ",".join(rows.dtype.names) == f"{promised},speed,yaw_rate,state"
    assert datum.to_map(*rows[-1][["lat", "lon"]]) == pytest.approx(rows[-1].item()[1:3], abs=1e-3)


def test_tum(exported):
    out, rows, _ = exported
    t, x, y, z, qx, qy, qz, qw = np.loadtxt(out / "trajectory.tum").T
    assert np.array_equal([t, x, y], [rows["t"], rows["x"], rows["y"]])
    assert not np.any([z, qx, qy])
    assert 2 * np.arctan2(qz, qw) == pytest.approx(rows["yaw"], abs=1e-5)


def lines(out):
    (feature,) = json.loads((out / "trajectory.geojson").read_text())["features"]
    return feature["geometry"]["coordinates"]


def test_geojson_has_the_longitude_first(exported):
    out, rows, _ = exported
    (line,) = lines(out)
    assert line[-1] == pytest.approx([rows["lon"][-1], rows["lat"][-1]], abs=2e-6)


def test_geojson_is_cut_at_longitude_180(tmp_path):
    source = drive(heading=0, datum=(-17.0, 179.99997)).write_csv(tmp_path / "drive")
    process(source, tmp_path, exports=("geojson",))
    assert len(lines(tmp_path)) > 1
    assert all(abs(a[0] - b[0]) < 1 for line in lines(tmp_path) for a, b in pairwise(line))


def test_mcap_describes_itself_and_holds_the_outputs_and_tf(tmp_path):
    bags = pytest.importorskip("rosbags.highlevel", reason="needs rosbags: pip install rosbags")
    source = drive(10).write_csv(tmp_path / "drive")
    _, rows = process(source, tmp_path, exports=("mcap",), base_frame="base")
    with bags.AnyReader([tmp_path / "trajectory.mcap"]) as bag:
        assert {c.msgcount for c in bag.connections} == {len(rows)}
        last = {c.topic: bag.deserialize(data, c.msgtype) for c, _, data in bag.messages()}
    pose, (edge,) = last["/odometry/filtered"].pose, last["/tf"].transforms
    assert (edge.header.frame_id, edge.child_frame_id) == ("map", "base")
    assert pose.pose.position.x == edge.transform.translation.x
    assert pose.pose.position.x == pytest.approx(rows["x"][-1], abs=1e-4)
    assert pose.covariance[35] == pytest.approx(rows["cov_yaw"][-1], rel=1e-4)
    assert last["/gps/filtered"].latitude == pytest.approx(rows["lat"][-1], abs=1e-9)
    assert last["/gps/filtered"].status.status == 2, "that of the last fix"


def test_unless_planar_each_format_carries_height_roll_and_pitch(tmp_path):
    tilt = {
        "z": 2.5,
        "roll": 0.1,
        "pitch": -0.2,
        "cov_z": 0.04,
        "cov_roll": 1e-4,
        "cov_pitch": 2e-4,
    }
    start = Estimate(0.0, State.TRACKING, *[0.0] * 20)._replace(yaw=2.0, **tilt)
    datum = Datum(48.0, 11.0, 500.0)
    estimates = [start._replace(t=k, x=0.5 * k) for k in range(5)]
    for kind in ("csv", "tum", "geojson"):
        with open_writer(kind, tmp_path, Settings(planar=False), datum, deque()) as write:
            write(Rows.of(estimates, datum))

    rows = read_rows(tmp_path / "trajectory.csv")
    assert rows.dtype.names == (*HEADER.split(","), *tilt)
    assert {name: rows[name][-1] for name in tilt} == tilt

    last = np.loadtxt(tmp_path / "trajectory.tum")[-1]
    assert last[3] == 2.5
    assert Rotation.from_quat(last[4:]).as_euler("xyz") == pytest.approx([0.1, -0.2, 2.0])

    line, *poses = json.loads((tmp_path / "trajectory.geojson").read_text())["features"]
    assert {point[2] for point in line["geometry"]["coordinates"][0]} == {502.5}
    assert [pose["properties"]["t"] for pose in poses] == [0, 2, 4]
    assert poses[-1]["properties"].items() >= tilt.items()
