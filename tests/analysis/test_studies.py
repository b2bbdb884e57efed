from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from numpy.testing import assert_allclose

import adjust
from benchmarks import deformation, networks
from tests import oracle
from tests.support import (
    EXAMPLES,
    adjusted,
    as_csv,
    by_name,
    codes,
    column,
    example,
    in_survey_order,
    random,
    refusal,
)

SURVEY = networks.well_connected(16, random(1))


def moved(shifts, seed=2, survey=SURVEY):
    shift = np.zeros_like(survey.xyz)
    for station, local in shifts.items():
        shift[station] = np.array(local) @ oracle.east_north_up(survey.xyz[station])
    return survey.again(random(seed), shift)


def test_a_moved_control_station_is_found_and_measured_in_the_stable_datum():
    later = moved({0: (0.08, 0, -0.05), 9: (0, -0.06, 0)})
    found = adjust.compare(SURVEY.network(), later.network())
    assert (found["congruent"], sorted(found["moved"])) == (False, ["S0", "S9"])

    old, new = oracle.dense(SURVEY), oracle.dense(later)
    factor, difference = (old.chi2 + new.chi2) / (old.dof + new.dof), (new.xyz - old.xyz).ravel()
    statistic = difference @ np.linalg.pinv(old.q + new.q, 1e-10, hermitian=True) @ difference / 45 / factor
    assert found["global_test"]["statistic"] == pytest.approx(statistic, rel=1e-6)
    assert found["variance_test"]["ratio"] == pytest.approx(new.chi2 / old.chi2, rel=1e-6)
    to_stable = np.kron(np.eye(16) - ~np.isin(np.arange(16), [0, 9]) / 14, np.eye(3))
    vectors, blocks = (
        (to_stable @ difference).reshape(-1, 3),
        oracle.blocks(factor * to_stable @ (old.q + new.q) @ to_stable.T),
    )
    for name, row in by_name(found["displacements"]).items():
        k = int(name[1:])
        axes = oracle.east_north_up(SURVEY.xyz[k])
        assert_allclose(
            [row["enu"], row["sigma_enu"]],
            [axes @ vectors[k], np.sqrt(np.diag(axes @ blocks[k] @ axes.T))],
            atol=1e-7,
        )


def test_the_detectable_movement_is_caught_with_the_stated_power():
    limit = by_name(
        adjust.compare(SURVEY.network(), moved({}).network(), precision="prior")["displacements"]
    )["S5"]["detectable_up"]
    caught = [
        "S5"
        in adjust.compare(
            moved({}, seed).network(), moved({5: (0, 0, limit)}, seed + 500).network(), precision="prior"
        )["moved"]
        for seed in range(100)
    ]
    assert 68 <= sum(caught) <= 92  # three standard errors about 80


def test_the_simulated_rates_hold():
    assert deformation.false_alarms(60) <= 0.05 + 3 * np.sqrt(0.05 * 0.95 / 60)
    assert deformation.named_exactly(3, 20) >= 0.9


def test_a_block_that_slides_together_is_found():
    west = np.argsort(SURVEY.xyz[:, 0])[:6]
    found = adjust.compare(SURVEY.network(), moved(dict.fromkeys(west, (0.1, 0, 0))).network())
    assert set(found["moved"]) == {f"S{k}" for k in west}


def test_with_no_stable_majority_nobody_is_named():
    found = adjust.compare(
        SURVEY.network(), moved({k: random(k).normal(0, 0.3, 3) for k in range(11)}).network()
    )
    assert (found["congruent"], found["stable_majority"], found["moved"]) == (False, False, [])
    assert "no_stable_majority" in codes(found)


def test_stations_in_one_epoch_are_listed_and_too_few_in_common_refused():
    def renamed(kept):
        return moved({}).network(
            [tuple(name if int(name[1:]) < kept else f"N{name}" for name in pair) for pair in SURVEY.names()]
        )

    found = adjust.compare(SURVEY.network(), renamed(15))
    assert (found["moved"], found["only_old"], found["only_new"]) == ([], ["S15"], ["NS15"])
    assert "too few stations in common (2)" in str(refusal(adjust.compare, SURVEY.network(), renamed(2)))


def test_epochs_of_different_quality_are_not_pooled():
    found = adjust.compare(SURVEY.network(), replace(moved({}), covariances=SURVEY.covariances / 9).network())
    assert (found["variance_test"]["agree"], found["congruent"], "variances_differ" in codes(found)) == (
        False,
        True,
        True,
    )


