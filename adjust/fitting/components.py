"""Variance components: find the sizes of several kinds of error at once, from the residuals.

A small network cannot measure them all, and the peak of its restricted likelihood often lies at zero. So
the likelihood is multiplied by what is known of GNSS beforehand, and climbed by Newton's method with the
average information matrix (Gilmour, Thompson and Cullis, 1995). Each unknown is the log of a variance.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from adjust.base.arrays import Array, times, transposed
from adjust.fitting.fit import Fit

MOST_PASSES = 25
LONGEST_STEP = 1.5
SETTLED = 0.02
"""The gain in log-probability under which another pass is not worth making: a fifth of a sigma."""
SETTLED_PER_DOF = 3e-4
"""The same for a large network. That is a last step of 3 % in the variances, which leaves under 1 %."""
UNINFORMED = 1e-4
"""The weight that holds an unknown of which neither the data nor any belief speaks."""

Logs = dict[str, float]


class Belief(NamedTuple):
    """A sum of the unknowns, each times its coefficient, is near `mean`."""

    coefficients: dict[str, float]
    mean: float
    spread: float


class Effect(NamedTuple):
    """Of one component D of the observations' covariance."""

    explained: Array
    """D·W·v: its part of the residuals."""
    redundancy: float
    """The trace of M·D: how much of χ² it should account for."""

    def plus(self, other: "Effect") -> "Effect":
        return Effect(self.explained + other.explained, self.redundancy + other.redundancy)


def in_each_observation(fit: Fit, blocks: Array) -> Effect:
    """The effect of a component that adds one of these blocks to each observation, and nothing between."""
    redundancy = np.einsum("kij,kij->", fit.reliability.sensitivity, blocks)
    return Effect(times(blocks, fit.solution.weighted_residuals), float(redundancy))


def in_shared_set_ups(fit: Fit, at_stations: Array) -> Effect:
    """The effect of a component that gives each shared set-up the covariance of its station here."""
    shared, weighted = fit.observations.shared, fit.solution.weighted_residuals
    if not shared:
        return Effect(0 * weighted, 0.0)
    blocks = at_stations[shared.station]
    sensitivity = shared.weights - shared.weights @ fit.solution.set_up_cofactors @ transposed(shared.weights)
    explained = shared.incidence @ times(blocks, shared.incidence.T @ weighted)
    return Effect(explained, float(np.einsum("kij,kij->", sensitivity, blocks)))


def most_probable(
    start: Logs,
    beliefs: list[Belief],
    fitted: Callable[[Logs], Fit],
    effects: Callable[[Fit, Logs], dict[str, Effect]],
) -> Logs:
    """A belief may name a term that is not in `start`. That term counts as zero."""
    names, logs = list(start), np.array(list(start.values()))
    design = np.array([[b.coefficients.get(name, 0.0) / b.spread for name in names] for b in beliefs])
    design, means = design.reshape(-1, len(names)), np.array([b.mean / b.spread for b in beliefs])
    for _ in range(MOST_PASSES):
        tried = dict(zip(names, logs.tolist(), strict=True))
        fit = fitted(tried)
        found = effects(fit, tried)
        slope, information = _slope_and_information(fit, [found[name] for name in names])
        # Where a variance is far too large the residuals say little, and a plain step would overshoot.
        curvature = information + np.diag(np.maximum(-slope, 0) + UNINFORMED) + design.T @ design
        slope = slope + design.T @ (means - design @ logs)
        step = np.linalg.solve(curvature, slope)
        logs = logs + step * min(1.0, LONGEST_STEP / max(np.abs(step).max(), 1e-12))
        if step @ slope / 2 < max(SETTLED, SETTLED_PER_DOF * fit.dof):
            break
    return dict(zip(names, logs.tolist(), strict=True))


def _slope_and_information(fit: Fit, effects: list[Effect]) -> tuple[Array, Array]:
    solution, weigh = fit.solution, fit.observations.weigh
    explained = np.stack([effect.explained for effect in effects], axis=-1)
    misfits = np.einsum("kij,ki->j", explained, solution.weighted_residuals)
    left = weigh(explained - solution.differences(solution.response(weigh(explained))))
    redundancies = np.array([effect.redundancy for effect in effects])
    return (misfits - redundancies) / 2, np.einsum("kia,kib->ab", explained, left) / 2
