"""Test a supposed fault, and see the adjustment as it would be without it, with no new factorisation.

A fault is a bias C·b in the observations. Estimating b is the same as taking the faulty part out,
and changes the residuals by a term of rank one or three.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from adjust.base.arrays import Array, Index, sums_by, transposed
from adjust.core.reliability import LEAST_TESTABLE, Reliability, outlier_statistics
from adjust.core.solution import Solution, has_misfit, weighted_square


@dataclass(frozen=True, eq=False)
class Hypothesis:
    kind: str
    """`baseline`, `control` or `antenna`."""
    subject: int
    """The observation for a baseline, else the station."""
    rows: Index
    pattern: Array
    """(rows, 3, rank): the non-zero rows of C."""
    session: str = ""

    @property
    def rank(self) -> int:
        return self.pattern.shape[2]

    @classmethod
    def of_observation(cls, row: int) -> "Hypothesis":
        return cls("baseline", row, np.array([row]), np.eye(3)[None])


class Tested(NamedTuple):
    hypothesis: Hypothesis
    statistic: float
    """The drop in χ² that the fault explains."""
    bias: Array
    weight: Array
    """CᵀMC, the inverse of the bias's covariance."""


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

    def test(self, hypothesis: Hypothesis) -> Tested | None:
        """Return None if the network cannot see this fault."""
        observations, rank = self.observations, hypothesis.rank
        rows, weighted = observations.weigh_sparse(hypothesis.rows, hypothesis.pattern)
        own = np.einsum("kia,kib->ab", hypothesis.pattern, weighted[np.searchsorted(rows, hypothesis.rows)])
        if len(hypothesis.rows) == 1:
            weight = hypothesis.pattern[0].T @ self.sensitivity[hypothesis.rows[0]] @ hypothesis.pattern[0]
        else:
            stations, place = np.unique(
                np.r_[observations.end[rows], observations.start[rows]], return_inverse=True
            )
            weight = own - self.solution.quadratic(
                sums_by(place, np.r_[weighted, -weighted], len(stations)), stations
            )
            for effect in self.absorbed:
                shared = weighted.reshape(-1, rank).T @ effect[rows].reshape(-1, effect.shape[2])
                weight = weight - shared @ shared.T
        if np.linalg.eigvalsh(weight - 10 * LEAST_TESTABLE * own)[0] <= 0:
            return None
        pull = np.einsum("kia,ki->a", hypothesis.pattern, self.weighted[hypothesis.rows])
        bias = -np.linalg.solve(weight, pull)
        return Tested(hypothesis, float(-bias @ pull), bias, weight)

    def absorb(self, tested: Tested) -> None:
        hypothesis, count = tested.hypothesis, len(self.observations)
        rows, values = self.observations.weigh_sparse(hypothesis.rows, hypothesis.pattern)
        weighted = np.zeros((count, 3, hypothesis.rank))
        weighted[rows] = values
        shift = self.solution.response(weighted)
        effect = -np.concatenate([self.solution.differences(shift), shift])
        effect[hypothesis.rows] += hypothesis.pattern
        flat = effect.reshape(-1, hypothesis.rank)
        for earlier in self.absorbed:
            shared = earlier[rows].reshape(-1, earlier.shape[2]).T @ values.reshape(-1, hypothesis.rank)
            if np.abs(shared).max() > 1e-14 * np.sqrt(tested.weight.max()):  # distant faults do not interact
                flat -= earlier.reshape(len(flat), -1) @ shared

        change = (flat @ tested.bias).reshape(-1, 3)
        self.residuals, self.xyz = self.residuals + change[:count], self.xyz + change[count:]
        self.weighted = self.observations.weigh(self.residuals)
        self.dof -= hypothesis.rank
        # Summed anew: subtracting a gross error's share from χ² would cancel every digit.
        self.chi2 = weighted_square(self.residuals, self.weighted)
        unit = (flat @ np.linalg.inv(np.linalg.cholesky(tested.weight)).T).reshape(effect.shape)
        self.absorbed = [*self.absorbed, unit]
        lost = self.observations.weigh(unit[:count])
        self.sensitivity = self.sensitivity - lost @ np.ascontiguousarray(transposed(lost))

    def joint_biases(self, hypotheses: list[Hypothesis]) -> list[Array]:
        """The sizes of the absorbed faults, estimated together."""
        rows = np.unique(np.concatenate([hypothesis.rows for hypothesis in hypotheses]))
        edges = np.cumsum([0, *(hypothesis.rank for hypothesis in hypotheses)])
        design = np.zeros((len(rows), 3, edges[-1]))
        for k, hypothesis in enumerate(hypotheses):
            design[np.searchsorted(rows, hypothesis.rows), :, edges[k] : edges[k + 1]] = hypothesis.pattern
        observations = self.observations
        misfit = (
            self.xyz[observations.end[rows]] - self.xyz[observations.start[rows]] - observations.vectors[rows]
        )
        biases = np.linalg.lstsq(
            design.reshape(-1, edges[-1]), (self.residuals[rows] - misfit).ravel(), rcond=None
        )
        return np.split(biases[0], edges[1:-1])
