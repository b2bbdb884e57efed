"""How often the tests reject, and how often the diagnosis is right, where the stated sigmas are true.

python -m benchmarks.diagnosis [networks for each cause]
"""

import sys
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import stats

import adjust
from adjust.base.arrays import Array, sigmas
from adjust.geodesy.coordinates import local_rotations, to_geodetic
from benchmarks.networks import Random, Survey, well_connected

DELTA = stats.norm.isf(0.001 / 2) + stats.norm.ppf(0.8)
MULTIPLE = 3
Planted = tuple[adjust.Network, dict[str, Any]]
"""A faulty network, and what the first finding must say of it."""


def fresh(rng: Random) -> Survey:
    return well_connected(int(rng.integers(12, 41)), rng)


def detectable(survey: Survey, pattern: Array) -> float:
    """The multiple of an error `pattern` that a test of it catches 80 % of the time, from dense matrices."""
    design: Array = np.zeros((len(survey.pairs), len(survey.xyz)))
    np.put_along_axis(design, survey.pairs, [[-1, 1]], axis=1)
    design = np.kron(np.delete(design, survey.control, axis=1), np.eye(3))
    whiten = np.linalg.inv(np.linalg.cholesky(survey.covariances))
    white_design = (whiten @ design.reshape(len(pattern), 3, -1)).reshape(pattern.size, -1)
    white = (whiten @ pattern[..., None]).ravel()
    return float(
        DELTA / np.linalg.norm(white - white_design @ np.linalg.lstsq(white_design, white, rcond=None)[0])
    )


def _planted(survey: Survey, pattern: Array) -> adjust.Network:
    return replace(
        survey, vectors=survey.vectors + MULTIPLE * detectable(survey, pattern) * pattern
    ).network()


def _signs(survey: Survey, station: int) -> Array:
    return (survey.pairs[:, 1] == station).astype(float) - (survey.pairs[:, 0] == station)


def blunder(survey: Survey, rng: Random) -> Planted:
    row, pattern = int(rng.integers(len(survey.pairs))), np.zeros_like(survey.vectors)
    pattern[row] = rng.standard_normal(3)
    return _planted(survey, pattern), {"cause": "blunder", "baselines": [row + 1]}


def backwards(survey: Survey, rng: Random) -> Planted:
    row = int(rng.integers(len(survey.pairs)))
    return survey.with_error(row, -2 * survey.vectors[row]).network(), {
        "cause": "reversed",
        "baselines": [row + 1],
    }


def antenna_height(survey: Survey, rng: Random) -> Planted:
    """At a station with two baselines in the session: with one, it is simply a blunder in that one."""
    sessions = np.array(survey.sessions)
    set_ups = Counter(
        (session, station) for session, pair in zip(sessions, survey.pairs, strict=True) for station in pair
    )
    degree = np.bincount(survey.pairs.ravel())
    usable = [key for key, count in set_ups.items() if 1 < count < degree[key[1]]]
    session, station = usable[rng.integers(len(usable))]
    up = local_rotations(to_geodetic(survey.xyz[station]))[2] * rng.choice([-1, 1])
    pattern = (_signs(survey, station) * (sessions == session))[:, None] * up
    return _planted(survey, pattern), {"cause": "antenna_height", "stations": [f"S{station}"]}


def mistyped(survey: Survey, rng: Random, existing: bool) -> Planted:
    row, names = int(rng.integers(len(survey.pairs))), survey.names()
    typed = (
        f"S{rng.choice(np.setdiff1d(np.arange(len(survey.xyz)), survey.pairs[row]))}" if existing else "S1x"
    )
    start, meant = names[row]
    names[row] = start, typed
    return survey.network(names), {"cause": "station_name", "stations": [typed, meant]}


def bad_control(survey: Survey, rng: Random) -> Planted:
    station = int(rng.choice(survey.control))
    pattern = _signs(survey, station)[:, None] * rng.standard_normal(3)
    return _planted(survey, pattern), {"cause": "control", "stations": [f"S{station}"]}


