"""The recommended procedure."""

from dataclasses import replace

import numpy as np
import pytest

import adjust
from benchmarks import networks
from tests.advice.surveys import AXES, FIELD, TRIANGLE, TRUE, only, with_control_off
from tests.reference import reference_cases, reference_faults
from tests.support import adjusted, by_name, example, in_survey_order, needs_shared, random

SPOILT = with_control_off(FIELD, {1: [0, 0, -6]}).with_error([2, 7], [[1.0, 0, 0], [0, 0.3, -0.3]])


def test_it_mends_several_faults_and_comes_near_the_truth():
    result = adjusted(SPOILT.network(), auto=True)
    options = result["procedure"]["options"]
    assert (result["summary"]["standing"], options["exclude"], options["check"]) == ("sound", "3,8", "S1")
    assert 32 < float(options["scale"]) < 128
    assert np.abs(in_survey_order(result, "xyz") - TRUE.xyz).max() < 0.015
    assert result["options"] == {"auto": "1"}


@pytest.mark.parametrize(
    "network", [SPOILT.network(), example("curitiba"), example("recife"), TRUE.network()]
)
def test_its_explicit_options_give_the_same_result(network):
    result = adjusted(network, auto=True)
    again = adjusted(network, **result["procedure"]["options"])
    assert result | {"procedure": None, "options": again["options"]} == again
    stepwise = {}
    for step in result["procedure"]["steps"]:
        stepwise |= step["options"]
    assert adjust.Options(**stepwise) == adjust.Options(**again["options"])


def test_a_sound_network_with_true_sigmas_is_left_alone():
    assert adjusted(TRUE.network(), auto=True)["procedure"]["options"] == {}


def test_it_stops_where_the_data_cannot_decide():
    two = replace(with_control_off(FIELD, {1: [0.5, 0, 0]}), control=np.arange(2))
    for survey, never in (
        (TRIANGLE.with_error(0, [0.5, 0, 0]), {"exclude", "scale"}),
        (two, {"check", "control_sigma"}),
    ):
        result = adjusted(survey.network(), auto=True)
        assert result["summary"]["standing"] == "unresolved"
        assert not never & result["procedure"]["options"].keys()
        assert result["procedure"]["steps"][-1]["message"].startswith("Stopped")


@pytest.mark.parametrize(
    "given",
    [
        {"scale": "10"},
        {"scale": "auto"},
        {"centring_mm": "1", "height_mm": "2"},
        {"datum": "fixed"},
        {"datum": "free"},
        {"datum": "minimal"},
        {"control": "S0,S1"},
        {"control_sigma": "0.002"},
        {"weights": "length", "sigma_mm": "3"},
        {"snoop": "1", "test": "baarda"},
    ],
)
def test_the_users_options_are_kept(given):
    options = adjusted(SPOILT.network(), auto=True, exclude="14", **given)["procedure"]["options"]
    assert given.items() <= options.items()
    assert options["exclude"] == "3,8,14"


def test_weighted_control_that_is_worse_than_stated_gets_more():
    survey = with_control_off(FIELD, dict(enumerate(random(3).normal(0, 0.02, (3, 3)))))
    control = {f"S{k}": survey.xyz[k] for k in range(3)}
    network = adjust.Network.from_arrays(
        survey.names(), survey.vectors, survey.covariances,
        control=control, control_covariances=dict.fromkeys(control, 0.002**2 * np.eye(3)),
    )  # fmt: skip
    result = adjusted(network, auto=True)
    assert result["summary"]["standing"] == "sound"
    assert 15 < float(result["procedure"]["options"]["control_error_mm"]) < 50
    assert min(by_name(result["stations"])["S3"]["sigma_enu"]) > 0.008


def test_with_no_loops_the_control_gives_the_scale():
    traverse = only(FIELD, [3, 7, 1], control=2)
    result = adjusted(traverse.network(), auto=True)
    assert (result["summary"]["variance_factor"], result["summary"]["standing"]) == (
        pytest.approx(1, abs=0.01),
        "sound",
    )


def test_a_floor_is_added_when_small_sigmas_are_no_better():
    rng = random(8)
    survey = networks.well_connected(60, rng)
    even = replace(survey, covariances=np.tile(survey.covariances[0], (len(survey.pairs), 1, 1))).again(rng)
    claimed = even.covariances * rng.lognormal(-4, 1.5, (len(even.pairs), 1, 1))
    baselines = adjust.adjust(replace(even, covariances=claimed).network(), auto=True).baselines
    assert baselines.used.all()
    assert baselines.sigma_observed_x.min() > 0.7 * np.sqrt(even.covariances[0, 0, 0])


def test_a_vertical_that_is_worse_than_stated_gets_its_own_factor():
    survey = networks.well_connected(60, random(9))
    squash = AXES.T @ np.diag([1, 1, 0.5]) @ AXES
    options = adjusted(replace(survey, covariances=squash @ survey.covariances @ squash).network(), auto=True)
    summary = options["summary"]
    assert summary["scale_vertical"] / summary["scale_horizontal"] == pytest.approx(4, rel=0.4)


@needs_shared
@pytest.mark.parametrize("case", reference_cases("advice"), ids=lambda case: case["name"])
def test_reference_case(case):
    assert reference_faults(case) == []
