"""Putting each base on its mark."""

import pytest

import adjust
from tests.rtk.field import (
    EMLID,
    OFF,
    OTHER_OFF,
    TRUTH,
    VERTICES,
    assert_true,
    at,
    block,
    control,
    emlid,
    emlid_rows,
    files,
    job,
    point_list,
    ppp,
    static,
)
from tests.support import adjusted, by_name, codes, refusal, reservations


def starts(result):
    return list(dict.fromkeys(baseline["from"] for baseline in result["baselines"]))


@pytest.mark.parametrize("others", [[], [ppp()]])
def test_a_height_that_the_file_lacks_is_asked(others):
    assert "(base_height)" in str(refusal(job, emlid(), *others))


@pytest.mark.parametrize("height", ["193", "-1", "tall", ":2", "BASE1:x"])
def test_an_impossible_height_is_refused(height):
    assert "Height of the base" in str(refusal(job, emlid(), ppp(), base_height=height))


def test_each_base_needs_its_height_under_a_name_that_exists():
    texts = emlid(), emlid("B2", ["V5"], tripod=1.4), control("B1", "B2")
    assert "BASE2" in str(refusal(job, *texts, base_height="B1:1.9"))
    assert "There is no base “B7”" in str(refusal(job, *texts, base_height="B1:1.9,B2:1.4,B7:1"))
    assert_true(job(*texts, base_height={"B1": 1.9, "BASE2": 1.4}), [*VERTICES, "V5"])


def test_one_height_is_for_the_file_that_lacks_it():
    result = job(emlid(), point_list(*block("B2", ["V5"])), control("B1", "B2"), base_height=1.9)
    assert_true(result, [*VERTICES, "V5"])


def test_a_list_s_base_may_be_its_antenna():
    result = job(point_list(*block()), control("B1"), base_height=2)
    assert by_name(result["stations"])["V1"]["h"] == pytest.approx(647.02, abs=0.005)


def test_two_candidates_are_not_guessed_between():
    texts = emlid(), control("B1", WITNESS=at(4, 3))
    assert "B1 (2.50 m), WITNESS (5.59 m)" in str(refusal(job, *texts, base_height=1.9))
    for choice in ("B1", "BASE1:B1"):
        assert_true(job(*texts, base_height=1.9, base=choice))
    assert_true(job(*texts, base_height=1.9, rename="BASE1:B1"))


def test_a_mark_that_the_rover_shot_is_not_the_base_s():
    shots = {"V1": TRUTH["V1"], "WITNESS": at(4, 3)}
    text = point_list(*emlid_rows(TRUTH["B1"], shots), header=EMLID)
    assert starts(job(text, control("B1", WITNESS=at(4, 3)), base_height=1.9)) == ["B1"]


def test_control_that_is_near_no_base_is_asked_about_and_a_far_one_is_never_trusted():
    texts = emlid(), control("B2")
    assert "BASE1:B2" in str(refusal(job, *texts, base_height=1.9))
    assert job(*texts, base_height=1.9, base="B2")["summary"]["standing"] == "unresolved"


def test_a_list_in_the_wrong_zone_is_unresolved():
    result = job(point_list(*block()).replace("23S", "22S"), control("B1"))
    assert result["summary"]["standing"] == "unresolved"
    assert "zone" in codes(result)["base_shifted"]


def test_a_report_under_another_name_is_found_by_position_and_the_list_s_name_stays():
    result = job(point_list(*block(called="ABCD-M-0001")), ppp("UNKNOWN"))
    assert starts(result) == ["ABCD-M-0001"]
    assert by_name(result["stations"])["ABCD-M-0001"]["role"] == "weighted"
    assert_true(result)


def test_a_name_for_a_nameless_base_does_not_keep_it_from_its_report():
    result = job(emlid(), ppp("UNKNOWN"), base="ABCD-M-0001", base_height=1.9)
    assert starts(result) == ["ABCD-M-0001"]
    assert_true(result)
    assert "BASE1:B1" in str(refusal(job, emlid(), ppp(), base="BASE7:B1", base_height=1.9))


