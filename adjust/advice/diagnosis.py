"""The likeliest causes of a network's misfit, most important first."""

import math
from dataclasses import replace

import numpy as np

from adjust.advice.faults import describe_faults, unclear
from adjust.advice.findings import Finding, Remedy
from adjust.advice.search import FALSE_ALARM, search_faults
from adjust.advice.twins import find_twins
from adjust.advice.units import wrong_unit
from adjust.base import words
from adjust.base.arrays import inverted, times
from adjust.base.messages import Message, Sentences
from adjust.core.distributions import chi2_critical, chi2_tail
from adjust.fitting.fit import Fit
from adjust.model.option_values import names
from adjust.quality.closures import Closures
from adjust.quality.hypotheses import Remainder
from adjust.quality.outliers import Outliers

CONTROL_CAUSES = ("control", "control_disagrees")
ROUGH = 1.0
"""How far off the logarithm of the variance factor may be while many blunders remain."""


def diagnose(
    fit: Fit, outliers: Outliers, verdict: str, loops: Closures, misfitting_control: Fit | None
) -> list[Finding]:
    """`misfitting_control` is the constrained twin of a free `fit`, if the control failed its test."""
    search = search_faults(fit)
    remainder = search.remainder
    measurable = remainder.has_misfit
    factor = remainder.chi2 / remainder.dof if measurable else 1.0
    crowd, dof = _outliers_left(remainder) if measurable else 0, remainder.dof
    if crowd and len(loops):
        factor, dof = min(factor, _factor_from_loops(fit, loops)), len(loops)  # a median is less sure
    if measurable and (slip := wrong_unit(fit, factor)):
        return [slip]

    findings = describe_faults(fit, search)
    if crowd:
        findings = [_many_blunders(fit, crowd + len(search.suspects)), *findings[:2]]
    if misfitting_control:
        findings += [_for_free(fit, f) for f in _control_findings(misfitting_control)]
    xyz = fit.xyz + (remainder.xyz - fit.solution.xyz)[:-1]
    findings += find_twins(fit, xyz, factor)
    if search.doubtful:
        findings.append(replace(unclear(fit, search.doubtful, True), remedies=[_rescaling(fit, factor)]))
    elif measurable and not isinstance(fit.options.scale, str):
        tail = chi2_tail(factor * dof, dof)
        significant = min(tail, 1 - tail) < min(FALSE_ALARM, fit.options.alpha) / 2
        if significant and (not crowd or abs(math.log(factor)) > ROUGH):
            findings.append(_wrong_scale(fit, factor, dof, besides=bool(crowd or search.suspects)))
    return findings or [_nothing_found(fit, outliers, verdict)]


def _control_findings(constrained: Fit) -> list[Finding]:
    return [
        found
        for found in describe_faults(constrained, search_faults(constrained))
        if found.cause in CONTROL_CAUSES
    ]


def _for_free(fit: Fit, finding: Finding) -> Finding:
    """A Helmert transformation cannot go on with fewer than three control stations."""
    if fit.selection.datum.name != "helmert":
        return finding
    remedies = [
        replace(remedy, changes=remedy.changes | {"datum": "given"})
        if len(names(remedy.changes.get("control", ""))) in (1, 2)
        else remedy
        for remedy in finding.remedies
    ]
    return replace(finding, remedies=remedies)


def _rescaling(fit: Fit, factor: float) -> Remedy:
    horizontal, vertical = (float(f"{np.clip(scale * factor, 1e-12, 1e12):.3g}") for scale in fit.scale)
    label = Message("Scale the covariances by {scale}", scale=horizontal)
    if horizontal == vertical:
        return Remedy.setting(label, scale=horizontal)
    return Remedy.setting(label, scale=horizontal, scale_vertical=vertical)


def _outliers_left(remainder: Remainder) -> int:
    """Count those that stand far out from the median after the search, if they are several."""
    if remainder.dof < 100:  # too few for a median to be trusted
        return 0
    t3 = remainder.statistics()[1]
    t3 = t3[np.isfinite(t3)]
    count = int((t3 > np.median(t3) / chi2_critical(0.5, 3) * chi2_critical(FALSE_ALARM / len(t3), 3)).sum())
    return count if count >= 3 else 0


def _factor_from_loops(fit: Fit, loops: Closures) -> float:
    """A blunder spreads to every residual near it, but spoils only its own loops. So take the median loop."""
    covariances = np.full((len(fit.selection.network.baselines), 3, 3), np.nan)
    covariances[fit.selection.used] = fit.observations.covariances[: len(fit.selection.used)]
    weights = inverted(np.add.reduceat(covariances[loops.numbers - 1], loops.starts[:-1]))
    statistics = (times(weights, loops.xyz) * loops.xyz).sum(axis=1)
    statistics = statistics[statistics > 0]
    return float(np.median(statistics)) / chi2_critical(0.5, 3) if len(statistics) else math.inf


def _many_blunders(fit: Fit, count: int) -> Finding:
    message = Message(
        "There are many blunders: about {count} observations stand far out from the scatter of the rest.",
        count=count,
    )
    snooping = Remedy.setting(words.SNOOPING, snoop=True, test="tau")
    return Finding("several_blunders", message, [] if fit.options.snoop else [snooping])


def _wrong_scale(fit: Fit, factor: float, dof: int, besides: bool) -> Finding:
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
    advice = (
        Message("That is usual for GNSS processors: rescale, and keep the baselines.") if factor > 1 else None
    )
    return Finding(cause, Sentences(message, evidence, advice), [_rescaling(fit, factor)], size=ratio)


def _nothing_found(fit: Fit, outliers: Outliers, verdict: str) -> Finding:
    if verdict == "untestable":
        return Finding(
            "untestable", Message("To check these coordinates, repeat a baseline or close a loop.")
        )
    if fit.exact:
        exact = Message(
            "The baselines close exactly, as if computed from coordinates, so they say nothing of their "
            "precision. The a posteriori sigmas are zero."
        )
        return Finding("exact", exact, [Remedy.setting(Message("Use a priori precision"), precision="prior")])
    ratio = math.sqrt(fit.variance_factor)
    if verdict == "low":
        low = Message(
            "Nothing points to a blunder. The residuals are {ratio:.2f} of the size that the sigmas predict, "
            "so the sigmas are a little cautious, or it is chance. You can use these coordinates.",
            ratio=ratio,
        )
        return Finding("marginal", low, [_rescaling(fit, fit.variance_factor)], size=ratio)
    if verdict == "high":
        high = Message(
            "The cause is unclear. The test fails narrowly and nothing stands out enough to be blamed: the "
            "sigmas may be {ratio:.1f} times too optimistic, or it is chance.",
            ratio=ratio,
        )
        return Finding("marginal", high, [_rescaling(fit, fit.variance_factor)], size=ratio)
    sound = Message("Nothing points to a blunder, a bad control station or wrongly scaled sigmas.")
    if not outliers.flagged.any():
        return Finding("none", sound)
    chance = Message(
        "The flagged observations ({count} of {total}) stand out no more than chance allows among so many.",
        count=int(outliers.flagged.sum()),
        total=len(outliers.flagged),
    )
    return Finding("none", Sentences(sound, chance))
