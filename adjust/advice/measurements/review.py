"""What is wrong with a mixed network: its slips, and the kinds whose sigmas are not what they are said to be.

The two hide each other, so the search is repeated until each kind is weighted as its own residuals ask.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from adjust.advice.findings import Changes, Finding, rounded
from adjust.advice.measurements.gross import without_gross_errors
from adjust.advice.measurements.search import BASELINES, Search, Shares
from adjust.advice.measurements.slips import Suspicion, slip_of
from adjust.advice.measurements.throughout import broken_book, misread_book
from adjust.base.arrays import Array, Mask
from adjust.core.distributions import chi2_tail
from adjust.core.terrestrial import KINDS
from adjust.fitting.fit import Fit, fit_network
from adjust.fitting.weighting import Scale
from adjust.model.option_values import GroupScale, as_text
from adjust.quality.measurements import LEAST_KIND_REDUNDANCY

MOST_PASSES = 6
KIND_LEVEL, POOLED_LEVEL = 0.002, 0.005
"""The chance of calling true sigmas wrong: those of one kind, and those of all the others together."""
ONCE_WRONG_LEVEL = 0.02
"""A kind that has been given a factor keeps it more readily, or the passes could swing to and fro."""
MATERIAL = 1.3
"""A variance factor within this of 1 is not worth an option, however well it is measured."""
WIDEST_FACTOR = 1e6


class Review(NamedTuple):
    suspicions: list[Suspicion]
    factors: Array
    """What the variances of each kind, and last of the baselines, should be multiplied by."""
    throughout: Finding | None = None
    """A fault of the whole book, beside which nothing else can be judged."""


def review(fit: Fit) -> Review:
    factors = np.ones(len(KINDS) + 1)
    if not fit.dof or fit.exact:
        return Review([], factors)
    whole = Search(fit)
    if misread := misread_book(whole):
        return Review([], factors, misread)
    search, gross = without_gross_errors(whole)
    given_fit, fit = fit, search.fit
    for done in range(1, MOST_PASSES + 1):
        with_errors, found = search.shares(), search.run()
        shares = search.shares()
        least = _least_allowed(shares, search.shares_of_repeats(), factors)
        before, factors = factors, _asked_for(fit, shares, factors, least)
        if not _differ(factors, before).any():
            break
        if done < MOST_PASSES:
            search = Search(_reweighted(fit, factors))
    if broken := broken_book(given_fit, factors, len(gross) + len(found)):
        return Review([], np.ones_like(factors), broken)
    # However precise a kind proves, an error that its stated sigma allows is no fault.
    given = [*(dict(fit.options.group_scale).get(kind, 1.0) for kind in KINDS), fit.scale.horizontal]
    shrinking = np.sqrt(np.minimum(factors * np.minimum(given, 1), 1))
    others = [
        Suspicion(
            [slip_of(search.fit, one) for one in candidates],
            chance,
            in_sigmas * shrinking[search.kind_of(candidates[0])],
        )
        for candidates, chance, in_sigmas in found
    ]
    # What was found is still in the result, so no sigma is made smaller than that allows.
    factors = np.maximum(factors, _floor(with_errors, before))
    return Review(gross + others, np.where(_differ(factors, 1.0), factors, 1.0))


def _least_allowed(shares: Shares, repeats: Shares, factors: Array) -> Array:
    """Readings of one sight share its centring, so their agreement is no reason for smaller sigmas."""
    of_the_rest = Shares(*(np.maximum(whole - part, 0) for whole, part in zip(shares, repeats, strict=True)))
    return np.where(repeats.redundancy > 0, _floor(of_the_rest, factors), 0)


def _floor(shares: Shares, factors: Array) -> Array:
    """How far these shares, which were found under `factors`, let each kind's variance shrink."""
    return np.minimum(factors * (shares.chi2 + 1) / (shares.redundancy + 1), 1)


def _asked_for(fit: Fit, shares: Shares, factors: Array, least: Array) -> Array:
    """The factors that the residuals ask for, under these. A kind whose sigmas may be true gets 1."""
    chi2, redundancy = shares.chi2 * factors, shares.redundancy
    is_open = (redundancy > 0) & np.r_[np.ones(len(KINDS), bool), not isinstance(fit.options.scale, str)]
    levels = np.where(factors == 1, KIND_LEVEL, ONCE_WRONG_LEVEL)
    own = is_open & (redundancy >= LEAST_KIND_REDUNDANCY) & list(map(_is_wrong, chi2, redundancy, levels))
    # One imagined residual of the present size keeps a small kind's factor from running to zero.
    asked = np.where(own, (chi2 + factors) / (redundancy + 1), 1.0)
    rest: Mask = is_open & ~own
    if _is_wrong(chi2[rest].sum(), redundancy[rest].sum(), POOLED_LEVEL):
        asked[rest] = (chi2[rest].sum() + factors[rest].mean()) / (redundancy[rest].sum() + 1)
    asked = np.maximum(asked, least)
    if fit.has_windows:  # their sigmas hold errors that no residual shows
        asked[BASELINES] = max(asked[BASELINES], 1.0)
    return np.where(_differ(asked, 1.0), np.clip(asked, 1 / WIDEST_FACTOR, WIDEST_FACTOR), 1.0)


def _differ(factors: Array, others: Array | float) -> Mask:
    return np.abs(np.log(factors / others)) > np.log(MATERIAL)


def _is_wrong(chi2: float, redundancy: float, level: float) -> bool:
    return redundancy >= 1 and min(tail := chi2_tail(chi2, redundancy), 1 - tail) < level / 2


def weighting(fit: Fit, factors: Array) -> Changes:
    """The options that multiply the variances of this fit by the factors. Each replaces what was there."""
    scales = dict(fit.options.group_scale)
    scales |= {
        kind: rounded(scales.get(kind, 1.0) * f)
        for kind, f in zip(KINDS, factors.tolist(), strict=False)
        if f != 1
    }
    changes: Changes = {}
    if (factors[:BASELINES] != 1).any():
        changes["group_scale"] = as_text(tuple(map(GroupScale, scales, scales.values())))
    if (factor := float(factors[BASELINES])) != 1:
        changes["scale"] = rounded(factor * fit.scale.horizontal)
        if fit.scale.vertical != fit.scale.horizontal:
            changes["scale_vertical"] = rounded(factor * fit.scale.vertical)
    return changes


def _reweighted(fit: Fit, factors: Array) -> Fit:
    options = replace(fit.options, **weighting(fit, factors))
    scale = Scale(*(float(factors[BASELINES]) * own for own in fit.scale))
    return fit_network(fit.selection, options, scale, near=fit.solution.xyz[:-1])
