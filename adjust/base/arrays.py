"""Array types, and the few operations on stacks of 3×3 blocks that everything shares."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
"""Real numbers."""
Index = NDArray[Any]
"""Positions in another array."""
Mask = NDArray[Any]
"""Booleans."""


def transposed(blocks: Array) -> Array:
    return blocks.swapaxes(-1, -2)


def diagonals(blocks: Array) -> Array:
    return blocks.diagonal(axis1=-2, axis2=-1)


def sigmas(covariances: Array) -> Array:
    return np.sqrt(np.maximum(diagonals(covariances), 0))  # rounding can leave a tiny negative


def lengths(vectors: Array) -> Array:
    return np.sqrt(np.einsum("...i,...i->...", vectors, vectors))


def times(blocks: Array, vectors: Array) -> Array:
    """Multiply each vector by its own matrix."""
    return np.einsum("...ij,...j->...i", blocks, vectors)


def rotated(rotations: Array, covariances: Array) -> Array:
    """Return R·C·Rᵀ for each pair."""
    return rotations @ covariances @ np.ascontiguousarray(transposed(rotations))


def symmetric(upper: Array) -> Array:
    """Build 3×3 matrices from their terms xx, xy, xz, yy, yz, zz along the last axis."""
    return upper[..., [[0, 1, 2], [1, 3, 4], [2, 4, 5]]]


def upper_terms(blocks: Array) -> Array:
    """The inverse of `symmetric`."""
    return blocks[..., [0, 0, 0, 1, 1, 2], [0, 1, 2, 1, 2, 2]]


def from_correlations(deviations: Array, correlations: Array) -> Array:
    """Build covariances from sigmas (…, 3) and the correlations xy, xz, yz (…, 3)."""
    terms = np.ones((*deviations.shape[:-1], 6))
    terms[..., [1, 2, 4]] = correlations
    return symmetric(terms) * deviations[..., :, None] * deviations[..., None, :]


def _pivots(blocks: Array) -> tuple[Array, ...]:
    """The terms of L·D·Lᵀ, written out: LAPACK's call overhead dominates at this size."""
    d1 = blocks[..., 0, 0]
    l21, l31 = blocks[..., 0, 1] / d1, blocks[..., 0, 2] / d1
    d2 = blocks[..., 1, 1] - l21 * l21 * d1
    l32 = (blocks[..., 1, 2] - l21 * l31 * d1) / d2
    d3 = blocks[..., 2, 2] - l31 * l31 * d1 - l32 * l32 * d2
    return d1, d2, d3, l21, l31, l32


def positive_definite(blocks: Array, margin: float = 1e-12) -> Mask:
    """Tell which symmetric 3×3 blocks keep `margin` of each diagonal term through elimination."""
    with np.errstate(all="ignore"):
        pivots = np.stack(_pivots(blocks)[:3], axis=-1)
        return np.asarray(((pivots > 0) & (pivots > margin * diagonals(blocks))).all(axis=-1))


def inverted(blocks: Array) -> Array:
    """Invert symmetric positive definite 3×3 blocks; a singular one gives non-finite terms."""
    with np.errstate(all="ignore"):
        d1, d2, d3, l21, l31, l32 = _pivots(blocks)
        m31 = l21 * l32 - l31
        xx = 1 / d1 + l21 * l21 / d2 + m31 * m31 / d3
        terms = [xx, -l21 / d2 - m31 * l32 / d3, m31 / d3, 1 / d2 + l32 * l32 / d3, -l32 / d3, 1 / d3]
    return symmetric(np.stack(terms, axis=-1))


def joined(blocks: Array) -> Array:
    """Turn (…, rows, columns, 3, 3) blocks into (…, 3·rows, 3·columns) matrices."""
    *stack, rows, columns, _, _ = blocks.shape
    return blocks.swapaxes(-3, -2).reshape(*stack, 3 * rows, 3 * columns)


def split(matrices: Array) -> Array:
    """The inverse of `joined`."""
    *stack, rows, columns = matrices.shape
    return matrices.reshape(*stack, rows // 3, 3, columns // 3, 3).swapaxes(-3, -2)


def diagonal_blocks(matrices: Array) -> Array:
    """Return the (…, n, 3, 3) blocks on the diagonal of (…, 3n, 3n) matrices."""
    along = np.arange(matrices.shape[-1] // 3)
    return split(matrices)[..., along, along, :, :]


def sums_by(group: Index, values: Array, count: int) -> Array:
    """Add up the rows of `values` that share a `group`."""
    totals = np.zeros((count, int(np.prod(values.shape[1:]))))
    for column, terms in enumerate(values.reshape(len(values), totals.shape[1]).T):
        totals[:, column] = np.bincount(group, terms, count)
    return totals.reshape(count, *values.shape[1:])


def means_by(group: Index, values: Array, count: int) -> Array:
    """Average the rows of `values` that share a `group`; an empty group gives zero."""
    sizes = np.maximum(np.bincount(group, minlength=count), 1)
    return sums_by(group, values, count) / sizes.reshape(-1, *[1] * (values.ndim - 1))


def first_of_each(group: Index) -> Index:
    """Return the position where each distinct value first appears, by ascending value."""
    return np.unique(group, return_index=True)[1]


def distinct(values: Index) -> Index:
    """Sorted distinct integers. Sorting beats the hashing that `np.unique` does on these."""
    ordered = np.sort(values)
    return ordered[np.r_[True, ordered[1:] != ordered[:-1]]] if len(ordered) else ordered


def taken(values: Array, rows: Index, missing: Any) -> Array:
    """Return `values[rows]`, with `missing` wherever a row is -1."""
    found = np.full((len(rows), *values.shape[1:]), missing, values.dtype)
    found[rows >= 0] = values[rows[rows >= 0]]
    return found


def places_of(kept: Index, count: int) -> Index:
    """For each of `count` items, its position in `kept`, or -1."""
    place = np.full(count, -1)
    place[kept] = np.arange(len(kept))
    return place


def freeze(record: object) -> None:
    """Make the arrays among a record's fields read-only."""
    for value in vars(record).values():
        if isinstance(value, np.ndarray):
            value.flags.writeable = False
