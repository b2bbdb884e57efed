"""Find the many plain blunders of a large network at once, where a patch for each would take minutes.

A robust adjustment sets aside the baselines that do not fit. Each is then compared with the network
without them, by the same beliefs as in a patch, and is named alone only if no other could take its place.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.sparse import csgraph, csr_matrix, diags

from adjust.advice.search import priors
from adjust.advice.search.faults import POSSIBLE, Candidate, Fault, is_borne_out, is_proven
from adjust.advice.search.loops import Loops
from adjust.base.arrays import (
    Array,
    Index,
    Mask,
    diagonals,
    first_of_each,
    lengths,
    rotated,
    times,
    transposed,
)
from adjust.base.runtime import require_time
from adjust.core.graph import Tree, in_some_loop, pair_keys
from adjust.core.observations import Observations
from adjust.core.reliability import Reliability
from adjust.core.solution import Solution
from adjust.fitting.fit import Fit
from adjust.quality.confirmation import SetUpGraph

PASSES = 7
ASIDE = 3.5
"""Sigmas in 3-D, past which the robust adjustment lets go of a baseline."""
SWITCHED_OFF = 1e8
"""Times the covariance of a baseline that is set aside. It stays in, so that its ends keep a cofactor."""
CONTRADICTED = 5.0
"""The rise in χ² from which a neighbour is ruled out as the cause: it is then twelve times less likely."""


class Sifted(NamedTuple):
    faults: list[Fault]
    """And doubts, as their chance tells."""
    judged: Index
    """The baselines that need no patch, those that proved to be bad luck included."""


def sift(fit: Fit, loops: Loops) -> Sifted:
    ties, count = loops.ties, loops.ties.baselines
    located = fit.is_located and not ties.local_axes
    axes = fit.rotations[ties.start[:count]] if located else np.broadcast_to(np.eye(3), (count, 3, 3))
    noise = loops.noise_of_baselines()[:, [0, 0, 1]]
    held = np.isin(fit.stations, first_of_each(ties.part))
    covariances = rotated(transposed(axes), noise[:, :, None] ** 2 * np.eye(3))
    every = Observations(ties.start[:count], ties.end[:count], ties.vectors[:count], covariances)
    misfits = loops.best_score_of_baselines()
    xyz, is_aside = _robustly(every, axes / noise[:, :, None], misfits, fit.solved_xyz, held)

    switched = covariances * np.where(is_aside, SWITCHED_OFF, 1.0)[:, None, None]
    rest = Solution(replace(every, covariances=switched), xyz, held)
    aside = np.flatnonzero(is_aside)
    errors = -rest.residuals[aside]
    local = times(axes[aside], errors)
    of_rest = diagonals(rotated(axes[aside], rest.adjusted_cofactors[aside]))
    sigmas = np.sqrt(noise[aside] ** 2 + of_rest)
    chances = _chances(local, sigmas, noise[aside], ties.length[aside])
    borne_out = is_borne_out(float(np.median(noise[:, 0] / ties.stated[:count])))
    chances[is_proven(lengths(local / sigmas), lengths(errors), ties.length[aside], True, borne_out)] = 1

    in_series, at_set_ups = _in_series(fit, loops, is_aside)
    rivals = in_series + _not_ruled_out(rest, is_aside)
    faults = []
    for k in np.flatnonzero((chances >= POSSIBLE) & ~at_set_ups).tolist():
        own = slice(*rivals.indptr[k : k + 2])
        places = [
            (int(aside[k]), 1.0),
            *zip(rivals.indices[own].tolist(), np.sign(rivals.data[own]), strict=True),
        ]
        shown = local[k] if located else np.full(3, np.nan)
        candidates = [
            Candidate(
                "baseline", row, np.array([row]), np.ones(1), sign * errors[k], sign * shown, sigmas[k].max()
            )
            for row, sign in places
        ]
        faults.append(Fault(candidates, float(chances[k])))
    return Sifted(faults, aside[~at_set_ups])


def _robustly(
    every: Observations, whitening: Array, misfits: Array, xyz: Array, held: Mask
) -> tuple[Array, Mask]:
    """Return the stations, and the baselines that they do not fit. `misfits` and `xyz` are first guesses."""
    from scipy.sparse.linalg import splu

    start, end, vectors, design = every.start, every.end, every.vectors, every.incidence(len(held))
    unknown, xyz = design[:, ~held], xyz.copy()
    own = (whitening**2).sum(axis=(1, 2))  # one weight a baseline is enough here
    for done in range(PASSES):
        require_time()
        # The first passes only limit a blunder's pull, so that none is let go before its neighbours settle.
        relief = np.sqrt(1 + misfits / ASIDE**2) ** (2 if done == 0 else 1 if done < 3 else 3)
        weighted = unknown.T @ diags(own / np.minimum(relief, SWITCHED_OFF))
        factor = splu((weighted @ unknown).tocsc(), diag_pivot_thresh=0.0, options={"SymmetricMode": True})
        xyz[~held] += factor.solve(weighted @ (vectors - design @ xyz))
        misfits = lengths(times(whitening, vectors - design @ xyz)) ** 2
    # A station that fits none of its baselines keeps the one that it fits best.
    best_first = np.argsort(misfits, kind="stable")
    distinct = first_of_each(pair_keys(len(held), start[best_first], end[best_first]))
    ranks = csr_matrix(
        (distinct + 1.0, (start[best_first[distinct]], end[best_first[distinct]])), (len(held),) * 2
    )
    is_aside = misfits > ASIDE**2
    is_aside[best_first[csgraph.minimum_spanning_tree(ranks).data.astype(np.intp) - 1]] = False
    return xyz, is_aside


def _chances(local: Array, sigmas: Array, noise: Array, length: Array) -> Array:
    """That each of these errors is a fault, and neither bad luck nor plain noise."""
    kinds = priors.OF_BASELINE
    sizes = np.c_[kinds.plan, kinds.plan, kinds.height] * kinds.growth(length[:, None])[..., None]
    added = sizes**2 + (kinds.times_noise[:, None] * noise[:, None]) ** 2
    variances = sigmas[:, None] ** 2 + np.concatenate([added, 0 * added[:, :1]], axis=1)
    logs = (
        np.log(np.r_[kinds.chance, 1]) - (local[:, None] ** 2 / variances + np.log(variances)).sum(axis=2) / 2
    )
    weights = np.exp(logs - logs.max(axis=1, keepdims=True))
    as_fault = weights[:, :-1] @ kinds.is_fault / weights.sum(axis=1)
    return np.where(lengths(local) > priors.smallest_fault(length), as_fault, 0.0)


def _in_series(fit: Fit, loops: Loops, is_aside: Mask) -> tuple[csr_matrix, Mask]:
    """Return (set aside, baselines): the signs of those that lie in every loop through each.

    Return also where a shared set-up does. That may be a wrong antenna height, which takes a patch to tell.
    """
    set_ups, count = loops.ties.set_ups, len(is_aside)
    graph = SetUpGraph.of(fit.selection, set_ups, np.zeros(len(fit.stations), bool))
    kept, aside = np.flatnonzero(np.r_[~is_aside, np.ones(len(set_ups), bool)]), np.flatnonzero(is_aside)
    start, end = graph.start[kept], graph.end[kept]
    is_bridge = ~in_some_loop(graph.nodes, start, end)
    tree = Tree.of(graph.nodes, start, end)._replace(
        start=np.r_[start, graph.start[aside]], end=np.r_[end, graph.end[aside]]
    )
    ways = tree.loops(len(kept) + np.arange(len(aside)))[:, : len(kept)].tocoo()
    on_bridge = is_bridge[ways.col]
    which, edge, signs = ways.row[on_bridge], kept[ways.col[on_bridge]], ways.data[on_bridge]
    series = csr_matrix((signs, (which, edge)), (len(aside), count + len(set_ups)))
    return series[:, :count], series[:, count + set_ups.shared].getnnz(axis=1) > 0


def _not_ruled_out(rest: Solution, is_aside: Mask) -> csr_matrix:
    """The same for neighbours whose other loops are too noisy to show an error of that size."""
    observations, aside = rest.observations, np.flatnonzero(is_aside)
    design, reliability = observations.incidence(len(rest.held)), Reliability.of(rest)
    looped = np.zeros(len(is_aside), bool)
    looped[~is_aside] = in_some_loop(
        len(rest.held), observations.start[~is_aside], observations.end[~is_aside]
    )
    meeting = (design[aside] @ design.T).tocoo()
    which, rows, signs = (
        values[looped[meeting.col]] for values in (meeting.row, meeting.col, -np.sign(meeting.data))
    )
    # A neighbour passes on only the share of its error that its own residual does not take.
    passed_on = np.maximum(1 - diagonals(reliability.redundancy[rows]).mean(axis=1), 1e-6)
    needed = -(signs / passed_on)[:, None] * rest.residuals[aside[which]]
    rise = (needed * (times(reliability.sensitivity[rows], needed) + 2 * rest.weighted_residuals[rows])).sum(
        axis=1
    )
    likely = rise < CONTRADICTED
    return csr_matrix((signs[likely], (which[likely], rows[likely])), (len(aside), len(is_aside)))
