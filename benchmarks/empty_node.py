"""The baseline of node.py: the node's topics and output rate, and no work in between.

Usage: empty_node.py fastest|default bytes|messages
"""

import struct
import sys
from contextlib import suppress

import rclpy
from geometry_msgs.msg import TransformStamped
from nav_msgs.msg import Odometry
from rclpy.executors import ExternalShutdownException, SingleThreadedExecutor
from rclpy.serialization import serialize_message
from rclpy.task import Future
from sensor_msgs.msg import Imu, NavSatFix
from tf2_msgs.msg import TFMessage

from tfg_localization.ros.inputs import SENSOR_QOS
from tfg_localization.ros.main import fastest_executor

PERIOD = 20_000_000  # of the outputs [ns]


def main(executor_name, form):
    rclpy.init()
    node, raw = rclpy.create_node("empty"), form == "bytes"
    publish_odometry = node.create_publisher(Odometry, "odometry/filtered", 100).publish
    publish_fix = node.create_publisher(NavSatFix, "gps/filtered", 10).publish
    publish_tf = node.create_publisher(TFMessage, "/tf", 100).publish
    odometry, fix, tf = Odometry(), NavSatFix(), TFMessage(transforms=[TransformStamped()] * 2)
    if raw:
        odometry, fix, tf = map(serialize_message, (odometry, fix, tf))
    last = (0, 0)

    def hear(message):
        nonlocal last
        if raw:
            sec, nanosec = struct.unpack_from("<iI", message, 4)
        else:
            sec, nanosec = message.header.stamp.sec, message.header.stamp.nanosec
        if (sec, nanosec // PERIOD) <= last:
            return
        last = (sec, nanosec // PERIOD)
        if raw:
            publish_odometry(message[:12] + odometry[12:])
        else:
            odometry.header.stamp = message.header.stamp
            publish_odometry(odometry)
        publish_fix(fix)
        publish_tf(tf)

    for kind, topic in [(Imu, "imu/data"), (Odometry, "odom"), (NavSatFix, "gps/fix")]:
        node.create_subscription(kind, topic, hear, SENSOR_QOS, raw=raw)
    executor = fastest_executor() if executor_name == "fastest" else SingleThreadedExecutor()
    executor.add_node(node)
    with suppress(KeyboardInterrupt, ExternalShutdownException):
        while rclpy.ok():
            executor.spin_until_future_complete(Future(), timeout_sec=0.5)


if __name__ == "__main__":
    main(*sys.argv[1:3])
