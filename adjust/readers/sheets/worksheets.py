"""Turn an XLSX, XLS or ODS workbook into rows of cells, as its user sees them."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from itertools import repeat
from typing import Any

from adjust.base import words
from adjust.base.errors import Fault, InputError, TooLarge
from adjust.base.messages import Message
from adjust.base.runtime import progress
from adjust.model.names import clean_name
from adjust.readers.sheets.layout import Rows
from adjust.readers.sheets.numerals import UNCALCULATED, Stored

MOST_UNPACKED_BYTES = 80e6
MOST_ODS_BYTES = 30e6
"""Less, because its library holds the whole document at once."""
MOST_CELLS = 3e6
MOST_ROWS, MOST_COLUMNS = 1_048_576, 200
_OVERSIZED = Message("The workbook is too large to open. Save its baselines as CSV.")
Worksheets = Iterator[tuple[str, Iterator[list[str]]]]


def worksheets(name: str, content: bytes, kind: str) -> dict[str, Rows]:
    try:
        with warnings.catch_warnings(action="ignore"):  # openpyxl warns of styles that it drops
            if kind != "xls" and _unpacked_size(content) > (
                MOST_ODS_BYTES if kind == "ods" else MOST_UNPACKED_BYTES
            ):
                raise TooLarge(Fault(_OVERSIZED, name))
            return _within_limits(name, {"xlsx": _xlsx, "xls": _xls, "ods": _ods}[kind](content))
    except InputError:
        raise
    except Exception as error:  # the libraries let through whatever their own XML and ZIP readers raise
        damaged = Message(
            "This is not a workbook, or it is damaged or has a password. Save it as XLSX or CSV."
        )
        raise InputError(Fault(damaged, name)) from error


def _unpacked_size(content: bytes) -> int:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return sum(member.file_size for member in archive.infolist())


def _within_limits(name: str, found: Worksheets) -> dict[str, Rows]:
    sheets: dict[str, Rows] = {}
    seen = 0
    for title, source in found:
        rows: list[list[str]] = []
        sheets[clean_name(title)] = rows
        for row in source:
            seen += max(len(row), 1)
            if seen > MOST_CELLS or len(rows) >= MOST_ROWS:
                raise TooLarge(Fault(_OVERSIZED, name))
            if len(rows) % 2000 == 0:
                progress(words.READING)
            rows.append(row)
    return sheets


def _text(value: Any, number_format: str | None) -> str:
    if isinstance(value, bool) or not isinstance(value, int | float):
        return "" if value is None else str(value)
    if abs(value) < 1e15 and value == int(value):
        padded = re.fullmatch("0+", number_format or "")  # 759 shown as 0759
        return Stored(str(int(value)).zfill(len(padded[0]) if padded else 0))
    return Stored(repr(value))


def _xlsx(content: bytes) -> Worksheets:
    import openpyxl

    def sheets(values: bool) -> Iterator[Any]:
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=values, keep_links=False)
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # some writers state the wrong extent
            yield sheet

    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        parts = [name for name in archive.namelist() if re.search(r"(sheet|workbook)[^/]*\.xml$", name)]
        has_formulas = any(re.search(rb"<(\w+:)?f[ >/]", archive.read(part)) for part in parts)
        # A script that writes formulas cannot calculate them. It stores nothing, or 0 and this request.
        stale = any(re.search(rb'fullCalcOnLoad="(1|true)"', archive.read(part)) for part in parts)

    def text(cell: Any, source: Any) -> str:
        empty = cell.value is None and cell.data_type != "str"  # that type is a formula that gave ""
        if source is not None and source.data_type == "f" and (empty or (stale and cell.value == 0)):
            return UNCALCULATED
        return _text(cell.value, cell.number_format)

    def rows(sheet: Any, formulas: Any) -> Iterator[list[str]]:
        sources = formulas.iter_rows() if formulas else repeat(repeat(None))
        for row, source in zip(sheet.iter_rows(), sources, strict=False):
            yield list(map(text, row[:MOST_COLUMNS], source))

    for sheet, formulas in zip(sheets(True), sheets(False) if has_formulas else repeat(None), strict=False):
        yield sheet.title, rows(sheet, formulas)


def _xls(content: bytes) -> Worksheets:
    import xlrd

    book = xlrd.open_workbook(
        file_contents=content, formatting_info=True, ragged_rows=True, on_demand=True, logfile=io.StringIO()
    )

    def text(cell: Any) -> str:
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        if cell.ctype == xlrd.XL_CELL_DATE:
            return str(xlrd.xldate_as_datetime(cell.value, book.datemode))
        if cell.ctype == xlrd.XL_CELL_NUMBER:
            shown = book.format_map.get(book.xf_list[cell.xf_index].format_key)
            return _text(cell.value, shown and shown.format_str)
        return str(bool(cell.value)) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value

    for number in range(book.nsheets):
        sheet = book.sheet_by_index(number)
        yield sheet.name, ([text(cell) for cell in row[:MOST_COLUMNS]] for row in sheet.get_rows())
        book.unload_sheet(number)


def _ods(content: bytes) -> Worksheets:
    import odfdo

    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if b"<!ENTITY" in archive.read("content.xml").replace(b"\0", b""):
            raise ValueError("entities could expand without limit")
    for table in odfdo.Document(io.BytesIO(content)).body.get_elements("table:table"):
        yield table.get_attribute_string("table:name") or "", _ods_rows(table)


def _ods_rows(table: Any) -> Iterator[list[str]]:
    """Equal rows and cells are stored once, with a count. The last empty ones may number a million."""
    empty_rows = 0
    for row in table.get_elements("table:table-row | */table:table-row | */*/table:table-row"):
        cells: list[str] = []
        for cell in row.children:
            count = int(cell.get_attribute_string("table:number-columns-repeated") or 1)
            cells += [_ods_text(cell)] * min(count, MOST_COLUMNS - len(cells))
        while cells and not cells[-1]:
            cells.pop()
        count = int(row.get_attribute_string("table:number-rows-repeated") or 1)
        if cells:
            yield from repeat([], empty_rows)
            yield from repeat(cells, count)
        empty_rows = 0 if cells else empty_rows + count


def _ods_text(cell: Any) -> str:
    shown = "\n".join(paragraph.inner_text for paragraph in cell.get_elements("text:p"))
    stored = cell.get_attribute_string("office:value")
    if shown.startswith(("#", "Err:", "Erro:")) and shown.strip("#"):  # an error may store a 0
        return shown
    if stored is not None:
        return _text(float(stored), "0" * len(shown) if re.fullmatch(r"0\d+", shown) else None)
    if cell.get_attribute_string("table:formula") and not cell.get_elements("text:p"):
        return cell.get_attribute_string("office:string-value") or UNCALCULATED
    return cell.get_attribute_string("office:date-value") or shown
