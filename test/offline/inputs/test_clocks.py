"""Offsets that only the motion shows: all files start and end together."""

import numpy as np
import pytest

from test.offline.drives import drive, position_errors, process
from test.offline.inputs.listener import listen
from tfg_localization.offline.inputs import playback
from tfg_localization.offline.inputs.clocks import MotionLog
from tfg_localization.study.motions import arc, chain, parked, straight
from tfg_localization.study.receivers import METRE

LEGS = [(9, 1, 0), (7, 0.6, 0.5), (11, 1.4, 0), (5, 0.8, -0.6), (4, 0.3, 0), (13, 1.2, 0.2)]
LEGS += [(6, 0.5, -0.4), (12, 1, 0), (4, 0.7, 0.7), (8, 1.5, -0.1), (10, 0.6, 0), (40, 1, -0.25)]
WANDER = chain(*((seconds, arc(speed, rate)) for seconds, speed, rate in LEGS))
ROWS = chain(*[(12, straight()), (5, arc(0.5, 0.63)), (12, straight()), (5, arc(0.5, -0.63))] * 4)
EIGHTS = chain(*[(10.5, arc(1, 0.6)), (10.5, arc(1, -0.6))] * 7)
FILES = {
    "gyro": "gyro",
    "wheels": "wheel",
    "gnss": "gnss",
    "heading": "heading",
    "velocity": "velocity",
}


def recorded(folder, motion=WANDER, receiver_too=False, **scenario):
    simulated = drive(120, motion=motion, gyro_rate=10, **scenario)
    simulated.write_csv(folder)
    if receiver_too:
        t = np.arange(0.2, 120, 0.2)
        x, y, yaw = simulated.truth(t)
        antenna = x + 1j * y + complex(*simulated.scenario.lever_arm) * np.exp(1j * yaw)
        velocity = np.gradient(antenna, t)
        np.savetxt(folder / "heading.csv", np.c_[t, yaw], header="t yaw")
        np.savetxt(
            folder / "velocity.csv", np.c_[t, velocity.real, velocity.imag], header="t ve vn"
        )
    return simulated


def rewrite(folder, sensor, change):
    path = folder / f"{FILES[sensor]}.csv"
    header, *lines = path.read_text().splitlines()
    delimiter = "," if "," in header else " "
    rows = change(np.genfromtxt(lines, delimiter=delimiter))
    np.savetxt(path, rows, delimiter=delimiter, header=header, comments="")


def delay(folder, late, offset):
    """Stamp these sensors late, and trim all files to the window that they then share."""
    start, end = max(offset, 0), 120 + min(offset, 0)
    for sensor, name in FILES.items():

        def change(rows, shift=offset * (sensor in late)):
            rows[:, 0] += shift
            return rows[(rows[:, 0] >= start) & (rows[:, 0] <= end)]

        if (folder / f"{name}.csv").exists():
            rewrite(folder, sensor, change)


def offsets(source):
    """Those that the recording names, by code."""
    reports = (call[1:3] for call in listen(source)[0] if call[0] == "report")
    return {code: float(text.split()[3]) for code, text in reports if "clock_offset" in code}


@pytest.mark.fault(12)
@pytest.mark.parametrize(
    ("sensor", "offset"), [("gnss", 18), ("gnss", -3), ("gyro", 5), ("wheels", -7.5)]
)
def test_a_late_sensor_is_named_and_compensated(tmp_path, sensor, offset):
    simulated = recorded(tmp_path)
    delay(tmp_path, [sensor], offset)
    outcome, rows = process(tmp_path, tmp_path / "out", datum=simulated.scenario.datum)
    problems = {problem.code: problem.message for problem in outcome.health.history}
    assert float(problems.pop(f"{sensor}_clock_offset").split()[3]) == pytest.approx(
        offset, abs=0.11
    )
    assert problems.keys() <= {f"{sensor}_silent"}
    assert np.median(position_errors(rows, simulated)) < 0.15


