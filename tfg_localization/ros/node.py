"""The node: every input message drives the localizer, and a review once a second does the rest."""

from __future__ import annotations

import math
import time

from geometry_msgs.msg import PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from std_srvs.srv import SetBool, Trigger
from tf2_msgs.msg import TFMessage

from tfg_localization.localizer import Localizer, State
from tfg_localization.messages import Feed
from tfg_localization.messages.fields import yaw_of
from tfg_localization.messages.outgoing import OdometryPacker
from tfg_localization.ros.amcl import PoseRequest
from tfg_localization.ros.clock import Clock
from tfg_localization.ros.geographic import Geographic
from tfg_localization.ros.inbox import Inbox
from tfg_localization.ros.inputs import POSE, Inputs
from tfg_localization.ros.memory import Memory
from tfg_localization.ros.pacing import Pacer
from tfg_localization.ros.parameters import declare_settings
from tfg_localization.ros.pose_frame import PoseFrameEdge
from tfg_localization.ros.reporter import Reporter
from tfg_localization.ros.transforms import Transforms

REVIEW_PERIOD = 1.0  # of steady time, so that problems are named even without /clock [s]
LONGEST_WAIT = 0.1  # [s]
STATIC_QOS = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)
CLICK_QOS = QoSProfile(depth=1)
CLICK_SIGMAS = (0.5, 0.26)  # RViz's own, for an initial pose that has no covariance [m, rad]


