"""The tables of an adjustment, laid out from the columns of its JSON."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from adjust.advice.findings import Remedy
from adjust.analysis.outcome import Analysis
from adjust.analysis.working import axis_labels
from adjust.base import words
from adjust.base.arrays import Array, Index, Mask, diagonals
from adjust.base.messages import Message, Sentences, Verbatim
from adjust.fitting.fit import Fit
from adjust.fitting.stations import ROLES
from adjust.model.names import natural_order
from adjust.model.options import TESTS, Options
from adjust.quality.closures import Closures
from adjust.quality.outliers import CONTROLLABILITY, STATUSES
from adjust.quality.snooping import ACTIONS
from adjust.report import result_json
from adjust.report.parts import YES_NO, Column, Table, millimetres, triple

Columns = Mapping[str, Any]
STATION, SIGMA, RESIDUAL = words.STATION, Message("Sigma"), Message("Residual")
GEOCENTRIC = Message("Geocentric")
BAARDAS_NOTE = Message(
    "The minimal detectable bias here is Baarda's: it assumes true sigmas and the w test. For this result, "
    "go by the table of what could go unseen."
)
_AXES = {
    "Geodetic latitude": words.LATITUDE,
    "Geodetic longitude": words.LONGITUDE,
    "Ellipsoidal height": words.ELLIPSOIDAL_HEIGHT,
    "Easting": Verbatim("E"),
    "Northing": Verbatim("N"),
    **{f"Geocentric {axis}": Verbatim(axis) for axis in "XYZ"},
}


def station_labels(c: Columns) -> list[Column]:
    return [Column(STATION, c["name"]), Column(words.ROLE, c["role"], words=ROLES)]


def baseline_labels(c: Columns) -> list[Column]:
    return [
        Column(words.NUMBER, c["number"], "d"),
        Column(words.FROM, c["from"]),
        Column(words.TO, c["to"]),
    ]


def ellipse_columns(ellipse: Columns, factor: float = 1.0, group: Message | None = None) -> list[Column]:
    group = group or Message("Standard ellipse")
    return [
        millimetres(Verbatim("a"), factor * ellipse["a"], group),
        millimetres(Verbatim("b"), factor * ellipse["b"], group),
        Column(Message("Azimuth"), np.where(ellipse["a"] > 0, ellipse["azimuth"], np.nan), ".1f", "°"),
    ]


def station_tables(c: Columns, fit: Fit) -> tuple[Table, Table, Table]:
    utm, grid = c["utm"].columns, Verbatim("UTM")
    geocentric = [
        *station_labels(c),
        *triple(GEOCENTRIC, c["xyz"], "XYZ", ".4f", "m"),
        *triple(SIGMA, c["sigma_xyz"], "XYZ", ".1f", "mm"),
    ]
    geodetic = [
        Column(STATION, c["name"]),
        Column(words.LATITUDE, c["lat"], ".9f", "°"),
        Column(words.LONGITUDE, c["lon"], ".9f", "°"),
        Column(words.ELLIPSOIDAL_HEIGHT, c["h"], ".4f", "m"),
        Column(words.ZONE, utm["zone"]),
        Column(Verbatim("E"), utm["east"], ".4f", "m", group=grid),
        Column(Verbatim("N"), utm["north"], ".4f", "m", group=grid),
    ]
    at_level = words.at_level(fit.options.confidence)
    precision = [
        Column(STATION, c["name"]),
        *triple(SIGMA, c["sigma_enu"], "ENU", ".1f", "mm"),
        *ellipse_columns(c["ellipse"].columns),
        *triple(Message("Standard ellipsoid"), c["ellipsoid"], "abc", ".1f", "mm"),
        millimetres(words.PLAN, c["ellipse"].columns["a"] * fit.confidence_factor(2), at_level),
        millimetres(words.UP, c["sigma_enu"][:, 2] * fit.confidence_factor(1), at_level),
        Column(words.SET_UP_CHECKED, c["checked"], words=YES_NO),
    ]
    hemisphere = Message("In a zone, N and S are the hemisphere.")
    if len(set(utm["zone"]) - {None}) > 1:
        hemisphere = Sentences(hemisphere, Message("The stations lie in more than one UTM zone."))
    local = Message("E, N and U are east, north and up. Standard figures are at one sigma.")
    return (
        Table("coordinates", Message("Geocentric coordinates"), geocentric, subject="station"),
        Table(
            "geodetic",
            Message("Latitude, longitude, height and UTM"),
            geodetic,
            hemisphere,
            folded=True,
            subject="station",
        ),
        Table("precision", Message("Precision of the stations"), precision, local, subject="station"),
    )


def _test_columns(c: Columns, analysis: Analysis, local: bool) -> list[Column]:
    """Residuals beside the chosen statistic of that same frame."""
    suffix, axes = ("_enu", "ENU") if local else ("", "XYZ")
    test, symbol = ("tau", "τ") if analysis.options.test == "tau" else ("w", "w")
    return [
        *triple(RESIDUAL, c[f"residual{suffix}"], axes, ".1f", "mm"),
        *triple(words.statistic(symbol), c[test + suffix], axes, ".2f"),
    ]


def reliability_columns(c: Columns) -> list[Column]:
    return [
        *triple(words.REDUNDANCY, c["redundancy"], "XYZ", ".2f"),
        Column(Message("Controllability"), c["controllability"], words=CONTROLLABILITY),
        *triple(Message("Minimal detectable bias"), c["mdb"], "XYZ", ".1f", "mm"),
        *triple(Message("Its effect on the ends"), c["mdb_shift"], "XYZ", ".1f", "mm"),
    ]


def detectable_table(c: Columns, options: Options, **more: Any) -> Table:
    columns = [*baseline_labels(c), *triple(Message("Detectable bias"), c["mdb_enu"], "ENU", ".1f", "mm")]
    note = Message(
        "An error of this size is caught {power:g} % of the time by the test in use ({test}), at the "
        "reported precision. A smaller one may go unseen. A dash means that it would catch none.",
        power=100 * options.power,
        test=TESTS[options.test],
    )
    return Table("detectable", Message("What could go unseen"), columns, note, **more)


def _attention(c: Columns) -> Mask:
    return c["flagged"] | (c["status"] == "suspect")


def baseline_tables(c: Columns, analysis: Analysis) -> list[Table]:
    labels, criteria = baseline_labels(c), analysis.outliers.criteria
    local = analysis.fit.is_located
    note = Message(
        "Residuals are adjusted minus observed. A baseline is flagged when the statistic of its X, Y or Z "
        "passes {component:.2f}, or that of the whole vector passes {vector:.1f}. It is suspect when that of "
        "its E, N or U does, or when the diagnosis names it.",
        component=criteria.component,
        vector=criteria.vector,
    )
    powerless = Message(
        "Residuals are adjusted minus observed. With a single loop, tau cannot reject any error, however "
        "large: it divides the misfit by itself."
    )
    status = Column(words.STATUS, c["status"], words=STATUSES)
    both = [
        *triple(RESIDUAL, c["residual"], "XYZ", ".1f", "mm"),
        *triple(Verbatim("w"), c["w"], "XYZ", ".2f"),
    ]
    both += [*triple(Verbatim("τ"), c["tau"], "XYZ", ".2f"), Column(words.VECTOR_TEST, c["t3"], ".1f")]
    adjusted = [
        *triple(words.OBSERVED, c["observed"], "XYZ", ".4f", "m"),
        *triple(words.ADJUSTED, c["adjusted"], "XYZ", ".4f", "m"),
        *triple(Message("Sigma of the adjusted"), c["sigma_adjusted"], "XYZ", ".1f", "mm"),
    ]
    shared: dict[str, Any] = {"alerts": _attention(c), "subject": "baseline"}
    return [
        Table(
            "residuals", words.RESIDUALS, [*labels, *_test_columns(c, analysis, local), status],
            (note if np.isfinite(criteria.vector) else powerless) if analysis.fit.dof else None, **shared,
        ),
        detectable_table(c, analysis.options, **shared),
        Table("tests", Message("Geocentric residuals and tests"), labels + both, **shared),
        Table("adjusted", Message("Adjusted baselines"), labels + adjusted, **shared),
        Table(
            "reliability", Message("Reliability"), labels + reliability_columns(c), BAARDAS_NOTE, **shared,
        ),
    ]  # fmt: skip


def relative_table(c: Columns) -> Table:
    columns = [
        Column(words.FROM, c["from"]),
        Column(words.TO, c["to"]),
        Column(words.LENGTH, c["length"], ".3f", "m"),
        *ellipse_columns(c["ellipse"].columns),
        millimetres(Message("Height sigma"), c["sigma_up"]),
        Column(Verbatim("ppm"), c["ppm"], ".2f"),
    ]
    note = Message("The ppm is the standard semi-major axis over the length.")
    return Table("relative", Message("Relative precision of the observed pairs"), columns, note)


def check_point_table(analysis: Analysis, stations: Index) -> Table:
    c, difference = result_json.discrepancies(analysis.fit, stations).columns, Message("Discrepancy")
    columns = [
        Column(STATION, c["name"]),
        *triple(difference, c["discrepancy_xyz"], "XYZ", ".1f", "mm"),
        *triple(difference, c["discrepancy_enu"], "ENU", ".1f", "mm"),
        millimetres(words.PLAN, c["discrepancy_plan"], difference),
        millimetres(Verbatim("3-D"), c["discrepancy_3d"], difference),
        *triple(SIGMA, c["sigma_enu"], "ENU", ".1f", "mm"),
    ]
    note = Message("Adjusted minus published. The sigmas show precision; the discrepancies show accuracy.")
    return Table("check-points", words.CHECK_POINTS, columns, note)


def control_tables(analysis: Analysis) -> list[Table]:
    c, fit = result_json.control(analysis).columns, analysis.fit
    name = Column(STATION, c["name"])
    columns = [
        name,
        *triple(RESIDUAL, c["residual"], "XYZ", ".1f", "mm"),
        *triple(RESIDUAL, c["residual_enu"], "ENU", ".1f", "mm"),
    ]
    if not fit.free:
        columns = [name, *_test_columns(c, analysis, False), *_test_columns(c, analysis, True)]
        columns.append(Column(words.STATUS, c["status"], words=STATUSES))
    tables = [Table("control", Message("Residuals at the control"), columns, alerts=_attention(c))]
    if fit.selection.datum.name == "reproducing":
        before = triple(Message("Before: weighted estimate"), c["estimated_xyz"], "XYZ", ".4f", "m")
        after = triple(Message("After: as published"), c["known_xyz"], "XYZ", ".4f", "m")
        tables.append(
            Table("restored", Message("The control before and after it is restored"), [name, *before, *after])
        )
    if fit.helmert:
        values, deviations = fit.helmert.published()
        factor = fit.helmert.confidence_factor(fit.options.confidence)
        names = ["tx (m)", "ty (m)", "tz (m)", "rx (″)", "ry (″)", "rz (″)", "s (ppm)"]
        parameters = [
            Column(Message("Parameter"), names),
            Column(Message("Value"), values, ".4f"),
            Column(SIGMA, deviations, ".4f"),
            Column(Verbatim("±"), deviations * factor, ".4f", group=words.at_level(fit.options.confidence)),
        ]
        note = Message(
            "For X′ = t + (1 + s)·R·X about the geocentre, so a small network "
            "has large, uncertain translations."
        )
        tables.append(Table("helmert", Message("Helmert parameters"), parameters, note))
    return tables


def closure_table(analysis: Analysis, key: str, title: Message, found: Closures) -> Table:
    c = result_json.closures(
        found, np.array(analysis.selection.names, object), key == "control-baselines"
    ).columns
    misclosure = words.MISCLOSURE
    columns = [
        Column(words.STATIONS, c["stations"]),
        Column(words.BASELINES, c["baselines"]),
        Column(words.LENGTH, c["length"] / 1e3, ".3f", "km"),
        *triple(misclosure, c["misclosure_enu"], "ENU", ".1f", "mm"),
        Column(Verbatim("3-D"), c["misclosure_mm"], ".1f", "mm", group=misclosure),
        Column(Verbatim("ppm"), c["ppm"], ".2f"),
        Column(Message("FGCS order"), c["fgcs_order"]),
        Column(Message("Tolerance"), c["tolerance_mm"], ".1f", "mm"),
        Column(Message("Within"), c["within_tolerance"], words=YES_NO),
    ]
    alerts = ~found.within if analysis.standing.heeds_closures else None
    return Table(key, title, columns, alerts=alerts)


def snooping_table(analysis: Analysis) -> Table:
    steps = analysis.snooping

    def undo(row: int) -> Remedy | None:
        if steps[row].action != "removed":
            return None
        earlier = [step.number for step in steps[:row] if step.action == "removed"]
        return Remedy.setting(
            Message("Undo from here"), snoop=False, exclude=(*analysis.options.exclude, *earlier)
        )

    columns = [
        Column(Message("Step"), np.arange(1, len(steps) + 1), "d"),
        Column(words.BASELINE, [step.station or str(step.number) for step in steps]),
        Column(Message("Action"), [step.action for step in steps], words=ACTIONS),
        Column(words.VECTOR_TEST, [step.t3 for step in steps], ".1f"),
        *triple(Message("Estimated blunder"), np.array([step.blunder for step in steps]), "XYZ", ".1f", "mm"),
        Column(Message("About as likely"), [step.rivals for step in steps]),
        Column(Message("Variance factor after"), [step.variance_factor for step in steps], ".3f"),
    ]
    return Table("snooping", Message("Snooping log"), columns, actions=undo)


def transformed_table(analysis: Analysis) -> Table:
    moved = analysis.transformed
    assert moved
    units = {"degree": "°", "metre": "m"}
    columns = [
        Column(
            _AXES.get(name, Verbatim(name)),
            moved.coordinates[:, k],
            ".9f" if unit == "degree" else ".4f",
            units.get(unit, unit),
            plain=True,
        )
        for k, (name, unit) in enumerate(moved.axes)
    ]
    note = Message(
        "Operation: {operation}. Its accuracy is not published.", operation=Verbatim(moved.operation)
    )
    if moved.accuracy is not None:
        note = Message(
            "Operation: {operation}. Its accuracy is {accuracy} m.",
            operation=Verbatim(moved.operation),
            accuracy=moved.accuracy,
        )
    if moved.frame.epoch:
        note = Sentences(Message("At epoch {epoch:g}.", epoch=round(moved.frame.epoch, 2)), note)
    title = Message("Coordinates in {name} ({code})", name=moved.name, code=moved.code)
    return Table(
        "transformed", title, [Column(STATION, analysis.selection.names), *columns], note, subject="station"
    )


def matrix_table(
    key: str, title: Message, rows: list[str], headings: list[str], values: Array, spec: str
) -> Table:
    columns = [
        Column(Verbatim(heading), values[:, k], spec, plain=True) for k, heading in enumerate(headings)
    ]
    return Table(key, title, [Column(Message("Term"), rows), *columns], is_matrix=True)


def mvc_table(names: list[str], matrix: Array) -> Table:
    order = natural_order(tuple(names))
    terms = (3 * order[:, None] + np.arange(3)).ravel()
    labels, matrix = axis_labels([names[k] for k in order]), matrix[np.ix_(terms, terms)]
    spec = ".3f" if 1e-8 < diagonals(matrix).max() < 1 else ".4g"
    return matrix_table("mvc", Message("MVC of the parameters (mm²)"), labels, labels, 1e6 * matrix, spec)
