"""A pose of base_link from another localizer, such as AMCL or SLAM, in a frame of its own.

Where that frame lies in the map is part of the state: the position of one of its points, called
the anchor, and the angle of its axes. A pose in the map frame has both known exactly.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from tfg_localization.estimation import state as at
from tfg_localization.estimation.belief import Belief, Change, Marginals
from tfg_localization.estimation.changes import replaced
from tfg_localization.estimation.filter import Observation
from tfg_localization.estimation.group import Numbers, wrapped
from tfg_localization.estimation.state import Kind, Quantity
from tfg_localization.localizer.sensors.epoch import Epoch, Reading
from tfg_localization.localizer.sensors.lookback import Lookback, place_of
from tfg_localization.localizer.sensors.mode import NOMINAL, Error, Mode
from tfg_localization.localizer.sensors.noise_level import NoiseLevel
from tfg_localization.localizer.sensors.sensor import Message, Outcome, Process, Sensor

ANCHOR = Quantity("frame_anchor", kind=Kind.MAP_VECTOR)
VELOCITY = Quantity("frame_velocity", kind=Kind.MAP_VECTOR, rate_of=ANCHOR)  # [m/s]
ANGLE = Quantity("frame_angle")
LATENCY = Quantity("pose_latency", 0.0, 0.05, 1e-4)  # [s]
DRIFT = Quantity("pose_drift", kind=Kind.MAP_VECTOR)
YAW_DRIFT = Quantity("pose_yaw_drift")
OFFSET = Quantity("pose_offset", kind=Kind.MAP_VECTOR)
YAW_OFFSET = Quantity("pose_yaw_offset")

# It takes one row for the next. That outlasts false fixes, so in a long dispute the fixes win.
MISLOCALISED = Mode(
    "mislocalised",
    per_hour=5,
    lasts=40,
    errors={OFFSET: Error(walk=0.002), YAW_OFFSET: Error(walk=0.0002)},
    jumps=(OFFSET, YAW_OFFSET),
)
# While SLAM maps new ground it is only an odometry, and its frame wanders over the Earth.
DRIFTING = Mode(
    "drifting",
    per_hour=1,
    lasts=200,
    errors={VELOCITY: Error(onset=0.02, walk=0.005, fades=100, grows_above=1.5)},
    walks={ANGLE: 1e-4},
)
RELOCALISED = Mode("relocalised", per_hour=1.5, lasts=120, jumps=(at.POSITION,))
REMAPPED = Mode("remapped", per_hour=0.2, lasts=200, jumps=(ANCHOR, ANGLE))

DRIFT_SHARE, DRIFT_TIME = 0.7, 10.0  # of the stated variance that lasts, and for how long [s]
GAIN = NoiseLevel(1.0, memory=50, window=11, least=0.3, most=400.0)  # on the stated variances
ALIGNED = 0.1  # a frame is placed once the heading is known to this [rad]
ELSEWHERE = 5.0  # a frame that is off by so many sigmas is not where it was said to be
SLACK = 1.0  # added to those sigmas, for an antenna whose place is not yet known [m]
PROVING_DISTANCE = 5.0  # over which the fixes have to agree with a frame that was only given [m]
UNKNOWN = 100.0, 1.0  # the sigmas of a frame's anchor and angle that are yet to be found [m, rad]
WORTH_NAMING = 0.3, 0.1  # [m, rad]


class Frame(NamedTuple):
    """Where the point `local` of a frame lies in the map, and the angle of the frame's axes."""

    local: complex
    position: complex
    angle: float
    variance: float
    angle_variance: float


MAP = Frame(0j, 0j, 0.0, 0.0, 0.0)


@dataclass(slots=True)
class Pose(Reading):
    position: complex
    yaw: float
    variance: float  # per axis
    yaw_variance: float
    frame: Frame | None  # as far as it was known beforehand


@dataclass(slots=True)
class Yaw(Reading):
    pose: Pose


