"""Estimate the baselines' weights from the residuals of a free network (variance components).

Each further component is taken only if the redundancy can measure it and the residuals ask for it.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from adjust.base.arrays import Array, Index, diagonals, rotated, sums_by
from adjust.core.distributions import f_tail
from adjust.fitting.fit import Fit, fit_network
from adjust.fitting.scaling import local_variance_factors
from adjust.fitting.selection import Selection
from adjust.fitting.weighting import Scale
from adjust.model.baselines import label_codes
from adjust.model.option_values import GroupScale

FEWEST_IN_A_GROUP, MOST_GROUPS = 3, 6
"""A file of one baseline is a group too, but says nothing of its own quality."""
GROUP_REDUNDANCY = 4.0
"""Of a group, under which its factor is not measured."""
GROUPS_DIFFER = 3.0
"""The least ratio between two groups' factors that is worth an option."""
LARGE = 2000
"""Baselines."""
WIDEST_GROUP_FACTOR = 1e4
"""A hundred times in sigma, either way from the common scale."""
GROUP_PASSES, GROUP_SETTLED = 12, 0.1
VERTICAL_DOF = 9
FLOOR_DOF = 18
USUAL_HEIGHT_RATIO, HEIGHT_RATIO_SPREAD = 2.6, 0.35
"""True height sigma over true plan sigma. Few residuals move the estimate only part of the way from it."""
WORTH_CHANGING = 1.25
"""The least factor on the vertical variances that is worth an option."""
FLOOR_SHARES = (0.35, 0.7, 0.93)
"""Of a typical baseline's variance, what the set-ups are tried at."""
CONVINCING = 5.0
"""The fall in deviance that one more component must bring: χ² with 1 degree of freedom, at 2.5 %."""
CONVINCING_FOR_GROUPS = 11.0
"""The same at 0.1 %, since one noisy baseline can make its whole group look poor."""


def comparable_groups(selection: Selection) -> tuple[list[str], Index]:
    """Return the largest groups, and each used baseline's position among them, or -1."""
    labels, code = label_codes(selection.network.baselines.groups, selection.used)
    sizes = np.bincount(code[code >= 0], minlength=len(labels))
    largest = np.argsort(-sizes, kind="stable")[:MOST_GROUPS]
    kept = np.sort(largest[sizes[largest] >= FEWEST_IN_A_GROUP])
    if len(kept) < 2:
        return [], np.full(len(code), -1)
    return [labels[k] for k in kept], np.where(np.isin(code, kept), np.searchsorted(kept, code), -1)


def refitted(fit: Fit, scale: Scale | None = None, **changes: Any) -> Fit:
    return fit_network(fit.selection, replace(fit.options, **changes), scale or fit.scale)


def may_differ_by_group(free: Fit) -> bool:
    """A first look that needs no redundancy numbers, which are dear in a large network."""
    labels, group = comparable_groups(free.selection)
    if not labels or len(group) < LARGE:
        return bool(labels)
    rows = np.flatnonzero(group >= 0)
    misfits = (free.solution.residuals[rows] * free.solution.weighted_residuals[rows]).sum(axis=1)
    medians = [np.median(misfits[group[rows] == code]) for code in range(len(labels))]
    return bool(max(medians) > WORTH_CHANGING * min(medians))


def with_group_factors(free: Fit) -> Fit | None:
    """Give each group the factor that its own residuals ask for (Förstner's iteration), if they differ."""
    labels, group = comparable_groups(free.selection)
    if not labels or not free.dof or free.exact:
        return None
    given = dict(free.options.group_scale)
    fit, factors = free, np.ones(len(labels))
    for _ in range(GROUP_PASSES):
        misfit, redundancy = _shares_of_groups(fit, group, len(labels))
        # One imagined residual of the common size keeps a small group's factor from running to zero.
        steps = (misfit / fit.variance_factor + 1) / (redundancy + 1)
        steps[_shares_of_groups(free, group, len(labels))[1] < GROUP_REDUNDANCY] = 1
        if np.abs(np.log(steps)).max() < GROUP_SETTLED:
            break
        factors = np.clip(factors * steps, 1 / WIDEST_GROUP_FACTOR, WIDEST_GROUP_FACTOR)
        scales = given | {
            label: given.get(label, 1.0) * f for label, f in zip(labels, factors.tolist(), strict=True)
        }
        fit = refitted(free, group_scale=tuple(map(GroupScale, scales, scales.values())))
    convincing = free.solution.deviance - fit.solution.deviance > CONVINCING_FOR_GROUPS + 2 * (
        len(labels) - 2
    )
    return fit if convincing and factors.max() / factors.min() > GROUPS_DIFFER else None


def _shares_of_groups(fit: Fit, group: Index, count: int) -> tuple[Array, Array]:
    """Each group's share of χ², and of the redundancy."""
    rows = np.flatnonzero(group >= 0)
    misfit = (fit.solution.residuals[rows] * fit.solution.weighted_residuals[rows]).sum(axis=1)
    redundancy = diagonals(fit.reliability.redundancy[rows]).sum(axis=1)
    return np.maximum(sums_by(group[rows], misfit, count), 0), sums_by(group[rows], redundancy, count)


def typical_variances(fit: Fit) -> tuple[float, float]:
    """Of the median baseline as it is weighted, in plan (each axis) and in height."""
    used = slice(len(fit.selection.used))
    local = diagonals(rotated(fit.observation_rotations[used], fit.observations.covariances[used]))
    return float(np.median(local[:, :2].mean(axis=1))), float(np.median(local[:, 2]))


def height_agrees(free: Fit) -> bool:
    """Whether the vertical and the horizontal variance factors could be the same (an F test)."""
    horizontal, vertical = local_variance_factors(free)
    if not min(horizontal, vertical) > 0:
        return True
    tail = f_tail(vertical / horizontal, free.dof / 3, 2 * free.dof / 3)
    return min(tail, 1 - tail) > free.options.alpha / 2


def with_vertical_factor(free: Fit) -> Fit | None:
    """Weigh the heights against the plan as the residuals do."""
    horizontal, vertical = local_variance_factors(free)
    if free.dof < VERTICAL_DOF or not min(horizontal, vertical) > 0:
        return None
    plan, height = typical_variances(free)
    measured, usual = math.log(vertical / horizontal), math.log(USUAL_HEIGHT_RATIO**2 * plan / height)
    # The log of a variance with ν degrees of freedom has the variance 2/ν. Height has a third of them.
    of_measured, of_usual = 9 / free.dof, (2 * HEIGHT_RATIO_SPREAD) ** 2
    factor = math.exp((measured * of_usual + usual * of_measured) / (of_measured + of_usual))
    if 1 / WORTH_CHANGING < factor < WORTH_CHANGING:
        return None
    scale = Scale(free.scale.horizontal, free.scale.vertical * factor)
    return refitted(free, scale, height_mm=free.options.height_mm * math.sqrt(factor))


def with_floor(free: Fit) -> Fit | None:
    """Move part of the variance to the set-ups, if baselines with small sigmas are no better for it."""
    if free.dof < FLOOR_DOF:
        return None
    plan, height = typical_variances(free)
    best = free
    for share in FLOOR_SHARES:
        scale = Scale(*((1 - share) * factor for factor in free.scale))
        centring, antenna = (1e3 * math.sqrt(share * variance / 2) for variance in (plan, height))
        tried = refitted(free, scale, centring_mm=centring, height_mm=antenna)
        if tried.solution.deviance >= best.solution.deviance:
            break
        best = tried
    return best if free.solution.deviance - best.solution.deviance > CONVINCING else None
