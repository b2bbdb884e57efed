"""Find the field book in a sheet, and part it from the baselines and the control beside it."""

import re

import numpy as np

from adjust.base import words
from adjust.base.arrays import Mask
from adjust.base.errors import InputError
from adjust.base.messages import UNUSED, Message, Verbatim
from adjust.model.options import Options
from adjust.readers.batch import Batch
from adjust.readers.sheets import flags
from adjust.readers.sheets import headings as h
from adjust.readers.sheets.book_cells import BookCells
from adjust.readers.sheets.book_header import find_header, may_be_of_an_angle, without_repeats
from adjust.readers.sheets.book_headings import HEIGHTS, BookHeading
from adjust.readers.sheets.book_rows import VALUES, Book
from adjust.readers.sheets.cells import Cells
from adjust.readers.sheets.layout import Layout, Rows, column_letters

_OWN = (*VALUES, *(f"s_{name}" for name in VALUES), *HEIGHTS, "backsight", "set", "line_length")


def take_field_book(batch: Batch, rows: Rows, options: Options, planning: bool) -> Rows | None:
    """Read the measurements, if there are any. Return the rest of the sheet, or None if it holds no more."""
    if not (found := find_header(rows, options.columns, planning)):
        return rows
    first, header, headings, parts = found
    others = [h.recognise(cell).field for cell in header]
    named = {k: name for k, (name, *_) in enumerate(headings) if name and name in (*_OWN, "from", "to")}
    right = _of_face_right(headings)
    position = {name: k for k, name in named.items() if k not in right.values()}
    unit = {name: headings[k].unit or "m" for name, k in position.items()}
    position |= {"dx": others.index("dx")} if "dx" in others else {}
    own = named | {k: name for degrees, name in named.items() for k in parts.get(degrees, ())}
    width = 1 + max(*own, *(k for k, cell in enumerate(header) if cell))
    layout = Layout(first, header + [""] * (width - len(header)), position, unit, width, False, [])
    cells = BookCells(batch, without_repeats(rows, found), layout, options.decimal, parts, right)
    # A report of baselines gives their slope distances too, which are not measurements of their own.
    is_sight = np.logical_or.reduce([cells.given(name) for name in VALUES]) & ~cells.filled("dx")
    if not is_sight.any() and "dx" in others:
        return rows
    if twice := [name for name in position if [*named.values()].count(name) > 1 + (name in right)]:
        raise batch.refusal(first, words.columns_twice(twice))
    if not cells.overflowing:
        Book(batch, cells, is_sight).read()
    if cells.faults:
        raise InputError(*sorted(cells.faults, key=lambda fault: fault.row or 0))
    batch.notes.append(
        Verbatim(", ".join(f"{column_letters(k)} = {name}" for k, name in sorted(own.items())))
    )
    batch.note_measurements()
    if "dx" in others or (
        "control" in (others[k] for k in range(len(header)) if k not in own)
        and {"x", "lat", "east"} & set(others)
    ):
        return _without_the_book(rows, cells, own, is_sight)
    _report_unused(batch, cells, [k for k in range(width) if k not in own])
    if not batch.measurements:
        raise batch.refusal(0, Message("The field book has headings but no measurements."))
    return None


def _of_face_right(headings: list[BookHeading]) -> dict[str, int]:
    """The columns that read another column's sight again."""
    left = {heading.name for heading in headings if not heading.is_right}
    return {
        str(heading.name): k
        for k, heading in enumerate(headings)
        if heading.is_right and heading.name in left & set(VALUES)
    }


def _without_the_book(rows: Rows, cells: Cells, own: dict[int, str], is_sight: Mask) -> Rows:
    """Its cells are blanked, so that the others keep their rows and their letters."""
    ends = {k for k, name in own.items() if name in ("from", "to")} if cells.filled("dx").any() else set()
    of_sights, header = set((cells.row_numbers[is_sight] - 1).tolist()), cells.layout.first_row - 1
    if not ends:  # then the columns of the baselines are empty, and must not ask for any
        fields = (*h.COMPONENTS, *h.SIGMAS, *h.COVARIANCES) if cells.layout.has(("dx",)) else ()
        own = own | {k: "" for k, cell in enumerate(cells.layout.header) if h.recognise(cell).field in fields}

    def blanked(number: int, row: list[str]) -> list[str]:
        gone = own.keys() if number in of_sights else own.keys() - ends
        return ["" if k in gone else cell for k, cell in enumerate(row)] if number >= header else row

    return [blanked(number, row) for number, row in enumerate(rows)]


def _report_unused(batch: Batch, cells: Cells, columns: list[int]) -> None:
    """Figures under an unknown heading may be measurements, and words may rule a row out."""
    values = {k: sorted({cell.strip() for cell in cells.column(k)} - {""}) for k in columns}
    listed = {
        k: f"{column_letters(k)} ({cells.layout.header[k]})".removesuffix(" ()") for k in columns if values[k]
    }
    telling = [
        k
        for k in listed
        if flags.rule_some_out(values[k])
        or may_be_of_an_angle(cells.layout.header[k])
        or any(re.fullmatch(r"\W*\d+[.,°º]\d[\W\d]*", v) for v in values[k])
    ]
    if telling:
        matters = Message(
            "These columns could hold measurements, and were not used: {names}. To use one, give it a "
            "heading of the example field book.",
            names=[listed[k] for k in telling],
        )
        batch.warn("ignored_columns", matters, UNUSED)
    if harmless := [text for k, text in listed.items() if k not in telling]:
        batch.notes.append(words.columns_not_used(harmless))
