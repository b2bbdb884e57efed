"""Signals that come by way of a wall: codes that are far off or noisy, and phases that drift."""

import sys

import numpy as np
import pytest

from adjust.rinex import engine
from adjust.rinex.signals import Signals
from tests.rinex.jobs import MARKS, adjustment, needs_engine, recorded, solved, warnings
from tests.rinex.sky import highest
from tests.support import by_name

pytestmark = needs_engine
SESSION = {"minutes": (0, 40)}
ONE = np.arange(30) == highest(MARKS["NEAR"])
CHI2_95 = 7.81


def outcome(tmp_path, name, at_base=False, **rover):
    """The warnings, the error in metres, and its square in sigmas."""
    base, rover = (rover, {}) if at_base else ({}, rover)
    campaign, baselines = solved(
        tmp_path, a=recorded("A", **SESSION, **base), b=recorded(name, **SESSION, **rover)
    )
    station = by_name(adjustment(campaign, baselines)["stations"])[name]
    error = station["xyz"] - MARKS[name]
    return warnings(campaign), np.linalg.norm(error), error @ np.linalg.solve(station["covariance"], error)


@pytest.mark.parametrize("at_base", [False, True])
@pytest.mark.parametrize("metres", [15.0, 300.0, 299_792.458])
def test_a_satellite_whose_code_is_far_off_is_left_out(tmp_path, metres, at_base):
    warned, error, _ = outcome(tmp_path, "NEAR", at_base, code_error=lambda _: metres * ONE)
    assert (list(warned), error < 0.015) == (["wild_codes"], True)


def test_one_code_that_is_a_millisecond_off_at_the_first_epoch_costs_nothing(tmp_path):
    warned, error, _ = outcome(tmp_path, "NEAR", code_error=lambda minute: 299_792.458 * ONE * (minute == 0))
    assert (warned, error < 0.015) == ({}, True)


def test_codes_that_all_wander_are_weighed_down(tmp_path):
    _, _, squared = outcome(
        tmp_path, "NEAR", signals=("1C",), code_error=lambda minute: 10 * np.sin(minute / 15 + np.arange(30))
    )
    assert squared < CHI2_95


@pytest.mark.parametrize("name", ["NEAR", "FAR"])
def test_a_drifting_phase_enlarges_the_floats_sigmas_and_a_steady_one_does_not(tmp_path, name):
    warned, error, squared = outcome(tmp_path, name, phase_error=lambda minute: ONE * minute / 60)
    assert "fits the float solution poorly" in warned["poor_fit"]
    assert error > 1.0
    assert squared < 2**2 * CHI2_95  # twice the region, as the highest satellite hides its drift best
    assert "poor_fit" not in outcome(tmp_path, name)[0]


SCATTERED = np.sin(np.arange(30))
EVERY_EPOCH = {k / 2: np.random.default_rng(k).integers(-9, 9, (30, 2)) for k in range(4)}


@pytest.mark.parametrize(
    ("rover", "said"),
    [
        ({"phase_error": lambda minute: SCATTERED * minute / 6}, "contradict each other"),
        ({"code_error": lambda _: 60 * SCATTERED}, "contradict each other"),
        ({"minutes": (0, 2), "slips": EVERY_EPOCH, "code_error": lambda _: 8 * SCATTERED}, "too broken"),
    ],
)
def test_no_solution_is_blamed_on_slips_only_if_there_are_many(tmp_path, rover, said):
    _, (baseline,) = solved(tmp_path, a=recorded("A", **SESSION), b=recorded("NEAR", **SESSION | rover))
    assert (baseline.fix, said in str(baseline.reason)) == ("failed", True)


def test_an_engine_that_finds_nothing_in_clean_files_is_not_blamed_on_them(tmp_path, monkeypatch):
    monkeypatch.setattr(engine, "engine_command", lambda: [sys.executable, "-c", "pass"])
    _, (baseline,) = solved(tmp_path, a=recorded("A"), b=recorded("B"))
    assert "The engine found no position" in str(baseline.reason)


def test_a_move_of_metres_that_a_loss_of_lock_hides_is_not_taken_for_wild_codes(tmp_path):
    rover = recorded(
        "B", minutes=(0, 60), away=lambda minute: (9 * (minute >= 48), 0, 0), slips={48: EVERY_EPOCH[0]}
    )
    campaign, _ = solved(tmp_path, a=recorded("A", minutes=(0, 60)), b=rover)
    assert list(warnings(campaign)) == ["antenna_moved"]


def test_a_slip_at_an_epoch_that_is_left_out_is_not_lost():
    values, slipped = np.ones((5, 1, 2)), np.zeros((5, 1, 2), bool)
    slipped[1, 0, 0] = True
    signals = Signals(
        np.arange(5.0), np.array([1]), values, values, slipped, slipped, np.ones((1, 2)), np.ones(1)
    )
    kept = signals.without(np.isin(np.arange(5), (1, 2))[:, None])
    assert np.argwhere(kept.slipped).tolist() == [[3, 0, 0]]
