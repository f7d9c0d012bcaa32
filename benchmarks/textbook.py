"""The baseline of localizer.py: the same thirteen states, in an EKF as textbooks write it.

It propagates its covariance at every sample. It is handed its heading, and neither screens,
adapts nor rewinds.
"""

import numpy as np

from tfg_localization import Settings

POSITION, LEVER_ARM, DRIFT = slice(0, 2), slice(2, 4), slice(4, 6)
YAW, SCALE, BIAS, GYRO_SCALE, WHEEL_TURN_SCALE, WHEEL_LATENCY, GNSS_LATENCY = range(6, 13)
SIZE = 13
QUARTER_TURN = np.array([[0.0, -1.0], [1.0, 0.0]])
INPUT_NOISE = np.diag([0.01, 0.01, 0.001]) ** 2  # forward, sideways and turn, per second
WALK = np.diag([0, 0, 0, 0, 0.003, 0.003, 0, 1e-4, 1e-5, 0, 0, 1e-4, 1e-4]) ** 2
DRIFT_TIME = 20.0
OUTPUT_PERIOD = 1 / Settings().output_rate


def rotation(angle):
    cos, sin = np.cos(angle), np.sin(angle)
    return np.array([[cos, -sin], [sin, cos]])


class Textbook:
    def __init__(self, datum):
        self.datum, self.t, self.due = datum, 0.0, 0.0
        self.speed = self.speed_change = self.rate = 0.0
        self.x = np.zeros(SIZE)
        self.x[[SCALE, GYRO_SCALE, WHEEL_TURN_SCALE]] = 1
        self.P = np.diag([1, 1, 1, 1, 0.01, 0.01, 0.1, 0.1, 0.05, 0.01, 0.3, 0.05, 0.1]) ** 2

    def predict(self, t):
        x, dt, self.t = self.x, t - self.t, t
        R, kept = rotation(x[YAW]), np.exp(-dt / DRIFT_TIME)
        travel = R @ np.array([self.speed * dt + x[WHEEL_LATENCY] * self.speed_change, 0.0])
        turn = (self.rate - x[BIAS]) * dt

        F = np.eye(SIZE)
        F[POSITION, YAW] = x[SCALE] * QUARTER_TURN @ travel
        F[POSITION, SCALE] = travel
        F[POSITION, WHEEL_LATENCY] = x[SCALE] * self.speed_change * R[:, 0]
        F[YAW, BIAS], F[YAW, GYRO_SCALE] = -x[GYRO_SCALE] * dt, turn
        F[DRIFT, DRIFT] *= kept
        G = np.zeros((SIZE, 3))
        G[POSITION, :2], G[YAW, 2] = x[SCALE] * R, 1

        x[POSITION] += x[SCALE] * travel
        x[YAW] += x[GYRO_SCALE] * turn
        x[DRIFT] *= kept
        self.P = F @ self.P @ F.T + (G @ INPUT_NOISE @ G.T + WALK) * abs(dt)
        self.speed_change = 0.0

    def add_gyro(self, t, rate):
        self.rate = rate
        self.predict(t)

    def add_wheels(self, t, speed, *_):
        self.speed, self.speed_change = speed, speed - self.speed
        self.predict(t)

    def add_fix(self, t, latitude, longitude, sigma, _):
        x, R = self.x, rotation(self.x[YAW])
        velocity, age = x[SCALE] * self.speed * R[:, 0], self.t - t + x[GNSS_LATENCY]
        offset = R @ x[LEVER_ARM] - velocity * age
        H = np.zeros((2, SIZE))
        H[:, POSITION], H[:, LEVER_ARM], H[:, DRIFT] = np.eye(2), R, np.eye(2)
        H[:, YAW], H[:, GNSS_LATENCY] = QUARTER_TURN @ offset, -velocity
        K = self.P @ H.T @ np.linalg.inv(H @ self.P @ H.T + sigma**2 * np.eye(2))
        x += K @ (self.datum.to_map(latitude, longitude) - x[POSITION] - offset - x[DRIFT])
        self.P = (np.eye(SIZE) - K @ H) @ self.P

    def poll(self):
        if self.t < self.due:
            return None
        self.due += OUTPUT_PERIOD
        return self.estimate()

    def estimate(self):
        pose = [0, 1, YAW]
        return self.t, None, *self.x[pose], self.P[np.ix_(pose, pose)]
