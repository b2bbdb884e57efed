"""Confidence regions and detectable biases hold what they claim, in simulation and against SciPy's laws."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import adjust
from adjust.core import distributions
from adjust.core.graph import in_some_loop
from tests.advice.surveys import FIELD, TRIANGLE, TRUE, only
from tests.oracle import east_north_up
from tests.support import EXAMPLES, adjusted, by_name, codes, example, random


@pytest.mark.parametrize(
    ("options", "dof"),
    [
        ({}, 3),
        ({"precision": "prior", "scale": "auto"}, 3),
        ({"precision": "prior", "auto": True}, 3),
        ({"precision": "prior"}, 1e9),
    ],
)
def test_the_confidence_factors_allow_for_an_estimated_variance(options, dof):
    factors = adjust.adjust(TRIANGLE.network(), confidence=0.9, **options).summary["confidence_factors"]
    assert factors == pytest.approx(
        {"plan": np.sqrt(2 * stats.f.ppf(0.9, 2, dof)), "height": stats.t.ppf(0.95, dof)}
    )


def test_helmert_parameters_have_the_controls_few_degrees_of_freedom():
    helmert = adjusted(example("curitiba"), datum="helmert")["helmert"]
    assert (helmert["dof"], helmert["confidence_factor"]) == (2, pytest.approx(stats.t.ppf(0.975, 2)))


def test_sound_check_points_are_seldom_warned_of_at_three_degrees_of_freedom():
    triangle, rng = only(TRUE, [0, 1, 9], control=2), random(1)
    warned = [
        "check_points_differ" in codes(adjusted(triangle.again(rng).network(), check="S1", alpha0=0.05))
        for _ in range(150)
    ]
    assert sum(warned) <= 15  # three standard errors over 5 %; chi-square's critical value gives 23 %


@pytest.mark.parametrize(("test", "axis"), [("tau", 2), ("tau", 0), ("baarda", 1)])
def test_a_bias_of_the_detectable_size_is_caught_with_the_stated_power(test, axis):
    survey, rng = replace(TRUE, control=np.arange(1)), random(2)
    size = adjusted(survey.network(), test=test, precision="prior")["baselines"][7]["mdb_enu"][axis]
    bias = size * east_north_up(survey.xyz[3])[axis]
    caught = [
        adjust.adjust(survey.again(rng).with_error(7, bias).network(), test=test).baselines.flagged[8]
        for _ in range(100)
    ]
    assert 68 <= sum(caught) <= 95


def test_the_detectable_bias_follows_the_reported_precision_and_mdb_does_not():
    true, optimistic = (adjusted(survey.network())["baselines"][0] for survey in (TRUE, FIELD))
    assert optimistic["mdb_enu"] == pytest.approx(true["mdb_enu"])
    assert 8 * np.array(optimistic["mdb"]) == pytest.approx(true["mdb"])


@pytest.mark.parametrize(("alpha", "dof"), [(1e-3, 3), (1e-3, 24), (1e-7, 3), (1e-5, 9_000), (1e-3, 1e6)])
def test_the_non_centrality_gives_the_power(alpha, dof):
    form = distributions.detectable_form(alpha, 3, dof, 0.8)
    assert stats.ncf.sf(stats.f.isf(alpha, 3, dof), 3, dof, form) == pytest.approx(0.8, abs=2e-3)


def test_marks_occupied_once_are_unchecked_however_many_baselines_they_have():
    radial = replace(only(TRUE, [0, 1, 3, 7, 9], control=2), sessions=["1", "1", "2", "3", "2"])
    assert all(station["checked"] for station in adjusted(radial.network())["stations"])
    result = adjusted(replace(radial, sessions=["1", "1", "2", "1", "2"]).network())
    assert [name for name, station in by_name(result["stations"]).items() if not station["checked"]] == ["S3"]
    assert ": S3." in codes(result)["occupied_once"]
    assert "occupied_once" not in codes(adjusted(replace(radial, sessions=None).network()))


def test_bridges_agree_with_taking_each_edge_out():
    rng = random(3)
    start, end = rng.integers(40, size=(2, 45))
    start, end = start[start != end], end[start != end]
    incidence = np.eye(40)[end] - np.eye(40)[start]
    rank = np.linalg.matrix_rank
    expected = [rank(np.delete(incidence, k, axis=0)) == rank(incidence) for k in range(len(start))]
    assert 0 < sum(expected) < len(expected)
    assert in_some_loop(40, start, end).tolist() == expected


def test_a_plan_says_when_it_flatters_the_heights():
    assert "height_as_plan" in codes(adjust.plan(EXAMPLES / "plan.csv", sigma_mm=5))
    plan = adjust.plan(EXAMPLES / "plan.csv", sigma_mm=5, scale_vertical=4)
    east, _, up = plan["stations"][-1]["sigma_enu"]
    assert ("height_as_plan" in codes(plan), up / east) == (False, pytest.approx(2, abs=1e-3))
