"""The whole adjustment, from a network and its options to coordinates and every judgement of them."""

from dataclasses import replace

from adjust.advice.diagnosis import diagnose
from adjust.advice.examination import examine
from adjust.advice.procedure.recipe import recommend
from adjust.analysis.delivery import utm_of
from adjust.analysis.head_start import estimating_condition, head_start
from adjust.analysis.heights import physical_heights
from adjust.analysis.outcome import Analysis, mvc_stations, transformed
from adjust.analysis.perimeter import perimeter_of
from adjust.base.runtime import require_time
from adjust.fitting.scaling import fit_scaled
from adjust.fitting.selection import select
from adjust.model.network import Network
from adjust.model.options import Options
from adjust.quality.closures import Checks
from adjust.quality.control import check_control, twins_of
from adjust.quality.global_test import global_test
from adjust.quality.outliers import Outliers
from adjust.quality.snooping import removed_by, snoop


def analyse(network: Network, options: Options) -> Analysis:
    # If asked, let the recommended procedure choose the options. The rest is the same either way.
    procedure = recommend(network, options) if options.auto else None
    chosen = procedure.options if procedure else options

    # Adjust: choose the baselines and the datum, weight the observations, and solve.
    selection = select(network, chosen)
    with head_start(selection, chosen) as early:
        fit = fit_scaled(selection, chosen)

        # If asked, take out the worst outliers one by one, and adjust again without them.
        snooping = snoop(fit) if chosen.snoop else []
        if removed := removed_by(snooping):
            fit = fit_scaled(select(network, chosen, removed), chosen)
        if chosen.scale != options.scale:
            fit = replace(fit, weights_estimated=True)

        # Test the network as a whole, each observation, the raw loops, and the control.
        test = global_test(fit.chi2, fit.dof, chosen.alpha)
        outliers = Outliers.of(fit)
        checks = Checks.of(selection, fit.rotations, chosen, early.loops())
        twins = twins_of(fit, removed, early.twin())
        control_test = check_control(twins)

    # Judge what is wrong, and what would mend it.
    followed = procedure if not options.undo else None  # with a step undone, its conclusions no longer hold
    with estimating_condition(fit):
        last_look = followed.dear_look() if followed and not removed else None
        examination = last_look or examine(fit, twins, None if removed else checks, thorough=options.auto)
        unsettled = followed.unsettled + followed.doubts if followed else None
        findings = diagnose(fit, examination, outliers, test.verdict, checks.loops, control_test, unsettled)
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
        control_test=control_test,
        test=test,
        outliers=outliers,
        checks=checks,
        findings=findings,
        mvc_stations=mvc_stations(fit),
        transformed=transformed(fit),
        heights=physical_heights(fit),
        perimeter=perimeter_of(fit),
    )
