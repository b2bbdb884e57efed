"""Connectivity of the stations through their baselines."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csgraph, csr_matrix

from adjust.base.arrays import Array, Index, Mask, first_of_each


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


def from_the_nearest(values: Array, start: Index, end: Index) -> Array:
    """Fill each NaN with the value that is the fewest steps away."""
    _, previous = breadth_first(len(values), start, end, np.flatnonzero(np.isfinite(values)))
    while not np.array_equal(previous, previous[previous]):
        previous = previous[previous]
    return values[previous]


class Tree(NamedTuple):
    """A spanning tree of each connected part. Each edge outside it, a chord, closes one loop."""

    start: Index
    end: Index
    order: Index
    """The stations, each after its predecessor."""
    previous: Index
    via: Index
    """The edge from each station to its predecessor; -1 at a root."""

    @classmethod
    def of(cls, count: int, start: Index, end: Index, roots: Index | None = None) -> "Tree":
        if roots is None:
            roots = first_of_each(connected_parts(count, start, end))
        order, previous = breadth_first(count, start, end, roots)
        via = np.full(count, -1)
        for origin, target in ((start, end), (end, start)):
            leads = np.flatnonzero((previous[target] == origin) & (origin != target))
            via[target[leads]] = leads
        return cls(start, end, order, previous, via)

    @property
    def chords(self) -> Index:
        return np.delete(np.arange(len(self.start)), self.via[self.via >= 0])

    def loops(self, chords: Index) -> csr_matrix:
        """Return (chords, edges): +1 where a chord's loop runs along an edge, and −1 against it."""
        previous, via = self.previous.tolist(), self.via.tolist()
        downwards = np.where(self.end[self.via] == np.arange(len(via)), 1, -1).tolist()
        terms = []
        for loop, chord in enumerate(chords.tolist()):
            terms.append((loop, chord, 1))
            for station, sign in ((int(self.start[chord]), 1), (int(self.end[chord]), -1)):
                while via[station] >= 0:  # what the two ways to the root share cancels out
                    terms.append((loop, via[station], sign * downwards[station]))
                    station = previous[station]
        rows, edges, signs = np.array(terms, np.intp).reshape(-1, 3).T
        matrix = csr_matrix((signs.astype(float), (rows, edges)), shape=(len(chords), len(self.start)))
        matrix.eliminate_zeros()
        return matrix


def in_some_loop(count: int, start: Index, end: Index) -> Mask:
    """Tell the edges that lie on a loop from the bridges, which nothing can check.

    Each chord gets a random tag, and hands it up the tree from both of its ends. The two copies
    cancel where they meet, so an edge of the tree carries a tag just when a loop runs through it.
    """
    tree = Tree.of(count, start, end)
    chords = tree.chords
    tags = np.random.default_rng(0).integers(1, 2**62, len(chords))
    at_stations = np.zeros(count, np.int64)
    for ends in (start, end):
        np.bitwise_xor.at(at_stations, ends[chords], tags)
    carried, previous = at_stations.tolist(), tree.previous.tolist()
    for station in reversed(tree.order.tolist()):
        carried[previous[station]] ^= carried[station]
    looped = np.ones(len(start), bool)
    looped[tree.via[tree.via >= 0]] = np.array(carried)[tree.via >= 0] != 0
    return looped
