"""Latitude and longitude: the filtered fix, the datum, and robot_localization's services."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

from geometry_msgs.msg import Point
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from sensor_msgs.msg import NavSatFix, NavSatStatus
from tf2_msgs.msg import TFMessage

from tfg_localization.localizer import Datum, Estimate, Localizer, Settings
from tfg_localization.messages import Feed
from tfg_localization.messages.fields import yaw_of
from tfg_localization.messages.outgoing import FixPacker, TransformPacker
from tfg_localization.ros.clock import Clock
from tfg_localization.ros.earth import map_in_earth

try:
    from robot_localization import srv as service_types
except ImportError:
    service_types = None

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
HIGHEST = 1e4  # of a datum, as for the parameter [m]


class Geographic:
    def __init__(
        self, node: Node, settings: Settings, localizer: Localizer, feed: Feed, clock: Clock
    ) -> None:
        self._node, self._settings, self._clock = node, settings, clock
        self._localizer, self._feed = localizer, feed
        self._packer = FixPacker(settings)
        self._fixes = node.create_publisher(NavSatFix, "gps/filtered", 10)
        self._datums = node.create_publisher(NavSatFix, "gps/datum", LATCHED)
        self._static_tf: Any = None
        if settings.earth_frame:
            self._static_tf = node.create_publisher(TFMessage, "/tf_static", LATCHED)
        self._datum: Datum | None = None
        self._serve("SetDatum", "datum", self._set_datum)

    def announce(self) -> None:
        """Publish a new datum. Until the first, no conversion could be answered truthfully."""
        datum = self._localizer.datum
        if datum is None or datum is self._datum:
            return
        if self._datum is None:
            self._serve("FromLL", "fromLL", self._from_geodetic)
            self._serve("FromLLArray", "fromLLArray", self._all_from_geodetic)
            self._serve("ToLL", "toLL", self._to_geodetic)
        self._datum = datum
        message = NavSatFix(
            latitude=float(datum.latitude),
            longitude=float(datum.longitude),
            altitude=float(datum.height),
            status=NavSatStatus(status=NavSatStatus.STATUS_FIX),
        )
        message.header.frame_id, message.header.stamp = self._settings.map_frame, self._clock.now()
        self._datums.publish(message)
        if self._static_tf:
            edge = TransformPacker((self._settings.earth_frame, self._settings.map_frame))
            self._static_tf.publish(edge.pack((self._clock.seconds(), map_in_earth(datum))))
        self._node.get_logger().info(
            f"the datum, which is the map's origin, is at latitude {datum.latitude:.8f}, "
            f"longitude {datum.longitude:.8f}"
        )

    def publish(self, estimate: Estimate) -> None:
        self.announce()
        if not self._datum or not self._fixes.get_subscription_count():
            return
        place, feed = self._datum.to_geodetic(estimate.x, estimate.y), self._feed
        if math.isfinite(place[0]):
            height = self._datum.height
            data = self._packer.pack(estimate, place, height, feed.fix_status, feed.altitude)
            self._fixes.publish(data)

    def _serve(self, type_name: str, name: str, answer: Callable[[Any, Any], Any]) -> None:
        """If the installed robot_localization has that type."""
        if kind := getattr(service_types, type_name, None):
            self._node.create_service(kind, name, answer)

    def _set_datum(self, request: Any, response: Any) -> Any:
        place, turn = request.geo_pose.position, request.geo_pose.orientation
        latitude, longitude, height = place.latitude, place.longitude, place.altitude
        if not (abs(latitude) <= 90 and abs(longitude) <= 360 and abs(height) <= HIGHEST):
            self._localizer.drop(
                "datum_refused",
                f"the datum {latitude}, {longitude}, {height} is refused, as it is not on Earth; "
                "give the latitude and the longitude in degrees, and the height in metres",
            )
            return response
        if abs(yaw_of(turn.x, turn.y, turn.z, turn.w)) > 1e-6:
            self._node.get_logger().warning(
                "the datum's orientation is ignored, because the map's x axis always points east"
            )
        self._localizer.set_datum(Datum(latitude, math.remainder(longitude, 360), height))
        self.announce()
        return response

    def _from_geodetic(self, request: Any, response: Any) -> Any:
        response.map_point = self._in_map(request.ll_point)
        return response

    def _all_from_geodetic(self, request: Any, response: Any) -> Any:
        response.map_points = [self._in_map(place) for place in request.ll_points]
        return response

    def _in_map(self, place: Any) -> Point:
        assert self._datum
        x, y = self._checked(self._datum.to_map(place.latitude, place.longitude), place)
        z = 0.0 if self._settings.planar else place.altitude - self._datum.height
        return Point(x=x, y=y, z=z)

    def _to_geodetic(self, request: Any, response: Any) -> Any:
        assert self._datum
        point, place = request.map_point, response.ll_point
        answer = self._checked(self._datum.to_geodetic(point.x, point.y), point)
        place.latitude, place.longitude = answer
        place.altitude = self._datum.height + (0.0 if self._settings.planar else point.z)
        return response

    def _checked(self, answer: tuple[float, float], question: object) -> tuple[float, float]:
        """These services cannot fail, and 0, 0 would send a robot to the datum: stay infinite."""
        if all(map(math.isfinite, answer)):
            return answer
        self._node.get_logger().error(
            f"{question} cannot be converted, because it is not on the same side of the Earth as "
            "the datum; check the order and the units of its coordinates"
        )
        return math.inf, math.inf
