"""What each observation can tell about its own error, through M = W·Qv·W."""

from dataclasses import dataclass

import numpy as np

from adjust.base.arrays import Array, Mask, diagonals, inverted, lengths, positive_definite, times, transposed
from adjust.core.solution import BlockSource, Solution, own_blocks

LEAST_TESTABLE = 1e-7
"""Of Mᵢᵢ / Wᵢᵢ. Below it, what is left of the redundancy is rounding."""


@dataclass(frozen=True)
class Reliability:
    """Each array has one row for each observation."""

    redundancy: Array
    """(3, 3) blocks of Qv·W."""
    sensitivity: Array
    """(3, 3) blocks of M, the weight that a bias in the observation would be estimated with."""
    floor: Array
    """(3,) values of M's diagonal at or under which nothing checks the observation."""
    unit_shift: Array
    """(3,) how far an error of 1 m in each component moves the ends: the larger of the two."""

    @classmethod
    def of(cls, solution: Solution, datum_cofactors: BlockSource) -> "Reliability":
        count = len(solution.observations)
        redundancy, sensitivity = np.empty((count, 3, 3)), np.empty((count, 3, 3))
        own_weight, unit_shift = np.empty((count, 3)), np.empty((count, 3))
        for members, weight, at_start, at_end in solution.influences(datum_cofactors):
            rows = members.ravel()
            share = np.eye(weight.shape[-1]) - (at_end - at_start)
            redundancy[rows], sensitivity[rows] = own_blocks(share), own_blocks(weight @ share)
            own_weight[rows] = diagonals(weight).reshape(-1, 3)
            unit_shift[rows] = np.maximum(*(lengths(transposed(own_blocks(s))) for s in (at_start, at_end)))
        ends = solution.observations.end
        rounding = 1e-14 * own_weight * diagonals(solution.cofactors(ends, ends)).sum(axis=1, keepdims=True)
        floor = own_weight * (LEAST_TESTABLE + rounding)
        sensitivity = (sensitivity + transposed(sensitivity)) / 2
        redundancy[~testable(sensitivity, floor)] = 0
        return cls(redundancy, sensitivity, floor, unit_shift)


def testable(sensitivity: Array, floor: Array) -> Mask:
    return (diagonals(sensitivity) > floor).all(axis=1) & positive_definite(sensitivity)


def outlier_statistics(weighted_residuals: Array, sensitivity: Array, floor: Array) -> tuple[Array, ...]:
    """Return Baarda's w, the vector statistic and the estimated blunder; NaN where untestable."""
    sensitivity = np.where(testable(sensitivity, floor)[:, None, None], sensitivity, np.nan)
    blunder = -times(inverted(sensitivity), weighted_residuals)
    vector = -np.einsum("ij,ij->i", blunder, weighted_residuals)
    return weighted_residuals / np.sqrt(diagonals(sensitivity)), vector, blunder