class PoseSource(Sensor):
    name = "pose"
    quantities = (ANCHOR, VELOCITY, ANGLE, LATENCY, DRIFT, YAW_DRIFT, OFFSET, YAW_OFFSET)
    latency = LATENCY
    all_modes = (NOMINAL, MISLOCALISED, DRIFTING, RELOCALISED, REMAPPED)
    gives_position = True

    def __init__(self) -> None:
        self._gain = self._yaw_gain = GAIN
        self.restart()

    def restart(self) -> None:
        super().restart()
        self.local: complex | None = None  # the anchor in its own frame, once that is placed
        self._given: Frame | None = None
        self._first: Frame | None = None  # to be placed in this epoch
        self._variances = self._growths = (0.0, 0.0)  # of the two drifts
        self._agreed_for = 0.0  # the distance driven in agreement with the fixes
        self._has_fixes = self._is_lost = False

    def frame(self, leader: Marginals) -> Frame | None:
        if self.local is None:
            return None
        variance = leader.variances[ANCHOR] * leader.pose.scale**2
        values = leader.values
        return Frame(self.local, values[ANCHOR], values[ANGLE], variance, leader.variances[ANGLE])

    def prepare(self, epoch: Epoch, leader: Marginals) -> None:
        super().prepare(epoch, leader)
        self._first, self._growths = None, (0.0, 0.0)
        self._has_fixes = epoch.t - epoch.fixed_at < DRIFT_TIME
        self._is_lost = leader.lacks_position
        if self.readings and self.local is None:
            self._first = self._first_frame(self.readings[0], leader)
            if not self._first:  # a pose says nothing until its frame can be placed
                self.readings, self.elapsed, self.heard_at = [], 0.0, -math.inf
                return
            self.local, self._given = self._first.local, self.readings[0].frame
        if self.readings:
            last = self.readings[-1]
            stated = last.variance * self._gain.value, last.yaw_variance * self._yaw_gain.value
            old = self._variances
            self._variances = DRIFT_SHARE * stated[0], DRIFT_SHARE * stated[1]
            self._growths = max(self._variances[0] - old[0], 0), max(self._variances[1] - old[1], 0)
            self.sigma = math.sqrt(stated[0])
            self.readings = [
                r for pose in self.readings for r in (Yaw(self.name, pose.t, pose), pose)
            ]

    def _first_frame(self, pose: Pose, leader: Marginals) -> Frame | None:
        """The frame as it was given, unless that is plainly wrong; or else as the pose shows it."""
        (state, _, variances), given = leader, pose.frame
        if given:
            position = given.position + (pose.position - given.local) * np.exp(1j * given.angle)
            variance = variances[at.POSITION] + given.variance + pose.variance + SLACK**2
            if leader.lacks_position or abs(position - state.x) ** 2 < ELSEWHERE**2 * variance:
                return given
        if leader.lacks_position or variances[at.HEADING] > ALIGNED**2:
            return None
        sigma, angle_sigma = UNKNOWN
        return Frame(pose.position, state.x, state.heading - pose.yaw, sigma**2, angle_sigma**2)

    def exposure(self, mode: Mode, epoch: Epoch) -> float:
        # Only fixes can show that the frame has moved, and they place the robot better than it can.
        if mode in ((RELOCALISED,) if self._has_fixes else (DRIFTING, REMAPPED)):
            return 0.0
        return super().exposure(mode, epoch)

    def processes(self, epoch: Epoch) -> Mapping[Quantity, Process]:
        kept = math.exp(-epoch.duration / DRIFT_TIME)
        parts = zip((DRIFT, YAW_DRIFT), self._variances, self._growths, strict=True)
        return {
            q: Process(kept, variance * (1 - kept**2) + growth) for q, variance, growth in parts
        }

    def start(self, belief: Belief, reading: Pose | Yaw, lookback: Lookback) -> Change | None:
        if isinstance(reading, Yaw):
            if (frame := self._first) and reading is self.readings[0]:
                values = {ANCHOR: frame.position, ANGLE: frame.angle}
                variances = {ANCHOR: frame.variance, ANGLE: frame.angle_variance}
                if belief.lacks_heading:
                    values[at.HEADING] = frame.angle + reading.pose.yaw
                    variances[at.HEADING] = UNKNOWN[1] ** 2
                return replaced(belief, values, variances)
        elif belief.lacks_position:
            position = belief[ANCHOR] + self._reach(belief, reading)
            return replaced(belief, {at.POSITION: position}, {at.POSITION: UNKNOWN[0] ** 2})
        return None

    def observe(self, belief: Belief, reading: Pose | Yaw, lookback: Lookback) -> Observation:
        place = place_of(lookback.base, belief, lookback, LATENCY)
        if isinstance(reading, Yaw):
            predicted = (
                np.angle(place.facing) - belief[ANGLE] + belief[YAW_DRIFT] + belief[YAW_OFFSET]
            )
            slopes = {
                at.HEADING: 1,
                ANGLE: -1,
                YAW_DRIFT: 1,
                YAW_OFFSET: 1,
                LATENCY: -place.yaw_rate,
            }
            variance = (1 - DRIFT_SHARE) * reading.pose.yaw_variance * self._yaw_gain.value
            return Observation(wrapped(reading.pose.yaw - predicted), slopes, variance)
        g, reach = belief.pose.g, self._reach(belief, reading)
        jacobian = place.jacobian | {ANCHOR: -g, ANGLE: -1j * reach, DRIFT: g, OFFSET: g}
        residual = belief[ANCHOR] + reach - place.position - belief[DRIFT] - belief[OFFSET]
        variance = (1 - DRIFT_SHARE) * reading.variance * self._gain.value
        return Observation(residual, jacobian, variance)

    def _reach(self, belief: Belief, pose: Pose) -> Numbers:
        """From the anchor to the pose, in the map."""
        return (pose.position - (self.local or 0j)) * np.exp(1j * belief[ANGLE])

    @property
    def _is_trusted(self) -> bool:
        return self._agreed_for > PROVING_DISTANCE or not self._has_fixes

    def shows_heading(self, epoch: Epoch) -> bool:
        return bool(self.readings) and not (self._first or self._has_fixes)

    def turned(self, belief: Belief, angle: Numbers, is_unknown: bool) -> Belief:
        """If the fixes have yet to bear the frame out, another heading turns it about the robot."""
        if self.local is None or self._is_trusted:
            return belief
        x = belief[at.POSITION]
        values = {
            ANGLE: belief[ANGLE] + angle,
            ANCHOR: x + (belief[ANCHOR] - x) * np.exp(1j * angle),
        }
        return belief.with_values(values).widened({ANCHOR: UNKNOWN[0] ** 2, ANGLE: UNKNOWN[1] ** 2})

    def learn(self, epoch: Epoch, outcome: Outcome) -> None:
        for residual in outcome.residuals:
            if isinstance(residual.reading, Yaw):
                self._yaw_gain = residual.gain_after(self._yaw_gain)
            else:
                self._gain = residual.gain_after(self._gain)
        if outcome.mode is not MISLOCALISED:
            self.used_at = epoch.t
        if self._has_fixes and outcome.is_faultless and outcome.heading_is_tested:
            self._agreed_for += epoch.speed * min(self.elapsed, DRIFT_TIME)

    def error(self, values: Mapping[Quantity, Any], epoch: Epoch) -> complex:
        """Of the position, + i·that of the yaw."""
        return complex(abs(values[OFFSET]), abs(wrapped(values[YAW_OFFSET])))

    def complaint(self, mode: Mode, harm: complex, resolution: float) -> Message | None:
        distance, angle = harm.real, harm.imag
        if mode is MISLOCALISED and (distance > WORTH_NAMING[0] or angle > WORTH_NAMING[1]):
            return Message(
                "pose_rejected",
                f"the pose input is {distance:.2g} m and {math.degrees(angle):.0f}° from where the "
                "other sensors put the robot, and is left out; check the localizer that sends it",
            )
        if mode is RELOCALISED:
            return Message(
                "relocated",
                "the robot was not where it was estimated to be, and now follows the pose input",
            )
        return None

    def remarks(self, leader: Marginals, prior: Marginals) -> Iterator[Message]:
        given, found = self._given, self.frame(leader)
        if not (given and found):
            return
        expected = given.position + (found.local - given.local) * np.exp(1j * given.angle)
        distance, angle = abs(found.position - expected), abs(wrapped(found.angle - given.angle))
        sigma = math.sqrt(abs(found.variance + given.variance))
        is_moved = distance > WORTH_NAMING[0] + ELSEWHERE * sigma
        is_turned = angle > WORTH_NAMING[1] + ELSEWHERE * math.sqrt(abs(found.angle_variance))
        if is_moved or is_turned:
            cause = "than was stored. That is being compensated, and the new place will be stored"
            if given is MAP:
                cause = (
                    "than our map frame, although it has that name, as AMCL's has. That is being "
                    "compensated; set pose_frame to another name"
                )
            seen = (
                f"the frame of the pose input lies {distance:.3g} m and {math.degrees(angle):.0f}°"
            )
            yield Message("pose_frame", f"{seen} elsewhere {cause}")
