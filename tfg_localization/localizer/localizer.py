"""The library's entry point: measurements in, estimates and health out."""

from __future__ import annotations

import math
from collections.abc import Callable

from tfg_localization.estimation.belief import Belief
from tfg_localization.estimation.preintegration import Tick
from tfg_localization.localizer import priors
from tfg_localization.localizer.clocks import Clocks, Stream, describe_duplicate
from tfg_localization.localizer.geodesy import Datum
from tfg_localization.localizer.journal import Journal
from tfg_localization.localizer.odometer import Odometer, WheelSample
from tfg_localization.localizer.output import Output
from tfg_localization.localizer.results import Calibration, Estimate, FixOutcome, Health, State
from tfg_localization.localizer.search import Fix
from tfg_localization.localizer.settings import Settings
from tfg_localization.localizer.timeline import Timeline
from tfg_localization.localizer.tracker import Judgement, Tracker, Verdict
from tfg_localization.localizer.turn_check import TurnCheck


class Localizer:
    def __init__(
        self,
        settings: Settings | None = None,
        *,
        calibration: Calibration | None = None,
        datum: Datum | None = None,
        on_fix: Callable[[FixOutcome], None] | None = None,
    ) -> None:
        self._settings = settings = settings or Settings()
        self._datum = Datum(*settings.datum) if settings.datum else datum
        self._on_fix = on_fix
        self._lever_is_open = (
            calibration is None and settings.lever_arm == (0, 0) and settings.lever_arm_sigma > 0
        )
        self._journal = Journal(lambda: 0.0 if math.isnan(self._clocks.now) else self._clocks.now)
        self._gyro = Stream("gyro", self._take_gyro)
        self._wheels = Stream("wheels", self._take_wheels)
        self._gnss = Stream("gnss", self._take_fix)
        self._clocks = Clocks((self._gyro, self._wheels, self._gnss), self._journal, self._jump)
        self._turns = TurnCheck()
        self._output = Output(0.0)
        self._started = False
        self._restart(0.0, priors.to_belief(priors.prior_calibration(settings, calibration)))

    @property
    def datum(self) -> Datum | None:
        return self._datum

    def add_gyro(self, t: float, yaw_rate: float, pitch: float = 0.0) -> None:
        self._gyro.count += 1
        if abs(t) < 1e11 and abs(yaw_rate) < 1e3 and abs(pitch) < 1.6:
            self._clocks.admit(self._gyro, t, (yaw_rate, pitch))
        else:
            self.drop(
                "gyro_invalid", f"the gyro gave {yaw_rate} rad/s at time {t}; check its driver"
            )

    def add_wheels(
        self, t: float, speed: float, side_speed: float = 0.0, yaw_rate: float | None = None
    ) -> None:
        self._wheels.count += 1
        if yaw_rate is not None and not abs(yaw_rate) < 20:
            yaw_rate = None
        if abs(t) < 1e11 and abs(speed) < 150 and abs(side_speed) < 150:
            self._clocks.admit(self._wheels, t, (complex(speed, side_speed), yaw_rate))
        else:
            self.drop(
                "wheels_invalid", f"the wheels gave {speed} m/s at time {t}; check their driver"
            )

    def add_fix(
        self,
        t: float,
        latitude: float,
        longitude: float,
        sigma: float | None = None,
        status: int = 0,
    ) -> None:
        self._gnss.count += 1
        if status < 0:
            self.drop("no_fix", f"the receiver reports no fix (status {status})")
        elif (
            not (abs(t) < 1e11 and abs(latitude) <= 90 and abs(longitude) <= 360)
            or latitude == longitude == 0
        ):
            self.drop("fix_invalid", f"a fix at {latitude}, {longitude}")
        else:
            sigma = sigma if sigma and 0 < sigma < 1e4 else self._settings.gnss_sigma
            self._clocks.admit(self._gnss, t, (latitude, longitude, max(sigma, 0.002)))

    def poll(self) -> Estimate | None:
        now = self._clocks.now
        if not now >= self._output_due:
            return None
        rate = self._settings.output_rate
        self._output_due = (math.floor(now * rate + 1e-3) + 1 - 1e-3) / rate
        return self.estimate()

    def estimate(self) -> Estimate | None:
        if not self._started:
            return None
        return self._output.estimate(
            self._clocks.now, self._state(), self._timeline.tracker, self._odometer
        )

    def calibration(self) -> Calibration:
        return priors.to_calibration(self._timeline.tracker.belief)

    def health(self) -> Health:
        streams = self._clocks.streams
        return Health(
            state=self._state(),
            advice="",
            problems=self._journal.current(),
            history=tuple(self._journal.problems.values()),
            rates={
                s.name: 1 / s.period if s.period and not self._clocks.is_silent(s) else 0.0
                for s in streams
            },
            counts={s.name: s.count for s in streams},
            drops=dict(self._journal.drops),
        )

    def reset(self) -> None:
        self._restart(self._odometer.t, self._timeline.tracker.belief)

    def set_pose(
        self, x: float, y: float, yaw: float, position_sigma: float, yaw_sigma: float
    ) -> None:
        self._timeline.tracker.place(complex(x, y), yaw, (position_sigma**2, yaw_sigma**2))
        self._timeline.forget()

    def suggest_lever_arm(self, x: float, y: float) -> None:
        if self._lever_is_open:
            tracker = self._timeline.tracker
            tracker.belief = priors.with_lever_arm(tracker.belief, complex(x, y), 0.1)
            self._timeline.forget()

    def report(self, code: str, message: str, is_error: bool = False) -> None:
        self._journal.report(code, message, is_error)

    def drop(self, code: str, message: str) -> None:
        self._journal.drop(code, message)

    def _state(self) -> State:
        tracker = self._timeline.tracker
        if not tracker.aligned:
            return State.ALIGNING if tracker.search else State.WAITING
        return State.TRACKING if tracker.t - tracker.used_at < 3 else State.DEAD_RECKONING

    def _restart(self, t: float, belief: Belief) -> None:
        self._odometer = Odometer(self._settings, t, self._take_tick)
        self._timeline = Timeline(Tracker(self._settings, belief, t), self._judged)
        self._output = Output(t, *self._output.odom_pose)
        self._output_due = -math.inf

    def _jump(self, size: float) -> None:
        if not 0 < size < 30:
            self._restart(self._clocks.now, self._timeline.tracker.belief)

    def _begin(self) -> None:
        self._started = True
        self._restart(self._clocks.now, self._timeline.tracker.belief)

    def _take_gyro(self, t: float, sample: tuple[float, float]) -> None:
        if not self._started:
            self._begin()
        if t <= self._gyro.last:
            return self.drop("duplicate", describe_duplicate("gyro"))
        self._odometer.add_gyro(t, sample[0], sample[1], self._gyro.patience)
        if t > self._clocks.now:
            self._clocks.now = t
        if t >= self._odometer.due:
            self._advance()

    def _take_wheels(self, t: float, sample: tuple[complex, float | None]) -> None:
        if not self._started:
            self._begin()
        if t <= self._wheels.last:
            return self.drop("duplicate", describe_duplicate("wheels"))
        self._odometer.add_wheels(WheelSample(t, *sample))
        if t > self._clocks.now:
            self._clocks.now = t
        self._advance()

    def _take_fix(self, t: float, sample: tuple[float, float, float]) -> None:
        if not self._started:
            self._begin()
        latitude, longitude, sigma = sample
        if self._datum is None:
            self._datum = Datum(latitude, longitude)
        position = complex(*self._datum.to_map(latitude, longitude))
        if self._timeline.has_fix_at(t):
            return self.drop("duplicate", describe_duplicate("gnss"))
        if t <= self._timeline.earliest or not abs(position) < 3e6:
            return self.drop("fix_too_late", "")
        self._timeline.add_fix(Fix(t, position, sigma**2))

    def _advance(self) -> None:
        clocks = self._clocks
        self._odometer.advance(
            clocks.now,
            clocks.is_silent(self._gyro),
            clocks.is_silent(self._wheels),
            self._wheels.patience,
        )

    def _take_tick(self, tick: Tick) -> None:
        self._output.add_tick(tick, self._timeline.tracker)
        self._timeline.add_tick(tick)

    def _judged(self, fix: Fix, judgement: Judgement) -> None:
        if self._on_fix:
            noise = self._timeline.tracker.noise
            used = judgement.verdict in (Verdict.USED, Verdict.JUMPED)
            self._on_fix(
                FixOutcome(
                    fix.t,
                    fix.position.real,
                    fix.position.imag,
                    used,
                    math.sqrt(noise.white + noise.drift),
                    judgement.residual.real,
                    judgement.residual.imag,
                    judgement.nis,
                )
            )
