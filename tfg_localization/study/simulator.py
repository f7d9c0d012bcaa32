"""Simulated drives with known truth. Shares no code with the filter, so that it can judge it."""

from __future__ import annotations

import csv
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from tfg_localization.localizer.geodesy import Datum
from tfg_localization.study.motions import Array, Motion, twist, weave
from tfg_localization.study.receivers import RTK, Plane, Receiver

if TYPE_CHECKING:
    from tfg_localization.localizer import Estimate, Localizer

    Table = np.recarray[Any, Any]

TRUTH_STEP = 0.01  # [s]
TRUTH_MARGIN = 2.0  # latencies look this far beyond the drive [s]


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """A robot and its drive, from the datum at time 0. Errors are as in Calibration."""

    motion: Motion = field(default_factory=weave)
    duration: float = 120.0
    heading: float = 0.0
    datum: tuple[float, float] = (48.8462, 2.3397)

    gyro_rate: float = 50.0
    gyro_bias: float = 0.0
    gyro_bias_walk: float = 0.0  # [rad/s/√s]
    gyro_scale: float = 1.0
    gyro_noise: float = 0.0005  # [rad/√s]

    wheel_rate: float = 20.0
    wheel_scale: float | Callable[[Array], Array] = 1.0
    wheel_noise: float = 0.02  # of each sample of speed [m/s] and of yaw rate [rad/s]
    wheel_latency: float = 0.0
    wheel_yaw_rate: bool = False  # whether the wheels report one
    wheel_turn_scale: float = 1.0

    receiver: Receiver = RTK
    lever_arm: tuple[float, float] = (0.0, 0.0)
    gnss_latency: float = 0.0  # from a fix's instant to its stamp
    gnss_delay: float = 0.0  # from its stamp to its arrival
    outages: tuple[tuple[float, float], ...] = ()  # (start, end)
    heading_sigma: float | None = None  # of a dual antenna, if there is one [rad]
    heading_offset: float = 0.0
    velocity_sigma: float | None = None  # of the Doppler velocity, if there is one [m/s]
    velocity_latency: float = 0.0

    jitter: float = 0.0  # of all sample times, as a share of the period, below 0.5


class Truth(NamedTuple):
    """Of base_link, in the map. The yaw is not wrapped."""

    x: Array
    y: Array
    yaw: Array


class Event(NamedTuple):
    arrival: float
    sensor: str  # "gyro", "wheels", "fix", "heading" or "velocity"
    values: tuple[Any, ...]  # the arguments of Localizer.add_<sensor>, stamp first


