"""What a result must show to be called sound, and what it says when it cannot."""

from dataclasses import replace

import numpy as np
import pytest

import adjust
from adjust.base.messages import UNUSED, Notice, Verbatim
from benchmarks import networks
from benchmarks.campaigns import DAM, REGIONAL, Campaign
from benchmarks.rural import RuralJob
from tests.advice.surveys import AXES, FIELD, PAIRS, PLANE, TRUE, only, sheet_of, with_control_off
from tests.reference import reference_cases, reference_faults
from tests.support import (
    SHARED,
    adjusted,
    assert_same_adjustment,
    by_name,
    causes,
    column,
    example,
    needs_shared,
    random,
    read_text,
)


def reserved(result):
    return {found["code"]: found for found in result["summary"]["reservations"]}


def listed(result):
    return {place for found in result["diagnosis"] for place in (*found["baselines"], *found["stations"])}


def left_out(result):
    return {baseline["number"] for baseline in result["baselines"] if not baseline["used"]}


def headline(network, lang="en", **options):
    return adjust.adjust(network, **options)._analysis.standing.headline.text(lang)


def sketch(lines, control="A"):
    """A network from "AB1 BC1 CA": one letter a mark, and then the session if it has one."""
    marks, rng = sorted(set(lines) & set("ABCDEFG")), random(1)
    xyz = dict(zip(marks, TRUE.xyz, strict=False))
    pairs = [(line[0], line[1]) for line in lines.split()]
    return adjust.Network.from_arrays(
        pairs,
        [xyz[end] - xyz[start] + rng.normal(0, 0.004, 3) for start, end in pairs],
        np.tile(0.004**2 * np.eye(3), (len(pairs), 1, 1)),
        control={name: xyz[name] for name in control},
        sessions=[line[2:] for line in lines.split()],
    )


@needs_shared
@pytest.mark.parametrize("case", reference_cases("standing"), ids=lambda case: case["name"])
def test_reference_case(case):
    assert reference_faults(case) == []


@pytest.mark.parametrize(
    ("lines", "control", "checked"),
    [
        ("AB BC CA", "A", "BC"),
        ("AB1 BC1 CA1", "A", ""),  # every pair of one session
        ("AB1 AB1", "A", ""),  # a repeat checks the fix, and not the set-up
        ("AB1 AB2", "A", "B"),
        ("AB BC CD DB", "A", ""),  # a loop at the end of one baseline
        ("AC1 BC1 CD2 CD3", "AB", ""),  # a base tied in one session
        ("AC1 BC4 CD2 CD3 CE2", "AB", "CD"),
        ("AB1 AC1 BC2", "A", ""),  # the control was set up once
        ("AB1 AC3 BC2", "A", "BC"),
        ("AB BC CA CD DE EF FG GD", "", "DEFG"),  # with no control, the main body
    ],
)
def test_a_mark_is_checked_when_no_single_set_up_or_baseline_carries_it(lines, control, checked):
    result = adjusted(sketch(lines, control), auto=True)
    new = [station for station in result["stations"] if station["role"] == "new"]
    assert "".join(sorted(station["name"] for station in new if station["checked"])) == checked
    assert result["summary"]["standing"] == ("sound" if checked else "unchecked")
    unchecked = [station["name"] for station in new if not station["checked"]]
    assert reserved(result).get("unchecked_marks", {"stations": []})["stations"] == unchecked


def test_the_fieldwork_that_it_asks_for_does_check_the_marks():
    lines = "AC1 BC1 CD2 CD3 CE2"
    said = reserved(adjusted(sketch(lines, "AB"), auto=True))["unchecked_marks"]["message"]
    assert "3 rest on the set-up at C in session 1" in said
    assert "one of its baselines (1, 2)" in said
    assert reserved(adjusted(sketch(f"{lines} AC4", "AB"), auto=True))["unchecked_marks"]["stations"] == ["E"]


def test_the_accuracy_is_that_of_the_worst_new_mark_and_stands_in_the_headline():
    result = adjusted(example("ghilani"), confidence=0.99)
    summary, new = result["summary"], [station for station in result["stations"] if station["role"] == "new"]
    plan = max(station["ellipse"]["a"] for station in new) * summary["confidence_factors"]["plan"]
    height = column(new, "sigma_enu")[:, 2].max() * summary["confidence_factors"]["height"]
    assert (summary["accuracy"], summary["reservations"]) == (
        pytest.approx({"plan": plan, "height": height}),
        [],
    )
    assert headline(example("ghilani"), confidence=0.99) == (
        f"Sound: the coordinates are fit for use (±{1e3 * plan:.0f} mm horizontally and "
        f"±{1e3 * height:.0f} mm vertically, at 99 %)"
    )
    assert headline(example("curitiba"), auto=True).startswith("Usable, with reservations (±")
    assert headline(example("curitiba"), "pt", auto=True).startswith("Utilizável, com ressalvas (±")


