"""Lines that carry the calibration into a robot's own files. Only what is known gets any."""

from __future__ import annotations

from typing import NamedTuple

from tfg_localization.localizer import Calibration, Settings


class Snippet(NamedTuple):
    title: str
    lines: str
    advice: str


def snippets(calibration: Calibration, settings: Settings) -> list[Snippet]:
    known, found = calibration.known, []
    if known["lever_arm"]:
        found.append(_antenna(calibration, settings.base_frame))
    if known["wheel_scale"] and calibration.wheel_scale_sigma:
        found.append(_wheels(calibration.wheel_scale, settings.wheel_radius))
    return found


def _antenna(calibration: Calibration, base_frame: str) -> Snippet:
    x, y = calibration.lever_arm
    advice = f"For the fixed joint from {base_frame} to the frame of the fixes."
    if calibration.known["antenna_height"]:
        z = f"{calibration.antenna_height:.3f}"
    else:
        z = "${antenna_height}"
        advice += " The height is unknown: measure it, and put it in."
    origin = f'<origin xyz="{x:.3f} {y:.3f} {z}" rpy="0 0 0"/>'
    return Snippet("URDF: the antenna", origin, advice)


def _wheels(scale: float, radius: float) -> Snippet:
    after = "Once it is corrected, calibrate afresh: this calibration.yaml no longer fits."
    if radius:
        lines, advice = f"wheel_radius: {radius * scale:.5f}", f"In place of {radius:g}."
    else:
        lines = "\n".join(f"{s}_wheel_radius_multiplier: {scale:.4f}" for s in ("left", "right"))
        advice = (
            "For diff_drive_controller, if both are 1 now. "
            "For the corrected radius itself, give tfg -p wheel_radius:=YOURS."
        )
    return Snippet("Controller: the wheel radius", lines, f"{advice} {after}")
