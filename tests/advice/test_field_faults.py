"""The diagnosis and the standing, on surveys with optimistic sigmas and few loops."""

import re
from dataclasses import replace

import numpy as np
import pytest

import adjust
from benchmarks import field, networks
from tests.advice.surveys import AXES, FIELD, PLANE, TRIANGLE, TRUE, only, sheet_of, with_control_off
from tests.support import adjusted, assert_same_adjustment, by_name, causes, codes, example, random, read_text

SAD69 = np.array([67.35, -3.88, 38.22])


def statuses(result):
    return [baseline["status"] for baseline in result["baselines"]]


def standing(network, **options):
    return adjust.adjust(network, **options).summary["standing"]


def first_remedy(result):
    return result["diagnosis"][0]["remedies"][0]["options"]


def test_small_sigmas_do_not_hide_a_blunder():
    tiny = replace(TRUE, covariances=TRUE.covariances / 400)
    result = adjusted(tiny.with_error(7, [0.3, -0.3, 0.2]).network())
    assert causes(result) == ["blunder", "optimistic_sigmas"]
    assert (result["diagnosis"][0]["baselines"], result["diagnosis"][0]["size"]) == (
        [8],
        pytest.approx(0.47, abs=0.02),
    )


def test_a_wrong_unit_and_a_blunder_are_both_told():
    in_mm = replace(TRUE, covariances=TRUE.covariances * 1e6)
    assert causes(adjusted(in_mm.with_error(7, [0.3, -0.3, 0.2]).network())) == ["blunder", "sigmas_in_mm"]


def test_a_blunder_in_a_lone_triangle_is_in_no_side_and_in_all():
    result = adjusted(TRIANGLE.with_error(1, [10, 0, 0]).network())
    assert (causes(result), statuses(result)) == (["unclear"], ["suspect"] * 3)
    assert result["diagnosis"][0]["remedies"] == []


def test_a_sound_triangle_cannot_pass_a_test_that_cannot_reject():
    result = adjusted(TRIANGLE.network())
    assert statuses(result) == ["untestable"] * 3
    assert [baseline["mdb_enu"] for baseline in result["baselines"]] == [None] * 3
    assert statuses(adjusted(only(TRUE, [0, 3, 7]).network(), test="baarda")) == ["passed"] * 3


@pytest.mark.parametrize("hiding", [{"scale": "auto"}, {"weights": "length", "sigma_mm": 110}])
def test_passing_the_test_by_rescaling_settles_nothing(hiding):
    result = adjusted(TRIANGLE.with_error(1, [0.2, 0.2, 0.1]).network(), **hiding)
    assert (result["summary"]["verdict"], result["summary"]["standing"]) == ("pass", "unresolved")


def test_rescaling_mere_optimism_is_sound():
    assert (standing(FIELD.network()), standing(FIELD.network(), scale=64)) == ("unresolved", "sound")


def test_with_no_redundancy_the_standing_is_unchecked():
    assert standing(only(TRUE, [0, 3]).network()) == "unchecked"


def test_dropping_control_settles_it_only_if_the_data_single_it_out():
    spoilt = with_control_off(TRUE, {1: [0.4, 0, 0]})
    assert standing(spoilt.network(), check="S1") == "sound"
    assert standing(replace(spoilt, control=np.arange(2)).network(), check="S1") == "unresolved"
    wrong_one_held = adjusted(spoilt.network(), control="S1")
    assert (wrong_one_held["summary"]["verdict"], wrong_one_held["suspect_control"]) == ("pass", "S1")
    assert first_remedy(wrong_one_held) == {"control": "S0,S2"}


def test_centimetres_on_long_lines_are_noise_and_decimetres_are_not():
    long = networks.Survey.observed(12 * PLANE, TRUE.pairs, np.arange(1), random(2))
    quiet = replace(long, covariances=long.covariances / 25).again(random(3))
    assert "blunder" not in causes(adjusted(quiet.with_error(0, 0.06 * AXES[2]).network()))
    assert causes(adjusted(quiet.with_error(0, 0.4 * AXES[0]).network()))[0] == "blunder"


