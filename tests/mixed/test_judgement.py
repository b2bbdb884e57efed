"""The diagnosis, the procedure, what counts as checked, and the closures."""

from collections import Counter

import numpy as np
import pytest

import adjust
from benchmarks import mixed
from benchmarks.traverses import as_sheet, street
from tests.mixed.sites import POLAR, by_name, in_height, result_of, said, site_of, whole


def first(site, **options):
    return result_of(site, **options)["diagnosis"][0]


def row_of(site, start, end, kind="zenith"):
    return next(row for row in site.book if (row["from"], row["to"]) == (start, end) and kind in row)


def test_sound_surveys_hold_their_regions_and_their_blunders_are_found():
    counts, outcomes = Counter(), Counter()
    for seed in range(30):
        clean = mixed.adjusted(site := mixed.survey(seed))
        counts += mixed.inside(site, clean)
        outcomes[mixed.outcome(site, mixed.blunder(2)(site, clean), ("measurement",))] += 1
    assert min(counts["plan"], counts["height"]) >= 0.93 * counts["marks"]
    assert outcomes["named"] + outcomes["listed"] >= 27


def test_a_wrong_target_height_is_named_with_the_one_that_fits():
    site = street(1)
    row = row_of(site, "E2", "E3")
    true, row["target_height"] = row["target_height"], 2.5
    found = first(site)
    assert (found["cause"], found["stations"]) == ("target_height", ["E3"])
    assert found["size"] == pytest.approx(2.5 - true, abs=0.03)
    assert result_of(site, auto=True)["summary"]["standing"] == "sound"


def test_a_wrong_instrument_height_is_left_for_the_user_to_correct():
    site = street(1)
    for row in (row for row in site.book if row["from"] == "E1" and "zenith" in row):
        row["instrument_height"] -= 0.1
    result = result_of(site, auto=True)
    assert (result["diagnosis"][0]["cause"], result["diagnosis"][0]["stations"]) == (
        "instrument_height",
        ["E1"],
    )
    assert result["summary"]["standing"] == "unresolved"
    assert "E1-V" in by_name(result)  # leaving the set-up out would lose its side shot


@pytest.mark.parametrize("kinds", [POLAR, "angle zenith slope_distance"])
def test_a_wrong_backsight_is_named_with_the_mark_that_was_sighted(kinds):
    site = street(2, kinds=kinds)
    mixed.backsight(site, {})
    found = first(site)
    assert found["cause"] == "backsight"
    assert "fit G1, and not G4" in found["message"]


def test_a_level_s_sign_is_singled_out_of_a_line_whose_sections_are_alike():
    site = site_of("ABPQR", "AB", noise=1)
    site.level(list("APQRB"))
    site.book[2]["levelled"] *= -1
    found = first(site, deflection_sec=0)
    assert (found["cause"], found["measurements"]) == ("level_sign", [3])
    site.book[2]["levelled"] = -site.book[2]["levelled"] + 0.1
    found = first(site, deflection_sec=0)
    assert (found["cause"], found["measurements"]) == ("unclear", [1, 2, 3, 4])


def test_one_name_for_two_side_shots_lists_both_sights():
    site = street(1)
    row_of(site, "E1", "E1-V")["to"] = "G2-V"
    result = result_of(site)
    assert result["summary"]["standing"] == "unresolved"
    assert result["diagnosis"][0]["stations"] == ["G2-V"]


def test_an_antenna_height_that_only_the_level_can_see_is_found():
    site = street(6)
    up = site.xyz("G3", 0.15) - site.xyz("G3")
    for row in site.baselines:
        sign = (row["to"] == "G3") - (row["from"] == "G3")
        row |= {name: row[name] + sign * term for name, term in zip(("dx", "dy", "dz"), up, strict=True)}
    found = first(site)
    assert found["stations"][0] == "G3"
    assert "the antenna's height at G3" in found["message"]


