"""A report as plain text."""

import textwrap
from dataclasses import replace

import numpy as np

from adjust.advice.findings import Remedy
from adjust.base import words
from adjust.base.messages import Message, flag_of, with_names
from adjust.model.options import as_flags, as_texts
from adjust.report.delivery import source_note
from adjust.report.parts import Fact, Report, Table

WIDTH, MOST_ROWS, MOST_ALERTS = 100, 40, 10
_ONLY_IN_FILES = ("adjusted", "mvc", "local", "distances")
"""Too wide, or too seldom wanted."""
_BRIEF = ("coordinates", "geodetic", "transformed", "heights", "requirement")
_USUAL = (
    "coordinates",
    "geodetic",
    "transformed",
    "perimeter",
    "heights",
    "snooping",
    "check-points",
    "helmert",
)
_USUAL_IN_A_STUDY = ("displacements", "choices", "datums", "spread", "suggestions", "stations")
_IF_ALERT = ("residuals", "measurement-residuals", "control", "benchmarks", "requirement")
MOST_USUAL_ROWS, MOST_USUAL_ALERTS = 15, 5


def summary(report: Report, lang: str, length: str = "usual") -> str:
    """`length` is `brief`, `usual` or `full`. A terminal shows its last lines, so the standing comes last."""
    is_brief = length == "brief"
    lines = {"brief": _coordinates, "usual": _essentials, "full": _detail}[length](report, lang)
    lines += ["", report.headline.text(lang)]
    if not is_brief:
        lines.append(_said(report.meaning, lang))
    lines += _facts(report.facts[:3] if is_brief else report.facts, lang)
    return "\n".join([*lines, *_advice(report, lang), *conclusion(report, lang)]).lstrip("\n")


def conclusion(report: Report, lang: str) -> list[str]:
    if not report.standing:
        return []
    lines = ["", _said(report.standing.headline, lang), _said(report.standing.reason, lang)]
    lines += [_said(report.parcel, lang)] if report.parcel else []
    lines += [_said(report.requirement, lang)] if report.requirement else []
    lines += [_said(note, lang)] if (note := source_note(report.options)) else []
    lines += [_said(found.message, lang, "  ! ") for found in report.standing.reservations]
    remedies = [remedy for finding in report.findings for remedy in finding.remedies]
    if step := report.next_step or (remedies[0] if remedies and report.standing.name != "sound" else None):
        lines.append(_remedy(step, lang))
    return lines


def _said(message: Message, lang: str, first: str = "") -> str:
    return _wrapped(with_names(message, lang, flag_of), first)


def _wrapped(text: str, first: str = "") -> str:
    return textwrap.fill(
        text, WIDTH, initial_indent=first, subsequent_indent=" " * len(first), break_on_hyphens=False
    )


def _coordinates(report: Report, lang: str) -> list[str]:
    """A study has none, so it shows its first table."""
    tables = [table for key, table in report.tables.items() if key in _BRIEF] or list(report.tables.values())[
        :1
    ]
    return [line for table in tables for line in ("", *table_lines(table, lang))]


def _essentials(report: Report, lang: str) -> list[str]:
    """The coordinates and what an option asked for. Of the other tables, the rows that need attention."""
    lines, shown = [], _USUAL if report.standing else _USUAL_IN_A_STUDY
    for key, table in report.tables.items():
        if key in shown or (key == "mvc" and report.options.mvc):
            lines += ["", *table_lines(table, lang, MOST_USUAL_ROWS)]
        elif key in _IF_ALERT and table.alerts is not None and table.alerts.any():
            lines += ["", *table_lines(replace(table, note=None), lang, 0, MOST_USUAL_ALERTS)]
    return [*lines, "", Message("--full prints every table, and --out writes the report.").text(lang)]


def _detail(report: Report, lang: str) -> list[str]:
    lines = [words.HOW_THE_FILES_WERE_READ.text(lang)]
    for source in (source for network in report.networks for source in network.sources):
        lines.append(_wrapped(f"{source.name}: " + "; ".join(note.text(lang) for note in source.notes), "  "))
    for section in report.sections:
        if section.facts or (section.key == "control" and section.text):
            text = [_said(section.text, lang, "  ")] if section.text else []
            lines += ["", section.title.text(lang), *text, *_facts(section.facts, lang)]
        for table in section.tables:
            if table.key not in _ONLY_IN_FILES or (table.key == "mvc" and report.options.mvc):
                lines += ["", *table_lines(table, lang)]
    return lines


def _advice(report: Report, lang: str) -> list[str]:
    lines = []
    if procedure := report.procedure:
        lines += ["", words.RECOMMENDED_PROCEDURE.text(lang)]
        lines += [_said(step, lang, f"  {k}. ") for k, step in enumerate(procedure.listed(), 1)]
        if flags := as_flags(as_texts(procedure.options)):
            same = Message("These options give the same result:")
            lines.append(f"  {same.text(lang)} {flags}")
    if report.notices:
        lines += ["", words.WARNINGS.text(lang)]
        lines += [_said(notice.message, lang, "  ! ") for notice in report.notices]
    if report.findings:
        lines += ["", words.DIAGNOSIS.text(lang)]
    for finding in report.findings:
        lines.append(_said(finding.message, lang, "  * "))
        lines += [_remedy(remedy, lang) for remedy in finding.remedies]
    return lines


def _remedy(remedy: Remedy, lang: str) -> str:
    return f"    -> {remedy.label.text(lang)}: {as_flags(remedy.changes)}"


def _facts(facts: list[Fact], lang: str) -> list[str]:
    width = max((len(fact.label.text(lang)) for fact in facts), default=0)
    return [f"  {fact.label.text(lang):<{width}}  {fact.value.text(lang)}" for fact in facts]


def table_lines(table: Table, lang: str, most: int = MOST_ROWS, of_long: int = MOST_ALERTS) -> list[str]:
    """A long table shows the rows that need attention, if there are any, else its first ones."""
    if len(table) <= most:
        rows = table.reading_order()
    elif table.alerts is not None and table.alerts.any():
        rows = np.flatnonzero(table.alerts)[:of_long]
    else:
        rows = np.arange(of_long)
    cells = [
        [
            column.own_title(lang),
            *(column.text(row, lang) for row in rows.tolist()),
        ]
        for column in table.columns
    ]
    widths = [max(map(len, column)) for column in cells]
    above = []
    for label, members in table.header(lang):
        widths[members[0]] += max(0, len(label) - sum(widths[k] + 2 for k in members) + 2)
        above.append(label.rjust(sum(widths[k] + 2 for k in members) - 2))
    aligned = [
        [cell.rjust(width) if column.spec else cell.ljust(width) for cell in texts]
        for column, texts, width in zip(table.columns, cells, widths, strict=True)
    ]
    body = [
        "  " + "  ".join(row).rstrip() for row in [above, *zip(*aligned, strict=True)] if "".join(row).strip()
    ]
    if len(rows) < len(table):
        body.append(
            "  "
            + Message(
                "… {shown} of {count} rows. --out writes them all.", shown=len(rows), count=len(table)
            ).text(lang)
        )
    note = [_said(table.note, lang, "  ")] if table.note else []
    return [table.title.text(lang), *body, *note]
