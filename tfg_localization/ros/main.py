"""The `localization_node` executable."""

from __future__ import annotations

import gc
import sys

from tfg_localization.localizer.settings import SettingsError
from tfg_localization.ros.signals import stop_requests


def main() -> int:
    with stop_requests() as stops:
        return _run(stops)


def _run(stops: list[int]) -> int:
    try:
        import rclpy
        from rclpy.signals import SignalHandlerOptions

        from tfg_localization.ros.node import LocalizationNode
    except ModuleNotFoundError as error:
        return _refuse(f"{error}; source a ROS 2 install, or use `tfg`, which needs none")

    try:
        # rclpy's own handlers would end the context before the calibration is saved.
        rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:
        return _refuse(_explain_arguments(error))
    try:
        node = LocalizationNode()
    except SettingsError as error:
        return _refuse(str(error))

    gc.freeze()  # or each full collection would walk every imported module, and delay an output
    try:
        while not stops:
            node.turn()
    finally:
        node.close()
        node.destroy_node()
        rclpy.shutdown()
    return 0


def _explain_arguments(error: Exception) -> str:
    message = " ".join(str(error).split())
    if "same type" in message:
        return (
            "ROS refuses a list that mixes integers and decimals, so write 1.0 in place of 1. "
            f"Its own message is: {message}"
        )
    return message


def _refuse(reason: str) -> int:
    print(f"localization_node: {reason}", file=sys.stderr)
    return 2


if __name__ == "__main__":
    sys.exit(main())
