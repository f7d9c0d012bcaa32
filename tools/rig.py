"""A test bench for the demo, the tests and the benchmark: the real node, and a robot on DDS."""

from __future__ import annotations

import fcntl
import math
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import rclpy
import yaml
from diagnostic_msgs.msg import DiagnosticArray
from nav_msgs.msg import Odometry
from rclpy.executors import SingleThreadedExecutor
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.serialization import deserialize_message
from rclpy.signals import SignalHandlerOptions
from scipy.spatial.transform import Rotation
from tf2_msgs.msg import TFMessage

os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
if os.environ.get("ROS_DISTRO") == "humble":
    os.environ["ROS_LOCALHOST_ONLY"] = "1"

RELIABLE = QoSProfile(depth=5000)
BEST_EFFORT = QoSProfile(depth=5000, reliability=ReliabilityPolicy.BEST_EFFORT)
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
TIMEOUT = 60.0  # long enough for a busy machine [s]
LEAD = 0.4  # how far a fast playback may run ahead of the node's answers [s of the drive]


class Sent(NamedTuple):
    t: float  # when to publish it, on the clock of the stamps
    topic: str
    message: Any


def seconds(stamp):
    return stamp.sec + stamp.nanosec * 1e-9


def yaw_of(rotation):
    return 2 * math.atan2(rotation.z, rotation.w)


def numbers(pose):
    """The x, y, z and the quaternion of a Pose or a Transform."""
    p, q = (getattr(pose, name) for name in pose.get_fields_and_field_types())
    return p.x, p.y, p.z, q.x, q.y, q.z, q.w


def matrix(numbers):
    return np.vstack(
        [np.c_[Rotation.from_quat(numbers[3:]).as_matrix(), numbers[:3]], np.eye(4)[3]]
    )


@contextmanager
def free_domain():
    """A DDS domain that no other bench on this machine is using."""
    for domain in range(60, 100):
        with open(Path(tempfile.gettempdir(), f"tfg-domain-{os.getuid()}-{domain}"), "w") as lock:
            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                continue
            yield domain
            return
    raise RuntimeError("every DDS domain from 60 to 99 is in use")


def installed_node(name="localization_node"):
    """The executable that colcon installed, or else the one that pip did."""
    prefixes = os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep)
    folders = [*(f"{prefix}/lib/tfg_localization" for prefix in prefixes), f"{sys.prefix}/bin"]
    executable = shutil.which(name, path=os.pathsep.join(folders))
    if executable is None:
        raise FileNotFoundError(f"{name} is not installed: use colcon build, or make")
    return executable


def write_parameters(path, parameters):
    path.write_text(yaml.safe_dump({"/**": {"ros__parameters": parameters}}))
    return path


class NodeProcess:
    def __init__(self, domain, parameters=None, arguments=(), command=None):
        self._folder = tempfile.TemporaryDirectory()
        folder = Path(self._folder.name)
        if parameters:
            file = write_parameters(folder / "parameters.yaml", parameters)
            arguments = ["--params-file", str(file), *arguments]
        self._log = folder / "output"
        with self._log.open("w") as log:
            self.process = subprocess.Popen(
                [*(command or [installed_node()]), "--ros-args", *arguments],
                env={**os.environ, "ROS_DOMAIN_ID": str(domain), "ROS_LOG_DIR": str(folder)},
                cwd=folder,
                stdout=log,
                stderr=subprocess.STDOUT,
            )

    @property
    def log(self):
        return self._log.read_text()

    def stop(self, how=signal.SIGINT):
        """Return the exit code."""
        self.process.send_signal(how)
        return self.process.wait(TIMEOUT)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        try:
            self.stop()
        finally:
            self.process.kill()
            self._folder.cleanup()


