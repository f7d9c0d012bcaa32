"""A second odometry, a pose input and a second receiver, from the command line to the results."""

import json
from dataclasses import replace

import numpy as np
import pytest

from test.offline.drives import drive, position_errors, read_rows
from test.offline.sources import ORIGIN, SECOND_ARM, TURNED, write_folder
from tfg_localization.cli import main
from tfg_localization.offline import report
from tfg_localization.offline.results import Options
from tfg_localization.offline.results_folder import write_results

DRIVE = drive(40)
DATUM = ["-p", "datum:=[{}, {}]".format(*DRIVE.scenario.datum)]


def run(command, out, *arguments):
    assert main([command, *map(str, arguments), "--out", str(out), *DATUM]) == 0
    return json.loads((out / "summary.json").read_text())


def worst_error(out, start=0.0):
    rows = read_rows(out / "trajectory.csv")
    return position_errors(rows[rows["t"] >= start], DRIVE).max()


@pytest.mark.parametrize(
    ("stem", "name"), [("aux_odometry", "aux"), ("pose", "pose"), ("gnss2", "fix2")]
)
def test_calibrate_smooths_a_drive_and_shows_only_the_sensors_that_it_has(
    tmp_path, capsys, stem, name
):
    summary = run("calibrate", tmp_path / "out", write_folder(DRIVE, tmp_path / "in", stem))
    assert worst_error(tmp_path / "out") < 0.1
    assert list(summary["drives"][0]["inputs"]) == ["gyro", "wheels", "gnss", name]
    assert not summary["problems"]
    printed, page = capsys.readouterr().out, (tmp_path / "out/report.html").read_text()
    shown = (
        "lever_arm2" in printed,
        "Second lever arm" in page,
        "lever_arm2" in summary["calibration"],
    )
    assert shown == (name == "fix2",) * 3
    shown = "pose_frame" in printed, "Pose frame" in page, "pose_frame" in summary
    assert shown == (name == "pose",) * 3


def test_a_second_odometry_replaces_the_wheels(tmp_path, capsys):
    folder = write_folder(DRIVE, tmp_path / "in", "aux_odometry", without=["wheel"])
    summary = run("calibrate", tmp_path / "out", folder)
    assert not summary["problems"] and "wheel_scale" not in capsys.readouterr().out
    assert worst_error(tmp_path / "out") < 0.5  # without wheels, nothing shows where the axle is


def test_two_drives_give_a_frame_in_which_a_third_needs_no_fixes(tmp_path, capsys):
    days = [write_folder(drive(40, seed), tmp_path / f"{seed}", "pose", "gnss2") for seed in (1, 2)]
    summary = run("calibrate", tmp_path / "out", *days)
    arm = summary["calibration"]["lever_arm2"]
    assert complex(*arm["value"]) == pytest.approx(SECOND_ARM, abs=0.05)
    assert arm["sigma"] < summary["drives"][0]["calibration"]["lever_arm2"]["sigma"]
    frame = summary["pose_frame"]
    anchor = complex(*DRIVE.datum.to_map(frame["latitude"], frame["longitude"]))
    origin = anchor - complex(frame["x"], frame["y"]) * np.exp(1j * frame["yaw"])
    assert origin == pytest.approx(ORIGIN, abs=0.15)
    assert (frame["yaw"], frame["status"]) == (pytest.approx(TURNED, abs=0.01), "known")

    indoors = write_folder(DRIVE, tmp_path / "barn", "pose", without=["gnss", "truth"])
    assert main(["replay", str(indoors), "--out", str(tmp_path / "lost")]) == 1
    assert "calibration_file" in capsys.readouterr().err
    stored = f"calibration_file:={tmp_path / 'out/calibration.yaml'}"
    for command in ("replay", "calibrate"):
        summary = run(command, tmp_path / command, indoors, "-p", stored)
        assert worst_error(tmp_path / command, start=2) < 0.15
        assert not summary["problems"] and "lever_arm" not in capsys.readouterr().out


def test_the_name_of_a_frame_stays_text_in_the_report(tmp_path):
    folder = write_folder(drive(20), tmp_path / "in", "pose")
    results = write_results([folder], tmp_path / "out", Options(report=True))
    frame = results.calibration.pose_frame._replace(name="<img src=x>")
    page = report.render(
        replace(results, calibration=replace(results.calibration, pose_frame=frame))
    )
    assert "&lt;img src=x&gt;" in page and "<img src=x>" not in page
