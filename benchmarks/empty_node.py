"""A baseline of node.py: the same topics and output rate, as raw bytes, and no work in between."""

import struct
from contextlib import suppress

import rclpy
from geometry_msgs.msg import TransformStamped
from nav_msgs.msg import Odometry
from rclpy.executors import ExternalShutdownException, SingleThreadedExecutor
from rclpy.serialization import serialize_message
from rclpy.task import Future
from sensor_msgs.msg import Imu, NavSatFix
from tf2_msgs.msg import TFMessage

from tfg_localization.ros.inbox import SENSOR_QOS

try:
    from rclpy.experimental import EventsExecutor
except ImportError:  # Humble
    EventsExecutor = SingleThreadedExecutor

PERIOD = 20_000_000  # of the outputs [ns]


def main():
    rclpy.init()
    node = rclpy.create_node("empty")
    publish_odometry = node.create_publisher(Odometry, "odometry/filtered", 100).publish
    publish_fix = node.create_publisher(NavSatFix, "gps/filtered", 10).publish
    publish_tf = node.create_publisher(TFMessage, "/tf", 100).publish
    outputs = Odometry(), NavSatFix(), TFMessage(transforms=[TransformStamped()] * 2)
    odometry, fix, tf = map(serialize_message, outputs)
    last = (0, 0)

    def hear(message):
        nonlocal last
        sec, nanosec = struct.unpack_from("<iI", message, 4)
        if (sec, nanosec // PERIOD) > last:
            last = (sec, nanosec // PERIOD)
            publish_odometry(message[:12] + odometry[12:])
            publish_fix(fix)
            publish_tf(tf)

    for kind, topic in [(Imu, "imu/data"), (Odometry, "odom"), (NavSatFix, "gps/fix")]:
        node.create_subscription(kind, topic, hear, SENSOR_QOS, raw=True)
    executor = EventsExecutor()
    executor.add_node(node)
    with suppress(KeyboardInterrupt, ExternalShutdownException):
        while rclpy.ok():
            executor.spin_until_future_complete(Future(), timeout_sec=0.5)


if __name__ == "__main__":
    main()
