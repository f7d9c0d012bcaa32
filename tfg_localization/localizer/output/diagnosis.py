"""Putting the localizer's condition into words. Each function names one kind of problem."""

from __future__ import annotations

import math
from typing import NamedTuple

from tfg_localization.localizer.bank.bank import Bank
from tfg_localization.localizer.intake.clocks import Clocks
from tfg_localization.localizer.intake.odometer import LARGEST_BIAS, Odometer
from tfg_localization.localizer.output.calibration import calibration_of
from tfg_localization.localizer.output.journal import Journal
from tfg_localization.localizer.output.status import OUTAGE, has_aux, sees_turns
from tfg_localization.localizer.priors import MEASURED
from tfg_localization.localizer.results import Estimate, State
from tfg_localization.localizer.settings import Settings

GRACE = 10.0  # how long a sensor may take to start [s]
FAR = 10e3  # from the datum, where the map's north is a tenth of a degree off [m]
CHI_SQUARE_95 = {1: 3.841, 2: 5.991}  # by the number of axes
CREEPING = 0.1  # a robot that moves faster than this does not stand, whatever its wheels say [m/s]

_ADVICE = {
    "gnss": ". Check the antenna's view of the sky, and the fix topic",
    "heading": ". Check both antennas' view of the sky, and the topic",
    "velocity": ". Check the antenna's view of the sky, and the topic",
    "fix2": ". Check the second antenna's view of the sky, and its topic",
    "aux": ". Check the node that sends the second odometry",
}


def name_calibration(journal: Journal, bank: Bank) -> None:
    """Values that are compensated, but too far from their priors to be an accident."""
    robot = bank.robot
    if bank.heading_is_tested or bank.search.is_untried:
        for sensor in bank.sensors:
            for message in sensor.remarks(bank.leader, robot.prior.first):
                journal.report(*message)
    centre = robot.centre(bank.leader.pose)
    moved = abs(centre - complex(*robot.settings.turning_centre))
    if robot.centre_share and moved > MEASURED and "turning_centre" not in journal.problems:
        sigma = max(calibration_of(bank).turning_centre_sigma)
        if moved > max(4 * sigma, MEASURED + sigma):
            journal.report(
                "turning_centre",
                f"either the robot turns about ({centre.real:.2f}, {centre.imag:.2f}) m in the "
                "base frame, as skid steering and cars do, or the antenna's transform is off by "
                "that much. The first is compensated; for the second, measure the antenna again, "
                "or set turning_centre_sigma to 0 to have it corrected",
            )


def name_silences(
    journal: Journal, clocks: Clocks, bank: Bank, odometer: Odometer, uses_gnss: bool
) -> None:
    for stream in clocks.streams:
        name, is_unheard = stream.name, stream.last == -math.inf
        if stream.offset:
            journal.report(
                f"{name}_clock_offset",
                f"{name} stamps are {stream.offset:+.2f} s off the other sensors', which "
                "is being compensated; put all drivers on one clock",
            )
        if not clocks.is_silent(stream) or not (uses_gnss or stream.device not in ("gnss", "fix2")):
            continue
        silence = _silence(name, bank, odometer)
        quiet = clocks.now - max(stream.last, clocks.started)
        patience = (GRACE if silence.is_required else math.inf) if is_unheard else silence.patience
        if quiet > patience:
            seen = f"no usable {name} message " + ("yet" if is_unheard else f"for {quiet:.0f} s")
            journal.report(f"{name}_silent", seen + silence.advice, silence.is_error)


class _Silence(NamedTuple):
    """What it means just now that an input says nothing."""

    advice: str
    patience: float = OUTAGE  # before it is named [s]
    is_required: bool = False  # otherwise it is only named once it has been heard
    is_error: bool = False


def _silence(name: str, bank: Bank, odometer: Odometer) -> _Silence:
    if name == "gyro":
        # Wheels whose yaw rate has always been 0 may be right, until the robot is seen to turn.
        wheels, is_straight = odometer.wheels, abs(bank.errors.gyro_error) < LARGEST_BIAS
        has_wheel_turn = wheels and wheels.yaw_rate is not None
        if sees_turns(bank) or (has_wheel_turn and (odometer.wheels_have_turned or is_straight)):
            return _Silence(": another sensor gives the yaw rate. Check the IMU's topic", 0.0)
        return _Silence(": no sensor measures turns. Check the IMU's topic", 0.0, True, True)
    if name == "wheels":
        if odometer.wheels_stand and abs(bank.errors.speed_error) < CREEPING:
            return _Silence("", math.inf)
        if has_aux(bank):
            return _Silence(": the second odometry gives the speed. Check the wheel topic", 0.0)
        return _Silence(": the pose follows the fixes. Check the wheel topic", 0.0, True, True)
    if name == "pose":  # which may come rarely, or only while the robot moves
        is_alone = not any(s.gives_position and bank.t - s.heard_at < OUTAGE for s in bank.sensors)
        is_missed = is_alone and not odometer.wheels_stand
        return _Silence(". Check the localizer that sends it", GRACE if is_missed else math.inf)
    has_position = any(sensor.gives_position for sensor in bank.sensors)
    return _Silence(_ADVICE[name], is_required=name == "gnss" and not has_position)


def name_gyro(journal: Journal, ratio: float | None, is_frozen: bool) -> None:
    """`ratio` is the gyro's turn over the true one, while that is wrong."""
    if is_frozen:
        seen = "the gyro repeats one value with fresh stamps, and is left out until that changes"
        journal.report("gyro_fault", f"{seen}; check its cable and its driver")
    if ratio == -1:
        journal.report(
            "gyro_sign",
            "the gyro turns the opposite way to the robot, and is being ignored; a left turn "
            "must be positive about z. Correct the IMU's frame in tf, or its driver",
            True,
        )
    elif ratio:
        seen = f"the gyro turns about {abs(ratio):.0f} times as fast as the robot, and is ignored"
        journal.report("gyro_units", f"{seen}; make its driver publish rad/s, not degrees", True)


def name_limits(journal: Journal, estimate: Estimate, settings: Settings) -> None:
    e = estimate
    major = (e.cov_xx + e.cov_yy) / 2 + math.hypot((e.cov_xx - e.cov_yy) / 2, e.cov_xy)
    for name, bound, limit, unit in (
        ("position", math.sqrt(CHI_SQUARE_95[2] * major), settings.position_limit, "m"),
        ("yaw", math.sqrt(CHI_SQUARE_95[1] * abs(e.cov_yaw)), settings.yaw_limit, "rad"),
    ):
        if 0 < limit < bound:
            seen = f"the {name} is only known to {bound:.2g} {unit}, and {name}_limit is {limit:g}"
            journal.report("accuracy_limit", f"{seen}; stop, or wait for better fixes", True)
    if e.state is not State.WAITING and (distance := math.hypot(e.x, e.y)) > FAR:
        journal.report(
            "far_from_datum",
            f"the robot is {distance / 1e3:.0f} km from the datum, and beyond {FAR / 1e3:g} km the "
            "map's axes turn noticeably from east and north; set a datum nearer by",
        )
