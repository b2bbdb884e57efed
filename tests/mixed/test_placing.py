"""Starting positions, and the marks that the measurements fix in part or not at all."""

import numpy as np
import pytest

import adjust
from tests.mixed.sites import POLAR, assert_at_the_truth, by_name, in_plan, result_of, said, site_of, whole

ANGLES_ONLY = "direction zenith"
FIGURES = {
    "side shot": ("ABP", "AB", [("A", "BP", POLAR)]),
    "free station": ("ABPQ", "AB", [("P", "ABQ", POLAR)]),
    "resection": ("ABCP", "ABC", [("P", "ABC", ANGLES_ONLY)]),
    "resection by angles": ("ABCP", "ABC", [("P", "ABC", "angle zenith")]),
    "intersection": ("ABP", "AB", [("A", "BP", ANGLES_ONLY), ("B", "AP", ANGLES_ONLY)]),
    "side intersection": ("ABP", "AB", [("A", "BP", ANGLES_ONLY), ("P", "AB", ANGLES_ONLY)]),
    "trilateration": ("ABCP", "ABC", [("P", "ABC", "zenith slope_distance")]),
    "no backsight": ("ABQR", "AB", [("R", "AQ", POLAR), ("Q", "RB", POLAR)]),
    "Hansen's problem": ("ABQR", "AB", [("R", "ABQ", ANGLES_ONLY), ("Q", "RAB", ANGLES_ONLY)]),
    "two sets joined by a new mark": (
        "ABPQ",
        "AB",
        [("A", "PQ", POLAR), ("B", "A", "zenith"), ("A", "BP", "direction")],
    ),
}


@pytest.mark.parametrize("figure", FIGURES)
def test_each_figure_of_the_textbooks_is_placed(figure):
    names, held, set_ups = FIGURES[figure]
    site = site_of(names, held)
    for station, targets, kinds in set_ups:
        site.set_up(station, list(targets), kinds)
    assert_at_the_truth(site, result_of(site))


def test_baselines_that_only_a_traverse_ties_to_the_control_are_placed():
    site = site_of("ABPQR", "R")
    site.baseline("A", "B")
    site.traverse(list("BAPQR"))
    assert_at_the_truth(site, result_of(site))


def test_a_figure_that_only_rough_positions_can_place_is_adjusted():
    """A triangle on three legs: no mark has two placed neighbours. D hangs on one distance."""
    site = site_of("ABCDPQR", "ABC")
    for station, targets in (("P", "QC"), ("Q", "BR"), ("R", "APD")):
        site.set_up(station, list(targets), "zenith slope_distance")
    site.control = [
        whole(site, name, role="control" if name in "ABC" else "approximate") for name in site.marks
    ]
    for row in site.control[3:]:
        row["lat"] += 1e-5
    stations = by_name(result_of(site))
    assert stations["D"]["determined"] == "height"
    for name in "PQR":
        np.testing.assert_allclose(stations[name]["xyz"], site.xyz(name), rtol=0, atol=1e-4)


def test_two_distances_need_a_rough_position_to_choose_a_side():
    site = site_of("ABPQ", "AB")
    site.set_up("A", ["B", "Q"])
    site.set_up("P", ["A", "B"], "horizontal_distance")
    result = result_of(site)
    assert "P" not in by_name(result)
    assert "two solutions" in said(result, "undetermined")
    site.control = [
        whole(site, "A", role=""),
        whole(site, "B", role=""),
        whole(site, "P", role="approximate"),
    ]
    site.control[2]["lat"] += 2e-4
    assert by_name(result_of(site))["P"]["lat"] == pytest.approx(site.geodetic("P")[0], abs=1e-9)


@pytest.mark.parametrize(
    ("kinds", "lacks"),
    [
        ("direction", "no distance"),
        ("horizontal_distance", "no bearing"),
        ("direction slope_distance", "zenith angle"),
    ],
)
def test_a_mark_that_is_not_fixed_is_named_with_what_it_lacks(kinds, lacks):
    site = site_of("ABPQ", "AB")
    site.set_up("A", ["B", "Q", "P"], POLAR + " horizontal_distance")
    site.book[-1] = {
        name: value for name, value in site.book[-1].items() if name in ("from", "to", *kinds.split())
    }
    result = result_of(site)
    assert by_name(result).keys() == {"A", "B", "Q"}
    assert lacks in said(result, "undetermined")
    assert "P: " in said(result, "data_unused")
    assert {m["status"] for m in result["measurements"] if m["to"] == "P"} == {"unused"}