def test_the_control_study_singles_out_trs():
    study = adjust.study_control(example("curitiba"), displace=("UNI", 0.09, 0, 0))
    assert (study["suspect_control"], len(study["choices"])) == ("TRS", 7)
    best = min(
        (choice for choice in study["choices"] if len(choice["left_out"]) == 1),
        key=lambda choice: choice["variance_factor"],
    )
    assert (best["left_out"], best["accuracy"]) == (["TRS"], pytest.approx(0.72, abs=0.01))
    assert best["variance_factor"] == pytest.approx(
        adjusted(example("curitiba"), control="UFPR,UNI")["summary"]["variance_factor"]
    )
    methods = {method["datum"]: by_name(method["stations"]) for method in study["datums"]}
    assert list(methods) == ["fixed", "minimal", "weighted", "reproducing", "free", "helmert"]
    east = {
        datum: [stations[name]["spread_enu"][0] for name in ("UNI", "UFPR")]
        for datum, stations in methods.items()
    }
    assert_allclose(
        [east["fixed"], east["minimal"], east["free"]], [[0.09, 0], [0, 0], [0.03, 0.03]], atol=1e-6
    )


def test_many_known_stations_are_only_left_out_in_turn():
    study = adjust.study_control(replace(SURVEY, control=np.arange(7)).network())
    assert [choice["left_out"] for choice in study["choices"]] == [[], *([f"S{k}"] for k in range(7))]


def plan_sheet(survey):
    listed = [
        [f"S{k}", *xyz, "control" if k in survey.control else "approximate"]
        for k, xyz in enumerate(survey.xyz + 0.5)
    ]
    rows = [[*pair, *(listed[k] if k < len(listed) else [])] for k, pair in enumerate(survey.names())]
    return "plan.csv", as_csv([["from", "to", "station", "x", "y", "z", "role"], *rows]).encode()


@pytest.mark.parametrize("options", [{}, {"datum": "free"}, {"control_sigma": 0.01, "height_mm": 4}])
def test_a_plan_predicts_the_a_priori_precision(options):
    plan = adjust.plan(plan_sheet(SURVEY), sigma_mm=5, sigma_ppm=1, **options)
    observed = adjusted(
        SURVEY.network(), weights="length", sigma_mm=5, sigma_ppm=1, precision="prior", **options
    )
    assert_allclose(in_survey_order(plan, "sigma_enu"), in_survey_order(observed, "sigma_enu"), rtol=1e-5)
    for key in ("redundancy", "mdb", "mdb_shift"):
        assert_allclose(column(plan["baselines"], key), column(observed["baselines"], key), rtol=1e-5)


@pytest.mark.parametrize("fixed", [[0], []])
def test_the_first_suggestion_is_the_best_of_all_pairs(fixed):
    survey = networks.well_connected(8, random(3), control=1)

    def total_variance(pair):
        pairs = np.r_[survey.pairs, [pair]]
        vectors = survey.xyz[pairs[:, 1]] - survey.xyz[pairs[:, 0]]
        covariances = (0.005**2 + 1e-12 * (vectors**2).sum(axis=1))[:, None, None] * np.eye(3)
        return np.trace(
            oracle.dense(
                replace(survey, pairs=pairs, vectors=vectors, covariances=covariances), fixed=fixed
            ).q
        )

    first = adjust.plan(plan_sheet(survey), sigma_mm=5, sigma_ppm=1, datum="given" if fixed else "free")[
        "suggestions"
    ][0]
    assert {first["from"], first["to"]} == {
        f"S{k}" for k in min(combinations(range(8), 2), key=total_variance)
    }


def test_a_large_plan_gets_suggestions_that_help():
    plan = adjust.plan(plan_sheet(networks.state(300, random(4))), sigma_mm=5, sigma_ppm=1)
    precision = [
        plan["summary"]["mean_precision"],
        *(suggestion["mean_precision"] for suggestion in plan["suggestions"]),
    ]
    assert len(precision) == 4
    assert (np.diff(precision) < 0).all()


def test_weak_spots_requirement_and_sessions():
    plan = adjust.plan(EXAMPLES / "plan.csv", sigma_mm=5, sigma_ppm=1, required_mm=20, receivers=4, shared=2)
    assert (plan["weak_spots"]["uncontrolled"], plan["suggestions"][0]["checks"]) == ([8, 9], [8, 9])
    assert [station["name"] for station in plan["stations"] if not station["meets_requirement"]] == [
        "P5",
        "P6",
    ]
    assert [plan["sessions"][key] for key in ("sessions", "independent_baselines", "all_baselines")] == [
        3,
        9,
        18,
    ]
    assert (
        adjust.plan(EXAMPLES / "plan.csv", sigma_mm=5, required_mm=40)["summary"]["requirement_met"] is True
    )


def test_a_plan_needs_every_position():
    sheet = "plan.csv", (EXAMPLES / "plan.csv").read_bytes() + b"P6,P7\n"
    assert "these have none: P7" in str(refusal(adjust.plan, sheet, sigma_mm=5))