def test_a_blunder_in_a_baseline_is_not_blamed_on_the_traverse():
    site = street(6)
    site.baselines[2]["dx"] += 0.4
    result = result_of(site)
    assert [(found["baselines"], found["measurements"]) for found in result["diagnosis"]] == [([3], [])]
    assert result_of(site, auto=True)["procedure"]["options"]["exclude"] == "3"


def test_control_that_is_wrong_in_height_is_named():
    site = street(6)
    site.control = [whole(site, "BASE"), *(in_height(site, name) for name in ("G1", "E2", "G4"))]
    site.control[2]["h"] += 0.2
    result = result_of(site, auto=True)
    assert result["procedure"]["options"]["check"] == "E2"
    assert "E2" in said(result, "control_dropped")


@pytest.mark.parametrize(
    ("error", "words"), [(lambda d: -0.03, "prism constant"), (lambda d: -4e-4 * d, "grid factor")]
)
def test_an_error_in_every_distance_is_told_as_such(error, words):
    site = street(7, 8)
    site.set_up("G1", ["G2", "G3", "G4", "BASE"])
    for row in (row for row in site.book if "slope_distance" in row):
        row["slope_distance"] += error(row["slope_distance"])
    assert words in first(site)["message"]


def test_each_kind_gets_its_own_factor():
    site = street(8, 12)
    for row in (row for row in site.book if "zenith" in row):
        row["s_zenith"] /= 4
    for row in site.baselines:
        row |= {name: value / 25 for name, value in row.items() if name.startswith("c")}
    assert [found["cause"] for found in result_of(site)["diagnosis"]] == ["optimistic_sigmas"]
    result = result_of(site, auto=True)
    options = result["procedure"]["options"]
    assert "exclude_measurements" not in options
    assert 8 < float(options["group_scale"].removeprefix("zenith:")) < 32
    assert result["summary"]["standing"] == "sound"
    assert result_of(site, **options)["stations"] == result["stations"]


def test_a_side_shot_is_never_checked_however_often_it_is_read():
    site = street(1)
    site.set_up("E2", ["E1", "E2-V", "E2-V"])
    site.set_up("E3", ["E2", "E1-V"])
    checked = {name for name, station in by_name(result_of(site)).items() if station["checked"]}
    assert {"E1", "E2", "E3", "E4", "G3", "E1-V"} <= checked
    assert not {"E2-V", "G2-V"} & checked


def test_a_ring_on_one_backsight_closes_and_is_not_checked():
    site = site_of("ADPQR", "AD", noise=1)
    site.set_up("A", list("DPR"))
    site.traverse(list("APQRA"))
    result = result_of(site)
    assert result["summary"]["standing"] == "unchecked"
    (ring,) = result["checks"]["traverses"]
    assert ring["stations"][0] == ring["stations"][-1] == "A"


def test_a_traverse_shows_the_errors_that_were_put_into_it():
    site = site_of("ABCDPQ", "ABCD")
    site.traverse(list("DAPQBC"))
    (exact,) = result_of(site)["checks"]["traverses"]
    assert exact["stations"] == list("APQB")
    # What is left is the skew of the normals, 0.06″ at this height.
    assert abs(exact["misclosure_seconds"]) < 0.1 and exact["misclosure_mm"] < 0.5
    for row in (row_of(site, "P", "Q"), row_of(site, "Q", "P")):
        row["slope_distance"] += 0.02
    (longer,) = result_of(site)["checks"]["traverses"]
    along = (site.marks["Q"] - site.marks["P"])[:2]
    np.testing.assert_allclose(
        [longer["misclosure_east"], longer["misclosure_north"]], 0.02 * along / np.hypot(*along), atol=5e-4
    )
    row_of(site, "P", "Q")["direction"] += 30 / 3600
    assert result_of(site)["checks"]["traverses"][0]["misclosure_seconds"] == pytest.approx(30, abs=0.1)


