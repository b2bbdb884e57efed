import numpy as np
import pytest
from numpy.testing import assert_allclose
from pyproj import Transformer

import adjust
from tests.support import (
    adjusted,
    by_name,
    codes,
    column,
    example,
    read_text,
    refusal,
)


def test_sirgas_to_sad69_uses_the_published_shift():
    result = adjusted(example("curitiba"), crs="SAD69")
    moved = result["transformation"]
    if "better_operation" not in codes(result):
        pytest.skip("IBGE's grid is installed, so the plain shift is not the operation used")
    # IBGE resolution 1/2005, on the South American 1969 ellipsoid.
    shifted = column(result["stations"], "xyz") + np.array([67.35, -3.88, 38.22])
    lon, lat, _ = Transformer.from_pipeline("+inv +proj=cart +a=6378160 +rf=298.25").transform(*shifted.T)
    assert_allclose(column(moved["stations"], "coordinates"), np.c_[lat, lon], rtol=0, atol=1e-9)
    assert "SAD69 to SIRGAS 2000" in moved["operation"]
    assert moved["accuracy"] == 5


@pytest.mark.parametrize(("code", "zone", "inside"), [(31982, 22, True), (31983, 23, False)])
def test_any_utm_zone(code, zone, inside):
    result = adjusted(example("curitiba"), crs=code)
    grid = Transformer.from_pipeline(f"+proj=utm +zone={zone} +south +ellps=GRS80")
    expected = grid.transform(column(result["stations"], "lon"), column(result["stations"], "lat"))
    assert_allclose(
        column(result["transformation"]["stations"], "coordinates"), np.transpose(expected), rtol=0, atol=1e-6
    )
    assert result["transformation"]["accuracy"] == 0
    assert ("outside_crs_area" not in codes(result)) == inside


def test_geodetic_control_is_on_the_ellipsoid_of_the_frame():
    network = read_text(
        "from,to,dx,sx,dy,sy,dz,sz,control,lat,lon,h\nA,B,1,.01,2,.01,3,.01,A,-25.5,-49.25,900"
    )
    station = by_name(adjusted(network, frame="SAD69")["stations"])["A"]
    expected = Transformer.from_pipeline("+proj=cart +a=6378160 +rf=298.25").transform(-49.25, -25.5, 900)
    assert station["xyz"] == pytest.approx(expected, abs=1e-6)
    assert [station["lat"], station["lon"], station["h"]] == pytest.approx([-25.5, -49.25, 900], abs=1e-7)


def test_an_operation_that_changes_with_time_needs_the_epoch():
    assert "Give the epoch" in str(refusal(adjust.adjust, example("curitiba"), frame="ITRF2014", crs=4919))
    early, late = (
        adjusted(example("curitiba"), frame="ITRF2014", crs=4919, epoch=epoch)["transformation"]
        for epoch in (2000, 2020)
    )
    assert (
        0.01
        < np.abs(column(early["stations"], "coordinates") - column(late["stations"], "coordinates")).max()
        < 0.1
    )
