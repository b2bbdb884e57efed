"""An oracle: the dense adjustment of a simulated site, with numerical derivatives of its own geometry."""

from dataclasses import replace

import numpy as np

from adjust.core.terrestrial import KINDS
from benchmarks.traverses import ANGLES, EARTH_RADIUS, REFRACTION


def _misclosures(site, orientations):
    """Whitened: the baselines, and then the measurements in the order of their numbers."""
    found = []
    for row in site.baselines:
        covariance = [[row["c" + "".join(sorted(a + b))] for b in "xyz"] for a in "xyz"]
        misclosure = site.xyz(row["to"]) - site.xyz(row["from"]) - [row["dx"], row["dy"], row["dz"]]
        found += np.linalg.solve(np.linalg.cholesky(covariance), misclosure).tolist()
    for row, orientation in zip(site.book, orientations, strict=True):
        heights = row.get("instrument_height", 0), row.get("target_height", 0)
        east, north, up = site.seen(row["from"], row["to"], *heights)
        back = site.seen(row["from"], row.get("backsight", row["to"]), heights[0], 0)
        level, azimuth = np.hypot(east, north), np.degrees(np.arctan2(east, north))
        values = {
            "direction": azimuth - orientation,
            "angle": azimuth - np.degrees(np.arctan2(*back[:2])),
            "zenith": np.degrees(np.arctan2(level, up) - REFRACTION * level / (2 * EARTH_RADIUS)),
            "slope_distance": np.hypot(level, up),
            "horizontal_distance": level,
            "levelled": site.rise(row["from"], row["to"]),
        }
        for kind in (kind for kind in KINDS if kind in row):
            off = values[kind] - row[kind]
            found.append((3600 * ((off + 180) % 360 - 180) if kind in ANGLES else off) / row[f"s_{kind}"])
    return np.array(found)


def adjusted(site, held, weighted=None):
    """`held` has the axes, of "enu", that stay at the truth. `weighted` has (value, sigma) by name and axis.

    Return χ², the degrees of freedom, each mark's X, Y, Z and local sigmas, and the redundancies.
    """
    weighted = weighted or {}
    free = [
        (name, k) for name in site.marks for k, axis in enumerate("enu") if axis not in held.get(name, "")
    ]
    runs = np.cumsum([k == 0 or row["from"] != site.book[k - 1]["from"] for k, row in enumerate(site.book)])
    sets = sorted({run for run, row in zip(runs, site.book, strict=True) if "direction" in row})
    circle = {}
    for run, row in zip(runs, site.book, strict=True):
        if "direction" in row:
            circle[run] = (
                np.degrees(np.arctan2(*site.seen(row["from"], row["to"], 0, 0)[:2])) - row["direction"]
            )

    def moved(x):
        marks = {name: place.copy() for name, place in site.marks.items()}
        for (name, k), shift in zip(free, x, strict=False):
            marks[name][k] += shift
        return replace(site, marks=marks, deflection=tuple(x[-2:]))

    def misclosures(x):
        turned = {
            run: circle[run] + seconds / 3600 for run, seconds in zip(sets, x[len(free) :], strict=False)
        }
        there = moved(x)
        of_control = [
            (there.marks[name]["enu".index(axis)] - value) / sigma
            for (name, axis), (value, sigma) in weighted.items()
        ]
        return np.r_[_misclosures(there, [turned.get(run, 0) for run in runs]), of_control, x[-2:] / 10]

    x = np.zeros(len(free) + len(sets) + 2)
    steps = np.diag(np.r_[np.full(len(free), 0.01), np.ones(len(sets) + 2)])
    design = np.transpose([(misclosures(step) - misclosures(-step)) / (2 * step.sum()) for step in steps])
    for _ in range(4):
        x -= np.linalg.lstsq(design, misclosures(x), rcond=None)[0]
    cofactors, residuals = np.linalg.inv(design.T @ design), misclosures(x)
    sigmas = {name: np.zeros(3) for name in site.marks}
    for (name, k), variance in zip(free, cofactors.diagonal(), strict=False):
        sigmas[name][k] = np.sqrt(variance)
    redundancies = (1 - (design @ cofactors * design).sum(axis=1))[
        3 * len(site.baselines) : -2 - len(weighted)
    ]
    xyz = {name: moved(x).xyz(name) for name in site.marks}
    return residuals @ residuals, design.shape[0] - design.shape[1], xyz, sigmas, redundancies
