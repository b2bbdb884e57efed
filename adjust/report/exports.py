"""The files that a report can be saved as. Their names are fixed, and never come from the user's text."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from adjust.analysis import Analysis
from adjust.geodesy import on_earth
from adjust.messages import Message, Verbatim
from adjust.options import as_flags, as_texts
from adjust.report import drawing, geographic, network_sheet, spreadsheets, tables
from adjust.report.parts import Column, Report, Table
from adjust.version import VERSION
from adjust.working import axis_labels

Writer = Callable[[str], bytes]
"""Makes a file's content in a language."""
FULL_MVC_STATIONS = 300
CSV_SUFFIXES = {"en": ".csv", "pt": ".pt-BR.csv"}


def csv_tables(report: Report, analysis: Analysis | None) -> dict[str, Callable[[], Table]]:
    found = report.tables
    if analysis is None:
        return {key: partial(found.__getitem__, key) for key in found}

    def side_by_side(keys: list[str], labels: int) -> Table:
        first, *rest = (found[key] for key in keys)
        columns = first.columns + [column for table in rest for column in table.columns[labels:]]
        return replace(first, columns=list({column.title("en"): column for column in columns}.values()))

    return {
        "coordinates": partial(side_by_side, ["coordinates", "geodetic", "precision"], 1),
        "baselines": partial(side_by_side, ["adjusted", "tests", "residuals", "reliability"], 3),
        "mvc": partial(_mvc, analysis),
        **({"transformed": partial(found.__getitem__, "transformed")} if analysis.transformed else {}),
    }


def _mvc(analysis: Analysis) -> Table:
    """The full matrix if it is small enough, else the 3×3 block of each station and each observed pair."""
    title, selection = Message("MVC of the parameters (m²)"), analysis.selection
    if mvc := analysis.mvc(FULL_MVC_STATIONS):
        labels = axis_labels(selection.named(mvc[0]))
        return tables.matrix_table("mvc", title, labels, labels, mvc[1], ".6e")
    first, second = (
        np.r_[analysis.fit.stations, ends] for ends in (analysis.relative.start, analysis.relative.end)
    )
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
            Column(Message("From"), selection.named(first)),
            Column(Message("To"), selection.named(second)),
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
        found["network.csv"] = partial(network_sheet.to_sheet, analysis)
    if analysis and on_earth(analysis.fit.geodetic).all():
        found["network.geojson"] = lambda _: geographic.to_geojson(analysis)
        found["network.kml"] = partial(geographic.to_kml, analysis)
    for key, plot in report.plots.items():
        for kind in drawing.FORMATS:
            found[f"figures/{key}.{kind}"] = partial(drawing.render, plot, kind=kind)
    return found


def _csv(table: Callable[[], Table], dialect: str, _lang: str) -> bytes:
    return spreadsheets.to_csv(table(), dialect)


def _workbook(report: Report, analysis: Analysis | None, lang: str) -> bytes:
    facts = report.facts + [fact for section in report.sections for fact in section.facts]
    summary = [
        [report.title.text(lang), report.headline.text(lang)],
        *([fact.label.text(lang), fact.value.text(lang)] for fact in facts),
        *([Message("Diagnosis").text(lang), finding.message.text(lang)] for finding in report.findings),
        *([Message("Warnings").text(lang), notice.message.text(lang)] for notice in report.notices),
        *(
            [source.name, f"SHA-256 {source.sha256}"]
            for network in report.networks
            for source in network.sources
        ),
        [Message("Options").text(lang), as_flags(as_texts(report.options))],
        ["ajustgnss", VERSION],
    ]
    shown = report.tables | ({"mvc": _mvc(analysis)} if analysis else {})
    return spreadsheets.to_workbook(summary, shown.values(), lang)
