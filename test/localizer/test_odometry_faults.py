import numpy as np
import pytest

from test.localizer.drives import LEVER_ARM, SCALE, drive, during, run
from tfg_localization import Localizer, Settings, State
from tfg_localization.study.motions import arc, chain, parked, straight, town, weave
from tfg_localization.study.receivers import METRE, RTK


@pytest.mark.fault(17)
@pytest.mark.parametrize(("factor", "code"), [(57.3, "gyro_units"), (-1, "gyro_sign")])
@pytest.mark.parametrize(
    ("motion", "receiver", "within"),
    [(weave(), RTK, 20), (weave(), METRE, 60), (town(), METRE, 60)],
)
def test_a_gyro_in_degrees_or_flipped_is_named(factor, code, motion, receiver, within):
    simulated = drive(motion=motion, receiver=receiver, gyro_bias=0.001, duration=70)
    simulated.gyro.yaw_rate *= factor
    result = run(simulated)
    assert result.problems[code].first_seen < within
    assert not result.localizer.health().healthy


@pytest.mark.fault(18)
@pytest.mark.parametrize("receiver", [RTK, METRE])
def test_heading_holds_while_parked_for_ten_minutes(receiver):
    motion = chain((60, weave()), (600, parked()))
    rates = {"gyro_rate": 20, "wheel_rate": 10}
    result = run(drive(motion=motion, duration=660, gyro_bias=0.023, receiver=receiver, **rates))
    yaws = np.unwrap([estimate.yaw for estimate in result.estimates if estimate.t > 63])
    assert np.degrees(np.abs(yaws - yaws[0]).max()) < (0.5 if receiver is RTK else 2)
    assert result.localizer.calibration().gyro_bias == pytest.approx(0.023, abs=3e-4)


@pytest.mark.parametrize("bias", [0.0, 0.1, -0.1])
@pytest.mark.parametrize("motion", [parked(), weave()])
def test_bias_is_learned_parked_and_driving(bias, motion):
    found = run(drive(motion=motion, gyro_bias=bias, duration=60)).localizer.calibration()
    assert found.gyro_bias == pytest.approx(bias, abs=5e-4)
    assert found.known["gyro_bias"]


@pytest.mark.fault(19)
@pytest.mark.parametrize("yaw_rate", [0.5, 0.02])
@pytest.mark.parametrize("wheel_yaw_rate", [False, True])
def test_a_pivot_is_not_standing_still(yaw_rate, wheel_yaw_rate):
    motion = chain((50, weave()), (10, parked()), (40, arc(0, yaw_rate)))
    simulated = drive(motion=motion, lever_arm=(0.3, 0), wheel_yaw_rate=wheel_yaw_rate)
    simulated.wheels.speed[during(simulated.wheels, 52)] = 0
    result = run(simulated)
    assert result.worst(55) < 0.08
    assert result.worst_yaw(55) < 2


def test_a_slow_pivot_taken_for_bias_at_the_start_is_unlearned():
    simulated = drive(motion=chain((20, arc(0, 0.05)), (100, weave())), duration=120)
    simulated.wheels.speed[during(simulated.wheels, 0, 20)] = 0
    result = run(simulated)
    assert result.worst_yaw(90) < 2
    assert result.worst(90) < 0.25  # it is 0.1 to 0.2, by the seed


@pytest.mark.fault(20)
def test_the_wheels_take_over_from_a_dead_gyro():
    simulated = drive(wheel_yaw_rate=True)
    simulated.gyro = simulated.gyro[during(simulated.gyro, 0, 53)]
    result = run(simulated)
    assert result.worst(50) < 0.2
    assert result.worst_yaw(50) < 8
    assert not result.problems["gyro_silent"].is_error


@pytest.mark.fault(20)
def test_the_last_rate_of_a_dead_gyro_is_not_held():
    simulated = drive(outages=((53, 100),))
    simulated.gyro = simulated.gyro[during(simulated.gyro, 0, 53)]
    result = run(simulated)
    assert result.at(52.8).yaw_rate > 0.3
    assert result.at(53.3).yaw_rate == 0
    assert result.at(58).yaw == pytest.approx(result.at(53.3).yaw, abs=0.1)
    assert result.at(58).cov_yaw > 0.3
    assert result.problems["gyro_silent"].is_error


def test_with_no_imu_the_wheels_give_the_yaw_rate_even_when_skid_steered():
    simulated = drive(wheel_yaw_rate=True)
    simulated.gyro = simulated.gyro[:0]
    simulated.wheels.yaw_rate *= 1.5
    result = run(simulated)
    assert result.rms(60) < 0.15
    assert result.worst_yaw(60) < 8
    assert result.states(60) == {State.TRACKING}


@pytest.mark.fault(23)
def test_a_spike_makes_no_jump():
    simulated = drive()
    simulated.wheels.speed[1200] = simulated.gyro.yaw_rate[3500] = 50
    result = run(simulated)
    assert result.worst(50) < 0.1
    assert result.drops == {"wheel_spike": 1, "gyro_spike": 1}


