"""Judge the stated sigmas by the misfit that the faults leave."""

import math

import numpy as np

from adjust.advice.findings import Finding, Remedy, rounded
from adjust.base import words
from adjust.base.arrays import inverted, times
from adjust.base.messages import Message, Sentences
from adjust.core.distributions import chi2_critical, chi2_tail
from adjust.fitting.fit import Fit
from adjust.model.option_values import GroupScale
from adjust.quality.closures import Closures

USUAL_OPTIMISM = 30.0
"""Processors' sigmas are 3 to 20 times too small. Far past that, something else may be wrong."""
FALSE_ALARM = 0.01
"""The chance of calling true sigmas wrong."""
NEGLIGIBLE = 1.05
"""A large network can prove its sigmas off by less than this ratio, but that harms nobody."""


def rescaling(fit: Fit, factor: float) -> Remedy:
    horizontal, vertical = (rounded(scale * factor) for scale in fit.scale)
    label = Message("Scale the covariances by {scale}", scale=horizontal)
    if horizontal == vertical:
        return Remedy.setting(label, scale=horizontal)
    return Remedy.setting(label, scale=horizontal, scale_vertical=vertical)


def is_wrong_scale(fit: Fit, factor: float, dof: int) -> bool:
    tail = chi2_tail(factor * dof, dof)
    is_material = not 1 / NEGLIGIBLE < math.sqrt(factor) < NEGLIGIBLE
    return is_material and min(tail, 1 - tail) < min(FALSE_ALARM, fit.options.alpha) / 2


def factor_from_loops(fit: Fit, loops: Closures) -> float:
    """A blunder spreads to every residual near it, but spoils only its own loops. So take the median loop."""
    covariances = np.full((len(fit.selection.network.baselines), 3, 3), np.nan)
    covariances[fit.selection.used] = fit.observations.whole_covariances[: len(fit.selection.used)]
    weights = inverted(np.add.reduceat(covariances[loops.numbers - 1], loops.starts[:-1]))
    statistics = (times(weights, loops.xyz) * loops.xyz).sum(axis=1)
    statistics = statistics[statistics > 0]
    return float(np.median(statistics)) / chi2_critical(0.5, 3) if len(statistics) else math.inf


def wrong_scale(fit: Fit, factor: float, dof: int, besides: bool) -> Finding:
    ratio = math.sqrt(factor)
    low, high = (ratio * math.sqrt(dof / chi2_critical(tail, dof)) for tail in (0.025, 0.975))
    if factor > 1:
        cause = "optimistic_sigmas"
        message = Message(
            "The sigmas are about {ratio:.1f} times too optimistic ({low:.1f} to {high:.1f}, at 95 %).",
            ratio=ratio, low=low, high=high,
        )  # fmt: skip
    else:
        cause = "pessimistic_sigmas"
        message = Message(
            "The sigmas are about {ratio:.1f} times too pessimistic ({low:.1f} to {high:.1f}, at 95 %).",
            ratio=1 / ratio, low=1 / high, high=1 / low,
        )  # fmt: skip
    if besides:
        evidence = Message(
            "With the faults above set aside, the variance factor is still {factor:.3g}.",
            factor=factor,
        )
    else:
        evidence = Message(
            "The variance factor is {factor:.3g}, and no single baseline or station explains it.",
            factor=factor,
        )
    usual = Message("That is usual for GNSS processors: rescale, and keep the baselines.")
    advice = usual if 1 < ratio < USUAL_OPTIMISM else None
    return Finding(cause, Sentences(message, evidence, advice), [rescaling(fit, factor)], size=ratio)


def group_sigmas(grouped: Fit) -> Finding:
    """`grouped` is the free network with a factor for each group."""
    factors = dict.fromkeys(grouped.selection.network.baselines.groups, 1.0) | dict(
        grouped.options.group_scale
    )
    scales = tuple(GroupScale(name, rounded(f * grouped.variance_factor)) for name, f in factors.items())
    ratios = {scale.group: math.sqrt(scale.factor * grouped.scale.horizontal) for scale in scales}
    listed = words.ratios_of_groups(ratios)
    message = Message(
        "The groups of baselines differ in quality. Their true sigmas are about these multiples of the "
        "stated ones: {ratios}. With one factor for all, the poor group would pull the good one about.",
        ratios=listed,
    )
    remedy = Remedy.setting(Message("Give each group its own factor"), group_scale=scales)
    return Finding("group_sigmas", message, [remedy], size=max(ratios.values()))
