"""WGS84 to the map plane and back."""

from __future__ import annotations

from pyproj import Geod, Transformer

from tfg_localization.localizer.reals import real

WGS84 = Geod(ellps="WGS84")


class Datum:
    """The origin of the map: x points east and y north, in the plane tangent there.

    Every point is taken at the datum's height, so a fix's altitude never moves x and y.
    East and north of such points are the ellipsoidal orthographic projection.
    """

    def __init__(self, latitude: float, longitude: float, height: float = 0.0) -> None:
        latitude, longitude, height = real(latitude), real(longitude), real(height)
        self.latitude, self.longitude, self.height = latitude, longitude, height
        self._projection = Transformer.from_pipeline(
            "+proj=pipeline +step +proj=unitconvert +xy_in=deg +xy_out=rad "
            f"+step +proj=ortho +lat_0={latitude:.17g} +lon_0={longitude:.17g} "
            f"+a={WGS84.a + height:.17g} +b={WGS84.b + height:.17g}"
        )

    def __repr__(self) -> str:
        return f"Datum({self.latitude}, {self.longitude}, {self.height})"

    def to_map(self, latitude: float, longitude: float) -> tuple[float, float]:
        """Return x, y in metres; infinite for the far side of the Earth."""
        x, y = self._projection.transform(longitude, latitude)
        return x, y

    def to_geodetic(self, x: float, y: float) -> tuple[float, float]:
        """Return latitude, longitude in degrees; infinite beyond the Earth's outline."""
        longitude, latitude = self._projection.transform(x, y, direction="INVERSE")
        return latitude, longitude
