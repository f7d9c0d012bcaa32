"""Real drives against their truth, and against what robot_localization reached on them."""

import json

import numpy as np
import pytest

from test.offline.drives import process
from tfg_localization import Datum
from tfg_localization.study.simulator import wrapped


@pytest.mark.parametrize("name", ["comma2k19_rav4", "smartloc_berlin_potsdamer"])
def test_a_real_drive_is_followed_better_than_by_the_peer(recordings, name, tmp_path):
    outcome, rows = process(recordings / name, tmp_path, output_rate=10)
    truth = np.genfromtxt(recordings / name / "truth.csv", delimiter=",", names=True)
    driven = np.cumsum(abs(rows["speed"]) * np.gradient(rows["t"]))
    truth = truth[(truth["t"] > rows["t"][driven > 30][0]) & (truth["t"] < rows["t"][-1] - 1)]

    def at_truth(values):
        return np.interp(truth["t"], rows["t"], values)

    east, north = Datum(*outcome.origin).to_map(truth["lat"], truth["lon"])
    x, y = at_truth(rows["x"]) - east, at_truth(rows["y"]) - north
    yaw = wrapped(at_truth(np.unwrap(rows["yaw"])) - truth["yaw"])
    xx, xy, yy = (at_truth(rows[column]) for column in ("cov_xx", "cov_xy", "cov_yy"))
    nees = (yy * x * x - 2 * xy * x * y + xx * y * y) / (xx * yy - xy * xy)

    peer = json.loads((recordings / "peer.json").read_text())[name]
    assert np.sqrt(np.mean(x * x + y * y)) < peer["pos"]
    assert np.degrees(np.sqrt(np.mean(yaw**2))) < peer["yaw"]
    assert np.mean(nees < 5.991) > 0.85