def test_decimetres_everywhere_are_not_called_optimistic_sigmas():
    noisy = FIELD.with_error(np.arange(14), random(4).normal(0, 0.2, (14, 3))).network()
    assert "optimistic_sigmas" not in causes(adjusted(noisy))
    assert standing(noisy, auto=True) == standing(noisy, scale="auto") == "unresolved"


def test_a_changed_sign_picks_one_of_baselines_in_series():
    first = adjusted(TRIANGLE.with_error(1, -2 * TRIANGLE.vectors[1] * [0, 1, 0]).network())["diagnosis"][0]
    assert (first["cause"], first["baselines"], "sign of dY" in first["message"]) == ("blunder", [2], True)


def test_a_wrong_antenna_height_is_named_without_sessions():
    first = adjusted(FIELD.with_error([0, 1], 0.25 * AXES[2]).network())["diagnosis"][0]
    assert (first["cause"], first["stations"], first["baselines"]) == ("antenna_height", ["S3"], [1, 2])


def test_two_camps_of_equal_size_at_a_station_are_one_open_finding():
    result = adjusted(FIELD.with_error([3, 7], 0.3 * AXES[0]).network(), auto=True)  # two of the four at S4
    assert (causes(result)[0], result["diagnosis"][0]["baselines"]) == ("unclear", [4, 5, 8, 12])
    assert causes(result).count("unclear") == 1
    assert "exclude" not in result["procedure"]["options"]


def test_weighted_control_is_tested_after_the_scale_is_settled():
    result = adjusted(with_control_off(FIELD, {2: [0.2, 0, 0]}).network(), control_sigma=0.01)
    assert (result["suspect_control"], result["control_test"]["passed"]) == ("S2", False)
    assert by_name(result["control"])["S2"]["status"] != "passed"
    assert adjusted(FIELD.network(), control_sigma=0.01)["control_test"]["passed"]


def test_imprecise_control_is_weighted_and_not_dropped():
    network = with_control_off(
        FIELD, {0: [0.02, -0.01, 0], 1: [-0.01, -0.015, 0.02], 2: [0, 0.02, -0.02]}
    ).network()
    result = adjusted(network)
    assert (causes(result)[0], result["diagnosis"][0]["size"]) == (
        "control_imprecise",
        pytest.approx(0.018, abs=0.005),
    )
    assert standing(network, **first_remedy(result)) == "sound"
    one_held = adjusted(network, control="S0", scale=64)
    assert (causes(one_held), first_remedy(one_held)["control"]) == (["control_imprecise"], "S0,S1,S2")


def test_an_old_frame_is_measured():
    arms = (TRUE.xyz - TRUE.xyz[3]) @ AXES.T
    shifts = 12e-6 * arms + np.cross([0, 0, np.radians(3 / 3600)], arms)
    network = with_control_off(FIELD, dict(enumerate(shifts))).network()
    result = adjusted(network)
    assert (causes(result)[0], first_remedy(result)) == ("control_frame", {"datum": "helmert"})
    ppm, seconds = map(float, re.findall(r"(\d+\.\d)(?: ppm|″)", result["diagnosis"][0]["message"]))
    assert (ppm, seconds) == (pytest.approx(12, abs=1.5), pytest.approx(3, abs=0.3))
    assert standing(network, auto=True) == "sound"


@pytest.mark.parametrize(
    ("control", "shifted", "part"), [(2, [0], [1, 1, 1]), (2, [1], [1, 1, 0]), (3, [0, 2], [1, 1, 1])]
)
def test_the_sign_tells_which_control_is_in_sad69(control, shifted, part):
    spoilt = with_control_off(FIELD, dict.fromkeys(shifted, AXES @ SAD69 * part))
    first = adjusted(replace(spoilt, control=np.arange(control)).network())["diagnosis"][0]
    assert (first["cause"], sorted(first["stations"])) == ("control", [f"S{k}" for k in shifted])
    assert "SAD69" in first["message"]


