"""The reports of the three studies, from the same parts as that of an adjustment."""

from dataclasses import replace

import numpy as np

from adjust.arrays import lengths, sigmas
from adjust.core.distributions import confidence_factor
from adjust.messages import Message, Sentences, Verbatim
from adjust.options import DATUMS
from adjust.report import charts, study_json, tables
from adjust.report.adjustment import VERDICTS
from adjust.report.maps import NetworkMap
from adjust.report.parts import YES_NO, Column, Fact, Number, Report, Section, Table, millimetres, triple
from adjust.studies.control_choice import ControlStudy, Outcome
from adjust.studies.epochs import Comparison
from adjust.studies.planning import Plan


def of_comparison(study: Comparison) -> Report:
    level, moved = study.options.confidence, study.named(study.moved)
    c, detectable = study_json.displacements(study).columns, Message("Smallest detectable movement")
    local = bool(np.isfinite(study.enu).all())
    columns = [
        Column(tables.STATION, c["name"]),
        Column(
            Message("Moved"), c["significant"] if study.majority else [None] * len(study.names), words=YES_NO
        ),
        *triple(
            Message("Displacement"), c["enu" if local else "xyz"], "ENU" if local else "XYZ", ".1f", "mm"
        ),
        *triple(tables.SIGMA, c["sigma_enu"], "ENU", ".1f", "mm"),
        *tables.ellipse_columns(
            c["ellipse"].columns,
            confidence_factor(level, 2),
            Message("{level:g} % ellipse", level=100 * level),
        ),
        Column(Message("Vector test"), c["statistic"], ".1f"),
        millimetres(Message("plan"), c["detectable_plan"], detectable),
        millimetres(Message("up"), c["detectable_up"], detectable),
    ]
    note = Message(
        "New minus old. A station has moved when its test passes {critical:.1f}.",
        critical=study.station_critical,
    )
    table = Table("displacements", Message("Displacements"), columns, note, alerts=study.moved)
    if not study.majority:
        tone, headline = "high", Message("No stable majority")
        meaning = Message("The network changed shape, but too many stations moved to say which stayed.")
    elif moved:
        tone, headline = "high", Message("Moved: {names}", names=moved)
        meaning = Message(
            "The other stations kept their places among themselves, and form the datum of the displacements."
        )
    elif study.congruent:
        tone, headline = "pass", Message("No significant movement")
        meaning = Message(
            "The two epochs agree within their precision. A movement under the detectable size could still be there."
        )
    else:
        tone, headline = "low", Message("The epochs differ, but no single station stands out")
        meaning = Message(
            "The global test fails. That may be many small movements, or chance. Observe again to settle it."
        )
    old, new = (epoch.fit for epoch in study.epochs)
    facts = [
        Fact(Message("Congruence test F"), Number(study.statistic, ".2f")),
        Fact(Message("Critical value"), Number(study.critical, ".2f")),
        Fact(Message("Common stations"), Number(len(study.names), "d")),
        Fact(Message("Old variance factor"), Number(old.variance_factor, ".3f")),
        Fact(Message("New variance factor"), Number(new.variance_factor, ".3f")),
        Fact(Message("The factors agree"), YES_NO.get(study.variance_test.agree, Number(np.nan, ""))),
    ]
    caption = Message("Arrows are horizontal displacements, with their confidence ellipses at the tips.")
    sections = [
        Section("network", Message("Network"), plots=[_movement_map(study).plot(caption, "displacements")]),
        Section("displacements", Message("Displacements"), tables=[table]),
    ]
    return Report(
        Message("What moved"),
        tone,
        headline,
        meaning,
        facts,
        [],
        study.notices,
        sections,
        study.networks,
        study.options,
    )


def _movement_map(study: Comparison) -> NetworkMap:
    selection, level = study.epochs[1].selection, study.options.confidence
    place = np.full(len(selection.names), -1)
    place[study.common[1]] = np.arange(len(study.names))
    start, end = place[selection.start], place[selection.end]
    drawn = (start >= 0) & (end >= 0)
    return NetworkMap(
        study.names, study.positions, np.where(study.moved, "moved", "new"), start[drawn], end[drawn],
        np.full(drawn.sum(), "passed"), study.ellipses.scaled(confidence_factor(level, 2)),
        sigmas(study.local_covariances)[:, 2], level, study.enu,
    )  # fmt: skip


