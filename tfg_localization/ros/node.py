"""The node: every input message drives the localizer, and one slow timer does the rest."""

from __future__ import annotations

import math

from geometry_msgs.msg import PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from std_srvs.srv import Trigger
from tf2_msgs.msg import TFMessage

from tfg_localization.localizer import Localizer, State
from tfg_localization.messages import FIX_TYPE, IMU_TYPE, WHEEL_TYPES, Feed
from tfg_localization.ros.geographic import Geographic
from tfg_localization.ros.inputs import FIX, IMU, WHEELS, Input
from tfg_localization.ros.memory import Memory
from tfg_localization.ros.parameters import declare_settings
from tfg_localization.ros.reporter import Reporter
from tfg_localization.ros.transforms import Transforms
from tfg_localization.ros.wire import OdometryPacker, yaw_of

REVIEW_PERIOD = 1.0  # [s]
STATIC_QOS = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)
CLICK_SIGMAS = (0.5, 0.26)  # RViz's own, for an initial pose that has no covariance [m, rad]


class LocalizationNode(Node):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__("tfg_localization")
        settings, self._parameter_findings = declare_settings(self)
        self._map_frame = settings.map_frame
        self._memory = memory = Memory(settings)
        self._localizer = Localizer(settings, calibration=memory.calibration, datum=memory.datum)
        self._feed = Feed(self._localizer, settings)
        self._state: State | None = None
        self._mounting = self._feed.mounting

        self._odometry = self.create_publisher(Odometry, "odometry/filtered", 100)
        self._packer = OdometryPacker(settings.map_frame, settings.base_frame)
        self._transforms = Transforms(self, settings, self._localizer)
        self._geographic = Geographic(self, settings, self._feed)
        self._reporter = Reporter(self)

        self.create_service(Trigger, "~/reset", self._reset)
        self.create_service(Trigger, "~/save_calibration", self._save)
        self.create_subscription(PoseWithCovarianceStamped, "initialpose", self._set_pose, 1)
        self.create_subscription(TFMessage, "/tf_static", self._add_static, STATIC_QOS)
        wheels = [t for name, t in WHEEL_TYPES.items() if settings.wheel_type in (name, "auto")]
        self._inputs = [
            Input(self, role, types, self._feed, self._publish)
            for role, types in [(IMU, [IMU_TYPE]), (WHEELS, wheels), (FIX, [FIX_TYPE])]
        ]
        # Steady time, so that problems are named even while /clock is missing or paused.
        self.create_timer(
            REVIEW_PERIOD, self._review, clock=Clock(clock_type=ClockType.STEADY_TIME)
        )

        topics = ", ".join(source.topic for source in self._inputs)
        self.get_logger().info(f"listening to {topics}; tf_mode is {settings.tf_mode}")
        if memory.calibration:
            self.get_logger().info(f"starting from the calibration in {memory.path}")
        self._enter(State.WAITING)
        self._review()

    def close(self) -> None:
        self._review()  # what went wrong in the last moment is still named
        if self._memory.path and (failure := self._memory.save(self._localizer).result()):
            self.get_logger().error(f"{failure.code}: {failure.message}")

    def _publish(self) -> None:
        estimate = self._localizer.poll()
        if estimate is None:
            return
        if estimate.state is not self._state:
            self._enter(estimate.state)
        if estimate.state is not State.WAITING:
            self._odometry.publish(self._packer.pack(estimate))
            self._geographic.publish(estimate)
        self._transforms.broadcast(estimate)

    def _enter(self, state: State) -> None:
        self._state = state
        self._geographic.announce(self._localizer.datum)
        advice = self._localizer.health().advice
        self.get_logger().info(f"{state.value}: {advice}" if advice else state.value)

    def _review(self) -> None:
        localizer = self._localizer
        self._geographic.announce(localizer.datum)
        if self._feed.mounting != self._mounting:
            self._mounting = self._feed.mounting
            self.get_logger().info(self._mounting)
        findings = [
            *self._parameter_findings,
            *self._transforms.review(),
            *(finding for source in self._inputs for finding in source.review()),
            *self._memory.review(localizer),
        ]
        has_input = not all(source.is_silent for source in self._inputs)
        self._reporter.report(
            localizer.health(), localizer.calibration(), findings, self._mounting, has_input
        )

    def _add_static(self, message: TFMessage) -> None:
        self._feed.add_static_transforms(message)
        self._transforms.add_static(message)

    def _set_pose(self, message: PoseWithCovarianceStamped) -> None:
        frame, covariance = message.header.frame_id.lstrip("/"), message.pose.covariance
        point, turn = message.pose.pose.position, message.pose.pose.orientation
        pose = (point.x, point.y, yaw_of(turn.x, turn.y, turn.z, turn.w))
        if frame not in ("", self._map_frame) or not all(abs(value) < 1e7 for value in pose):
            self._localizer.drop(
                "initialpose_refused",
                f"an initial pose of {pose} in {frame!r}; give a finite one in {self._map_frame} "
                "(RViz's fixed frame)",
            )
            return
        variances = (max(covariance[0], covariance[7]), covariance[35])
        position_sigma, yaw_sigma = (
            math.sqrt(variance) if 0 < variance < 1e12 else default
            for variance, default in zip(variances, CLICK_SIGMAS, strict=True)
        )
        self._localizer.set_pose(*pose, position_sigma, yaw_sigma)
        self.get_logger().info("initial pose: x {:.2f} m, y {:.2f} m, yaw {:.2f} rad".format(*pose))

    def _reset(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        self._localizer.reset()
        response.success, response.message = True, "pose forgotten; calibration and datum kept"
        self.get_logger().info(response.message)
        return response

    def _save(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        failure = self._memory.save(self._localizer).result()
        response.success = failure is None
        response.message = failure.message if failure else f"saved {self._memory.path}"
        return response
