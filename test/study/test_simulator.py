import csv
from dataclasses import replace

import numpy as np
import pytest

from tfg_localization.study.motions import arc, chain, parked, straight, town, twist, weave
from tfg_localization.study.receivers import METRE, URBAN, Receiver
from tfg_localization.study.simulator import Scenario, simulate

PERFECT = Scenario(gyro_noise=0, wheel_noise=0, receiver=Receiver(white_sigma=0), duration=20)


def test_a_circle_matches_its_closed_form():
    drive = simulate(replace(PERFECT, motion=arc(2.0, 0.5), heading=1.0))
    t = np.linspace(0, 20, 37)
    x, y, yaw = drive.truth(t)
    assert yaw == pytest.approx(1.0 + 0.5 * t)
    assert x + 1j * y == pytest.approx(-4j * (np.exp(1j * yaw) - np.exp(1j)), abs=1e-4)


def test_sensor_errors_follow_the_conventions_of_the_calibration():
    errors = {"wheel_scale": 1.25, "gyro_bias": 0.01, "gyro_scale": 2.0, "gnss_latency": 0.1}
    drive = simulate(replace(PERFECT, motion=arc(2.0, 0.5), lever_arm=(0.0, 4.0), **errors))
    assert drive.wheels.speed == pytest.approx(1.6)
    assert drive.gyro.yaw_rate == pytest.approx(0.26)
    assert drive.fixes.x + 1j * drive.fixes.y == pytest.approx(4j, abs=1e-4)  # the circle's centre
    drive = simulate(replace(PERFECT, motion=straight(2.0), **errors))
    assert drive.fixes.x == pytest.approx(2.0 * (drive.fixes.t - 0.1))


def test_gnss_error_has_the_stated_size_and_memory():
    drive = simulate(Scenario(motion=parked(), duration=9000, receiver=METRE, gyro_rate=1))
    error, lag = drive.fixes.x + 1j * drive.fixes.y, round(METRE.drift_time * METRE.rate)
    assert np.mean(abs(error) ** 2) / 2 == pytest.approx(1.5**2, rel=0.2)
    memory = np.mean(error[lag:] * error[:-lag].conj()).real / np.mean(abs(error) ** 2)
    assert memory == pytest.approx(np.exp(-1), abs=0.12)
    assert not drive.wheels.speed.any()


def test_events_come_in_arrival_order_and_repeat_with_the_seed():
    scenario = Scenario(duration=10, gnss_delay=0.5, jitter=0.3, outages=((4, 6),))
    events = list(simulate(scenario, seed=3).events())
    assert events == list(simulate(scenario, seed=3).events())
    assert events != list(simulate(scenario, seed=4).events())
    assert np.diff([event.arrival for event in events]).min() >= 0
    assert np.diff([event.values[0] for event in events]).min() < -0.4
    assert not [event for event in events if event.sensor == "fix" and 4 <= event.values[0] < 6]


@pytest.mark.parametrize(
    "motion", [town(), weave(), chain((5, parked()), (5, weave(reverse=True)), (5, straight()))]
)
def test_motions_have_no_jump_in_speed(motion):
    speed = twist(motion, np.arange(0, 320, 0.01))[0]
    assert abs(np.diff(speed)).max() / 0.01 < 5


def test_the_csv_folder_leaves_an_unreported_sigma_empty(tmp_path):
    drive = simulate(Scenario(duration=4, receiver=URBAN))
    with (drive.write_csv(tmp_path) / "gnss.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert {row["sigma_h"] for row in rows} == {""}
    position = drive.datum.to_map(float(rows[-1]["lat"]), float(rows[-1]["lon"]))
    assert position == pytest.approx((drive.fixes.x[-1], drive.fixes.y[-1]), abs=1e-5)
