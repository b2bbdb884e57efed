"""Fixes and their proof, long lines, the ties, and the sigmas that the sheet states."""

import sys

import numpy as np
import pytest

from adjust.rinex import engine, results
from tests.rinex.jobs import MARKS, adjustment, assert_at, control, needs_engine, recorded, solved, warnings
from tests.rinex.sky import navigation, precise_orbits
from tests.support import adjusted, by_name, codes, read_text

pytestmark = needs_engine
HOUR, THREE_HOURS = {"minutes": (0, 60)}, {"minutes": (-90, 90)}


def error_of(baseline):
    return float(np.linalg.norm(baseline.origin + baseline.delta - MARKS[baseline.rover.station]))


def sigmas_of(result, name):
    return np.array(by_name(result["stations"])[name]["sigma_enu"])


def _ends_float(track, _):
    return track._replace(fixed=track.fixed & (np.arange(len(track.fixed)) < len(track.fixed) - 7))


def _comes_late(track, _):
    return track._replace(fixed=track.fixed & (np.arange(len(track.fixed)) > len(track.fixed) - 6))


def _both_from_the_same_epochs(track, _):
    late = np.arange(len(track.fixed)) > 0.55 * len(track.fixed)
    return track._replace(fixed=track.fixed & late, ratios=np.minimum(track.ratios, 3.5))


def _wrong_forward(track, run):
    return track._replace(
        xyz=track.xyz + 0.12 * track.fixed[:, None] * (run.settings["pos1-soltype"] == "forward")
    )


@pytest.mark.parametrize("spoil", [_ends_float, _comes_late, _both_from_the_same_epochs, _wrong_forward])
def test_a_fix_that_is_not_proved_gives_way_to_the_float(tmp_path, monkeypatch, spoil):
    files = {"a": recorded("A", **HOUR), "b": recorded("B", **HOUR)}
    fixed = adjustment(*solved(tmp_path, **files))
    honest = engine.Engine.tracks
    monkeypatch.setattr(
        engine.Engine, "tracks", lambda self, runs: list(map(spoil, honest(self, runs), runs))
    )
    campaign, (baseline,) = solved(tmp_path, **files)
    assert "did not hold, or an independent run disagreed" in warnings(campaign)["not_fixed"]
    assert error_of(baseline) < 0.02
    assert sigmas_of(adjustment(campaign, [baseline]), "B")[0] > 3 * sigmas_of(fixed, "B")[0]


@pytest.mark.parametrize(
    "signals", [("1C", "2W"), ("1C", "5Q"), ("1C", "2W", "2X")], ids=["L2", "L5", "mixed"]
)
@pytest.mark.parametrize(("name", "fix", "within"), [("NEAR", "fixed", 0.01), ("FAR", "float", 0.06)])
def test_any_second_band_removes_the_ionosphere(tmp_path, signals, name, fix, within):
    base = recorded("A", signals=("1C", "5Q" if "5Q" in signals else "2W"), **HOUR)
    rover = recorded(name, signals=signals, restless=0.003 if fix == "fixed" else 0.02, **HOUR)
    campaign, (baseline,) = solved(tmp_path, a=base, b=rover)
    assert (baseline.fix, baseline.model != "L1", "restless_ionosphere" in warnings(campaign)) == (
        fix,
        True,
        False,
    )
    assert error_of(baseline) < within


def test_a_restless_ionosphere_is_told_and_not_taken_for_slips_and_slips_are_still_found(tmp_path):
    slips = {
        10.0 + 3 * k: np.outer(np.arange(30) % 10 == k, [(1, 1), (1, 0), (0, -1)][k % 3]) for k in range(10)
    }
    rover = recorded("FAR", restless=0.15, slips=slips, minutes=(0, 100))
    campaign, (baseline,) = solved(tmp_path, a=recorded("A", minutes=(0, 100)), b=rover)
    assert "The ionosphere was restless" in warnings(campaign)["restless_ionosphere"]
    assert error_of(baseline) < 0.06


def test_a_restless_ionosphere_that_few_satellites_measure_is_not_said_to_be_removed(tmp_path):
    rover = recorded("B", restless=0.05, on_two=range(0, 30, 3), **HOUR)
    campaign, (baseline,) = solved(tmp_path, a=recorded("A", **HOUR), b=rover)
    assert "Too few satellites have two frequencies to remove it" in warnings(campaign)["restless_ionosphere"]
    assert "No fix can be trusted" in warnings(campaign)["not_fixed"]
    station = by_name(adjustment(campaign, [baseline])["stations"])["B"]
    error = station["xyz"] - MARKS["B"]
    assert error @ np.linalg.solve(station["covariance"], error) < 7.81


def test_one_frequency_fixes_only_on_a_short_line_and_its_sigma_grows_with_the_length(tmp_path):
    rovers = {name: recorded(name, signals=("1C",), **HOUR) for name in ("B", "NEAR")}
    campaign, baselines = solved(tmp_path, a=recorded("A", **HOUR), **rovers)
    assert [(line.rover.station, line.fix) for line in baselines] == [("B", "fixed"), ("NEAR", "float")]
    assert "would fix wrongly" in warnings(campaign)["not_fixed"]
    assert (sigmas_of(adjustment(campaign, baselines), "NEAR") > 5e-6 * 14e3).all()


