"""summary.json: the summary for programs. Units are SI, and keys are only ever added."""

from __future__ import annotations

import json
import math
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from tfg_localization.localizer import Calibration, Datum
from tfg_localization.offline.episodes import Episode
from tfg_localization.offline.results import Outcome, Results
from tfg_localization.offline.version import version
from tfg_localization.offline.wording.calibration import QUANTITIES, value_of, values
from tfg_localization.offline.wording.pose_frame import pose_frame_value
from tfg_localization.offline.wording.problems import Finding, disputes, findings
from tfg_localization.offline.wording.verdict import verdict

Object = dict[str, Any]
# Scripts count on all other quantities, whatever the robot.
OPTIONAL = ("turning_centre", "heading_offset", "lever_arm2")


def summary_json(results: Results) -> str:
    problems = [
        _problem(finding, outcome) for outcome in results.outcomes for finding in findings(outcome)
    ]
    document = {
        "version": version(),
        "command": "calibrate" if results.options.smooth else "replay",
        "verdict": verdict(results).grade,
        "calibration": _calibration(results.calibration, results.outcomes),
        **_pose_frame(results.calibration, results.outcomes),
        "problems": problems + [_problem(finding) for finding in disputes(results)],
        "drives": [_drive(outcome) for outcome in results.outcomes],
        "settings": asdict(results.options.settings),
        "files": [path.relative_to(results.folder).as_posix() for path in results.written],
    }
    return json.dumps(_finite(document), indent=2) + "\n"


def _calibration(calibration: Calibration, drives: Sequence[Outcome]) -> Object:
    applying = {value.name for value in values(calibration, drives)}
    names = [name for name in QUANTITIES if name in applying or name not in OPTIONAL]
    return {
        value.name: {
            "value": getattr(calibration, value.name) if value.text else None,
            "sigma": getattr(calibration, f"{value.name}_sigma") if value.text else None,
            "status": value.status,
        }
        for value in (value_of(name, calibration, drives) for name in names)
    }


def _pose_frame(calibration: Calibration, drives: Sequence[Outcome]) -> Object:
    frame, value = calibration.pose_frame, pose_frame_value(calibration, drives)
    return {"pose_frame": {**frame._asdict(), "status": value.status}} if frame and value else {}


def _drive(outcome: Outcome) -> Object:
    tally = outcome.tally
    spreads = {"position": tally.position_bounds.spread(), "yaw": tally.yaw_bounds.spread()}
    return {
        "name": outcome.name,
        "stamp": outcome.first_stamp,
        "duration": round(outcome.duration, 3),
        "distance": round(tally.distance, 2),
        "datum": outcome.origin,
        "inputs": {
            sensor: {"source": source, "messages": outcome.health.counts.get(sensor, 0)}
            for sensor, source in outcome.sources.items()
        },
        "fixes": {"used": tally.fixes_used, "rejected": tally.fixes_rejected},
        "accuracy": {name: spread and spread._asdict() for name, spread in spreads.items()},
        "calibration": _calibration(outcome.calibration, [outcome]),
        **_pose_frame(outcome.calibration, [outcome]),
    }


def _problem(finding: Finding, outcome: Outcome | None = None) -> Object:
    datum = outcome and Datum(*outcome.origin)
    return {
        "code": finding.code,
        "level": finding.level,
        "minor": finding.is_minor,
        "drive": outcome and outcome.name,
        "message": finding.message,
        "logged": finding.logged or finding.message,
        "episodes": [_episode(episode, datum) for episode in finding.episodes] if datum else [],
    }


def _episode(episode: Episode, datum: Datum) -> Object:
    lat, lon = datum.to_geodetic(*episode.place) if episode.place else (math.nan, math.nan)
    return {
        "start": round(episode.start, 2),
        "end": round(episode.end, 2),
        "stamp": round(episode.stamp, 2),
        "lat": round(lat, 7),
        "lon": round(lon, 7),
    }


def _finite(value: Any) -> Any:
    """With null for NaN and infinity, which JSON does not have."""
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, (list, tuple)):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
