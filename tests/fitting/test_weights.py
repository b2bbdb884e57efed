from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import adjust
from benchmarks import networks
from tests import oracle
from tests.support import (
    adjusted,
    as_csv,
    codes,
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
