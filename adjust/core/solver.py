"""Solve sparse normal equations of 3×3 blocks by Helmert blocking.

Going up the tree, each block eliminates its own stations and passes the Schur complement to its
parent. Coming down, each block gets its covariance from its boundary's. So the blocks of the
inverse that matter are found without ever forming it.

Fronts keep only their upper triangle. BLAS reads that as the lower triangle of the transpose.
"""

from collections.abc import Iterator
from contextlib import AbstractContextManager, nullcontext
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import blas, lapack

from adjust.base.arrays import Array, Index, diagonals, symmetric, transposed, upper_terms
from adjust.base.messages import Message
from adjust.base.runtime import progress, require_time
from adjust.core.blocking import plan_blocks

THREADED_FRONT = 1500
"""Unknowns in the largest front below which BLAS threads cost more than they give."""


class NotPositiveDefinite(ArithmeticError):
    """Rounding has destroyed the normal equations."""


class _Block(NamedTuple):
    own: slice
    """Its unknowns, in the order of elimination."""
    boundary: Index
    in_parent: Index
    """Where the boundary's unknowns stand in the parent's front."""
    parent: int
    entries: slice
    """Its share of the matrix's terms."""


class Factor:
    """A factorised symmetric matrix.

    `blocks[k]` is the 3×3 block in the row of station `first[k]` and the column of `second[k]`.
    Each pair appears once, and every station has its diagonal block. `positions` guide the split.
    """

    def __init__(self, positions: Array, first: Index, second: Index, blocks: Array) -> None:
        self.count = len(positions)
        ties = first != second
        plan = plan_blocks(positions, first[ties], second[ties])
        self._rank = plan.rank
        early, late = plan.rank[first], plan.rank[second]
        self._flipped, self._on_diagonal = early > late, ~ties
        early, late = np.minimum(early, late), np.maximum(early, late)
        self._order = np.argsort(early * self.count + late)
        early, late = early[self._order], late[self._order]

        block = plan.block_of(early)
        width = 3 * np.diff(plan.front_starts)
        self._widest = width.max()
        rows = 3 * (early - plan.own_starts[block])[:, None] + np.arange(3)
        columns = 3 * plan.place_in_front(block, late)[:, None] + np.arange(3)
        self._slots = ((rows * width[block, None])[:, :, None] + columns[:, None, :]).ravel()

        owner, member = np.divmod(plan.front_keys, self.count)
        unknowns = (3 * member[:, None] + np.arange(3)).ravel()
        in_parent = (3 * plan.place_in_front(plan.parent[owner], member)[:, None] + np.arange(3)).ravel()
        own, front = (3 * plan.own_starts).tolist(), (3 * plan.front_starts).tolist()
        entry = (9 * np.searchsorted(early, plan.own_starts)).tolist()
        self._blocks = []
        for k, parent in enumerate(plan.parent.tolist()):
            edge = slice(front[k] + own[k + 1] - own[k], front[k + 1])
            self._blocks.append(
                _Block(
                    slice(*own[k : k + 2]), unknowns[edge], in_parent[edge], parent, slice(*entry[k : k + 2])
                )
            )
        self._block_of = plan.block_of(plan.rank)
        self._inverses: list[Array] = []
        self._gains: list[Array] = []
        self._pivots: list[Array] = []
        with self._threads():
            self._eliminate(self._oriented(blocks.copy())[self._order].ravel())

    def _oriented(self, blocks: Array) -> Array:
        blocks[self._flipped] = transposed(blocks[self._flipped])
        return blocks

    def _threads(self) -> AbstractContextManager[Any]:
        if len(self._blocks) == 1 or self._widest > THREADED_FRONT:
            return nullcontext()
        return _blas_pools().limit(limits=1, user_api="blas")

    def _counted(self, stage: Message, order: range) -> Iterator[int]:
        for done, k in enumerate(order):
            if done % 256 == 0:
                progress(stage, done / len(order))
            yield k

    def _eliminate(self, terms: Array) -> None:
        passed_up: dict[int, list[tuple[Index, Array]]] = {}
        for k in self._counted(Message("Solving"), range(len(self._blocks))):
            block = self._blocks[k]
            own = block.own.stop - block.own.start
            width = own + len(block.boundary)
            flat = np.zeros(width * width)
            flat[self._slots[block.entries]] = terms[block.entries]
            for places, complement in passed_up.pop(k, ()):
                np.add.at(flat, (places[:, None] * width + places).ravel(), complement.T.ravel())
            front = flat.reshape(width, width).T
            root, failed = lapack.dpotrf(front[:own, :own], lower=1)
            if failed:
                raise NotPositiveDefinite
            self._pivots.append(root.diagonal().copy())
            root = lapack.dtrtri(root, lower=1, overwrite_c=1)[0]
            gain = front[own:, :own]
            if width > own:
                half = blas.dtrmm(1.0, root, gain, side=1, lower=1, trans_a=1)
                complement = blas.dsyrk(-1.0, half, 1.0, front[own:, own:], lower=1)
                passed_up.setdefault(block.parent, []).append((block.in_parent, complement))
                gain = blas.dtrmm(1.0, root, half, side=1, lower=1, overwrite_b=1)
            self._gains.append(gain if width > own else np.empty((0, own)))
            self._inverses.append(lapack.dlauum(root, lower=1, overwrite_c=1)[0])

    @property
    def log_determinant(self) -> float:
        return 2 * float(np.log(np.concatenate(self._pivots)).sum())

    def _reduce(self, right: Array, stations: Index) -> tuple[Array, list[int]]:
        """Carry the rows `right` of `stations` up the tree, visiting only the blocks they reach."""
        reduced = np.zeros((self.count, *right.shape[1:]))
        reduced[self._rank[stations]] = right
        reduced = reduced.reshape(3 * self.count, -1)
        reached = set(self._block_of[stations].tolist())
        visited = []
        for k, block in enumerate(self._blocks):
            if k in reached:
                require_time()
                visited.append(k)
                if block.parent >= 0:
                    reached.add(block.parent)
                    reduced[block.boundary] -= self._gains[k] @ reduced[block.own]
        return reduced, visited

    def _own_solution(self, k: int, reduced: Array) -> Array:
        require_time()
        return blas.dsymm(1.0, self._inverses[k], reduced[self._blocks[k].own].T, side=1, lower=1).T

    def solve(self, right: Array, stations: Index) -> Array:
        """Return N⁻¹·B as (all stations, 3, columns), where B is zero but for these rows."""
        with self._threads():
            values, visited = self._reduce(right, stations)
            for k in visited:
                values[self._blocks[k].own] = self._own_solution(k, values)
            for block, gain in zip(reversed(self._blocks), reversed(self._gains), strict=True):
                if block.parent >= 0:
                    values[block.own] -= gain.T @ values.take(block.boundary, axis=0)
        return values.reshape(self.count, 3, -1)[self._rank]

    def quadratic(self, right: Array, stations: Index) -> Array:
        """Return Bᵀ·N⁻¹·B for the same B as `solve`. Only the way up is needed, so it is cheap."""
        total = np.zeros((right.shape[2], right.shape[2]))
        with self._threads():
            values, visited = self._reduce(right, stations)
            for k in visited:
                total += values[self._blocks[k].own].T @ self._own_solution(k, values)
        return total

    def inverse_blocks(self) -> Array:
        """Return the blocks of N⁻¹ for the pairs that N was given in, in the same order."""
        terms = np.empty(len(self._slots))
        children = np.bincount([b.parent + 1 for b in self._blocks], minlength=len(self._blocks) + 1)[1:]
        fronts: dict[int, Array] = {}
        with self._threads():
            for k in self._counted(Message("Propagating covariances"), range(len(self._blocks) - 1, -1, -1)):
                block, inverse, gain = self._blocks[k], self._inverses[k], self._gains[k]
                own = len(inverse)
                width = own + len(gain)
                front = np.empty((width if children[k] else own, width))
                if block.parent >= 0:
                    outer = fronts[block.parent].take(block.in_parent, axis=0).take(block.in_parent, axis=1)
                    children[block.parent] -= 1
                    if not children[block.parent]:
                        del fronts[block.parent]
                    cross = blas.dsymm(-1.0, outer.T, gain, lower=1)
                    inverse = blas.dgemm(-1.0, cross, gain, 1.0, inverse, trans_a=1)
                    front[:own, own:] = cross.T
                    if children[k]:
                        front[own:, own:] = outer
                front[:own, :own] = inverse.T
                terms[block.entries] = front.take(self._slots[block.entries])
                if children[k]:
                    fronts[k] = front
        blocks = np.empty((len(self._order), 3, 3))
        blocks[self._order] = terms.reshape(-1, 3, 3)
        blocks[self._on_diagonal] = symmetric(upper_terms(blocks[self._on_diagonal]))
        return self._oriented(blocks)


class PartlyHeldFactor(Factor):
    """The same, where `freedom` projects each station's block on the directions in which it may move.

    A held direction gets a pivot of its own and no right-hand side, so it stays at zero exactly.
    """

    def __init__(self, positions: Array, first: Index, second: Index, blocks: Array, freedom: Array) -> None:
        self._freedom, self._pairs = freedom, (first, second)
        blocks, own = self._projected(blocks), first == second
        pivots = np.maximum(diagonals(blocks[own]).mean(axis=1), 1.0)  # of the size of its neighbours
        blocks[own] += pivots[:, None, None] * (np.eye(3) - freedom[first[own]])
        super().__init__(positions, first, second, blocks)

    def _projected(self, blocks: Array) -> Array:
        first, second = self._pairs
        return self._freedom[first] @ blocks @ self._freedom[second]

    def _reduce(self, right: Array, stations: Index) -> tuple[Array, list[int]]:
        return super()._reduce(self._freedom[stations] @ right, stations)

    def inverse_blocks(self) -> Array:
        return self._projected(super().inverse_blocks())


@cache
def _blas_pools() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()
