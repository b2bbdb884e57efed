"""A report as plain text."""

import textwrap

import numpy as np

from adjust.advice.findings import Remedy
from adjust.base import words
from adjust.base.messages import Message
from adjust.model.options import as_flags, as_texts
from adjust.report.parts import Fact, Report, Table

WIDTH, MOST_ROWS, MOST_ALERTS = 100, 40, 10
_ONLY_IN_FILES = ("adjusted", "mvc", "local", "distances")
"""Too wide, or too seldom wanted."""
_BRIEF = ("coordinates", "geodetic", "transformed", "heights", "requirement")


def summary(report: Report, lang: str, brief: bool = False) -> str:
    """A terminal shows its last lines, so the detail comes first and the standing last."""
    lines = _coordinates(report, lang) if brief else _detail(report, lang)
    lines += ["", report.headline.text(lang)]
    if not brief:
        lines += [_wrapped(report.meaning.text(lang)), ""]
    lines += _facts(report.facts[:3] if brief else report.facts, lang)
    return "\n".join([*lines, *_advice(report, lang), *conclusion(report, lang)]).lstrip("\n")


def conclusion(report: Report, lang: str) -> list[str]:
    if not report.standing:
        return []
    lines = ["", _wrapped(report.standing.headline.text(lang)), _wrapped(report.standing.reason.text(lang))]
    lines += [_wrapped(found.message.text(lang), "  ! ") for found in report.standing.reservations]
    remedies = [remedy for finding in report.findings for remedy in finding.remedies]
    if step := report.next_step or (remedies[0] if remedies and report.standing.name != "sound" else None):
        lines.append(_remedy(step, lang))
    return lines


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


def _detail(report: Report, lang: str) -> list[str]:
    lines = [Message("How the files were read").text(lang)]
    for source in (source for network in report.networks for source in network.sources):
        lines.append(_wrapped(f"{source.name}: " + "; ".join(note.text(lang) for note in source.notes), "  "))
    for section in report.sections:
        if section.facts or (section.key == "control" and section.text):
            text = [_wrapped(section.text.text(lang), "  ")] if section.text else []
            lines += ["", section.title.text(lang), *text, *_facts(section.facts, lang)]
        for table in section.tables:
            if table.key not in _ONLY_IN_FILES or (table.key == "mvc" and report.options.mvc):
                lines += ["", *table_lines(table, lang)]
    return lines


def _advice(report: Report, lang: str) -> list[str]:
    lines = []
    if procedure := report.procedure:
        lines += ["", words.RECOMMENDED_PROCEDURE.text(lang)]
        lines += [_wrapped(step.message.text(lang), f"  {k}. ") for k, step in enumerate(procedure.steps, 1)]
        if flags := as_flags(as_texts(procedure.options)):
            same = Message("These options give the same result:")
            lines.append(f"  {same.text(lang)} {flags}")
    if report.notices:
        lines += ["", words.WARNINGS.text(lang)]
        lines += [_wrapped(notice.message.text(lang), "  ! ") for notice in report.notices]
    if report.findings:
        lines += ["", words.DIAGNOSIS.text(lang)]
    for finding in report.findings:
        lines.append(_wrapped(finding.message.text(lang), "  * "))
        lines += [_remedy(remedy, lang) for remedy in finding.remedies]
    return lines


def _remedy(remedy: Remedy, lang: str) -> str:
    return f"    -> {remedy.label.text(lang)}: {as_flags(remedy.changes)}"


def _facts(facts: list[Fact], lang: str) -> list[str]:
    width = max((len(fact.label.text(lang)) for fact in facts), default=0)
    return [f"  {fact.label.text(lang):<{width}}  {fact.value.text(lang)}" for fact in facts]


def table_lines(table: Table, lang: str) -> list[str]:
    """A long table shows the rows that need attention, if there are any, else its first ones."""
    if len(table) <= MOST_ROWS:
        rows = table.reading_order()
    elif table.alerts is not None and table.alerts.any():
        rows = np.flatnonzero(table.alerts)[:MOST_ALERTS]
    else:
        rows = np.arange(MOST_ALERTS)
    cells = [
        [
            column.heading.text(lang) if column.group else column.title(lang),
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
    note = (
        textwrap.wrap(table.note.text(lang), WIDTH, initial_indent="  ", subsequent_indent="  ")
        if table.note
        else []
    )
    return [table.title.text(lang), *body, *note]
