"""Links to OpenStreetMap. The page only links there, and sends nothing until one is followed."""

from __future__ import annotations

import math
from collections.abc import Sequence

from tfg_localization.localizer import Datum
from tfg_localization.offline.report.markup import tag

EQUATOR = 40_075_017.0  # which is one tile wide at zoom level 0 [m]
TILES = 1.5  # that a phone shows side by side
CLOSEST = 19  # zoom level of its standard layer


def map_link(text: str, datum: Datum, marker: complex, view: Sequence[float]) -> str:
    """To the `view` (west, east, south and north in the map frame), with a marker in it."""
    west, east, south, north = view
    latitude, longitude = datum.to_geodetic((west + east) / 2, (south + north) / 2)
    pin = datum.to_geodetic(marker.real, marker.imag)
    if not math.isfinite(latitude + sum(pin)):
        return ""
    tile = max(east - west, north - south) / TILES
    zoom = math.floor(math.log2(EQUATOR * math.cos(math.radians(latitude)) / tile))
    address = (
        f"https://www.openstreetmap.org/?mlat={pin[0]:.6f}&mlon={pin[1]:.6f}"
        f"#map={min(max(zoom, 0), CLOSEST)}/{latitude:.6f}/{longitude:.6f}"
    )
    title = "Opens openstreetmap.org, and tells that site this location"
    return tag("a", text, href=address, target="_blank", rel="noreferrer", title=title)
