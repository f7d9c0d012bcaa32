import json
import os
import re
import resource
import shlex
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
import yaml

from test.offline.drives import drive, read_rows
from tfg_localization.cli import main
from tfg_localization.offline.results_folder import default_folder
from tfg_localization.offline.version import version
from tfg_localization.storage import read_calibration

ROOT = Path(__file__).parents[2]


@pytest.fixture
def tfg(tmp_path, monkeypatch, capsys):
    """Run a command line in a folder that has a recording named `drive`."""
    drive(30).write_csv(tmp_path / "drive")
    monkeypatch.chdir(tmp_path)

    def tfg(line):
        try:
            status = main(shlex.split(line))
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return tfg


def test_replay_writes_its_files_and_prints_the_calibration(tfg):
    status, printed, errors = tfg("replay drive --out out")
    assert (status, errors) == (0, "")
    names = sorted(path.name for path in Path("out").iterdir())
    assert names == ["calibration.yaml", "summary.json", "trajectory.csv"]
    saved = yaml.safe_load(Path("out/calibration.yaml").read_text())
    assert saved["wheel_scale"] == pytest.approx(1.08, abs=0.01)
    assert "datum" not in saved
    assert re.search(r"wheel_scale +1\.0\d+ ± 0\.0\d+ +known", printed)
    assert re.search(r"antenna_height +- +unknown", printed)
    assert "turning_centre" not in printed and "heading_offset" not in printed


def test_without_out_the_results_are_named_after_the_input(tfg):
    assert tfg("replay drive")[0] == 0
    assert Path("drive_results/trajectory.csv").exists()
    assert default_folder([Path("drive/gnss.csv")]) == Path("drive_results")


def test_the_version_is_that_of_the_package(tfg):
    if version() == "unknown":
        pytest.skip("needs the package installed: pip install .")
    declared = re.search("<version>(.+)</version>", (ROOT / "package.xml").read_text())[1]
    assert tfg("--version") == (0, f"tfg {declared}\n", "")


def test_summary_json_has_the_calibration_the_accuracy_and_each_problem_with_its_place(tfg):
    simulated = drive(60, outages=((20, 30), (45, 52)))
    simulated.write_csv(Path("drive"))
    printed = tfg("replay drive --out out")[1]
    summary = json.loads(Path("out/summary.json").read_text())
    saved, rows = read_calibration("out/calibration.yaml")[0], read_rows("out/trajectory.csv")
    assert summary["calibration"]["lever_arm"]["value"] == pytest.approx(saved.lever_arm)
    assert summary["calibration"]["antenna_height"] == {
        "value": None,
        "sigma": None,
        "status": "unknown",
    }
    assert summary["verdict"] == "fair"

    ellipses = np.moveaxis(
        [[rows["cov_xx"], rows["cov_xy"]], [rows["cov_xy"], rows["cov_yy"]]], 2, 0
    )
    bounds = np.sqrt(5.991 * np.linalg.eigvalsh(ellipses)[:, 1])
    expected = {"median": np.median(bounds), "worst": bounds.max()}
    assert summary["drives"][0]["accuracy"]["position"] == pytest.approx(expected, rel=0.01)

    (silence,) = (p for p in summary["problems"] if p["code"] == "gnss_silent")
    first, second = silence["episodes"]
    assert (
        20 <= first["start"] < first["end"] <= 31 and 45 <= second["start"] <= second["end"] <= 53
    )
    true = simulated.truth(first["stamp"])
    place = simulated.datum.to_map(first["lat"], first["lon"])
    assert place == pytest.approx((true.x, true.y), abs=1.5)
    assert re.search(r"warning gnss_silent .*\n    at 0:2\d to 0:[23]\d and 0:4", printed)


def test_the_summary_names_each_problem_with_its_count(tfg):
    simulated = drive()
    simulated.fixes.status[10:17] = -1
    simulated.write_csv(Path("drive"))
    assert "no_fix (7 dropped): the receiver" in tfg("replay drive --out out")[1]


def test_parameters_come_from_the_file_and_then_the_flags(tfg):
    Path("p.yaml").write_text("tfg_localization: {ros__parameters: {output_rate: 1}}")
    tfg("replay drive --out slow --params p.yaml")
    tfg("replay drive --out fast --params p.yaml -p output_rate:=2")
    assert len(read_rows("slow/trajectory.csv")) == pytest.approx(30, abs=1)
    assert len(read_rows("fast/trajectory.csv")) == pytest.approx(60, abs=1)