class LocalizationNode(Node):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__("tfg_localization")
        settings, self._parameter_findings = declare_settings(self)
        self._map_frame = settings.map_frame
        self._memory = Memory(settings)
        start = self._memory.start
        self._localizer = Localizer(settings, calibration=start.calibration, datum=start.datum)
        if start.pose:
            self._localizer.set_pose(*start.pose)
        self._feed = feed = Feed(self._localizer, settings)
        self._state: State | None = None
        self._mounting = feed.mounting

        self._inbox = inbox = Inbox(self)
        clock = Clock(self, inbox)
        self._pacer, self._may_rest = Pacer(settings.output_rate), True
        self._review_at = time.monotonic()

        self._filtered = self.create_publisher(Odometry, "odometry/filtered", 100)
        self._local = self.create_publisher(Odometry, "odometry/local", 100)
        self._packer = OdometryPacker(settings)
        self._transforms = Transforms(self, settings, inbox, clock)
        self._pose_frame = PoseFrameEdge(self, settings, self._transforms, clock)
        self._geographic = Geographic(self, settings, self._localizer, feed, clock)
        self._reporter = Reporter(self, clock)

        self.create_service(Trigger, "~/reset", self._reset)
        self.create_service(Trigger, "~/save_calibration", self._save)
        self.create_service(SetBool, "~/use_gnss", self._use_gnss)
        self._server = SingleThreadedExecutor()  # for the services alone
        self._server.add_node(self)

        click = PoseWithCovarianceStamped
        inbox.subscribe(click, "initialpose", self._set_pose, CLICK_QOS, raw=False)
        inbox.subscribe(TFMessage, "/tf_static", self._add_static, STATIC_QOS, raw=False)
        self._inputs = Inputs(self, settings, inbox, clock, feed, self._publish)
        self._pose_request = PoseRequest(self, self.resolve_topic_name(POSE.topic))

        log = self.get_logger()
        log.info(f"listening to {', '.join(self._inputs.topics)}; tf_mode is {settings.tf_mode}")
        if start.calibration:
            log.info(f"starting from the calibration in {self._memory.path}")
        for note in start.notes:
            log.info(note)
        self._enter(self._localizer.health().state)
        self._review()

    def turn(self) -> None:
        """Wait a moment at most, and deal with all that has come."""
        slack = self._pacer.slack(time.monotonic()) if self._may_rest else 0.0
        is_called = self._inbox.rest(slack) if slack else self._inbox.wait(LONGEST_WAIT)
        self._inbox.deliver()
        if is_called:
            self._server.spin_once(timeout_sec=0)
        # A review takes long enough to delay an output, so it waits for a pause if one comes.
        now = time.monotonic()
        if now >= self._review_at + (0.0 if self._pacer.slack(now) else LONGEST_WAIT):
            self._review()
            self._server.spin_once(timeout_sec=0)  # which logs incompatible QoS

    def close(self) -> None:
        self._inbox.deliver()
        self._review()  # what went wrong in the last moment is still named
        if self._memory.path and (failure := self._memory.save(self._localizer).result()):
            self.get_logger().error(f"{failure.code}: {failure.message}")
        self._server.shutdown()

    def _publish(self) -> None:
        estimate = self._localizer.poll()
        if estimate is None:
            return
        self._pacer.note_output(estimate.t, time.monotonic())
        if estimate.state is not State.WAITING:
            self._filtered.publish(self._packer.in_map(estimate))
            self._geographic.publish(estimate)
        self._transforms.broadcast(estimate)
        if self._local.get_subscription_count() and (pose := self._transforms.local_pose(estimate)):
            self._local.publish(self._packer.in_odom(estimate, pose))
        if estimate.state is not self._state:
            self._enter(estimate.state)

    def _enter(self, state: State) -> None:
        self._state = state
        advice = self._localizer.health().advice
        self.get_logger().info(f"{state.value}: {advice}" if advice else state.value)

    def _review(self) -> None:
        now = time.monotonic()
        self._review_at = max(self._review_at + REVIEW_PERIOD, now + REVIEW_PERIOD / 2)
        localizer, health = self._localizer, self._localizer.health()
        self._geographic.announce()
        # Where arrival times stand in for stamps, a middleware that notes none leaves it to us.
        self._may_rest = all(problem.code != "zero_stamp" for problem in health.problems)
        if self._feed.mounting != self._mounting:
            self._mounting = self._feed.mounting
            self.get_logger().info(self._mounting)
        # First, as it moves the clock that tf waits by.
        silences = list(self._inputs.review({problem.code for problem in health.problems}))
        self._pose_request.review(health.state is State.WAITING and self._inputs.awaits_pose)
        calibration = localizer.calibration()
        findings = [
            *self._parameter_findings,
            *self._pose_frame.review(calibration.pose_frame, localizer.datum),
            *self._transforms.review(),
            *silences,
            *self._memory.review(localizer),
        ]
        has_input = not self._inputs.are_silent
        self._reporter.report(health, calibration, findings, self._mounting, has_input)

    def _add_static(self, message: TFMessage, _: float) -> None:
        if not self._pose_frame.is_own(message):
            self._feed.add_static_transforms(message)
            self._transforms.add_static(message)

    def _set_pose(self, message: PoseWithCovarianceStamped, _: float) -> None:
        frame, covariance = message.header.frame_id.lstrip("/"), message.pose.covariance
        point, turn = message.pose.pose.position, message.pose.pose.orientation
        pose = (point.x, point.y, yaw_of(turn.x, turn.y, turn.z, turn.w))
        if frame not in ("", self._map_frame) and frame == self._pose_frame.name:
            if not (in_map := self._pose_frame.to_map(*pose)):
                return  # it is meant for the other localizer, which listens to this topic too
            frame, pose = self._map_frame, in_map
        if frame not in ("", self._map_frame) or not all(abs(value) < 1e7 for value in pose):
            self._localizer.drop(
                "initialpose_refused",
                f"the initial pose {pose} in frame {frame!r} is ignored; it must be finite and in "
                f"frame {self._map_frame!r}, so make that the fixed frame in RViz",
            )
            return
        variances = (max(covariance[0], covariance[7]), covariance[35])
        position_sigma, yaw_sigma = (
            math.sqrt(variance) if 0 < variance < 1e12 else default
            for variance, default in zip(variances, CLICK_SIGMAS, strict=True)
        )
        self._localizer.set_pose(*pose, position_sigma, yaw_sigma)
        self.get_logger().info(
            "the pose was set to x {:.2f} m, y {:.2f} m, yaw {:.2f} rad".format(*pose)
        )

    def _reset(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        self._localizer.reset()
        self._memory.forget_pose(self._localizer)
        response.success = True
        response.message = "the pose was reset; the calibration and the datum are kept"
        self.get_logger().info(response.message)
        return response

    def _use_gnss(self, request: SetBool.Request, response: SetBool.Response) -> SetBool.Response:
        self._localizer.use_fixes(request.data)
        response.success = True
        response.message = "GNSS is now used" if request.data else "GNSS is now ignored"
        self.get_logger().info(response.message)
        return response

    def _save(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        failure = self._memory.save(self._localizer).result()
        response.success = failure is None
        response.message = (
            failure.message if failure else f"saved the calibration to {self._memory.path}"
        )
        return response
