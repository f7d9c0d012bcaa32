"""The inputs that correct the odometry, from valid samples to readings in the map."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from tfg_localization.localizer.geodesy import Datum
from tfg_localization.localizer.intake.aux_steps import AuxSteps
from tfg_localization.localizer.intake.clocks import Stream
from tfg_localization.localizer.intake.fixes import FixScreen, RawFix
from tfg_localization.localizer.output.pose_frame import in_map, on_earth
from tfg_localization.localizer.pipeline import Pipeline
from tfg_localization.localizer.results import FixOutcome, PoseFrame
from tfg_localization.localizer.sensors.aux_odometry import AuxStep
from tfg_localization.localizer.sensors.epoch import STILL_SPEED, Reading
from tfg_localization.localizer.sensors.heading import Heading
from tfg_localization.localizer.sensors.pose import MAP, Frame, Pose, PoseSource
from tfg_localization.localizer.sensors.receiver import Fix, Receiver
from tfg_localization.localizer.sensors.sensor import Residual
from tfg_localization.localizer.sensors.velocity import Velocity

LOWEST, HIGHEST = -500.0, 7000.0  # of the ground that robots drive on [m]
FIXES_FIRST = 3.0  # at the start a pose waits this long for fixes, which would check its frame [s]


class RawPose(NamedTuple):
    position: complex
    yaw: float
    variance: float
    yaw_variance: float
    frame: str


class Aids:
    def __init__(
        self,
        pipeline: Pipeline,
        datum: Datum | None,
        pose_frame: PoseFrame | None,
        on_fix: Callable[[FixOutcome], None] | None,
    ) -> None:
        self._pipeline, self.datum, self._on_fix = pipeline, datum, on_fix
        pipeline.on_residual, pipeline.before_restart = self._on_residual, self._keep_pose_frame
        self._kept_frame, self._frame_name = pose_frame, ""
        self._last_fixes: dict[str, Fix] = {}
        self._last_values: dict[str, object] = {}  # of the other inputs
        self._aux_steps = AuxSteps()
        screen = partial(FixScreen, settings=pipeline.settings, journal=pipeline.journal)
        self._screen = screen("gnss", "fix")
        self.gnss = self._stream("gnss", partial(self._fix, self._screen))
        self.heading = self._stream(
            "heading", partial(self._beside_fix, Heading, "heading"), "gnss"
        )
        self.velocity = self._stream(
            "velocity", partial(self._beside_fix, Velocity, "velocity"), "gnss"
        )
        self.fix2 = self._stream("fix2", partial(self._fix, screen("fix2", "fix2")))
        self.aux = self._stream("aux", self._aux_step)
        self.pose = self._stream("pose", self._pose)

    @property
    def pose_frame(self) -> PoseFrame | None:
        """Where the pose input's frame lies: as the bank has it, or else as it was kept."""
        bank, name = self._pipeline.bank, self._frame_name
        source = bank.sensor(PoseSource)
        frame = source and source.frame(bank.leader)
        if frame and self.datum and name != bank.robot.settings.map_frame:
            return on_earth(frame, name, self.datum)
        return self._kept_frame

    def _keep_pose_frame(self) -> None:
        self._kept_frame = self.pose_frame

    def _stream(
        self, name: str, make: Callable[[float, Any], Reading | None], device: str = ""
    ) -> Stream:
        def deliver(t: float, sample: Any) -> None:
            self._pipeline.take(stream, t, partial(make, t, sample))

        stream = self._pipeline.clocks.stream(name, deliver, device)
        return stream

    def _fix(self, screen: FixScreen, t: float, raw: RawFix) -> Fix | None:
        self.datum = self.datum or self._first_datum(raw)
        was_frozen = screen.is_frozen
        fix = screen.fix(t, raw, self.datum, self._pipeline.odometer.distance)
        if fix and screen.is_frozen:
            self._report(fix, False, 0j, 0.0)
            if first := self._last_fixes.pop(fix.sensor, None):  # it may be stale as well
                self._pipeline.timeline.withdraw(first)
            return None
        if fix and not was_frozen:  # a driver may repeat every fix, and each first one is fresh
            self._last_fixes[fix.sensor] = fix
        return fix

    def _beside_fix(
        self, kind: Callable[..., Reading], name: str, t: float, sample: tuple[Any, ...]
    ) -> Reading | None:
        """A heading or a velocity may well repeat, but not together with a frozen fix."""
        is_frozen = self._repeats(name, sample[0]) and self._screen.is_frozen
        return None if is_frozen else kind(name, t, *sample)

    def _repeats(self, name: str, value: object) -> bool:
        last, self._last_values[name] = self._last_values.get(name), value
        return value == last

    def _first_datum(self, raw: RawFix) -> Datum:
        height = raw.altitude if LOWEST < raw.altitude < HIGHEST else 0.0
        datum, bank = (
            Datum(raw.latitude, math.remainder(raw.longitude, 360), height),
            self._pipeline.bank,
        )
        if bank.sensor(PoseSource) and not bank.leader.lacks_position:
            antenna = bank.leader.pose.act(0)  # poses have already laid the map down
            origin = datum.to_geodetic(-antenna.real, -antenna.imag)
            return Datum(*origin, height) if math.isfinite(sum(origin)) else datum
        return datum

    def _aux_step(self, t: float, pose: tuple[complex, float]) -> AuxStep | None:
        if self._is_frozen("aux", "the second odometry", pose):
            return None
        return self._aux_steps.step(t, *pose)

    def _is_frozen(self, name: str, source: str, pose: tuple[complex, float]) -> bool:
        """A live localizer jitters even on a robot that is stuck, so an exact repeat is no news."""
        wheels = self._pipeline.odometer.wheels
        if not (self._repeats(name, pose) and wheels and abs(wheels.velocity) > STILL_SPEED):
            return False
        self._pipeline.journal.drop(
            f"{name}_rejected",
            f"{source} repeats one pose while the wheels turn, and the repeats are left out; check "
            "the node that publishes it, which may have lost track",
        )
        return True

    def _pose(self, t: float, raw: RawPose) -> Pose | None:
        pipeline = self._pipeline
        self._frame_name = self._frame_name or raw.frame
        if raw.frame != self._frame_name:
            pipeline.journal.drop(
                "pose_invalid",
                f"a pose is in the frame {raw.frame!r:.60}, and the first was in "
                f"{self._frame_name!r:.60}; send the poses of one frame only",
            )
            return None
        if self._is_frozen("pose", "the pose input", raw[:2]):
            return None
        frame = self._given_frame()
        is_early = pipeline.clocks.now - pipeline.clocks.started < FIXES_FIRST
        if frame is MAP and is_early and pipeline.bank.leader.lacks_position:
            return None
        return Pose("pose", t, *raw[:4], frame)

    def _given_frame(self) -> Frame | None:
        kept = self._kept_frame
        if self._frame_name == self._pipeline.settings.map_frame:
            return MAP
        if not kept or kept.name != self._frame_name:
            return None
        self.datum = self.datum or Datum(kept.latitude, kept.longitude, kept.height)
        return in_map(kept, self.datum)

    def _on_residual(self, residual: Residual) -> None:
        fix, pipeline = residual.reading, self._pipeline
        gnss = pipeline.bank.sensor(Receiver)
        if not (gnss and fix.sensor == gnss.name):
            return
        is_used = gnss.used_at == pipeline.bank.t
        if is_used and not pipeline.settings.planar and self.datum and abs(fix.altitude) < 1e4:
            pipeline.extrapolator.height.add_fix(fix, self.datum.height, gnss, pipeline.bank)
        self._report(fix, is_used, residual.before, 2 * residual.nis)

    def _report(self, fix: Fix, is_used: bool, miss: complex, nis: float) -> None:
        if self._on_fix and fix.sensor == Receiver.name:
            gnss, position = self._pipeline.bank.sensor(Receiver), fix.position
            sigma = gnss.sigma if gnss else math.sqrt(fix.variance)
            altitude = None if math.isnan(fix.altitude) else fix.altitude
            outcome = is_used, sigma, miss.real, miss.imag, nis, altitude, fix.status
            self._on_fix(FixOutcome(fix.t, position.real, position.imag, *outcome))
