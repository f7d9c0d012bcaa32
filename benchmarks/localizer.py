"""The localizer's time per input message, beside a textbook NumPy filter on the same stream."""

import argparse
import math
import time
from dataclasses import replace
from statistics import median

import numpy as np

from benchmarks.workload import WORKLOAD
from tfg_localization import Localizer, Settings
from tfg_localization.study.simulator import simulate

OUTPUT_PERIOD = 1 / Settings().output_rate


class Textbook:
    """An EKF of x, y, yaw, scale, lever arm and bias that propagates at every sample.

    It is handed its heading, and neither screens, adapts nor rewinds.
    """

    def __init__(self, datum):
        self.datum, self.t, self.due, self.speed, self.rate = datum, 0.0, 0.0, 0.0, 0.0
        self.x = np.array([0, 0, WORKLOAD.heading, 1, 0, 0, 0], dtype=float)
        self.P = np.diag([1, 1, 0.1, 0.1, 1, 1, 0.05]) ** 2
        self.Q = np.diag([0.01, 0.01, 0.001, 1e-4, 0, 0, 1e-5]) ** 2

    def predict(self, t):
        dt, self.t = t - self.t, t
        _, _, yaw, scale, _, _, bias = self.x
        dx, dy = self.speed * dt * math.cos(yaw), self.speed * dt * math.sin(yaw)
        self.x[:3] += scale * dx, scale * dy, (self.rate - bias) * dt
        jacobian = np.eye(7)
        jacobian[:2, 2:4] = (-scale * dy, dx), (scale * dx, dy)
        jacobian[2, 6] = -dt
        self.P = jacobian @ self.P @ jacobian.T + self.Q * abs(dt)

    def add_gyro(self, t, rate):
        self.rate = rate
        self.predict(t)

    def add_wheels(self, t, speed, *_):
        self.speed = speed
        self.predict(t)

    def add_fix(self, t, latitude, longitude, sigma, _):
        cos, sin = math.cos(self.x[2]), math.sin(self.x[2])
        rotation = np.array([[cos, -sin], [sin, cos]])
        arm = rotation @ self.x[4:6]
        jacobian = np.zeros((2, 7))
        jacobian[:, :2], jacobian[:, 2], jacobian[:, 4:6] = np.eye(2), (-arm[1], arm[0]), rotation
        spread = jacobian @ self.P @ jacobian.T + sigma**2 * np.eye(2)
        gain = self.P @ jacobian.T @ np.linalg.inv(spread)
        self.x += gain @ (self.datum.to_map(latitude, longitude) - self.x[:2] - arm)
        self.P = (np.eye(7) - gain @ jacobian) @ self.P

    def poll(self):
        if self.t < self.due:
            return None
        self.due += OUTPUT_PERIOD
        return self.t, self.x[:3].tolist(), self.P[:3, :3].tolist()

    def estimate(self):
        return self.t, None, *self.x[:2]


def seconds_per_message(estimator, drive, events):
    calls = [(getattr(estimator, f"add_{sensor}"), values) for _, sensor, values in events]
    poll, start = estimator.poll, time.process_time()
    for add, values in calls:
        add(*values)
        poll()
    spent = time.process_time() - start
    t, _, x, y, *_ = estimator.estimate()
    if not math.dist((x, y), drive.truth(t)[:2]) < 0.5:
        raise RuntimeError(f"{type(estimator).__name__} lost the robot, so its time means nothing")
    return spent / len(calls)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--duration", type=float, default=600, help="of the drive [s]")
    parser.add_argument("--rounds", type=int, default=7)
    options = parser.parse_args()
    drive = simulate(replace(WORKLOAD, duration=options.duration))
    events = list(drive.events())
    rounds = [
        [
            seconds_per_message(kind(datum=drive.datum), drive, events)
            for kind in (Localizer, Textbook)
        ]
        for _ in range(options.rounds)
    ]
    ours, textbook = np.median(rounds, axis=0) * 1e6
    print(
        f"Localizer: {ours:.2f} µs per message; textbook filter: {textbook:.2f} µs; "
        f"{median(theirs / mine for mine, theirs in rounds):.2f} times as fast (target 5)"
    )


if __name__ == "__main__":
    main()
