"""Read the worksheets of an .xlsx workbook that hold baselines or control."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from adjust.base import words
from adjust.base.errors import Fault, InputError, TooLarge, UnknownColumns
from adjust.base.messages import Message
from adjust.base.runtime import progress
from adjust.model.names import clean_name
from adjust.model.options import Options
from adjust.readers.batch import NOTHING_FOUND, Batch
from adjust.readers.sheets.layout import Rows, holds_data
from adjust.readers.sheets.numerals import Stored
from adjust.readers.sheets.sheet import read_sheet

MOST_UNPACKED_BYTES = 80e6
MOST_CELLS = 3e6
MOST_ROWS, MOST_COLUMNS = 1_048_576, 200


def read_workbook(name: str, content: bytes, options: Options, planning: bool) -> list[Batch]:
    with _damage_refused(name):
        sheets = _worksheets(name, content)
    if options.worksheet and options.worksheet not in sheets:
        unknown = Message(
            "There is no worksheet “{name}”. There are: {names}.", name=options.worksheet, names=list(sheets)
        )
        raise InputError(Fault(unknown, name))
    tables = {title: rows for title, rows in sheets.items() if holds_data(rows)} or dict(
        list(sheets.items())[:1]
    )
    batches, unrecognised = {}, []
    for title, rows in tables.items():
        batch = Batch(f"{name} [{title}]" if len(tables) > 1 else name)
        batch.notes.append(Message("worksheet “{name}”", name=title))
        passed_over = options.worksheet not in (None, title)
        try:
            read_sheet(batch, rows, options, planning)
        except InputError as error:
            if not passed_over and (options.worksheet or not isinstance(error, UnknownColumns)):
                raise
            unrecognised.append(error)
            continue
        if not (passed_over and batch.starts):
            batches[title] = batch
    if not batches:
        raise (unrecognised[0] if unrecognised else InputError(Fault(NOTHING_FOUND, name)))
    if len(several := [title for title, batch in batches.items() if batch.starts]) > 1:
        ambiguous = Message(
            "Several worksheets hold baselines: {names}. Name one in the "
            "option worksheet, or put them together.",
            names=several,
        )
        raise InputError(Fault(ambiguous, name))
    if skipped := [title for title, rows in sheets.items() if title not in batches and any(rows)]:
        ignored = Message("These worksheets were not used: {names}.", names=skipped)
        next(iter(batches.values())).warn("ignored_worksheets", ignored)
    return list(batches.values())


@contextmanager
def _damage_refused(name: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):  # openpyxl warns of styles that it drops
            yield
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever its XML and ZIP libraries raise
        damaged = Message("This is not an XLSX workbook, or it is damaged. Save it again as XLSX or CSV.")
        raise InputError(Fault(damaged, name)) from error


def _worksheets(name: str, content: bytes) -> dict[str, Rows]:
    import openpyxl

    oversized = TooLarge(
        Fault(Message("The workbook is too large to open. Save its baselines as CSV."), name)
    )
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MOST_UNPACKED_BYTES:
            raise oversized
    book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True, keep_links=False)
    sheets: dict[str, Rows] = {}
    seen = 0
    for sheet in book.worksheets:
        rows = sheets[clean_name(sheet.title)] = []
        sheet.reset_dimensions()  # some writers state the wrong extent
        for row in sheet.iter_rows():
            seen += len(row)
            if seen > MOST_CELLS or len(rows) >= MOST_ROWS:
                raise oversized
            if len(rows) % 2000 == 0:
                progress(words.READING)
            rows.append([_text(cell) for cell in row[:MOST_COLUMNS]])
    return sheets


def _text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, bool) or not isinstance(value, int | float):
        return "" if value is None else str(value)
    if abs(value) < 1e15 and value == int(value):
        padded = re.fullmatch("0+", cell.number_format or "")  # 759 shown as 0759
        return Stored(str(int(value)).zfill(len(padded[0]) if padded else 0))
    return Stored(repr(value))
