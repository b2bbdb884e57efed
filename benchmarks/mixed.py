"""How honest the result of a mixed survey is, and how well its slips are found.

python -m benchmarks.mixed [RUNS]
"""

import sys
from collections import Counter
from collections.abc import Callable
from typing import Any

import numpy as np

import adjust
from adjust.core.terrestrial import KINDS
from adjust.geodesy.coordinates import local_rotations
from benchmarks.traverses import ANGLES, Row, Site, street, town

Result = dict[str, Any]
Slip = Callable[[Site, Result], set[int] | None]
"""Spoils a survey, and returns the numbers of the measurements that are now wrong."""


def survey(seed: int) -> Site:
    """Traverses of 3 to 9 legs, by directions or by angles, levelled or not. One in ten is a small town."""
    if seed % 10 == 9:
        return town(40, seed)
    kinds = f"{'angle' if seed % 3 == 2 else 'direction'} zenith slope_distance"
    return street(seed, 3 + seed % 7, kinds, levelled=seed % 4 > 0)


def adjusted(site: Site, **options: Any) -> Result:
    return adjust.adjust(adjust.read(*site.files()), **options).to_dict()


def inside(site: Site, result: Result) -> Counter[str]:
    """How many new marks have their truth within their ellipse, and within their height bar."""
    counts, factors = Counter[str](), result["summary"]["confidence_factors"]
    for station in (station for station in result["stations"] if station["role"] == "new"):
        frame = local_rotations(site.geodetic(station["name"]))
        error, covariance = (
            frame @ (station["xyz"] - site.xyz(station["name"])),
            frame @ station["covariance"] @ frame.T,
        )
        counts["marks"] += 1
        counts["plan"] += error[:2] @ np.linalg.solve(covariance[:2, :2], error[:2]) <= factors["plan"] ** 2
        counts["height"] += error[2] ** 2 <= factors["height"] ** 2 * covariance[2, 2]
    return counts


def cells_of(site: Site) -> list[tuple[Row, str]]:
    """In the order of the measurements' numbers."""
    return [(row, kind) for row in site.book for kind in KINDS if kind in row]


def _numbers(site: Site, rows: list[Row], *kinds: str) -> set[int]:
    own = set(map(id, rows))
    return {
        k for k, (row, kind) in enumerate(cells_of(site), 1) if id(row) in own and kind in (kinds or KINDS)
    }


def _leg(site: Site) -> Row:
    legs = [row for row in site.book if "zenith" in row and row["to"][0] == "E" and "-V" not in row["to"]]
    return legs[site.random.integers(len(legs))]


def blunder(times: float, size: str = "mdb") -> Slip:
    def spoil(site: Site, clean: Result) -> set[int]:
        checked = [found for found in clean["measurements"] if found["redundancy"] >= 0.01]
        found = checked[site.random.integers(len(checked))]
        row, kind = cells_of(site)[found["number"] - 1]
        error = site.random.choice([-times, times]) * found[size]
        row[kind] = (
            (row[kind] + error / 3600) % 360
            if kind in ANGLES
            else abs(row[kind] + error)
            if "distance" in kind
            else row[kind] + error
        )
        return {found["number"]}

    return spoil


def leg_length(site: Site, _: Result) -> set[int]:
    leg, error = _leg(site), site.random.choice([-0.1, 0.5, 9.0])
    rows = [
        row for row in site.book if {row["from"], row["to"]} == {leg["from"], leg["to"]} and "zenith" in row
    ]
    for row in rows:
        row["slope_distance"] += error
    return _numbers(site, rows, "slope_distance")


def target_height(site: Site, _: Result) -> set[int]:
    (row := _leg(site))["target_height"] += site.random.choice([-0.2, 0.1, 0.5])
    return _numbers(site, [row], "zenith")


def instrument_height(site: Site, _: Result) -> set[int]:
    leg, error = _leg(site), site.random.choice([-0.2, 0.1, 1.0])
    rows = [
        row
        for row in site.book
        if (row["from"], row.get("instrument_height")) == (leg["from"], leg["instrument_height"])
    ]
    for row in rows:
        row["instrument_height"] += error
    return _numbers(site, rows, "zenith")


def backsight(site: Site, _: Result) -> set[int]:
    """The first set-up names another GNSS mark than the one that it sighted."""
    first = site.book[0]
    rows, true = [row for row in site.book[:3] if row["from"] == first["from"]], first["to"]
    other = next(row["to"] for row in reversed(site.baselines) if row["to"] not in (true, first["from"]))
    wrong = [row for row in rows if true in (row["to"], row.get("backsight"))]
    for row in wrong:
        row["to" if row["to"] == true else "backsight"] = other
    return _numbers(site, wrong)


def level_sign(site: Site, _: Result) -> set[int] | None:
    if not (rows := [row for row in site.book if abs(row.get("levelled", 0)) > 0.1]):
        return None
    (row := rows[site.random.integers(len(rows))])["levelled"] *= -1
    return _numbers(site, [row])


SLIPS: dict[str, tuple[Slip, tuple[str, ...]]] = {
    "twice Baarda's detectable error": (blunder(2), ("measurement", "target_height")),
    "twice the error that tau detects": (blunder(2, "detectable"), ("measurement", "target_height")),
    "300 times the detectable error": (blunder(300), ("measurement", "target_height")),
    "a leg's length, both ways": (leg_length, ("measurement",)),
    "a target's height": (target_height, ("target_height",)),
    "an instrument's height": (instrument_height, ("instrument_height",)),
    "a wrong backsight": (backsight, ("backsight",)),
    "a level's sign": (level_sign, ("level_sign",)),
}
"""Each with the causes that name it."""


def outcome(site: Site, wrong: set[int], causes: tuple[str, ...]) -> str:
    findings = adjusted(site)["diagnosis"]
    own = [found for found in findings if wrong & set(found["measurements"])]
    accusing = [
        f
        for f in findings
        if f["cause"] != "marginal" and (f["measurements"] or f["baselines"] or f["stations"])
    ]
    if any(found not in own for found in accusing):
        return "another blamed"
    return "named" if any(found["cause"] in causes for found in own) else "listed" if own else "missed"


def main(runs: int) -> None:
    from threadpoolctl import threadpool_limits

    threadpool_limits(1)  # many small networks
    clean = [adjusted(survey(seed)) for seed in range(runs)]
    for label, results in (
        ("As given", clean),
        ("With --auto", [adjusted(survey(seed), auto=True) for seed in range(runs)]),
    ):
        counts = sum((inside(survey(seed), result) for seed, result in enumerate(results)), Counter[str]())
        standings = Counter(result["summary"]["standing"] for result in results)
        print(
            f"{label}: of {counts['marks']} marks, {counts['plan'] / counts['marks']:.1%} are in their "
            f"ellipse and {counts['height'] / counts['marks']:.1%} in their height bar. {dict(standings)}"
        )
    for label, (slip, causes) in SLIPS.items():
        outcomes = Counter[str]()
        for seed, result in enumerate(clean):
            if wrong := slip(site := survey(seed), result):
                outcomes[outcome(site, wrong, causes)] += 1
        print(f"{label}: {dict(outcomes.most_common())}")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 300)