@pytest.mark.parametrize("late", [["heading"], ["velocity"], ["gnss", "heading", "velocity"]])
def test_heading_and_velocity_may_be_late_alone_or_with_the_fixes(tmp_path, late):
    recorded(tmp_path, receiver_too=True)
    delay(tmp_path, late, 6)
    assert offsets(tmp_path) == pytest.approx(
        {f"{name}_clock_offset": 6 for name in late}, abs=0.11
    )


def test_gps_time_is_found_under_a_plain_receiver(tmp_path):
    recorded(tmp_path, receiver=METRE)
    delay(tmp_path, ["gnss"], 18)
    assert offsets(tmp_path) == {"gnss_clock_offset": 18}


def test_at_a_steady_speed_the_wheels_yaw_rate_tells_a_late_gyro_from_early_fixes(tmp_path):
    motion = chain(*((seconds, arc(1, rate)) for seconds, _, rate in LEGS))
    simulated = recorded(tmp_path, motion, wheel_yaw_rate=True)
    rows = simulated.wheels[["t", "speed", "yaw_rate"]].tolist()
    np.savetxt(tmp_path / "wheel.csv", rows, header="t vx wz")
    delay(tmp_path, ["gyro"], 6)
    assert offsets(tmp_path) == pytest.approx({"gyro_clock_offset": 6}, abs=0.11)


def spoilt(column, change, start=0, end=120):
    def spoil(rows):
        during = (rows[:, 0] >= start) & (rows[:, 0] <= end)
        rows[during, column] = change(rows[during, column])
        return rows

    return spoil


FAULTS = {
    "latency": ("gnss", spoilt(0, lambda t: t + 0.5)),
    "gyro of the wrong sign": ("gyro", spoilt(1, np.negative)),
    "gyro in degrees": ("gyro", spoilt(1, np.degrees)),
    "gyro frozen at the end": ("gyro", spoilt(1, lambda rates: rates[0], start=85)),
    "wheels stuck at the start": ("wheels", spoilt(1, np.zeros_like, end=35)),
    "fixes that jump": ("gnss", spoilt(1, lambda degrees: degrees + 2e-4, 40, 75)),
}


@pytest.mark.parametrize("motion", [ROWS, EIGHTS], ids=["rows", "eights"])
@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_on_a_path_that_repeats_itself_is_no_offset(tmp_path, motion, fault):
    recorded(tmp_path, motion)
    rewrite(tmp_path, *FAULTS[fault])
    assert not offsets(tmp_path)


def test_fixes_that_merely_start_and_end_late_are_put_back(tmp_path):
    recorded(tmp_path)
    rewrite(tmp_path, "gnss", lambda rows: rows[rows[:, 0] > 6])
    for sensor in ("gyro", "wheels"):
        rewrite(tmp_path, sensor, lambda rows: rows[rows[:, 0] < 114])
    heard, notes = listen(tmp_path)
    assert [call[1] for call in heard] == sorted(call[1] for call in heard)
    assert not notes


@pytest.mark.parametrize(("motion", "seconds"), [(WANDER, 60), (straight(), 240), (parked(), 300)])
def test_only_the_start_of_a_long_recording_is_previewed(tmp_path, monkeypatch, motion, seconds):
    drive(400, motion=motion, gyro_rate=2, wheel_rate=2).write_csv(tmp_path)
    reached = []
    monkeypatch.setattr(playback, "PREVIEW", 300)
    monkeypatch.setattr(MotionLog, "shifts", lambda log: reached.append(log.arrival) or {})
    listen(tmp_path)
    assert reached == [pytest.approx(seconds, abs=30)]


def test_no_real_drive_has_an_offset(recordings):
    drives = [path.parent for path in recordings.rglob("gnss.csv")]
    assert len(drives) >= 4
    assert not any(map(offsets, [*drives, recordings / "husky.bag"]))