def test_a_float_baseline_is_a_reservation_only_while_it_is_used():
    network = read_text(sheet_of(TRUE, solution=["float" if k == 4 else "fixed" for k in range(14)]))
    assert reserved(adjusted(network))["float_used"]["stations"] == ["S2", "S4"]
    assert "float_used" not in reserved(adjusted(network, exclude=5))


def test_uncalibrated_antennas_and_unread_files_are_reservations():
    sheet = sheet_of(TRUE, antennas=["uncalibrated"] + [""] * 13)
    assert reserved(adjusted(read_text(sheet)))["heights_uncalibrated"]["stations"] == ["S0", "S3"]
    network = replace(
        TRUE.network(), notices=(Notice("terrestrial", Verbatim("Angles were skipped."), UNUSED),)
    )
    assert "Angles were skipped." in reserved(adjusted(network))["data_unused"]["message"]


@pytest.mark.parametrize("optimism", [1 / 3, 1, 8])
def test_the_procedure_never_makes_a_lone_control_better_than_given(optimism):
    survey = replace(only(TRUE, range(14)), covariances=TRUE.covariances / optimism**2)
    result = adjusted(survey.network(), auto=True, control_sigma=0.02)
    assert 0.02 - 1e-9 <= min(by_name(result["stations"])["S0"]["sigma_xyz"]) < 0.025
    assert {"one_control", "control_shrunk"} & reserved(result).keys() == {"one_control"}


def test_a_variance_factor_that_shrinks_the_control_is_a_reservation():
    cautious = replace(only(TRUE, range(14)), covariances=9 * TRUE.covariances).network()
    assert reserved(adjusted(cautious, control_sigma=0.02))["control_shrunk"]["stations"] == ["S0"]
    assert "control_shrunk" not in reserved(adjusted(cautious, control_sigma=0.02, precision="larger"))


def test_control_is_loosened_with_height_apart_from_plan():
    off = with_control_off(FIELD, {0: [0.004, 0, 0.05], 1: [0, -0.003, -0.05], 2: [-0.004, 0.003, 0]})
    result = adjusted(off.network(), auto=True)
    east, north, up = by_name(result["stations"])["S3"]["sigma_enu"]
    assert up > 1.5 * max(east, north)
    assert reserved(result)["control_loosened"]["stations"] == ["S0", "S1", "S2"]


def test_control_is_not_loosened_beyond_what_published_control_can_be():
    off = with_control_off(FIELD, {0: [0.15, 0, 0], 1: [0, -0.15, 0], 2: [-0.1, 0.15, 0]})
    result = adjusted(off.network(), auto=True)
    assert result["summary"]["standing"] == "unresolved"
    assert not {"control_sigma", "control_error_mm"} & result["procedure"]["options"].keys()


@pytest.mark.parametrize("error", [[0.4, 0.2, 0], [0, 0, -6]])
def test_a_station_reached_by_one_vector_is_never_blamed_alone(error):
    lone = only(with_control_off(FIELD, {1: error}), [0, 1, 2, 3, 4, 5, 7, 8, 10, 11, 12, 13], control=3)
    for auto in (False, True):
        result = adjusted(lone.network(), auto=auto)
        first = result["diagnosis"][0]
        assert (first["cause"], first["baselines"], first["stations"]) == ("unclear", [2], ["S1"])
        assert (result["suspect_control"], result["summary"]["standing"]) == (None, "unresolved")
    without = adjusted(lone.network(), auto=True, **first["remedies"][0]["options"])
    assert (without["summary"]["standing"], reserved(without)["control_dropped"]["stations"]) == (
        "sound",
        ["S1"],
    )


@pytest.mark.parametrize("seed", range(4))
def test_no_weights_absorb_a_bad_tie(seed):
    job = RuralJob(random(seed))
    job.vectors[1] += [0.3, 0.3, 0] @ job.axes
    result = adjusted(job.network(), auto=True)
    assert (result["summary"]["standing"], {2, "M1"} <= listed(result)) == ("unresolved", True)


