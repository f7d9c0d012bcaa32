"""Putting the localizer's condition into words. Each function names one kind of problem."""

from __future__ import annotations

import math
from collections.abc import Iterator

from tfg_localization.estimation import state as at
from tfg_localization.localizer.doubt.faults import SLIGHT
from tfg_localization.localizer.doubt.jury import Jury
from tfg_localization.localizer.intake.clocks import Clocks
from tfg_localization.localizer.intake.timeline import HISTORY
from tfg_localization.localizer.output.journal import Journal
from tfg_localization.localizer.output.present import OUTAGE
from tfg_localization.localizer.priors import MEASURED
from tfg_localization.localizer.results import Estimate, State
from tfg_localization.localizer.settings import Settings

GRACE = 10.0  # how long a sensor may take to start [s]
HINDSIGHT = 1.5  # the rivals get this long before any sensor is blamed [s]
FAR = 10e3  # from the datum, where the map's north is a tenth of a degree off [m]

ADVICE = {
    State.WAITING: "waiting for the first valid fix",
    State.ALIGNING: "the heading is not known yet: drive a few metres, roughly straight",
    State.TRACKING: "following the fixes",
    State.DEAD_RECKONING: "no usable fixes: running on the gyro and the wheels",
    State.RECOVERING: "the fixes disagree with the pose: checking which is right",
    State.GNSS_ONLY: "following the fixes without wheels or without a yaw rate",
}


UNPROVEN = (
    "following the fixes. The dual antenna's heading has not been checked, so its covariance is "
    "wide: drive a few metres, or set heading_direction and heading_offset"
)
UBLOX = (
    "ublox_gps 2.3.0 publishes a mirrored navheading with a variance that is far too large, and "
    "3.0.0 corrects both"
)


def advice(state: State, jury: Jury) -> str:
    return UNPROVEN if state is State.TRACKING and jury.heading_is_unproven else ADVICE[state]


def verdicts(jury: Jury) -> Iterator[tuple[str, float, bool]]:
    """Each suspect that the leader has just doubted, the harm, and whether its rivals agree."""
    receiver, total = jury.noise.receiver, sum(math.exp(h.weight) for h in jury.hypotheses)
    scatter = math.sqrt(receiver.white + receiver.drift)
    for suspect, (fault, start, end, _, harm, _) in jury.leader.episodes.items():
        least = fault.matters + scatter * {"gnss": SLIGHT, "wheels": SLIGHT / 2}.get(suspect, 0)
        if (
            suspect != "sky"
            and jury.t - start > HINDSIGHT
            and jury.t - end < HISTORY
            and abs(harm) >= least
        ):
            agreeing = sum(
                math.exp(h.weight)
                for h in jury.hypotheses
                if suspect in h.episodes and h.episodes[suspect].end > start
            )
            if (sure := agreeing > 0.98 * total) or (fault.sizes and end - start > OUTAGE):
                yield suspect, abs(harm), sure


def name_faults(journal: Journal, jury: Jury, unused_fixes: int) -> None:
    report = journal.report
    for suspect, harm, sure in verdicts(jury):
        if suspect == "wheel_turn" and not jury.noise.has_wheel_turn:
            continue  # a pivot, which such wheels cannot show
        if not sure:
            report(
                "sensors_disagree",
                "the sensors disagree, and nothing shows yet which is wrong; the covariance "
                "covers both accounts. Driving under open sky decides",
            )
        elif suspect == "gyro":
            report(
                "gyro_fault",
                f"the gyro's turn is {math.degrees(harm):.0f}° off what the other sensors show, "
                "and they lead; check it for frozen values, a dead band, re-zeroing or heat",
            )
        elif suspect in ("wheels", "wheel_turn"):
            size = f"{harm:.1f} m" if suspect == "wheels" else f"{math.degrees(harm):.0f}°"
            report(
                "wheel_slip",
                f"the wheels are {size} off what the other sensors show: slip, a lifted robot, or "
                "a held or unsigned speed. The others lead, and the calibration is on hold",
            )
        elif suspect == "gnss":
            seen = f"fixes lie {harm:.3g} m from where the robot drove, and are left out"
            message = f"{seen}; if this is frequent, give the antenna a clearer sky"
            journal.drop("fix_rejected", message, unused_fixes)
        elif suspect == "heading":
            seen = f"the dual antenna's heading is {math.degrees(harm):.0f}° off, and is left out"
            cure = "give both antennas a clear sky"
            if not jury.noise.baseline_proven:  # it has never fitted, so the sky is not to blame
                cure += f", and check heading_direction and heading_offset. {UBLOX}"
            report("heading_rejected", f"{seen}; {cure}")
        elif suspect == "velocity":
            seen = "the receiver's velocity fits neither the wheels nor the fixes, and is left out"
            report("velocity_rejected", f"{seen}; it must be east and north, in m/s")
        elif suspect in ("moved", "turned"):
            report(
                "relocated",
                f"the robot was not {'where' if suspect == 'moved' else 'facing as'} it was "
                "thought to be, and the pose now follows the fixes, with the calibration kept. If "
                "it was not moved, check the antenna's view and the base station",
            )
    receiver = jury.noise.receiver
    scatter = math.sqrt(receiver.white + receiver.drift)
    if receiver.fix and receiver.fix.is_stated and scatter > 0.1 + 8 * math.sqrt(receiver.hint):
        seen = f"fixes scatter by {scatter:.2g} m and state {math.sqrt(receiver.hint):.2g} m"
        report("fix_degraded", f"{seen}; check the corrections, and that the driver uses doubles")


