"""Observations of one number each, as rows of the design matrix.

A row has three terms for each block of unknowns that it touches, so it adds 3×3 blocks to the same normal
matrix as the vectors do. Besides the stations there are further blocks, such as a set's orientation.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np
from scipy.sparse import csr_matrix

from adjust.base.arrays import Array, Index, diagonals, times

LEAST_REDUNDANCY = 1e-6
"""Under this, what is left of a row's redundancy is rounding."""


@dataclass(frozen=True)
class Rows:
    nodes: Index
    """(rows, slots): the stations and then the further blocks that each touches, none twice; -1 for none."""
    terms: Array
    """(rows, slots, 3)"""
    misclosures: Array
    """Computed minus observed, at the values that the solution starts from."""
    weights: Array
    further: Array
    """(blocks, 3): the values that the further blocks start from."""
    sites: Index
    """A station near each of those, which places it in the solver's tree."""
    freedom: Array
    """(nodes, 3, 3): for each station and further block, the projection on the ways in which it may move."""

    def __len__(self) -> int:
        return len(self.nodes)

    def change_from(self, other: "Rows") -> float:
        """The most that any row's terms for a station differ from the other's, as a share of their size."""
        is_station = ((self.nodes >= 0) & (self.nodes < len(self.freedom) - len(self.sites)))[..., None]
        change, size = (
            np.abs(is_station * terms).max(axis=(1, 2)) for terms in (self.terms - other.terms, self.terms)
        )
        return float((change[size > 0] / size[size > 0]).max(initial=0))

    def design(self, place: Index, unknowns: int) -> csr_matrix:
        """`place` is that of each node among the unknown blocks, or -1."""
        row, slot = np.nonzero(place[self.nodes] >= 0)
        columns = 3 * place[self.nodes[row, slot]][:, None] + np.arange(3)
        entries = self.terms[row, slot].ravel(), (np.repeat(row, 3), columns.ravel())
        return csr_matrix(entries, shape=(len(self), 3 * unknowns))

    def normal_blocks(self, place: Index, unknowns: int) -> tuple[Index, Array]:
        """Their share of N's upper triangle: the key of each pair of unknown blocks, and its terms."""
        places = place[self.nodes]
        row, one, other = np.nonzero((places[:, :, None] >= 0) & (places[:, :, None] <= places[:, None, :]))
        keys, pair = np.unique(places[row, one] * unknowns + places[row, other], return_inverse=True)
        left, right = (self.weights[row, None] * self.terms[row, one]).T, self.terms[row, other].T
        sums = [np.bincount(pair, a * b, len(keys)) for a in left for b in right]
        return keys, np.transpose(sums).reshape(-1, 3, 3)

    def redundancies(self, cofactors: Callable[[Index, Index], Array]) -> Array:
        """1 − w·a·Q·aᵀ of each row, and exactly zero where nothing checks it."""
        adjusted, size = np.zeros((2, len(self)))
        for one, other in combinations_with_replacement(range(self.nodes.shape[1]), 2):
            rows = np.flatnonzero((self.nodes[:, one] >= 0) & (self.nodes[:, other] >= 0))
            blocks = cofactors(self.nodes[rows, one], self.nodes[rows, other])
            share = (self.terms[rows, one] * times(blocks, self.terms[rows, other])).sum(axis=1)
            adjusted[rows] += share if one == other else 2 * share
            if one == other:
                size[rows] += (self.terms[rows, one] ** 2).sum(axis=1) * diagonals(blocks).sum(axis=1)
        redundancy = np.minimum(1 - self.weights * adjusted, 1.0)
        rounding = 1e-13 * self.weights * size
        return np.where(redundancy > LEAST_REDUNDANCY + rounding, redundancy, 0.0)
