import numpy as np
import pytest

from test.localizer.drives import SCALE, assert_same_end, drive, during, run
from tfg_localization import Localizer, State

TABLES = {"gyro": "gyro", "wheels": "wheels", "gnss": "fixes"}


@pytest.mark.fault(12)
@pytest.mark.parametrize("sensor", TABLES)
@pytest.mark.parametrize(("offset", "start"), [(3, 0), (-18, 0), (9000, 0), (-3, 40), (18, 40)])
def test_an_offset_clock_is_named_and_compensated(sensor, offset, start):
    simulated = drive(duration=70)
    table = getattr(simulated, TABLES[sensor])
    table.t[during(table, start)] += offset
    result = run(simulated)
    end, truth = result.estimates[-1], simulated.truth(70)
    assert end.t == pytest.approx(70, abs=0.2)
    assert np.hypot(end.x - truth.x, end.y - truth.y) < 0.3
    assert [code for code in result.problems if "offset" in code] == [f"{sensor}_clock_offset"]
    assert f"{offset:+.0f}." in result.problems[f"{sensor}_clock_offset"].message.replace(
        f"{abs(offset) - 1}.9", f"{abs(offset)}.0"
    )


@pytest.mark.fault(13)
def test_every_message_twice_gives_the_same_result():
    doubled = drive(duration=30)
    for name in TABLES.values():
        setattr(doubled, name, np.repeat(getattr(doubled, name), 2))
    result, clean = run(doubled), run(drive(duration=30))
    assert result.estimates == clean.estimates
    assert result.drops == {"duplicate": 30 * (50 + 20 + 5)}


@pytest.mark.fault(14)
def test_a_looping_bag_restarts_the_pose_and_keeps_the_calibration():
    simulated = drive(duration=60)
    localizer = Localizer(datum=simulated.datum)
    simulated.play(localizer)
    again = [estimate for estimate in simulated.play(localizer) if estimate.t < 59]
    t, position_error, _ = simulated.errors(again)
    assert again[0].state is State.ALIGNING
    assert all(abs(estimate.scale / SCALE - 1) < 0.005 for estimate in again)
    assert position_error[t > 3].max() < 0.1
    assert "time_jump" in {problem.code for problem in localizer.health().history}


@pytest.mark.fault(14)
@pytest.mark.parametrize("name", TABLES.values())
@pytest.mark.parametrize("error", [-25.0, 1e6])
def test_a_lone_wild_stamp_is_dropped(name, error):
    wild, without = drive(duration=40), drive(duration=40)
    index = len(getattr(wild, name)) * 3 // 4
    getattr(wild, name).t[index] += error
    setattr(without, name, np.delete(getattr(without, name), index))
    result = run(wild)
    assert result.drops == {"wild_stamp": 1}
    assert_same_end(result, run(without))


@pytest.mark.fault(15)
@pytest.mark.parametrize("order", [("fixes", "wheels", "gyro"), ("gyro", "fixes", "wheels")])
def test_a_stall_and_a_burst_give_the_same_result(order):
    stalled = drive(duration=40)
    for rank, name in enumerate(order):  # the backlog comes one topic at a time
        table = getattr(stalled, name)
        table.arrival[during(table, 30, 30.5)] = 30.499 + rank * 1e-4
    result = run(stalled)
    assert not result.problems
    assert_same_end(result, run(drive(duration=40)))


def test_a_pause_of_all_sensors_is_bridged():
    simulated = drive()
    for name in TABLES.values():
        table = getattr(simulated, name)
        setattr(simulated, name, table[~during(table, 60, 66)])
    result = run(simulated)
    assert result.worst(76) < 0.15
    result.assert_calibrated()


def test_uneven_rates_are_followed():
    result = run(drive(gyro_rate=13, wheel_rate=7, jitter=0.4))
    assert result.rms(50) < 0.08
    assert not result.problems
