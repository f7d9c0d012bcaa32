"""The result depends on the messages, not on how fast they come or how busy the machine is."""

import os
import signal
import subprocess
import sys

import numpy as np
import pytest
from rosgraph_msgs.msg import Clock

from test.ros.scenarios import DATUM, between, run, weaving
from tfg_localization.localizer import Settings
from tools.rig import Sent, bench
from tools.streams import farthest_apart, offline_track, sensor_stream, stamp

# Of the Husky's 395 s. Real time is slow, so the whole drive is left to those who ask.
HUSKY_SECONDS = float(os.environ.get("TFG_HUSKY_SECONDS", 25))

# The node, which SIGUSR1 holds up until SIGUSR2, as a long computation would. SIGSTOP would also
# stop the threads of DDS, and one that holds a lock on the shared memory makes publishers drop.
STALLABLE_NODE = """
import signal, sys
signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGUSR2])
signal.signal(signal.SIGUSR1, lambda *_: signal.sigwait([signal.SIGUSR2]))
from tfg_localization.ros.main import main
sys.exit(main())
"""


@pytest.fixture(scope="module")
def husky(recordings):
    pytest.importorskip("rosbags", reason="needs rosbags: pip install rosbags")
    from tools.bags import bag_stream

    return bag_stream(recordings / "husky.bag")


def play_like_a_bag(stream, rate):
    """Without waiting for the node. Return the track and the calibration."""
    with bench() as (_, robot):
        robot.connect(stream)
        robot.play(stream, rate, patient=False)
        robot.next_status()
        learned = robot.next_status("calibration")[2]
        return robot.track(), np.array(", ".join(learned.values()).split(", "), float)


def test_a_real_bag_at_rate_10_gives_the_track_of_tfg_replay(husky, recordings, tmp_path):
    tfg = [sys.executable, "-m", "tfg_localization"]
    subprocess.run([*tfg, "replay", recordings / "husky.bag", "--out", tmp_path], check=True)
    replay = np.loadtxt(tmp_path / "trajectory.csv", delimiter=",", skiprows=1, usecols=(0, 1, 2)).T
    live, _ = play_like_a_bag(husky, rate=10)
    assert len(live[0]) > 0.99 * len(replay[0])
    assert farthest_apart(live, replay) < 0.01


def test_a_real_bag_gives_the_same_calibration_at_rates_1_and_30(husky):
    piece = [sent for sent in husky if sent.t < husky[0].t + HUSKY_SECONDS]
    (track, slow), (_, fast) = (play_like_a_bag(piece, rate) for rate in (1, 30))
    assert np.ptp(track[1]) + np.ptp(track[2]) > 5, "the robot must drive, or nothing is learned"
    assert fast == pytest.approx(slow, rel=1e-3, abs=1e-5)


@pytest.mark.fault(15)
@pytest.mark.parametrize("stamped", [True, False], ids=["stamped", "by_the_clock_topic"])
def test_a_backlog_is_worked_off_in_order(stamped):
    drive = weaving(18.0, gyro_rate=100.0)
    stream = sensor_stream(drive)
    expected = offline_track(stream, Settings(datum=DATUM))
    if not stamped:
        for _, topic, message in stream:
            if topic == "odom":
                message.header.stamp = stamp(0)
        ticks = [
            Sent(t, "/clock", Clock(clock=stamp(t))) for t, topic, _ in stream if topic == "odom"
        ]
        stream = sorted(ticks + stream, key=lambda sent: sent.t)
    parameters = {"datum": DATUM, "use_sim_time": not stamped}
    with bench(parameters, command=[sys.executable, "-c", STALLABLE_NODE]) as (node, robot):
        run(robot, between(stream, 0, 14))
        node.process.send_signal(signal.SIGUSR1)
        robot.play(between(stream, 14, 16), patient=False)
        answered = len(robot.track()[0])
        node.process.send_signal(signal.SIGUSR2)
        assert answered < 15 / 18 * len(expected[0]), "the node must have stalled"
        robot.settle()
        robot.play(between(stream, 16, 18))
        robot.next_status("inputs")  # on a busy machine, this one may be from before the last input
        assert robot.next_status("inputs")[2]["gyro messages"] == str(len(drive.gyro))
        assert len(robot.track()[0]) == len(expected[0])
        assert farthest_apart(robot.track(), expected) < 0.001
