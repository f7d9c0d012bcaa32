"""Small simulated recordings, and the ways to run them."""

import numpy as np

from tfg_localization.localizer import Settings
from tfg_localization.offline.inputs import Topics
from tfg_localization.offline.replay import replay
from tfg_localization.offline.results import Options
from tfg_localization.study.simulator import Scenario, simulate

EPOCH = 1_700_000_000.0
ROBOT = {"heading": 2.0, "wheel_scale": 1.08, "lever_arm": (0.6, -0.35), "gyro_bias": 0.01}


def drive(duration=20.0, seed=1, **scenario):
    rates = {"gyro_rate": 20, "wheel_rate": 10}
    return simulate(Scenario(duration=duration, **ROBOT | rates | scenario), seed)


def read_rows(path):
    return np.genfromtxt(path, delimiter=",", names=True, dtype=None, encoding="utf-8")


def process(source, out, topics=None, smooth=False, exports=(), **settings):
    """The outcome and the trajectory."""
    options = Options(
        settings=Settings(**settings), topics=topics or Topics(), smooth=smooth, exports=exports
    )
    return replay(source, out, options, "drive"), read_rows(out / "trajectory.csv")


def position_errors(rows, simulated, start=0.0):
    true = simulated.truth(rows["t"] - start)
    return np.hypot(rows["x"] - true.x, rows["y"] - true.y)