def test_a_saved_calibration_and_datum_are_the_next_start(tfg):
    tfg("replay drive --out first -p keep_datum:=true -p datum:=[48.8,2.3]")
    tfg("replay drive --out next -p keep_datum:=true -p calibration_file:=first/calibration.yaml")
    first_row = read_rows("next/trajectory.csv")[0]
    assert first_row["scale"] == pytest.approx(1.08, abs=0.01)
    assert first_row["y"] > 5000


def test_a_stored_last_pose_is_left_out_but_its_datum_is_kept(tfg):
    tfg("replay drive --out first -p keep_pose:=true -p datum:=[48.8,2.3]")
    line = "replay drive --out next -p keep_pose:=true -p calibration_file:=first/calibration.yaml"
    printed = tfg(f"{line} -p wheel_scale:=1.05")[1]
    assert "pose: a stored last pose does not apply" in printed
    assert "wheel_scale: the parameter's 1.05" in printed
    assert read_rows("next/trajectory.csv")[0]["y"] > 5000


def test_the_nodes_parameters_may_name_a_calibration_that_is_not_saved_yet(tfg):
    Path("robot.yaml").write_text("/**: {ros__parameters: {calibration_file: new.yaml}}")
    status, printed, _ = tfg("replay drive --out out --params robot.yaml -p keep_datum:=true")
    assert status == 0
    assert printed.startswith("The calibration_file 'new.yaml' in robot.yaml does not exist")
    assert not Path("new.yaml").exists()


@pytest.mark.parametrize("command", ["replay monday.csv", "calibrate monday.csv tuesday.csv"])
def test_the_command_in_a_refusal_runs_once_it_is_completed(tfg, command):
    simulated = drive(30, gyro_rate=10)
    held = np.maximum(np.searchsorted(simulated.fixes.t, simulated.wheels.t, "right") - 1, 0)
    fixes = [values for _, sensor, values in simulated.events() if sensor == "fix"]
    _, latitude, longitude = np.array([fix[:3] for fix in fixes])[held].T
    columns = {
        "Log.Clock": simulated.wheels.t,
        "Bus 1.Wheels": 3.6 * simulated.wheels.speed,
        "Nav.RateDown": -np.degrees(simulated.gyro.yaw_rate),
        "Nav.Pos1": latitude,
        "Nav.Pos2": longitude,
    }
    for name in ("monday.csv", "tuesday.csv"):
        rows = np.transpose(list(columns.values()))
        np.savetxt(name, rows, "%.9f", ",", header=",".join(columns), comments="")
    status, _, errors = tfg(f"{command} --out out -p gnss_sigma:=0.05")
    assert (status, errors.count("\n")) == (1, 1)
    line = errors.split("complete this command: tfg ")[1]
    line = line.replace("Wheels[UNIT]", "Wheels[km/h]")
    status, printed, _ = tfg(line.replace("Nav.RateDown[UNIT]", "-Nav.RateDown[deg/s]"))
    assert status == 0 and "fix_frozen" not in printed
    assert read_calibration("out/calibration.yaml")[0].wheel_scale == pytest.approx(1.08, abs=0.02)


def test_several_inputs_give_a_row_each_and_a_tighter_calibration(tfg):
    drive(30, seed=2).write_csv(Path("monday/drive"))
    status, printed, _ = tfg("calibrate drive monday/drive --out out")
    assert status == 0
    combined, *each = (
        read_calibration(f"out/{name}/calibration.yaml")[0] for name in ("", "1-drive", "2-drive")
    )
    assert combined.lever_arm == pytest.approx((0.6, -0.35), abs=0.1)
    assert combined.wheel_scale_sigma < 0.8 * min(one.wheel_scale_sigma for one in each)
    for name in ("1-drive", "2-drive"):
        assert f"\n  {name}  1.0" in printed
        assert f"<td>{name}</td>" in Path("out/report.html").read_text(encoding="utf-8")


MISTAKES = {
    "": "required",
    "replay": "INPUT",
    "replay drive --out out --export kml": "invalid choice",
    "replay nowhere --out out": "nowhere does not exist",
    "replay . --out out": "holds no bag",
    "replay drive --out notes.txt": "cannot be written",
    "replay drive --out out --params none.yaml": "none.yaml: No such file",
    "replay drive --out out --params drive": "drive: Is a directory",
    "replay drive --out out -p wheel_scal:=1": "nearest name is 'wheel_scale'",
    "replay drive --out out -p wheel_scale=1": "name:=value",
    "replay drive --out out -p gnss_sigma:=-1": "from 0.001 to 100",
    "replay drive --out out -p calibration_file:=notes.txt": "not a calibration",
    "replay drive --out out -p calibration_file:=calibraton.yaml": "calibraton.yaml does not exist",
    "replay drive --out out --field speed": "QUANTITY=SOURCE",
    "replay drive --out out --fix-topic /fix": "has no topics",
    "replay blind --out out": "no usable fix: the receiver",
    "calibrate drive ./drive --out out": "given twice",
    "calibrate blind nowhere --out out": "nowhere does not exist",
}


