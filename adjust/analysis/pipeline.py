"""The whole adjustment, from a network and its options to coordinates and every judgement of them."""

from adjust.advice.diagnosis import diagnose
from adjust.analysis.outcome import Analysis, mvc_stations, transformed
from adjust.fitting.scaling import fit_scaled
from adjust.fitting.selection import select
from adjust.model.network import Network
from adjust.model.options import Options
from adjust.quality.closures import Checks
from adjust.quality.control import check_control
from adjust.quality.global_test import global_test
from adjust.quality.outliers import Outliers
from adjust.quality.snooping import removed_by, snoop


def analyse(network: Network, options: Options) -> Analysis:
    # Adjust: choose the baselines and the datum, weight the observations, and solve.
    selection = select(network, options)
    fit = fit_scaled(selection, options)

    # If asked, take out the worst outliers one by one, and adjust again without them.
    snooping = snoop(fit) if options.snoop else []
    if removed := removed_by(snooping):
        fit = fit_scaled(select(network, options, removed), options)

    # Test the control, the network as a whole, each observation, and the raw loops.
    control_test, constrained = check_control(fit, removed)
    test = global_test(fit.chi2, fit.dof, options.alpha)
    outliers = Outliers.of(fit)
    checks = Checks.of(selection, fit.rotations, options)

    # Judge what is wrong, and what would mend it.
    findings = diagnose(fit, outliers, test.verdict, checks.loops, constrained)

    return Analysis(
        network=network,
        options=options,
        fit=fit,
        snooping=snooping,
        control_test=control_test,
        test=test,
        outliers=outliers,
        checks=checks,
        findings=findings,
        mvc_stations=mvc_stations(fit),
        transformed=transformed(fit),
    )
