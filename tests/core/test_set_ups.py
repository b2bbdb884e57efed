"""Set-up errors, against the dense textbook solution with Σ = C + B·S·Bᵀ written out."""

from itertools import combinations

import numpy as np
import pytest
from scipy.linalg import block_diag

import adjust
from adjust.analysis.working import working
from adjust.report.exports.network_sheet import to_sheet
from benchmarks import networks
from tests.oracle import blocks, dense, east_north_up, rows_of
from tests.support import (
    adjusted,
    assert_same_adjustment,
    by_name,
    codes,
    column,
    in_survey_order,
    random,
    read_text,
)

VISITS = {"a": [0, 1, 2, 3], "b": [2, 3, 4, 5], "c": [5, 6, 0], "d": [6, 1]}
LINES = [(a, b, label) for label, marks in VISITS.items() for a, b in combinations(marks, 2)]
LINES += [(1, 4, ""), (4, 6, ""), (3, 2, "a"), (7, 5, "c")]  # no session; a repeat, backwards; a spur
SESSIONS = [label for *_, label in LINES]
SURVEY = networks.Survey.observed(
    random(2).uniform(0, 9000, (8, 2)), np.array([line[:2] for line in LINES]), np.arange(2), random(3)
)


def network(survey=SURVEY, sessions=SESSIONS):
    control = {f"S{k}": survey.xyz[k] for k in survey.control}
    return adjust.Network.from_arrays(
        survey.names(), survey.vectors, survey.covariances, control=control, sessions=sessions
    )


def whole_covariance(plan, height):
    covariance = block_diag(*SURVEY.covariances)
    users = {}
    for row, (start, end, label) in enumerate(LINES):
        for mark, sign in ((start, -1), (end, 1)):
            users.setdefault((mark, label or row), np.zeros(len(LINES)))[row] = sign
    for (mark, _), signs in users.items():
        axes = east_north_up(SURVEY.xyz[mark])
        covariance += np.kron(
            np.outer(signs, signs), axes.T @ np.diag([plan, plan, height]) ** 2 @ axes / 1e6
        )
    return covariance


@pytest.mark.parametrize(("plan", "height"), [(4, 9), (0, 9), (5, 0), (300, 300)])
@pytest.mark.parametrize(
    ("options", "datum"),
    [
        ({}, {"fixed": [0, 1]}),
        ({"control_sigma": 0.01}, {"weighted": [0, 1], "control_covariance": 1e-4 * np.eye(6)}),
        ({"datum": "free"}, {}),
    ],
)
def test_every_figure_is_that_of_the_dense_solution(plan, height, options, datum):
    covariance = whole_covariance(plan, height)
    expected = dense(SURVEY, covariance=covariance, **datum)
    result = adjusted(network(), set_up_mm=plan, set_up_height_mm=height, precision="prior", **options)
    rows, looped = result["baselines"], slice(len(LINES) - 1)
    assert (result["summary"]["dof"], result["summary"]["stations"]) == (expected.dof, 8)
    assert result["summary"]["chi2"] == pytest.approx(expected.chi2, rel=1e-4)
    np.testing.assert_allclose(column(rows, "residual"), expected.v[: len(rows)], atol=2e-7)
    np.testing.assert_allclose(
        in_survey_order(result, "covariance"), blocks(expected.q), rtol=1e-4, atol=1e-10
    )
    np.testing.assert_allclose(column(rows, "sigma_observed").ravel() ** 2, covariance.diagonal(), rtol=1e-4)
    np.testing.assert_allclose(column(rows, "redundancy")[looped], expected.redundancy[looped], atol=1e-4)
    w = (expected.wv / np.sqrt(np.abs(expected.m.diagonal()))).reshape(-1, 3)
    np.testing.assert_allclose(column(rows, "w")[looped], w[looped], atol=1e-4)
    assert rows[-1]["status"] == "uncontrolled"
    for row in (0, 8, 16):
        moved = [
            np.linalg.norm(expected.influence[rows_of([end])][:, rows_of([row])], axis=0)
            for end in LINES[row][:2]
        ]
        np.testing.assert_allclose(
            rows[row]["mdb_shift"], rows[row]["mdb"] * np.max(moved, axis=0), rtol=1e-3, atol=1e-7
        )
    assert "ill_conditioned" not in codes(result)


def test_snooping_ends_where_excluding_does():
    spoilt = network(SURVEY.with_error([0, 9], np.array([[0.4, 0, 0], [0, 0.3, 0.2]])))
    options = {"set_up_mm": 4, "set_up_height_mm": 9}
    snooped, excluded = adjusted(spoilt, snoop=True, **options), adjusted(spoilt, exclude="1,10", **options)
    assert sorted(snooped["removed"]) == [1, 10]
    assert snooped["snooping"][-1]["variance_factor"] == pytest.approx(excluded["summary"]["variance_factor"])


def test_with_no_sessions_they_are_the_errors_of_each_end():
    alone = network(sessions=None)
    assert_same_adjustment(
        adjusted(alone, set_up_mm=3, set_up_height_mm=6), adjusted(alone, centring_mm=3, height_mm=6)
    )


def test_a_session_of_thousands_shares_its_base():
    """By hand: each of two shots has 10 mm, and neither the base's 4 mm nor the mark's averages out."""
    count = 3000
    base, offsets = SURVEY.xyz[0], random(4).uniform(-2000, 2000, (count, 3))
    shots = adjust.Network.from_arrays(
        [("base", f"P{k}") for k in range(count)] * 2,
        np.tile(offsets, (2, 1)) + random(5).normal(0, 0.01, (2 * count, 3)),
        np.tile(1e-4 * np.eye(3), (2 * count, 1, 1)),
        control={"base": base},
        sessions=["day"] * 2 * count,
    )
    result = adjusted(shots, set_up_mm=4, set_up_height_mm=4, precision="prior", mvc="P1,P2")
    np.testing.assert_allclose(by_name(result["stations"])["P7"]["sigma_xyz"], np.sqrt(50 + 16 + 16) / 1e3)
    assert result["mvc"]["matrix"][0][3] == pytest.approx(16e-6)
    sheet = to_sheet(adjust.adjust(shots, set_up_mm=4, set_up_height_mm=4)._analysis, "en")
    assert b"# ajustgnss --set-up-mm 4 --set-up-height-mm 4" in sheet
    assert adjusted(read_text(sheet), set_up_mm=4, set_up_height_mm=4)["summary"]["chi2"] == pytest.approx(
        result["summary"]["chi2"]
    )


def test_the_exported_sheet_and_the_working_spell_them_out():
    result = adjust.adjust(network(), set_up_mm=4, set_up_height_mm=9)
    assert_same_adjustment(adjusted(read_text(to_sheet(result._analysis, "en"))), result.to_dict(), 1e-6)
    weight = working(result._analysis)["P"].values
    np.testing.assert_allclose(np.linalg.inv(weight), whole_covariance(4, 9), atol=1e-9)
