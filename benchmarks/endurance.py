"""A day of the workload: does memory stay flat, and the covariance symmetric and positive?"""

import argparse
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.workload import WORKLOAD
from tfg_localization.localizer import Localizer
from tfg_localization.study.motions import arc, chain, parked, weave
from tfg_localization.study.simulator import simulate

LAP = 600.0  # is simulated once, and driven again and again from where the last one ended [s]
MOTION = chain((10, parked()), (400, weave()), (100, arc(1.0, 0.1)), (90, parked()))


def resident_mib():
    return int(Path("/proc/self/status").read_text().split("VmRSS:")[1].split()[0]) / 1024


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=int, default=24)
    hours = parser.parse_args().hours
    drive = simulate(replace(WORKLOAD, motion=MOTION, duration=LAP, outages=((200, 230),)))
    events, fixes, end = list(drive.events()), drive.fixes.x + 1j * drive.fixes.y, drive.truth(LAP)
    localizer, origin, facing = Localizer(datum=drive.datum), 0j, 1 + 0j
    adders = {"gyro": localizer.add_gyro, "wheels": localizer.add_wheels}

    print("hour  resident MiB  heap blocks  asymmetry  least eigenvalue  position error")
    for lap in range(round(hours * 3600 / LAP)):
        moved = origin + facing * fixes
        places = zip(
            *drive.datum.to_geodetic(moved.real.tolist(), moved.imag.tolist()), strict=True
        )
        for _, sensor, (t, *values) in events:
            if sensor == "fix":
                localizer.add_fix(lap * LAP + t, *next(places), *values[2:])
            else:
                adders[sensor](lap * LAP + t, *values)
            localizer.poll()
        origin, facing = origin + facing * complex(end.x, end.y), facing * np.exp(1j * end.yaw)

        covariance = localizer._pipeline.timeline.jury.leader.belief.covariance
        in_use = covariance.diagonal() != 0
        covariance = covariance[np.ix_(in_use, in_use)]
        sigmas = np.sqrt(covariance.diagonal())
        correlation = covariance / np.outer(sigmas, sigmas)
        asymmetry, least = (
            abs(correlation - correlation.T).max(),
            np.linalg.eigvalsh(correlation)[0],
        )
        if not (asymmetry < 1e-9 and least > 0):
            sys.exit(f"the covariance broke in lap {lap}: {asymmetry=}, least eigenvalue {least}")
        hour, estimate = (lap + 1) * LAP / 3600, localizer.estimate()
        if hour in (1, *range(6, hours, 6), hours):
            print(
                f"{hour:4.0f}{resident_mib():14.1f}{sys.getallocatedblocks():13}{asymmetry:11.0e}"
                f"{least:18.1e}{abs(complex(estimate.x, estimate.y) - origin):14.3f} m",
                flush=True,
            )


if __name__ == "__main__":
    main()