@pytest.mark.parametrize(("work", "size"), [(DAM, 0.025), (REGIONAL, 0.5)])
def test_an_error_far_outside_the_measured_noise_is_a_fault_at_any_size(work, size):
    campaign = Campaign(random(3), work=work)
    campaign.vectors[5] += size * campaign.axes[0]
    assert left_out(adjusted(campaign.network(), auto=True)) == {6}


def test_an_error_that_is_clear_but_small_is_kept_and_reserved():
    dam = networks.Survey.observed(PLANE / 5, np.r_[PAIRS, PAIRS], np.arange(3), random(2))
    dam = replace(
        dam, vectors=dam.xyz[dam.pairs[:, 1]] - dam.xyz[dam.pairs[:, 0]] + random(3).normal(0, 1e-3, (28, 3))
    )
    dam = replace(dam, covariances=np.tile(1e-6 * np.eye(3), (28, 1, 1)))
    result = adjusted(dam.with_error(7, 0.008 * AXES[0]).network(), auto=True)
    assert (result["summary"]["standing"], left_out(result), listed(result)) == ("sound", set(), {8})
    assert "baseline 8" in reserved(result)["stands_out"]["message"]
    assert adjusted(dam.network(), auto=True)["summary"]["reservations"] == []


@needs_shared
def test_real_vectors_lose_their_gross_errors_and_keep_their_heavy_tails():
    result = adjusted(adjust.read(SHARED / "cases/czech.csv"), auto=True)
    assert 9886 in left_out(result)
    assert len(left_out(result)) < 40 < sum(baseline["flagged"] for baseline in result["baselines"])


def test_no_baseline_passes_with_a_statistic_past_the_line():
    result = adjusted(networks.state(600, random(1)).network(), alpha0=0.01)
    line = result["summary"]["critical_component"]
    past = [
        b
        for b in result["baselines"]
        if b["tau_enu"] and None not in b["tau_enu"] and np.abs(b["tau_enu"]).max() > line
    ]
    assert {baseline["status"] for baseline in past} == {"flagged", "suspect"}


def shuffled(network, order):
    """The same baselines in another order, which numbers the stations anew too."""
    baselines, names = network.baselines, network.names
    return adjust.Network.from_arrays(
        [(names[baselines.start[k]], names[baselines.end[k]]) for k in order],
        baselines.vectors[order],
        baselines.covariances[order],
        control={names[k]: xyz for k, xyz in zip(network.known.station, network.known.xyz, strict=True)},
        sessions=[baselines.sessions[k] for k in order],
    )


