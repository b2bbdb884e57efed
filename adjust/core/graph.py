"""Connectivity of the stations through their baselines."""

import numpy as np
from scipy.sparse import csgraph, csr_matrix

from adjust.base.arrays import Array, Index


def adjacency(count: int, start: Index, end: Index) -> csr_matrix:
    return csr_matrix((np.ones(len(start)), (start, end)), shape=(count, count))


def connected_parts(count: int, start: Index, end: Index) -> Index:
    """Label each station with the number of its connected part."""
    return csgraph.connected_components(adjacency(count, start, end), directed=False)[1].astype(np.intp)


def pair_keys(count: int, first: Index, second: Index) -> Index:
    """One integer for each unordered pair of stations."""
    return np.minimum(first, second) * count + np.maximum(first, second)


def breadth_first(count: int, start: Index, end: Index, roots: Index) -> tuple[Index, Index]:
    """Return the stations in order of their distance from the roots, and each one's predecessor.

    A root, or a station that is not reached, is its own predecessor.
    """
    graph = adjacency(count + 1, np.r_[start, np.full(len(roots), count)], np.r_[end, roots])
    order, previous = csgraph.breadth_first_order(graph, count, directed=False)
    previous = previous[:count].astype(np.intp)
    return order[1:], np.where((previous < 0) | (previous == count), np.arange(count), previous)


def walk(positions: Array, start: Index, end: Index, vectors: Array) -> Array:
    """Fill the NaN rows of `positions` by adding up baselines from the rows that are given."""
    count = len(positions)
    _, previous = breadth_first(count, start, end, np.flatnonzero(np.isfinite(positions[:, 0])))
    offsets = np.zeros((count, 3))
    for origin, target, sign in ((start, end, 1), (end, start, -1)):
        leads = previous[target] == origin
        offsets[target[leads]] = sign * vectors[leads]
    while not np.array_equal(previous, previous[previous]):  # each pass doubles the steps added up
        offsets += offsets[previous]
        previous = previous[previous]
    return positions[previous] + offsets
