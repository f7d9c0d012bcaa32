"""The `localization_node` executable."""

from __future__ import annotations

import gc
import signal
import sys
from typing import Any

from tfg_localization.localizer.settings import SettingsError

STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)
STOP_WITHIN = 0.5  # [s]


def main() -> int:
    stops: list[int] = []
    for number in STOP_SIGNALS:
        signal.signal(number, lambda number, _: stops.append(number))
    try:
        import rclpy
        from rclpy.signals import SignalHandlerOptions
        from rclpy.task import Future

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

    executor = fastest_executor()
    executor.add_node(node)
    gc.freeze()  # or each full collection would walk every imported module, and delay an output
    never = Future()
    try:
        while not stops:  # a plain spin() would not return to let Python handle the signal
            executor.spin_until_future_complete(never, timeout_sec=STOP_WITHIN)
    finally:
        node.close()
        executor.shutdown()
        node.destroy_node()
        rclpy.shutdown()
        for number in STOP_SIGNALS:  # Ctrl-C under `ros2 launch` arrives twice
            signal.signal(number, signal.SIG_IGN)
    return 0


def fastest_executor() -> Any:
    try:
        from rclpy.experimental import EventsExecutor as Executor
    except ImportError:  # Humble
        from rclpy.executors import SingleThreadedExecutor as Executor
    return Executor()


def _explain_arguments(error: Exception) -> str:
    message = " ".join(str(error).split())
    if "same type" in message:
        return f"ROS refuses a list that mixes 1 and 1.5; write 1.0. It says: {message}"
    return message


def _refuse(reason: str) -> int:
    print(f"localization_node: {reason}", file=sys.stderr)
    return 2


if __name__ == "__main__":
    sys.exit(main())
