"""Whether the groups of baselines, or their plan and height, differ in quality from what is stated."""

from dataclasses import replace

import numpy as np

from adjust.base.arrays import Array, Index, diagonals, lengths, sigmas, sums_by
from adjust.core.distributions import f_tail
from adjust.fitting.fit import Fit, fit_network
from adjust.fitting.scaling import local_variance_factors
from adjust.fitting.selection import Selection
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
WORTH_A_LOOK = 1.25
"""The ratio between the groups' median misfits from which their factors are estimated."""
UNLIKE_LENGTHS, UNLIKE_SIGMAS = 10.0, 4.0
"""Groups whose lengths or stated sigmas are this many times apart are different kinds of work."""
CONVINCING_FOR_GROUPS = 11.0
"""The fall in deviance that they must bring: χ² at 0.1 %, as one baseline can make a group look poor."""


def _largest_groups(selection: Selection) -> tuple[list[str], Index]:
    labels, code = label_codes(selection.network.baselines.groups, selection.used)
    sizes = np.bincount(code[code >= 0], minlength=len(labels))
    largest = np.lexsort((np.array(labels, str), -sizes))[:MOST_GROUPS]
    kept = np.sort(largest[sizes[largest] >= FEWEST_IN_A_GROUP])
    return [labels[k] for k in kept], np.where(np.isin(code, kept), np.searchsorted(kept, code), -1)


def comparable_groups(selection: Selection) -> tuple[list[str], Index]:
    """Return the largest groups, and each used baseline's position among them, or -1."""
    labels, group = _largest_groups(selection)
    return (labels, group) if len(labels) > 1 else ([], np.full(len(group), -1))


def groups_to_weigh(free: Fit) -> tuple[list[str], Index]:
    """The groups that need factors of their own, and each used baseline's. The rest come after the last.

    They do if their residuals differ, or if they are so unlike that the residuals of one say nothing of
    another: ties of 200 km, say, and RTK shots.
    """
    labels, group = _largest_groups(free.selection)
    group = np.where(group < 0, len(labels), group)
    if len(kinds := np.unique(group)) > 1:
        used = slice(len(group))
        measures = (
            (lengths(free.observations.vectors[used]), UNLIKE_LENGTHS),
            (lengths(sigmas(free.observations.covariances[used])), UNLIKE_SIGMAS),
        )
        for values, limit in measures:
            medians = [np.median(values[group == kind]) for kind in kinds]
            if max(medians) > limit * min(medians):
                return labels, group
        if may_differ_by_group(free) and with_group_factors(free):
            return labels, group
    return [], 0 * group


def may_differ_by_group(free: Fit) -> bool:
    """A first look that needs no redundancy numbers, which are dear in a large network."""
    labels, group = comparable_groups(free.selection)
    if not labels or len(group) < LARGE:
        return bool(labels)
    rows = np.flatnonzero(group >= 0)
    misfits = (free.solution.residuals[rows] * free.solution.weighted_residuals[rows]).sum(axis=1)
    medians = [np.median(misfits[group[rows] == code]) for code in range(len(labels))]
    return bool(max(medians) > WORTH_A_LOOK * min(medians))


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
        options = replace(free.options, group_scale=tuple(map(GroupScale, scales, scales.values())))
        fit = fit_network(free.selection, options, free.scale)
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


def height_agrees(free: Fit) -> bool:
    """Whether the vertical and the horizontal variance factors could be the same (an F test)."""
    horizontal, vertical = local_variance_factors(free)
    if not min(horizontal, vertical) > 0:
        return True
    tail = f_tail(vertical / horizontal, free.dof / 3, 2 * free.dof / 3)
    return min(tail, 1 - tail) > free.options.alpha / 2