def test_levelling_closes_in_rings_in_double_runs_and_between_benchmarks():
    site = site_of("ABPQR", "A")
    site.level(list("APQA"))
    site.level(list("QRB"))
    site.level(list("BR"))
    site.book[1]["levelled"] += 0.004
    site.book[-1]["levelled"] += 0.001
    benchmarks = as_sheet(
        [{"station": "A", "physical_height": 610.0}, {"station": "B", "physical_height": 621.003}]
    )
    result = adjust.adjust(adjust.read(*site.files(), ("benchmarks.csv", benchmarks))).to_dict()
    found = {
        frozenset(loop["stations"]): abs(loop["misclosure_mm"]) for loop in result["checks"]["levelling"]
    }
    assert found == pytest.approx({frozenset("APQ"): 4, frozenset("AQRB"): 3, frozenset("RB"): 1})


def test_readings_that_repeat_well_do_not_make_the_sigmas_smaller():
    site = street(1, levelled=False)
    site.book = [row for row in site.book if row["from"] == "G2" for _ in range(4)]
    assert "group_scale" not in result_of(site, auto=True)["procedure"]["options"]


def test_smaller_sigmas_by_option_make_no_fault_of_what_the_stated_ones_allow():
    site = street(1, noise=0.1)
    row = row_of(site, "E2", "E3")
    row["zenith"] += 3 * row["s_zenith"] / 3600
    result = result_of(site, auto=True)
    assert "zenith" in result["procedure"]["options"]["group_scale"]
    assert result["summary"]["verdict"] == "pass"
    assert result["summary"]["standing"] == "sound"
    assert result["diagnosis"][0]["cause"] == "marginal"


def test_an_estimated_scale_does_not_swallow_a_slip_of_the_traverse():
    site = street(1)
    scale = result_of(site, scale="auto")["summary"]["scale_horizontal"]
    for start, end in (("E2", "E3"), ("E3", "E2")):
        row_of(site, start, end)["slope_distance"] += 0.5
    result = result_of(site, scale="auto")
    assert result["summary"]["scale_horizontal"] == pytest.approx(scale)
    assert result["summary"]["standing"] == "unresolved"


@pytest.mark.parametrize("seed", range(4))
def test_a_leg_that_is_wrong_both_ways_is_not_blamed_on_another_measurement(seed):
    wrong = mixed.leg_length(site := mixed.survey(seed), {})
    assert mixed.outcome(site, wrong, ("measurement",)) in ("named", "listed")


@pytest.mark.parametrize(
    ("misread", "cause", "words"),
    [
        (
            lambda row: {
                "instrument_height": row["target_height"],
                "target_height": row["instrument_height"],
            },
            "field_book",
            "other way round",
        ),
        (
            lambda row: {"slope_distance": row["slope_distance"] * np.sin(np.radians(row["zenith"]))},
            "field_book",
            "as horizontal",
        ),
        (lambda row: {"slope_distance": row["slope_distance"] / 0.3048}, "field_book", "as feet"),
        (lambda row: {"direction": 360 - row["direction"]}, "field_book", "anticlockwise"),
        (lambda row: {"instrument_height": 0, "target_height": 0}, "unclear", "disagree throughout"),
    ],
)
def test_a_fault_of_the_whole_book_gets_no_measurement_left_out_and_no_factor(misread, cause, words):
    site = street(1)
    site.book = [row | misread(row) if "zenith" in row else row for row in site.book]
    result = result_of(site, auto=True)
    assert result["diagnosis"][0]["cause"] == cause and words in result["diagnosis"][0]["message"]
    assert (result["summary"]["standing"], result["procedure"]["options"]) == ("unresolved", {})


@pytest.mark.parametrize("row", range(7))
def test_a_baseline_that_is_backwards_is_turned_round_before_the_traverse_is_judged(row):
    site = street(3)
    site.baselines[row] |= {"from": site.baselines[row]["to"], "to": site.baselines[row]["from"]}
    row_of(site, "E2", "E3")["target_height"] += 0.2
    found = [one for one in result_of(site)["diagnosis"] if one["cause"] != "not_converged"]
    assert [(one["cause"], one["baselines"]) for one in found] == [
        ("reversed", [row + 1]),
        ("target_height", []),
    ]


