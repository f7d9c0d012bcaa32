from dataclasses import replace

import pytest

from test.storage.test_calibration_file import CALIBRATION, VERSION_1, WITH_GEOMETRY
from tfg_localization.localizer import Datum, Estimate, Localizer, Settings, State
from tfg_localization.storage import Start, load_start, write_calibration

DATUM = Datum(48.0, 2.0, 30.0)
DOCKED = Estimate(5.0, State.TRACKING, *[0.0] * 20)._replace(
    x=12.0, y=-7.0, yaw=2.0, cov_xx=1e-4, cov_yy=4e-4, cov_yaw=1e-4
)
DOCK = pytest.approx((12.0, -7.0, 2.0, 0.02, 0.01), abs=1e-6)
TAPE = {"lever_arm": (0.4, 0.1), "lever_arm_sigma": 0.1}


@pytest.fixture
def restart(tmp_path):
    """Save once for each pose under the parameters `then`, and start under those of `now`."""
    path = str(tmp_path / "c.yaml")

    def restart(*poses, calibration=WITH_GEOMETRY, then=None, origin=DATUM, **now):
        before = Settings(**(now if then is None else then))
        for pose in poses or [None]:
            write_calibration(path, calibration, origin, settings=before, pose=pose)
        return load_start(Settings(calibration_file=path, **now))

    return restart


def test_no_file_set_is_an_empty_start_and_an_absent_one_raises(tmp_path):
    assert load_start(Settings()) == Start(None, None, None, ())
    with pytest.raises(FileNotFoundError):
        load_start(Settings(calibration_file=str(tmp_path / "c.yaml")))


def test_version_1_starts_whole():
    start = load_start(Settings(calibration_file=str(VERSION_1), keep_datum=True))
    assert (start.calibration, start.datum.height, start.notes) == (CALIBRATION, 60.0, ())


@pytest.mark.parametrize("sigma", [0.02, 1.0])
def test_a_file_that_has_learned_nothing_loses_to_a_tape_measure(tmp_path, sigma):
    write_calibration(path := tmp_path / "c.yaml", Localizer().calibration())
    settings = Settings(calibration_file=str(path), lever_arm=(0.4, 0.1), lever_arm_sigma=sigma)
    start = load_start(settings)
    started = Localizer(settings, calibration=start.calibration).calibration()
    assert started.lever_arm == pytest.approx((0.4, 0.1))
    assert "lever_arm: the parameter's 0.4, 0.1" in start.notes[0]


def test_what_was_learned_beats_the_parameter_that_it_started_from(restart):
    start = restart(**TAPE)
    assert start.calibration == WITH_GEOMETRY
    assert "lever_arm: the file's 0.6, -0.35 ± 0.03 is used" in start.notes[0]


def test_a_changed_parameter_counts_and_takes_only_what_depended_on_it(restart):
    start = restart(then=TAPE, lever_arm=(-0.5, 0.0))
    assert start.calibration == replace(
        WITH_GEOMETRY,
        lever_arm=(-0.5, 0.0),
        lever_arm_sigma=(1.0, 1.0),
        turning_centre=(0.0, 0.0),
        turning_centre_sigma=(Settings().turning_centre_sigma,) * 2,
    )
    assert "changed since" in start.notes[0]


@pytest.mark.parametrize("now", [{}, {"lever_arm": (0.61, -0.34)}, {"antenna_height_sigma": 0.01}])
def test_a_parameter_that_is_removed_or_agrees_loses_nothing(restart, now):
    assert restart(then=TAPE, **now).calibration == WITH_GEOMETRY


def test_a_measured_antenna_that_has_not_moved_keeps_the_learned_turning_centre(restart):
    found = restart(lever_arm=(0.61, -0.35), lever_arm_sigma=0.02).calibration
    assert found.lever_arm == (0.61, -0.35)
    assert found.turning_centre == pytest.approx((0.26, 0.01))
    assert max(found.turning_centre_sigma) == 0.06


def test_a_sigma_of_0_fixes_a_value_only_while_it_is_set(restart):
    fixed = restart(wheel_scale=1.08, wheel_scale_sigma=0).calibration
    assert fixed.wheel_scale_sigma == 0
    assert restart(calibration=fixed, wheel_scale=1.08).calibration.wheel_scale_sigma == 0.1


@pytest.mark.parametrize("direction", ["auto", "clockwise", "counterclockwise"])
def test_the_log_says_when_the_parameter_overrules_the_stored_direction(restart, direction):
    compass = replace(WITH_GEOMETRY, heading_sign=-1)
    notes = restart(calibration=compass, heading_direction=direction).notes
    assert any("heading_direction" in note for note in notes) == (direction == "counterclockwise")


def test_a_pose_saved_at_rest_comes_back_with_its_datum(restart):
    start = restart(DOCKED, keep_pose=True)
    assert (start.pose, repr(start.datum)) == (DOCK, repr(DATUM))
    assert "at rest" in start.notes[0]


def test_a_run_without_keep_pose_neither_uses_nor_leaves_a_pose(restart):
    assert restart(DOCKED, then={"keep_pose": True})[1:3] == (None, None)
    assert restart(DOCKED, then={}, keep_pose=True).pose is None


@pytest.mark.parametrize("motion", [{"speed": -0.05}, {"side_speed": 0.1}, {"yaw_rate": 0.2}])
@pytest.mark.parametrize("state", [State.TRACKING, State.WAITING])
def test_a_robot_that_drove_off_before_the_power_cut_has_no_pose(restart, motion, state):
    start = restart(DOCKED, DOCKED._replace(state=state, **motion), keep_pose=True)
    assert start.pose is None
    assert "moving" in start.notes[0]


@pytest.mark.parametrize("state", [State.WAITING, State.ALIGNING, State.RECOVERING])
def test_a_run_with_no_pose_of_its_own_saves_none_and_keeps_the_old(restart, state):
    unsure = DOCKED._replace(state=state, yaw=0.0)
    assert restart(unsure, keep_pose=True).pose is None
    assert restart(DOCKED, None, unsure, keep_pose=True).pose == DOCK
    assert restart(None, origin=None, keep_pose=True).pose == DOCK


def test_a_pose_that_the_fixes_have_refuted_is_not_kept(restart):
    moved = DOCKED._replace(state=State.ALIGNING, x=15.0)
    assert restart(DOCKED, moved, keep_pose=True).pose is None


def test_the_pose_stays_in_place_when_the_datum_changes(restart):
    datum = (*DATUM.to_geodetic(10.0, 0.0), 30.0)
    start = restart(DOCKED, then={"keep_pose": True}, keep_pose=True, datum=datum)
    assert start.pose[:2] == pytest.approx((2.0, -7.0), abs=1e-3)
    assert "datum: the parameter is used" in start.notes[0]


def test_initial_pose_wins_over_the_last_pose_only_when_it_is_new(restart):
    given = {"keep_pose": True, "initial_pose": (1, 2, 3)}
    assert restart(DOCKED, **given).pose == DOCK
    assert restart(DOCKED, then={"keep_pose": True}, **given).pose is None