def name_calibration(journal: Journal, jury: Jury) -> None:
    """Values that are compensated, but too far from their priors to be an accident."""
    report, belief, robot = journal.report, jury.leader.belief, jury.noise.robot
    if len(jury.hypotheses) > 1 and jury.hypotheses[1].weight > -4:
        return
    settings, values = robot.settings, belief.values
    if abs((latency := values[at.GNSS_LATENCY]) - settings.gnss_latency) > 0.4:
        report(
            "gnss_latency_large",
            f"fixes are stamped about {latency:+.1f} s late, which is being compensated and slows "
            "the calibration; correct the stamps in the driver, or set gnss_latency",
        )
    scale = belief.pose.scale / settings.wheel_scale
    if abs(math.log(scale)) > 0.29 + 3 * math.sqrt(belief.variance(at.SCALE)):
        report(
            "wheel_scale_implausible",
            f"the robot goes {scale:.2f} times as far as expected, which is being compensated; "
            "check the wheel radius, the gear ratio and the units",
        )
    offset = math.remainder(values[at.HEADING_OFFSET], math.tau)
    change = math.remainder(offset - robot.prior.values[at.HEADING_OFFSET], math.tau)
    if values[at.HEADING_SIGN] < 0 and settings.heading_direction == "auto":
        report(
            "heading_clockwise",
            "the heading counts clockwise, like a compass bearing, which is being compensated; set "
            f"heading_direction to clockwise and heading_offset to {offset:.3f}, or make the "
            f"driver count counter-clockwise from east. {UBLOX}",
        )
    elif abs(change) > 0.1 + 3 * math.sqrt(belief.variance(at.HEADING_OFFSET)):
        report(
            "heading_offset",
            f"the antennas' baseline lies at {math.degrees(offset):.0f}° on the robot, which is "
            f"being compensated; set heading_offset to {offset:.3f}, or correct its frame in tf",
        )
    centre = robot.centre(belief)
    moved = abs(centre - complex(*settings.turning_centre))
    if robot.centre_share and moved > MEASURED and "turning_centre" not in journal.problems:
        sigma = max(jury.noise.calibration(belief).turning_centre_sigma)
        if moved > max(4 * sigma, MEASURED + sigma):
            report(
                "turning_centre",
                f"either the robot turns about ({centre.real:.2f}, {centre.imag:.2f}) m in the "
                "base frame, as skid steering and cars do, or the antenna's transform is off by "
                "that much. The first is compensated; for the second, measure the antenna again, "
                "or set turning_centre_sigma to 0 to have it corrected",
            )


def name_silences(journal: Journal, clocks: Clocks, has_yaw_rate: bool, uses_gnss: bool) -> None:
    for stream in clocks.streams:
        if stream.offset:
            journal.report(
                f"{stream.name}_clock_offset",
                f"{stream.name} stamps are {stream.offset:+.2f} s off the other sensors', which "
                "is being compensated; put all drivers on one clock",
            )
        name, receiver = stream.name, stream.device == "gnss"
        quiet, unheard = clocks.now - max(stream.last, clocks.started), stream.last == -math.inf
        # A robot needs no gyro if its wheels give the turn, and the last two inputs are optional.
        spare = has_yaw_rate if name == "gyro" else name in ("heading", "velocity")
        if not clocks.is_silent(stream) or (receiver and not uses_gnss) or (unheard and spare):
            continue
        if quiet <= (GRACE if unheard else OUTAGE * receiver):
            continue
        seen = f"no usable {name} message " + ("yet" if unheard else f"for {quiet:.0f} s")
        if name == "gyro":
            effect = "the wheels' yaw rate stands in" if spare else "turns go unseen"
            journal.report("gyro_silent", f"{seen}: {effect}. Check the IMU's topic", not spare)
        elif name == "wheels":
            effect = "the pose follows the fixes"
            journal.report("wheels_silent", f"{seen}: {effect}. Check the wheel topic", True)
        elif name == "gnss":
            journal.report("gnss_silent", f"{seen}. Check the antenna's sky, and the fix topic")
        elif name == "heading":
            journal.report("heading_silent", f"{seen}. Check both antennas' sky, and the topic")
        else:
            journal.report("velocity_silent", f"{seen}. Check the antenna's sky, and the topic")


def name_gyro_ratio(journal: Journal, ratio: float) -> None:
    if abs(ratio) > 10:
        seen = f"the gyro turns about {abs(ratio):.0f} times as fast as the robot, and is ignored"
        journal.report("gyro_units", f"{seen}; make its driver publish rad/s, not degrees", True)
    else:
        journal.report(
            "gyro_sign",
            "the gyro turns the opposite way to the robot, and is being ignored; a left turn "
            "must be positive about z. Correct the IMU's frame in tf, or its driver",
            True,
        )


def name_limits(journal: Journal, estimate: Estimate, settings: Settings) -> None:
    e = estimate
    major = (e.cov_xx + e.cov_yy) / 2 + math.hypot((e.cov_xx - e.cov_yy) / 2, e.cov_xy)
    for name, bound, limit, unit in (
        ("position", math.sqrt(5.991 * major), settings.position_limit, "m"),
        ("yaw", math.sqrt(3.841 * e.cov_yaw), settings.yaw_limit, "rad"),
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
