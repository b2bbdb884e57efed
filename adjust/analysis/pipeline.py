"""The whole adjustment, from a network and its options to coordinates and every judgement of them."""

from dataclasses import replace
from typing import NamedTuple

from adjust.advice.diagnosis import diagnose
from adjust.advice.examination import examine
from adjust.advice.findings import Finding
from adjust.advice.measurements.diagnosis import diagnose_whole
from adjust.advice.procedure.draft import Procedure
from adjust.advice.procedure.whole import recommend_whole
from adjust.analysis.delivery import utm_of
from adjust.analysis.head_start import estimating_condition, head_start
from adjust.analysis.heights import physical_heights
from adjust.analysis.outcome import Analysis, mvc_stations, transformed
from adjust.analysis.perimeter import perimeter_of
from adjust.base.runtime import require_time
from adjust.fitting.alone import fit_of_baselines
from adjust.fitting.fit import Fit
from adjust.fitting.scaling import fit_scaled
from adjust.fitting.selection import select
from adjust.model.network import Network
from adjust.model.options import Options
from adjust.quality.closures import Checks
from adjust.quality.control import ControlTest, Twins, check_control, twins_of
from adjust.quality.global_test import GlobalTest, global_test
from adjust.quality.outliers import Outliers
from adjust.quality.snooping import removed_by, snoop


class Tests(NamedTuple):
    """Of the network as a whole, each observation, the raw loops, and the control."""

    test: GlobalTest
    outliers: Outliers
    checks: Checks
    control_test: ControlTest | None

    @classmethod
    def of(cls, fit: Fit, twins: Twins, checks: Checks) -> "Tests":
        test = global_test(fit.chi2, fit.dof, fit.options.alpha)
        return cls(test, Outliers.of(fit), checks, check_control(twins))


def analyse(network: Network, options: Options) -> Analysis:
    # If asked, let the recommended procedure choose the options. The rest is the same either way.
    procedure = recommend_whole(network, options) if options.auto else None
    chosen = procedure.options if procedure else options

    # Adjust: choose the observations and the datum, weight them, and solve.
    selection = select(network, chosen)
    with head_start(selection, chosen) as early:
        fit = fit_scaled(selection, chosen)
        of_baselines = fit_of_baselines(network, fit)

        # If asked, take out the worst baselines one by one, and adjust again without them.
        snooping = snoop(of_baselines) if chosen.snoop and of_baselines else []
        if removed := removed_by(snooping):
            fit = fit_scaled(select(network, chosen, removed), chosen)
        if chosen.scale != options.scale:
            fit = replace(fit, weights_estimated=True)
        if removed or fit.weights_estimated:
            of_baselines = fit_of_baselines(network, fit)
        twins = twins_of(fit, removed, early.twin())
        tests = own = Tests.of(fit, twins, Checks.of(selection, fit.rotations, chosen, early.loops()))

    # Judge what is wrong, and what would mend it: in the baselines, and then with all the rest.
    followed = procedure if not options.undo else None  # with a step undone, its conclusions no longer hold
    findings = []
    with estimating_condition(fit):
        if of_baselines:
            if of_baselines is not fit:
                twins = twins_of(of_baselines)
                checks = Checks.of(of_baselines.selection, of_baselines.rotations, chosen)
                own = Tests.of(of_baselines, twins, checks)
            findings = _diagnosis(of_baselines, twins, own, followed, bool(removed), options.auto)
        findings = diagnose_whole(fit, findings, tests.test.verdict)
    if followed:
        followed.close(findings)
    require_time()  # a search that ran out of time must not pass for one that found nothing

    if chosen.utm_zone:
        utm_of(fit)  # so that a wrong zone is refused now, and not in the middle of a report
    return Analysis(
        network=network,
        asked=options,
        procedure=procedure,
        fit=fit,
        snooping=snooping,
        control_test=tests.control_test,
        test=tests.test,
        outliers=tests.outliers,
        checks=tests.checks,
        of_baselines=of_baselines,
        findings=findings,
        mvc_stations=mvc_stations(fit),
        transformed=transformed(fit),
        heights=physical_heights(fit),
        perimeter=perimeter_of(fit),
    )


def _diagnosis(
    fit: Fit, twins: Twins, tests: Tests, followed: Procedure | None, was_snooped: bool, thorough: bool
) -> list[Finding]:
    """Of the baselines. Once snooping has taken some out, no earlier look and no raw loop holds for them."""
    last_look = followed.dear_look() if followed and not was_snooped else None
    examination = last_look or examine(fit, twins, None if was_snooped else tests.checks, thorough)
    unsettled = followed.unsettled + followed.doubts if followed else None
    return diagnose(
        fit,
        examination,
        tests.outliers,
        tests.test.verdict,
        tests.checks.loops,
        tests.control_test,
        unsettled,
    )
