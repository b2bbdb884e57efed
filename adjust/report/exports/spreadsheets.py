"""Tables as CSV and XLSX. A name stays text: no cell that we write is ever a formula."""

import csv
import io
import re
import zipfile
from collections.abc import Iterable, Sequence
from itertools import chain
from typing import Any

import numpy as np
import orjson

from adjust.base import words
from adjust.base.formula_guard import guarded
from adjust.base.messages import Message
from adjust.base.runtime import progress
from adjust.report.parts import NOTHING, Column, Table

EXCEL_ROWS, LONGEST_CELL = 1_048_575, 32_767
EXACT_POWERS = 22
"""The largest power of ten that a float holds exactly."""


def csv_rows(rows: Iterable[Sequence[Any]], lang: str) -> bytes:
    """Excel follows the locale: semicolons and decimal commas in Brazil, commas and points in English."""

    def cell(value: Any) -> Any:
        if isinstance(value, float):
            return repr(value).replace(".", ",") if lang == "pt" else repr(value)
        return guarded(value) if isinstance(value, str) else value

    out = io.StringIO()
    csv.writer(out, delimiter=";" if lang == "pt" else ",").writerows(map(cell, row) for row in rows)
    return out.getvalue().encode("utf-8-sig")  # without the mark, Excel garbles accents


def _numerals(column: Column) -> list[str]:
    """Empty where there is no number. Excel keeps fifteen digits, and may take a longer number for text."""
    values = np.array(column.values, float)
    if column.spec == "d" and np.isfinite(values).all():
        return list(map(str, values.astype(int).tolist()))
    size = np.abs(np.nan_to_num(values, posinf=0, neginf=0))
    power = 10.0 ** np.clip(14 - np.floor(np.log10(np.where(size > 0, size, 1))), 0, EXACT_POWERS)
    rounded = np.ascontiguousarray(np.round(values * power) / power)
    listed = orjson.dumps(rounded, option=orjson.OPT_SERIALIZE_NUMPY).decode()  # ten times faster than repr
    return listed[1:-1].replace("null", "").split(",") if len(values) else []


def to_csv(table: Table, lang: str) -> bytes:
    separator = ";" if lang == "pt" else ","
    columns: list[list[str]] = []
    for column in table.columns:
        progress(words.WRITING, len(columns) / len(table.columns))
        if (texts := column.texts(lang)) is None:
            numerals = _numerals(column)
            columns.append(
                " ".join(numerals).replace(".", ",").split(" ") if lang == "pt" and numerals else numerals
            )
        else:
            columns.append([_quoted(guarded(text), separator) for text in texts])
    body = "".join(separator.join(row) + "\r\n" for row in zip(*columns, strict=True))
    return csv_rows([[column.title(lang) for column in table.columns]], lang) + body.encode()


def _quoted(text: str, separator: str) -> str:
    needed = separator in text or '"' in text or "\n" in text or "\r" in text
    return '"' + text.replace('"', '""') + '"' if needed else text


def for_pasting(table: Table, lang: str) -> bytes:
    """Tab-separated, as the page shows it."""
    rows = [[column.title(lang) for column in table.columns]]
    for row in table.reading_order().tolist():
        texts = ((column, column.text(row, lang)) for column in table.columns)
        rows.append(
            ["" if text == NOTHING else text if column.spec else guarded(text) for column, text in texts]
        )
    return "".join("\t".join(_quoted(cell, "\t") for cell in row) + "\n" for row in rows).encode()


def to_workbook(summary: list[list[str]], tables: Iterable[Table], lang: str) -> bytes:
    """openpyxl makes the workbook and its headings. It is slow by the cell, so the rows are ours."""
    from openpyxl import Workbook
    from openpyxl.cell import Cell
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    book, bold = Workbook(), Font(bold=True)

    def write(sheet: Any, row: int, column: int, text: str, heading: bool) -> None:
        cell = sheet.cell(row, column, text[:LONGEST_CELL])
        cell.data_type, cell.number_format = "s", "@"
        if heading:
            cell.font = bold

    def style_of(column: Column) -> int:
        decimals = re.fullmatch(r"\.(\d)f", column.spec or "")
        sample = Cell(book.active)
        sample.number_format = "0." + "0" * int(decimals[1]) if decimals else "General"
        if column.written or not column.spec:
            sample.number_format = "@"
        return sample.style_id

    sheet = book.active
    sheet.title = Message("Summary").text(lang)
    sheet.column_dimensions["A"].width, sheet.column_dimensions["B"].width = 36, 100
    for number, row in enumerate(summary, 1):
        for k, text in enumerate(row, 1):
            write(sheet, number, k, text, heading=k == 1)
    bodies = {}
    for table in tables:
        title = re.sub(r"[\[\]:*?/\\]", " ", table.title.text(lang))
        sheet = book.create_sheet(title if len(title) <= 31 else title[:30] + "…")
        sheet.freeze_panes = "B2"
        letters = [get_column_letter(k + 1) for k in range(len(table.columns))]
        for k, column in enumerate(table.columns):
            sheet.column_dimensions[letters[k]].width = max(
                19 if column.written else 15, len(column.title(lang)) + 2
            )
            write(sheet, 1, k + 1, column.title(lang), heading=True)
        bodies[f"xl/worksheets/sheet{len(book.worksheets)}.xml"] = (
            table,
            letters,
            list(map(style_of, table.columns)),
        )
    book.save(skeleton := io.BytesIO())

    out = io.BytesIO()
    with (
        zipfile.ZipFile(skeleton) as source,
        zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as whole,
    ):
        for name in source.namelist():
            part = source.read(name).decode()
            if name in bodies:
                table, letters, styles = bodies[name]
                extent = f"A1:{letters[-1]}{min(len(table), EXCEL_ROWS) + 1}"
                part = re.sub(r'(?<=<dimension ref=")[^"]*', extent, part, count=1)
                part = part.replace("</sheetData>", _rows_xml(table, letters, styles, lang) + "</sheetData>")
            whole.writestr(name, part)
    return out.getvalue()


def _rows_xml(table: Table, letters: list[str], styles: list[int], lang: str) -> str:
    from html import escape

    numbers = list(map(str, range(2, min(len(table), EXCEL_ROWS) + 2)))
    columns = [[f'<row r="{number}">' for number in numbers]]
    for column, letter, style in zip(table.columns, letters, styles, strict=True):
        progress(words.WRITING, len(columns) / (len(letters) + 1))
        if (texts := column.texts(lang)) is None:
            values, before, after = _numerals(column), f'" s="{style}"><v>', "</v></c>"
        else:
            values = [escape(text[:LONGEST_CELL], quote=False) for text in texts]
            before, after = f'" s="{style}" t="inlineStr"><is><t>', "</t></is></c>"
        columns.append(
            [
                value and f'<c r="{letter}{n}{before}{value}{after}'
                for n, value in zip(numbers, values, strict=False)
            ]
        )
    return "".join(chain.from_iterable(zip(*columns, ["</row>"] * len(numbers), strict=True)))