def wrong_scale(survey: Survey, cause: str) -> Planted:
    """The variance factor is off by three times what the global test detects, in its logarithm."""
    dof = 3 * (len(survey.pairs) - len(survey.xyz) + len(survey.control))
    tail, power = (0.975, 0.2) if cause == "optimistic_sigmas" else (0.025, 0.8)
    factor = (stats.chi2.ppf(tail, dof) / stats.chi2.ppf(power, dof)) ** MULTIPLE
    return replace(survey, covariances=survey.covariances / factor).network(), {"cause": cause}


def wrong_unit(survey: Survey, cause: str) -> Planted:
    stretch = np.full_like(survey.vectors, 1e3) if cause == "sigmas_in_mm" else sigmas(survey.covariances)
    return replace(
        survey, covariances=survey.covariances * stretch[:, :, None] * stretch[:, None, :]
    ).network(), {"cause": cause}


CAUSES: dict[str, Callable[[Survey, Random], Planted]] = {
    "one blunder": blunder,
    "baseline entered backwards": backwards,
    "wrong antenna height": antenna_height,
    "name mistyped as a new station": lambda survey, rng: mistyped(survey, rng, existing=False),
    "name mistyped as another station": lambda survey, rng: mistyped(survey, rng, existing=True),
    "bad control station": bad_control,
    "optimistic sigmas": lambda survey, _: wrong_scale(survey, "optimistic_sigmas"),
    "pessimistic sigmas": lambda survey, _: wrong_scale(survey, "pessimistic_sigmas"),
    "sigmas in millimetres": lambda survey, _: wrong_unit(survey, "sigmas_in_mm"),
    "sigmas as variances": lambda survey, _: wrong_unit(survey, "sigmas_as_variances"),
}


def diagnosed(cause: str, runs: int, seed: int = 2) -> Counter[str]:
    """Count `right` answers, and the others by the cause that was given instead."""
    rng, answers = np.random.default_rng(seed), Counter[str]()
    for _ in range(runs):
        network, expected = CAUSES[cause](fresh(rng), rng)
        first = adjust.adjust(network).to_dict()["diagnosis"][0]
        answers["right" if expected.items() <= first.items() else first["cause"]] += 1
    return answers


def clean_rates(runs: int, seed: int = 1) -> dict[str, float]:
    rng, rows = np.random.default_rng(seed), []
    for _ in range(runs):
        survey = fresh(rng)
        result = adjust.adjust(survey.network()).to_dict()
        w = np.array([baseline["w"] for baseline in result["baselines"]])
        row, axis = rng.integers(len(w)), rng.integers(3)
        spoilt = survey.with_error(int(row), result["baselines"][row]["mdb"][axis] * np.eye(3)[axis])
        caught = abs(
            adjust.adjust(spoilt.network()).baselines.iloc[row][f"w_{'xyz'[axis]}"]
        ) > stats.norm.isf(0.0005)
        accused = result["diagnosis"][0]["cause"] not in ("none", "marginal")
        rows.append(
            (
                result["summary"]["verdict"] != "pass",
                (np.abs(w) > stats.norm.isf(0.0005)).sum(),
                w.size,
                caught,
                accused,
            )
        )
    rejected, beyond, tested, found, blamed = np.sum(rows, axis=0)
    return {
        "global test rejects (stated: 5 %)": rejected / runs,
        "w test rejects (stated: 0.1 %)": beyond / tested,
        "blunder of one MDB caught (stated: 80 %)": found / runs,
        "diagnosis accuses a clean network": blamed / runs,
    }


def main() -> None:
    runs = int(sys.argv[1]) if len(sys.argv) > 1 else 200
    print(f"| On {10 * runs} clean networks | Rate |\n|---|---|")
    for label, rate in clean_rates(10 * runs).items():
        print(f"| {label} | {100 * rate:.3g} % |")
    print(f"\n| Planted in {runs} networks | Right | Said instead |\n|---|---|---|")
    for cause in CAUSES:
        answers = diagnosed(cause, runs)
        right = answers.pop("right", 0)
        instead = ", ".join(f"{name} {count}" for name, count in answers.most_common())
        print(f"| {cause} | {100 * right / runs:.1f} % | {instead} |")


if __name__ == "__main__":
    main()
