"""A report as plain text."""

import textwrap

import numpy as np

from adjust.advice.findings import Remedy
from adjust.base import words
from adjust.base.messages import Message
from adjust.model.options import as_flags, as_texts
from adjust.report.parts import Fact, Report, Table

WIDTH, MOST_ROWS, MOST_ALERTS = 100, 40, 10


def summary(report: Report, lang: str) -> str:
    def wrapped(text: str, first: str = "") -> str:
        return textwrap.fill(
            text, WIDTH, initial_indent=first, subsequent_indent=" " * len(first), break_on_hyphens=False
        )

    lines = []
    if report.standing:
        lines += [report.standing.headline.text(lang), wrapped(report.standing.reason.text(lang))]
        lines += [_remedy(report.next_step, lang), ""] if report.next_step else [""]
    lines += [report.headline.text(lang), wrapped(report.meaning.text(lang)), "", *_facts(report.facts, lang)]
    if procedure := report.procedure:
        lines += ["", words.RECOMMENDED_PROCEDURE.text(lang)]
        lines += [wrapped(step.message.text(lang), f"  {k}. ") for k, step in enumerate(procedure.steps, 1)]
        if flags := as_flags(as_texts(procedure.options)):
            same = Message("These options give the same result:")
            lines.append(f"  {same.text(lang)} {flags}")
    if report.findings:
        lines += ["", words.DIAGNOSIS.text(lang)]
    for finding in report.findings:
        lines.append(wrapped(finding.message.text(lang), "  * "))
        lines += [_remedy(remedy, lang) for remedy in finding.remedies]
    if report.notices:
        lines += [
            "",
            words.WARNINGS.text(lang),
            *(wrapped(n.message.text(lang), "  ! ") for n in report.notices),
        ]
    for section in report.sections:
        if section.facts or (section.key == "control" and section.text):
            text = [wrapped(section.text.text(lang), "  ")] if section.text else []
            lines += ["", section.title.text(lang), *text, *_facts(section.facts, lang)]
        for table in section.tables:
            if table.key != "adjusted" and (table.key != "mvc" or report.options.mvc):  # too wide unasked
                lines += ["", *_table(table, lang)]
    lines += ["", Message("How the files were read").text(lang)]
    for source in (source for network in report.networks for source in network.sources):
        lines.append(wrapped(f"{source.name}: " + "; ".join(note.text(lang) for note in source.notes), "  "))
    return "\n".join(lines)


def _remedy(remedy: Remedy, lang: str) -> str:
    return f"    -> {remedy.label.text(lang)}: {as_flags(remedy.changes)}"


def _facts(facts: list[Fact], lang: str) -> list[str]:
    width = max((len(fact.label.text(lang)) for fact in facts), default=0)
    return [f"  {fact.label.text(lang):<{width}}  {fact.value.text(lang)}" for fact in facts]


def _table(table: Table, lang: str) -> list[str]:
    """A long table shows the rows that need attention, if there are any, else its first ones."""
    rows = np.arange(len(table))
    if len(table) > MOST_ROWS:
        alerts = np.flatnonzero(table.alerts) if table.alerts is not None else rows[:0]
        rows = (alerts if len(alerts) else rows)[:MOST_ALERTS]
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
