import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tfg_localization import Datum

A, E2 = 6378137.0, 0.00669437999014
origins = st.tuples(st.floats(-89, 89), st.floats(-180, 180), st.floats(-100, 4000))
offsets = st.floats(-0.1, 0.1)  # about 10 km


def earth_centred(latitude, longitude, height):
    phi, lam = np.radians([latitude, longitude])
    normal = A / math.sqrt(1 - E2 * math.sin(phi) ** 2)
    ring = (normal + height) * math.cos(phi)
    return np.array(
        [ring * math.cos(lam), ring * math.sin(lam), (normal * (1 - E2) + height) * math.sin(phi)]
    )


@given(origins, offsets, offsets)
def test_the_map_is_east_and_north_at_the_datums_height(origin, north, east):
    latitude, longitude, height = origin
    phi, lam = np.radians([latitude, longitude])
    axes = [
        [-math.sin(lam), math.cos(lam), 0],
        [-math.sin(phi) * math.cos(lam), -math.sin(phi) * math.sin(lam), math.cos(phi)],
    ]
    place = latitude + north, longitude + east
    expected = axes @ (earth_centred(*place, height) - earth_centred(*origin))
    assert Datum(*origin).to_map(*place) == pytest.approx(expected, abs=1e-3)


@given(origins, st.floats(-1e5, 1e5), st.floats(-1e5, 1e5))
def test_there_and_back(origin, x, y):
    datum = Datum(*origin)
    assert datum.to_map(*datum.to_geodetic(x, y)) == pytest.approx((x, y), abs=1e-4)


def test_the_far_side_of_the_earth_has_no_place_in_the_map():
    assert not math.isfinite(Datum(48, 2).to_map(-48, -178)[0])
