"""What the diagnosis says, and whether its remedies mend."""

from dataclasses import replace

import numpy as np
import pytest

import adjust
from adjust.base.errors import TooLarge
from adjust.base.messages import Message
from benchmarks import diagnosis, networks
from tests import oracle
from tests.support import (
    SHARED,
    adjusted,
    as_csv,
    assert_same_adjustment,
    causes,
    edited,
    example,
    example_rows,
    needs_shared,
    random,
    read_text,
)


@pytest.mark.parametrize("cause", diagnosis.CAUSES)
def test_the_diagnosis_names_each_planted_cause(cause):
    assert diagnosis.diagnosed(cause, 30)["right"] >= 27


@pytest.mark.parametrize("cause", diagnosis.CAUSES)
def test_each_remedy_mends_its_fault(cause):
    rng = random(5)
    network, _ = diagnosis.CAUSES[cause](diagnosis.fresh(rng), rng)
    remedy = adjusted(network)["diagnosis"][0]["remedies"][0]["options"]
    assert causes(adjusted(network, **remedy)) in (["none"], ["marginal"])


def test_clean_networks_are_seldom_accused():
    rng = random(6)
    said = [causes(adjusted(diagnosis.fresh(rng).network()))[0] for _ in range(100)]
    assert sum(cause not in ("none", "marginal") for cause in said) <= 5


@pytest.mark.parametrize(
    ("cells", "cause", "remedy"),
    [
        ({"E10": "-961.9194"}, "blunder", {"exclude": "9"}),
        ({"A6": "3", "B6": "4"}, "reversed", {"reverse": "5"}),
        ({"B9": "5"}, "station_name", {"relabel": "8:to:3"}),
        ({"B9": "33"}, "station_name", {"relabel": "8:to:3"}),
        ({"I3": "two"}, "station_name", {"relabel": "3:from:two,4:from:two,12:from:two,11:to:two"}),
    ],
)
def test_slips_in_the_example(cells, cause, remedy):
    first = adjusted(read_text(edited(**cells)))["diagnosis"][0]
    assert (first["cause"], first["remedies"][0]["options"]) == (cause, remedy)


@pytest.mark.parametrize("name", ["ghilani", "recife"])
@pytest.mark.parametrize(
    ("cause", "typed"), [("sigmas_in_mm", lambda sigma: 1e3 * sigma), ("sigmas_as_variances", np.square)]
)
def test_wrong_units_in_the_real_sheets(name, cause, typed):
    header, *rows = example_rows(name)
    rows = [[typed(float(cell)) if k in (3, 5, 7) else cell for k, cell in enumerate(row)] for row in rows]
    network = read_text(as_csv([header, *rows]))
    finding = adjusted(network)["diagnosis"][0]
    assert finding["cause"] == cause
    assert_same_adjustment(adjusted(network, **finding["remedies"][0]["options"]), adjusted(example(name)))


def test_of_two_set_ups_the_station_is_named_and_not_the_session():
    survey = networks.well_connected(20, random(4))
    station = 4 + int(np.bincount(survey.pairs.ravel())[4:].argmax())
    rows = np.flatnonzero((survey.pairs == station).any(axis=1))[:2]
    signs = np.where(survey.pairs[rows, 1] == station, 1, -1)[:, None]
    survey = survey.with_error(rows, 0.2 * signs * oracle.east_north_up(survey.xyz[station])[2])
    sessions = ["early" if k in rows else "late" for k in range(len(survey.pairs))]
    first = adjusted(replace(survey, sessions=sessions).network())["diagnosis"][0]
    assert (first["cause"], first["stations"], first["remedies"]) == ("antenna_height", [f"S{station}"], [])
    assert all(text in first["message"] for text in ("cannot tell", "session early", "session late"))


def test_two_blunders_do_not_hide_each_other():
    found = adjusted(read_text(edited(E10="-961.5694", C5="-11167.1076")))["diagnosis"]
    assert sorted(finding["baselines"] for finding in found[:2]) == [[4], [9]]
    assert [finding["size"] for finding in found[:2]] == pytest.approx([0.5, 0.5], abs=0.03)


@pytest.mark.parametrize("datum", ["given", "free", "helmert"])
def test_curitiba_has_a_bad_control_station_and_optimistic_sigmas(datum):
    result = adjusted(example("curitiba"), datum=datum)
    found = {finding["cause"]: finding for finding in result["diagnosis"]}
    assert (result["suspect_control"], result["control_test"]["passed"]) == ("TRS", False)
    assert found["control"]["size"] == pytest.approx(0.7, abs=0.05)
    assert 5.5 < found["optimistic_sigmas"]["size"] < 7.5
    removing = [
        f for f in found.values() if any({"exclude", "snoop"} & r["options"].keys() for r in f["remedies"])
    ]
    assert removing == []


def test_of_two_control_stations_neither_is_blamed():
    result = adjusted(example("curitiba"), control="UFPR,TRS")
    assert (result["suspect_control"], causes(result)[0]) == (None, "control_disagrees")
    assert "neither can be blamed" in result["diagnosis"][0]["message"]


def test_a_limit_reached_in_the_control_test_is_not_swallowed(monkeypatch):
    def over_the_limit(*_):
        raise TooLarge(Message("Solving"))

    monkeypatch.setattr("adjust.quality.control.fit_network", over_the_limit)
    with pytest.raises(TooLarge):
        adjust.adjust(example("curitiba"))


def test_weighted_control_is_tested_too():
    survey = networks.well_connected(20, random(7))
    wrong = survey.xyz + (np.arange(20) == 2)[:, None] * 0.2
    result = adjusted(replace(survey, xyz=wrong).network(), control_sigma=0.005)
    assert result["suspect_control"] == "S2"
    assert [row["name"] for row in result["control"] if row["flagged"]] == ["S2"]


@pytest.mark.parametrize(("optimism", "expected"), [(1, set()), (4, {"optimistic_sigmas"})])
def test_many_blunders_are_told_from_optimistic_sigmas(optimism, expected):
    rng = random(9)
    survey = networks.well_connected(400, rng)
    survey = survey.with_error(rng.choice(len(survey.pairs), 20, replace=False), rng.normal(0, 2, (20, 3)))
    said = causes(adjusted(replace(survey, covariances=survey.covariances / optimism**2).network()))
    assert (said[0], set(said[1:]) - {"blunder"}) == ("several_blunders", expected)


@needs_shared
def test_czech_has_blunders_and_optimistic_sigmas_together():
    assert {"several_blunders", "optimistic_sigmas"} <= set(
        causes(adjusted(adjust.read(SHARED / "cases/czech.csv")))
    )


def test_baselines_computed_from_coordinates_are_called_exact():
    survey = networks.well_connected(8, random(8))
    result = adjusted(
        replace(survey, vectors=np.diff(survey.xyz[survey.pairs], axis=1)[:, 0]).network(), snoop=True
    )
    assert causes(result) == ["exact"]
    assert not any(baseline["flagged"] or baseline["tau"] for baseline in result["baselines"])
