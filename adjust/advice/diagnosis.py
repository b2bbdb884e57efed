"""All that is wrong with a network, most important first. No finding hides another."""

import math

import numpy as np

from adjust.advice import baseline_faults, control_faults, sigmas
from adjust.advice.examination import Examination
from adjust.advice.findings import Finding, Remedy
from adjust.advice.misfit import misfit_without
from adjust.advice.search.explanations import MOST_ERRORS
from adjust.advice.search.faults import Fault, errors_of
from adjust.advice.sigmas import rescaling
from adjust.base import words
from adjust.base.messages import Message, Sentences, distance
from adjust.core.distributions import f_tail
from adjust.fitting.estimation import may_differ_by_group, with_group_factors
from adjust.fitting.fit import Fit, with_baselines_scaled, without_errors
from adjust.quality.closures import Closures
from adjust.quality.control import ControlTest, discordant_check_points, scale_matters
from adjust.quality.outliers import Outliers
from adjust.quality.sessions import sessions_of

FAULTS_SHOWN_OF_MANY = 3
MOST_DOUBTS = 3
ROUGH = 1.0
"""How far off the logarithm of the variance factor may be while many blunders remain."""
FEWEST_DOF_BESIDE_A_FAULT = 6
"""With fewer left once a fault is set aside, one loop would have to vouch for the fault and the scale."""
IMPRECISE_LEVEL = 0.002
"""The chance of calling sound control imprecise, were the errors normal. Their tails are heavier."""
FLATTERY_OF_DEPENDENT = 3.0
"""Dependent baselines close too well, and make the free variance factor about this many times too small."""
SMALLEST_IMPRECISION = 0.005
"""Metres in each axis. Centring alone can do less."""


def diagnose(
    examination: Examination,
    outliers: Outliers,
    verdict: str,
    loops: Closures,
    control_test: ControlTest | None,
) -> list[Finding]:
    findings = list(examination.findings)
    crowd = _many_blunders(examination)
    if crowd:
        findings = [crowd, *findings[:FAULTS_SHOWN_OF_MANY]]
    elif broken := broken_network(examination):
        findings.append(broken)
    imprecise = [] if crowd else _imprecise_control(examination, control_test)
    of_sigmas = _of_sigmas(examination, findings + imprecise, loops if crowd else None)
    in_wrong_unit = any("sigma_unit" in finding.certain for finding in of_sigmas)
    findings += of_sigmas + imprecise if in_wrong_unit else imprecise + of_sigmas
    doubts = [fault for fault in examination.verdict.doubts if fault.likeliest.is_in_baselines]
    doubts = [] if crowd or examination.verdict.broken else doubts
    fit, set_ups = examination.fit, examination.ties.set_ups
    findings += [baseline_faults.doubt(fit, set_ups, fault) for fault in doubts[:MOST_DOUBTS]]
    findings = findings or [_nothing_found(fit, outliers, verdict)]
    return findings + dependent_findings(examination)


def _many_blunders(examination: Examination) -> Finding | None:
    fit, verdict, found = examination.fit, examination.verdict, len(examination.faults)
    if (not verdict.unexamined and found < MOST_ERRORS) or (verdict.broken and found < FAULTS_SHOWN_OF_MANY):
        return None
    message = Message(
        "There are many blunders: about {count} baselines stand far out from the scatter of the rest. The "
        "largest follow, and the recommended procedure looks at each.",
        count=verdict.unexamined + found,
    )
    numbers = set((fit.selection.used[verdict.unexamined_rows] + 1).tolist())
    numbers.update(*(baseline_faults.numbers_in(fit, fault) for fault in examination.faults))
    remedy = Remedy.setting(words.FOLLOW_THE_PROCEDURE, auto=True)
    return Finding("several_blunders", message, [remedy], sorted(numbers))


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
    return Finding("unclear", message, baselines=(examination.fit.selection.used + 1).tolist(), size=scatter)


def _imprecise_control(examination: Examination, control_test: ControlTest | None) -> list[Finding]:
    """Judged with the faults taken out, and the baselines at their true scale."""
    fit, free, faults = examination.fit, examination.free, examination.faults
    if fit.free or examination.wrong_axes or not free.factor or any(map(_leaves_control_open, faults)):
        return []
    sound = ~np.isin(fit.stations, list(examination.wrong_stations))
    control, dropped = fit.selection.control, fit.selection.dropped_control
    control, dropped = control[sound[control]], dropped[sound[dropped]]
    excess = _excess_of_control(examination) if control_test and (faults or not control_test.passed) else 0.0
    # Control that the options dropped, with no fault of its own, still speaks of the rest.
    if not examination.findings and np.isin(dropped, discordant_check_points(fit, IMPRECISE_LEVEL)).any():
        excess = 1.0
    stations = np.r_[control, dropped]
    if not excess or len(stations) < 2:
        return []
    scatter = control_faults.scatter_of_control(fit, free.xyz, stations)
    sigma = math.sqrt(excess) * scatter
    if sigma < SMALLEST_IMPRECISION:
        return []
    true_scale = None
    if slip := examination.wrong_unit(free.factor, free.dof):
        true_scale = slip.remedies[0]
    elif sigmas.is_wrong_scale(fit, free.factor, free.dof) and not isinstance(fit.options.scale, str):
        true_scale = rescaling(fit, free.factor)
    return [control_faults.imprecise(fit, stations, scatter, sigma, true_scale)]


