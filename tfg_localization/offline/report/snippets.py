"""Lines that carry the calibration into a robot's own files. Only learned values get any."""

from __future__ import annotations

from collections.abc import Collection
from typing import NamedTuple

from tfg_localization.localizer import Calibration, Settings


class Snippet(NamedTuple):
    title: str
    lines: str
    advice: str


def snippets(
    calibration: Calibration, learned: Collection[str], settings: Settings
) -> list[Snippet]:
    found = []
    if "lever_arm" in learned:
        found.append(_antenna(calibration, settings.base_frame))
    if "lever_arm2" in learned:
        found.append(_second_antenna(calibration, settings.base_frame))
    if "wheel_scale" in learned:
        found.append(_wheels(calibration.wheel_scale, settings.wheel_radius))
    return found


def _antenna(calibration: Calibration, base_frame: str) -> Snippet:
    x, y = calibration.lever_arm
    advice = f"Put this in the fixed joint from {base_frame} to the NavSatFix's frame_id."
    if calibration.known["antenna_height"]:
        z = f"{calibration.antenna_height:.3f}"
    else:
        z = "${antenna_height}"
        advice += " The antenna's height is unknown, so measure it and fill it in."
    origin = f'<origin xyz="{x:.3f} {y:.3f} {z}" rpy="0 0 0"/>'
    return Snippet("URDF: the antenna", origin, advice)


def _second_antenna(calibration: Calibration, base_frame: str) -> Snippet:
    x, y = calibration.lever_arm2
    advice = (
        f"Put this in the fixed joint from {base_frame} to the second NavSatFix's frame_id. "
        "Measure the antenna's height, and fill it in."
    )
    origin = f'<origin xyz="{x:.3f} {y:.3f} ${{antenna2_height}}" rpy="0 0 0"/>'
    return Snippet("URDF: the second antenna", origin, advice)


def _wheels(scale: float, radius: float) -> Snippet:
    after = "After that change, calibrate again, because this calibration.yaml will no longer fit."
    if radius:
        lines, advice = f"wheel_radius: {radius * scale:.5f}", f"Use this in place of {radius:g}."
    else:
        lines = "\n".join(f"{s}_wheel_radius_multiplier: {scale:.4f}" for s in ("left", "right"))
        advice = (
            "These are parameters of diff_drive_controller, and assume that both are 1 now. To get "
            "the corrected radius instead, run tfg with -p wheel_radius:=<your radius>."
        )
    return Snippet("Controller: the wheel radius", lines, f"{advice} {after}")