@pytest.mark.parametrize(("start", "meant", "typed"), [("E2", "E3", "e3"), ("E4", "G3", "CHECK")])
def test_a_mark_that_is_sighted_under_another_name_is_offered_for_merging(start, meant, typed):
    site = street(1)
    site.set_up(start, [{"E2": "E1", "E4": "E3"}[start], meant])
    whole_result = result_of(site)
    site.book[-1]["to"] = typed
    nothing, offer = result_of(site)["diagnosis"]
    assert (nothing["cause"], offer["cause"], offer["stations"]) == ("none", "same_spot", [meant, typed])
    merged = adjust.adjust(adjust.read(*site.files(), **offer["remedies"][0]["options"]))
    assert merged.to_dict()["summary"] == whole_result["summary"]


def test_no_target_is_said_to_have_stood_under_its_mark():
    site = street(1)
    row_of(site, "E2", "E3")["zenith"] += np.degrees(2.6 / 180)  # as if its height were −1 m
    found = first(site)
    assert found["cause"] == "measurement" and "zenith angle E2 → E3" in found["message"]


@pytest.mark.parametrize("metres", [0.1, 1, 30])
@pytest.mark.parametrize("held", [("G1", "G2"), ("G2", "G3")])
def test_where_two_marks_are_all_the_control_an_error_in_one_lists_both(held, metres):
    site = street(1)
    site.baselines, site.control = [], []
    site.hold(*held)
    line = site.xyz(held[1]) - site.xyz(held[0])
    wrong = site.xyz(held[1]) + metres * line / np.linalg.norm(line)
    site.control[1] |= dict(zip("xyz", wrong.tolist(), strict=True))
    found = first(site)
    assert (found["cause"], set(found["stations"])) == ("unclear", set(held))
    assert not any("check" in remedy["options"] for remedy in found["remedies"])


def test_sights_that_make_no_sense_are_not_blamed_on_what_would_take_them_along():
    site = street(1)
    site.baselines, site.control = [], []
    site.hold("G1", "G2")
    shot = row_of(site, "E1", "E1-V")
    place = site.book.index(shot)
    garbled = shot | {"direction": (shot["direction"] + 180) % 360, "zenith": 118, "slope_distance": 82}
    site.book[place : place + 1] = [shot, garbled, shot, garbled]
    faults = [found for found in result_of(site)["diagnosis"] if found["stations"]]
    assert faults and all(found["stations"] == ["E1-V"] for found in faults)


@pytest.mark.parametrize(
    ("seed", "start", "end"), [(0, "G2", "E1"), (3, "G2", "E1"), (6, "E1", "E2"), (9, "G2", "G1")]
)
def test_a_direction_that_is_half_a_turn_off_is_placed_at_its_station(seed, start, end):
    site = street(seed, 3 + seed % 4, levelled=False)
    row = row_of(site, start, end)
    row["direction"] = (row["direction"] + 180) % 360
    result = result_of(site)
    (found,) = [one for one in result["diagnosis"] if one["measurements"] and one["cause"] != "marginal"]
    assert f"direction {start} → {end}" in found["message"]
    assert {result["measurements"][number - 1]["from"] for number in found["measurements"]} == {start}


def test_an_angle_to_a_check_shot_that_is_merged_with_its_backsight_is_not_used():
    site = street(1, kinds="angle zenith slope_distance")
    site.marks["CHECK"] = site.marks["E1"]
    site.set_up("E2", ["E1", "CHECK"], "angle zenith slope_distance")
    merged = adjust.adjust(adjust.read(*site.files(), rename="CHECK:E1")).to_dict()
    assert [one["kind"] for one in merged["measurements"] if not one["used"]] == ["angle"]
    assert merged["summary"]["standing"] == "sound"
