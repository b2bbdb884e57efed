"""Find a field book's header, which may stand on several rows and give an angle three columns."""

import re
from collections.abc import Iterator
from itertools import zip_longest
from typing import NamedTuple

from adjust.core.terrestrial import KINDS
from adjust.readers.sheets import headings as h
from adjust.readers.sheets.book_headings import (
    ANGLES,
    HEIGHTS,
    STAFF,
    BookHeading,
    book_columns,
    book_heading,
    heads_a_book,
    may_head_a_book,
)
from adjust.readers.sheets.layout import LONGEST_PREAMBLE, Rows, is_data
from adjust.readers.sheets.vocabulary import plain

MOST_ROWS = 3
"""Of a header: an angle's name, its face, and its degrees, minutes and seconds."""
_DEGREES = r"g|gr|graus?|d|deg|degrees?|°|o"
_MINUTES = r"m|min|minut\w+|['′’]"
_SECONDS = r"s|seg|segundos?|sec|seconds?|[\"”]|['′’]{2}"
_GROUPS = ((*ANGLES, "z"), HEIGHTS, STAFF)
_WHOLE = re.compile(r"[-+−]?\d+([.,]0+)? ?[°º]?")
_IN_PARTS = re.compile(r"\d+ ?[°º]|\d+([ :.-])\d+\1\d")
"""An angle, and no reading of a staff."""


class Header(NamedTuple):
    first_row: int
    """The position, from 0, of the first row of data."""
    cells: list[str]
    headings: list[BookHeading]
    parts: dict[int, list[int]]
    """By the column of an angle's degrees: those of its minutes and seconds."""

    @classmethod
    def of(cls, first_row: int, cells: list[str], below: Rows) -> "Header":
        parts, whole = {}, list(cells)
        for k, cell in enumerate(cells):
            stem = _before(_DEGREES, cell) or plain(cell)
            if whole[k] and (own := _parts_after(k, stem, cells, below)):
                parts[k] = own
                whole[k : own[-1] + 1] = [stem] + [""] * len(own)
        readings = [k for k, cell in enumerate(whole) if cell and book_heading(cell).name in STAFF]
        reads_circle = any(
            k in parts or any(_IN_PARTS.match(cell) for row in below for cell in row[k : k + 1])
            for k in readings
        )
        return cls(first_row, cells, book_columns(whole, reads_circle), parts)

    @property
    def names(self) -> set[str | None]:
        return {heading.name for heading in self.headings}

    @property
    def understood(self) -> int:
        """How many of its columns and of their units are."""
        known = [heading for heading in self.headings if heading.name]
        return len(known) + sum(bool(heading.unit) for heading in known) + sum(map(len, self.parts.values()))


def find_header(rows: Rows, stated: tuple[str, ...], planning: bool) -> Header | None:
    """The best understood. Of equals, that which ends last and then has the fewest rows."""
    top = [[cell.strip() for cell in row[:200]] for row in rows[:LONGEST_PREAMBLE]]
    end = next((k for k, row in enumerate(top) if is_data(row)), len(top))
    found = (header for k in reversed(range(end)) for header in _headers_from(k, top, end))
    if books := [header for header in found if _is_of_a_book(header, planning)]:
        return max(books, key=lambda header: (header.understood, header.first_row))
    if may_head_a_book(list(stated)) and _is_of_a_book(header := Header.of(end, list(stated), []), planning):
        # A sight may have too few figures to pass for data, as a backsight with only its direction has.
        values = [k for k, heading in enumerate(header.headings) if heading.name in (*KINDS, *ANGLES, *STAFF)]
        sights = (
            k for k in range(end) if any(re.match(r"\W*\d", "".join(top[k][c : c + 1])) for c in values)
        )
        return header._replace(first_row=next(sights, end))
    return None


def _headers_from(first: int, top: list[list[str]], end: int) -> Iterator[Header]:
    """That row alone, and with each further one that adds to its words."""
    cells = top[first]
    for last in range(first, min(first + MOST_ROWS, end)):
        if last > first:
            if not _goes_on(cells, top[last]):
                return
            cells = _stacked(cells, top[last])
        if may_head_a_book(cells):
            yield Header.of(last + 1, cells, top[last + 1 :])


