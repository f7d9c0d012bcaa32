"""Putting the pipeline's condition into words."""

from __future__ import annotations

import math

from tfg_localization.localizer.clocks import Stream
from tfg_localization.localizer.pipeline import Pipeline
from tfg_localization.localizer.results import Health, State

OUTAGE = 3.0  # how long without a used fix is dead reckoning [s]
GRACE = 3.0  # how long a sensor may take to start [s]
PLAUSIBLE_SCALES = (0.75, 1.33)
PLAUSIBLE_LATENCY = 0.4  # [s]

ADVICE = {
    State.WAITING: "waiting for the first valid fix",
    State.ALIGNING: "the heading is not known yet: drive a few metres, roughly straight",
    State.TRACKING: "following the fixes",
    State.DEAD_RECKONING: "no usable fixes: running on the gyro and the wheels",
    State.RECOVERING: "the fixes disagree with the pose: checking which is right",
    State.GNSS_ONLY: "following the fixes without wheels or without a yaw rate",
}


def state_of(pipeline: Pipeline) -> State:
    tracker, tick = pipeline.timeline.tracker, pipeline.output.last_tick
    if not tracker.aligned and not tracker.search:
        return State.WAITING
    if tracker.aligned and tracker.rejections > 2 and tracker.t - tracker.rejected_at < OUTAGE:
        return State.RECOVERING
    if tracker.t - tracker.used_at > OUTAGE:
        return State.DEAD_RECKONING if tracker.aligned else State.ALIGNING
    if tick and not (tick.from_wheels and pipeline.odometer.has_yaw_rate):
        return State.GNSS_ONLY
    return State.TRACKING if tracker.aligned else State.ALIGNING


def health_of(pipeline: Pipeline) -> Health:
    clocks, journal, state = pipeline.clocks, pipeline.journal, state_of(pipeline)
    return Health(
        state=state,
        advice=ADVICE[state],
        problems=journal.current(),
        history=tuple(journal.problems.values()),
        rates={
            stream.name: 1 / stream.period
            if stream.period and not clocks.is_silent(stream)
            else 0.0
            for stream in clocks.streams
        },
        counts={stream.name: stream.count for stream in clocks.streams},
        drops=dict(journal.drops),
    )


def supervise(pipeline: Pipeline) -> None:
    """Name every condition that lasts. Called about once a second."""
    pipeline.review_gyro()
    _name_silences(pipeline)
    _name_gyro_fault(pipeline)
    report, tracker = pipeline.journal.report, pipeline.timeline.tracker
    for stream in pipeline.clocks.streams:
        if stream.offset:
            report(
                f"{stream.name}_clock_offset",
                f"{stream.name} stamps are {stream.offset:+.2f} s off the other sensors', which "
                "is being compensated; put all drivers on one clock",
            )
    if tracker.slipped_at > tracker.t - 1.5:
        report(
            "wheel_slip",
            "the fixes move less than the wheels say, or the other way: slip, or unsigned speed "
            "in reverse. The pose follows the fixes and the calibration is on hold",
        )
    if tracker.lost_at > tracker.t - 1.5:
        report(
            "relocated",
            "the pose no longer fitted and is being found anew from the fixes, with the "
            "calibration kept. If the robot was not moved, check the antenna's view and the gyro",
        )
    latency = tracker.belief.sensors.gnss_latency
    if abs(latency - pipeline.settings.gnss_latency) > PLAUSIBLE_LATENCY:
        report(
            "gnss_latency_large",
            f"fixes are stamped about {latency:+.1f} s late, which is being compensated and slows "
            "the calibration; correct the stamps in the driver, or set gnss_latency",
        )
    scale = tracker.belief.pose.scale / pipeline.settings.wheel_scale
    if tracker.aligned and not PLAUSIBLE_SCALES[0] < scale < PLAUSIBLE_SCALES[1]:
        report(
            "wheel_scale_implausible",
            f"the robot goes {scale:.2f} times as far as expected, which is being compensated; "
            "check the wheel radius, the gear ratio and the units",
        )


def _name_silences(pipeline: Pipeline) -> None:
    clocks, report = pipeline.clocks, pipeline.journal.report

    def silence(stream: Stream, least: float) -> str:
        quiet = clocks.now - max(stream.last, clocks.started)
        if stream.last == -math.inf:
            return f"no usable {stream.name} message yet" if quiet > GRACE else ""
        if quiet > least and clocks.is_silent(stream):
            return f"no usable {stream.name} message for {quiet:.0f} s"
        return ""

    if seen := silence(pipeline.gyro, 0):
        covered = pipeline.odometer.has_yaw_rate
        effect = "the wheels' yaw rate stands in" if covered else "turns go unseen"
        report("gyro_silent", f"{seen}: {effect}. Check the IMU and its topic", not covered)
    if seen := silence(pipeline.wheels, 0):
        report("wheels_silent", f"{seen}: the pose follows the fixes. Check the wheel topic", True)
    if seen := silence(pipeline.gnss, OUTAGE):
        report("gnss_silent", f"{seen}. Check the antenna's view of the sky, and the fix topic")


def _name_gyro_fault(pipeline: Pipeline) -> None:
    ratio, report = pipeline.turns.ratio, pipeline.journal.report
    if ratio is None:
        return
    if abs(ratio) > 10:
        report(
            "gyro_units",
            f"the gyro turns about {abs(ratio):.0f} times as fast as the robot, and is being "
            "ignored; make its driver publish rad/s, not degrees per second",
            True,
        )
    else:
        report(
            "gyro_sign",
            "the gyro turns the opposite way to the robot, and is being ignored; a left turn "
            "must be positive about z. Correct the IMU's frame in tf, or its driver",
            True,
        )
