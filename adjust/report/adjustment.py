"""The report of an adjustment: can I trust it, what are my coordinates, and then the detail."""

import math
from dataclasses import replace

import numpy as np

from adjust.advice.findings import HARMLESS, OF_WEIGHTS
from adjust.analysis.outcome import Analysis
from adjust.base import words
from adjust.base.messages import Message, Sentences, Verbatim
from adjust.fitting.fit import Fit
from adjust.model.names import natural_order
from adjust.model.options import DATUMS, PRECISIONS, WEIGHTS, field_of
from adjust.report import coordinates, delivery, measurements, parcel, result_json, rtk, tables
from adjust.report.figures import charts
from adjust.report.figures.maps import map_plots
from adjust.report.figures.network_map import network_map, relative_map
from adjust.report.parts import Fact, Number, Plot, Report, Section, Table

STATION_PLOTS, MVC_STATIONS = 8, 10
VERDICTS = {
    "pass": words.PASSED,
    "high": words.TOO_HIGH,
    "low": words.TOO_LOW,
    "untestable": words.UNTESTABLE,
}
_HEADLINES = {
    "pass": Message("Chi-square test passed"),
    "high": Message("Chi-square too high: the network does not fit"),
    "low": Message("Chi-square too low: the fit is better than promised"),
    "untestable": Message("Untestable: the network has no redundancy"),
}
_MEANINGS = {
    "pass": Message("Taken together, the residuals are about as large as the sigmas in use predict."),
    "high": Message(
        "The residuals are larger than the sigmas allow. The cause is a blunder, bad control or optimistic "
        "sigmas. Settle which before you use these coordinates."
    ),
    "low": Message(
        "That is no fault: the sigmas are cautious, and rescaling them all alike would move no coordinate."
    ),
    "untestable": Message(
        "The coordinates follow from the observations, but nothing checks them: any error goes straight in. "
        "The precision shown is the a priori one."
    ),
}
_SIGMAS_KEPT = Message(
    "The sigmas allow for errors that last a whole session and that no residual shows, so the variance "
    "factor does not make them smaller."
)


def station_plots(fit: Fit) -> list[Plot]:
    """Of every station with an ellipse, or of the least precise ones."""
    drawable = np.flatnonzero(fit.ellipses.major > 0)
    worst = drawable[np.argsort(-fit.ellipses.major[drawable], kind="stable")[:STATION_PLOTS]]
    return [
        charts.station_ellipse(fit, int(station))
        for station in worst[natural_order(tuple(fit.selection.named(worst)))]
    ]


def of_analysis(analysis: Analysis, whole: bool = True) -> Report:
    """Unless `whole`, the slow tables of pairs and of traverses are left out."""
    fit, test = analysis.fit, analysis.test
    stations = result_json.stations(analysis).columns
    pairs = result_json.relative(analysis).columns if whole else None
    geocentric, in_degrees, precision = tables.station_tables(stations, fit)
    caption = Message("The network, with each station's ellipse and height bar, exaggerated.")
    sections = [
        coordinates.section(stations, pairs, analysis, (geocentric, in_degrees)),
        parcel.section(analysis),
        rtk.bases_section(analysis),
        delivery.heights_section(stations, analysis),
        delivery.requirement_section(stations, analysis),
        Section(
            "network", words.NETWORK, plots=map_plots(network_map(analysis)[0], caption), chapter="ellipses"
        ),
        _precision(analysis, precision, pairs),
        _baselines(analysis),
        measurements.section(analysis),
        _control(analysis),
        Section(
            "test",
            words.GLOBAL_TEST,
            facts=_statistics(analysis),
            plots=[charts.chi_square(analysis)] if fit.dof else [],
            chapter="global-test",
        ),
        _closures(analysis, whole),
        _mvc(analysis),
    ]
    unfolded = _needing_attention(analysis) | {"coordinates", "perimeter", "bases", "network"}
    facts = [
        Fact(Verbatim("χ²"), Number(fit.chi2 if fit.dof else np.nan, ".2f")),
        Fact(
            Message("Accepted range"),
            Message("{low} to {high}", low=Number(test.lower, ".2f"), high=Number(test.upper, ".2f"))
            if fit.dof
            else Number(np.nan, ""),
        ),
        Fact(words.DEGREES_OF_FREEDOM, Number(fit.dof, "d")),
        Fact(words.VARIANCE_FACTOR, Number(fit.variance_factor, _factor_spec(fit.variance_factor))),
        Fact(words.STATIONS, Number(len(fit.stations), "d")),
        Fact(words.BASELINES, Number(len(fit.selection.used), "d")),
    ]
    if count := len(fit.selection.measured):
        facts.append(Fact(words.MEASUREMENTS, Number(count, "d")))
    return Report(
        Message("Adjustment"),
        test.verdict,
        _HEADLINES[test.verdict],
        Sentences(_meaning(analysis), _SIGMAS_KEPT) if fit.has_windows else _meaning(analysis),
        facts,
        analysis.findings,
        [
            notice
            for notice in analysis.notices
            if notice.code != "closure_tolerance" or analysis.standing.heeds_closures
        ],
        [replace(section, folded=section.key not in unfolded) for section in sections if section],
        [analysis.network],
        analysis.options,
        analysis.standing,
        analysis.procedure,
        requirement=delivery.requirement_sentence(analysis),
        parcel=parcel.in_a_sentence(analysis.perimeter) if analysis.perimeter else None,
    )


