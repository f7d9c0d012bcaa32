"""A drive over hills in three dimensions, as an IMU and wheels feel it."""

from dataclasses import dataclass

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.ndimage import gaussian_filter1d
from scipy.spatial.transform import Rotation

from test.messages import builders as b
from tfg_localization.localizer import Localizer, Settings
from tfg_localization.messages import Feed, fields

RATE = 50
BIAS = (0.004, -0.006, 0.005)
# Seconds, speed and yaw rate.
LAP = [(5, 1, 0), (8, 0.7, 0.6), (5, 1.3, 0), (3, 0, -0.6), (7, 1, -0.5), (4, -0.5, 0), (8, 1, 0.3)]


class Listener(Localizer):
    """Keeps what the feed hands on. Its calibration is that of the settings."""

    def __init__(self, settings):
        super().__init__(settings)
        self.gyro = []

    def add_gyro(self, t, yaw_rate, pitch=0.0, roll=0.0, tilt_sigma=None):
        self.gyro.append((yaw_rate, pitch, roll, tilt_sigma or np.nan))

    def add_wheels(self, *values):
        pass


@dataclass
class Result:
    """Errors and the stated sigma at each sample, in degrees."""

    t: np.ndarray
    tilt: np.ndarray
    sigma: np.ndarray
    heading: np.ndarray
    rate: np.ndarray  # of the heading, as it was handed on [rad/s]

    def rms(self, start=45):
        """Of the worse of pitch and roll."""
        return np.sqrt(np.mean(self.tilt[self.t > start] ** 2, axis=0)).max()

    @property
    def inside(self):
        return np.mean(np.sum(self.tilt**2, axis=1) < 5.99 * self.sigma**2)


class Ground:
    """Angles are in degrees. `place` is the IMU's, from the turning centre."""

    def __init__(
        self,
        slope=0,
        hills=0,
        sway=0,
        pace=1,
        mounting=(0, 0, 0),
        place=(0, 0, 0),
        seed=0,
        laps=2,
        rest=5,
    ):
        self.rng = rng = np.random.default_rng(seed)
        legs = np.array([(rest, 0, 0), *LAP * laps])
        self.t = t = np.arange(0, legs[:, 0].sum(), 1 / RATE)
        _, speed, yaw_rate = legs[np.searchsorted(np.cumsum(legs[:, 0]), t, "right")].T
        speed, yaw_rate = gaussian_filter1d([speed * pace, yaw_rate / pace**0.5], RATE * pace / 5)
        self.stamps = b.START + t
        self.yaw_rate = 1.1 * yaw_rate
        self.yaw = rng.uniform(-3, 3) + self._integral(yaw_rate)
        way = np.c_[np.cos(self.yaw), np.sin(self.yaw)]
        xy = self._integral(speed[:, None] * way)

        waves = rng.normal(0, 0.2 / pace, (6, 2))  # hills some 25 m apart, and more for a car
        phases = xy @ waves.T + rng.uniform(0, 7, 6)
        heights = np.radians(hills) / np.sqrt(3) / np.hypot(*waves.T)
        z = np.sin(phases) @ heights + np.tan(np.radians(slope)) * xy[:, 1]
        gradient = (np.cos(phases) * heights) @ waves + [0, np.tan(np.radians(slope))]
        forward = self._unit(np.c_[way, np.sum(gradient * way, axis=1)])
        up = self._unit(np.c_[-gradient, np.ones(len(t))])
        body = Rotation.from_matrix(np.stack([forward, np.cross(up, forward), up], axis=2))
        bumps = gaussian_filter1d(rng.normal(size=(len(t), 2)), 0.3 * RATE, axis=0)
        bumps *= np.radians([sway, sway / 2]) / bumps.std(axis=0) * np.tanh(3 * speed[:, None])
        body = body * Rotation.from_euler("xy", bumps)
        self.tilt = body.as_euler("ZYX")[:, 1:]

        self.mounting, sensor = mounting, body * b.rotation(mounting)
        centre = np.c_[xy, z]
        felt = self._rate(self._rate(centre + body.apply(place))) + np.array([0, 0, 9.81])
        matrix = sensor.as_matrix()
        spin = np.einsum("nji,njk->nik", matrix, self._rate(matrix))[:, (2, 0, 1), (1, 2, 0)]
        self.gyro = spin + b.rotation(mounting).inv().apply(BIAS) + self.noise(0.003)
        self.force = sensor.inv().apply(felt) + self.noise(0.1) + [0.05, -0.08, 0.03]
        self.orientation = sensor.as_quat()
        self.speed = np.sum(self._rate(centre) * forward, axis=1) / 1.05
        self.speed += self.noise(0.01)[:, 0] * (abs(speed) > 1e-3)

    def noise(self, sigma):
        return self.rng.normal(0, sigma, (len(self.t), 3))

    def during(self, start, end):
        return (self.t >= start) & (self.t < end)

    def run(self, oriented=False, tf=(0, 0, 0), wheel_rate=25, late=0.0):
        """`tf` is the mounting that tf states, if any. The wheels arrive `late`."""
        settings = Settings(gyro_bias=BIAS[2] + 2e-4, gyro_bias_sigma=3e-4)
        feed = Feed(listener := Listener(settings), settings)
        if tf:
            feed.add_static_transforms(b.tf(("base_link", "imu", (0, 0, 0), tf)))
        stamps, delay = self.stamps.tolist(), round(late * RATE)
        rows = np.c_[self.orientation, self.gyro, self.force].tolist()
        for k, (t, row) in enumerate(zip(stamps, rows, strict=True)):
            values = (*row[:4], 0.0 if oriented else -1.0, 0.0, *row[4:7], 0.0, *row[7:], 0.0)
            feed.deliver(fields.IMU_TYPE, t, "imu", values, t)
            if wheel_rate and k >= delay and k % (RATE // wheel_rate) == 0:
                twist = float(self.speed[k - delay]), 0.0, float(self.yaw_rate[k - delay])
                feed.deliver(fields.TWIST_TYPE, stamps[k - delay], "base_link", twist, t)
        rate, pitch, roll, sigma = np.array(listener.gyro).T
        heading = self._integral(np.clip(rate, -1e3, 1e3) - BIAS[2]) + self.yaw[0] - self.yaw
        errors = np.c_[pitch, roll] - self.tilt, sigma, heading
        return Result(self.t, *map(np.degrees, errors), rate)

    def _integral(self, rate):
        return cumulative_trapezoid(rate, self.t, axis=0, initial=0)

    def _rate(self, values):
        return np.gradient(values, self.t, axis=0)

    def _unit(self, vectors):
        return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)
