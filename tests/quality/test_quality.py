"""Closures, outlier tests and snooping."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

from benchmarks import networks
from tests import oracle
from tests.support import (
    HEADER,
    adjusted,
    causes,
    codes,
    edited,
    example,
    random,
    read_text,
)


@pytest.mark.parametrize(
    "shape", [networks.state, networks.corridor, lambda n, rng: networks.radial(5 * n, rng, hubs=3)]
)
def test_loops_are_closed_independent_short_and_complete(shape):
    survey = shape(90, random(1))
    loops = adjusted(survey.network())["checks"]["loops"]
    assert len(loops) == len(survey.pairs) - len(survey.xyz) + 1
    signs = np.zeros((len(loops), len(survey.pairs)))
    for row, loop in zip(signs, loops, strict=True):
        stations = [int(name[1:]) for name in loop["stations"]]
        for number, here, there in zip(loop["baselines"], stations, np.roll(stations, -1), strict=True):
            assert sorted(survey.pairs[number - 1]) == sorted([here, there])
            row[number - 1] = 1 if survey.pairs[number - 1, 0] == here else -1
        assert loop["misclosure_xyz"] == pytest.approx(row @ survey.vectors, abs=1e-9)
    assert np.linalg.matrix_rank(signs) == len(loops)
    assert np.median(np.abs(signs).sum(axis=1)) <= 4


def test_closures_by_hand():
    # On the equator at Greenwich, east is Y, north is Z and up is X.
    sheet = f"""{HEADER}
A,B,0,.01,3000,.01,0,.01,A,6378137,0,0
B,C,0,.01,0,.01,4000,.01,B,6378137,3000.005,0
A,C,0.03,.01,3000,.01,4000.04,.01
B,A,0,.01,-3000.002,.01,0,.01"""
    checks = adjusted(read_text(sheet))["checks"]
    (loop,), (repeat,), (first, _) = checks["loops"], checks["repeats"], checks["control_baselines"]
    assert [loop["misclosure_mm"], loop["ppm"], loop["tolerance_mm"]] == pytest.approx(
        [50, 50 / 12, 22], abs=1e-3
    )
    assert (loop["fgcs_order"], loop["within_tolerance"]) == ("C-1", False)
    assert (repeat["baselines"], repeat["fgcs_order"]) == ([1, 4], "B")
    assert repeat["misclosure_enu"] == pytest.approx([0.002, 0, 0], abs=1e-9)
    assert (first["baselines"], first["misclosure_enu"]) == ([1], pytest.approx([-0.005, 0, 0], abs=1e-9))
    assert adjusted(read_text(sheet), tolerance_mm=40)["checks"]["loops"][0]["within_tolerance"]


def test_dependent_baselines_of_a_session_are_warned_of():
    assert "sessions are not independent: 1." in codes(adjusted(example("curitiba")))["dependent_baselines"]
    assert "dependent_baselines" not in codes(adjusted(example("curitiba"), exclude="15"))


def test_local_statistics_belong_to_the_local_frame():
    survey = networks.well_connected(10, random(2))
    result, expected = adjusted(survey.network()), oracle.dense(survey, fixed=survey.control)
    for k, baseline in enumerate(result["baselines"]):
        axes = oracle.east_north_up(survey.xyz[survey.pairs[k, 0]])
        w = (
            axes
            @ expected.wv[3 * k : 3 * k + 3]
            / np.sqrt(np.diag(axes @ oracle.blocks(expected.m)[k] @ axes.T))
        )
        assert_allclose(
            [baseline["w_enu"], baseline["tau_enu"]],
            [w, w / np.sqrt(expected.chi2 / expected.dof)],
            atol=1e-5,
        )
        assert_allclose(baseline["residual_enu"], axes @ expected.v[k], atol=1e-8)


def test_critical_values():
    t = stats.t.isf(0.0005, 26)
    assert adjusted(example("ghilani"))["summary"]["critical_component"] == pytest.approx(
        t * np.sqrt(27 / (26 + t * t))
    )
    baarda = adjusted(example("ghilani"), test="baarda")["summary"]
    assert [baarda["critical_component"], baarda["critical_vector"]] == pytest.approx(
        [3.2905, 16.266], abs=1e-3
    )
    assert adjusted(example("ghilani"), alpha0="auto")["summary"]["alpha0"] == pytest.approx(
        1 - 0.95 ** (1 / 39)
    )


def test_what_nothing_checks_is_uncontrolled_and_never_passed():
    result = adjusted(read_text(edited() + "5,spur,10,.003,10,.003,10,.003"))
    spur = result["baselines"][-1]
    assert (spur["status"], spur["controllability"], spur["redundancy"]) == (
        "uncontrolled",
        "none",
        [0, 0, 0],
    )
    assert [spur[key] for key in ("w", "tau", "t3", "mdb")] == [None] * 4
    assert "14" in codes(result)["uncontrolled"]


def one_at_a_time(network, **options):
    removed = []
    while True:
        baselines = adjusted(network, exclude=removed, **options)["baselines"]
        if not (flagged := [baseline for baseline in baselines if baseline["flagged"]]):
            return removed
        removed.append(max(flagged, key=lambda baseline: baseline["t3"])["number"])


@pytest.mark.parametrize("test", ["tau", "baarda"])
@settings(max_examples=6)
@given(seed=st.integers(0, 1000))
def test_snooping_removes_what_adjusting_again_would(test, seed):
    rng = random(seed)
    survey = networks.well_connected(50, rng)
    inner = np.flatnonzero((np.bincount(survey.pairs.ravel())[survey.pairs] > 5).all(axis=1))
    planted = rng.choice(inner, 3, replace=False)
    network = survey.with_error(planted, rng.normal(0, 1, (3, 3)) * [[0.3], [3], [5000]]).network()
    result = adjusted(network, snoop=True, test=test, alpha0="auto")
    assert result["removed"] == one_at_a_time(network, test=test, alpha0="auto")
    assert set(planted + 1) <= set(result["removed"])


def test_snooping_stays_right_across_a_new_factorisation_and_within_clusters(monkeypatch):
    monkeypatch.setattr("adjust.quality.snooping.UPDATES_KEPT", 4)
    rng = random(3)
    survey = networks.well_connected(90, rng)
    planted = rng.choice(
        np.flatnonzero((np.bincount(survey.pairs.ravel())[survey.pairs] > 5).all(axis=1)), 11, replace=False
    )
    network = survey.with_error(planted, rng.normal(0, 0.3, (11, 3))).network()
    network = network.correlate_baselines(
        planted[:3] + 1, np.kron(0.5 + 0.5 * np.eye(3), survey.covariances[0])
    )
    assert adjusted(network, snoop=True)["removed"] == one_at_a_time(network)


def test_baselines_in_series_are_named_and_not_picked():
    sheet = edited() + "3,7,100,.005,100,.005,100,.005\n7,4,-15228.16,.005,6186.71,.005,6271.56,.005"
    result = adjusted(read_text(sheet), snoop=True)
    assert result["removed"] == []
    assert "14, 15" in codes(result)["inseparable"]
    assert (causes(result)[0], result["diagnosis"][0]["baselines"]) == ("unclear", [14, 15])


def test_snooping_keeps_the_last_baseline_of_a_control_station():
    sheet = (
        edited(I4="9", J4="12146.58", K4="-4649294.08", L4="4353260.56") + "3,9,100,.005,100,.005,100,.005"
    )
    result = adjusted(read_text(sheet), snoop=True)
    assert (result["removed"], result["snooping"][0]["action"]) == ([], "last_tie")