@pytest.mark.parametrize("control", [1, 2, 3])
@pytest.mark.parametrize("order", [[0, 1, 2], [1, 0, 2]])
def test_local_components_typed_as_geocentric(control, order):
    level = (FIELD.vectors @ AXES.T * [1, 1, 0.1])[:, order]
    result = adjusted(replace(FIELD, vectors=level, control=np.arange(control)).network())
    assert causes(result)[0] == "local_axes"
    assert "passed" not in statuses(result)


def test_sigmas_under_covariance_headings():
    deviations = np.sqrt(TRUE.covariances.diagonal(axis1=1, axis2=2))
    terms = np.zeros((14, 6))
    terms[:, [0, 3, 5]] = deviations
    network = read_text(sheet_of(TRUE, ("cxx", "cxy", "cxz", "cyy", "cyz", "czz"), terms))
    result = adjusted(network)
    assert causes(result) == ["sigmas_as_covariances"]
    assert_same_adjustment(adjusted(network, **first_remedy(result)), adjusted(read_text(sheet_of(TRUE))))
    assert causes(adjusted(read_text(sheet_of(TRUE, terms=deviations**0.5)))) == ["pessimistic_sigmas"]


def static_and_rtk():
    rtk = replace(TRUE, covariances=64 * TRUE.covariances).again(random(5))
    return TRUE, replace(rtk, covariances=TRUE.covariances)


@pytest.mark.parametrize("by", ["column", "file"])
def test_groups_of_different_quality(by):
    static, rtk = static_and_rtk()
    if by == "file":
        network, names = read_text(sheet_of(static), sheet_of(rtk)), ["sheet.csv", "sheet1.csv"]
    else:
        names = ["static", "RTK: rover"]
        network = read_text(sheet_of(static, grupo=names[:1] * 14), sheet_of(rtk, Group=names[1:] * 14))
    result = adjusted(network)
    assert causes(result)[0] == "group_sigmas"
    factors = dict(adjust.Options(**first_remedy(result)).group_scale)
    assert 0.4 < factors[names[0]] < 2.5
    assert 32 < factors[names[1]] < 128
    assert standing(network, **first_remedy(result)) == "sound"


def test_dependent_baselines_get_a_remedy():
    network = example("curitiba")
    remedy = adjusted(network)["diagnosis"][-1]["remedies"][0]["options"]
    mended = adjusted(network, **remedy)
    assert "dependent_baselines" not in {*codes(mended), *causes(mended)}
    assert (mended["summary"]["baselines"], "set_up_mm" in mended["procedure"]["options"]) == (15, True)


def test_a_blunder_that_only_long_loops_run_through_is_found():
    rng = random(7)
    survey = networks.state(1500, rng)
    inner = np.flatnonzero((np.bincount(survey.pairs.ravel())[survey.pairs] > 3).all(axis=1))
    short = inner[np.linalg.norm(survey.vectors[inner], axis=1) < 10e3]
    planted = rng.choice(short, 25, replace=False)
    network = survey.with_error(planted, 0.2 * np.c_[np.cos(planted), np.sin(planted)] @ AXES[:2]).network()
    assert "passed" not in np.array(statuses(adjusted(network)))[planted]
    baselines = adjust.adjust(network, auto=True).baselines
    assert set(baselines.index[~baselines.used]) == set(planted + 1)


@pytest.mark.parametrize("row", field.ROWS)
def test_the_rates_under_field_conditions(row):
    found = field.rates(row, 12, seed=2)
    least = 0.5 if row.startswith("All control") else 0.75  # many campaigns are too noisy to show 8 mm
    if row == "Rural, the base's height wrong":  # nothing can see it
        assert found["unchecked"] == 1
    else:
        assert found["right"] + found["listed"] >= least
    assert found["misled"] == 0
