"""Masts, slopes, the height, and robots that do not turn about base_link."""

import math

import numpy as np
import pytest

from test.localizer.drives import LEVER_ARM, SCALE, drive, run
from tfg_localization import Datum, Localizer, Settings
from tfg_localization.study.motions import chain, parked, weave
from tfg_localization.study.simulator import wrapped

MAST = 2.0


def hills(x, y):
    return 1.2 * np.sin(x / 9) + 0.9 * np.cos(y / 7)


def over(terrain, localizer, altitudes=lambda t, altitude: altitude):
    """Drive over a terrain. Returns the errors from 40 s on, and the estimates."""
    simulated = drive(motion=chain((5, parked()), (1, weave())), duration=90, lever_arm=(0, 0))

    def tilt(t):
        x, y, yaw = simulated.truth(t)
        ahead, left = (
            (terrain(x + 0.01 * np.cos(a), y + 0.01 * np.sin(a)) - terrain(x, y)) / 0.01
            for a in (yaw, yaw + np.pi / 2)
        )
        return -math.atan(ahead), math.atan(left * math.cos(math.atan(ahead)))

    estimates, noise = [], np.random.default_rng(0)
    for _, sensor, (t, *values) in simulated.events():
        pitch, roll = tilt(t)
        if sensor == "gyro":
            localizer.add_gyro(t, *values, pitch, roll)
        elif sensor == "wheels":
            localizer.add_wheels(t, values[0] / math.cos(pitch))
        else:
            x, y, yaw = simulated.truth(t)
            lean = complex(math.sin(pitch) * math.cos(roll), -math.sin(roll)) * np.exp(1j * yaw)
            top = complex(*simulated.datum.to_map(*values[:2])) + MAST * lean
            altitude = (
                terrain(x, y) + MAST * math.cos(pitch) * math.cos(roll) + noise.normal(0, 0.03)
            )
            place = simulated.datum.to_geodetic(top.real, top.imag)
            localizer.add_fix(t, *place, 0.02, 2, altitudes(t, altitude), 0.03)
        if (estimate := localizer.poll()) and estimate.t > 40:
            estimates.append(estimate)
    t, position, _ = simulated.errors(estimates)
    height = np.array([e.z for e in estimates]) - terrain(*simulated.truth(t)[:2])
    return position, height, estimates


def localizer_with(**settings):
    return Localizer(Settings(output_rate=5, **settings), datum=Datum(48.8462, 2.3397))


def test_a_mast_leans_with_the_robot_and_the_height_follows_the_hills():
    position, height, estimates = over(hills, localizer_with(antenna_height=MAST, planar=False))
    assert position.max() < 0.07
    assert np.sqrt(np.mean(height**2)) < 0.05
    assert np.mean(height**2 < 4 * np.array([e.cov_z for e in estimates])) > 0.9
    assert max(abs(e.pitch) for e in estimates) > 0.05


def test_the_height_of_a_mast_is_learned_from_its_swaying():
    localizer = localizer_with()
    position, _, estimates = over(hills, localizer)
    found = localizer.calibration()
    assert position.max() < 0.1
    assert abs(found.antenna_height - MAST) < 3 * found.antenna_height_sigma < 0.7
    assert {e[-6:] for e in estimates} == {(0,) * 6}


def test_on_flat_ground_the_height_stays_unknown():
    simulated, localizer, noise = drive(duration=60), Localizer(), np.random.default_rng(0)
    for _, sensor, values in simulated.events():
        tilt = noise.normal(0, 0.003, 2).tolist() if sensor == "gyro" else []
        getattr(localizer, f"add_{sensor}")(*values, *tilt)
    found = localizer.calibration()
    assert not found.known["antenna_height"]
    assert (found.antenna_height, found.antenna_height_sigma) == pytest.approx((0, 1.5), abs=0.1)


@pytest.mark.parametrize("wild", [math.nan, 300.0])
def test_a_wild_altitude_moves_neither_the_height_nor_x_and_y(wild):
    settings = {"antenna_height": MAST, "planar": False}
    clean, _, _ = over(hills, localizer_with(**settings))
    position, height, _ = over(
        hills, localizer_with(**settings), lambda t, z: z + wild if 60 < t < 63 else z
    )
    assert (position == clean).all()
    assert abs(height).max() < 0.1


def turning_about(centre, **changes):
    def motion(t):
        speed, yaw_rate = weave()(t)
        return speed, yaw_rate, -centre * yaw_rate

    simulated = drive(motion=motion, duration=80, **changes)
    simulated.wheels.side_speed = 0
    return simulated


@pytest.mark.parametrize("centre", [0.0, 0.3, -1.4])
def test_a_measured_antenna_defines_base_link_wherever_the_robot_turns(centre):
    result = run(turning_about(centre), lever_arm=LEVER_ARM, lever_arm_sigma=0.01)
    found, last = result.localizer.calibration(), result.estimates[-1]
    assert result.worst(40) < 0.08
    assert found.lever_arm == pytest.approx(LEVER_ARM, abs=1e-3)  # its share is 0.04 %
    assert found.turning_centre == pytest.approx((centre, 0), abs=0.06)
    assert last.side_speed == pytest.approx(-centre * last.yaw_rate, abs=0.03)
    assert [p.occurrences for p in result.problems.values()] == ([1] if centre else [])


@pytest.mark.parametrize("frame", [(*LEVER_ARM, 1.0), (0.0, 0.0, 0.0)])
def test_a_frame_in_tf_counts_as_measured_unless_it_is_a_placeholder(frame):
    simulated = turning_about(0.3)
    localizer = Localizer(datum=simulated.datum)
    localizer.suggest_lever_arm(*frame)
    simulated.play(localizer)
    found, centre = localizer.calibration(), 0.3 * any(frame)
    assert found.turning_centre == pytest.approx((centre, 0), abs=0.06)
    assert found.lever_arm[0] == pytest.approx(LEVER_ARM[0] - 0.3 + centre, abs=0.06)
    assert found.known["antenna_height"] == any(frame)


def test_a_sigma_of_zero_fixes_the_turning_centre():
    given = {"lever_arm": LEVER_ARM, "lever_arm_sigma": 0, "turning_centre": (0.3, 0)}
    result = run(turning_about(0.3), **given, turning_centre_sigma=0)
    found = result.localizer.calibration()
    assert (*found.turning_centre, *found.turning_centre_sigma) == pytest.approx((0.3, 0, 0, 0))
    assert found.wheel_scale == pytest.approx(SCALE, rel=0.005)
    assert abs(wrapped(result.yaw_error[-1])) < 0.02
    assert not result.problems


def test_the_automatic_datum_takes_the_altitude_and_wraps_the_longitude():
    localizer = Localizer()
    localizer.add_fix(1.0, 40.0, 255.0, 1.0, 0, 2000.0)
    assert (localizer.datum.longitude, localizer.datum.height) == (-105.0, 2000.0)


def test_a_robot_far_from_the_datum_is_warned():
    simulated, localizer = drive(duration=5), Localizer(datum=Datum(49.0, 2.3397))
    simulated.play(localizer)
    (problem,) = localizer.health().problems
    assert (problem.code, "17 km" in problem.message) == ("far_from_datum", True)