def _needing_attention(analysis: Analysis) -> set[str]:
    """The sections that show what has gone wrong, which the page therefore opens."""
    faults = [finding for finding in analysis.findings if finding.cause not in HARMLESS]
    is_unresolved = analysis.standing.name == "unresolved"
    reasons = {
        "control": any(finding.is_of_control for finding in faults),
        "baselines": analysis.options.snoop
        or any(finding.baselines and finding.cause not in OF_WEIGHTS for finding in faults),
        "measurements": any(finding.measurements for finding in faults),
        "heights": analysis.heights is not None and analysis.heights.flagged.any(),
        "requirement": analysis.meets is not None and not analysis.meets.all() and not is_unresolved,
    }
    return {key for key, is_due in reasons.items() if is_due}


def _precision(analysis: Analysis, of_stations: Table, pairs: tables.Columns | None) -> Section:
    fit, plots = analysis.fit, station_plots(analysis.fit)
    common = Message(
        "The ellipses share one scale. The solid one is at {level:g} %, and "
        "the dashed one is the standard ellipse.",
        level=100 * analysis.options.confidence,
    )
    only_worst = Message("Only the least precise stations are drawn.")
    is_partial = (fit.ellipses.major > 0).sum() > len(plots)
    text = Sentences(common, _factors(fit), only_worst if is_partial else None) if plots else None
    if pairs and analysis.shares_one_error:
        relative = Message(
            "The error of the control is common to all stations, so their ellipses are alike. These relative "
            "ellipses show how well each pair is known, one from the other."
        )
        plots += map_plots(relative_map(analysis), relative, "network-relative")
    return Section(
        "precision",
        words.PRECISION,
        text,
        plots=plots,
        tables=[of_stations, *([tables.relative_table(pairs)] if pairs else [])],
        offers=delivery.incra_offers(analysis),
        chapter="ellipses",
    )


def _meaning(analysis: Analysis) -> Message:
    verdict, standing = analysis.test.verdict, analysis.standing.name
    if standing == "unresolved" and verdict in ("pass", "low"):
        return Message(
            "That shows only that the residuals are no larger than the sigmas in use allow. It does not "
            "settle what is unresolved."
        )
    if standing != "unresolved" and verdict == "high":
        return Message("The residuals are larger than the sigmas predict, but they prove no fault.")
    if verdict == "pass" and analysis.fit.weights_estimated:
        return Message("The sigmas were estimated from these same residuals, so this pass is no evidence.")
    return _MEANINGS[verdict]


def _factors(fit: Fit) -> Message | None:
    if math.isinf(fit.variance_dof):
        return None
    return Message(
        "The variance was estimated with {dof:.0f} degrees of freedom, so at this level a standard ellipse "
        "is multiplied by {plan:.2f} and a height sigma by {height:.2f}.",
        dof=float(fit.variance_dof),
        **result_json.confidence_factors(fit),
    )


def _factor_spec(value: float) -> str:
    return ".3f" if value >= 0.01 else ".2e"


def _baselines(analysis: Analysis) -> Section | None:
    if not len(analysis.network.baselines):
        return None
    found = tables.baseline_tables(result_json.baselines(analysis).columns, analysis)
    text = (
        Message("Snooping found nothing to remove.")
        if analysis.options.snoop and not analysis.snooping
        else None
    )
    log = [tables.snooping_table(analysis)] if analysis.snooping else []
    can_reject = (
        analysis.fit.dof and not analysis.fit.exact and np.isfinite(analysis.outliers.criteria.vector)
    )
    plots = [charts.residuals(analysis)] if can_reject else []
    return Section("baselines", words.BASELINES, text, plots=plots, tables=log + found, chapter="outliers")


