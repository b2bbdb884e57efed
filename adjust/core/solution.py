"""The parametric least-squares solution, with some stations held.

These are the equations of `textbook`, but no matrix is ever laid out in full. A is kept as the two
ends of each observation, and W, N and Q as those of their 3×3 blocks that are needed.
`Rows` add observations of one number each. Their further blocks of unknowns are numbered after the
stations, and after those comes the error of each shared set-up.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property
from itertools import combinations_with_replacement
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_matrix

from adjust.base.arrays import Array, Index, Mask, diagonal_blocks, diagonals, joined, transposed
from adjust.core.graph import pair_keys
from adjust.core.observations import Observations
from adjust.core.rows import Rows
from adjust.core.solver import Factor, PartlyHeldFactor

BlockSource = Callable[[Index, Index], Array]
"""Gives the 3×3 covariance blocks between two equally shaped arrays of stations."""

REFINE_ABOVE = 1.0
"""Metres of correction above which the rounding of the first pass is worth a second."""
EXACT_FIT = 2e-8
"""Metres. Residuals all under this are the rounding of geocentric coordinates, not noise."""


SIGNS = np.array([-1.0, 1.0, -1.0, 1.0])
"""In A: of an observation's start and end, and of the set-ups at its start and its end."""


class Influence(NamedTuple):
    """Of a batch of clusters: their own weights, and how errors in them move what they are tied to."""

    members: Index
    weight: Array
    at_start: Array
    at_end: Array
    absorbed: Array
    """The share of an error that the stations and the set-ups together take out of the residuals."""