def many_blunders():
    rng = random(8)
    survey = networks.state(1200, rng)
    planted = rng.choice(len(survey.pairs), len(survey.pairs) // 20, replace=False)
    directions = rng.standard_normal((len(planted), 3))
    errors = directions * (rng.uniform(0.3, 1, len(planted)) / np.linalg.norm(directions, axis=1))[:, None]
    return survey.with_error(planted, errors).network(), set((planted + 1).tolist())


def test_many_blunders_are_left_out_or_stay_listed():
    network, planted = many_blunders()
    result = adjusted(network, auto=True)
    assert left_out(result) <= planted
    assert len(left_out(result)) > 0.8 * len(planted)
    for number in planted - left_out(result) - listed(result):  # only what no test could be sure of
        baseline = result["baselines"][number - 1]
        assert baseline["t3"] is None or baseline["t3"] < 6**2


@pytest.mark.parametrize(
    "make",
    [lambda: example("curitiba"), lambda: Campaign(random(1), True).network(), lambda: many_blunders()[0]],
)
def test_the_procedure_is_the_same_in_any_order_and_its_options_repeat_it(make):
    network = make()
    order = random(0).permutation(len(network.baselines))
    result, other = adjusted(network, auto=True), adjusted(shuffled(network, order), auto=True)
    assert {order[number - 1] + 1 for number in left_out(other)} == left_out(result)
    assert causes(other) == causes(result)
    assert_same_adjustment(other, result, 1e-6)
    repeated = adjusted(network, **result["procedure"]["options"])
    assert_same_adjustment(repeated, result)
    assert repeated["summary"]["accuracy"] == result["summary"]["accuracy"]


def shots_from_a_base(times, error):
    """15 marks, each shot this many times with 2 mm of noise. P4's first shot is `error` off in east."""
    rng, count = random(6), 15 * times
    vectors = np.tile(rng.uniform(-2000, 2000, (15, 3)) * [1, 1, 0] @ AXES, (times, 1))
    vectors += rng.normal(0, 0.002, (count, 3))
    vectors[4] += error * AXES[0]
    pairs, covariances = (
        [("base", f"P{k}") for k in range(15)] * times,
        np.tile(4e-6 * np.eye(3), (count, 1, 1)),
    )
    return adjust.Network.from_arrays(pairs, vectors, covariances, control={"base": TRUE.xyz[3]})


def test_a_repeat_that_disagrees_confirms_nothing():
    result = adjusted(shots_from_a_base(2, 0.019), scale=1.5)
    assert (causes(result), listed(result)) == (["marginal"], {5, 20})
    assert reserved(result)["unchecked_marks"]["stations"] == ["P4"]


def test_a_mark_that_a_kept_error_drags_out_of_its_ellipse_is_not_checked():
    shots = shots_from_a_base(3, 0.017)
    result = adjusted(shots, scale=1.5)
    assert (causes(result), reserved(result)["unchecked_marks"]["stations"]) == (["marginal"], ["P4"])
    assert "unchecked_marks" not in reserved(adjusted(shots, exclude=5))


def test_baselines_between_control_stations_alone_are_checked():
    result = adjusted(sketch("AB BC", "ABC"))
    assert (result["summary"]["standing"], result["summary"]["accuracy"]) == (
        "sound",
        {"plan": None, "height": None},
    )
    assert all(station["checked"] for station in result["stations"])


@needs_shared
@pytest.mark.parametrize(
    "options", [{"scale": 1e4}, {"group_scale": "static:900"}, {"set_up_mm": 200, "set_up_height_mm": 200}]
)
def test_no_rescaling_hides_a_bad_tie(options):
    result = adjusted(adjust.read(SHARED / "cases/standing/bad-tie.csv"), **options)
    assert (result["summary"]["standing"], {1, 2} <= listed(result)) == ("unresolved", True)


def test_loops_within_one_session_do_not_make_its_set_ups_look_good():
    tight = sketch("AB1 BC1 CA1 AD1 BD1 CD1")
    true = TRUE.xyz[tight.baselines.end] - TRUE.xyz[tight.baselines.start]
    vectors = true + (tight.baselines.vectors - true) / 20
    result = adjusted(replace(tight, baselines=replace(tight.baselines, vectors=vectors)), auto=True)
    assert result["summary"]["accuracy"]["plan"] > 0.01
    assert any("so it is assumed" in step["message"] for step in result["procedure"]["steps"])


def test_control_that_was_not_tested_is_not_cleared():
    lone, several = (adjusted(only(TRUE, range(14), control).network())["diagnosis"][0] for control in (1, 3))
    assert (lone["cause"], several["cause"]) == ("none", "none")
    assert ("control" in lone["message"], "control" in several["message"]) == (False, True)


def test_a_baseline_that_a_loop_checks_is_never_said_to_have_no_check():
    result = adjusted(sketch("AB BC AD DA DE", "AC"), check="C")
    said = {warning["code"]: warning["message"] for warning in result["warnings"]}["uncontrolled"]
    assert "straight into the coordinates: 5." in said
    assert said.endswith("would still go into the coordinates: 1, 2.")


def test_with_no_redundancy_the_headline_does_not_deny_a_check_point():
    traverse = sketch("AB BC", "AC")
    assert by_name(adjusted(traverse, check="C")["stations"])["B"]["checked"]
    assert headline(traverse, check="C").startswith("Unchecked: there are no residuals to test")


def test_a_session_that_closes_exactly_is_not_left_unresolved():
    network = sketch("AB1 BC1 CA1 AD1 BD1 CD1")
    solved = TRUE.xyz + random(2).normal(0, 0.004, TRUE.xyz.shape)  # as one solution of all the receivers
    vectors = solved[network.baselines.end] - solved[network.baselines.start]
    result = adjusted(replace(network, baselines=replace(network.baselines, vectors=vectors)), auto=True)
    assert (result["summary"]["standing"], left_out(result)) == ("unchecked", set())


def test_the_marks_that_rest_on_a_link_are_counted_among_those_listed():
    network = sketch("AB1 BC2 BD3", "AD")
    off = replace(network.known, xyz=network.known.xyz + np.array([[0, 0, 0], [0.7, 0, 0]]))
    unchecked = reserved(adjusted(replace(network, known=off), check="D"))["unchecked_marks"]
    assert unchecked["stations"] == ["B", "C"]
    assert "Of these, 2 rest on" in unchecked["message"]
