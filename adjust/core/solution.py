"""The parametric least-squares solution, with some stations held.

These are the equations of `textbook`, but no matrix is ever laid out in full. A is kept as the two
ends of each observation, and W, N and Q as those of their 3×3 blocks that are needed.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import csr_matrix

from adjust.base.arrays import Array, Index, Mask, diagonal_blocks, diagonals, joined, transposed
from adjust.core.graph import pair_keys
from adjust.core.observations import Observations
from adjust.core.solver import Factor

BlockSource = Callable[[Index, Index], Array]
"""Gives the 3×3 covariance blocks between two equally shaped arrays of stations."""

REFINE_ABOVE = 1.0
"""Metres of correction above which the rounding of the first pass is worth a second."""
EXACT_FIT = 2e-8
"""Metres. Residuals all under this are the rounding of geocentric coordinates, not noise."""


class Solution:
    """Adjust `observations`, starting from `approximate` (stations, 3) and keeping `held` there.

    The model is linear, so any start gives the same answer. A near one keeps rounding small.
    """

    def __init__(self, observations: Observations, approximate: Array, held: Mask) -> None:
        self.observations = observations
        self.held = held
        self._unknown = np.flatnonzero(~held)
        self._place = np.where(held, -1, np.cumsum(~held) - 1)
        self.dof = 3 * (len(observations) - len(self._unknown))

        # Form A and N = AᵀWA, and factorise N by Helmert blocking.
        self._design = observations.incidence(len(held))
        self._approximate = approximate
        self._keys, normal = self._normal_blocks()
        self._normal_diagonal, self._factor = self._factorised(normal, approximate)

        # Correct the starting coordinates by −N⁻¹·AᵀW·v, and once more if they were far off.
        self.residuals = self._design @ approximate - observations.vectors
        self.xyz = approximate.copy()
        for _ in range(2):
            correction = -self.response(observations.weigh(self.residuals)[..., None])[..., 0]
            self.xyz += correction
            self.residuals += self._design @ correction
            if np.abs(correction).max() < REFINE_ABOVE:
                break
        self.weighted_residuals = observations.weigh(self.residuals)
        # With no redundancy, what is left in the residuals is only rounding.
        self.chi2 = weighted_square(self.residuals, self.weighted_residuals) if self.dof > 0 else 0.0

    def __getstate__(self) -> dict[str, Any]:
        """Another process is sent the results alone. The factor is far larger, and seldom wanted there."""
        state = {name: value for name, value in vars(self).items() if name != "_factor"}
        return state | {"observations": replace(self.observations)}  # without its cached weights

    @cached_property
    def _factor(self) -> Factor | None:
        """Only a solution that came from another process has to make it again."""
        return self._factorised(self._normal_blocks()[1], self._approximate)[1]

    def _normal_blocks(self) -> tuple[Index, Array]:
        """Return the upper triangle of N = AᵀWA: the sorted keys of its station pairs, and its blocks."""
        weights = self.observations.weight_blocks
        ends = self._place[np.c_[self.observations.start, self.observations.end]]
        rows, columns = ends[weights.first][:, [0, 0, 1, 1]], ends[weights.second][:, [0, 1, 0, 1]]
        source, corner = np.nonzero((rows >= 0) & (rows <= columns))
        keys = rows[source, corner] * len(self._unknown) + columns[source, corner]
        order = np.argsort(keys)
        starts = np.flatnonzero(np.diff(keys[order], prepend=-1))
        signs = np.array([1.0, -1.0, -1.0, 1.0])[corner[order]]
        adder = csr_matrix((signs, source[order], np.r_[starts, len(keys)]), (len(starts), len(weights)))
        return keys[order[starts]], (adder @ weights.blocks.reshape(-1, 9)).reshape(-1, 3, 3)

    def _factorised(self, normal: Array, positions: Array) -> tuple[Array, Factor | None]:
        """Return N's diagonal, and its factor unless every station is held."""
        first, second = np.divmod(self._keys, max(len(self._unknown), 1))
        factor = Factor(positions[self._unknown], first, second, normal) if len(self._unknown) else None
        return diagonals(normal[first == second]).copy(), factor

    def _unknown_rows(self, right: Array) -> tuple[Array, Index]:
        rows = np.flatnonzero(right.any(axis=(1, 2)) & ~self.held)
        return right[rows], self._place[rows]

    def cofactors_times(self, right: Array) -> Array:
        """Return Q·right, both of shape (stations, 3, columns)."""
        product = np.zeros(right.shape)
        if self._factor:
            product[self._unknown] = self._factor.solve(*self._unknown_rows(right))
        return product

    def response(self, weighted: Array) -> Array:
        """Return Q·Aᵀ·weighted, for `weighted` of shape (observations, 3, columns)."""
        right = self._design.T @ weighted.reshape(len(weighted), -1)
        return self.cofactors_times(right.reshape(len(right), 3, -1))

    def differences(self, values: Array) -> Array:
        """Return A·values: the end minus the start of each observation."""
        return (self._design @ values.reshape(len(values), -1)).reshape(-1, *values.shape[1:])

    def quadratic(self, right: Array, stations: Index) -> Array:
        """Return Bᵀ·Q·B, where B is zero but for the rows `right` of these distinct `stations`."""
        unknown = ~self.held[stations]
        if not self._factor:
            return np.zeros((right.shape[2], right.shape[2]))
        return self._factor.quadratic(right[unknown], self._place[stations[unknown]])

    @cached_property
    def _inverse(self) -> Array:
        """The blocks of Q in the order of `_keys`, then a zero block for pairs with a held station."""
        found = self._factor.inverse_blocks() if self._factor else np.empty((0, 3, 3))
        return np.concatenate([found, np.zeros((1, 3, 3))])

    @cached_property
    def _diagonal_place(self) -> Index:
        places = np.searchsorted(self._keys, self._place * (len(self._unknown) + 1))
        return np.where(self.held, -1, places)

    def cofactors(self, first: Index, second: Index) -> Array:
        """The blocks of Q = N⁻¹ between stations that are the same, or share an observation or cluster."""
        places = self._diagonal_place[first]
        if first is second:
            return self._inverse[places]
        apart = first != second
        row, column = self._place[first[apart]], self._place[second[apart]]
        found = np.searchsorted(self._keys, pair_keys(len(self._unknown), row, column))
        places[apart] = np.where((row < 0) | (column < 0), -1, found)
        blocks = self._inverse[places]
        flipped = first > second
        blocks[flipped] = transposed(blocks[flipped])
        return blocks

    def cofactor_matrix(self, stations: Index) -> Array:
        """Q between any distinct stations, as one dense matrix."""
        size = 3 * len(stations)
        if size * len(self.held) < 1e7:
            return self.quadratic(np.eye(size).reshape(-1, 3, size), stations)
        matrix = np.empty((size, size))
        step = max(1, int(2e6 / len(self.held)))  # bounds the memory of one solve
        for begin in range(0, len(stations), step):
            columns = self.cofactors_times(unit_columns(len(self.held), stations[begin : begin + step]))
            matrix[:, 3 * begin : 3 * (begin + step)] = columns[stations].reshape(size, -1)
        return (matrix + matrix.T) / 2

    def influences(self, source: BlockSource) -> Iterator[tuple[Index, Array, Array, Array]]:
        """For batches of clusters, yield the members, W, and Q·Aᵀ·W at their starts and at their ends."""
        for clusters in self.observations.clusters:
            step = max(1, 50_000 // clusters.members.shape[1] ** 2)  # batches that stay in the cache
            for begin in range(0, len(clusters.members), step):
                members, weight = (
                    clusters.members[begin : begin + step],
                    clusters.weight[begin : begin + step],
                )
                start, end = self.observations.start[members], self.observations.end[members]
                across = _between(source, start, end)
                at_start = across - _between(source, start, start)
                at_end = _between(source, end, end) - transposed(across)
                yield members, weight, at_start @ weight, at_end @ weight

    def mended(self, errors: Array) -> tuple[Array, Array]:
        """Return the coordinates and the residuals as they would be without these errors in the vectors."""
        shift = -self.response(self.observations.weigh(errors)[..., None])[..., 0]
        return self.xyz + shift, self.residuals + errors + self.differences(shift)

    @cached_property
    def deviance(self) -> float:
        """−2 times the log of the restricted likelihood, at the best variance factor and less a constant.

        Of two weightings of one network, the residuals favour that with the smaller deviance.
        """
        of_observations = sum(np.linalg.slogdet(c.covariance)[1].sum() for c in self.observations.clusters)
        of_normal = self._factor.log_determinant if self._factor else 0.0
        return float(self.dof * np.log(self.chi2) + of_observations + of_normal)

    @cached_property
    def adjusted_cofactors(self) -> Array:
        """A·Q·Aᵀ, for each observation alone."""
        return relative_blocks(self.cofactors, self.observations.start, self.observations.end)

    @cached_property
    def condition(self) -> float:
        """Estimate the condition number of N scaled to a unit diagonal, by inverse iteration.

        The largest eigenvalue of that matrix is of order 1, so the estimate is its inverse's largest.
        """
        if not self._factor:
            return 1.0
        scale = np.sqrt(self._normal_diagonal)[..., None]
        vector = scale * np.array([[1.0, 0, 0], [0, 1, 0], [0, 0, 1]])  # a shift is what control holds worst
        vector = scale * self._factor.solve(scale * vector, np.arange(len(scale)))
        quotients = self._factor.quadratic(scale * vector, np.arange(len(scale))).diagonal()
        local = self._normal_diagonal * diagonals(self._inverse[self._diagonal_place[self._unknown]])
        return max(float((quotients / (vector**2).sum(axis=(0, 1))).max()), float(local.max()))


def weighted_square(residuals: Array, weighted_residuals: Array) -> float:
    """Return χ² = vᵀWv."""
    return max(float(np.einsum("ij,ij->", residuals, weighted_residuals)), 0.0)


def has_misfit(residuals: Array, dof: int) -> bool:
    """Whether there is anything to estimate a variance factor from."""
    return bool(dof > 0 and np.abs(residuals).max() > EXACT_FIT)


def unit_columns(count: int, chosen: Index) -> Array:
    """Return the (count, 3, 3·chosen) columns of the identity that belong to the chosen rows."""
    columns = np.zeros((count, 3, 3 * len(chosen)))
    columns[chosen] = np.eye(3 * len(chosen)).reshape(len(chosen), 3, -1)
    return columns


def relative_blocks(source: BlockSource, start: Index, end: Index) -> Array:
    """The covariance of `end` minus `start`."""
    across = source(start, end)
    return source(start, start) + source(end, end) - across - transposed(across)


def _between(source: BlockSource, rows: Index, columns: Index) -> Array:
    first, second = np.broadcast_arrays(rows[:, :, None], columns[:, None, :])
    return joined(source(first.ravel(), second.ravel()).reshape(*first.shape, 3, 3))


def own_blocks(matrices: Array) -> Array:
    """The 3×3 block of each member of each cluster, in one flat stack."""
    return matrices if matrices.shape[-1] == 3 else diagonal_blocks(matrices).reshape(-1, 3, 3)
