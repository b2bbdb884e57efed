from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pyproj import Transformer

import adjust
from benchmarks import networks
from tests import oracle
from tests.support import (
    adjusted,
    as_csv,
    by_name,
    codes,
    column,
    example,
    example_rows,
    in_survey_order,
    random,
    read_text,
    refusal,
)

SURVEY = networks.well_connected(25, random(1))
AXES = np.array([oracle.east_north_up(xyz) for xyz in SURVEY.xyz])


def local(axes, east_north, up):
    return axes.swapaxes(-1, -2) @ np.diag([east_north, east_north, up]) @ axes


def expected_covariances(case):
    start, end = SURVEY.pairs.T
    stretch = local(AXES[start], 2, 3)
    return {
        "diagonal": SURVEY.covariances * np.eye(3),
        "length": (0.005**2 + (2e-6 * np.linalg.norm(SURVEY.vectors, axis=1)) ** 2)[:, None, None]
        * np.eye(3),
        "set-up": 4 * SURVEY.covariances
        + local(AXES[start], 0.002**2, 0.005**2)
        + local(AXES[end], 0.002**2, 0.005**2),
        "vertical": stretch @ SURVEY.covariances @ stretch,
    }[case]


@pytest.mark.parametrize(
    ("case", "options"),
    [
        ("diagonal", {"weights": "diagonal"}),
        ("length", {"weights": "length", "sigma_mm": 5, "sigma_ppm": 2}),
        ("set-up", {"scale": 4, "centring_mm": 2, "height_mm": 5}),
        ("vertical", {"scale": 4, "scale_vertical": 9}),
    ],
)
def test_weight_models(case, options):
    result = adjusted(SURVEY.network(), precision="prior", **options)
    expected = oracle.dense(replace(SURVEY, covariances=expected_covariances(case)), fixed=SURVEY.control)
    assert result["summary"]["chi2"] == pytest.approx(expected.chi2, rel=1e-6)
    assert_allclose(in_survey_order(result, "covariance"), oracle.blocks(expected.q), atol=1e-11)


@pytest.mark.parametrize("options", [{}, {"control_sigma": 0.004}, {"centring_mm": 1, "height_mm": 2}])
def test_an_estimated_scale_brings_the_factor_to_one_and_says_so(options):
    network = replace(SURVEY, covariances=SURVEY.covariances / 25).network()
    result = adjusted(network, scale="auto", **options)
    assert result["summary"]["variance_factor"] == pytest.approx(1, abs=1e-6)
    assert 12 < result["summary"]["scale_horizontal"] < 35
    assert "proves nothing" in codes(result)["scale_estimated"]
    again = adjusted(network, scale=result["summary"]["scale_horizontal"], **options)
    assert again["summary"]["chi2"] == pytest.approx(result["summary"]["dof"], rel=1e-6)


def test_horizontal_and_vertical_factors_are_recovered():
    survey = networks.state(1500, random(2))
    shrink = local(
        np.array([oracle.east_north_up(xyz) for xyz in survey.xyz])[survey.pairs[:, 0]], 1 / 2, 1 / 6
    )
    summary = adjust.adjust(
        replace(survey, covariances=shrink @ survey.covariances @ shrink).network(), scale="auto-hv"
    ).summary
    # Three standard errors of a variance, with 3400 and 1700 degrees of freedom.
    assert summary["scale_horizontal"] == pytest.approx(4, rel=0.075)
    assert summary["scale_vertical"] == pytest.approx(36, rel=0.105)
    assert [summary["variance_factor_horizontal"], summary["variance_factor_vertical"]] == pytest.approx(
        [1, 1], abs=1e-6
    )


def test_a_scale_that_cannot_be_estimated_is_refused():
    assert "No scale factor" in str(
        refusal(adjust.adjust, SURVEY.network(), scale="auto", centring_mm=100, height_mm=100)
    )


def test_weights_by_length_need_no_sigmas():
    bare = read_text(as_csv([[row[k] for k in (0, 1, 2, 4, 6, 8, 9, 10, 11)] for row in example_rows()]))
    options = {"weights": "length", "sigma_mm": 5, "sigma_ppm": 1}
    assert adjusted(bare, **options)["stations"] == adjusted(example("ghilani"), **options)["stations"]
    assert "no sigmas" in str(refusal(adjust.adjust, bare))


def test_an_option_with_no_effect_is_reported():
    assert "sigma_mm" in codes(adjusted(example("recife"), sigma_mm=5))["unused_option"]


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
