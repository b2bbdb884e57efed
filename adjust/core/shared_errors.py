"""Errors that several observations share: those of a set-up, which enter every baseline that uses it.

With them the covariance of the observations is Σ = C + B·S·Bᵀ. C is each observation's own, S that of
the set-ups, and B has +1 where a baseline ends at a set-up and −1 where it starts. Σ is dense within a
session, so it is never formed. Each set-up's error is an unknown instead, observed as zero.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import coo_matrix, csr_matrix

from adjust.base.arrays import Array, Index, inverted, taken


@dataclass(frozen=True)
class SharedErrors:
    start: Index
    """The set-up at which each observation starts; -1 if it shares none there."""
    end: Index
    station: Index
    """Of each set-up."""
    covariances: Array

    def __len__(self) -> int:
        return len(self.station)

    def subset(self, kept: Index) -> "SharedErrors":
        return SharedErrors(self.start[kept], self.end[kept], self.station, self.covariances)

    def scaled(self, factor: float) -> "SharedErrors":
        return SharedErrors(self.start, self.end, self.station, factor * self.covariances)

    @cached_property
    def weights(self) -> Array:
        return inverted(self.covariances)

    @cached_property
    def incidence(self) -> csr_matrix:
        """B, with each 3×3 identity written as 1."""
        side, rows = np.nonzero(np.array([self.start, self.end]) >= 0)
        columns = np.where(side, self.end[rows], self.start[rows])
        return csr_matrix((2.0 * side - 1, (rows, columns)), shape=(len(self.start), len(self)))

    def in_each_observation(self) -> Array:
        """The diagonal blocks of B·S·Bᵀ."""
        return taken(self.covariances, self.start, 0.0) + taken(self.covariances, self.end, 0.0)

    @property
    def pair_count(self) -> int:
        """At most how many pairs of observations share a set-up."""
        users = self.incidence.getnnz(axis=0).astype(np.int64)
        return int((users * (users - 1) // 2).sum())

    def between_observations(self) -> tuple[Index, Index, Array]:
        """The blocks of B·S·Bᵀ above its diagonal: their rows, their columns and their terms."""
        by_set_up = self.incidence.tocsc()
        first, second, blocks = [], [], []
        for set_up, covariance in enumerate(self.covariances):
            users: coo_matrix = by_set_up[:, set_up].tocoo()
            one, other = np.triu_indices(users.nnz, 1)
            first.append(users.row[one])
            second.append(users.row[other])
            blocks.append((users.data[one] * users.data[other])[:, None, None] * covariance)
        return np.concatenate(first), np.concatenate(second), np.concatenate(blocks)
