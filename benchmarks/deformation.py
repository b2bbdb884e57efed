"""How often the comparison of two epochs is right, on seeded networks of 40 stations.

python -m benchmarks.deformation [runs]
"""

import sys

import numpy as np

import adjust
from benchmarks.networks import well_connected

STATIONS = 40


def false_alarms(runs: int, seed: int = 3) -> float:
    rng = np.random.default_rng(seed)
    surveys = (well_connected(STATIONS, rng) for _ in range(runs))
    return (
        sum(
            not adjust.compare(survey.network(), survey.again(rng).network())["congruent"]
            for survey in surveys
        )
        / runs
    )


def named_exactly(moved: int, runs: int, along: str = "any", seed: int = 4) -> float:
    """Move stations, one of them control in every other run, by twice their detectable amount.

    In `any` direction that amount is the one for the worst direction; in `plan`, the horizontal one.
    """
    rng, exact = np.random.default_rng(seed), 0
    for run in range(runs):
        survey = well_connected(STATIONS, rng)
        still = adjust.compare(survey.network(), survey.again(rng).network(), precision="prior")
        limit = {
            row["name"]: row["detectable" if along == "any" else "detectable_plan"]
            for row in still["displacements"]
        }
        chosen = rng.choice(STATIONS, moved, replace=False)
        if run % 2 and not np.isin(chosen, survey.control).any():
            chosen[0] = rng.choice(survey.control)
        shift = np.zeros((STATIONS, 3))
        for station in chosen:
            direction = rng.standard_normal(3)
            direction = direction if along == "any" else np.cross(direction, survey.xyz[station])
            shift[station] = 2 * limit[f"S{station}"] * direction / np.linalg.norm(direction)
        found = adjust.compare(survey.network(), survey.again(rng, shift).network())
        exact += set(found["moved"]) == {f"S{station}" for station in chosen}
    return exact / runs


def main() -> None:
    runs = int(sys.argv[1]) if len(sys.argv) > 1 else 200
    print(
        f"Unmoved networks called moved (stated: 5 %): {100 * false_alarms(10 * runs):.1f} % of {10 * runs}\n"
    )
    print(f"| Stations moved | Named exactly, of {runs}: any direction | Horizontal |\n|---|---|---|")
    for moved in (1, 2, 3):
        anywhere, level = (100 * named_exactly(moved, runs, along) for along in ("any", "plan"))
        print(f"| {moved} | {anywhere:.1f} % | {level:.1f} % |")


if __name__ == "__main__":
    main()
