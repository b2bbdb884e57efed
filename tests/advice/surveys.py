"""One small survey with realistic noise and optimistic sigmas, for the tests of the advice to spoil."""

from dataclasses import replace

import numpy as np

from benchmarks import networks
from tests.oracle import east_north_up
from tests.support import as_csv, random

PLANE = np.array([[0, 0], [6000, 400], [2800, 5600], [3000, 1800], [600, 4000], [5600, 4200], [3200, 3600.0]])
PAIRS = np.array(
    [
        [0, 3],
        [1, 3],
        [2, 6],
        [0, 4],
        [4, 2],
        [2, 5],
        [5, 1],
        [3, 4],
        [3, 5],
        [0, 1],
        [3, 6],
        [4, 6],
        [5, 6],
        [0, 6],
    ]
)
TRUE = networks.Survey.observed(PLANE, PAIRS, np.arange(3), random(1))
"""S0, S1 and S2 are control, and the stated sigmas are true."""
FIELD = replace(TRUE, covariances=TRUE.covariances / 64)
AXES = east_north_up(TRUE.xyz[3])


def only(survey, rows, control=1):
    rows = np.array(rows)
    kept = {name: getattr(survey, name)[rows] for name in ("pairs", "vectors", "covariances")}
    return replace(survey, control=np.arange(control), **kept)


TRIANGLE = only(FIELD, [0, 3, 7])


def with_control_off(survey, shifts):
    """`shifts` maps stations to east, north and up."""
    xyz = survey.xyz.copy()
    for station, shift in shifts.items():
        xyz[station] += np.array(shift) @ AXES
    return replace(survey, xyz=xyz)


def sheet_of(survey, headings=("sx", "sy", "sz"), terms=None, **columns):
    terms = np.sqrt(survey.covariances.diagonal(axis1=1, axis2=2)) if terms is None else terms
    control = [[f"S{k}", *survey.xyz[k]] for k in survey.control]
    rows = [
        [*pair, *vector, *own, *more, *(control[k] if k < len(control) else [])]
        for k, (pair, vector, own, *more) in enumerate(
            zip(survey.names(), survey.vectors, terms, *columns.values(), strict=True)
        )
    ]
    return as_csv([["from", "to", "dx", "dy", "dz", *headings, *columns, "control", "x", "y", "z"], *rows])