def _control(analysis: Analysis) -> Section | None:
    fit, selection, test = analysis.fit, analysis.selection, analysis.control_test
    checks = np.flatnonzero(selection.role == "check")
    found = tables.control_tables(analysis) if (selection.role[selection.control] != "fixed").any() else []
    found += [tables.check_point_table(analysis, checks)] if len(checks) else []
    found += measurements.partial_control_tables(analysis)
    plots = [charts.check_points(fit, checks)] if len(checks) and fit.is_located else []
    if not test:
        return (
            Section("control", words.CONTROL, plots=plots, tables=found, chapter="control") if found else None
        )
    verdict = words.CONTROL_FITS if test.passed else words.CONTROL_DOES_NOT_FIT
    if test.passed and any(found.code == "control_loosened" for found in analysis.standing.reservations):
        verdict = Message(
            "This tests the control with the sigmas that were added to it, and not as it was given."
        )
    elif test.passed and len(selection.dropped_control):
        verdict = Message("The control that was kept fits the free network.")
    evidence = Message(
        "Imposing it raises χ² from {free:.2f} by {increase:.2f}, with {dof} more degrees of freedom: "
        "F = {statistic:.2f}, against a critical {critical:.2f}.",
        free=test.chi2_free,
        increase=test.increase,
        dof=test.dof,
        statistic=test.statistic,
        critical=test.critical,
    )
    rescaled = Message("The baselines were first given the scale that their own residuals show.")
    # Blunders in the baselines can make the test too lenient to see what the diagnosis has found.
    control = set(selection.named(selection.control))
    overruled = test.passed and any(
        found.is_of_control or control & found.places for found in analysis.findings
    )
    text = Sentences(None if overruled else verdict, rescaled if test.rescaled else None, evidence)
    return Section("control", words.CONTROL, text, plots=plots, tables=found, chapter="control")


def _statistics(analysis: Analysis) -> list[Fact]:
    summary = result_json.summary(analysis)
    datum = summary["datum"]
    if datum == "given":
        datum = "weighted" if analysis.selection.has_weighted_control else "fixed"
    labels = {
        "observations": words.OBSERVATIONS,
        "unknowns": Message("Unknowns"),
        "vtpv": Verbatim("VᵀPV"),
        "variance_prior": words.A_PRIORI_VARIANCE,
        "variance_posterior": Message("A posteriori variance"),
        "variance_factor_horizontal": Message("Horizontal variance factor"),
        "variance_factor_vertical": Message("Vertical variance factor"),
        "scale_horizontal": words.SCALE_FACTOR,
        "scale_vertical": words.VERTICAL_SCALE_FACTOR,
    }
    return [
        Fact(words.FRAME, delivery.frame_label(analysis.selection.frame)),
        Fact(words.DATUM, DATUMS[datum]),
        Fact(words.WEIGHTS, WEIGHTS[analysis.options.weights]),
        Fact(words.PRECISION, PRECISIONS[summary["precision"]]),
        *(
            Fact(
                label,
                Number(
                    summary[name],
                    "d" if isinstance(summary[name], int) else ".0f" if summary[name] > 1e5 else ".6g",
                ),
            )
            for name, label in labels.items()
        ),
        Fact(Message("Condition estimate"), Number(summary["condition"], ".2g")),
    ]


def _closures(analysis: Analysis, whole: bool) -> Section | None:
    checks = analysis.checks
    kinds = (
        ("loops", Message("Independent loops"), checks.loops),
        ("repeats", Message("Repeated baselines"), checks.repeats),
        ("control-baselines", Message("Baselines between known stations"), checks.control_baselines),
    )
    found = [tables.closure_table(analysis, *kind) for kind in kinds if len(kind[2])]
    text = Message("These come from the raw baselines, before any adjustment or snooping.")
    if not analysis.options.sets_a_tolerance:
        reference = Message("No tolerance was set, so that of NBR 14166 is shown, only for reference.")
        secondary = Message("Note: that tolerance is taken from a secondary source.")
        text = Sentences(text, reference)
        if found and not delivery.source_note(analysis.options):
            found[-1] = replace(found[-1], note=secondary)
    failed = [notice.message for notice in checks.notices(analysis.options)]
    said = Sentences(text, *failed) if found else None
    found += measurements.closure_tables(analysis) if whole and len(analysis.selection.measured) else []
    return Section("closures", Message("Closures"), said, tables=found, chapter="sessions") if found else None


def _mvc(analysis: Analysis) -> Section | None:
    title = Message("Covariance matrix (MVC)")
    if mvc := analysis.mvc(MVC_STATIONS):
        text = Message(
            "Variances are on the diagonal. The other terms tie the coordinates "
            "of one station, or of two, together."
        )
        return Section(
            "mvc",
            title,
            text,
            tables=[tables.mvc_table(analysis.selection.named(mvc[0]), mvc[1])],
            chapter="model",
        )
    unknown = np.flatnonzero((analysis.selection.role != "fixed") & analysis.selection.is_whole)[:4]
    if not len(unknown):
        return None
    text = Message(
        "Only the first stations are shown. The workbook has more, and {field} chooses any others.",
        field=field_of("mvc"),
    )
    table = tables.mvc_table(analysis.selection.named(unknown), analysis.fit.covariance_matrix(unknown))
    return Section("mvc", title, text, tables=[table], chapter="model")
