"""See an adjustment as it would be without an observation, with no new factorisation.

Estimating a bias in it is the same as taking it out, and changes the residuals by a term of rank three.
"""

from typing import NamedTuple

import numpy as np

from adjust.base.arrays import Array, transposed
from adjust.core.reliability import LEAST_TESTABLE, Reliability, outlier_statistics
from adjust.core.solution import Solution, has_misfit, weighted_square


class Tested(NamedTuple):
    row: int
    statistic: float
    """The drop in χ² that the fault explains."""
    bias: Array
    weight: Array
    """Its block of M, the inverse of the bias's covariance."""


class Remainder:
    """What is left of an adjustment's misfit, as faults are absorbed one by one."""

    def __init__(self, solution: Solution, reliability: Reliability) -> None:
        self.solution, self.observations = solution, solution.observations
        self.residuals, self.xyz = solution.residuals, solution.xyz
        self.weighted, self.chi2, self.dof = solution.weighted_residuals, solution.chi2, solution.dof
        self.sensitivity, self._floor = reliability.sensitivity, reliability.floor
        self.absorbed: list[Array] = []
        """Each fault's effect on the residuals and then the stations, scaled to unit variance."""

    @property
    def has_misfit(self) -> bool:
        return has_misfit(self.residuals, self.dof)

    def statistics(self) -> tuple[Array, ...]:
        return outlier_statistics(self.weighted, self.sensitivity, self._floor)

    def test(self, row: int) -> Tested | None:
        """Return None if the network cannot see a blunder in this observation."""
        rows, weighted = self.observations.weigh_sparse(np.array([row]), np.eye(3)[None])
        own, weight = weighted[np.searchsorted(rows, row)], self.sensitivity[row]
        if np.linalg.eigvalsh(weight - 10 * LEAST_TESTABLE * own)[0] <= 0:
            return None
        bias = -np.linalg.solve(weight, self.weighted[row])
        return Tested(row, float(-bias @ self.weighted[row]), bias, weight)

    def absorb(self, tested: Tested) -> None:
        count = len(self.observations)
        rows, values = self.observations.weigh_sparse(np.array([tested.row]), np.eye(3)[None])
        weighted = np.zeros((count, 3, 3))
        weighted[rows] = values
        shift = self.solution.response(weighted)
        effect = -np.concatenate([self.solution.differences(shift), shift])
        effect[tested.row] += np.eye(3)
        flat = effect.reshape(-1, 3)
        for earlier in self.absorbed:
            shared = earlier[rows].reshape(-1, 3).T @ values.reshape(-1, 3)
            if np.abs(shared).max() > 1e-14 * np.sqrt(tested.weight.max()):  # distant faults do not interact
                flat -= earlier.reshape(len(flat), -1) @ shared

        change = (flat @ tested.bias).reshape(-1, 3)
        self.residuals, self.xyz = self.residuals + change[:count], self.xyz + change[count:]
        self.weighted = self.observations.weigh(self.residuals)
        self.dof -= 3
        # Summed anew: subtracting a gross error's share from χ² would cancel every digit.
        self.chi2 = weighted_square(self.residuals, self.weighted)
        unit = (flat @ np.linalg.inv(np.linalg.cholesky(tested.weight)).T).reshape(effect.shape)
        self.absorbed = [*self.absorbed, unit]
        lost = self.observations.weigh(unit[:count])
        self.sensitivity = self.sensitivity - lost @ np.ascontiguousarray(transposed(lost))
