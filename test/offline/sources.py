"""A second odometry, a SLAM pose and a second receiver for a simulated drive."""

import numpy as np

HEADERS = {"aux_odometry": "t,x,y,yaw", "pose": "t,x,y,yaw,sigma,yaw_sigma"}
HEADERS["gnss2"] = "t,lat,lon,sigma_h"
METHODS = {"aux_odometry": "add_aux_odometry", "pose": "add_pose", "gnss2": "add_fix2"}
SECOND_ARM = -0.7 + 0.1j
ORIGIN, TURNED = 14 - 9j, 2.1  # of the SLAM map


def _track(drive, rate, arm=0j):
    t = np.arange(0.03, drive.scenario.duration, 1 / rate)
    x, y, yaw = drive.truth(t)
    noise = np.random.default_rng(rate).normal(0, 0.005, (len(t), 2)) @ [1, 1j]
    return t, x + 1j * y + arm * np.exp(1j * yaw) + noise, yaw


def rows(drive, stem):
    """As the file of that name has them."""
    if stem == "aux_odometry":
        t, place, yaw = _track(drive, 10, 0.4 + 0.1j)
        place = (place - place[0]) * np.exp(-1j * yaw[0])
        return np.column_stack([t, place.real, place.imag, yaw - yaw[0]])
    if stem == "pose":
        t, place, yaw = _track(drive, 2)
        place, ones = (place - ORIGIN) * np.exp(-1j * TURNED), np.ones_like(t)
        return np.column_stack([t, place.real, place.imag, yaw - TURNED, 0.05 * ones, 0.01 * ones])
    t, place, _ = _track(drive, 5, SECOND_ARM)
    fixes = [drive.datum.to_geodetic(p.real, p.imag) for p in place]
    return np.column_stack([t, fixes, np.full_like(t, 0.014)])


def write_folder(drive, folder, *stems, without=(), late=0.0):
    """With the files of these `stems`, whose stamps are `late`."""
    drive.write_csv(folder)
    for stem in stems:
        table = rows(drive, stem)
        table[:, 0] += late
        np.savetxt(folder / f"{stem}.csv", table, "%.9f", ",", header=HEADERS[stem], comments="")
    for stem in without:
        (folder / f"{stem}.csv").unlink()
    return folder
