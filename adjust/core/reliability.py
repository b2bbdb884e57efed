"""What each observation can tell about its own error, through M = W·Qv·W."""

from dataclasses import dataclass

import numpy as np

from adjust.base.arrays import Array, Mask, diagonals, inverted, lengths, positive_definite, times, transposed
from adjust.core.solution import Solution, own_blocks

LEAST_TESTABLE = 1e-7
"""Of Mᵢᵢ / Wᵢᵢ. Below it, what is left of the redundancy is rounding."""


@dataclass(frozen=True)
class Reliability:
    """Each array has one row for each observation."""

    redundancy: Array
    """(3, 3) blocks of Qv·W."""
    own_share: Array
    """(3, 3) blocks of C·M: the redundancy less what belongs to shared set-ups."""
    sensitivity: Array
    """(3, 3) blocks of M, the weight that a bias in the observation would be estimated with."""
    floor: Array
    """(3,) values of M's diagonal at or under which nothing checks the observation."""
    unit_shift: Array
    """(3,) how far an error of 1 m in each component moves the ends: the larger of the two."""

    @classmethod
    def of(cls, solution: Solution, drift: Array | None = None) -> "Reliability":
        """`drift` is how far an error in each observation moves the datum, if that is not the solver's."""
        count = len(solution.observations)
        redundancy, sensitivity = np.empty((count, 3, 3)), np.empty((count, 3, 3))
        own_share = np.empty((count, 3, 3)) if solution.observations.shared else redundancy
        own_weight, unit_shift = np.empty((count, 3)), np.empty((count, 3))
        for members, weight, at_start, at_end, absorbed in solution.influences():
            rows, whole = members.ravel(), np.eye(weight.shape[-1])
            redundancy[rows] = own_blocks(whole - (at_end - at_start))
            left = whole - absorbed
            own_share[rows], sensitivity[rows] = own_blocks(left), own_blocks(weight @ left)
            own_weight[rows] = diagonals(weight).reshape(-1, 3)
            moved = (own_blocks(at) - (0 if drift is None else drift[rows]) for at in (at_start, at_end))
            unit_shift[rows] = np.maximum(*(lengths(transposed(shift)) for shift in moved))
        ends = solution.observations.end
        rounding = 1e-14 * own_weight * diagonals(solution.cofactors(ends, ends)).sum(axis=1, keepdims=True)
        floor = own_weight * (LEAST_TESTABLE + rounding)
        sensitivity = (sensitivity + transposed(sensitivity)) / 2
        redundancy[~testable(sensitivity, floor)] = 0
        return cls(redundancy, own_share, sensitivity, floor, unit_shift)


def testable(sensitivity: Array, floor: Array) -> Mask:
    return (diagonals(sensitivity) > floor).all(axis=1) & positive_definite(sensitivity)


def outlier_statistics(weighted_residuals: Array, sensitivity: Array, floor: Array) -> tuple[Array, ...]:
    """Return Baarda's w, the vector statistic and the estimated blunder; NaN where untestable."""
    sensitivity = np.where(testable(sensitivity, floor)[:, None, None], sensitivity, np.nan)
    blunder = -times(inverted(sensitivity), weighted_residuals)
    vector = -np.einsum("ij,ij->i", blunder, weighted_residuals)
    return weighted_residuals / np.sqrt(diagonals(sensitivity)), vector, blunder
