"""All that is wrong with a network, most important first. No finding hides another."""

import math

import numpy as np

from adjust.advice import baseline_faults, sigmas
from adjust.advice.control_misfit import imprecise_control
from adjust.advice.doubts import still_open, what_stands_out
from adjust.advice.examination import Examination
from adjust.advice.findings import Finding, Remedy
from adjust.advice.search.explanations import MOST_ERRORS
from adjust.advice.shot_names import repeats_under_other_names, reused_names
from adjust.advice.sigmas import rescaling
from adjust.base import words
from adjust.base.messages import Message, Sentences, distance
from adjust.fitting.estimation import may_differ_by_group, with_group_factors
from adjust.fitting.fit import Fit
from adjust.model.options import field_of
from adjust.quality.closures import Closures
from adjust.quality.control import ControlTest
from adjust.quality.outliers import Outliers

FAULTS_SHOWN_OF_MANY = 3
ROUGH = 1.0
"""How far off the logarithm of the variance factor may be while many blunders remain."""
FEWEST_DOF_BESIDE_A_FAULT = 6
"""With fewer left once a fault is set aside, one loop would have to vouch for the fault and the scale."""
_THE_PROCEDURE = Remedy.setting(words.FOLLOW_THE_PROCEDURE, auto=True)


def diagnose(
    fit: Fit,
    examination: Examination,
    outliers: Outliers,
    verdict: str,
    loops: Closures,
    control_test: ControlTest | None,
    unsettled: list[Finding] | None = None,
) -> list[Finding]:
    """The `outliers` are those of `fit`. The examination may have its baselines in another order.

    `unsettled` is what the recommended procedure left open, if it was followed.
    """
    findings = list(examination.findings)
    is_followed = unsettled is not None
    crowd = _many_blunders(examination, is_followed)
    if crowd:
        findings = [crowd, *findings[:FAULTS_SHOWN_OF_MANY]]
    elif broken := broken_network(examination):
        findings.append(broken)
    imprecise = [] if crowd else imprecise_control(examination, control_test)
    findings += still_open(fit, [f for f in unsettled or [] if f.cause != "marginal"], findings + imprecise)
    is_faultless = not findings and not imprecise
    of_sigmas = _of_sigmas(examination, findings + imprecise, loops if crowd else None)
    in_wrong_unit = any("sigma_unit" in finding.certain for finding in of_sigmas)
    findings += of_sigmas + imprecise if in_wrong_unit else imprecise + of_sigmas
    if not crowd and not examination.verdict.broken:
        doubts = examination.doubts
        doubts = doubts + still_open(
            fit, [f for f in unsettled or [] if f.cause == "marginal"], findings + doubts
        )
        # Beside a fault, or between groups that are wrongly weighted, the vector test would mislead.
        is_testable = is_faultless and not any(finding.cause == "group_sigmas" for finding in of_sigmas)
        findings += what_stands_out(fit, outliers if is_testable else None, doubts)
    findings = reused_names(fit) + findings or [_nothing_found(fit, outliers, verdict, control_test)]
    return findings + _dependent(examination, is_followed) + repeats_under_other_names(fit)


def _many_blunders(examination: Examination, is_followed: bool) -> Finding | None:
    fit, verdict, found = examination.fit, examination.verdict, len(examination.faults)
    if (not verdict.unexamined and found < MOST_ERRORS) or (verdict.broken and found < FAULTS_SHOWN_OF_MANY):
        return None
    message = Message(
        "There are many blunders: about {count} baselines stand far out from the scatter of the rest. The "
        "largest follow.",
        count=verdict.unexamined + found,
    )
    numbers = set((fit.selection.used[verdict.unexamined_rows] + 1).tolist())
    numbers.update(*(baseline_faults.numbers_in(fit, fault) for fault in examination.faults + verdict.doubts))
    return Finding("several_blunders", message, [] if is_followed else [_THE_PROCEDURE], sorted(numbers))


def broken_network(examination: Examination) -> Finding | None:
    scatter = examination.verdict.broken
    if scatter is None:
        return None
    message = Message(
        "The cause is unclear. The baselines disagree by about {size} throughout, far more than GNSS noise, "
        "and no few of them explain it. Rescaling would only hide that. Look for unfixed (float) solutions, "
        "a wrong unit, or components in the wrong columns.",
        size=distance(scatter),
    )
    return Finding(
        "unclear", message, baselines=np.sort(examination.fit.selection.used + 1).tolist(), size=scatter
    )


