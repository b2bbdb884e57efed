"""The files that a report can be saved as. Their names are fixed, and never come from the user's text."""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from adjust.analysis.outcome import Analysis
from adjust.analysis.working import axis_labels
from adjust.base import words
from adjust.base.messages import Message, Verbatim
from adjust.base.version import VERSION
from adjust.geodesy.coordinates import on_earth
from adjust.geodesy.moving import Transformed
from adjust.model.options import CHOICES, IDENTIFYING, as_flags, as_texts
from adjust.report import tables
from adjust.report.exports import cad, geographic, network_sheet, point_list, sigef, spreadsheets
from adjust.report.figures import drawing
from adjust.report.parts import Column, Report, Table

Writer = Callable[[str], bytes]
"""Makes a file's content in a language."""
FULL_MVC_STATIONS = 300
_XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
CSV_SUFFIXES = {"en": ".csv", "pt": ".pt-BR.csv"}


class Export(NamedTuple):
    name: str
    media_type: str
    label: Message
    """Of its link on the result page."""
    write: Callable[[Analysis, str], bytes]
    applies: Callable[[Analysis], bool] = lambda _: True


def _is_located(analysis: Analysis) -> bool:
    return bool(on_earth(analysis.fit.geodetic).all())


NETWORK_EXPORTS = (
    Export(
        "network.geojson",
        "application/geo+json",
        Verbatim("GeoJSON (QGIS)"),
        geographic.to_geojson,
        _is_located,
    ),
    Export(
        "network.kml",
        "application/vnd.google-earth.kml+xml",
        Verbatim("KML (Google Earth)"),
        geographic.to_kml,
        _is_located,
    ),
    Export("network.dxf", "image/vnd.dxf", Verbatim("DXF (CAD)"), cad.to_dxf, cad.can_draw),
    Export("sigef.xlsx", _XLSX, Message("Vertices for INCRA's SIGEF sheet"), sigef.to_sigef, sigef.can_fill),
    Export("network.csv", "text/csv", Message("As a sheet, to upload again"), network_sheet.to_sheet),
    Export(
        "point-list.csv",
        "text/csv",
        Message("Point list (controller or CAD)"),
        point_list.to_point_list,
        cad.can_draw,
    ),
)
_MEDIA_TYPES = {
    "html": "text/html",
    "zip": "application/zip",
    "tsv": "text/plain",
    "json": "application/json",
    "xlsx": _XLSX,
    "docx": "application/vnd.openxmlformats-officedocument.wordprocessingml.document",
    **drawing.FORMATS,
    **{export.name.rpartition(".")[2]: export.media_type for export in NETWORK_EXPORTS},
}


_OF_OBSERVATIONS = {
    "baselines": ["adjusted", "tests", "residuals", "reliability", "detectable"],
    "measurements": ["measurement-values", "measurement-residuals"],
}
"""The tables that each CSV file has side by side."""
_OUR_NAMES = re.compile(
    r"(report|monographs)\.(html|docx)|result\.json|workbook\.xlsx|"
    + "|".join(re.escape(export.name) for export in NETWORK_EXPORTS)
    + r"|(coordinates|baselines|measurements|mvc|transformed|displacements|choices|datums|differences"
    r"|spread|suggestions|stations|detectable|precision|perimeter)(\.pt-BR)?\.csv"
    r"|figures/(network|displacements|left-out|(measurement-)?residuals|chi-square|station)(-relative)?(-detail)?(-\d+)*\.(png|svg)"
)


def is_our_name(name: str) -> bool:
    """Whether a run of any task could write a file of this name."""
    return bool(_OUR_NAMES.fullmatch(name))


def media_type(name: str) -> str:
    return _MEDIA_TYPES[name.rpartition(".")[2]]


def network_exports(analysis: Analysis) -> list[Export]:
    return [export for export in NETWORK_EXPORTS if export.applies(analysis)]


