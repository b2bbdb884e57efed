"""Tables as CSV and XLSX. A name stays text: no cell that we write is ever a formula."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from typing import Any

from adjust.base import words
from adjust.base.formula_guard import guarded
from adjust.base.messages import Message
from adjust.base.runtime import progress
from adjust.report.parts import Table

EXCEL_ROWS = 1_048_575


def csv_rows(rows: Iterable[Sequence[Any]], lang: str) -> bytes:
    """Excel follows the locale: semicolons and decimal commas in Brazil, commas and points in English."""

    def cell(value: Any) -> Any:
        if isinstance(value, float):
            return repr(value).replace(".", ",") if lang == "pt" else repr(value)
        return guarded(value) if isinstance(value, str) else value

    out = io.StringIO()
    csv.writer(out, delimiter=";" if lang == "pt" else ",").writerows(map(cell, row) for row in rows)
    return out.getvalue().encode("utf-8-sig")  # without the mark, Excel garbles accents


def _values(table: Table, lang: str) -> Iterable[list[Any]]:
    for row in range(len(table)):
        if row % 1000 == 0:
            progress(words.WRITING, row / len(table))
        values = (column.value(row, lang) for column in table.columns)
        # Excel keeps fifteen digits, and may take a longer number for text.
        yield [float(f"{value:.15g}") if isinstance(value, float) else value for value in values]


def to_csv(table: Table, lang: str) -> bytes:
    return csv_rows([[column.title(lang) for column in table.columns], *_values(table, lang)], lang)


def to_workbook(summary: list[list[str]], tables: Iterable[Table], lang: str) -> bytes:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    book, bold = Workbook(write_only=True), Font(bold=True)

    def cell(sheet: Any, value: Any, number_format: str | None = None, heading: bool = False) -> Any:
        made = WriteOnlyCell(sheet, value)
        if isinstance(value, str):
            made.data_type, made.number_format = "s", "@"
        elif number_format:
            made.number_format = number_format
        if heading:
            made.font = bold
        return made

    sheet = book.create_sheet(Message("Summary").text(lang))
    sheet.column_dimensions["A"].width, sheet.column_dimensions["B"].width = 36, 100
    for row in summary:
        sheet.append([cell(sheet, text, heading=not k) for k, text in enumerate(row)])
    for table in tables:
        title = re.sub(r"[\[\]:*?/\\]", " ", table.title.text(lang))
        sheet = book.create_sheet(title if len(title) <= 31 else title[:30] + "…")
        titles = [column.title(lang) for column in table.columns]
        for k, text in enumerate(titles, 1):
            sheet.column_dimensions[get_column_letter(k)].width = max(15, len(text) + 2)
        sheet.freeze_panes = "B2"
        sheet.append([cell(sheet, text, heading=True) for text in titles])
        decimals = [re.fullmatch(r"\.(\d)f", column.spec or "") for column in table.columns]
        formats = ["0." + "0" * int(match[1]) if match else None for match in decimals]
        for _, values in zip(range(EXCEL_ROWS), _values(table, lang), strict=False):
            sheet.append([cell(sheet, *pair) for pair in zip(values, formats, strict=True)])
    out = io.BytesIO()
    book.save(out)
    return out.getvalue()