class Robot:
    """Publishes sensor messages, and keeps all that the node publishes."""

    def __init__(self, domain, namespace="", remappings=()):
        self._context = rclpy.Context()
        rclpy.init(
            args=[],
            context=self._context,
            domain_id=domain,
            signal_handler_options=SignalHandlerOptions.NO,
        )
        self.node = rclpy.create_node(
            "robot",
            namespace=namespace,
            context=self._context,
            cli_args=["--ros-args", *(word for rule in remappings for word in ("-r", rule))],
            start_parameter_services=False,
        )
        self._executor = SingleThreadedExecutor(context=self._context)
        self._executor.add_node(self.node)
        self._name = f"{namespace}/tfg_localization".lstrip("/")
        self._publishers, self._subscriptions = {}, {}
        self._heard, self._paused_at = defaultdict(list), 0
        self.listen("odometry/filtered", Odometry)
        self.listen("odometry/local", Odometry)
        self.listen("/diagnostics", DiagnosticArray)
        self.listen("/tf", TFMessage)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._executor.shutdown()
        self.node.destroy_node()
        self._context.shutdown()

    def listen(self, topic, kind, qos=RELIABLE):
        heard = self._heard[topic]
        self._subscriptions[topic] = self.node.create_subscription(
            kind, topic, lambda data: heard.append(data), qos, raw=True
        )

    def messages(self, topic, start=0):
        self._collect()
        kind = self._subscriptions[topic].msg_type
        return [deserialize_message(data, kind) for data in self._heard[topic][start:]]

    def track(self, topic="odometry/filtered"):
        """The arrays t, x, y and yaw of the odometry so far."""
        poses = [(m.header.stamp, m.pose.pose) for m in self.messages(topic)]
        rows = [(seconds(t), p.position.x, p.position.y, yaw_of(p.orientation)) for t, p in poses]
        return np.array(rows).reshape(-1, 4).T

    def statuses(self, part="localization"):
        """The node's diagnostics so far: its level, message and values at each report."""
        return [
            (status.level, status.message, {pair.key: pair.value for pair in status.values})
            for message in self.messages("/diagnostics")
            for status in message.status
            if status.name == f"{self._name}: {part}"
        ]

    def next_status(self, part="localization"):
        count = len(self.statuses(part))
        return self.wait_for(lambda: self.statuses(part)[count:], "a diagnostic")[-1]

    def problem(self, code, saying=""):
        """Wait until the diagnostics name this problem in these words, and return all they say."""

        def messages():
            said = (values[code] for *_, values in self.statuses() if code in values)
            return [message for message in said if saying in message]

        return self.wait_for(messages, f"{code} {saying}")[-1]

    def publisher(self, topic, kind, qos=RELIABLE):
        if topic not in self._publishers:
            qos = LATCHED if topic == "/tf_static" else qos
            self._publishers[topic] = self.node.create_publisher(kind, topic, qos)
        return self._publishers[topic]

    def connect(self, stream, qos=RELIABLE):
        """Wait until the node and the robot hear each other."""
        kinds = {sent.topic: type(sent.message) for sent in stream}
        publishers = {topic: self.publisher(topic, kind, qos) for topic, kind in kinds.items()}
        for topic, publisher in publishers.items():
            self.wait_for(publisher.get_subscription_count, f"a subscriber of {topic}")
        self.wait_for(self.statuses, "the node's diagnostics")
        self.spin(0.3)  # discovery reaches the two ends at different times

    def play(self, stream, speed=20.0, patient=True):
        """Publish at this multiple of real time; if `patient`, slower while the node lags."""
        start = checked = None
        for t, topic, message in stream:
            if start is None:
                start, checked = time.monotonic() - t / speed, t
            if patient and speed > 1 and t - checked > LEAD / 4:
                checked = t
                start += self._let_catch_up(t - LEAD)
            time.sleep(max(0.0, start + t / speed - time.monotonic()))
            self.publisher(topic, type(message)).publish(message)
            self._collect()
        self.settle()

    def settle(self):
        """Wait until the odometry has stopped coming."""
        heard, count = self._heard["odometry/filtered"], -1
        while count != len(heard):
            count = len(heard)
            self.spin(0.25)

    def call(self, name, kind, **request):
        client = self.node.create_client(kind, name)
        self.wait_for(client.service_is_ready, f"the service {name}")
        future = client.call_async(kind.Request(**request))
        self.wait_for(future.done, f"an answer from {name}")
        self.node.destroy_client(client)
        return future.result()

    def spin(self, duration):
        end = time.monotonic() + duration
        while (left := end - time.monotonic()) > 0:
            self._collect()
            self._executor.spin_once(timeout_sec=left)

    def wait_for(self, condition, what):
        end = time.monotonic() + TIMEOUT
        while not (result := condition()):
            if time.monotonic() > end:
                raise TimeoutError(f"waited {TIMEOUT:.0f} s for {what}")
            self.spin(0.05)
        return result

    def _collect(self):
        """Take what has come without the executor, which would cost more than the node does."""
        for topic, subscription in self._subscriptions.items():
            while taken := subscription.handle.take_message(subscription.msg_type, True):
                self._heard[topic].append(taken[0])

    def _let_catch_up(self, t):
        """Wait for the odometry to reach t, unless it has paused; return how long that took."""
        start, heard = time.monotonic(), self._heard["odometry/filtered"]
        while len(heard) != self._paused_at:
            if seconds(self.messages("odometry/filtered", -1)[0].header.stamp) >= t:
                break
            if time.monotonic() - start > 2:
                self._paused_at = len(heard)
            time.sleep(0.002)
        return time.monotonic() - start


@contextmanager
def bench(parameters=None, arguments=(), command=None):
    """Yield a running node and a robot, alone in a domain."""
    with (
        free_domain() as domain,
        NodeProcess(domain, parameters, arguments, command) as node,
        Robot(domain) as robot,
    ):
        try:
            yield node, robot
        except Exception:
            print(f"The node said:\n{node.log}", file=sys.stderr)
            raise
