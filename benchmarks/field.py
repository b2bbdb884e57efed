"""How good the advice is under field conditions: optimistic sigmas, heavy tails and few loops.

python -m benchmarks.field [campaigns for each row]
"""

import sys
from collections import defaultdict
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import adjust
from adjust.base.arrays import lengths
from benchmarks.campaigns import CONTROL, DAM, REGIONAL, Campaign
from benchmarks.networks import Random
from benchmarks.rural import RuralJob

ACCUSES_NOTHING = ("none", "marginal", "optimistic_sigmas", "pessimistic_sigmas", "group_sigmas")
GROSS = 0.1
"""Metres."""
Job = Campaign | RuralJob
EVERY_PAIR, ON_A_DAM, OVER_A_REGION = (
    partial(Campaign, **kind) for kind in ({"every_pair": True}, {"work": DAM}, {"work": REGIONAL})
)
ROWS: dict[str, tuple[Callable[[Random], Job], Callable[[Any], None] | None]] = {
    "No fault": (Campaign, None),
    "No fault, every pair processed": (EVERY_PAIR, None),
    "A blunder": (Campaign, Campaign.blunder),
    "Two blunders": (Campaign, Campaign.two_blunders),
    "A baseline backwards": (Campaign, Campaign.backwards),
    "A wrong antenna height": (Campaign, Campaign.antenna_height),
    "Weighted control, one 0.15–1 m off": (Campaign, Campaign.moved_control),
    "A control height up to 20 m off": (Campaign, Campaign.physical_height),
    "A control station in SAD69": (Campaign, Campaign.sad69),
    "All control 8–20 mm off in each axis": (Campaign, Campaign.imprecise_control),
    "Local components as geocentric": (Campaign, Campaign.local_axes),
    "Dam, no fault": (ON_A_DAM, None),
    "Dam, a blunder of 12–30 mm": (ON_A_DAM, Campaign.blunder),
    "Regional, no fault": (OVER_A_REGION, None),
    "Regional, a blunder of 0.2–0.8 m": (OVER_A_REGION, Campaign.blunder),
    "Rural, no fault": (RuralJob, None),
    "Rural, a tie 0.25–1 m off": (RuralJob, RuralJob.bad_tie),
    "Rural, the base's height wrong": (RuralJob, RuralJob.base_height),
}
"""How to make a job, and the fault to plant in it."""
COLUMNS = {
    "right": "Named first",
    "listed": "Only listed",
    "masked": "Shown as passed",
    "sound": "Sound",
    "unchecked": "Unchecked",
    "misled": "Misled",
    "plan": "In ellipse",
    "height": "In height bar",
}


def _places(finding: dict[str, Any], expected: dict[str, Any]) -> tuple[set, set]:
    kind = "stations" if "stations" in expected else "baselines"
    return set(finding[kind]), expected.get(kind, set())


def _names_it(finding: dict[str, Any], expected: dict[str, Any]) -> bool:
    if not expected:
        return finding["cause"] in ACCUSES_NOTHING
    named, planted = _places(finding, expected)
    hedges = bool(planted) and not finding["remedies"]
    return finding["cause"] in expected["causes"] and not hedges and named <= planted


def _lists_it(finding: dict[str, Any], expected: dict[str, Any]) -> bool:
    """Among alternatives, or as standing out."""
    named, planted = _places(finding, expected)
    return bool(named & planted)


def _judge_stations(campaign: Job, result: dict[str, Any], seen: dict[str, list]) -> None:
    factors, misled = result["summary"]["confidence_factors"], False
    for station in result["stations"]:
        number = int(station["name"][1:])
        if number < CONTROL:
            continue
        error = campaign.axes @ (station["xyz"] - campaign.truth[number])
        covariance = campaign.axes @ station["covariance"] @ campaign.axes.T
        plan = np.sqrt(error[:2] @ np.linalg.solve(covariance[:2, :2], error[:2])) / factors["plan"]
        height = abs(error[2]) / np.sqrt(covariance[2, 2]) / factors["height"]
        seen["plan"].append(plan <= 1)
        seen["height"].append(height <= 1)
        misled |= bool(station["checked"] and lengths(error) > GROSS and max(plan, height) > 2)
    seen["misled"][-1] = misled


def rates(row: str, runs: int, seed: int = 1) -> dict[str, float]:
    seen: dict[str, list] = defaultdict(list)
    for run in range(runs):
        make, plant = ROWS[row]
        campaign = make(np.random.default_rng([seed, list(ROWS).index(row), run]))
        if plant:
            plant(campaign)
        first = adjust.adjust(campaign.network()).to_dict()
        right = _names_it(first["diagnosis"][0], campaign.expected)
        listed = not right and any(_lists_it(finding, campaign.expected) for finding in first["diagnosis"])
        gross = np.flatnonzero(lengths(campaign.vectors - campaign.sound_vectors) > GROSS)
        seen["masked"] += [first["baselines"][k]["status"] == "passed" for k in gross]
        last = adjust.adjust(campaign.network(), auto=True).to_dict()
        standing = last["summary"]["standing"]
        outcomes = {"sound": standing == "sound", "unchecked": standing == "unchecked", "misled": False}
        for column, value in (outcomes | {"right": right, "listed": listed}).items():
            seen[column].append(value)
        if standing != "unresolved":
            _judge_stations(campaign, last, seen)
    return {column: float(np.mean(values)) for column, values in seen.items() if values}


def main() -> None:
    runs = int(sys.argv[1]) if len(sys.argv) > 1 else 200
    print(f"| {runs} campaigns a row, in % | " + " | ".join(COLUMNS.values()) + " |")
    print("|---" * (len(COLUMNS) + 1) + "|")
    for row in ROWS:
        found = rates(row, runs)
        cells = [f"{100 * found[column]:.1f}" if column in found else "–" for column in COLUMNS]
        print(f"| {row} | " + " | ".join(cells) + " |", flush=True)


if __name__ == "__main__":
    main()
