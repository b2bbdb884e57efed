"""Split delimited text into rows of cells."""

import csv
import gc
import io
import re
from collections.abc import Iterator, Sequence
from itertools import islice

from adjust.base import words
from adjust.base.messages import Message
from adjust.base.runtime import progress
from adjust.readers.batch import Batch
from adjust.readers.sheets.book_headings import book_columns, heads_a_book, may_head_a_book
from adjust.readers.sheets.even_rows import EvenRows
from adjust.readers.sheets.headings import recognise
from adjust.readers.sheets.numerals import looks_numeric

ROWS_AT_A_TIME, LONG_TEXT = 20_000, 1_000_000
BOOK_HEADER_WITHIN = 20
UNCLOSED = Message("A quotation mark is not closed, or a cell is far too long. Check this row.")
_SEPARATORS = {
    "\t": Message("cells separated by tabs"),
    ";": Message("cells separated by semicolons"),
    ",": Message("cells separated by commas"),
    "|": Message("cells separated by bars"),
    " ": Message("cells separated by spaces"),
}


def split_cells(batch: Batch, text: str) -> Sequence[list[str]]:
    """Return one list for each row that a spreadsheet would show, so positions are row numbers."""
    if declared := re.match(r'"?sep=([^"\n])"?[ ,;\t]*\n', text, re.IGNORECASE):
        separator, text = declared[1], text[declared.end() :]  # Excel hides this line
    else:
        separator = _likeliest_separator(text[:20_000])
    batch.separator = separator
    if separator in _SEPARATORS:
        batch.notes.append(_SEPARATORS[separator])
    if len(text) > LONG_TEXT and (even := EvenRows.of(text, separator)):
        return even
    rows: list[list[str]] = []
    collecting = gc.isenabled()
    gc.disable()  # a million new lists would set off one useless collection after another
    try:
        reader, lines = _rows(text, separator), text.count("\n") + 1
        for done in range(0, lines, ROWS_AT_A_TIME):
            progress(words.READING, done / lines)
            rows.extend(islice(reader, ROWS_AT_A_TIME))
    except csv.Error:
        raise batch.refusal(len(rows) + 1, UNCLOSED) from None
    finally:
        if collecting:
            gc.enable()
    if '"' in text:
        for number, row in enumerate(rows, 1):
            if any(cell.count(separator) > 3 and "\n" in cell for cell in row):
                raise batch.refusal(number, UNCLOSED)
    return rows


def _rows(text: str, separator: str) -> Iterator[list[str]]:
    lines = io.StringIO(text)
    if separator == " ":
        return (line.split() for line in lines)
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def _likeliest_separator(sample: str) -> str:
    """Take the one that yields the most numbers and known headings."""

    def score(separator: str) -> int:
        try:
            rows = [row[:60] for row in islice(_rows(sample, separator), 40) if len(row) > 1]
        except csv.Error:
            return 0
        return sum(looks_numeric(cell) or recognise(cell).field is not None for row in rows for cell in row)

    scores = {separator: score(separator) for separator in _SEPARATORS}
    marked = max(list(_SEPARATORS)[:-1], key=scores.__getitem__)
    for separator in list(_SEPARATORS)[:-1]:  # few of a field book's cells are plain numbers
        if any(_heads_a_book(line.split(separator)[:60]) for line in sample.split("\n")[:BOOK_HEADER_WITHIN]):
            return separator
    # Spaces also follow real separators and stand in names, so they win only by far.
    # Nor do they win over tabs that part known headings: an angle has three numbers in one cell.
    by_far = scores[" "] > 1.5 * scores[marked] + 2
    return " " if by_far and not _parts_headings(sample, marked) else marked


def _parts_headings(sample: str, separator: str) -> bool:
    rows = (line.split(separator)[:60] for line in sample.split("\n")[:40])
    return any(sum(recognise(cell).field is not None for cell in row) >= 4 for row in rows)


def _heads_a_book(row: list[str]) -> bool:
    if len(row) < 3 or any(map(looks_numeric, row)) or not may_head_a_book(row):
        return False
    return heads_a_book({heading.name for heading in book_columns(row)})