@dataclass
class Drive:
    """What the sensors reported, as record arrays. Edit them to inject faults.

    For example `drive.fixes.x[drive.fixes.t > 60] += 700`, or `drive.gyro = drive.gyro[:500]`.
    """

    scenario: Scenario
    datum: Datum
    gyro: Table  # t, arrival, yaw_rate
    wheels: Table  # t, arrival, speed, side_speed, yaw_rate (NaN for none)
    fixes: Table  # t, arrival, x, y, sigma (NaN for none), status
    headings: Table  # t, arrival, yaw
    velocities: Table  # t, arrival, east, north
    path: tuple[Array, Truth]
    final_gyro_bias: float

    def truth(self, t: Any) -> Truth:
        """The true pose at these times, in the map of `datum`."""
        return _sample(self.path, t)

    def errors(self, estimates: list[Estimate]) -> tuple[Array, Array, Array]:
        """Time, position error and absolute yaw error of estimates made in the map of `datum`."""
        t, x, y, yaw = np.array([(e.t, e.x, e.y, e.yaw) for e in estimates]).T
        true = self.truth(t)
        return t, np.hypot(x - true.x, y - true.y), np.abs(wrapped(yaw - true.yaw))

    def events(self) -> Iterator[Event]:
        """Every message, in the order of arrival."""
        events = [Event(arrival, "gyro", (t, rate)) for t, arrival, rate in self.gyro.tolist()]
        events += [
            Event(arrival, "wheels", (t, speed, side, _optional(rate)))
            for t, arrival, speed, side, rate in self.wheels.tolist()
        ]
        events += [
            Event(arrival, "fix", (t, *self.datum.to_geodetic(x, y), _optional(sigma), status))
            for t, arrival, x, y, sigma, status in self.fixes.tolist()
        ]
        for sensor, table in (("heading", self.headings), ("velocity", self.velocities)):
            events += [Event(arrival, sensor, (t, *rest)) for t, arrival, *rest in table.tolist()]
        return iter(sorted(events, key=lambda event: event.arrival))

    def play(self, localizer: Localizer) -> list[Estimate]:
        """Feed the drive to a localizer, and return what it would publish from the first fix on."""
        estimates = []
        for _, sensor, values in self.events():
            getattr(localizer, f"add_{sensor}")(*values)
            estimate = localizer.poll()
            if estimate is not None and estimate.state.name != "WAITING":
                estimates.append(estimate)
        return estimates

    def write_csv(self, folder: Path) -> Path:
        """Write a folder that `tfg replay` reads, with the truth at 10 Hz beside it."""
        place = self.datum.to_geodetic
        times = np.arange(0, self.scenario.duration, 0.1)
        tables = {
            "gyro": ("t,wz", self.gyro[["t", "yaw_rate"]].tolist()),
            "wheel": ("t,vx", self.wheels[["t", "speed"]].tolist()),
            "gnss": (
                "t,lat,lon,alt,status,sigma_h",
                [
                    (t, *place(x, y), 0.0, status, _optional(sigma))
                    for t, _, x, y, sigma, status in self.fixes.tolist()
                ],
            ),
            "truth": (
                "t,lat,lon,yaw",
                [
                    (t, *place(x, y), math.remainder(yaw, math.tau))
                    for t, x, y, yaw in np.column_stack([times, *self.truth(times)]).tolist()
                ],
            ),
        }
        folder.mkdir(parents=True, exist_ok=True)
        for name, (header, rows) in tables.items():
            with (folder / f"{name}.csv").open("w", newline="") as file:
                csv.writer(file, lineterminator="\n").writerows([header.split(","), *rows])
        return folder


def wrapped(angle: Array) -> Array:
    return (angle + np.pi) % (2 * np.pi) - np.pi


def simulate(scenario: Scenario, seed: int = 0) -> Drive:
    # A stream each, so that changing one sensor leaves the others' noise as it was.
    gyro, wheels, fixes, more = map(np.random.default_rng, np.random.SeedSequence(seed).spawn(4))
    path = _integrate(scenario)
    readings, final_bias = _gyro(scenario, gyro)
    table = _fixes(scenario, path, fixes)
    return Drive(
        scenario,
        Datum(*scenario.datum),
        readings,
        _wheels(scenario, wheels),
        table,
        *_headings_and_velocities(scenario, path, table.t, more),
        path,
        final_bias,
    )


def _optional(value: float) -> float | None:
    return None if math.isnan(value) else value


def _table(**columns: Any) -> Table:
    arrays = np.broadcast_arrays(*columns.values())
    kinds = [(name, array.dtype) for name, array in zip(columns, arrays, strict=True)]
    table: Table = np.rec.fromarrays(arrays, dtype=kinds)
    return table


def _sample(path: tuple[Array, Truth], t: Any) -> Truth:
    return Truth(*(np.interp(t, path[0], values) for values in path[1]))


def _integrate(scenario: Scenario) -> tuple[Array, Truth]:
    """The midpoint rule on a fine grid."""
    start = round(TRUTH_MARGIN / TRUTH_STEP)
    t = np.arange(-start, scenario.duration / TRUTH_STEP + start, dtype=float) * TRUTH_STEP
    speed, yaw_rate, side_speed = twist(scenario.motion, t[1:] - TRUTH_STEP / 2)
    yaw = np.append(0, np.cumsum(yaw_rate * TRUTH_STEP))
    yaw += scenario.heading - yaw[start]
    velocity = (speed + 1j * side_speed) * np.exp(0.5j * (yaw[1:] + yaw[:-1]))
    position = np.append(0, np.cumsum(velocity * TRUTH_STEP))
    position -= position[start]
    return t, Truth(position.real.copy(), position.imag.copy(), yaw)