def _outcome_columns(outcomes: list[Outcome]) -> list[Column]:
    return [
        Column(Message("Degrees of freedom"), [outcome.dof for outcome in outcomes], "d"),
        Column(Message("Variance factor"), [outcome.variance_factor for outcome in outcomes], ".3f"),
        Column(Message("Global test"), [outcome.verdict for outcome in outcomes], words=VERDICTS),
        millimetres(Message("Mean precision"), [outcome.mean_precision for outcome in outcomes]),
    ]


def of_control_study(study: ControlStudy) -> Report:
    analysis, choices, methods = study.analysis, study.choices, study.methods
    held = [Column(Message("Control"), [choice.control for choice in choices])] * (
        len(choices[0].control) <= 8
    )
    columns = [
        Column(Message("Left out"), [choice.left_out for choice in choices]),
        *held,
        *_outcome_columns([choice.outcome for choice in choices]),
        millimetres(Message("Accuracy at those left out"), [choice.accuracy for choice in choices]),
    ]
    note = Message(
        "Precision and accuracy are root mean squares in 3-D: of the sigmas, and of the discrepancies."
    )
    suspect = analysis.suspect_control
    by_choice = Table(
        "choices",
        Message("Each choice of control"),
        columns,
        note,
        alerts=[c.left_out == [suspect] for c in choices],
    )
    columns = [
        Column(Message("Datum"), [method.datum for method in methods], words=DATUMS),
        *_outcome_columns([method.outcome for method in methods]),
        millimetres(
            Message("Largest difference from fixed"), [lengths(method.difference).max() for method in methods]
        ),
    ]
    by_method = Table("datums", Message("Each datum method"), columns)
    names = Column(tables.STATION, study.names)
    differences = [
        c for m in methods[1:] for c in triple(DATUMS[m.datum], study.local(m.difference), "ENU", ".1f", "mm")
    ]
    by_station = Table(
        "differences", Message("Coordinate differences from the fixed adjustment"), [names, *differences]
    )
    singles = [
        choice
        for choice in choices
        if len(choice.left_out) == 1 and np.isfinite(choice.discrepancy_enu).all()
    ]
    caption = Message("Each known station left out in turn: adjusted minus published.")
    plots = (
        [
            charts.local_bars(
                "left-out",
                caption,
                [c.left_out[0] for c in singles],
                np.array([c.discrepancy_enu[0] for c in singles]),
            )
        ]
        if singles
        else []
    )
    sections = [
        Section("choices", Message("Choices of control"), plots=plots, tables=[by_choice]),
        Section("datums", Message("Datum methods"), tables=[by_method, by_station]),
    ]
    if study.options.displace:
        name, *local = study.options.displace
        spread = [
            c
            for m in methods
            if m.spread is not None
            for c in triple(DATUMS[m.datum], study.local(m.spread), "ENU", ".1f", "mm")
        ]
        text = Message(
            "{name} was moved by {east} m east, {north} m north and {up} m up.",
            name=name,
            east=local[0],
            north=local[1],
            up=local[2],
        )
        table = Table("spread", Message("How far each station follows"), [names, *spread])
        sections.append(Section("spread", Message("A displaced control station"), text, tables=[table]))

    fits = not analysis.control_test or analysis.control_test.passed
    headline = (
        Message("The control fits the free network.")
        if fits
        else Message("The control does not fit the free network.")
    )
    if suspect:
        headline = Message("{name} does not fit the other control", name=suspect)
    meaning = Message(
        "Good control leaves the variance factor near that of one station alone, and is confirmed where it is left out."
    )
    facts = [
        Fact(Message("Known stations"), Number(len(choices[0].control), "d")),
        Fact(Message("Choices compared"), Number(len(choices), "d")),
        Fact(Message("Variance factor with all"), Number(analysis.fit.variance_factor, ".3f")),
    ]
    findings = [replace(finding, remedies=[]) for finding in analysis.findings]
    tone = "pass" if fits and not suspect else "high"
    return Report(
        Message("Which control"),
        tone,
        headline,
        meaning,
        facts,
        findings,
        study.notices,
        sections,
        [study.network],
        study.options,
    )


