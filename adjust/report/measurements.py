"""The tables and the figure of what a total station and a level measured."""

from typing import Any

import numpy as np

from adjust.advice.findings import Remedy
from adjust.analysis.outcome import Analysis
from adjust.base import words
from adjust.base.arrays import Array
from adjust.base.messages import Message, Sentences, Verbatim
from adjust.core.terrestrial import KINDS, is_angular
from adjust.fitting.stations import ROLES
from adjust.geodesy import angles
from adjust.model.known import HEIGHT, PLAN
from adjust.model.measurements import KIND_NAMES
from adjust.quality.measurements import KIND_TITLES, LEAST_KIND_REDUNDANCY, kind_factors
from adjust.quality.outliers import STATUSES
from adjust.report import measurements_json, tables
from adjust.report.figures import charts
from adjust.report.parts import Column, Section, Table, millimetres, triple

_STATUSES = STATUSES | {"unused": words.NOT_USED}
_AXES = {PLAN: words.PLAN, HEIGHT: Message("height")}
_KIND, _UNIT = Message("Kind"), Message("Unit")
WORTH_A_LOOK = 3.3
"""Sigmas: one levelling loop in a thousand closes worse by chance."""


def section(analysis: Analysis) -> Section | None:
    if not len(analysis.selection.network.measurements):
        return None
    found = [_residuals(analysis), _values(analysis), _factors(analysis), _deflections(analysis)]
    can_reject = np.isfinite(analysis.measurement_tests.tau).any() and np.isfinite(
        analysis.outliers.criteria.component
    )
    return Section(
        "measurements",
        words.TOTAL_STATION_AND_LEVELS,
        plots=[charts.measurement_residuals(analysis)] if can_reject else [],
        tables=[table for table in found if len(table)],
        chapter="terrestrial",
    )


def _labels(c: tables.Columns) -> list[Column]:
    return [*tables.baseline_labels(c), Column(_KIND, c["kind"], words=KIND_NAMES)]


def _shared(c: tables.Columns) -> dict[str, Any]:
    return {"alerts": c["flagged"] | (c["status"] == "suspect"), "subject": "measurement"}


def _residuals(analysis: Analysis) -> Table:
    c, options = measurements_json.measurements(analysis).columns, analysis.options
    angular = is_angular(analysis.selection.network.measurements.kind)

    def small(heading: Message, values: Array) -> Column:
        return Column(heading, np.where(angular, 1, 1e3) * values, ".1f")

    def switched(row: int) -> Remedy | None:
        excluded = set(analysis.asked.exclude_measurements)
        if c["status"][row] in ("flagged", "suspect"):
            return Remedy.setting(
                Message("Leave out"),
                exclude_measurements=tuple(sorted({*options.exclude_measurements, row + 1})),
            )
        if row + 1 in excluded:
            return Remedy.setting(
                Message("Put back"), exclude_measurements=tuple(sorted(excluded - {row + 1}))
            )
        return None

    test, symbol = ("tau", "τ") if options.test == "tau" else ("w", "w")
    columns = [
        *_labels(c),
        Column(_UNIT, np.where(angular, "″", "mm")),
        small(tables.RESIDUAL, c["residual"]),
        small(Verbatim("σ"), c["sigma"]),
        Column(Verbatim(symbol), c[test], ".2f"),
        Column(words.REDUNDANCY, c["redundancy"], ".2f"),
        small(Message("Detectable error"), c["detectable"]),
        Column(words.STATUS, c["status"], words=_STATUSES),
    ]
    note = Message(
        "Residuals are adjusted minus observed. An error of the detectable size is caught {power:g} % of the "
        "time. Nothing checks an uncontrolled measurement, such as those of a side shot.",
        power=100 * options.power,
    )
    if np.isfinite(critical := analysis.outliers.criteria.component):
        flagged = Message("One is flagged when its statistic passes {critical:.2f}.", critical=critical)
        note = Sentences(note, flagged)
    can_switch = np.isin(c["status"], ("flagged", "suspect")).any() or options.exclude_measurements
    title = Message("Residuals of the measurements")
    return Table(
        "measurement-residuals", title, columns, note, actions=switched if can_switch else None, **_shared(c)
    )


def _values(analysis: Analysis) -> Table:
    c, read = measurements_json.measurements(analysis).columns, analysis.selection.network.measurements
    angular, has_heights = is_angular(read.kind), np.isin(c["kind"], KINDS[2:4])
    observed, adjusted = words.OBSERVED, words.ADJUSTED
    columns = _labels(c) + [Column(Message("Backsight"), c["backsight"])] * bool(any(c["backsight"]))
    if angular.any():
        columns += [
            Column(
                heading,
                np.where(angular, c[name], np.nan),
                ".7f",
                written=angles.angle_text,
                group=Message("Angle"),
            )
            for heading, name in ((observed, "observed"), (adjusted, "adjusted"))
        ]
    if not angular.all():
        columns += [
            Column(heading, np.where(angular, np.nan, c[name]), ".4f", "m", group=words.LENGTH)
            for heading, name in ((observed, "observed"), (adjusted, "adjusted"))
        ]
    if has_heights.any():
        columns += [
            Column(heading, np.where(has_heights, values, np.nan), ".3f", "m", group=Message("Height"))
            for heading, values in (
                (Message("instrument"), read.instrument_height),
                (Message("target"), read.target_height),
            )
        ]
    note = Message("Face-right readings are shown as face left would have them.") if angular.any() else None
    return Table(
        "measurement-values",
        Message("Observed and adjusted measurements"),
        columns,
        note,
        folded=True,
        **_shared(c),
    )