def _of_sigmas(examination: Examination, others: list[Finding], loops: Closures | None) -> list[Finding]:
    """`loops` are given when many blunders remain in the residuals."""
    fit, twins = examination.fit, examination.twins
    # Fixed control that fits adds redundancy. Any other would add its own errors.
    control_counts = not fit.free and not examination.doubts_control(others)
    control_counts &= not any(found.cause == "group_sigmas" for found in others)
    control_counts &= not (fit.selection.role == "weighted").any() or examination.free.dof <= 0
    misfit = examination.tied if control_counts else examination.free
    factor, dof = misfit.factor, misfit.dof
    if not factor or examination.verdict.broken or (examination.faults and dof < FEWEST_DOF_BESIDE_A_FAULT):
        return []
    if factor < 1 and fit.has_windows:
        return []
    if loops:
        factor, dof = min(factor, sigmas.factor_from_loops(fit, loops)), len(loops)  # a median is less sure
    if slip := examination.wrong_unit(factor, dof):
        return [slip]
    if (
        not loops
        and may_differ_by_group(twins.free)
        and (grouped := with_group_factors(examination.mended_free))
    ):
        return [sigmas.group_sigmas(grouped)]
    if isinstance(fit.options.scale, str) or not sigmas.is_wrong_scale(fit, factor, dof):
        return []
    if loops and abs(math.log(factor)) < ROUGH:
        return []
    return [sigmas.wrong_scale(fit, factor, dof, besides=bool(others))]


def _dependent(examination: Examination, is_followed: bool) -> list[Finding]:
    surplus = examination.surplus
    message = Message(
        "Some baselines are sums of others in their session ({sessions}), so the precision looks better than "
        "it is. Keep them, and allow for the set-up errors that they share, in {field}.",
        field=field_of("set_up_mm"),
        sessions=surplus.sessions,
    )
    remedy = Remedy.setting(Message("Let the procedure estimate the set-up errors"), auto=True)
    if not len(surplus.rows) or examination.fit.exact:  # then there is no precision to flatter
        return []
    return [Finding("dependent_baselines", message, [] if is_followed else [remedy])]


def _nothing_found(fit: Fit, outliers: Outliers, verdict: str, control_test: ControlTest | None) -> Finding:
    if verdict == "untestable":
        return Finding(
            "untestable", Message("To check these coordinates, repeat a baseline or close a loop.")
        )
    if fit.exact:
        exact = Message(
            "The baselines close exactly, as if computed from coordinates, so they say nothing of their "
            "precision. The a posteriori sigmas are zero."
        )
        return Finding("exact", exact, [Remedy.setting(words.USE_PRIOR_PRECISION, precision="prior")])
    ratio = math.sqrt(fit.variance_factor)
    if verdict == "low" and not fit.has_windows:
        low = Message(
            "Nothing points to a blunder. The residuals are {ratio:.2f} of the size that the sigmas predict, "
            "so the sigmas are a little cautious, or it is chance.",
            ratio=ratio,
        )
        return Finding("marginal", low, [rescaling(fit, fit.variance_factor)], size=ratio)
    if verdict == "high":
        high = Message(
            "The cause is unclear. The test fails narrowly and nothing stands out enough to be blamed: the "
            "sigmas may be {ratio:.1f} times too optimistic, or it is chance.",
            ratio=ratio,
        )
        return Finding("marginal", high, [rescaling(fit, fit.variance_factor)], size=ratio)
    if control_test and not control_test.passed:
        doubtful = Message(
            "Nothing points to a blunder. The control fails its test against the free network, but that "
            "proves no fault in any one station."
        )
        return Finding("marginal", doubtful, [] if fit.weights_estimated else [_THE_PROCEDURE])
    sound = Message("Nothing points to a blunder, a bad control station or wrongly scaled sigmas.")
    if len(fit.selection.dropped_control) or len(fit.selection.used) < len(fit.selection.network.baselines):
        sound = Message(
            "In what was kept, nothing points to a blunder, a bad control station or wrongly scaled sigmas."
        )
    if not control_test:  # a lone station, or none, was not tested
        sound = Message("Nothing in the baselines in use points to a blunder or wrongly scaled sigmas.")
    standing_out = np.isin(outliers.status, ("flagged", "suspect"))
    if not standing_out.any() or fit.dof <= 3:  # one loop allows no such test
        return Finding("none", sound)
    chance = Message(
        "Some observations do not pass their own tests ({count} of {total}), but none fails the vector "
        "test once it allows for there being so many.",
        count=int(standing_out.sum()),
        total=len(outliers.flagged),
    )
    return Finding("none", Sentences(sound, chance))
