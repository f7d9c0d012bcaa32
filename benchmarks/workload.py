"""The drive that every speed benchmark runs: 200 Hz gyro, 50 Hz wheels, 10 Hz fixes."""

from dataclasses import replace

from tfg_localization.study.receivers import RTK
from tfg_localization.study.simulator import Scenario

# The fixes arrive late, so each one rewinds the filter or waits for the odometry.
WORKLOAD = Scenario(
    gyro_rate=200,
    wheel_rate=50,
    receiver=replace(RTK, rate=10),
    wheel_scale=1.08,
    lever_arm=(0.6, -0.35),
    gyro_bias=0.01,
    gnss_latency=0.05,
    gnss_delay=0.05,
    jitter=0.2,
)
