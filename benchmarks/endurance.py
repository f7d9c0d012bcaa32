"""A working day of mowing and docking: do the calibration, its bounds and the memory hold?"""

import argparse
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.workload import WORKLOAD
from tfg_localization.localizer import Localizer
from tfg_localization.study.motions import chain, lanes, parked, weave
from tfg_localization.study.simulator import simulate

LAP = 900.0  # each has noise of its own, and starts where the last one ended [s]
MOTION = chain((10, parked()), (60, weave()), (650, lanes()), (180, parked()))
MOWER = replace(
    WORKLOAD,
    motion=MOTION,
    duration=LAP,
    outages=((300, 330),),
    gyro_rate=50,
    wheel_rate=20,
    wheel_yaw_rate=True,
)
FURTHEST = 3.0  # that a value of the calibration may be from the truth [sigmas]


def resident_mib():
    return int(Path("/proc/self/status").read_text().split("VmRSS:")[1].split()[0]) / 1024


def drive_lap(localizer, lap, origin, facing):
    """Gives the true pose at its end. Both parts are complex."""
    drive = simulate(MOWER, lap)
    fixes = origin + facing * (drive.fixes.x + 1j * drive.fixes.y)
    drive.fixes.x, drive.fixes.y = fixes.real, fixes.imag
    for _, sensor, (t, *values) in drive.events():
        getattr(localizer, f"add_{sensor}")(lap * LAP + t, *values)
        localizer.poll()
    end = drive.truth(LAP)
    return origin + facing * complex(end.x, end.y), facing * np.exp(1j * end.yaw)


def errors_in_sigmas(found):
    names = ("wheel_scale", "lever_arm", "gyro_bias", "gyro_scale", "gnss_latency")
    errors = {name: np.subtract(getattr(found, name), getattr(MOWER, name)) for name in names}
    return {name: np.max(abs(errors[name]) / getattr(found, f"{name}_sigma")) for name in names}


def is_positive(covariance):
    in_use = covariance.diagonal() > 0
    covariance = covariance[np.ix_(in_use, in_use)]
    sigmas = np.sqrt(covariance.diagonal())
    return np.linalg.eigvalsh(covariance / np.outer(sigmas, sigmas))[0] > -1e-9


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=int, default=8)
    hours = parser.parse_args().hours
    localizer, origin, facing = Localizer(datum=simulate(MOWER).datum), 0j, 1 + 0j
    print("hour  resident MiB  heap blocks  position error  the calibration's errors in sigmas")
    for lap in range(round(hours * 3600 / LAP)):
        origin, facing = drive_lap(localizer, lap, origin, facing)
        if not is_positive(localizer._pipeline.timeline.bank.belief.covariance[0]):
            sys.exit(f"the covariance broke in lap {lap}")
        hour, estimate = (lap + 1) * LAP / 3600, localizer.estimate()
        errors = errors_in_sigmas(localizer.calibration())
        if hour.is_integer():
            print(
                f"{hour:4.0f}{resident_mib():14.1f}{sys.getallocatedblocks():13}"
                f"{abs(complex(estimate.x, estimate.y) - origin):14.3f} m ",
                *(f" {name} {error:.1f}" for name, error in errors.items()),
                flush=True,
            )
    print("problems:", *(problem.code for problem in localizer.health().history))
    if max(errors.values()) > FURTHEST:
        sys.exit("the calibration ended outside its bounds")


if __name__ == "__main__":
    main()