def _goes_on(header: list[str], row: list[str]) -> bool:
    is_title, has_figures = sum(map(bool, header)) < 2, any(re.match(r"\W*\d", cell) for cell in row)
    if is_title or has_figures or not (may_head_a_book(header) or may_head_a_book(row)):
        return False
    return not _names_marks(header, row)


def _names_marks(header: list[str], row: list[str]) -> bool:
    """As the row that opens a set-up does, which may have no figure."""
    headings = book_columns(header)
    ends = [cell for heading, cell in zip(headings, row, strict=False) if heading.name in ("from", "to")]
    return len(ends) == 2 and any(cell and cell not in header for cell in ends)


def _stacked(upper: list[str], lower: list[str]) -> list[str]:
    """A heading spans the empty cells to its right, as merged cells do.

    To a column that is clear without it, it gives only its unit, and only if that is like its first column.
    """
    cells, spanning, spanned = list[str](), "", None
    for above, below in zip_longest(upper, lower, fillvalue=""):
        spanning = above or spanning
        cell = f"{spanning} {below}".strip() if below and below != above else above
        stacked, alone = book_heading(cell).name, book_heading(below).name
        group = next((names for names in _GROUPS if (stacked or alone) in names), None)
        spanned = group if above else spanned
        if not stacked and (alone or h.recognise(below).field):
            cell = " ".join([below, *re.findall(r"[(\[].*?[)\]]", spanning if group == spanned else "")])
        cells.append(cell)
    return cells


def without_repeats(rows: Rows, header: Header) -> Rows:
    """A header of several rows may stand again on each page. One of a single row is passed over anyway."""

    def filled(row: list[str]) -> list[str]:
        return [cell.strip() for cell in row if cell.strip()]

    own = list(map(filled, rows[max(header.first_row - MOST_ROWS, 0) : header.first_row]))
    if not own or own[-1] == filled(header.cells):
        return rows
    return [[] if k >= header.first_row and filled(row) in own else row for k, row in enumerate(rows)]


def may_be_of_an_angle(heading: str) -> bool:
    """It may hold an angle's minutes or seconds, though it does not follow the degrees."""
    return _before(f"{_MINUTES}|{_SECONDS}", heading) == ""


def _before(part: str, cell: str) -> str | None:
    """What stands before that word or sign. None if the cell does not end with it."""
    match = re.fullmatch(rf"(.*?)[\s_(\[]*(?<![a-z])(?:{part})[)\].]*", plain(cell[:80]))
    return match[1] if match else None


def _parts_after(column: int, stem: str, cells: list[str], below: Rows) -> list[int]:
    """They say that they are minutes and seconds, or hold figures after whole degrees, with no heading."""
    degrees, parts = (
        [cell for row in below for cell in row[column : column + 1] if re.search(r"\d", cell)],
        [],
    )
    are_whole = 2 * sum(bool(_WHOLE.fullmatch(cell)) for cell in degrees) > len(degrees)
    for k, part in enumerate((_MINUTES, _SECONDS), column + 1):
        if k < len(cells) and cells[k]:
            is_part = _before(part, cells[k]) in ("", stem)
        else:
            is_part = are_whole and any(re.match(r"\d", cell) for row in below for cell in row[k : k + 1])
        if not is_part:
            break
        parts.append(k)
    return parts if parts and book_heading(stem).name in (*ANGLES, *STAFF, "z") else []


def _is_of_a_book(header: Header, planning: bool) -> bool:
    """A plan, or a list of points, may give distances. So may a table of local differences give dH."""
    if not heads_a_book(header.names):
        return False
    is_other_list = planning or any(
        h.recognise(cell).field in ("x", "lat", "east", h.LOCAL) for cell in header.cells
    )
    return not is_other_list or bool(header.names & set(ANGLES) or set(header.cells) & set(KINDS))
