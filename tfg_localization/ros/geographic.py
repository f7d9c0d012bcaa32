"""Outputs in latitude and longitude: the filtered fix, the datum, and Nav2's conversions."""

from __future__ import annotations

import math
from typing import Any

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from sensor_msgs.msg import NavSatFix, NavSatStatus

from tfg_localization.localizer import Datum, Estimate, Settings
from tfg_localization.messages import Feed
from tfg_localization.ros.wire import FixPacker

try:
    from robot_localization.srv import FromLL, ToLL
except ImportError:
    FromLL = ToLL = None

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)


class Geographic:
    def __init__(self, node: Node, settings: Settings, feed: Feed) -> None:
        self._node, self._map_frame, self._feed = node, settings.map_frame, feed
        self._packer = FixPacker(settings.base_frame)
        self._fixes = node.create_publisher(NavSatFix, "gps/filtered", 10)
        self._datums = node.create_publisher(NavSatFix, "gps/datum", LATCHED)
        self._datum: Datum | None = None

    def announce(self, datum: Datum | None) -> None:
        """Publish the datum once it is known. Until then no service could answer truthfully."""
        if datum is None or datum is self._datum:
            return
        if FromLL and self._datum is None:
            self._node.create_service(FromLL, "fromLL", self._from_geodetic)
            self._node.create_service(ToLL, "toLL", self._to_geodetic)
        self._datum = datum
        message = NavSatFix(
            latitude=float(datum.latitude),
            longitude=float(datum.longitude),
            altitude=float(datum.height),
            status=NavSatStatus(status=NavSatStatus.STATUS_FIX),
        )
        message.header.frame_id = self._map_frame
        message.header.stamp = self._node.get_clock().now().to_msg()
        self._datums.publish(message)
        self._node.get_logger().info(f"the datum is {datum.latitude:.8f}, {datum.longitude:.8f}")

    def publish(self, estimate: Estimate) -> None:
        if not self._datum or not self._fixes.get_subscription_count():
            return
        latitude, longitude = self._datum.to_geodetic(estimate.x, estimate.y)
        if math.isfinite(latitude):
            altitude = self._feed.altitude
            place = (
                latitude,
                longitude,
                altitude if math.isfinite(altitude) else self._datum.height,
            )
            status = max(self._feed.fix_status, NavSatStatus.STATUS_FIX)
            self._fixes.publish(self._packer.pack(estimate, status, place))

    def _from_geodetic(self, request: Any, response: Any) -> Any:
        assert self._datum
        place, point = request.ll_point, response.map_point
        point.x, point.y = self._checked(self._datum.to_map(place.latitude, place.longitude), place)
        return response

    def _to_geodetic(self, request: Any, response: Any) -> Any:
        assert self._datum
        point, place = request.map_point, response.ll_point
        answer = self._checked(self._datum.to_geodetic(point.x, point.y), point)
        place.latitude, place.longitude, place.altitude = *answer, float(self._datum.height)
        return response

    def _checked(self, answer: tuple[float, float], question: object) -> tuple[float, float]:
        """These services cannot fail, and 0, 0 would send a robot to the datum: stay infinite."""
        if all(map(math.isfinite, answer)):
            return answer
        self._node.get_logger().error(
            f"{question} is not on the datum's side of the Earth; check the order and the units"
        )
        return math.inf, math.inf
