"""The equations and the solution, against numerical derivatives and a dense adjustment."""

import struct

import numpy as np
import pytest

import adjust
from adjust.core import terrestrial
from adjust.geodesy.coordinates import to_geocentric, to_geodetic
from benchmarks.mixed import inside
from benchmarks.traverses import street, town
from tests.mixed import dense
from tests.mixed.sites import POLAR, by_name, in_height, in_plan, result_of, said, site_of, whole


@pytest.mark.parametrize("kind", range(len(terrestrial.KINDS)), ids=terrestrial.KINDS)
def test_the_derivatives_agree_with_numerical_ones(kind):
    xyz = to_geocentric(np.array([[-23.3, -51.2, 600], [-23.2995, -51.1991, 631], [-23.3008, -51.2003, 577]]))
    backsight = 2 if kind == terrestrial.ANGLE else 1
    sights = terrestrial.Sights(*(np.array([value]) for value in (kind, 0, 1, backsight, 1.5, 1.8)))
    deflection = np.array([[5e-5, -8e-5]])

    def at(xyz, deflection):
        return terrestrial.equations(sights, xyz, to_geodetic(xyz), deflection, 0.13)

    found = at(xyz, deflection)
    steps = 0.01 * np.eye(9).reshape(9, 3, 3)
    numerical = [
        (at(xyz + step, deflection).value - at(xyz - step, deflection).value)[0] / 0.02 for step in steps
    ]
    stated = np.r_[found.by_start[0], found.by_end[0], found.by_backsight[0]]
    # The turning of the instrument's frame is left out: 110 m over the Earth's radius.
    np.testing.assert_allclose(stated, numerical, rtol=0, atol=3e-5 * np.abs(numerical).max())
    tilts = [
        (at(xyz, deflection + step).value - at(xyz, deflection - step).value)[0] / 2e-4
        for step in 1e-4 * np.eye(2)
    ]
    np.testing.assert_allclose(
        found.by_deflection[0], tilts, rtol=1e-6, atol=0.01 * (kind == terrestrial.SLOPE)
    )


def assert_like_the_oracle(site, held, weighted=None):
    chi2, dof, xyz, sigmas, redundancies = dense.adjusted(site, held, weighted)
    result = result_of(site, precision="prior")
    assert result["summary"]["dof"] == dof
    assert result["summary"]["chi2"] == pytest.approx(chi2, rel=2e-3)
    for name, station in by_name(result).items():
        np.testing.assert_allclose(station["xyz"], xyz[name], rtol=0, atol=2e-5)
        np.testing.assert_allclose(station["sigma_enu"], sigmas[name], rtol=1e-3, atol=1e-6)
    np.testing.assert_allclose([m["redundancy"] for m in result["measurements"]], redundancies, atol=1e-3)
    return result


@pytest.mark.parametrize("kinds", [POLAR, "angle zenith horizontal_distance"])
def test_a_traverse_agrees_with_the_dense_adjustment(kinds):
    result = assert_like_the_oracle(street(3, 4, kinds), {"BASE": "enu"})
    shares = sum(kind["redundancy"] for kind in result["variance_factors"])
    assert result["summary"]["dof"] - 2 < shares <= result["summary"]["dof"]  # the deflection has the rest


def test_control_in_plan_or_in_height_is_held_or_weighted():
    site = street(4, 3)
    site.control = [
        in_plan(site, "BASE"),
        in_height(site, "E1"),
        in_plan(site, "G4", control_se=0.01, control_sn=0.02),
        in_height(site, "G3", control_su=0.005),
    ]
    east, north, _ = site.marks["G4"]
    weighted = {
        ("G4", "e"): (east, 0.01),
        ("G4", "n"): (north, 0.02),
        ("G3", "u"): (site.marks["G3"][2], 0.005),
    }
    result = assert_like_the_oracle(site, {"BASE": "en", "E1": "u"}, weighted)
    roles = {name: station["role"] for name, station in by_name(result).items() if station["role"] != "new"}
    assert roles == {
        "BASE": "fixed_plan",
        "E1": "fixed_height",
        "G4": "weighted_plan",
        "G3": "weighted_height",
    }


def test_a_network_with_no_baseline_agrees_too():
    site = site_of("ABCPQ", "ABC", noise=1, deflection=(8, -5))
    site.traverse(list("CAPQBC"))
    assert_like_the_oracle(site, dict.fromkeys("ABC", "enu"))


@pytest.mark.parametrize(
    ("options", "dof"),
    [
        ({}, 9),
        ({"datum": "minimal"}, 6),
        ({"datum": "free"}, 6),
        ({"check": "C"}, 8),
        ({"control": "A,B"}, 8),
    ],
)
def test_partial_control_takes_the_right_degrees_of_freedom_from_baselines_alone(options, dof):
    site = site_of("ABCD", "", noise=1)
    for pair in ("AB", "BC", "CD", "DA", "AC"):
        site.baseline(*pair)
    site.control = [
        whole(site, "A", role="control"),
        whole(site, "B", role="plan"),
        whole(site, "C", role="Fixo em altura"),
    ]
    assert result_of(site, **options)["summary"]["dof"] == dof


def test_with_no_control_in_height_the_result_says_so():
    site = site_of("ABC", "", noise=1)
    for pair in ("AB", "BC", "CA"):
        site.baseline(*pair)
    site.control = [in_plan(site, "A"), in_plan(site, "B")]
    with pytest.raises(adjust.InputError, match="ellipsoidal height of one mark"):
        result_of(site)
    site.control = [whole(site, "A", role="plan"), in_plan(site, "B", role="")]
    result = result_of(site)
    assert result["summary"]["dof"] == 5
    assert "No control gives an ellipsoidal height" in said(result, "no_control")


def test_a_geoid_grid_gives_the_deflection():
    site = street(5, 5, noise=0)
    site.deflection = xi, eta = 12.0, -7.0
    site.book = []
    site.traverse(["G1", "G2", "E1", "E2", "E3", "E4", "G3", "G4"])
    site.level(["G2", "E1", "E2", "E3", "E4", "G3"])
    (lat, lon), step = site.origin, 0.05
    metres_a_degree = (
        np.linalg.norm(
            to_geocentric(np.array([[lat + 1e-4, lon, 0], [lat, lon + 1e-4, 0]]))
            - to_geocentric(np.array([lat, lon, 0])),
            axis=1,
        )
        / 1e-4
    )
    north, east = np.mgrid[-1:2, -1:2] * step * metres_a_degree[:, None, None]
    heights = -5 - np.radians(xi / 3600) * north - np.radians(eta / 3600) * east
    grid = struct.pack(">4d2i", lat - step, lon - step, step, step, 3, 3) + heights.astype(">f4").tobytes()
    result = adjust.adjust(
        adjust.read(*site.files(), ("geoid.gtx", grid)), deflection_sec=0, precision="prior"
    ).to_dict()
    assert result["summary"]["chi2"] < 0.01
    assert result_of(site, deflection_sec=0)["summary"]["chi2"] > 1


def test_the_regions_hold_their_share_of_a_town():
    site = town(600, seed=2)
    counts = inside(site, result := result_of(site))
    assert len(result["deflections"]) > 1  # it is wider than one site
    assert min(counts["plan"], counts["height"]) > 0.85 * counts["marks"]  # one network's errors go together
    assert result["summary"]["variance_factor"] == pytest.approx(1, abs=0.1)
