"""Tell which marks the measurements fix, where no construction reaches them and rough positions are given."""

import numpy as np
from scipy.sparse import coo_matrix, identity

from adjust.fitting.sightings import Points, Sightings

SLACK = 1e-10
"""A weight that holds every unknown a little, beside measurements of weight 1. Only a free one feels it."""
STILL = 1e-6
"""Of a random push, what is left at a mark that is fixed."""


def fixed_among(
    rough: Points, placed: Points, sightings: Sightings, baselines: list[tuple[int, int]]
) -> Points:
    """Push all the marks at random, let the measurements pull them back, and see which return."""
    from scipy.sparse.linalg import splu

    points, column = rough | placed, {station: 2 * k for k, station in enumerate(rough)}
    terms: list[tuple[int, int, float]] = []
    rows, unknowns = 0, 2 * len(rough)

    def add(start: int, end: int, along: complex) -> None:
        """A row that holds the end from moving that way, as seen from the start."""
        nonlocal rows
        for station, sign in ((start, -1), (end, 1)):
            if station in column:
                terms.extend(
                    [
                        (rows, column[station], sign * along.real),
                        (rows, column[station] + 1, sign * along.imag),
                    ]
                )
        rows += 1

    def line(start: int, end: int) -> complex:
        return points.get(end, points[start]) - points[start]

    for start in rough:
        for end in (end for end in sightings.distances[start] if line(start, end)):
            add(start, end, line(start, end) / abs(line(start, end)))
    for start, end in (pair for pair in baselines if pair[0] in rough and pair[1] in rough):
        add(start, end, 1)
        add(start, end, 1j)
    for start in [*{*rough, *(k for station in rough for k in sightings.seen_from[station])} & points.keys()]:
        for bundle in sightings.bundles[start]:
            targets = [end for end in bundle if line(start, end)]
            longest = max((abs(line(start, end)) for end in targets), default=1.0)
            for end in targets:
                terms.append((rows, unknowns, -abs(line(start, end)) / longest))
                add(start, end, 1j * line(start, end) / abs(line(start, end)))
            unknowns += 1
    if not terms:
        return {}
    row, col, values = zip(*terms, strict=True)
    design = coo_matrix((values, (row, col)), shape=(rows, unknowns)).tocsc()
    factor = splu((design.T @ design + SLACK * identity(unknowns)).tocsc())
    push = np.random.default_rng(0).normal(size=(unknowns, 2))
    for _ in range(3):
        push = SLACK * factor.solve(push)
    return {
        station: point
        for station, point in rough.items()
        if np.abs(push[column[station] :][:2]).max() < STILL
    }