def _leaves_control_open(fault: Fault) -> bool:
    """Whether the control's misfit is explained by something that cannot simply be taken out."""
    kinds = [candidate.kind for candidate in fault.candidates]
    return "frame" in kinds or ("control" in kinds and len(kinds) > 1)


def _excess_of_control(examination: Examination) -> float:
    """The share of the control's misfit that nothing explains; 0 if it could all be chance."""
    free, tied, factor = examination.free, examination.tied, examination.free.factor
    if tied.dof <= free.dof or not factor:
        return 0.0
    increase = (tied.chi2 - free.chi2) / factor
    if scale_matters(examination.twins.tied, free.chi2, free.dof):
        rescaled = with_baselines_scaled(examination.twins.tied, factor)
        increase = misfit_without(rescaled, examination.faults).chi2 - free.dof
    statistic = increase / (tied.dof - free.dof)
    if len(examination.ties.dependent):
        statistic /= FLATTERY_OF_DEPENDENT
    return 1 - 1 / statistic if f_tail(statistic, tied.dof - free.dof, free.dof) < IMPRECISE_LEVEL else 0.0


def _of_sigmas(examination: Examination, others: list[Finding], loops: Closures | None) -> list[Finding]:
    """`loops` are given when many blunders remain in the residuals."""
    fit, twins = examination.fit, examination.twins
    # Fixed control that fits adds redundancy. Any other would add its own errors.
    control_counts = not fit.free and not any(found.is_of_control for found in others)
    control_counts &= not (fit.selection.role == "weighted").any() or examination.free.dof <= 0
    misfit = examination.tied if control_counts else examination.free
    factor, dof = misfit.factor, misfit.dof
    if not factor or examination.verdict.broken or (examination.faults and dof < FEWEST_DOF_BESIDE_A_FAULT):
        return []
    if loops:
        factor, dof = min(factor, sigmas.factor_from_loops(fit, loops)), len(loops)  # a median is less sure
    if slip := examination.wrong_unit(factor, dof):
        return [slip]
    if not loops and may_differ_by_group(twins.free):
        mended = without_errors(twins.free, errors_of(twins.free, examination.faults))
        if grouped := with_group_factors(mended):
            return [sigmas.group_sigmas(grouped)]
    if isinstance(fit.options.scale, str) or not sigmas.is_wrong_scale(fit, factor, dof):
        return []
    if loops and abs(math.log(factor)) < ROUGH:
        return []
    return [sigmas.wrong_scale(fit, factor, dof, besides=bool(others))]


def dependent_findings(examination: Examination) -> list[Finding]:
    """A session whose cross-covariances are given is weighted as one block, and needs no remedy."""
    fit, ties = examination.fit, examination.ties
    cross = fit.observations.cross
    surplus = np.setdiff1d(ties.dependent, np.r_[cross.first, cross.second])
    if not len(surplus):
        return []
    numbers = tuple(fit.number(row) for row in surplus)
    message = Message(
        "Some baselines are sums of others in their session ({sessions}), made from the same data. They add "
        "redundancy that is not there, and the shortest independent ones are enough.",
        sessions=sessions_of(ties.set_ups, surplus),
    )
    label = Message("Keep only independent baselines, without {numbers}", numbers=numbers)
    remedy = Remedy.making(label, fit.options, {"exclude": numbers})
    return [Finding("dependent_baselines", message, [remedy], certain={"exclude": numbers})]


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
        return Finding("marginal", low, [rescaling(fit, fit.variance_factor)], size=ratio)
    if verdict == "high":
        high = Message(
            "The cause is unclear. The test fails narrowly and nothing stands out enough to be blamed: the "
            "sigmas may be {ratio:.1f} times too optimistic, or it is chance.",
            ratio=ratio,
        )
        return Finding("marginal", high, [rescaling(fit, fit.variance_factor)], size=ratio)
    sound = Message("Nothing points to a blunder, a bad control station or wrongly scaled sigmas.")
    if not outliers.flagged.any():
        return Finding("none", sound)
    chance = Message(
        "The flagged observations ({count} of {total}) stand out no more than chance allows among so many.",
        count=int(outliers.flagged.sum()),
        total=len(outliers.flagged),
    )
    return Finding("none", Sentences(sound, chance))