def test_precise_orbits_are_used_when_they_cover_the_time(tmp_path):
    files = {"a": recorded("A", **HOUR), "b": recorded("FAR", **HOUR), "nav": navigation(error=60.0)}
    campaign, (broadcast,) = solved(tmp_path, sp3=precise_orbits(day=1), **files)
    assert "precise_orbits_unused" in warnings(campaign)
    campaign, (precise,) = solved(tmp_path, sp3=precise_orbits(), **files)
    assert results.as_json(campaign, [precise], "en")["baselines"][0]["orbits"] == "precise"
    assert error_of(precise) < 0.05 < 0.15 < error_of(broadcast)


@pytest.mark.skipif(sys.platform == "win32", reason="it sends a POSIX signal")
@pytest.mark.parametrize(
    ("script", "said"), [("os.kill(os.getpid(), 9)", "was killed"), ("os._exit(3)", "crashed")]
)
def test_an_engine_that_dies_is_not_blamed_on_the_files(tmp_path, monkeypatch, script, said):
    monkeypatch.setattr(engine, "engine_command", lambda: [sys.executable, "-c", f"import os; {script}"])
    _, (baseline,) = solved(tmp_path, a=recorded("A"), b=recorded("B"))
    assert said in str(baseline.reason)


@pytest.mark.parametrize("held", [("A", "D"), ("A",), ()], ids=["both control", "one", "neither"])
def test_each_rover_is_tied_to_both_bases_in_one_session(tmp_path, held):
    files = {"a": recorded("A", **HOUR), "d": recorded("D", **HOUR)}
    files |= {"b": recorded("B", minutes=(0, 20)), "c": recorded("C", minutes=(30, 50))}
    campaign, baselines = solved(tmp_path, control=control(*held), **files)
    for rover in "BC":
        ties = [line for line in baselines if line.rover.station == rover]
        assert (sorted(line.base.station for line in ties), len({line.session for line in ties})) == (
            ["A", "D"],
            1,
        )
    result = adjustment(campaign, baselines)
    assert (result["summary"]["standing"], by_name(result["stations"])["B"]["checked"]) == (
        "unchecked",
        False,
    )
    assert "dependent_baselines" not in codes(result)


def test_a_second_base_shows_wrong_control_and_does_not_halve_the_variance(tmp_path):
    files = {"a": recorded("A"), "b": recorded("B")}
    one = sigmas_of(adjustment(*solved(tmp_path, **files)), "B")
    two = sigmas_of(adjustment(*solved(tmp_path, control=control("A", "D"), d=recorded("D"), **files)), "B")
    assert (two > 0.8 * one).all()
    wrong = solved(tmp_path, control=control("A", "D"), d=recorded("D", stated=1.3), **files)
    assert adjustment(*wrong)["summary"]["standing"] == "unresolved"


def test_a_field_base_that_stays_up_is_not_checked_by_its_rover_coming_back(tmp_path):
    visits = {"b1": recorded("B", minutes=(0, 15)), "b2": recorded("B", minutes=(40, 55), height=1.7)}
    campaign, baselines = solved(
        tmp_path, control=control("NEAR"), near=recorded("NEAR", **HOUR), a=recorded("A", **HOUR), **visits
    )
    assert b"from_setup" in results.as_sheet(campaign, baselines)
    stations = by_name(adjustment(campaign, baselines)["stations"])
    assert (stations["A"]["checked"], stations["B"]["checked"]) == (False, True)


@pytest.mark.parametrize("options", [{}, {"auto": True}, {"scale": "auto"}])
def test_windows_never_shrink_the_sigmas_below_a_sessions(tmp_path, options):
    quiet = {"noise": 0.0003, **THREE_HOURS}
    campaign, baselines = solved(tmp_path, a=recorded("A", **quiet), b=recorded("B", **quiet))
    result = adjustment(campaign, baselines, **options)
    assert (sigmas_of(result, "B") > [0.004, 0.004, 0.008]).all()
    assert sigmas_of(result, "B") == pytest.approx(sigmas_of(adjustment(campaign, baselines), "B"), rel=0.01)
    assert result["summary"]["standing"] == "unchecked"
    assert "the baselines (1) became 3 rows" in str(results.about_rows(baselines))
    assert_at(result, "B")


@pytest.mark.parametrize(("off", "standing"), [(0.15, "unchecked"), (0.9, "unresolved")])
def test_a_float_tie_is_a_fault_only_beyond_its_own_sigma(off, standing):
    rows = ["from,to,dx,dy,dz,sx,sy,sz,session,window,control,x,y,z"]
    for base, sigma, error in (("A", 0.008, 0.0), ("NEAR", 0.09, off)):
        cells = [
            base,
            "B",
            *(MARKS["B"] - MARKS[base] + [error, 0, 0]),
            *[sigma] * 3,
            "s",
            "w",
            base,
            *MARKS[base],
        ]
        rows.append(",".join(map(str, cells)))
    assert adjusted(read_text("\n".join(rows)))["summary"]["standing"] == standing