@pytest.mark.parametrize("line", MISTAKES)
def test_a_mistake_gives_one_line_and_no_files(tfg, line):
    Path("notes.txt").write_text("some words on the drive")
    blind = drive(2)
    blind.fixes.status = -1
    blind.write_csv(Path("blind"))
    status, printed, errors = tfg(line)
    assert status != 0
    assert (printed, errors.count("\n")) == ("", 1)
    assert MISTAKES[line] in errors
    assert not Path("out").exists()


def test_a_failure_half_way_leaves_earlier_results_as_they_were(tfg):
    tfg("replay drive --out out")
    before = {path: path.read_bytes() for path in Path("out").iterdir()}
    drive(80).write_csv(Path("drive"))
    with Path("drive/gyro.csv").open("a") as file:
        file.write("81,oops\n")
    assert "gyro.csv, line 1602" in tfg("replay drive --out out")[2]
    assert {path: path.read_bytes() for path in Path("out").iterdir()} == before


def test_no_input_is_overwritten(tfg):
    tfg("replay drive --out out")
    status, _, errors = tfg("replay drive --out out -p calibration_file:=out/calibration.yaml")
    assert (status, "is an input" in errors) == (1, True)
    Path("out/trajectory.csv").unlink()
    Path("out/trajectory.csv").symlink_to("../drive/gnss.csv")
    assert "is an input" in tfg("replay drive --out out")[2]


def start(*arguments, **options):
    command = [sys.executable, "-m", "tfg_localization", *map(str, arguments)]
    return subprocess.Popen(
        command, cwd=ROOT, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, **options
    )


@pytest.mark.parametrize(
    ("room", "flags", "name"),
    [
        (20_000, "--export tum", "trajectory.csv"),
        (20_000, "--report -p output_rate:=1", "report.html"),
        (200, "-p output_rate:=0.1", "trajectory.csv"),
    ],
)
def test_a_full_disk_names_the_file(tmp_path, room, flags, name):
    def fill_the_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))

    source, out = drive(10).write_csv(tmp_path / "drive"), tmp_path / "out"
    tool = start("replay", source, "--out", out, *flags.split(), preexec_fn=fill_the_disk)
    errors = tool.communicate(timeout=120)[1]
    assert (tool.returncode, errors.count("\n")) == (1, 1)
    assert f"cannot write {out / name}: " in errors and "free some space" in errors
    assert not (out / name).exists() and not list(out.glob(".*"))


def test_ctrl_c_stops_every_input_with_one_line(tmp_path):
    def listen_for_ctrl_c():  # as in a terminal, even if the tests run in the background
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    inputs, out = [drive(200).write_csv(tmp_path / "a")], tmp_path / "out"
    inputs += [shutil.copytree(inputs[0], tmp_path / name) for name in "bc"]
    arguments = "calibrate", *inputs, "--out", out, "--export", "tum", "--export", "geojson"
    tool = start(*arguments, start_new_session=True, preexec_fn=listen_for_ctrl_c)
    while not list(out.glob("*/.trajectory*")) and tool.poll() is None:
        time.sleep(0.01)
    os.killpg(tool.pid, signal.SIGINT)
    assert tool.communicate(timeout=120) == ("", "tfg: interrupted\n")
    assert tool.returncode == 130
    assert not list(out.rglob(".*")), "a half-written file is left"
    assert len(list(out.glob("*/trajectory.csv"))) < len(inputs), "it did not stop"


@pytest.mark.parametrize("line", ["--help", "calibrate --help", "replay {0}/drive --out {0}/out"])
def test_plotting_and_bag_libraries_load_only_when_needed(tmp_path, line):
    drive(2).write_csv(tmp_path / "drive")
    command = [sys.executable, "-X", "importtime", "-m", "tfg_localization"]
    done = subprocess.run(
        command + line.format(tmp_path).split(),
        cwd=ROOT,
        capture_output=True,
        text=True,
        check=True,
    )
    loaded = {row.split("|")[-1].strip().split(".")[0] for row in done.stderr.splitlines()}
    assert "argparse" in loaded
    assert not loaded & {"matplotlib", "plotly", "rosbags", "scipy", "rclpy"}