def _factors(analysis: Analysis) -> Table:
    found = kind_factors(analysis.fit)
    columns = [
        Column(_KIND, found.kind, words=KIND_TITLES),
        Column(words.OBSERVATIONS, found.observations, "d"),
        Column(words.REDUNDANCY, found.redundancy, ".1f"),
        Column(words.VARIANCE_FACTOR, found.factor, ".2f"),
    ]
    note = Message(
        "Near 1, a kind's residuals bear out its sigmas. It takes a redundancy of {least:g} to tell.",
        least=LEAST_KIND_REDUNDANCY,
    )
    return Table("kinds", Message("Variance factor of each kind"), columns, note)


def _deflections(analysis: Analysis) -> Table:
    c = measurements_json.deflections(analysis).columns
    columns = [
        Column(Message("Site of"), c["station"]),
        *(Column(Verbatim(symbol), c[name], ".1f", "″") for symbol, name in (("ξ", "xi"), ("η", "eta"))),
        *(
            Column(Verbatim(symbol), c[f"sigma_{name}"], ".1f", "″", group=tables.SIGMA)
            for symbol, name in (("ξ", "xi"), ("η", "eta"))
        ),
    ]
    note = Message("ξ is towards the north, and η towards the east.")
    return Table("deflections", Message("Deflection of the vertical"), columns, note)


def closure_tables(analysis: Analysis) -> list[Table]:
    traverses, loops = (
        found(analysis).columns for found in (measurements_json.traverses, measurements_json.level_loops)
    )
    of_traverses = [
        Column(words.STATIONS, traverses["stations"]),
        Column(words.LENGTH, traverses["length"], ".1f", "m"),
        Column(Message("Angular misclosure"), traverses["misclosure_seconds"], ".1f", "″"),
        millimetres(Verbatim("E"), traverses["misclosure_east"], words.MISCLOSURE),
        millimetres(Verbatim("N"), traverses["misclosure_north"], words.MISCLOSURE),
        Column(words.PLAN, traverses["misclosure_mm"], ".1f", "mm", group=words.MISCLOSURE),
        Column(Message("One part in"), traverses["one_in"], ".0f"),
    ]
    shared_out = Message(
        "From the raw measurements, between the marks that the control or the baselines give. The angular "
        "misclosure is shared out first. With no backsight, only the length of a traverse is checked."
    )
    of_loops = [
        Column(words.STATIONS, loops["stations"]),
        Column(words.MEASUREMENTS, loops["measurements"]),
        Column(words.LENGTH, loops["length"] / 1e3, ".3f", "km"),
        Column(words.MISCLOSURE, loops["misclosure_mm"], ".1f", "mm"),
        Column(tables.SIGMA, loops["sigma_mm"], ".1f", "mm"),
        Column(Verbatim("mm/√km"), loops["mm_root_km"], ".1f"),
    ]
    rings = Message(
        "From the raw measurements: rings, lines that were run twice, and lines between benchmarks."
    )
    alerts = np.abs(loops["misclosure_mm"]) > WORTH_A_LOOK * loops["sigma_mm"]
    found = [
        Table("traverses", Message("Traverses"), of_traverses, shared_out),
        Table("levelling", Message("Levelling loops"), of_loops, rings, alerts=alerts),
    ]
    return [table for table in found if len(table)]


def partial_control_tables(analysis: Analysis) -> list[Table]:
    c = measurements_json.partial_control(analysis).columns
    columns = [
        Column(words.STATION, c["name"]),
        Column(Message("Known in"), c["axes"], words=_AXES),
        Column(words.ROLE, c["role"], words=ROLES),
        *triple(words.ADJUSTED_MINUS_SUPPLIED, c["discrepancy_enu"], "ENU", ".1f", "mm"),
    ]
    return (
        [Table("partial-control", Message("Control in plan only or in height only"), columns)]
        if c["name"]
        else []
    )


def left_out_table(analysis: Analysis) -> list[Table]:
    c = measurements_json.measurements(analysis).columns
    rows = np.flatnonzero(~c["used"])
    reasons = {
        "chosen": words.BY_CHOICE,
        "procedure": words.BY_THE_PROCEDURE,
        "unused": Message("its marks are not fixed"),
    }
    why = np.where(
        c["status"] == "excluded",
        np.where(np.isin(c["number"], analysis.asked.exclude_measurements), "chosen", "procedure"),
        "unused",
    )
    angular = is_angular(analysis.selection.network.measurements.kind[rows])
    columns = [
        *_labels({name: values[rows] for name, values in c.items()}),
        Column(_UNIT, np.where(angular, "″", "mm")),
        Column(words.FROM_THE_RESULT, np.where(angular, -1, -1e3) * c["residual"][rows], ".1f"),
        Column(words.REASON, why[rows], words=reasons),
    ]
    return (
        [Table("measurements-left-out", Message("Measurements that were left out"), columns)]
        if len(rows)
        else []
    )
