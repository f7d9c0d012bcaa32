"""A simulated RTK robot that tests put faults into, and what to ask of its run."""

from dataclasses import dataclass

import numpy as np

from tfg_localization import Localizer, Settings, State
from tfg_localization.study.simulator import Drive, Scenario, simulate

SCALE, LEVER_ARM, BIAS = 1.08, (0.6, -0.36), 0.01
BLAMES = {name: name for name in ("gyro", "wheels", "fixes", "heading", "velocity")}
BLAMES |= {"wheel": "wheels", "fix": "fixes", "gnss": "fixes"}


def drive(seed=0, **changes):
    robot = {"wheel_scale": SCALE, "lever_arm": LEVER_ARM, "gyro_bias": BIAS, "heading": 2.0}
    return simulate(Scenario(**{**robot, "duration": 100.0, **changes}), seed)


def during(table, start, end=np.inf):
    return (table.t >= start) & (table.t < end)


@dataclass
class Run:
    drive: Drive
    localizer: Localizer
    estimates: list
    outcomes: list
    t: np.ndarray
    position_error: np.ndarray
    yaw_error: np.ndarray

    def worst(self, start, end=np.inf):
        return self.position_error[during(self, start, end)].max()

    def rms(self, start, end=np.inf):
        return np.sqrt(np.mean(self.position_error[during(self, start, end)] ** 2))

    def worst_yaw(self, start, end=np.inf):
        return np.degrees(self.yaw_error[during(self, start, end)].max())

    def at(self, t):
        return self.estimates[np.searchsorted(self.t, t)]

    def sigma(self, t):
        return np.sqrt((self.at(t).cov_xx + self.at(t).cov_yy) / 2)

    def inside(self, start, end=np.inf):
        """The share of the time in which the true position is inside the 95 % ellipse."""
        t, x, y, xx, xy, yy = np.transpose(
            [
                (e.t, e.x, e.y, e.cov_xx, e.cov_xy, e.cov_yy)
                for e in self.estimates
                if start <= e.t < end
            ]
        )
        x, y = np.subtract((x, y), self.drive.truth(t)[:2])
        return np.mean(yy * x * x - 2 * xy * x * y + xx * y * y < 5.991 * (xx * yy - xy * xy))

    def yaw_inside(self, start):
        sigmas = np.sqrt([estimate.cov_yaw for estimate in self.estimates])
        return np.mean((self.yaw_error < 1.96 * sigmas)[self.t >= start])

    @property
    def blamed(self):
        """The sensors that some problem names."""
        words = {code.partition("_")[0] for code in self.problems if code != "gnss_silent"}
        return {BLAMES[word] for word in words & BLAMES.keys()}

    def states(self, start, end=np.inf) -> set[State]:
        return {estimate.state for estimate in self.estimates if start <= estimate.t < end}

    @property
    def problems(self):
        return {problem.code: problem for problem in self.localizer.health().history}

    @property
    def drops(self):
        return self.localizer.health().drops

    def assert_calibrated(self, scale=0.005, lever_arm=0.05):
        found = self.localizer.calibration()
        assert abs(found.wheel_scale / SCALE - 1) < scale
        assert np.hypot(*np.subtract(found.lever_arm, LEVER_ARM)) < lever_arm


def run(simulated, calibration=None, **settings):
    outcomes = []
    localizer = Localizer(
        Settings(**{"output_rate": 10, **settings}),
        calibration=calibration,
        datum=simulated.datum,
        on_fix=outcomes.append,
    )
    estimates = simulated.play(localizer)
    return Run(simulated, localizer, estimates, outcomes, *simulated.errors(estimates))


def assert_same_end(one, other, tolerance=1e-9):
    """Both runs end on the same pose and calibration."""
    a, b = one.localizer.estimate(), other.localizer.estimate()
    assert np.allclose([a.x, a.y, a.yaw], [b.x, b.y, b.yaw], rtol=0, atol=max(tolerance, 1e-4))
    assert np.allclose(
        [a.scale, a.lever_x, a.lever_y], [b.scale, b.lever_x, b.lever_y], rtol=0, atol=tolerance
    )