@pytest.mark.fault(24)
def test_spinning_wheels_leave_the_pose_and_the_scale():
    simulated = drive(motion=chain((60, weave()), (40, parked()), (30, weave())), duration=130)
    simulated.wheels.speed[during(simulated.wheels, 65, 95)] = 0.3
    result = run(simulated)
    assert result.worst(60) < 0.4  # it is noticed within a second
    assert result.rms(67, 95) < 0.06
    assert result.at(99).scale == pytest.approx(result.at(64).scale, abs=0.002)
    assert 65 < result.problems["wheel_slip"].first_seen < 69
    result.assert_calibrated()


@pytest.mark.fault(25)
@pytest.mark.parametrize("tick", [0.01, 0.05])
def test_coarse_ticks_raise_no_slip_alarm(tick):
    simulated = drive(motion=chain((50, weave()), (50, straight(0.2))), wheel_noise=0)
    counted = np.floor(np.cumsum(simulated.wheels.speed) / 20 / tick) * tick
    simulated.wheels.speed = np.diff(counted, prepend=0) * 20
    result = run(simulated)
    assert not result.problems
    assert result.rms(30) < 0.08


@pytest.mark.fault(26)
@pytest.mark.parametrize("rate", [50, 20])
def test_the_lag_of_a_rolling_mean_stays_out_of_the_lever_arm(rate):
    simulated = drive(wheel_rate=rate, duration=120)
    speeds = simulated.wheels.speed
    simulated.wheels.speed = np.convolve(np.r_[[speeds[0]] * 9, speeds], np.ones(10) / 10, "valid")
    result = run(simulated)
    result.assert_calibrated()
    assert result.localizer.calibration().wheel_latency == pytest.approx(4.5 / rate, abs=0.03)


@pytest.mark.fault(27)
def test_without_wheels_the_pose_follows_the_fixes():
    simulated = drive(duration=120)
    simulated.wheels = simulated.wheels[~during(simulated.wheels, 60, 90)]
    result = run(simulated)
    assert result.worst(55) < 0.4
    assert np.mean([result.sigma(t) for t in np.arange(70, 80, 0.1)]) > 1.1 * result.sigma(59)
    assert result.states(63, 89) == {State.GNSS_ONLY}
    assert result.states(92) == {State.TRACKING}
    assert result.problems["wheels_silent"].is_error
    result.assert_calibrated()


def test_fixes_alone_still_give_a_position():
    simulated = drive(duration=30, lever_arm=(0, 0))
    simulated.wheels, simulated.gyro = simulated.wheels[:0], simulated.gyro[:0]
    result = run(simulated)
    assert result.worst(5) < 1  # nothing shows the lever arm
    assert result.inside(5) > 0.9
    assert {"wheels_silent", "gyro_silent"} <= set(result.problems)


@pytest.mark.fault(28)
@pytest.mark.parametrize("first", [straight(-0.5), arc(1.0, 0.15), arc(-1.0, 0.15)])
def test_a_first_move_in_reverse_or_on_an_arc_gives_the_heading(first):
    result = run(drive(motion=chain((5, parked()), (15, first), (20, weave())), duration=40))
    assert result.worst_yaw(15, 20) < max(3, 2 * np.degrees(result.at(15).cov_yaw ** 0.5)) < 25
    assert result.worst_yaw(35) < 2


def test_unsigned_speed_in_reverse_is_seen_through():
    simulated = drive(motion=chain((60, weave()), (12, straight(-0.8)), (28, weave())))
    simulated.wheels.speed = np.abs(simulated.wheels.speed)
    result = run(simulated)
    assert result.worst(55) < 1.2
    assert result.worst_yaw(55) < 3
    result.assert_calibrated()


def test_a_start_in_reverse_with_unsigned_speed_is_put_right():
    simulated = drive(motion=chain((6, straight(-0.8)), (94, weave())))
    simulated.wheels.speed = np.abs(simulated.wheels.speed)
    assert run(simulated).worst_yaw(60) < 3


def test_a_slope_is_projected_onto_the_horizontal():
    simulated, pitch = drive(), 0.3
    simulated.wheels.speed /= np.cos(pitch)
    localizer = Localizer(Settings(antenna_height=0.001), datum=simulated.datum)
    for _, sensor, values in simulated.events():
        getattr(localizer, f"add_{sensor}")(*values, *[pitch] * (sensor == "gyro"))
    assert localizer.calibration().wheel_scale == pytest.approx(SCALE, rel=0.005)
    along_the_slope = LEVER_ARM[0] / np.cos(pitch), LEVER_ARM[1]
    assert localizer.calibration().lever_arm == pytest.approx(along_the_slope, abs=0.05)


def test_a_dropped_gyro_sample_leaves_the_pitch_alone():
    localizer = Localizer()
    localizer.add_gyro(1.0, 0.0, pitch=0.0)
    localizer.add_wheels(1.0, 2.0)
    localizer.add_gyro(1.01, 50.0, pitch=1.0)
    assert localizer.health().drops == {"gyro_spike": 1}
    assert localizer.estimate().speed == pytest.approx(2.0)


def test_odom_moves_as_far_at_a_tick_as_between_ticks():
    way = {"motion": straight(10), "receiver": METRE, "wheel_noise": 0, "wheel_scale": 1.04}
    result = run(drive(duration=20, gyro_rate=100, wheel_rate=50, **way), output_rate=100)
    steps = abs(np.diff([complex(e.odom_x, e.odom_y) for e in result.estimates if e.t > 3]))
    assert abs(steps / np.median(steps) - 1).max() < 0.08