def test_a_resection_on_the_danger_circle_is_not_placed():
    site = site_of("", "")
    for name, turn in zip("ABCP", (0.0, 1.1, 2.3, 4.2), strict=True):
        site.mark(name, 200 * np.cos(turn), 200 * np.sin(turn), 600)
    site.hold("A", "B", "C")
    site.set_up("P", list("ABC"), "direction")
    site.baseline("A", "B")
    assert "P" not in by_name(result_of(site))


def test_a_mark_is_reported_in_height_alone_or_in_plan_alone():
    site = site_of("ABCPQR", "AB")
    site.set_up("A", ["B", "P"], "direction horizontal_distance")
    site.set_up("B", ["C"], "zenith slope_distance")
    site.level(list("AQRB"))
    result = result_of(site, precision="prior", required_mm=500, crs="31982")
    stations = by_name(result)
    for name in "QRC":
        assert stations[name]["determined"] == "height"
        assert stations[name]["h"] == pytest.approx(site.marks[name][2], abs=1e-4)
        assert [stations[name][key] for key in ("xyz", "lat", "ellipse", "utm", "covariance")] == [None] * 5
        assert stations[name]["meets"] is False
    assert (stations["P"]["determined"], stations["P"]["h"], stations["P"]["xyz"]) == ("plan", None, None)
    assert stations["P"]["lat"] == pytest.approx(site.geodetic("P")[0], abs=2e-9)
    assert result["summary"]["dof"] == 2  # the distance to B, and the line of levels
    reserved = next(r for r in result["summary"]["reservations"] if r["code"] == "partly_determined")
    assert sorted(reserved["stations"]) == list("CPQR")
    moved = {row["name"]: row["coordinates"] for row in result["transformation"]["stations"]}
    assert moved["Q"] is None
    with pytest.raises(adjust.InputError, match="only in height"):
        result_of(site, perimeter="A,B,Q")


def test_a_traverse_in_plan_needs_only_a_rough_height():
    site = site_of("ABCPQ", "", noise=1)
    site.traverse(list("CAPQBC"), "direction horizontal_distance")
    site.control = [whole(site, "A", role="plan"), in_plan(site, "B", role=""), in_plan(site, "C", role="")]
    result = result_of(site)
    assert {station["determined"] for station in result["stations"]} == {"plan"}
    assert result["summary"]["dof"] == 8
    assert result["summary"]["accuracy"]["height"] is None
    assert by_name(result)["Q"]["lon"] == pytest.approx(site.geodetic("Q")[1], abs=2e-7)


def test_one_control_station_gives_a_traverse_no_orientation():
    site = site_of("ABP", "A")
    site.traverse(list("BAPB"))
    result = result_of(site)
    assert [station["determined"] for station in result["stations"]] == ["both", "height", "height"]
    assert "to be oriented" in said(result, "data_unused")
    site.book = []
    site.traverse(list("BAPB"), "direction horizontal_distance")
    with pytest.raises(adjust.InputError, match="fix no mark"):
        result_of(site)


def test_with_no_place_on_earth_the_baselines_are_still_adjusted():
    site = site_of("ABP", "")
    site.baseline("A", "B")
    site.set_up("A", ["B", "P"])
    result = result_of(site)
    assert by_name(result).keys() == {"A", "B"}
    assert "place on Earth" in said(result, "data_unused")


def test_an_iteration_that_does_not_settle_names_the_worst_measurement(monkeypatch):
    site = site_of("ABCPQ", "ABC", noise=1)
    site.traverse(list("CAPQBC"))
    site.book[-1]["slope_distance"] += 40
    monkeypatch.setattr("adjust.fitting.iteration.MOST_PASSES", 1)
    result = result_of(site)
    assert result["summary"]["standing"] == "unresolved"
    assert result["diagnosis"][-1]["cause"] == "not_converged"
    assert "Measurement 24 (slope distance B → C) is furthest" in result["diagnosis"][-1]["message"]


@pytest.mark.parametrize("zenith", [0.0001, 180])
def test_a_zenith_that_would_put_a_mark_off_the_earth_is_named(zenith):
    site = site_of("ABCPQ", "ABC", noise=1)
    site.traverse(list("CAPQBC"), "direction zenith horizontal_distance")
    site.book[1]["zenith"] = zenith
    assert result_of(site)["diagnosis"][0]["measurements"] == [5]


def test_a_direction_along_the_plumb_line_is_named():
    site = site_of("ABCP", "ABC", noise=1)
    site.set_up("A", ["B", "P"])
    site.book[1]["zenith"] = 180
    with pytest.raises(adjust.InputError, match=r"no bearing: 4 \(direction A → P\)"):
        result_of(site)
