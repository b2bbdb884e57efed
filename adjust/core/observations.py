"""Observations and their weights.

Every observation is a vector between two stations. Weighted control is a vector from the
geocentre, which counts as one more fixed station, so nothing downstream needs a special case.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import bsr_matrix, csr_matrix, identity, kron

from adjust.base.arrays import Array, Index, inverted, joined, places_of, split, sums_by, transposed
from adjust.base.runtime import require_resources
from adjust.core.graph import connected_parts, pair_keys
from adjust.core.shared_errors import SharedErrors


@dataclass(frozen=True)
class Cross:
    """Blocks between observations: `blocks[k]` has the rows of `first[k]`, the columns of `second[k]`."""

    first: Index = field(default_factory=lambda: np.empty(0, np.intp))
    second: Index = field(default_factory=lambda: np.empty(0, np.intp))
    blocks: Array = field(default_factory=lambda: np.empty((0, 3, 3)))

    def __len__(self) -> int:
        return len(self.first)

    def __add__(self, other: "Cross") -> "Cross":
        blocks = np.concatenate([self.blocks, other.blocks])
        return Cross(np.r_[self.first, other.first], np.r_[self.second, other.second], blocks)

    def shifted(self, offset: int) -> "Cross":
        return Cross(self.first + offset, self.second + offset, self.blocks)

    def among(self, kept: Index, count: int) -> "Cross":
        """Keep the pairs within `kept`, out of `count` observations, numbered by their place in it."""
        place = places_of(kept, count)
        first, second = place[self.first], place[self.second]
        both = (first >= 0) & (second >= 0)
        return Cross(first[both], second[both], self.blocks[both])

    @classmethod
    def of_matrix(cls, members: Index, covariance: Array) -> "Cross":
        rows, columns = np.triu_indices(len(members), 1)
        return cls(members[rows], members[columns], split(covariance)[rows, columns])


class Clusters(NamedTuple):
    """All the groups of k correlated observations, for one k. A lone observation has k = 1."""

    members: Index
    """(groups, k)"""
    covariance: Array
    """(groups, 3k, 3k)"""
    weight: Array


class ImpossibleCluster(ArithmeticError):
    def __init__(self, members: Index) -> None:
        self.members = members


@dataclass(frozen=True)
class Observations:
    start: Index
    end: Index
    vectors: Array
    covariances: Array
    """Each one's own. What it shares through its set-ups comes on top."""
    cross: Cross = field(default_factory=Cross)
    shared: SharedErrors | None = None

    def __len__(self) -> int:
        return len(self.start)

    def subset(self, kept: Index) -> "Observations":
        cross, shared = self.cross.among(kept, len(self)), self.shared.subset(kept) if self.shared else None
        return Observations(
            self.start[kept], self.end[kept], self.vectors[kept], self.covariances[kept], cross, shared
        )

    @cached_property
    def whole_covariances(self) -> Array:
        """The diagonal blocks of Σ."""
        return self.covariances + self.shared.in_each_observation() if self.shared else self.covariances

    def spelled_out(self) -> "Observations":
        """The same, with the shared errors written as covariances between the observations."""
        if not self.shared:
            return self
        every = self.cross + Cross(*self.shared.between_observations())
        blocks = np.where((every.first > every.second)[:, None, None], transposed(every.blocks), every.blocks)
        keys, pair = np.unique(pair_keys(len(self), every.first, every.second), return_inverse=True)
        cross = Cross(*np.divmod(keys, len(self)), sums_by(pair, blocks, len(keys)))
        return Observations(self.start, self.end, self.vectors, self.whole_covariances, cross)

    @cached_property
    def cluster_of(self) -> Index:
        if not len(self.cross):
            return np.arange(len(self))
        return connected_parts(len(self), self.cross.first, self.cross.second)

    @cached_property
    def clusters(self) -> list[Clusters]:
        size_of = np.bincount(self.cluster_of)[self.cluster_of]
        require_resources(1500.0 * size_of[size_of > 1].sum(), 200.0 * (size_of**2).sum())
        order = np.argsort(self.cluster_of, kind="stable")
        sizes = np.flatnonzero(np.bincount(size_of))
        return [self._gather(order[size_of[order] == size].reshape(-1, size)) for size in sizes]

    def _gather(self, members: Index) -> Clusters:
        groups, size = members.shape
        if size == 1:
            covariance = self.covariances[members[:, 0]]
            return Clusters(members, covariance, inverted(covariance))
        blocks = np.zeros((groups, size, size, 3, 3))
        blocks[:, np.arange(size), np.arange(size)] = self.covariances[members]
        cross = self.cross.among(members.ravel(), len(self))
        group, row, column = cross.first // size, cross.first % size, cross.second % size
        blocks[group, row, column] = cross.blocks
        blocks[group, column, row] = transposed(cross.blocks)
        covariance = joined(blocks)
        spectrum = np.linalg.eigvalsh(covariance)
        impossible = spectrum[:, 0] <= 1e-13 * spectrum[:, -1]
        if impossible.any():
            raise ImpossibleCluster(members[impossible.argmax()])
        weight = np.linalg.inv(covariance)
        return Clusters(members, covariance, (weight + transposed(weight)) / 2)

    @cached_property
    def weight_blocks(self) -> Cross:
        """Every non-zero block of C⁻¹, by ascending row. With no shared errors, that is W."""
        every = Cross()
        for members, _, weight in self.clusters:
            size = members.shape[1]
            rows, columns = np.repeat(members, size, axis=1).ravel(), np.tile(members, size).ravel()
            every += Cross(rows, columns, split(weight).reshape(-1, 3, 3))
        if not len(self.cross):
            return every
        order = np.argsort(every.first, kind="stable")
        return Cross(every.first[order], every.second[order], every.blocks[order])

    @cached_property
    def _weight_matrix(self) -> bsr_matrix:
        weights = self.weight_blocks
        row_starts = np.searchsorted(weights.first, np.arange(len(self) + 1))
        return bsr_matrix((weights.blocks, weights.second, row_starts), shape=(3 * len(self),) * 2)

    def weigh(self, values: Array) -> Array:
        """Return W·values, for values of shape (observations, 3) or (observations, 3, columns)."""
        if not len(self):
            return values
        weighted = self._weight_matrix @ values.reshape(3 * len(self), -1)
        if self.shared:
            weighted -= self._weight_matrix @ self._through_set_ups(weighted)
        return weighted.reshape(values.shape)

    @cached_property
    def _through_set_ups(self) -> Callable[[Array], Array]:
        """Given C⁻¹·values, return the part of the values that set-ups explain (Woodbury's identity)."""
        from scipy.sparse.linalg import splu

        assert self.shared
        count = len(self.shared)
        design = kron(self.shared.incidence, identity(3), "csr")
        prior = bsr_matrix((self.shared.weights, np.arange(count), np.arange(count + 1)), (3 * count,) * 2)
        normal = (design.T @ self._weight_matrix.tocsr() @ design + prior.tocsr()).tocsc()
        factor = splu(normal, diag_pivot_thresh=0.0, options={"SymmetricMode": True})
        return lambda weighted: design @ factor.solve(design.T @ weighted)

    def weigh_sparse(self, rows: Index, values: Array) -> tuple[Index, Array]:
        """Return the non-zero rows of W·B and their values, where B is zero but for these rows."""
        if self.shared:
            whole = np.zeros((len(self), *values.shape[1:]))
            whole[rows] = values
            whole = self.weigh(whole)
            reached = np.flatnonzero(whole.any(axis=(1, 2)))
            return reached, whole[reached]
        weights, starts = self.weight_blocks, self._weight_matrix.indptr
        sizes = starts[rows + 1] - starts[rows]
        entries = np.repeat(starts[rows] - (np.cumsum(sizes) - sizes), sizes) + np.arange(sizes.sum())
        products = transposed(weights.blocks[entries]) @ np.repeat(values, sizes, axis=0)
        reached, place = np.unique(weights.second[entries], return_inverse=True)
        return reached, sums_by(place, products, len(reached))

    def incidence(self, stations: int) -> csr_matrix:
        """The design matrix with each 3×3 identity written as 1."""
        signs = np.tile([-1.0, 1.0], len(self))
        ends = np.c_[self.start, self.end].ravel()
        return csr_matrix((signs, ends, np.arange(0, 2 * len(self) + 1, 2)), shape=(len(self), stations))