def of_plan(study: Plan) -> Report:
    level, fit = 100 * study.options.confidence, study.fit
    c, predicted = study_json.planned_stations(study).columns, Message("At {level:g} %", level=level)
    columns = [
        *tables.station_labels(c),
        *triple(tables.SIGMA, c["sigma_enu"], "ENU", ".1f", "mm"),
        *tables.ellipse_columns(c["ellipse"].columns),
        millimetres(Message("plan"), c["horizontal"], predicted),
        millimetres(Message("up"), c["vertical"], predicted),
        *(
            [Column(Message("Meets the requirement"), c["meets_requirement"], words=YES_NO)]
            * (study.requirement_met is not None)
        ),
    ]
    stations = Table("stations", Message("Predicted precision"), columns, alerts=~study.meets)
    c = study_json.planned_baselines(study).columns
    columns = [
        *tables.baseline_labels(c),
        Column(Message("Length"), c["length"] / 1e3, ".2f", "km"),
        *tables.reliability_columns(c),
    ]
    baselines = Table(
        "baselines", Message("Predicted reliability"), columns, alerts=c["controllability"] == "none"
    )

    tone, headline = {
        True: ("pass", Message("The plan meets the required precision")),
        False: (
            "high",
            Message(
                "The plan misses the required precision at {names}", names=fit.selection.named(~study.meets)
            ),
        ),
        None: ("untestable", Message("Predicted precision")),
    }[study.requirement_met]
    meaning = Sentences(
        Message("The least precise stations will be {names}.", names=study.weakest)
        if study.weakest
        else None,
        Message("Nothing will check these baselines: {numbers}.", numbers=study.uncontrolled)
        if study.uncontrolled
        else None,
        Message("These will be poorly checked: {numbers}.", numbers=study.poorly_controlled)
        if study.poorly_controlled
        else None,
    )
    facts = [
        Fact(
            Message("Worst in plan, at {level:g} %", level=level),
            Number(1e3 * study.horizontal.max(), ".1f", "mm"),
        ),
        Fact(
            Message("Worst in height, at {level:g} %", level=level),
            Number(1e3 * study.vertical.max(), ".1f", "mm"),
        ),
        Fact(Message("Mean precision"), Number(1e3 * fit.mean_precision, ".1f", "mm")),
        Fact(Message("Degrees of freedom"), Number(fit.dof, "d")),
        Fact(Message("Stations"), Number(len(fit.stations), "d")),
        Fact(Message("Baselines"), Number(len(fit.selection.used), "d")),
    ]
    caption = Message("The planned network, with its predicted ellipses and the suggested baselines.")
    sections = [
        Section("network", Message("Network"), plots=[_plan_map(study).plot(caption)]),
        *([_suggestions(study)] if study.suggestions else []),
        Section("precision", Message("Precision"), tables=[stations]),
        Section("baselines", Message("Baselines"), tables=[baselines]),
        _sessions(study),
    ]
    return Report(
        Message("What to observe"),
        tone,
        headline,
        meaning,
        facts,
        [],
        study.notices,
        sections,
        [study.network],
        study.options,
    )


def _plan_map(study: Plan) -> NetworkMap:
    selection = study.fit.selection
    extra = np.array(
        [selection.stations_named([s.start, s.end]) for s in study.suggestions], np.intp
    ).reshape(-1, 2)
    lines = np.where(
        study.outliers.controllability[: len(selection.used)] == "none", "uncontrolled", "passed"
    )
    return NetworkMap.of(
        study.fit,
        np.r_[selection.start, extra[:, 0]],
        np.r_[selection.end, extra[:, 1]],
        np.r_[lines, np.full(len(extra), "suggested")],
    )


def _suggestions(study: Plan) -> Section:
    found = study.suggestions
    columns = [
        Column(Message("From"), [s.start for s in found]),
        Column(Message("To"), [s.end for s in found]),
        Column(Message("Length"), [s.length / 1e3 for s in found], ".2f", "km"),
        Column(Message("Checks baselines"), [s.checks for s in found]),
        millimetres(
            Message("Worst in plan, at {level:g} %", level=100 * study.options.confidence),
            [s.worst_horizontal for s in found],
        ),
        millimetres(Message("Mean precision"), [s.mean_precision for s in found]),
    ]
    note = Message("Each row shows the network with that baseline and those above it added.")
    title = Message("Extra baselines that would help most")
    return Section("suggestions", Message("Suggestions"), tables=[Table("suggestions", title, columns, note)])


def _sessions(study: Plan) -> Section:
    labels = {
        "receivers": Message("Receivers"),
        "shared": Message("Stations shared between sessions"),
        "sessions": Message("Sessions to occupy every station"),
        "independent_baselines": Message("Independent baselines that they give"),
        "sessions_for_plan": Message("Sessions for the planned baselines"),
    }
    facts = [Fact(label, Verbatim(str(getattr(study.sessions, name)))) for name, label in labels.items()]
    return Section("sessions", Message("Observing sessions"), facts=facts)