class Solution:
    """Adjust `observations`, starting from `approximate` (stations, 3) and keeping `held` there.

    The model is linear, so any start gives the same answer. A near one keeps rounding small.
    `rows` were linearised at that start, so with them this is one step of an iteration.
    """

    def __init__(
        self, observations: Observations, approximate: Array, held: Mask, rows: Rows | None = None
    ) -> None:
        self.observations, self.rows = observations, rows
        self.held = held
        self._unknown = np.flatnonzero(~held)
        self.dof = 3 * (len(observations) - len(self._unknown))
        self._nodes, self._sites = np.c_[observations.start, observations.end], self._unknown
        self._first_set_up = len(held)
        if rows is not None:
            self._sites = np.r_[self._sites, rows.sites]
            self._first_set_up += len(rows.sites)
            self.dof += len(rows) + 3 * len(self._unknown) - round(diagonals(self._freedom).sum())
        if shared := observations.shared:
            set_ups = np.c_[shared.start, shared.end]
            self._nodes = np.c_[self._nodes, np.where(set_ups < 0, len(shared), set_ups) + self._first_set_up]
            self._sites = np.r_[self._sites, shared.station]
        beyond = np.ones(len(self._sites) - len(self._unknown), bool)
        solved_for = np.r_[~held, beyond, False]  # the last stands for "none"
        self._place = np.where(solved_for, np.cumsum(solved_for) - 1, -1)

        # Form A and N = AᵀWA, and factorise N by Helmert blocking.
        self._design = observations.incidence(len(held))
        self._approximate = approximate
        self._keys, normal = self._normal_blocks()
        self._normal_diagonal, self._factor = self._factorised(normal, approximate)
        self._step_from(approximate)

    def _step_from(self, approximate: Array) -> None:
        """Correct the starting coordinates by −N⁻¹·AᵀW·v, and once more if they were far off."""
        rows = self.rows
        self.residuals = self._design @ approximate - self.observations.vectors
        self.xyz = approximate.copy()
        self.row_residuals, self.row_weights, self.further = np.empty(0), np.empty(0), np.empty((0, 3))
        if rows is not None:
            self.row_residuals, self.row_weights, self.further = rows.misclosures, rows.weights, rows.further
        for _ in range(2):
            if np.abs(self._correct()).max() < REFINE_ABOVE:
                break
        self.weighted_residuals = self.observations.weigh(self.residuals)
        of_rows = float(self.row_weights @ self.row_residuals**2)
        # With no redundancy, what is left in the residuals is only rounding.
        self.chi2 = (
            weighted_square(self.residuals, self.weighted_residuals) + of_rows if self.dof > 0 else 0.0
        )

    def step_again(self, approximate: Array, rows: Rows) -> None:
        """From another start, where these rows have so nearly the same terms that N can stay."""
        assert self.rows is not None
        self.rows = replace(self.rows, misclosures=rows.misclosures, further=rows.further)
        self._step_from(approximate)

    def _correct(self) -> Array:
        """Take one step, and return how far it moved the stations."""
        weighted, of_rows = self.observations.weigh(self.residuals), self.row_weights * self.row_residuals
        step = -self._unknowns_from(weighted[..., None], of_rows[:, None])[..., 0]
        correction = self._at_stations(step)
        self.xyz += correction
        self.residuals += self._design @ correction
        if self.rows is not None:
            self.row_residuals = self.row_residuals + self._row_design @ step.ravel()
            self.further = self.further + step[len(self._unknown) :][: len(self.further)]
        return correction

    @property
    def _freedom(self) -> Array:
        """Of each block of unknowns."""
        assert self.rows is not None
        own = self.rows.freedom[np.r_[~self.held, np.ones(len(self.rows.sites), bool)]]
        return np.concatenate([own, np.tile(np.eye(3), (len(self._sites) - len(own), 1, 1))])

    @cached_property
    def _row_design(self) -> csr_matrix:
        assert self.rows is not None
        return self.rows.design(self._place, len(self._sites))

    def _unknowns_from(self, weighted: Array, of_rows: Array) -> Array:
        """Return Q·Aᵀ·weighted at every block of unknowns, from (vectors, 3, columns) and (rows, columns)."""
        right = np.zeros((len(self._sites), 3, weighted.shape[2]))
        at_stations = self._design.T @ weighted.reshape(len(weighted), 3 * weighted.shape[2])
        right[: len(self._unknown)] = at_stations[self._unknown].reshape(-1, *right.shape[1:])
        if len(of_rows):
            right += (self._row_design.T @ of_rows).reshape(right.shape)
        reached = np.flatnonzero(right.any(axis=(1, 2)))
        return self._factor.solve(right[reached], reached) if self._factor else right

    def _at_stations(self, at_unknowns: Array) -> Array:
        values = np.zeros((len(self.held), *at_unknowns.shape[1:]))
        values[self._unknown] = at_unknowns[: len(self._unknown)]
        return values

    def effects(self, errors: Array) -> tuple[Array, Array]:
        """Of errors in the observations: return how they move the stations, and M·errors.

        They come as columns, with the three terms of each vector and then one for each row.
        """
        count, weigh = 3 * len(self.observations), self.observations.weigh
        of_vectors, of_rows = errors[:count].reshape(-1, 3, errors.shape[1]), errors[count:]
        step = self._unknowns_from(weigh(of_vectors), self.row_weights[:, None] * of_rows)
        shift = self._at_stations(step)
        if len(of_rows):
            of_rows = of_rows - self._row_design @ step.reshape(-1, errors.shape[1])
        left = weigh(of_vectors - self.differences(shift)).reshape(count, errors.shape[1])
        return shift, np.r_[left, self.row_weights[:, None] * of_rows]

    def reweighted(self, observations: Observations) -> "Solution":
        """The same network, from where this solution ended, with other covariances for its vectors."""
        rows = self.rows
        if rows is not None:
            rows = replace(rows, misclosures=self.row_residuals, further=self.further)
        return Solution(observations, self.xyz, self.held, rows)

    @cached_property
    def row_redundancies(self) -> Array:
        return np.empty(0) if self.rows is None else self.rows.redundancies(self.cofactors)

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
        weights, count, terms = self.observations.weight_blocks, len(self._sites), self._nodes.shape[1]
        one, other = np.divmod(np.arange(terms**2), terms)
        ends = self._place[self._nodes]
        rows, columns = ends[weights.first][:, one], ends[weights.second][:, other]
        source, corner = np.nonzero((rows >= 0) & (rows <= columns))
        keys = rows[source, corner] * count + columns[source, corner]
        signs, blocks = (SIGNS[one] * SIGNS[other])[corner], weights.blocks
        if shared := self.observations.shared:
            keys = np.r_[keys, np.arange(count - len(shared), count) * (count + 1)]
            source = np.r_[source, len(blocks) + np.arange(len(shared))]
            signs, blocks = np.r_[signs, np.ones(len(shared))], np.concatenate([blocks, shared.weights])
        if self.rows is not None:
            more_keys, more = self.rows.normal_blocks(self._place, count)
            keys, source = np.r_[keys, more_keys], np.r_[source, len(blocks) + np.arange(len(more))]
            signs, blocks = np.r_[signs, np.ones(len(more))], np.concatenate([blocks, more])
        order = np.argsort(keys)
        starts = np.flatnonzero(np.diff(keys[order], prepend=-1))
        adder = csr_matrix(
            (signs[order], source[order], np.r_[starts, len(keys)]), (len(starts), len(blocks))
        )
        return keys[order[starts]], (adder @ blocks.reshape(-1, 9)).reshape(-1, 3, 3)

    def _factorised(self, normal: Array, positions: Array) -> tuple[Array, Factor | None]:
        """Return N's diagonal, and its factor unless there is nothing to solve for."""
        first, second = np.divmod(self._keys, max(len(self._sites), 1))
        factor, matrix = None, (positions[self._sites], first, second, normal)
        if len(self._sites):
            factor = Factor(*matrix) if self.rows is None else PartlyHeldFactor(*matrix, self._freedom)
        return diagonals(normal[first == second]).copy(), factor

    def _unknown_rows(self, right: Array) -> tuple[Array, Index]:
        rows = np.flatnonzero(right.any(axis=(1, 2)) & ~self.held)
        return right[rows], self._place[rows]

    def cofactors_times(self, right: Array) -> Array:
        """Return Q·right, both of shape (stations, 3, columns)."""
        product = np.zeros(right.shape)
        if self._factor:
            product[self._unknown] = self._factor.solve(*self._unknown_rows(right))[: len(self._unknown)]
        return product

    def response(self, weighted: Array) -> Array:
        """Return Q·Aᵀ·weighted, for `weighted` of shape (observations, 3, columns)."""
        return self._at_stations(self._unknowns_from(weighted, np.empty(0)))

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
        places = np.searchsorted(self._keys, self._place * (len(self._sites) + 1))
        return np.where(self._place < 0, -1, places)

    def cofactors(self, first: Index, second: Index) -> Array:
        """The blocks of Q = N⁻¹ between stations that are the same, or share an observation or cluster."""
        places = self._diagonal_place[first]
        if first is second:
            return self._inverse[places]
        apart = first != second
        row, column = self._place[first[apart]], self._place[second[apart]]
        found = np.searchsorted(self._keys, pair_keys(len(self._sites), row, column))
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

    def influences(self) -> Iterator[Influence]:
        for clusters in self.observations.clusters:
            step = max(1, 50_000 // clusters.members.shape[1] ** 2)  # batches that stay in the cache
            for begin in range(0, len(clusters.members), step):
                members, weight = (
                    stack[begin : begin + step] for stack in (clusters.members, clusters.weight)
                )
                nodes = [column[members] for column in self._nodes.T]
                moved = [np.zeros(weight.shape) for _ in nodes]  # Q·Aᵀ, at each term of the observations
                for one, other in combinations_with_replacement(range(len(nodes)), 2):
                    blocks = _between(self.cofactors, nodes[one], nodes[other])
                    moved[one] += SIGNS[other] * blocks
                    if other != one:
                        moved[other] += SIGNS[one] * transposed(blocks)
                at_start, at_end, *at_set_ups = (blocks @ weight for blocks in moved)
                absorbed = at_end - at_start + (at_set_ups[1] - at_set_ups[0] if at_set_ups else 0)
                yield Influence(members, weight, at_start, at_end, absorbed)

    @property
    def set_up_cofactors(self) -> Array:
        """Of the estimated errors of the shared set-ups."""
        set_ups = np.arange(self._first_set_up, len(self._place) - 1)
        return self.cofactors(set_ups, set_ups)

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
        if shared := self.observations.shared:
            of_observations += np.linalg.slogdet(shared.covariances)[1].sum()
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
        if not self._factor or not len(self._unknown):
            return 1.0
        scale = np.sqrt(self._normal_diagonal)[..., None]
        vector = scale * np.array([[1.0, 0, 0], [0, 1, 0], [0, 0, 1]])  # a shift is what control holds worst
        vector = scale * self._factor.solve(scale * vector, np.arange(len(scale)))
        quotients = self._factor.quadratic(scale * vector, np.arange(len(scale))).diagonal()
        local = self._normal_diagonal * diagonals(self._inverse[self._diagonal_place[self._place >= 0]])
        return max(float((quotients / (vector**2).sum(axis=(0, 1))).max()), float(local.max()))


def weighted_square(residuals: Array, weighted_residuals: Array) -> float:
    """Return χ² = vᵀWv."""
    return max(float(np.einsum("ij,ij->", residuals, weighted_residuals)), 0.0)


def has_misfit(residuals: Array, dof: int) -> bool:
    """Whether there is anything to estimate a variance factor from."""
    return bool(dof > 0 and np.abs(residuals).max(initial=0) > EXACT_FIT)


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
