import math

import numpy as np
import pytest

from test.offline.drives import drive, process
from test.offline.inputs.listener import calls, listen, sources
from test.offline.sources import HEADERS, METHODS, rows, write_folder
from tfg_localization.offline.inputs import InputError, Topics

DRIVE = drive(8)
FLAGS = {"aux_odometry": "aux_odometry", "pose": "pose", "gnss2": "fix2"}
OTHER_NAMES = {"aux_odometry": "kiss_icp", "pose": "amcl_pose", "gnss2": "gps2"}
each_input = pytest.mark.parametrize("stem", METHODS)


@each_input
def test_a_file_with_its_name_is_read_and_changes_no_other_input(tmp_path, stem):
    plain, _ = listen(write_folder(DRIVE, tmp_path))
    heard, notes = listen(write_folder(DRIVE, tmp_path, stem))
    expected = rows(DRIVE, stem)
    assert np.array([c[:4] for c in calls(heard, METHODS[stem])]) == pytest.approx(expected[:, :4])
    assert [call for call in heard if call[0] != METHODS[stem]] == plain
    assert not notes


@each_input
def test_another_name_is_not_used_until_the_flag_in_its_note_is_given(tmp_path, stem):
    name, flag = OTHER_NAMES[stem], FLAGS[stem]
    write_folder(DRIVE, tmp_path, stem, without=["truth"])
    (tmp_path / f"{stem}.csv").rename(tmp_path / f"{name}.csv")
    (tmp_path / "gnss.csv").rename(tmp_path / "gps.csv")
    heard, (note,) = listen(tmp_path)
    assert not calls(heard, METHODS[stem]) and f"--{flag.replace('_', '-')}-topic /" in note
    heard, notes = listen(tmp_path, Topics(**{flag: name}))
    assert len(calls(heard, METHODS[stem])) == len(rows(DRIVE, stem)) and not notes
    assert sources(tmp_path, Topics(**{flag: name}))["gnss"].startswith("gps.csv")


@each_input
@pytest.mark.parametrize("text", ["", "a,b\n1,2\n", "{}\n", "{}\n1,x,x,x\n"])
def test_a_broken_file_costs_a_note(tmp_path, stem, text):
    plain, _ = listen(write_folder(DRIVE, tmp_path))
    (tmp_path / f"{stem}.csv").write_text(text.format(HEADERS[stem]))
    heard, (note,) = listen(tmp_path)
    assert heard == plain and f"{stem}.csv" in note


def test_fields_give_a_pose_with_units_and_signs(tmp_path):
    write_folder(DRIVE, tmp_path)
    (tmp_path / "dock.csv").write_text("t,E,N,Bearing\n1,100,200,90\n2,110,200,90\n")
    fields = ["pose.x=E[cm]", "pose.y=N[cm]", "pose.yaw=-Bearing[deg]"]
    heard, _ = listen(tmp_path, Topics(fields=fields))
    assert calls(heard, "add_pose")[0][:4] == pytest.approx([1, 1, 2, -math.pi / 2])


@pytest.mark.parametrize("covariance", [[], [0.04, *[0] * 6, 0.04, *[0] * 27, 0.01]])
def test_an_echoed_pose_keeps_its_frame_and_its_accuracy(tmp_path, covariance):
    write_folder(DRIVE, tmp_path)
    cells = ",".join(map(str, [3.0, 4.0, 0.0, 0.0, 0.0, 1.0, 0.0, *covariance]))
    (tmp_path / "pose.csv").write_text("".join(f"{t},0,barn,{cells}\n" for t in (1, 2, 3)))
    heard, notes = listen(tmp_path)
    t, x, y, yaw, *sigmas, frame = calls(heard, "add_pose")[0]
    assert (t, x, y, abs(yaw), frame, notes) == (1, 3, 4, pytest.approx(math.pi), "barn", [])
    assert sigmas == (pytest.approx([0.2, 0.1]) if covariance else [None, None])


def test_an_echoed_odometry_is_the_second_one_and_not_the_wheels(tmp_path):
    write_folder(DRIVE, tmp_path, without=["wheel"])
    rest = ",".join(["0.0"] * 78)
    lines = (f"{t},0,odom,lidar,{t / 2},0.0,0.0,0.0,0.0,0.0,1.0,{rest}\n" for t in (1, 2, 3))
    (tmp_path / "aux_odometry.csv").write_text("".join(lines))
    heard, _ = listen(tmp_path)
    assert [x for _, x, *_ in calls(heard, "add_aux_odometry")] == pytest.approx([0, 0.5, 1])
    assert not calls(heard, "add_wheels")


def test_the_only_receiver_is_the_first_whatever_its_name(tmp_path):
    heard, notes = listen(write_folder(DRIVE, tmp_path, "gnss2", without=["gnss", "truth"]))
    assert calls(heard, "add_fix") and not calls(heard, "add_fix2") and not notes


def test_a_broken_stand_in_is_named_in_the_refusal(tmp_path):
    write_folder(DRIVE, tmp_path, without=["wheel"])
    for text in ("a,b\n1,2\n", "t,x,y,yaw\n"):
        (tmp_path / "aux_odometry.csv").write_text(text)
        with pytest.raises(InputError, match=r"wheel odometry.*aux_odometry\.csv"):
            listen(tmp_path)


def test_the_wheels_may_be_left_out_only_for_a_second_odometry(tmp_path):
    topics = Topics(fields=["wheel.vx=none"])
    with pytest.raises(InputError, match="cannot be left out unless"):
        listen(write_folder(DRIVE, tmp_path), topics)
    assert "wheels" not in sources(write_folder(DRIVE, tmp_path, "aux_odometry"), topics)


@pytest.mark.parametrize(
    ("stem", "without", "name"),
    [
        ("aux_odometry", [], "aux"),
        ("pose", [], "pose"),
        ("gnss2", [], "fix2"),
        ("pose", ["gnss", "truth"], "pose"),
        ("aux_odometry", ["wheel"], "aux"),
    ],
)
def test_an_input_on_another_clock_is_shifted(tmp_path, stem, without, name):
    long = drive(100)
    write_folder(long, tmp_path, stem, without=without, late=7.0)
    late = tmp_path / f"{stem}.csv"  # it ends with the others, so only the motion can tell
    late.write_text("".join(late.read_text().splitlines(True)[: int(0.93 * len(rows(long, stem)))]))
    heard, _ = listen(tmp_path)
    assert {code for code, *_ in calls(heard, "report")} == {f"{name}_clock_offset"}
    assert calls(heard, METHODS[stem])[0][0] == pytest.approx(0.03, abs=0.15)


def wide_file(path, speed, total=""):
    """Ten seconds in which the receiver's digits never change."""
    lines = [f"{k / 10},0,{speed},48.1000001,2.1000001\n" for k in range(1, 100)]
    path.write_text("".join(["t,wz,vx,lat,lon\n", *lines, total]))
    return path


@pytest.mark.parametrize(("speed", "is_silent"), [(0, False), (1, True)])
def test_repeated_digits_are_an_outage_only_while_driving(tmp_path, speed, is_silent):
    outcome, _ = process(wide_file(tmp_path / "log.csv", speed), tmp_path)
    assert ("gnss_silent" in {problem.code for problem in outcome.health.history}) == is_silent


@pytest.mark.parametrize("total", ["Total,0,99,4761.9,207.9\n", ",Total:,99,4761.9,207.9\n"])
def test_a_row_of_totals_is_no_measurement(tmp_path, total):
    plain = listen(wide_file(tmp_path / "log.csv", 1))
    assert listen(wide_file(tmp_path / "log.csv", 1, total)) == plain
