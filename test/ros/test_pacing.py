"""The pacer against made-up arrivals: it must sleep much, and never through an output."""

import numpy as np
import pytest

from tfg_localization.ros.pacing import LONGEST_REST, REMEMBERED, Pacer

EPOCH = 1_700_000_000.0


def play(stamps, arrivals, output_rate=50.0):
    """The rest after each output and the delay of the next, once the pacer has settled."""
    pacer, slot, now, rests, delays = Pacer(output_rate), None, 0.0, [], []
    for stamp, arrival in zip(EPOCH + stamps, arrivals, strict=True):
        if arrival > now:  # the last batch is done
            now = max(arrival, now + pacer.slack(now))
        if slot != (slot := (stamp * output_rate + 1e-3) // 1):
            pacer.note_output(stamp, now)
            rests.append(pacer.slack(now))
            delays.append(now - arrival)
    return np.array(rests[2 * REMEMBERED :]), np.array(delays[2 * REMEMBERED :])


@pytest.mark.parametrize("gyro_rate", [75, 200, 1000])
def test_sleeps_through_most_of_real_time_and_delays_nothing(gyro_rate):
    stamps = np.arange(20 * gyro_rate) / gyro_rate
    late = np.random.default_rng(0).exponential(0.002, len(stamps))
    rests, delays = play(stamps, np.maximum.accumulate(stamps + 5 + late))
    assert rests.mean() > 0.008
    assert delays.max() == 0


@pytest.mark.parametrize("speed", [0.2, 1.01, 1.03, 1.05, 2, 30])
def test_delays_nothing_at_another_speed(speed):
    stamps = np.arange(4000) / 200
    assert play(stamps, stamps / speed)[1].max() == 0


@pytest.mark.parametrize("jump", [-1000, 1000])
def test_sleeps_again_after_a_jump_of_time(jump):
    times = np.arange(4000) / 200
    rests, delays = play(times + jump * (times > 10), times)
    assert rests[-100:].min() > 0.015
    assert np.count_nonzero(delays) <= 1, "only the jump itself cannot be foreseen"


def test_a_slow_output_does_not_let_the_queues_fill():
    stamps = np.arange(4000) / 20
    assert play(stamps, stamps, output_rate=1.0)[0].max() == pytest.approx(LONGEST_REST)
