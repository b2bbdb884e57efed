"""Where an error of a total station or a level could go unseen."""

import numpy as np

from adjust.base.arrays import Index, Mask, diagonals, first_of_each, lengths, times
from adjust.core.graph import pair_keys
from adjust.core.terrestrial import LEVELLED, ZENITH
from adjust.fitting.fit import Fit
from adjust.fitting.selection import Selection

NEXT_TO_NONE = 1e-4
"""Of redundancy: an error would have to be 400 sigmas to show."""
MOVED = 0.02
"""Metres that a mark moves when such errors are about a metre each."""


def lines_of_sight(selection: Selection, kept: Mask, in_plan: bool) -> tuple[Index, Index]:
    """The pairs of marks that the measurements join in plan or in height, and partial control with -1.

    All that a total station measures between two marks counts once. So a side shot stays a dead end however
    often it is read, as its target's height or name could be wrong in every reading.
    """
    measured, count = selection.measured, len(selection.names)
    gives_height = np.isin(measured.kind, (ZENITH, LEVELLED))
    chosen = measured.subset(np.flatnonzero(kept & (gives_height != in_plan) & (measured.kind != LEVELLED)))
    start, end = chosen.links
    first = first_of_each(pair_keys(count, start, end))
    levelled = np.flatnonzero(kept & (measured.kind == LEVELLED) & (not in_plan))
    tied = selection.partial.tying(in_plan)
    return np.r_[start[first], measured.start[levelled], tied], np.r_[
        end[first], measured.end[levelled], 0 * tied - 1
    ]


def moved_unseen(fit: Fit) -> Mask:
    """The marks that move with the observations which nothing checks, such as a ring's only backsight."""
    solution, count = fit.solution, len(fit.selection.measured)
    assert solution.rows is not None
    random = np.random.default_rng(0)
    # A baseline can be checked in some directions alone, as in height by a level.
    values, directions = np.linalg.eigh(fit.reliability.sensitivity)
    is_unseen = (
        values * diagonals(fit.observations.whole_covariances).mean(axis=1, keepdims=True) < NEXT_TO_NONE
    )
    is_unseen[len(fit.selection.used) :] = False
    of_vectors = [
        times(directions, is_unseen * random.normal(size=is_unseen.shape)).ravel() for _ in range(3)
    ]
    a_metre = np.zeros(len(solution.rows))
    a_metre[:count] = lengths(solution.rows.terms[:count, 1]) * (
        solution.row_redundancies[:count] < NEXT_TO_NONE
    )
    errors = np.r_[np.transpose(of_vectors), a_metre[:, None] * random.normal(size=(len(a_metre), 3))]
    shift = solution.effects(errors)[0][:-1]
    if fit.free:
        shift -= np.median(shift, axis=0)
    return np.abs(shift).max(axis=(1, 2)) > MOVED
