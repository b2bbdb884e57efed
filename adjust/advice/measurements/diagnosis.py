"""Add what the whole network shows to the diagnosis of its baselines."""

import math

from adjust.advice.doubts import what_stands_out
from adjust.advice.findings import Finding, Remedy
from adjust.advice.measurements.gross import refit, uses_as_many
from adjust.advice.measurements.review import Review, review, weighting
from adjust.advice.measurements.wording import finding_of, is_worth_telling
from adjust.advice.shot_names import repeats_under_other_names
from adjust.base import words
from adjust.base.arrays import Array
from adjust.base.messages import Message
from adjust.fitting.fit import Fit, not_settled
from adjust.quality.measurements import KIND_TITLES

_OF_THE_WHOLE = ("none", "untestable", "exact", "optimistic_sigmas", "pessimistic_sigmas", "same_spot")
"""What the baselines alone can no longer say."""


def diagnose_whole(fit: Fit, of_baselines: list[Finding], verdict: str) -> list[Finding]:
    if not fit.equations:
        return of_baselines
    earlier = [
        found
        for found in of_baselines
        if (found.cause not in _OF_THE_WHOLE or found.certain) and (found.cause != "marginal" or found.places)
    ]
    reviewed = review(_mended(fit, earlier))
    findings = _joined(earlier, findings_of(fit, reviewed))
    if (reviewed.factors != 1).any() and not any("sigma_unit" in found.certain for found in earlier):
        findings.append(wrong_sigmas(fit, reviewed.factors))
    if not fit.has_settled:
        message, furthest = not_settled(fit)
        is_explained = any(found.places and found.cause != "marginal" for found in findings)
        findings.append(Finding("not_converged", message, measurements=[] if is_explained else furthest))
    faults = [found for found in findings if found.cause != "marginal"]
    doubts = what_stands_out(fit, None, [found for found in findings if found.cause == "marginal"])
    offers = repeats_under_other_names(fit) if fit.has_settled else []
    return (faults + doubts or [_nothing_found(fit, verdict)]) + offers


def findings_of(fit: Fit, reviewed: Review) -> list[Finding]:
    if reviewed.throughout:
        return [reviewed.throughout]
    return [finding_of(fit, suspicion) for suspicion in reviewed.suspicions if is_worth_telling(suspicion)]


def _mended(fit: Fit, findings: list[Finding]) -> Fit:
    """Without the faults that the baselines single out, and free of control that they doubt."""
    certain = [found.certain for found in findings if found.certain]
    doubts_control = any(found.is_of_control and not found.certain for found in findings)
    attempts = [[*certain, {"datum": "free"}], certain] if doubts_control else [certain]
    for changes in filter(None, attempts):
        if (mended := refit(fit, *changes)) and uses_as_many(mended, fit):
            return mended
    return fit


def _joined(earlier: list[Finding], later: list[Finding]) -> list[Finding]:
    """Where both saw one fault, the baselines' account stays, unless only the whole network can place it."""
    findings = list(earlier)
    for found in later:
        own = {
            *found.baselines,
            *(found.stations if not found.measurements or found.cause == "unclear" else ()),
        }
        same = next((k for k, other in enumerate(findings[: len(earlier)]) if own & other.places), None)
        if same is None:
            findings.append(found)
        elif found.cause != "marginal" and (
            findings[same].cause == "marginal" or (found.certain and findings[same].cause == "unclear")
        ):
            findings[same] = found
    return findings


def wrong_sigmas(fit: Fit, factors: Array) -> Finding:
    ratios = {
        title: math.sqrt(f) for title, f in zip(KIND_TITLES.values(), factors.tolist(), strict=True) if f != 1
    }
    message = Message(
        "The residuals do not bear out the sigmas. The true ones are about these multiples of those in use: "
        "{ratios}.",
        ratios=words.ratios_of_groups(ratios),
    )
    remedy = Remedy.setting(Message("Give each kind its own factor"), **weighting(fit, factors))
    largest = max(ratios.values())
    return Finding(
        "optimistic_sigmas" if largest > 1 else "pessimistic_sigmas", message, [remedy], size=largest
    )


def _nothing_found(fit: Fit, verdict: str) -> Finding:
    if verdict == "untestable":
        return Finding(
            "untestable",
            Message("To check these coordinates, close the traverse or the levelling on a known mark."),
        )
    if fit.exact:
        exact = Message(
            "The observations close exactly, as if computed from coordinates, so they say nothing of their "
            "precision."
        )
        return Finding("exact", exact, [Remedy.setting(words.USE_PRIOR_PRECISION, precision="prior")])
    if verdict == "pass":
        return Finding(
            "none",
            Message("Nothing in the observations in use points to a blunder or wrongly scaled sigmas."),
        )
    narrowly = Message(
        "Nothing points to a blunder. The residuals are {ratio:.2f} times the size that the sigmas predict, "
        "which may be chance.",
        ratio=(ratio := math.sqrt(fit.variance_factor)),
    )
    return Finding("marginal", narrowly, size=ratio)
