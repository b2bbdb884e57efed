"""How good the advice is under field conditions: optimistic sigmas, heavy tails and few loops.

python -m benchmarks.field [campaigns for each row]
"""

import sys
from collections import defaultdict
from collections.abc import Callable
from typing import Any

import numpy as np

import adjust
from adjust.base.arrays import lengths
from benchmarks.campaigns import CONTROL, Campaign

ACCUSES_NOTHING = ("none", "marginal", "optimistic_sigmas", "pessimistic_sigmas")
GROSS = 0.1
"""Metres."""
ROWS: dict[str, Callable[[Campaign], None]] = {
    "No fault": lambda _: None,
    "No fault, every pair processed": lambda _: None,
    "A blunder": Campaign.blunder,
    "Two blunders": Campaign.two_blunders,
    "A baseline backwards": Campaign.backwards,
    "A wrong antenna height": Campaign.antenna_height,
    "Weighted control, one 0.15–1 m off": Campaign.moved_control,
    "A control height up to 20 m off": Campaign.physical_height,
    "A control station in SAD69": Campaign.sad69,
    "All control 8–20 mm off in each axis": Campaign.imprecise_control,
    "Local components as geocentric": Campaign.local_axes,
}
COLUMNS = {
    "right": "Named first",
    "listed": "Among alternatives",
    "masked": "Shown as passed",
    "sound": "Sound",
    "misled": "Misled",
    "plan": "In ellipse",
    "height": "In height bar",
}


def _names_it(finding: dict[str, Any], expected: dict[str, Any]) -> tuple[bool, bool]:
    """Whether the finding names the fault alone, and whether it lists it among alternatives."""
    if not expected:
        return finding["cause"] in ACCUSES_NOTHING, False
    kind = "stations" if "stations" in expected else "baselines"
    named, planted = set(finding[kind]), expected.get(kind, set())
    hedges = bool(planted) and not finding["remedies"]
    if finding["cause"] in expected["causes"] and not hedges:
        return named <= planted, False
    return False, finding["cause"] not in ACCUSES_NOTHING and bool(named & planted)


def _judge_stations(campaign: Campaign, result: dict[str, Any], seen: dict[str, list]) -> None:
    factors, misled = result["summary"]["confidence_factors"], False
    for station in result["stations"]:
        number = int(station["name"][1:])
        if number < CONTROL or not station["checked"]:
            continue
        error = campaign.axes @ (station["xyz"] - campaign.truth[number])
        covariance = campaign.axes @ station["covariance"] @ campaign.axes.T
        plan = np.sqrt(error[:2] @ np.linalg.solve(covariance[:2, :2], error[:2])) / factors["plan"]
        height = abs(error[2]) / np.sqrt(covariance[2, 2]) / factors["height"]
        seen["plan"].append(plan <= 1)
        seen["height"].append(height <= 1)
        misled |= bool(lengths(error) > GROSS and max(plan, height) > 2)
    seen["misled"][-1] = misled


def rates(row: str, runs: int, seed: int = 1) -> dict[str, float]:
    seen: dict[str, list] = defaultdict(list)
    for run in range(runs):
        campaign = Campaign(np.random.default_rng([seed, list(ROWS).index(row), run]), "every pair" in row)
        ROWS[row](campaign)
        first = adjust.adjust(campaign.network()).to_dict()
        right, listed = _names_it(first["diagnosis"][0], campaign.expected)
        gross = np.flatnonzero(lengths(campaign.vectors - campaign.sound_vectors) > GROSS)
        seen["masked"] += [first["baselines"][k]["status"] == "passed" for k in gross]
        last = adjust.adjust(campaign.network(), auto=True).to_dict()
        sound = last["summary"]["standing"] == "sound"
        for column, value in (("right", right), ("listed", listed), ("sound", sound), ("misled", False)):
            seen[column].append(value)
        if sound:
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
