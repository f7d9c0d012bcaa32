"""Health and findings as /diagnostics and as throttled log lines."""

from __future__ import annotations

import time
from collections.abc import Mapping, Sequence

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node

from tfg_localization.localizer import Calibration, Health, State
from tfg_localization.ros.clock import Clock
from tfg_localization.ros.findings import Finding

FIRST_REPEAT, SLOWEST_REPEAT = 10.0, 300.0  # a lasting problem is logged ever more rarely [s]
NO_INPUT = "no input"
# A robot without one of these sensors will never know these quantities, and need not.
ONLY_WITH = {
    "gyro": ("gyro_bias", "gyro_scale", "wheel_latency"),
    "heading": ("heading_offset",),
    "fix2": ("lever_arm2",),
}


class Reporter:
    def __init__(self, node: Node, clock: Clock) -> None:
        self._clock, self._log = clock, node.get_logger()
        self._publisher = node.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self._name = f"{node.get_namespace()}/{node.get_name()}".lstrip("/")
        self._occurrences: dict[str, int] = {}
        self._logged: dict[str, tuple[float, float]] = {}  # when, and the pause that follows

    def report(
        self,
        health: Health,
        calibration: Calibration,
        findings: Sequence[Finding],
        mounting: str,
        has_input: bool,
    ) -> None:
        findings = sorted(
            [*findings, *self._recent(health, has_input)], key=lambda found: not found.is_error
        )
        for finding in findings:
            self.log(finding)
        message = DiagnosticArray(
            status=[
                self._localization(health, findings, has_input),
                self._inputs(health, mounting, has_input),
                self._calibration(calibration, health),
            ]
        )
        message.header.stamp = self._clock.now()
        self._publisher.publish(message)

    def log(self, finding: Finding) -> None:
        now = time.monotonic()
        last, pause = self._logged.get(finding.code, (now, 0.0))
        if now - last < pause:
            return
        lasting = now - last < 2 * pause
        pause = min(2 * pause, SLOWEST_REPEAT) if lasting else FIRST_REPEAT
        self._logged[finding.code] = (now, pause)
        if finding.is_error:  # rclpy ties a severity to its line of code
            self._log.error(f"{finding.code}: {finding.message}")
        else:
            self._log.warning(f"{finding.code}: {finding.message}")

    def _recent(self, health: Health, has_input: bool) -> list[Finding]:
        """Current problems, and those that came and went since the last report of a fast bag."""
        before, self._occurrences = (
            self._occurrences,
            {p.code: p.occurrences for p in health.history},
        )
        current = {problem.code for problem in health.problems if has_input}
        return [
            Finding(problem.code, problem.message, problem.is_error)
            for problem in health.history
            if problem.code in current or problem.occurrences != before.get(problem.code)
        ]

    def _localization(
        self, health: Health, findings: Sequence[Finding], has_input: bool
    ) -> DiagnosticStatus:
        # The localizer has no clock: without input it stays in whatever state it had.
        stalled = not has_input and health.state is not State.WAITING
        state = NO_INPUT if stalled else health.state.value
        advice = "every sensor is silent, so nothing is published" if stalled else health.advice
        level = DiagnosticStatus.OK
        if stalled or any(finding.is_error for finding in findings):
            level = DiagnosticStatus.ERROR
        elif findings or health.state is not State.TRACKING:
            level = DiagnosticStatus.WARN
        summary = f"{state}: {advice}" if advice else state
        if findings:
            summary += f" ({findings[0].code}: {findings[0].message})"
        problems = {finding.code: finding.message for finding in findings}
        return self._status("localization", level, summary, {"state": state, **problems})

    def _inputs(self, health: Health, mounting: str, has_input: bool) -> DiagnosticStatus:
        rates = {name: rate if has_input else 0.0 for name, rate in health.rates.items()}
        values = {f"{name} rate [Hz]": f"{rate:.1f}" for name, rate in rates.items()}
        values |= {f"{name} messages": str(count) for name, count in health.counts.items()}
        values |= {f"dropped: {reason}": str(count) for reason, count in health.drops.items()}
        # A pose may come rarely, or only while the robot moves.
        are_heard = all(rate for name, rate in rates.items() if name != "pose")
        level = DiagnosticStatus.OK if are_heard else DiagnosticStatus.WARN
        summary = ", ".join(f"{name} {rate:.0f} Hz" for name, rate in rates.items())
        return self._status("inputs", level, summary, {**values, "imu mounting": mounting})

    def _calibration(self, calibration: Calibration, health: Health) -> DiagnosticStatus:
        values = {
            name: ", ".join(f"{v:.5g}" for v in (value if isinstance(value, tuple) else [value]))
            for name, value in vars(calibration).items()
            if name != "pose_frame"
        }
        if "lever_arm2" not in calibration.known:  # there is no second receiver
            del values["lever_arm2"], values["lever_arm2_sigma"]
        if frame := calibration.pose_frame:
            values["pose_frame"] = frame.name
            values["pose_frame_sigma"] = f"{frame.sigma:.5g}, {frame.yaw_sigma:.5g}"
        summary = _calibration_summary(calibration, health)
        return self._status("calibration", DiagnosticStatus.OK, summary, values)

    def _status(
        self, part: str, level: bytes, summary: str, values: Mapping[str, str]
    ) -> DiagnosticStatus:
        return DiagnosticStatus(
            name=f"{self._name}: {part}",
            hardware_id=self._name,
            level=level,
            message=summary,
            values=[KeyValue(key=key, value=value) for key, value in values.items()],
        )


def _calibration_summary(calibration: Calibration, health: Health) -> str:
    lacking = [
        name
        for sensor, names in ONLY_WITH.items()
        if not health.counts.get(sensor)
        for name in names
    ]
    known = {name: is_known for name, is_known in calibration.known.items() if name not in lacking}
    given = [name for name in known if name in health.given]
    unknown = [name for name, is_known in known.items() if not is_known and name not in given]
    parts = []
    if unknown == ["antenna_height"]:
        parts.append("not known yet: antenna_height, which only matters on slopes")
    elif unknown:
        parts.append(f"not known yet: {', '.join(unknown)}")
    if given:
        parts.append(f"given, and not yet checked by driving: {', '.join(given)}")
    return "; ".join(parts) or "all values are known"