def csv_tables(report: Report, analysis: Analysis | None) -> dict[str, Callable[[], Table]]:
    found = report.tables
    if analysis is None:
        return {key: partial(_as_exported, table) for key, table in found.items()}

    frame = analysis.selection.frame

    def side_by_side(keys: list[str]) -> Table:
        first, *rest = (found[key] for key in keys if key in found)
        columns = first.columns + [
            column for table in rest for column in table.columns[table.label_columns :]
        ]
        distinct = list({column.title("en"): column for column in columns}.values())
        return replace(first, columns=distinct + _frame_columns(frame.name, frame.epoch, len(first)))

    def transformed(moved: Transformed) -> Table:
        table = found["transformed"]
        labels = _frame_columns(moved.name, moved.frame.epoch, len(table))
        return replace(table, columns=table.columns + labels)

    return {
        "coordinates": partial(
            side_by_side,
            ["coordinates", "geodetic", "precision", "sexagesimal", "local", "heights", "requirement"],
        ),
        **{name: partial(side_by_side, keys) for name, keys in _OF_OBSERVATIONS.items() if keys[0] in found},
        "mvc": partial(_mvc, analysis),
        **({"transformed": partial(transformed, analysis.transformed)} if analysis.transformed else {}),
        **({"perimeter": lambda: found["perimeter"]} if analysis.perimeter else {}),
    }


def _as_exported(table: Table) -> Table:
    return table.exported or table


def _frame_columns(name: str, epoch: float | None, rows: int) -> list[Column]:
    """CSV has no room for a title, so every row says it."""
    return [Column(words.FRAME, [name] * rows), Column(Message("Epoch"), [epoch] * rows, ".2f")]


def _mvc(analysis: Analysis) -> Table:
    """The full matrix if it is small enough, else the 3×3 block of each station and each observed pair."""
    title, selection = words.MVC_OF_PARAMETERS, analysis.selection
    if mvc := analysis.mvc(FULL_MVC_STATIONS):
        labels = axis_labels(selection.named(mvc[0]))
        return tables.matrix_table("mvc", title, labels, labels, mvc[1], ".6e")
    whole = np.flatnonzero(selection.is_whole)
    first, second = (np.r_[whole, ends] for ends in (analysis.relative.start, analysis.relative.end))
    blocks = analysis.fit.covariances(first, second).reshape(-1, 9)
    terms = [
        Column(Verbatim(a + b), blocks[:, 3 * i + j], ".6e", "m²")
        for i, a in enumerate("XYZ")
        for j, b in enumerate("XYZ")
    ]
    return Table(
        "mvc",
        title,
        [
            Column(words.FROM, selection.named(first)),
            Column(words.TO, selection.named(second)),
            *terms,
        ],
    )


def writers(report: Report, analysis: Analysis | None) -> dict[str, Writer]:
    """`analysis` is None for a study."""
    found: dict[str, Writer] = {"workbook.xlsx": partial(_workbook, report, analysis)}
    for key, table in csv_tables(report, analysis).items():
        for dialect, suffix in CSV_SUFFIXES.items():
            found[key + suffix] = partial(_csv, table, dialect)
    if analysis:
        found |= {export.name: partial(export.write, analysis) for export in network_exports(analysis)}
    for key, plot in report.plots.items():
        for kind in drawing.FORMATS:
            found[f"figures/{key}.{kind}"] = partial(drawing.render, plot, kind=kind)
    return found


def _csv(table: Callable[[], Table], dialect: str, _lang: str) -> bytes:
    return spreadsheets.to_csv(table(), dialect)


def _workbook(report: Report, analysis: Analysis | None, lang: str) -> bytes:
    facts = report.facts + [fact for section in report.sections for fact in section.facts]
    steps = report.procedure.listed() if report.procedure else []
    reservations = report.standing.reservations if report.standing else []
    summary = [
        [report.title.text(lang), report.headline.text(lang)],
        *(
            [CHOICES[name].label.text(lang), text]
            for name in IDENTIFYING
            if (text := getattr(report.options, name))
        ),
        *(
            [[report.standing.headline.text(lang), report.standing.reason.text(lang)]]
            if report.standing
            else []
        ),
        *([words.RESERVATIONS.text(lang), found.message.text(lang)] for found in reservations),
        *([fact.label.text(lang), fact.value.text(lang)] for fact in facts),
        *([words.RECOMMENDED_PROCEDURE.text(lang), step.text(lang)] for step in steps),
        *([words.DIAGNOSIS.text(lang), finding.message.text(lang)] for finding in report.findings),
        *([words.WARNINGS.text(lang), notice.message.text(lang)] for notice in report.notices),
        *(
            [source.name, f"SHA-256 {source.sha256}"]
            for network in report.networks
            for source in network.sources
        ),
        [words.OPTIONS.text(lang), as_flags(as_texts(report.options))],
        ["ajustgnss", VERSION],
    ]
    shown = report.tables | ({"mvc": _mvc(analysis)} if analysis else {})
    return spreadsheets.to_workbook(summary, map(_as_exported, shown.values()), lang)