def _times(scenario: Scenario, rate: float, rng: np.random.Generator) -> Array:
    count = math.floor(scenario.duration * rate)
    return (np.arange(1, count + 1) + scenario.jitter * rng.uniform(-1, 1, count)) / rate


def _gyro(scenario: Scenario, rng: np.random.Generator) -> tuple[Table, float]:
    t = _times(scenario, scenario.gyro_rate, rng)
    white, walk = rng.standard_normal((2, len(t)))
    root_rate = math.sqrt(scenario.gyro_rate)
    bias = scenario.gyro_bias + scenario.gyro_bias_walk / root_rate * np.cumsum(walk)
    reading = twist(scenario.motion, t)[1] / scenario.gyro_scale + bias
    reading += scenario.gyro_noise * root_rate * white
    return _table(t=t, arrival=t, yaw_rate=reading), float(bias[-1])


def _wheels(scenario: Scenario, rng: np.random.Generator) -> Table:
    t = _times(scenario, scenario.wheel_rate, rng)
    true = twist(scenario.motion, t - scenario.wheel_latency)
    scale = scenario.wheel_scale(t) if callable(scenario.wheel_scale) else scenario.wheel_scale
    # Encoders that do not turn report exactly 0, as does a drive that cannot move sideways.
    moving = true.any(axis=0)
    noise = scenario.wheel_noise * rng.standard_normal(true.shape) * [moving, moving, true[2] != 0]
    speed, yaw_rate, side_speed = true / scale + noise
    reported = yaw_rate / scenario.wheel_turn_scale if scenario.wheel_yaw_rate else math.nan
    return _table(t=t, arrival=t, speed=speed, side_speed=side_speed, yaw_rate=reported)


def _fixes(scenario: Scenario, path: tuple[Array, Truth], rng: np.random.Generator) -> Table:
    receiver = scenario.receiver
    t = _times(scenario, receiver.rate, rng)
    fix = receiver.fixes(t, _antenna(scenario, path, t - scenario.gnss_latency), rng)
    sigma = math.nan if receiver.reported_sigma is None else receiver.reported_sigma
    arrival = t + scenario.gnss_delay
    table = _table(
        t=t, arrival=arrival, x=fix.real, y=fix.imag, sigma=sigma, status=receiver.status
    )
    for start, end in scenario.outages:
        table = table[(table.t < start) | (table.t >= end)]
    return table


def _headings_and_velocities(
    scenario: Scenario, path: tuple[Array, Truth], t: Array, rng: np.random.Generator
) -> tuple[Table, Table]:
    """They come with the fixes."""
    turn, east, north = rng.standard_normal((3, len(t)))
    yaw = _sample(path, t - scenario.gnss_latency).yaw + scenario.heading_offset
    yaw = wrapped(yaw + (scenario.heading_sigma or 0) * turn)
    then, arrival = t - scenario.velocity_latency, t + scenario.gnss_delay
    ahead, behind = (_antenna(scenario, path, then + step) for step in (TRUTH_STEP, -TRUTH_STEP))
    velocity = (ahead - behind) / (2 * TRUTH_STEP)
    velocity += (scenario.velocity_sigma or 0) * (east + 1j * north)
    h, v = (slice(len(t) * bool(s)) for s in (scenario.heading_sigma, scenario.velocity_sigma))
    return (
        _table(t=t[h], arrival=arrival[h], yaw=yaw[h]),
        _table(t=t[v], arrival=arrival[v], east=velocity.real[v], north=velocity.imag[v]),
    )


def _antenna(scenario: Scenario, path: tuple[Array, Truth], t: Array) -> Plane:
    x, y, yaw = _sample(path, t)
    return np.asarray(x + 1j * y + complex(*scenario.lever_arm) * np.exp(1j * yaw))