def test_a_base_of_another_name_beside_the_first_is_not_put_on_its_mark_in_silence():
    texts = point_list(*block(), *block(shots=["V5"], off=OTHER_OFF, called="B9")), ppp()
    assert "B9:B9" in reservations(job(*texts))["base_in_doubt"]
    assert "base_in_doubt" not in reservations(job(*texts, base="B9:B1"))
    assert starts(job(*texts, base="B9:B9")) == ["B1", "B9"]


def test_with_no_control_the_base_stays_where_the_file_has_it():
    result = job(emlid(), base_height=1.9, incra="natural")
    assert_true(result, off=OFF)
    assert {"no_control", "base_kept"} <= reservations(result).keys()
    assert not any(station["meets"] for station in result["stations"])
    assert "base_shifted" not in codes(result)


def test_a_base_that_moves_under_one_name_is_put_on_each_mark():
    rows = [*block("B2", ["V5"], OTHER_OFF, called="B1"), *block()]
    result = job(point_list(*rows), control("B1", "B2"))
    assert starts(result) == ["B2", "B1"]
    assert_true(result, [*VERTICES, "V5"])


@pytest.mark.parametrize("first_shots", [["V1", "B2"], ["V1", "V2"]])
def test_a_second_base_is_joined_by_its_own_mark_or_by_a_common_one(first_shots):
    result = job(point_list(*block("B1", first_shots), *block("B2", ["V2", "V5"], OTHER_OFF)), ppp())
    assert_true(result, ["B2", "V2", "V5"])
    assert "B2 was 4.82 m off" in codes(result)["base_shifted"]


def test_a_nameless_base_that_was_set_on_a_shot_is_joined_to_it():
    texts = emlid(shots=["V1", "B2"]), emlid("B2", ["V5"], tripod=1.4), ppp()
    result = job(*texts, base_height="BASE1:1.9,BASE2:1.4")
    assert starts(result) == ["B1", "B2"]
    assert_true(result, ["V5"])


def test_a_base_that_nothing_ties_leaves_the_result_unresolved():
    result = job(point_list(*block(), *block("B2", ["V5"], OTHER_OFF)), ppp())
    assert (result["summary"]["standing"], "B2" in codes(result)["base_kept"]) == ("unresolved", True)
    assert_true(result)
    assert_true(result, ["V5"], OTHER_OFF)


@pytest.mark.parametrize(("text", "options"), [(point_list(*block()), {}), (emlid(), {"base_height": 1.9})])
def test_a_base_that_static_baselines_tie_to_the_control(text, options):
    result = job(text, static("FAR", "B1"), control("FAR"), **options)
    assert_true(result)
    assert "4.30 m" in codes(result)["base_shifted"]


def test_a_virtual_base_needs_no_height_and_is_not_put_on_a_mark_near_it():
    text = point_list(*emlid_rows(at(2, 1), {"V1": TRUTH["V1"]}, 0, 0.0, "VRS3"), header=EMLID)
    alone, beside = job(text), job(text, control("B1"))
    for result in (alone, beside):
        assert_true(result, ["V1"])
        assert "base_kept" in reservations(result)
    assert "no_control" in codes(alone)
    assert "may be virtual" in codes(beside)["base_assumed"]


def test_an_own_base_through_a_caster_goes_on_its_control_once_it_has_a_height():
    assert_true(job(emlid(mount="MP1234"), ppp(), base_height=1.9))


def test_a_service_s_real_station_is_matched_and_its_height_asked():
    texts = emlid(mount="SPPI0", tripod=0.008, off=0.0), control("B1")
    assert "(base_height)" in str(refusal(job, *texts))
    assert starts(job(*texts, base_height=0.008)) == ["B1"]


def test_the_options_of_rtk_are_not_ignored_in_silence():
    texts = static("B1", "V1"), control("B1")
    assert "B1" in reservations(job(*texts, base="B1"))["data_unused"]
    assert "no RTK base" in codes(job(*texts, base_height=2))["unused_option"]
    late = adjusted(adjust.read(*files(point_list(*block()), ppp())), base_height=2)
    assert late["summary"]["standing"] == "unresolved"
